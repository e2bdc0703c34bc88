import io
import json
import os
import subprocess
import sys
import threading

import numpy as np
import pandas as pd
import pytest

import tmfg_dbht as td
from tmfg_dbht._cli import main
from tmfg_dbht._io.write.rolling import HISTORY_FILES

WINDOWS = ["--returns", "log", "--window", "40", "--step", "2", "-k", "4"]


@pytest.fixture
def prices(frame, tmp_path, monkeypatch):
    """Saved as prices.csv. s1 starts late, s2 ends early and s3 lacks a day."""
    monkeypatch.chdir(tmp_path)
    days = pd.bdate_range("2024-01-01", periods=80).astype(str)
    table = np.exp(frame.T.cumsum() / 100).set_axis(days)
    table.iloc[:10, 1] = table.iloc[70:, 2] = table.iloc[60, 3] = np.nan
    table.to_csv("prices.csv")
    return table


@pytest.fixture
def run_rolling(capsys):
    def run(*words, status=0):
        returned = main(["rolling", "prices.csv", *WINDOWS, *words])
        printed = capsys.readouterr()
        assert returned == status, printed.err
        return printed

    return run


def in_python(prices, **settings):
    return td.rolling(np.log(prices).diff().iloc[1:].T, 40, 2, 4, **settings)


def labels_in(text):
    return pd.read_csv(io.StringIO(text), index_col="end").fillna(-1).astype(int)


def test_the_tables_hold_what_python_gives(prices, run_rolling, tmp_path):
    printed = run_rolling("--out", "out")
    assert "20 windows of 40 time points, 2 apart, with 34 to 36 series in 4" in printed.err
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == sorted(HISTORY_FILES)
    run, labels = in_python(prices), (tmp_path / "out/labels.csv").read_text()
    assert labels == run_rolling().out
    assert labels_in(labels).equals(run.to_frame())
    same = {"atol": 6e-5, "check_names": False, "check_dtype": False}
    pd.testing.assert_frame_equal(pd.read_csv("out/windows.csv", index_col=0), run.windows, **same)
    pd.testing.assert_frame_equal(pd.read_csv("out/moves.csv"), run.moves, **same)
    together = pd.read_csv("out/together.csv", index_col=0)
    pd.testing.assert_frame_equal(together, run.together, **same)
    pairs = pd.concat(map(run.edges, range(20))).groupby(["source", "target"])["weight"]
    edges = pd.read_csv("out/edges.csv", index_col=[0, 1]).sort_index()
    np.testing.assert_allclose(edges, pairs.agg(["size", "mean"]), atol=6e-5)
    assert json.loads((tmp_path / "out/run.json").read_text())["settings"]["window"] == 40
    run.save("saved")
    assert (tmp_path / "saved/labels.csv").read_text() == labels


@pytest.mark.parametrize(
    ("flags", "settings"),
    [
        ("--expanding --missing pairwise", {"expanding": True, "missing": "pairwise"}),
        ("--smooth 3 --to-latest", {"smooth": 3, "to_latest": True}),
        ("--method stocks", {"method": "stocks"}),
        ("--remove-market --linkage ward", {"remove_market": True, "linkage": "ward"}),
    ],
)
def test_flags_reach_each_window(prices, run_rolling, flags, settings):
    printed = run_rolling(*flags.split()).out
    assert labels_in(printed).equals(in_python(prices, **settings).to_frame())
    assert printed != run_rolling().out


def test_a_table_from_read_gives_the_labels_of_the_command(prices, run_rolling, tmp_path):
    table = td.read("prices.csv", returns="log", missing="pairwise")
    for settings, flags in ({"missing": "error"}, []), ({}, ["--missing=pairwise"]):
        run = td.rolling(table, 40, 2, 4, **settings)
        assert labels_in(run_rolling(*flags).out).equals(run.to_frame())
    run.save("out")
    record = json.loads((tmp_path / "out/run.json").read_text())
    assert (record["title"], record["settings"]["returns"]) == ("prices.csv", "log")


def test_interpolation_invents_no_value_before_a_start_or_after_an_end(prices, run_rolling):
    absent = (labels_in(run_rolling("--missing", "interpolate").out) < 0).sum()
    assert absent[absent > 0].to_dict() == {"s1": 5, "s2": 5}


def test_empty_weekends_change_nothing(prices, run_rolling):
    expected = run_rolling().out
    prices.set_axis(pd.to_datetime(prices.index)).asfreq("D").to_csv("prices.csv")
    assert run_rolling().out == expected


def test_series_in_no_window_are_listed(prices, run_rolling):
    prices.assign(flat=1.0, brief=prices["s0"].iloc[:20]).to_csv("prices.csv")
    assert "No window has series 'brief'" in run_rolling("--out", "out").err
    assert pd.read_csv("out/left_out.csv")["id"].tolist() == ["flat", "brief"]


def test_names_stay_text_in_every_table(prices, run_rolling, tmp_path):
    prices.add_prefix("=1+").to_csv("prices.csv")
    run_rolling("--out", "out")
    for name in "labels.csv", "moves.csv", "together.csv", "edges.csv":
        text = (tmp_path / "out" / name).read_text()
        assert text.count("'=1+") == text.count("=1+") > 0


def test_nothing_else_is_overwritten(prices, run_rolling, run_cluster, tmp_path):
    run_cluster("prices.csv", "--missing", "pairwise", "--out", "single")
    assert "a folder of their own" in run_rolling("--out", "single", status=1).err
    run_rolling("--out", "windows")
    assert "outputs of rolling windows" in run_cluster("prices.csv", "--out=windows", status=1).err
    (tmp_path / "labels.csv").write_text("id,class\ns0,a\n")
    printed = run_rolling("--labels", "labels.csv", "--out", ".", status=1)
    assert "would overwrite the input" in printed.err


def test_the_command_does_without_scikit_learn(prices):
    words = ["rolling", "prices.csv", *WINDOWS, "--out", "out"]
    code = f"import sys, tmfg_dbht._cli as c; sys.exit(c.main({words}) or 'sklearn' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_stocks_takes_the_last_price_of_each_step_as_cluster_does(frame, tmp_path):
    days = pd.date_range("2024-01-01", periods=80, name="date")
    table = 100 * np.exp(frame.T.cumsum() / 100).set_axis(days)
    table.to_csv(file := tmp_path / "prices.csv")
    returns = np.log(table.resample("2D", origin="epoch").last()).diff().iloc[1:]
    words = ["--method=stocks", "--resample=2d", "--window=40", "--out", str(tmp_path / "out")]
    assert main(["rolling", str(file), *words]) == 0
    weights = pd.read_csv(tmp_path / "out/edges.csv")["mean_weight"]
    wanted = td.rolling(returns.T, 40, method="stocks").edges(0)["weight"]
    assert np.sort(weights) == pytest.approx(np.sort(wanted), abs=6e-5)
    # A table that was read before has its means already.
    with pytest.warns(UserWarning, match="mean price"):
        td.rolling(td.read(file, resample="2d"), 40, method="stocks")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no named pipes among its files")
def test_prices_from_a_pipe_are_read_once_and_their_means_owned_up_to(prices, tmp_path, capsys):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=(prices.to_csv(),), daemon=True).start()
    assert main(["rolling", str(pipe), "--method=stocks", "--resample=1w", "--window=15"]) == 0
    assert "each step has its mean price" in capsys.readouterr().err
