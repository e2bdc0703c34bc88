"""A weighted network: what every kind of filtered graph has."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tmfg_dbht._base.arrays import Floats, Indices, Names, read_only
from tmfg_dbht._base.errors import InputError, name_some, public

if TYPE_CHECKING:
    import networkx as nx
    from scipy.sparse import csr_array


@public
class Network:
    """A filtered graph of any kind. Its vertices are the rows of the input, from 0.

    Its arrays are read-only, because the distances and the hierarchy would not see a change.

    Attributes
    ----------
    kind : {"tmfg", "pmfg", "mst", "mfcf"}
        How the edges were chosen.
    n : int
        The number of vertices.
    edges : ndarray of shape (m, 2)
        Sorted pairs, in sorted order.
    weights, lengths : ndarray of shape (m,)
        The similarity and the distance along each edge.
    edge_sum : float
        The total weight.

    Examples
    --------
    >>> import numpy as np, tmfg_dbht as td
    >>> graph = td.pmfg(td.pearson(np.random.default_rng(0).normal(size=(10, 50))))
    >>> graph.kind, graph.n, len(graph.edges)
    ('pmfg', 10, 24)
    """

    # The other kinds have subclasses, because they know more than their edges.
    kind = "pmfg"
    # Of the vertices, if the input had any.
    _names: Names = None

    def __init__(self, n: int, ends: Indices, weights: Floats, lengths: Floats) -> None:
        """Private."""
        self._n, self._ends, self._weights, self._lengths = n, ends, weights, lengths

    def __repr__(self) -> str:
        return f"{type(self).__name__}(n={self.n}, edge_sum={self.edge_sum:.6g})"

    @property
    def n(self) -> int:
        """The number of vertices."""
        return self._n

    def _listed_edges(self) -> tuple[NDArray[np.integer], Floats]:
        """The edges in any order, and their lengths."""
        return self._ends, self._lengths

    @cached_property
    def _sorted_edges(self) -> tuple[Indices, Indices]:
        ends = self._ends
        # Sorting each pair as a row takes several times as long.
        low, high = np.minimum(*ends.T).astype(np.int64), np.maximum(*ends.T)
        order = np.argsort(low * self.n + high)
        return np.column_stack([low[order], high[order]]), order

    @cached_property
    def edges(self) -> Indices:
        """The edges, as sorted pairs in sorted order."""
        return read_only(self._sorted_edges[0])

    @cached_property
    def weights(self) -> Floats:
        """The similarity along each edge."""
        return read_only(self._weights.ravel()[self._sorted_edges[1]])

    @cached_property
    def lengths(self) -> Floats:
        """The length of each edge: sqrt(2(1 - weight)), or the dissimilarity that was given."""
        return read_only(self._lengths.ravel()[self._sorted_edges[1]])

    @property
    def edge_sum(self) -> float:
        """The total weight of the edges."""
        return float(self._weights.sum(dtype=np.float64))

    def centrality(
        self,
        measures: str | Iterable[str] | None = None,
        *,
        weighted: bool = True,
        threads: int | None = None,
    ) -> dict[str, NDArray[np.float64]]:
        """Measure how central each vertex is. docs/graphs.md has the definitions.

        Peripherality is X + Y, where X is the mean rank by strength and betweenness, and Y that by
        eccentricity, closeness and eigenvector. Each is ranked from 0 to 1 twice: unweighted, and
        with the lengths and the weights 1 + s.

        In a forest, closeness and eccentricity cover a vertex's own component, and closeness is
        scaled by that component's share of the other vertices. The eigenvector is 0 outside the
        leading component, and peripherality ranks smaller components last by eccentricity.

        Parameters
        ----------
        measures : str or sequence of str, optional
            Any of "degree", "strength", "closeness", "betweenness", "eccentricity", "eigenvector"
            and "peripherality". The default is all. Degree, strength and eigenvector are quick.
            The others follow all shortest paths, in time that grows as the square of n.
        weighted : bool, default=True
            With False, every edge has weight 1 and length 1. Peripherality always uses both.
        threads : int, optional
            The number of threads. The default is all that the process may use.

        Returns
        -------
        dict of str to ndarray of shape (n,)
            Each measure by its name, ready for `pandas.DataFrame`. Central vertices have a low
            eccentricity and peripherality, and high values of the others.

        Examples
        --------
        >>> import numpy as np, tmfg_dbht as td
        >>> X = np.random.default_rng(0).normal(size=(10, 50))
        >>> int(td.mst(td.pearson(X)).centrality()["degree"].sum())
        18
        """
        from tmfg_dbht._core.graphs.centrality import centralities

        edges = self.edges, self.weights, self.lengths
        return centralities(self.n, *edges, measures, weighted, threads)

    def _cliques_and_separators(self) -> tuple[Sequence[Indices], Sequence[Indices]]:
        """Each is a list of tables, with a table for each size."""
        raise InputError(
            "LoGo needs a graph that is a tree of cliques, and a PMFG need not be one. "
            "Use the graph 'tmfg', 'mfcf' or 'mst'."
        )

    def logo(self, covariance: ArrayLike) -> csr_array:
        """Estimate a sparse inverse covariance on this graph (LoGo: Barfuss et al., 2016).

        Every kind of graph but the PMFG allows it.

        Parameters
        ----------
        covariance : array-like of shape (n, n)
            The covariance of the series, in vertex order. If it is a DataFrame, and the graph was
            built from one, then the series are matched by name.

        Returns
        -------
        scipy.sparse.csr_array of shape (n, n)
            It is in vertex order, and zero between vertices that share no edge.

        Examples
        --------
        >>> import numpy as np, tmfg_dbht as td
        >>> X = np.random.default_rng(0).normal(size=(10, 50))
        >>> td.tmfg(td.pearson(X)).logo(np.cov(X)).nnz
        58
        """
        # SciPy is slow to import, and the stages never need it.
        from tmfg_dbht._core.graphs.logo import in_vertex_order, sparse_inverse

        blocks = self._cliques_and_separators()
        return sparse_inverse(in_vertex_order(covariance, self._names), self.n, *blocks)

    def to_sparse(self) -> csr_array:
        """Give the weights as a symmetric sparse matrix.

        Returns
        -------
        scipy.sparse.csr_array of shape (n, n)
            An edge of weight 0 is a stored 0.

        Examples
        --------
        >>> import numpy as np, tmfg_dbht as td
        >>> X = np.random.default_rng(0).normal(size=(10, 50))
        >>> td.tmfg(td.pearson(X)).to_sparse().nnz
        48
        """
        from scipy.sparse import csr_array

        # Adding the transpose instead would drop the zeros.
        ends = np.concatenate([self.edges, self.edges[:, ::-1]])
        return csr_array((np.tile(self.weights, 2), tuple(ends.T)), shape=(self.n, self.n))

    def to_networkx(self, names: Iterable[Hashable] | None = None) -> nx.Graph[Hashable]:
        """Convert to a NetworkX graph.

        Parameters
        ----------
        names : sequence, optional
            A distinct name for each vertex. The default is its number.

        Returns
        -------
        networkx.Graph
            Each edge has a `weight` and a `length`.

        Examples
        --------
        >>> import numpy as np, tmfg_dbht as td
        >>> X = np.random.default_rng(0).normal(size=(10, 50))
        >>> td.tmfg(td.pearson(X)).to_networkx("abcdefghij").has_node("j")
        True
        """
        try:
            import networkx as nx
        except ImportError as error:
            raise ImportError("to_networkx needs NetworkX. Run: pip install networkx") from error

        nodes = list(range(self.n) if names is None else names)
        if len(nodes) != self.n:
            raise InputError(
                f"There are {len(nodes):,} names for {self.n:,} vertices. Give one name per vertex."
            )
        if any(name is None for name in nodes):
            raise InputError("NetworkX takes no node called None. Give every vertex a name.")
        if repeated := [name for name, count in Counter(nodes).items() if count > 1]:
            raise InputError(
                f"NetworkX would merge the vertices that share a name: {name_some(repeated)}. "
                "Make the names distinct."
            )
        network: nx.Graph[Hashable] = nx.Graph()
        network.add_nodes_from(nodes)
        columns = (self.edges.tolist(), self.weights.tolist(), self.lengths.tolist())
        network.add_edges_from(
            (nodes[u], nodes[v], {"weight": weight, "length": length})
            for (u, v), weight, length in zip(*columns, strict=True)
        )
        return network


def require_network(graph: object) -> None:
    if not isinstance(graph, Network):
        raise InputError(
            f"Expected the graph that tmfg() returns, or one of another kind, not "
            f"{type(graph).__name__}."
        )
