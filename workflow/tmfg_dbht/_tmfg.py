"""From similarities to the graph."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tmfg_dbht import _checks, _native
from tmfg_dbht._arrays import Floats, Names, name_rows, names_of, whole_number
from tmfg_dbht._errors import InputError, require_choice
from tmfg_dbht._graph import Graph
from tmfg_dbht._progress import kernel_run
from tmfg_dbht._runtime import require_memory

METHODS = ("exact", "par", "corr", "heap")
FIRST_CLIQUES = ("above-mean", "row-sum")

_NEIGHBOURS = 64
# An upper estimate: the neighbour lists, the heap, and the table between groups.
_FREE_BYTES_PER_SERIES = 6_000


def _correlation_lengths(weights: Floats) -> NDArray[np.float64]:
    squares: NDArray[np.float64] = 2 * np.maximum(1 - weights.astype(np.float64), 0)
    return np.sqrt(squares)


def _own_lengths(
    dissimilarity: Floats, order: NDArray[np.int32], parents: NDArray[np.int32], names: Names
) -> NDArray[np.float64]:
    lengths: NDArray[np.float64] = dissimilarity[order[parents], order[:, None]].astype(np.float64)
    # 1 - s can come out just below 0.
    if (rows := np.flatnonzero((lengths < -1e-6 * lengths.max()).any(axis=1))).size:
        raise InputError(
            f"A dissimilarity cannot be negative, but it is for {name_rows(order[rows], names)}."
        )
    return np.maximum(lengths, 0)


def _require_options(method: str, prefix: int, vectorised: bool) -> None:
    require_choice("method", method, METHODS)
    if whole_number("prefix", prefix) > 1 and method not in ("par", "corr"):
        raise InputError(f"Method {method!r} inserts one vertex at a time. Use 'par' or 'corr'.")
    if vectorised and method not in ("corr", "heap"):
        raise InputError("vector_scan and vector_sort belong to the methods 'corr' and 'heap'.")


def _is_above_mean(first_clique: str) -> bool:
    require_choice("first_clique", first_clique, FIRST_CLIQUES)
    return first_clique == "above-mean"


def tmfg(
    S: ArrayLike,
    method: str = "exact",
    prefix: int = 1,
    threads: int | None = None,
    *,
    first_clique: str = "above-mean",
    dissimilarity: ArrayLike | None = None,
    vector_scan: bool = False,
    vector_sort: bool = False,
) -> Graph:
    """Build the triangulated maximally filtered graph of the correlation matrix `S`.

    method: "exact", or the paper's "par", "corr" or "heap".
    prefix: how many vertices "par" and "corr" may insert in a round.
    first_clique: the four largest row sums, over the entries above the mean of `S`
        ("above-mean") or over all of them ("row-sum").
    dissimilarity: a matrix of edge lengths, in place of sqrt(2(1 - S)). With it, `S` may be any
        symmetric similarity.
    vector_scan, vector_sort: the paper's two speed-ups for "corr" and "heap".
    """
    return tmfg_of_named(
        S,
        None,
        method,
        prefix,
        threads,
        first_clique=first_clique,
        dissimilarity=dissimilarity,
        vector_scan=vector_scan,
        vector_sort=vector_sort,
    )


def tmfg_of_named(
    similarity: ArrayLike,
    names: Names,
    method: str,
    prefix: int,
    threads: int | None,
    *,
    first_clique: str = "above-mean",
    dissimilarity: ArrayLike | None = None,
    vector_scan: bool = False,
    vector_sort: bool = False,
) -> Graph:
    """As `tmfg`, with names for its messages."""
    _require_options(method, prefix, vector_scan or vector_sort)
    matrix = _checks.as_square(similarity, "similarity")
    _checks.require_same_order(similarity, dissimilarity)
    n, names = len(matrix), names_of(similarity, names)
    if method != "exact":
        require_memory(
            matrix.nbytes + 4 * n * n,
            f"Method {method!r} on {n:,} series",
            "Use the method 'exact', which keeps no sorted lists.",
        )
    with kernel_run(threads) as run:
        survey = _native.survey(matrix, _is_above_mean(first_clique), run)
        _checks.require_sound(matrix, survey, "similarity", names)
        if dissimilarity is None:
            own = None
            _checks.require_correlations(matrix, survey, names)
        else:
            own = _checks.as_distances(dissimilarity, n, "dissimilarity", run, names)
        order, parents, weights = _native.grow(
            matrix, survey, method, min(prefix, 3 * n), bool(vector_scan), bool(vector_sort), run
        )
    if own is None:
        return Graph(order, parents, weights, _correlation_lengths(weights))
    return Graph(order, parents, weights, _own_lengths(own, order, parents, names))


def tmfg_free(
    unit: Floats,
    method: str = "exact",
    threads: int | None = None,
    first_clique: str = "above-mean",
    neighbours: int = _NEIGHBOURS,
) -> Graph:
    """The exact graph of the dot products of `unit_series`, with no matrix."""
    if method != "exact":
        raise InputError(f"Method {method!r} needs the matrix. Set matrix to 'dense'.")
    require_memory(
        2 * unit.nbytes + len(unit) * _FREE_BYTES_PER_SERIES,
        f"Clustering {len(unit):,} series with no matrix",
        "Cluster a sample, or use a larger machine.",
    )
    with kernel_run(threads) as run:
        order, parents, weights = _native.grow_free(
            unit, _is_above_mean(first_clique), neighbours, run
        )
    return Graph(order, parents, weights, _correlation_lengths(weights))
