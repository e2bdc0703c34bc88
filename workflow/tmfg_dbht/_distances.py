"""From the graph to all its shortest-path distances."""

import math
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from tmfg_dbht import _native
from tmfg_dbht._arrays import Floats, whole_number
from tmfg_dbht._errors import InputError, require_choice
from tmfg_dbht._graph import Graph, bubble_tree
from tmfg_dbht._progress import kernel_run
from tmfg_dbht._runtime import require_memory

METHODS = ("sweep", "dijkstra", "hub")
HUB_RADIUS = 5.0


def fill_distances(
    graph: Graph,
    method: str,
    out: Floats,
    threads: int | None,
    hub_spacing: int | None,
    hub_radius: float,
) -> None:
    require_choice("method", method, METHODS)
    if hub_spacing is None:
        hub_spacing = math.floor(math.log(graph.n))
    spacing = min(whole_number("hub_spacing", hub_spacing), graph.n)
    if not (isinstance(hub_radius, Real) and 0 <= hub_radius < math.inf):
        raise InputError(f"hub_radius must be a finite number from 0 up, not {hub_radius!r}.")
    with kernel_run(threads) as run:
        _native.distances(bubble_tree(graph), method, spacing, hub_radius, out, run)


def apsp(
    graph: Graph,
    method: str = "sweep",
    threads: int | None = None,
    *,
    hub_spacing: int | None = None,
    hub_radius: float = HUB_RADIUS,
) -> Floats:
    """The n-by-n shortest-path distances in `graph`, in input order and in its weights' dtype.

    method: "sweep" and "dijkstra" are exact and give the same numbers. "hub" gives the paper's
        upper bounds.
    hub_spacing: every so-many-th vertex is a hub. The default is floor(ln n).
    hub_radius: any other vertex searches this many times as far as its nearest hub.
    """
    bubble_tree(graph)
    dtype = graph._weights.dtype
    require_memory(
        graph.n**2 * dtype.itemsize,
        f"The distance matrix of {graph.n:,} series",
        "Call dbht(graph) with no distances: it is exact, and stores none.",
    )
    distances = np.empty((graph.n, graph.n), dtype)
    fill_distances(graph, method, distances, threads, hub_spacing, hub_radius)
    return distances


def along_edges(graph: Graph) -> NDArray[np.float64]:
    """The distance from each vertex to its parents, in order of insertion. They fix all others."""
    return bubble_tree(graph).edge_distances()


def with_edge_distances(graph: Graph, distances: NDArray[np.float64]) -> Graph:
    return Graph(graph._order, graph._parents, graph._weights, distances)
