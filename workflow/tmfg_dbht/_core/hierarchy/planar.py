"""The DBHT of a maximal planar graph that need not be a TMFG.

Cutting the graph at every separating triangle leaves bubbles of four or more vertices. The usual
steps apply, but a vertex's weight into a converging bubble is divided by that bubble's edge count.
"""

import numpy as np

from tmfg_dbht import _native
from tmfg_dbht._base.arrays import Floats, Indices
from tmfg_dbht._base.errors import InputError
from tmfg_dbht._base.kernels import kernel_run
from tmfg_dbht._core.graphs.kinds import require_bubbles
from tmfg_dbht._core.graphs.network import Network
from tmfg_dbht._core.graphs.paths import shortest_paths
from tmfg_dbht._core.hierarchy.tree import Tree
from tmfg_dbht._core.settings import Settings


def planar_hierarchy(
    criterion: _native.Linkage,
    graph: Network,
    distances: Floats | None,
    threads: int | None,
    table_limit: int,
    rank_of: Indices | None = None,
) -> Tree:
    """Ties between bubbles go by their vertices' ranks, which by default are their numbers."""
    require_bubbles(graph.kind)
    ranks = (np.arange(graph.n) if rank_of is None else rank_of).astype(np.int32)
    edges, weights = graph.edges.astype(np.int32), graph.weights.astype(np.float64)
    if distances is None:
        distances = shortest_paths(graph, Settings(threads=threads))
    with kernel_run(threads) as run:
        try:
            bubbles = _native.PlanarBubbles(edges, weights, ranks, run)
        except ValueError as fault:
            raise InputError(f"This graph is not a PMFG: {fault}. Build it again.") from None
        return Tree(*_native.planar_dbht(bubbles, distances, criterion, table_limit, run))
