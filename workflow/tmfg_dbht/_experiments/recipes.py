"""One method on one data set, as the calls that the workflow's stages make."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tmfg_dbht._distances import apsp
from tmfg_dbht._experiments import paper
from tmfg_dbht._graph import Graph
from tmfg_dbht._methods import method_named
from tmfg_dbht._runtime import require_memory
from tmfg_dbht._similarity import similarity_matrix, transformed, unit_series
from tmfg_dbht._tmfg import tmfg, tmfg_free
from tmfg_dbht._tree import Tree, build_tree

_GRAPH_ONLY = {
    paper.HEAP_SCAN: replace(method_named(paper.HEAP), vector_scan=True),
    paper.HEAP_SORT: replace(method_named(paper.HEAP), vector_sort=True),
}


@dataclass(frozen=True)
class Options:
    """The settings of a data set that bear on a method's work."""

    similarity: str = "pearson"
    transform: str = "signed"
    dtype: str = "float32"
    matrix: str = "dense"
    linkage: str = "complete"
    first_clique: str = "above-mean"
    hub_spacing: int | None = None
    hub_radius: float = 5.0


@dataclass(frozen=True)
class Built:
    graph: Graph
    distances: NDArray[Any] | None = None
    tree: Tree | None = None


class Recipe:
    def __init__(self, method: str, options: Options, threads: int) -> None:
        self.graph_only = method in _GRAPH_ONLY
        self.method = _GRAPH_ONLY[method] if self.graph_only else method_named(method)
        self.options = options
        self.threads = threads

    @property
    def similarity(self) -> str:
        return self.method.similarity or self.options.similarity

    def similarities(self, values: NDArray[Any]) -> NDArray[Any]:
        """The matrix, or for a matrix-free data set its scaled series."""
        options = self.options
        if self.similarity == "precomputed":
            return transformed(values.astype(options.dtype, copy=False), options.transform)
        if options.matrix == "free":
            return unit_series(values, self.similarity, options.dtype, self.threads)
        return similarity_matrix(
            values, self.similarity, options.transform, options.dtype, self.threads
        )

    def require_memory_for(self, n: int) -> None:
        """The kernels check their own needs, but not that both matrices are held at once."""
        if self.method.distances != "sweep" and not self.graph_only:
            require_memory(
                2 * n * n * np.dtype(self.options.dtype).itemsize,
                f"Timing {self.method.name} on {n:,} series",
                f"Use {paper.EXACT}, which stores no distances.",
            )

    def _graph(self, similarities: NDArray[Any]) -> Graph:
        method, first_clique = self.method, self.options.first_clique
        if self.options.matrix == "free":
            return tmfg_free(similarities, method.graph, self.threads, first_clique)
        return tmfg(
            similarities,
            method.graph,
            method.prefix,
            self.threads,
            first_clique=first_clique,
            vector_scan=method.vector_scan,
            vector_sort=method.vector_sort,
        )

    def build(self, similarities: NDArray[Any]) -> Built:
        graph, options = self._graph(similarities), self.options
        if self.graph_only:
            return Built(graph)
        distances = None
        if self.method.distances != "sweep":
            distances = apsp(
                graph,
                self.method.distances,
                self.threads,
                hub_spacing=options.hub_spacing,
                hub_radius=options.hub_radius,
            )
        linkage = self.method.linkage or options.linkage
        return Built(graph, distances, build_tree(graph, distances, linkage, self.threads))
