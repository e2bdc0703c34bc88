"""The graph in the forms that other libraries take."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array

from tmfg_dbht._errors import InputError, name_some

if TYPE_CHECKING:
    import networkx as nx

    from tmfg_dbht._graph import Graph

# On the scale of correlations. Below this eigenvalue an inverse would be mostly rounding error.
_SINGULAR = 1e-12
_ASYMMETRY = 1e-6


def to_sparse(graph: Graph) -> csr_array:
    """The symmetric matrix of weights. An edge of weight 0 is a stored 0."""
    # Adding the transpose instead would drop the zeros.
    ends = np.concatenate([graph.edges, graph.edges[:, ::-1]])
    return csr_array((np.tile(graph.weights, 2), tuple(ends.T)), shape=(graph.n, graph.n))


def to_networkx(graph: Graph, names: Iterable[Hashable] | None = None) -> nx.Graph[Any]:
    try:
        import networkx as nx
    except ImportError as error:
        raise ImportError("to_networkx needs NetworkX. Run: pip install networkx") from error

    nodes = list(range(graph.n) if names is None else names)
    if len(nodes) != graph.n:
        raise InputError(
            f"There are {len(nodes):,} names for {graph.n:,} vertices. Give one name per vertex."
        )
    if repeated := [name for name, count in Counter(nodes).items() if count > 1]:
        raise InputError(
            f"NetworkX would merge the vertices that share a name: {name_some(repeated)}. "
            "Make the names distinct."
        )
    network: nx.Graph[Any] = nx.Graph()
    network.add_nodes_from(nodes)
    columns = (graph.edges.tolist(), graph.weights.tolist(), graph.lengths.tolist())
    network.add_edges_from(
        (nodes[u], nodes[v], {"weight": weight, "length": length})
        for (u, v), weight, length in zip(*columns, strict=True)
    )
    return network


def _refuse(vertices: NDArray[Any], bad: NDArray[Any], problem: str) -> None:
    if bad.any():
        culprits = sorted(vertices[bad.argmax()].tolist())
        raise InputError(f"The covariance of vertices {culprits} {problem}")


def _inverse_blocks(covariance: NDArray[Any], vertices: NDArray[Any]) -> csr_array:
    """The sum, over the rows of `vertices`, of the inverse of that block of `covariance`."""
    rows, columns = np.broadcast_arrays(vertices[:, :, None], vertices[:, None, :])
    blocks = covariance[rows, columns].astype(np.float64)
    variances = np.diagonal(blocks, axis1=1, axis2=2)
    _refuse(
        vertices,
        ~np.isfinite(blocks).all(axis=(1, 2)) | (variances <= 0).any(axis=1),
        "has a missing value, or a variance that is not positive. Leave out those series.",
    )
    # Series in very different units would otherwise look singular.
    spread = np.sqrt(variances)
    scale = spread[:, :, None] * spread[:, None, :]
    blocks = blocks / scale
    _refuse(
        vertices,
        np.abs(blocks - blocks.swapaxes(1, 2)).max(axis=(1, 2), initial=0) > _ASYMMETRY,
        "is not symmetric. Pass a covariance or correlation matrix.",
    )
    _refuse(
        vertices,
        np.linalg.eigvalsh(blocks)[:, 0] < _SINGULAR,
        "is not positive definite. Leave out series that are combinations of others, "
        "or shrink the covariance first.",
    )
    inverses = np.linalg.inv(blocks) / scale
    return csr_array((inverses.ravel(), (rows.ravel(), columns.ravel())), shape=covariance.shape)


def logo(graph: Graph, covariance: ArrayLike) -> csr_array:
    """The LoGo sparse inverse covariance: the cliques' inverses less the separators'.

    Barfuss, Massara, Di Matteo and Aste, "Parsimonious modeling with information filtering
    networks", Physical Review E 94, 2016.
    """
    matrix = np.asarray(covariance)
    if matrix.shape != (graph.n, graph.n) or matrix.dtype.kind not in "fiu":
        raise InputError(
            f"The covariance must be {graph.n} by {graph.n} numbers, a row for each vertex, "
            f"but has shape {matrix.shape} and type {matrix.dtype}."
        )
    precision = _inverse_blocks(matrix, graph.cliques) - _inverse_blocks(matrix, graph.separators)
    return csr_array((precision + precision.T) / 2)
