import numpy as np
import pandas as pd
import pytest

from tmfg_dbht._cli import main
from tmfg_dbht._clustering import Settings, cluster
from tmfg_dbht._outputs import Result


@pytest.fixture
def frame():
    """36 named series in rows. Row i follows shape i % 3."""
    rng = np.random.default_rng(3)
    values = rng.normal(size=(3, 80))[np.arange(36) % 3] + 0.4 * rng.normal(size=(36, 80))
    return pd.DataFrame(values, [f"s{i}" for i in range(36)], [f"t{i}" for i in range(80)])


@pytest.fixture
def run_cluster(capsys):
    """Run `tmfg-dbht cluster`, and return what it printed."""

    def run(*words, status=0):
        returned = main(["cluster", *map(str, words)])
        printed = capsys.readouterr()
        assert returned == status, printed.err
        return printed

    return run


@pytest.fixture(scope="session")
def make_result():
    """Cluster an array, and describe that to the writers."""

    def make(values, k, similarity="pearson", matrix="dense", **fields):
        found = cluster(values, Settings(similarity=similarity, matrix=matrix))
        plain = {
            "title": "test",
            "names": [str(row) for row in range(len(values))],
            "settings": {"similarity": similarity},
        }
        return Result(
            labels=found.tree.cut(k),
            tree=found.tree,
            graph=found.graph,
            vertex_of=found.vertex_of,
            values=values,
            row_of=found.rows,
            **plain | fields,
        )

    return make
