"""What the map from rows to vertices does without copying or listing."""

import pickle

import numpy as np
import pytest

import tmfg_dbht as td
from tmfg_dbht._core.series.vertices import map_rows
from tmfg_dbht._core.settings import Settings


def test_rows_are_compacted_and_named_as_plain_indexing_would():
    n = 300
    original = np.arange(n) - (np.arange(n) % 7 == 1)
    vertices, kept = map_rows(n, Settings(), lambda: original), np.unique(original)
    values = np.random.default_rng(0).random((n, 1000))
    assert np.array_equal(vertices.compacted(values.copy()), values[kept])
    names = vertices.names([f"s{row}" for row in range(n)])
    assert pickle.loads(pickle.dumps(names)) == [f"s{row}" for row in kept]
    assert list(vertices.names(None)[:3]) == [0, 2, 3]


# A method by kind numbers the vertices by their content.
@pytest.mark.parametrize("method", ["exact-tdbht", "genes"])
def test_the_labels_are_a_cut_of_the_tree_with_copies_also_after_another_fit(method):
    random, model = np.random.default_rng(0), td.DBHT.from_method(method, duplicates="merge")
    for k in (3, 20, 24):
        X = random.normal(size=(20, 30))[random.permutation(np.arange(28) % 20)]
        given = X.copy()
        model.set_params(n_clusters=k).fit(X)
        assert np.array_equal(model.labels_, model.tree_.cut(k))
        assert np.array_equal(X, given)
