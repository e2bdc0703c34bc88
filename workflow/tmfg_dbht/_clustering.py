"""All the stages in memory, for the estimator and the `cluster` command."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tmfg_dbht import _checks, _distances, _duplicates, _similarity
from tmfg_dbht._arrays import FEWEST_SERIES, Indices, Names, as_series, float_dtype, names_of
from tmfg_dbht._errors import InputError, require_choice
from tmfg_dbht._graph import Graph
from tmfg_dbht._tmfg import tmfg_free, tmfg_of_named
from tmfg_dbht._tree import LINKAGES, Tree, build_tree, with_copies


@dataclass(frozen=True)
class Settings:
    similarity: str = "pearson"
    transform: str = "signed"
    linkage: str = "complete"
    matrix: str = "auto"
    method: str = "exact"
    prefix: int = 1
    distances: str = "sweep"
    dtype: str = "float32"
    duplicates: str = "merge"
    threads: int | None = None


@dataclass(frozen=True)
class Clustering:
    graph: Graph
    kept: Indices  # The input row of each vertex.
    rows: Indices  # The input rows that the tree covers.
    vertex_of: Indices  # The vertex of each of those.
    tree: Tree
    matrix: str  # "dense" or "free"


def _require_valid(settings: Settings) -> None:
    require_choice("similarity", settings.similarity, (*_similarity.SIMILARITIES, "precomputed"))
    require_choice("transform", settings.transform, _similarity.TRANSFORMS)
    require_choice("linkage", settings.linkage, LINKAGES)
    require_choice("distances", settings.distances, _distances.METHODS)
    require_choice("duplicates", settings.duplicates, _duplicates.DUPLICATES)
    float_dtype(settings.dtype)


def _vertices(
    n: int, duplicates: str, find_distinct: Callable[[], tuple[Indices, Indices]]
) -> tuple[Indices, Indices]:
    if duplicates == "keep":
        return np.arange(n), np.arange(n)
    kept, vertex_of = find_distinct()
    if len(kept) >= FEWEST_SERIES:
        return kept, vertex_of
    if duplicates == "drop":
        raise InputError(
            f"A TMFG needs at least {FEWEST_SERIES} series, but only {len(kept)} are distinct. "
            "Add series, or set duplicates to 'merge'."
        )
    # Copies fill the one clique. At distance 0, they join their originals first.
    spare = np.setdiff1d(np.arange(n), kept)[: FEWEST_SERIES - len(kept)]
    original = kept[vertex_of]
    original[spare] = spare
    kept = np.union1d(kept, spare)
    return kept, np.searchsorted(kept, original)


def _graph_of_series(
    values: ArrayLike, settings: Settings, names: Names
) -> tuple[Graph, Indices, Indices, str]:
    series, threads = as_series(values), settings.threads
    unit = _similarity.unit_series(series, settings.similarity, settings.dtype, threads, names)
    merge = settings.duplicates == "merge"
    up_to = _duplicates.equivalence(settings.similarity) if merge else "exact"
    kept, vertex_of = _vertices(
        len(series),
        settings.duplicates,
        lambda: _duplicates.find_distinct(series, up_to, names, threads),
    )
    unit = unit[kept] if len(kept) < len(unit) else unit
    n, length = unit.shape
    wanted = (
        "dense" if settings.matrix == "auto" and settings.method != "exact" else settings.matrix
    )
    matrix = _similarity.choose_matrix(
        wanted, n, length, settings.similarity, settings.transform, settings.dtype
    )
    if matrix == "free":
        return tmfg_free(unit, settings.method, threads), kept, vertex_of, matrix
    _similarity.require_matrix_fits(n, unit.dtype)
    similarity = np.empty((n, n), unit.dtype)
    _similarity.fill_similarity(unit, settings.similarity, settings.transform, similarity, threads)
    graph = tmfg_of_named(similarity, None, settings.method, settings.prefix, threads)
    return graph, kept, vertex_of, matrix


def _graph_of_matrix(
    values: ArrayLike, settings: Settings, names: Names, dissimilarity: ArrayLike | None
) -> tuple[Graph, Indices, Indices, str]:
    similarity = _checks.as_square(values, "similarity")
    _checks.require_same_order(values, dissimilarity)
    n = len(similarity)
    matrix = _similarity.choose_matrix(settings.matrix, n, n, "precomputed")
    similarity = _similarity.transformed(similarity, settings.transform)
    options = settings.method, settings.prefix, settings.threads
    graph = tmfg_of_named(similarity, names, *options, dissimilarity=dissimilarity)
    kept, vertex_of = _vertices(
        n, settings.duplicates, lambda: _duplicates.find_distinct_in_matrix(similarity, graph)
    )
    if len(kept) < n:
        distinct = np.ix_(kept, kept)
        own = None if dissimilarity is None else np.asarray(dissimilarity)[distinct]
        graph = tmfg_of_named(similarity[distinct], None, *options, dissimilarity=own)
    return graph, kept, vertex_of, matrix


def cluster(
    values: ArrayLike,
    settings: Settings,
    names: Names = None,
    dissimilarity: ArrayLike | None = None,
) -> Clustering:
    _require_valid(settings)
    names = names_of(values, names)
    if settings.similarity == "precomputed":
        graph, kept, vertex_of, matrix = _graph_of_matrix(values, settings, names, dissimilarity)
    elif dissimilarity is None:
        graph, kept, vertex_of, matrix = _graph_of_series(values, settings, names)
    else:
        raise InputError("A dissimilarity goes with a matrix: set similarity to 'precomputed'.")
    distances = None
    if settings.distances != "sweep":
        distances = _distances.apsp(graph, settings.distances, settings.threads)
    tree = build_tree(graph, distances, settings.linkage, settings.threads)
    if settings.duplicates == "drop":
        return Clustering(graph, kept, kept, np.arange(len(kept)), tree, matrix)
    rows = np.arange(len(vertex_of))
    return Clustering(graph, kept, rows, vertex_of, with_copies(tree, vertex_of), matrix)
