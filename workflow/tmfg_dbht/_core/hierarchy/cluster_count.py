"""A score for each number of clusters, from the graph and the tree alone.

The base of the score is modularity: the share of the edges' affinity that lies inside clusters,
less min(1, fineness / √n) times the sum of the squares of the clusters' shares. An edge of length d
between u and v has the affinity min(1, s(u) s(v) / d²)⁵, where s is the length of a vertex's second
shortest edge, after Zelnik-Manor and Perona. A cut then gains if its clusters lie clearly apart:

- With graph-ward, 0.03 J. The jump J is the log of how much dearer the next merge is than the
  dearest so far, at most 3.
- With graph-ward and ward, 0.3 max(0, J - clear_jump).
- With complete and ward, 0.5 G B. G rises from 0 to 1 as the longest inner edge falls from 100% to
  90% of the shortest cut edge. B is 1 less the second term of the modularity.

The named constants are in the similarity's `CountRule`. If that has `least_explained`, graph-ward's
gains are multiplied by 3 max(0, E - least_explained), where E is the share of the variance that the
cut explains. Arrays of scores run from 2 clusters up.
"""

import math

import numpy as np
from numpy.typing import NDArray

from tmfg_dbht import _native
from tmfg_dbht._base.arrays import FEWEST_SERIES, Floats, Indices
from tmfg_dbht._base.kernels import kernel_run
from tmfg_dbht._core.graphs.network import Network
from tmfg_dbht._core.series.vertices import zero_length
from tmfg_dbht._core.settings import Settings
from tmfg_dbht._core.similarity.measures import measure_of

_MOST_CLUSTERS = 100
_SHARPNESS = 5
# How much the log of a jump in graph-ward's costs counts.
_JUMP_WEIGHT = 0.03
# The part of a jump that is clear counts on top, under either kind of Ward's criterion.
_CLEAR_JUMP_WEIGHT = 0.3
# A split into two families can be clear, and yet say little about the many clusters inside them.
_EXPLAINED_WEIGHT = 3
# Near twins would otherwise outscore any groups that they belong to.
_GREATEST_JUMP = 3
# Merges that cost less than this share of the dearest are all alike.
_NO_COST = 1e-6
# A gap between the lengths of inner and cut edges counts in full once it is this share.
_CLEAR_GAP, _GAP_WEIGHT = 0.1, 0.5


