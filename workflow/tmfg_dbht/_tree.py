"""From the graph to the hierarchy, and its files."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tmfg_dbht import _checks, _native, _store
from tmfg_dbht._arrays import Floats, Indices, number_by_first_appearance, whole_number
from tmfg_dbht._errors import InputError, require_choice
from tmfg_dbht._files import StrPath
from tmfg_dbht._graph import Graph, bubble_tree
from tmfg_dbht._progress import kernel_run

LINKAGES = ("complete", "ward")

# The table between clusters gets this much, so that memory grows only as n does.
_TABLE_BYTES = 64 << 20
_TABLE_BYTES_PER_SERIES = 4096


class Tree:
    """A DBHT, as `dbht` returns it.

    linkage: the dendrogram in SciPy's format. Heights rise strictly from row to row, but for
        copies of a series, which join at 0.
    groups: DBHT's own clusters, one number for each series, by first appearance.
    """

    def __init__(self, linkage: NDArray[np.float64], groups: NDArray[np.integer]) -> None:
        """Private."""
        self.linkage = np.ascontiguousarray(linkage, dtype=np.float64)
        self.groups = np.asarray(groups, dtype=np.int64)

    def __repr__(self) -> str:
        return f"Tree(n={len(self.groups)}, groups={self.groups.max() + 1})"

    def cut(self, k: int) -> Indices:
        """Labels 0 to k - 1, numbered by first appearance, from undoing the k - 1 last merges."""
        n = len(self.groups)
        if whole_number("The number of clusters", k) > n:
            raise InputError(f"Cannot make {k:,} clusters from {n:,} series. Ask for 1 to {n:,}.")
        return _native.cut(self.linkage, k)


def with_copies(tree: Tree, vertex_of: Indices) -> Tree:
    """The tree over all rows, where row i is a copy of the leaf `vertex_of[i]`."""
    rows, leaves = len(vertex_of), len(tree.groups)
    if np.array_equal(vertex_of, np.arange(leaves)):
        return tree
    node_of_leaf = [-1] * leaves
    sizes = [1] * rows
    merges = []
    for row, leaf in enumerate(vertex_of.tolist()):
        node = row
        if (earlier := node_of_leaf[leaf]) >= 0:
            node = len(sizes)
            sizes.append(sizes[earlier] + 1)
            merges.append((*sorted((earlier, row)), 0.0, sizes[-1]))
        node_of_leaf[leaf] = node
    nodes = node_of_leaf + list(range(len(sizes), 2 * rows - 1))
    for left, right, height, _ in tree.linkage.tolist():
        first, second = sorted((nodes[int(left)], nodes[int(right)]))
        sizes.append(sizes[first] + sizes[second])
        merges.append((first, second, height, sizes[-1]))
    return Tree(np.array(merges), number_by_first_appearance(tree.groups[vertex_of])[1])


def build_tree(
    graph: Graph,
    distances: Floats | None,
    linkage: str,
    threads: int | None,
    table_limit: int | None = None,
) -> Tree:
    """As `dbht`, for distances that are known to be the graph's."""
    require_choice("linkage", linkage, LINKAGES)
    bubbles = bubble_tree(graph)
    dtype = graph._weights.dtype if distances is None else distances.dtype
    if table_limit is None:
        budget = max(_TABLE_BYTES, _TABLE_BYTES_PER_SERIES * graph.n)
        table_limit = math.isqrt(budget // dtype.itemsize)
    kernel = _native.dbht_float32 if dtype == np.float32 else _native.dbht_float64
    with kernel_run(threads) as run:
        return Tree(*kernel(bubbles, distances, linkage == "ward", table_limit, run))


def dbht(
    graph: Graph,
    distances: ArrayLike | None = None,
    threads: int | None = None,
    *,
    linkage: str = "complete",
) -> Tree:
    """Build the directed bubble hierarchy tree of `graph`.

    distances: the matrix from `apsp`. With None, exact distances are used and none are stored.
    linkage: "complete", as in the paper, or "ward".
    """
    if distances is None:
        return build_tree(graph, None, linkage, threads)
    bubble_tree(graph)
    with kernel_run(threads) as run:
        matrix = _checks.as_distances(distances, graph.n, "distance", run, None)
    return build_tree(graph, matrix, linkage, threads)


def save_tree(
    linkage_path: StrPath, groups_path: StrPath | None, tree: Tree, source: _store.Stored
) -> None:
    if groups_path is not None:
        _store.save(groups_path, "groups", tree.groups, source)
    _store.save(linkage_path, "linkage", tree.linkage, source)


def load_tree(linkage_path: StrPath, groups_path: StrPath) -> tuple[Tree, _store.Stored]:
    linkage, groups = _store.load(linkage_path, "linkage"), _store.load(groups_path, "groups")
    _store.require_same_dataset(linkage, groups)
    if linkage.source != groups.source:
        raise InputError(
            f"{linkage_path} and {groups_path} come from different graphs. "
            "Run the dbht stage again."
        )
    return Tree(np.array(linkage.array), np.array(groups.array)), linkage
