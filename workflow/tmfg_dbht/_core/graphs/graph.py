"""The TMFG: a network that also knows the order in which it grew."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tmfg_dbht import _native
from tmfg_dbht._base.arrays import Floats, Indices, read_only
from tmfg_dbht._base.errors import InputError, public
from tmfg_dbht._core.graphs.network import Network


@public
class Graph(Network):
    """A TMFG, as `tmfg` returns it. Its vertices are the rows of the input, from 0.

    Attributes
    ----------
    n : int
        The number of vertices.
    edges : ndarray of shape (3n - 6, 2)
        Sorted pairs, in sorted order. This array is read-only, as are the others.
    weights, lengths : ndarray of shape (3n - 6,)
        The similarity and the distance along each edge.
    edge_sum : float
        The total weight.
    cliques, separators : ndarray of shape (n - 3, 4) and (n - 4, 3)
        The cliques of four in order of insertion, and the triangles that two of them share.

    Examples
    --------
    >>> import numpy as np, tmfg_dbht as td
    >>> graph = td.tmfg(td.pearson(np.random.default_rng(0).normal(size=(10, 50))))
    >>> graph.n, len(graph.edges), len(graph.cliques)
    (10, 24, 7)
    """

    kind = "tmfg"

    def __init__(
        self,
        order: NDArray[np.int32],
        parents: NDArray[np.int32],
        weights: Floats,
        lengths: NDArray[np.float64],
    ) -> None:
        """Private. Row i is the i-th vertex inserted, and `parents` are such row numbers."""
        self._order, self._parents, self._weights, self._lengths = order, parents, weights, lengths

    @property
    def n(self) -> int:
        """The number of vertices."""
        return len(self._order)

    def _listed_edges(self) -> tuple[NDArray[np.integer], Floats]:
        ends = np.empty((3 * self.n, 2), np.int32)
        ends[:, 0], ends[:, 1] = self._order.repeat(3), self._order.take(self._parents.ravel())
        lengths = self._lengths.flatten()
        # Of the first three vertices' nine places, only three hold an edge.
        ends[6:9], lengths[6:9] = ends[[3, 6, 7]], lengths[[3, 6, 7]]
        return ends[6:], lengths[6:]

    @cached_property
    def _sorted_edges(self) -> tuple[Indices, Indices]:
        return _native.sorted_edges(self._order, self._parents)

    @cached_property
    def cliques(self) -> Indices:
        """The n - 3 cliques of four in order of insertion: a face, then the vertex put in it."""
        rows = np.column_stack([self._parents[3:], np.arange(3, self.n)])
        return read_only(self._order[rows].astype(np.int64))

    @property
    def separators(self) -> Indices:
        """The n - 4 triangles that two cliques share."""
        return self.cliques[1:, :3]

    def _cliques_and_separators(self) -> tuple[Sequence[Indices], Sequence[Indices]]:
        return [self.cliques], [self.separators]


def bubble_tree(graph: Graph) -> _native.BubbleTree:
    try:
        return _native.BubbleTree(graph._order, graph._parents, graph._weights, graph._lengths)
    except ValueError as fault:
        raise InputError(f"This graph is not a TMFG: {fault}. Build it again.") from None