def k_scores(
    graph: Network, linkage: NDArray[np.float64], sizes: Indices | None, settings: Settings
) -> dict[int, float]:
    """The scores of 2, 3, ... clusters, in that order. The highest is the best.

    `linkage` has a leaf for each vertex, and vertex i stands for `sizes[i]` series.
    """
    rule = measure_of(settings).count_rule
    counts = np.ones(graph.n, np.int64) if sizes is None else sizes
    series = int(counts.sum())
    if (distinct := _distinct_vertices(graph)) == 1:
        return {1: 0.0}
    most = max(2, min(distinct, series // 2, _MOST_CLUSTERS))
    labels = _native.cut(linkage, most)
    merges = _last_merges(linkage, labels)
    affinities, shortest, longest = _tally_edges(graph, labels, most, settings.threads)
    cut_from = _parting_counts(merges).ravel()

    volumes = affinities.sum(axis=0) + affinities.sum(axis=1)
    # A copy adds the affinities of an average vertex to the inside of its cluster.
    volumes += np.bincount(labels, counts - 1) * volumes.sum() / graph.n
    total = volumes.sum() or 1
    inside = 1 - 2 * np.bincount(cut_from, affinities.ravel(), most + 2).cumsum()[2:-1] / total
    by_chance = _sums_of_squares(volumes / total, merges)
    scores = inside - min(1, rule.fineness / math.sqrt(series)) * by_chance

    worth: Floats | float = 1.0
    if settings.linkage == "graph-ward":
        if rule.least_explained is not None:
            worth = _EXPLAINED_WEIGHT * np.maximum(
                _explained(linkage, most) - rule.least_explained, 0
            )
        scores += worth * _JUMP_WEIGHT * _cost_jumps(linkage, most)
    else:
        # A cut that parts only a few outliers from the rest gains little.
        scores += _GAP_WEIGHT * (1 - by_chance) * _length_gaps(shortest, longest, cut_from)
    if settings.linkage in ("graph-ward", "ward"):
        clear = np.maximum(_cost_jumps(linkage, most) - rule.clear_jump, 0)
        scores += worth * _CLEAR_JUMP_WEIGHT * clear
    return dict(enumerate(scores.tolist(), start=2))


def _distinct_vertices(graph: Network) -> int:
    """Where too few series are distinct, copies fill the one clique. No cut may part those."""
    if graph.n > FEWEST_SERIES:
        return graph.n
    copies = graph.edges[graph.lengths <= zero_length(graph.weights.dtype, graph.lengths), 1]
    return graph.n - len(np.unique(copies))


def _last_merges(linkage: NDArray[np.float64], labels: Indices) -> list[list[int]]:
    """The merges above a cut, in order, as the cluster that keeps its label and the other."""
    n, count = len(labels), int(labels.max()) + 1
    # Each node is followed down its older children to a leaf.
    nodes = linkage[n - count :, :2].astype(np.int64)
    while (inner := nodes >= n).any():
        nodes[inner] = linkage[nodes[inner] - n, 0]
    merges: list[list[int]] = labels[nodes].tolist()
    return merges


def _parting_counts(merges: list[list[int]]) -> Indices:
    """For two clusters of the finest cut, the least k that parts them. For one, a k beyond it."""
    most = len(merges) + 1
    counts, owner = np.full((most, most), most + 1), np.arange(most)
    for k, (kept, absorbed) in zip(range(most, 1, -1), merges, strict=True):
        counts[np.ix_(owner == kept, owner == absorbed)] = k
        owner[owner == absorbed] = kept
    return np.asarray(np.minimum(counts, counts.T))


def _tally_edges(graph: Network, labels: Indices, most: int, threads: int | None) -> Floats:
    """Three tables over pairs of clusters: their affinity, shortest edge and longest edge."""
    ends, lengths = graph._listed_edges()
    pairs, lengths = np.ascontiguousarray(ends, np.int32), np.ascontiguousarray(lengths, np.float64)
    with kernel_run(threads) as run:
        return _native.tally_edges(pairs, lengths, labels, most, _SHARPNESS, run).transpose(2, 0, 1)


def _sums_of_squares(shares: Floats, merges: list[list[int]]) -> Floats:
    shares, sums = shares.copy(), []
    for kept, absorbed in merges:
        sums.append(np.square(shares).sum())
        shares[[kept, absorbed]] = shares[kept] + shares[absorbed], 0
    return np.array(sums[::-1])


def _cost_jumps(linkage: NDArray[np.float64], most: int) -> Floats:
    """The log of how much dearer the next merge is than the dearest so far."""
    costs = np.maximum.accumulate(np.diff(linkage[:, 2], prepend=0))
    costs = np.log(np.maximum(costs, costs[-1] * _NO_COST))
    jumps = np.diff(costs, prepend=costs[0])[::-1][: most - 1]
    return np.asarray(np.minimum(jumps, _GREATEST_JUMP))


def _explained(linkage: NDArray[np.float64], most: int) -> Floats:
    """The share of the variance that lies between the clusters, from graph-ward's heights."""
    within = np.append(linkage[::-1, 2][:most], 0)
    return np.asarray(1 - within[1:most] / within[0])


def _length_gaps(least: Floats, greatest: Floats, cut_from: Indices) -> Floats:
    """Above 0 only if every cut edge is longer than every inner edge, and at most 1."""
    most = len(least)
    shortest, longest = np.full(most + 2, np.inf), np.zeros(most + 2)
    np.minimum.at(shortest, cut_from, least.ravel())
    np.maximum.at(longest, cut_from, greatest.ravel())
    cut = np.minimum.accumulate(shortest)[2:-1]
    inner = np.maximum.accumulate(longest[::-1])[::-1][3:]
    shares = np.divide(inner, cut, out=np.ones(most - 1), where=cut > inner)
    return np.asarray(np.minimum((1 - shares) / _CLEAR_GAP, 1))
