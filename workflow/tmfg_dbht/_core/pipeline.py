"""Series to vertices to similarities to graph to tree.

The estimator, `cluster` and the experiments run these steps in memory, and the stages run them one
at a time. They take settings that `options.validated` has passed.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tmfg_dbht._base.arrays import Floats, Indices, Names, as_series, names_of
from tmfg_dbht._base.errors import InputError
from tmfg_dbht._core.graphs.kinds import GRAPHS
from tmfg_dbht._core.graphs.network import Network
from tmfg_dbht._core.graphs.paths import shortest_paths
from tmfg_dbht._core.hierarchy.cluster_count import k_scores
from tmfg_dbht._core.hierarchy.cuts import ClusterCount, Cut
from tmfg_dbht._core.hierarchy.linkages import LINKAGES, LinkageInputs, best_k
from tmfg_dbht._core.hierarchy.tree import Tree, labels_at, with_copies
from tmfg_dbht._core.options import validated
from tmfg_dbht._core.series.vertices import (
    VertexMap,
    by_content,
    equal_rows,
    map_rows,
    near_rows,
    twin_rows,
)
from tmfg_dbht._core.settings import Settings
from tmfg_dbht._core.similarity.checks import require_same_order
from tmfg_dbht._core.similarity.embedding import Embedding, copy_keys, embed, is_only_scaled
from tmfg_dbht._core.similarity.given import similarities_given
from tmfg_dbht._core.similarity.matrix import (
    Similarities,
    gap_notes,
    similarities_of,
)
from tmfg_dbht._core.similarity.measures import measure_of
from tmfg_dbht._core.waiting import warn_of_a_long_wait


@dataclass(frozen=True)
class Clustering:
    settings: Settings  # With `matrix` settled.
    vertices: VertexMap
    graph: Network
    vertex_tree: Tree  # It has a leaf for each vertex.
    embedding: Embedding | None  # Of the vertices. A precomputed matrix has none.
    notes: list[str]

    @cached_property
    def tree(self) -> Tree:
        """It has a leaf for each of `vertices.rows`."""
        return with_copies(self.vertex_tree, self.vertices.vertex_of)

    def _labels(self, k: int | None) -> Indices:
        # Copies join first, so such a cut needs no tree that holds them.
        if k is not None and k <= self.graph.n and self.vertices.is_in_order:
            return self.vertex_tree.cut(k)[self.vertices.vertex_of]
        return labels_at(self.tree, k)

    def cut(self, k: ClusterCount) -> Cut:
        if k is None and LINKAGES[self.settings.linkage].on_similarities:
            # Such a linkage has no groups of its own.
            k = "auto"
        if k != "auto":
            return Cut(k, self._labels(k))
        sizes = np.bincount(self.vertices.vertex_of)
        scores = k_scores(self.graph, self.vertex_tree.linkage, sizes, self.settings)
        return Cut(best_k(scores), self._labels(best_k(scores)), scores)


def compute_similarities(values: ArrayLike, settings: Settings) -> Similarities:
    """Of series, or of a precomputed matrix, with a vertex for each row."""
    if measure_of(settings).is_matrix:
        return Similarities(similarities_given(values, settings, names_of(values)))
    return similarities_of(embed(as_series(values), settings, names_of(values)))


def build_graph(
    similarities: Similarities,
    settings: Settings,
    names: Names = None,
    dissimilarity: ArrayLike | None = None,
) -> Network:
    kind = GRAPHS[settings.graph]
    if similarities.matrix is not None:
        graph = kind.of_matrix(similarities.matrix, settings, names, dissimilarity)
    else:
        assert similarities.vectors is not None
        assert kind.of_vectors is not None
        warn_of_a_long_wait(len(similarities.vectors), similarities.vectors.shape[1], settings)
        graph = kind.of_vectors(similarities.vectors, settings)
    graph._names = names
    return graph


def build_tree(graph: Network, settings: Settings, given: LinkageInputs) -> Tree:
    """Exact distances are found on the way, and are never stored."""
    linkage = LINKAGES[settings.linkage]
    if given.distances is None and settings.distances != "sweep" and not linkage.on_similarities:
        given = given._replace(distances=shortest_paths(graph, settings))
    return linkage.build(graph, settings, given)


def _series_vertices(series: Floats, keys: Floats | None, settings: Settings) -> VertexMap:
    if keys is None or settings.duplicates == "drop":
        vertices = map_rows(len(series), settings, lambda: equal_rows(series))
    else:
        vertices = map_rows(len(series), settings, lambda: near_rows(keys, settings.threads))
    return by_content(vertices, series) if settings.order == "content" else vertices


def find_vertices(values: ArrayLike, settings: Settings, names: Names) -> VertexMap:
    if measure_of(settings).is_matrix and settings.duplicates != "keep":
        return _graph_of_matrix(values, settings, names, None)[0]
    series = as_series(values)
    keys = copy_keys(series, settings, names) if settings.duplicates == "merge" else None
    return _series_vertices(series, keys, settings)


def _graph_of_matrix(
    values: ArrayLike, settings: Settings, names: Names, dissimilarity: ArrayLike | None
) -> tuple[VertexMap, Similarities, Network]:
    """Copies are neighbours in the graph, so finding them there saves a read of the matrix."""
    matrix = similarities_given(values, settings, names)
    require_same_order(values, dissimilarity)
    graph = build_graph(Similarities(matrix), settings, names, dissimilarity)
    vertices = map_rows(graph.n, settings, lambda: twin_rows(matrix, graph.edges, graph.lengths))
    similarities = Similarities(vertices.select(matrix, True))
    if len(vertices.kept) < graph.n:
        own = None if dissimilarity is None else vertices.select(np.asarray(dissimilarity), True)
        graph = build_graph(similarities, settings, vertices.names(names), own)
    return vertices, similarities, graph


def _embedded(series: Floats, settings: Settings, names: Names) -> tuple[VertexMap, Embedding]:
    keys = copy_keys(series, settings, names)
    vertices = _series_vertices(series, keys, settings)
    keys = None if keys is None else vertices.compacted(keys)
    if keys is not None and is_only_scaled(settings) and not settings.pairwise:
        # Only the shape of the series is read, so millions of them need not be copied.
        return vertices, embed(series[:1], settings, None, keys)
    return vertices, embed(vertices.select(series), settings, vertices.names(names), keys)


def cluster(
    values: ArrayLike,
    settings: Settings,
    names: Names = None,
    dissimilarity: ArrayLike | None = None,
) -> Clustering:
    on_similarities = LINKAGES[validated(settings).linkage].on_similarities
    names, embedding, notes = names_of(values, names), None, []
    if dissimilarity is not None and not measure_of(settings).takes_lengths:
        raise InputError("A dissimilarity goes with a matrix: set similarity to 'precomputed'.")
    if dissimilarity is not None and on_similarities:
        raise InputError(f"Linkage {settings.linkage!r} uses no dissimilarity. Choose 'ward'.")
    if measure_of(settings).is_matrix:
        vertices, similarities, graph = _graph_of_matrix(values, settings, names, dissimilarity)
    else:
        vertices, embedding = _embedded(as_series(values), settings, names)
        similarities = similarities_of(embedding)
        notes = gap_notes(embedding, similarities.undefined, vertices.names(names))
        graph = build_graph(similarities, settings, vertices.names(names))
    if settings.matrix == "auto":
        settings = replace(settings, matrix=similarities.kind)
    if not on_similarities:
        # The hierarchy's tables take the matrix's place in memory.
        similarities = Similarities()
    tree = build_tree(
        graph, settings, LinkageInputs(None, similarities, np.bincount(vertices.vertex_of))
    )
    return Clustering(settings, vertices, graph, tree, embedding, notes)
