"""The files of the graph and of the hierarchy.

A TMFG, of the kind `graph`, has a record for each vertex, in order of insertion: its `vertex`,
three earlier records as `parents`, and those edges' `weights` and `lengths`. Records 0, 1 and 2
have only that many parents. The kinds `pmfg`, `mst` and `mfcf` have the `ends`, `weight` and
`length` of each edge, after n records that list the vertices as edges to themselves.

The kind `distances` is n by n in input order. `compact-distances` is n by 3, from each record of a
TMFG to its parents. `linkage` is as SciPy's, and `groups` has a number for each vertex.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tmfg_dbht._base.errors import InputError
from tmfg_dbht._base.files import StrPath
from tmfg_dbht._core.graphs.forest import CliqueForest
from tmfg_dbht._core.graphs.graph import Graph, bubble_tree
from tmfg_dbht._core.graphs.kinds import GRAPHS
from tmfg_dbht._core.graphs.network import Network
from tmfg_dbht._core.hierarchy.tree import Tree
from tmfg_dbht._io.store import stage_file


def _row_type(weight: np.dtype[Any]) -> np.dtype[np.void]:
    return np.dtype(
        [("vertex", "<i4"), ("parents", "<i4", 3), ("weights", weight, 3), ("lengths", "<f8", 3)]
    )


def _edge_type(weight: np.dtype[Any]) -> np.dtype[np.void]:
    return np.dtype([("ends", "<i4", 2), ("weight", weight), ("length", "<f8")])


def _edge_rows(graph: Network) -> NDArray[np.void]:
    """First each vertex as an edge to itself, which keeps their order and those with no edge."""
    order = graph._order if isinstance(graph, CliqueForest) else np.arange(graph.n)
    rows = np.zeros(graph.n + len(graph._ends), _edge_type(graph._weights.dtype))
    rows["ends"][: graph.n] = order[:, None]
    edges = rows[graph.n :]
    edges["ends"], edges["weight"], edges["length"] = graph._ends, graph._weights, graph._lengths
    return rows


def _network(kind: str, rows: NDArray[np.void]) -> Network:
    ends = rows["ends"].astype(np.int64)
    n = int(np.count_nonzero(ends[:, 0] == ends[:, 1]))
    edges = ends[n:], np.array(rows["weight"][n:]), np.array(rows["length"][n:])
    return Network(n, *edges) if kind == Network.kind else CliqueForest(kind, ends[:n, 0], *edges)


def save_graph(path: StrPath, graph: Network, source: stage_file.Stored, **facts: object) -> None:
    if not isinstance(graph, Graph):
        stage_file.save(path, graph.kind, _edge_rows(graph), source, **facts)
        return
    rows = np.empty(graph.n, _row_type(graph._weights.dtype))
    rows["vertex"], rows["parents"] = graph._order, graph._parents
    rows["weights"], rows["lengths"] = graph._weights, graph._lengths
    stage_file.save(path, "graph", rows, source, **facts)


def load_graph(path: StrPath) -> tuple[Network, stage_file.Stored]:
    """A TMFG's file is of the kind "graph". The others are named after their graphs."""
    stored = stage_file.load(path, "graph", *GRAPHS)
    rows, row_type = stored.array, _row_type if stored.kind == "graph" else _edge_type
    if rows.ndim != 1 or rows.dtype not in (row_type(np.dtype("<f4")), row_type(np.dtype("<f8"))):
        raise InputError(f"{path} does not hold a graph. Run the tmfg stage again.")
    if stored.kind != "graph":
        return _network(stored.kind, rows), stored
    graph = Graph(*(np.array(rows[field]) for field in ("vertex", "parents", "weights", "lengths")))
    bubble_tree(graph)
    return graph, stored


def save_tree(
    linkage_path: StrPath, groups_path: StrPath | None, tree: Tree, source: stage_file.Stored
) -> None:
    if groups_path is not None:
        stage_file.save(groups_path, "groups", tree.groups, source)
    stage_file.save(linkage_path, "linkage", tree.linkage, source)


def load_tree(linkage_path: StrPath, groups_path: StrPath) -> tuple[Tree, stage_file.Stored]:
    linkage, groups = (
        stage_file.load(linkage_path, "linkage"),
        stage_file.load(groups_path, "groups"),
    )
    stage_file.require_same_dataset(linkage, groups)
    if linkage.source != groups.source:
        raise InputError(
            f"{linkage_path} and {groups_path} come from different graphs. "
            "Run the dbht stage again."
        )
    return Tree(np.array(linkage.array), np.array(groups.array)), linkage
