"""An ordinary run prints what was read, what was found and where to look."""

import json

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def skewed(tmp_path, monkeypatch):
    """Three levels, each ten times the last."""
    monkeypatch.chdir(tmp_path)
    values = np.random.default_rng(0).lognormal(0, 0.2, (30, 20))
    np.save("levels.npy", values * 10.0 ** (np.arange(30) % 3)[:, None])
    return "levels.npy"


def test_the_particulars_go_to_the_files(run_cluster, skewed, tmp_path):
    words = "--similarity", "euclidean", "--compress", "log", "-k", 3, "--out", "out"
    read, found, verdict, where = run_cluster(skewed, *words).err.splitlines()
    record = json.loads((tmp_path / "out/run.json").read_text())
    assert read.startswith("Read 30 series")
    assert found == "30 series in 3 clusters, of size 10."
    assert verdict == record["verdict"]["sentence"]
    assert "clusters.html" in where
    assert "The values were compared on a logarithmic scale." in record["notes"]
    assert "median level" in pd.read_csv("out/descriptions.csv").description[0]


def test_a_method_without_a_folder_points_to_the_page(run_cluster, skewed):
    printed = run_cluster(skewed, "--method", "genes", "--no-verdict")
    assert printed.err.endswith("add --out DIR.\n")
