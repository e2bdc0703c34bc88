import networkx as nx
import numpy as np
import pytest
from plain import same_partition
from scipy.cluster.hierarchy import fcluster

import tmfg_dbht as td
from tmfg_dbht._core.graphs.network import Network
from tmfg_dbht._core.hierarchy.cluster_count import k_scores
from tmfg_dbht._core.hierarchy.graph_ward import graph_ward
from tmfg_dbht._core.settings import Settings

METHODS = [
    ("pearson", "complete"),
    ("pearson", "ward"),
    ("pearson", "graph-ward"),
    ("features", "graph-ward"),
]
each_method = pytest.mark.parametrize(("similarity", "linkage"), METHODS)


def planted(sizes, market=0.0, noise=0.4, seed=0):
    random = np.random.default_rng(seed)
    groups = random.permutation(np.repeat(np.arange(len(sizes)), sizes))
    series = random.normal(size=(len(sizes), 150))[groups] + market * random.normal(size=150)
    return series + noise * random.normal(size=series.shape), groups


def network(n, edges, weights):
    weights = np.asarray(weights, float)
    return Network(n, np.array(edges), weights, np.sqrt(2 * (1 - weights)))


def best(scores):
    return max(scores, key=scores.get)


def plain_score(graph, tree, k, similarity, linkage):
    """As the docstring of cluster_count.py defines it, for series without copies."""
    edges = nx.Graph()
    edges.add_weighted_edges_from(zip(*graph.edges.T, graph.lengths, strict=True), "length")
    scale = {v: sorted(length for *_, length in edges.edges(v, "length"))[1] for v in edges}
    for u, v, edge in edges.edges(data=True):
        edge["weight"] = min(1, scale[u] * scale[v] / edge["length"] ** 2) ** 5
    labels = fcluster(tree, k, "maxclust")
    clusters = [set(np.flatnonzero(labels == label)) for label in set(labels)]
    fineness, clear_jump = (4, 0.5) if similarity == "features" else (8, 1.5)
    score = nx.community.modularity(edges, clusters, resolution=min(1, fineness / graph.n**0.5))

    costs = np.diff(tree[:, 2], prepend=0)
    jump = min(3, np.log(max(costs[: graph.n - k + 1]) / max(costs[: graph.n - k])))
    if linkage != "complete":
        score += 0.3 * max(0, jump - clear_jump)
    if linkage == "graph-ward":
        return score + 0.03 * jump
    inner = np.equal(*labels[graph.edges].T)
    gap = 1 - graph.lengths[inner].max() / graph.lengths[~inner].min()
    volumes = np.array([nx.volume(edges, cluster, "weight") for cluster in clusters])
    return score + 0.5 * (1 - np.sum((volumes / volumes.sum()) ** 2)) * np.clip(gap / 0.1, 0, 1)


@each_method
@pytest.mark.parametrize("noise", [0.3, 1.3])
def test_scores_are_those_that_the_manual_defines(similarity, linkage, noise):
    series = planted([40, 22, 9], noise=noise)[0]
    model = td.DBHT("auto", similarity=similarity, linkage=linkage, dtype="float64").fit(series)
    assert list(model.k_scores_) == list(range(2, 36))
    for k, score in model.k_scores_.items():
        expected = plain_score(model.graph_, model.tree_.linkage, k, similarity, linkage)
        assert score == pytest.approx(expected), k


@each_method
@pytest.mark.parametrize("market", [0, 1])
@pytest.mark.parametrize(
    "sizes", [[12, 12], [150, 150], [6, 6, 5], [5, 5, 5, 5], [60, 25, 10], [10] * 12], ids=str
)
def test_clear_groups_are_found(similarity, linkage, market, sizes):
    series, groups = planted(sizes, market)
    model = td.DBHT("auto", similarity=similarity, linkage=linkage).fit(series)
    # The paper's linkage can itself misplace a series, and then no cut is right.
    if linkage != "complete" or same_partition(model.cut(len(sizes)), groups):
        assert same_partition(model.labels_, groups)
    assert model.n_clusters_ > 1


@each_method
@pytest.mark.parametrize("n", [4, 5, 17, 230])
def test_noise_has_finite_scores_from_two_clusters_up(similarity, linkage, n):
    series = np.random.default_rng(n).normal(size=(n, 20))
    scores = td.DBHT("auto", similarity=similarity, linkage=linkage).fit(series).k_scores_
    assert list(scores) == list(range(2, min(n // 2, 100) + 1))
    assert np.isfinite(list(scores.values())).all()


@pytest.mark.parametrize("linkage", ["complete", "ward", "graph-ward"])
@pytest.mark.parametrize("distinct", [1, 3])
def test_copies_that_are_kept(linkage, distinct):
    kinds = np.arange(24) % distinct
    series = np.random.default_rng(0).normal(size=(3, 30))[kinds]
    model = td.DBHT("auto", linkage=linkage, duplicates="keep").fit(series)
    assert np.isfinite(list(model.k_scores_.values())).all()
    assert distinct == 1 or same_partition(model.labels_, kinds)


def test_merged_copies_are_a_cluster_by_their_number():
    series, groups = planted([10, 10, 1])
    rows = np.concatenate([np.arange(21), np.repeat(np.flatnonzero(groups == 2), 9)])
    labels = td.DBHT("auto", linkage="graph-ward").fit_predict(series[rows])
    assert same_partition(labels, groups[rows])


def test_near_twins_do_not_hide_the_groups():
    series, groups = planted([10, 10, 10], noise=0.25)
    twins = series + 1e-2 * np.random.default_rng(1).normal(size=series.shape)
    labels = td.DBHT("auto", linkage="graph-ward").fit_predict(np.vstack([series, twins]))
    assert same_partition(labels, np.tile(groups, 2))


@pytest.mark.parametrize("kind", ["tree", "forest", "negative"])
def test_sparse_graphs_and_negative_weights(kind):
    series, _ = planted([15, 10, 20, 12])
    matrix = np.corrcoef(series)
    edges = np.array(nx.maximum_spanning_tree(nx.from_numpy_array(matrix)).edges)
    weights = matrix[tuple(edges.T)]
    if kind == "forest":
        edges, weights = edges[weights > 0.5], weights[weights > 0.5]
    graph = network(57, edges, weights - (kind == "negative"))
    tree = graph_ward(edges, None, 1, matrix=matrix)
    assert best(k_scores(graph, tree, None, Settings(linkage="graph-ward"))) == 4


def test_a_graph_without_edges():
    graph = network(6, np.empty((0, 2), int), [])
    tree = graph_ward(graph.edges, None, 1, vectors=np.c_[[0, 0.1, 5, 5.1, 9, 9.1]])
    assert best(k_scores(graph, tree, None, Settings(linkage="graph-ward"))) == 3
