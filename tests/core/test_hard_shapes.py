"""Shapes that defeat pruning give the dense path's result, in bounded work and memory."""

import subprocess
import sys

import numpy as np
import pytest
from steps import similarity_matrix, tmfg_free, unit_series

import tmfg_dbht as td
from tmfg_dbht import _native
from tmfg_dbht._core.graphs.tmfg import bytes_without_matrix, counted_tmfg
from tmfg_dbht._core.hierarchy.linkages import bubble_hierarchy
from tmfg_dbht._core.series.vertices import near_rows
from tmfg_dbht._core.settings import Settings
from tmfg_dbht._datasets.hard_shapes import HARD_SHAPES, near_copies, one_factor
from tmfg_dbht._datasets.synthetic import noise_series


def tied_groups(n, length):
    """Copies of three series and of their opposites, rounded to several precisions."""
    random, series = np.random.default_rng(0), noise_series(n, length).astype(np.float64)
    for kind, rows in enumerate(np.split(np.arange(3, 3 + n // 6 * 3), 3)):
        scales = random.uniform(0.5, 5, (len(rows), 1)) * random.choice([-1, 1, 1], (len(rows), 1))
        series[rows] = np.round(series[kind] * scales, (3, 7, 15)[kind])
    return random.permutation(series)


SHAPES = HARD_SHAPES | {
    "tied groups": tied_groups,
    "two points": lambda n, _: noise_series(n, 2),
    "an arc": lambda n, _: [1, 0, -1] + 0.02 * noise_series(n, 3).astype(np.float64),
}
each_shape = pytest.mark.parametrize("shape", SHAPES)


def assert_same_graph(found, expected):
    assert np.array_equal(found.cliques, expected.cliques)
    assert np.array_equal(found.weights, expected.weights)


@each_shape
@pytest.mark.parametrize("transform", ["signed", "absolute", "squared"])
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_free_equals_dense(shape, transform, dtype):
    series = SHAPES[shape](700, 20)
    dense = td.tmfg(similarity_matrix(series, transform=transform, dtype=dtype))
    assert_same_graph(tmfg_free(unit_series(series, dtype=dtype), transform=transform), dense)


@pytest.mark.parametrize(("length", "neighbours"), [(9, 3), (140, 64)])
@pytest.mark.parametrize("transform", ["signed", "absolute"])
@pytest.mark.parametrize("first_clique", ["above-mean", "row-sum"])
@pytest.mark.usefixtures("each_instruction_set")
def test_tied_vertices_on_every_instruction_set(length, neighbours, transform, first_clique):
    series = tied_groups(500, length)
    dense = td.tmfg(similarity_matrix(series, transform=transform), first_clique=first_clique)
    settings = {"transform": transform, "first_clique": first_clique}
    assert_same_graph(tmfg_free(unit_series(series), neighbours, **settings), dense)


def smooth_walks(n, length):
    return noise_series(n, length).cumsum(axis=1).cumsum(axis=1)


# Enough series, in few enough dimensions, that sketches rule out most products.
SKETCHED = {
    "smooth": smooth_walks,
    "rough": lambda n, length: noise_series(n, length).cumsum(axis=1),
    "fewer dimensions than axes": lambda n, length: noise_series(n, 4) @ noise_series(4, length, 1),
}


@pytest.mark.parametrize(
    ("shape", "transform", "dtype"),
    [
        ("smooth", "signed", "float32"),
        ("smooth", "squared", "float64"),
        ("rough", "absolute", "float32"),
        ("fewer dimensions than axes", "signed", "float64"),
    ],
)
@pytest.mark.usefixtures("each_instruction_set")
def test_sketches_leave_the_graph_as_it_is(shape, transform, dtype):
    series = SKETCHED[shape](2100, 48)
    dense = td.tmfg(similarity_matrix(series, transform=transform, dtype=dtype))
    assert_same_graph(tmfg_free(unit_series(series, dtype=dtype), transform=transform), dense)


def test_sketches_leave_the_first_clique_and_the_spanning_tree_as_they_are():
    series = smooth_walks(8300, 48)
    for settings in ({"graph": "tmfg"}, {"graph": "mst"}):
        dense, free = (
            td.DBHT(2, matrix=matrix, linkage="graph-ward", **settings).fit(series).graph_
            for matrix in ("dense", "free")
        )
        assert np.array_equal(free.edges, dense.edges)


@pytest.mark.parametrize("scale", [1e-30, 1e14])
def test_the_rough_sums_of_a_matrix_miss_no_gain_at_any_scale(scale):
    matrix = td.pearson(near_copies(600, 20, 5)) * np.float32(scale)
    lengths = 1 - np.eye(600, dtype=np.float32)
    plain = td.tmfg(matrix, "par", dissimilarity=lengths)
    assert_same_graph(td.tmfg(matrix, dissimilarity=lengths), plain)


@pytest.mark.parametrize("decimals", [2, 3, 5])
def test_near_copies_take_a_few_products_a_pair(decimals):
    copies = 1000
    series = near_copies(10 * copies, 16, decimals)
    unit = unit_series(series)
    unit = unit[np.argsort(-(unit @ unit[0]))[: copies + 200]]
    assert counted_tmfg(unit, Settings())[1] < 10 * copies**2


@each_shape
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_separators_give_the_merges_of_the_table_with_the_same_ties(shape, dtype):
    graph = td.tmfg(td.pearson(SHAPES[shape](900, 20), dtype=dtype))
    in_table = td.dbht(graph, td.apsp(graph))
    separated = bubble_hierarchy(_native.Linkage.COMPLETE, graph, None, None, table_limit=2)
    assert np.array_equal(separated.linkage, in_table.linkage)


@pytest.mark.parametrize("table_limit", [30, 200])
def test_ward_in_a_small_table_where_few_pairs_are_mutual(table_limit):
    graph = td.tmfg(td.pearson(one_factor(1500, 2000), dtype="float64"))
    found = bubble_hierarchy(_native.Linkage.WARD, graph, None, None, table_limit)
    np.testing.assert_allclose(found.linkage, td.dbht(graph, linkage="ward").linkage, rtol=1e-9)


@pytest.mark.parametrize("length", [3, 40])
@pytest.mark.parametrize("spread", [0, 3e-7, 1e-6, 1e-5])
def test_a_copy_goes_with_the_first_original_within_rounding(length, spread):
    centres = unit_series(noise_series(20, length))
    keys = centres[np.arange(400) % 20] + np.float32(spread / length**0.5) * noise_series(
        400, length, 1
    )
    originals, expected = [], []
    for row, key in enumerate(keys.astype(np.float64)):
        close = np.flatnonzero(np.linalg.norm(keys[originals] - key, axis=1) <= 1e-6)
        expected.append(originals[close[0]] if close.size else row)
        originals += [] if close.size else [row]
    assert near_rows(keys).tolist() == expected


# Every vertex hangs from two hubs, as on one-factor data. A whole table would take over 300 MB.
TWO_HUBS = """
import sys, numpy as np, tmfg_dbht as td
n = int(sys.argv[2])
closeness = np.linspace(1, 0.3, n)
parents = np.column_stack([np.zeros(n), np.ones(n), np.arange(n) - 1]).astype(np.int32)
parents[:3] = [0, 0, 0], [0, 0, 0], [0, 1, 1]
weights = (closeness[:, None] * closeness[parents]).astype(np.float32)
lengths = np.sqrt(2 - 2 * weights.astype(np.float64))
graph = td.Graph(np.arange(n, dtype=np.int32), parents, weights, lengths)
peak = lambda: int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) << 10
before = peak()
td.dbht(graph, linkage=sys.argv[1])
print(peak() - before)
"""


@pytest.mark.large
@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
@pytest.mark.parametrize("linkage", ["complete", "ward"])
def test_hubs_stay_within_the_memory_estimate(linkage):
    n = 12_000
    grown = int(subprocess.check_output([sys.executable, "-c", TWO_HUBS, linkage, str(n)]))
    assert grown < bytes_without_matrix(Settings(linkage=linkage), n, 0)
