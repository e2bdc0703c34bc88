"""Finds the series that are copies of an earlier one."""

import numpy as np
from numpy.typing import ArrayLike

from tmfg_dbht._arrays import Floats, Indices, Names, as_series, number_by_first_appearance
from tmfg_dbht._errors import require_choice
from tmfg_dbht._graph import Graph
from tmfg_dbht._similarity import unit_series

DUPLICATES = ("merge", "keep", "drop")

_SIMILARITY_BLIND_TO = {"affine": "pearson", "scale": "cosine", "rank": "spearman"}
# Between series of unit length. It is a correlation within 1e-12 of 1.
_SAME = 1e-6
_PROJECTIONS = 6


def equivalence(similarity: str) -> str:
    """The changes to a series that this similarity cannot see."""
    return {"cosine": "scale", "spearman": "rank", "precomputed": "exact"}.get(similarity, "affine")


def _buckets(rows: Floats, tolerance: float) -> tuple[Indices, Indices]:
    """The rows that may have a copy, and labels that rows within `tolerance` share."""
    suspects = np.arange(len(rows))
    labels = np.zeros(len(rows), dtype=np.int64)
    for turn in range(_PROJECTIONS):
        direction = np.sin(np.arange(1, rows.shape[1] + 1) ** 2 * (turn + 1.0))
        candidates = rows if len(suspects) == len(rows) and turn == 0 else rows[suspects]
        along = np.einsum("ij,j->i", candidates, direction / np.linalg.norm(direction))
        order = np.lexsort((along, labels))
        apart = (np.diff(along[order]) > tolerance) | (np.diff(labels[order]) != 0)
        labels = np.cumsum(np.concatenate([[False], apart]))
        shared = np.bincount(labels)[labels] > 1
        suspects, labels = suspects[order][shared], labels[shared]
        if not suspects.size:
            break
    return suspects, labels


def _first_near_copy(unit: Floats) -> Indices:
    original = np.arange(len(unit))
    suspects, labels = _buckets(unit, _SAME)
    order = np.argsort(suspects)
    suspects, labels = suspects[order], labels[order]
    while suspects.size:
        first, bucket = number_by_first_appearance(labels)
        leaders = suspects[first][bucket]
        same = np.linalg.norm(unit[suspects] - unit[leaders], axis=1) <= _SAME
        original[suspects[same]] = leaders[same]
        suspects, labels = suspects[~same], labels[~same]
    return original


def find_distinct(
    values: ArrayLike, up_to: str = "exact", names: Names = None, threads: int | None = None
) -> tuple[Indices, Indices]:
    """The first row of each kind, and for every row its kind's place among those."""
    require_choice("up_to", up_to, ("exact", *_SIMILARITY_BLIND_TO))
    if up_to != "exact":
        unit = unit_series(values, _SIMILARITY_BLIND_TO[up_to], "float64", threads, names)
        return number_by_first_appearance(_first_near_copy(unit))
    rows = as_series(values) + 0.0  # -0.0 becomes 0.0.
    as_bytes = rows.view(np.dtype((np.void, rows.shape[1] * rows.itemsize))).ravel()
    return number_by_first_appearance(np.unique(as_bytes, return_inverse=True)[1])


def find_distinct_in_matrix(similarity: Floats, graph: Graph) -> tuple[Indices, Indices]:
    """As `find_distinct`, for a precomputed matrix: copies have equal rows, and no distance."""
    original = np.arange(graph.n)

    def root(row: int) -> int:
        while original[row] != row:
            original[row] = original[original[row]]
            row = original[row]
        return row

    # A correlation that is 1 but for its last digits gives a length of about this.
    zero = 4 * np.sqrt(np.finfo(similarity.dtype).eps) * min(1.0, graph.lengths.max())
    for a, b in graph.edges[graph.lengths <= zero].tolist():
        first, second = sorted((root(a), root(b)))
        tolerance = _SAME * abs(similarity[a, b])
        if first != second and np.abs(similarity[a] - similarity[b]).max() <= tolerance:
            original[second] = first
    return number_by_first_appearance(np.array([root(row) for row in range(graph.n)]))
