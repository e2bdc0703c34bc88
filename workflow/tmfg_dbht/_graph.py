"""The graph that every method builds, and its file."""

from collections.abc import Sequence
from functools import cached_property
from importlib import import_module
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tmfg_dbht import _native, _store
from tmfg_dbht._arrays import Floats, Indices
from tmfg_dbht._errors import InputError
from tmfg_dbht._files import StrPath

_Scalar = TypeVar("_Scalar", bound=np.generic)


def _read_only(array: NDArray[_Scalar]) -> NDArray[_Scalar]:
    array.flags.writeable = False
    return array


class Graph:
    """A TMFG, as `tmfg` returns it. Vertices are the rows of the input, from 0.

    Its arrays are read-only, because the distances and the hierarchy would not see a change.
    """

    def __init__(
        self,
        order: NDArray[np.int32],
        parents: NDArray[np.int32],
        weights: Floats,
        lengths: NDArray[np.float64],
    ) -> None:
        """Private. Row i is the i-th vertex inserted, and `parents` are such row numbers."""
        self._order = order
        self._parents = parents
        self._weights = weights
        self._lengths = lengths

    def __repr__(self) -> str:
        return f"Graph(n={self.n}, edge_sum={self.edge_sum:.6g})"

    @property
    def n(self) -> int:
        """The number of vertices."""
        return len(self._order)

    @cached_property
    def _sorted_edges(self) -> tuple[Indices, Indices]:
        """The edges, and where each is in the flattened rows."""
        places = np.concatenate([[3, 6, 7], np.arange(9, 3 * self.n)])
        ends = self._order[np.stack([places // 3, self._parents.ravel()[places]], axis=1)]
        pairs = np.sort(ends, axis=1).astype(np.int64)
        order = np.argsort(pairs[:, 0] * self.n + pairs[:, 1])
        return pairs[order], places[order]

    @cached_property
    def edges(self) -> Indices:
        """The 3n - 6 edges, as sorted pairs in sorted order."""
        return _read_only(self._sorted_edges[0])

    @cached_property
    def weights(self) -> Floats:
        """The similarity along each edge."""
        return _read_only(self._weights.ravel()[self._sorted_edges[1]])

    @cached_property
    def lengths(self) -> NDArray[np.float64]:
        """The length of each edge: sqrt(2(1 - weight)), or the dissimilarity that was given."""
        return _read_only(self._lengths.ravel()[self._sorted_edges[1]])

    @property
    def edge_sum(self) -> float:
        """The total weight of the edges."""
        return float(self._weights.sum(dtype=np.float64))

    @cached_property
    def cliques(self) -> Indices:
        """The n - 3 cliques of four in order of insertion: a face, then the vertex put in it."""
        rows = np.column_stack([self._parents[3:], np.arange(3, self.n)])
        return _read_only(self._order[rows].astype(np.int64))

    @property
    def separators(self) -> Indices:
        """The n - 4 triangles that two cliques share."""
        return self.cliques[1:, :3]

    def to_sparse(self) -> Any:
        """The weights as a symmetric SciPy sparse array."""
        return _conversions().to_sparse(self)

    def to_networkx(self, names: Sequence[Any] | None = None) -> Any:
        """A NetworkX graph, whose nodes are `names` if they are given."""
        return _conversions().to_networkx(self, names)

    def logo(self, covariance: ArrayLike) -> Any:
        """The sparse inverse of `covariance` on this graph (LoGo: Barfuss et al., 2016)."""
        return _conversions().logo(self, covariance)


def _conversions() -> Any:
    # SciPy is slow to import, and the stages never need it.
    return import_module("tmfg_dbht._conversions")


def bubble_tree(graph: Graph) -> _native.BubbleTree:
    if not isinstance(graph, Graph):
        raise InputError(f"Expected the graph that tmfg() returns, not {type(graph).__name__}.")
    try:
        return _native.BubbleTree(graph._order, graph._parents, graph._weights, graph._lengths)
    except ValueError as fault:
        raise InputError(f"This graph is not a TMFG: {fault}. Build it again.") from None


def _row_type(weight: np.dtype[Any]) -> np.dtype[np.void]:
    return np.dtype(
        [("vertex", "<i4"), ("parents", "<i4", 3), ("weights", weight, 3), ("lengths", "<f8", 3)]
    )


def save_graph(path: StrPath, graph: Graph, source: _store.Stored) -> None:
    rows = np.empty(graph.n, _row_type(graph._weights.dtype))
    rows["vertex"], rows["parents"] = graph._order, graph._parents
    rows["weights"], rows["lengths"] = graph._weights, graph._lengths
    _store.save(path, "graph", rows, source)


def load_graph(path: StrPath) -> tuple[Graph, _store.Stored]:
    stored = _store.load(path, "graph")
    rows = stored.array
    if rows.ndim != 1 or rows.dtype not in (_row_type(np.dtype("<f4")), _row_type(np.dtype("<f8"))):
        raise InputError(f"{path} does not hold a graph. Run the tmfg stage again.")
    graph = Graph(*(np.array(rows[field]) for field in ("vertex", "parents", "weights", "lengths")))
    bubble_tree(graph)
    return graph, stored
