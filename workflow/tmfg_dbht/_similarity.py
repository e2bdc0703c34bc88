"""From series to similarities."""

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from tmfg_dbht import _native
from tmfg_dbht._arrays import Floats, Names, as_series, float_dtype, name_rows, names_of
from tmfg_dbht._errors import InputError, require_choice
from tmfg_dbht._progress import kernel_run
from tmfg_dbht._runtime import memory_limit, require_memory

DOT_PRODUCTS = ("pearson", "spearman", "cosine")
SIMILARITIES = (*DOT_PRODUCTS, "shift")
TRANSFORMS = ("signed", "absolute", "squared")
MATRICES = ("auto", "dense", "free")

_NOT_FINITE, _FLAT = 1, 2
_SHIFT_WINDOW = 0.08
_SHIFT_LAGS_EACH_WAY = 4
_VALUES_RANKED_AT_ONCE = 1 << 20
# The matrix-free path wins from this many series per time point: see docs/performance.md.
_FREE_SERIES_PER_TIME_POINT = 600
_FREE_FEWEST_SERIES = 30_000


def ranks(series: Floats) -> Floats:
    """Ranks along each row, averaged over ties. NaN and infinity stay as they are."""
    length = series.shape[1]
    places = np.arange(length)
    ranked = np.empty(series.shape)
    step = max(1, _VALUES_RANKED_AT_ONCE // length)
    for begin in range(0, len(series), step):
        rows = series[begin : begin + step]
        order = np.argsort(rows, axis=1)
        ordered = np.take_along_axis(rows, order, axis=1)
        edges = np.ones((len(rows), length + 1), dtype=bool)
        edges[:, 1:-1] = ordered[:, 1:] != ordered[:, :-1]
        first = np.maximum.accumulate(np.where(edges[:, :-1], places, 0), axis=1)
        last = np.minimum.accumulate(np.where(edges[:, 1:], places, length)[:, ::-1], axis=1)
        middle = np.where(np.isfinite(ordered), (first + last[:, ::-1]) / 2, ordered)
        np.put_along_axis(ranked[begin : begin + step], order, middle, axis=1)
    return ranked


def unit_series(
    values: ArrayLike,
    similarity: str = "pearson",
    dtype: DTypeLike = "float32",
    threads: int | None = None,
    names: Names = None,
) -> Floats:
    """Rows of unit length whose dot products are the similarities."""
    require_choice("similarity", similarity, SIMILARITIES)
    series = as_series(values)
    if similarity == "spearman":
        series = ranks(series)
    unit = np.empty(series.shape, float_dtype(dtype))
    with kernel_run(threads) as run:
        flaws = _native.standardize(series, similarity != "cosine", unit, run)
    if (rows := np.flatnonzero(flaws == _NOT_FINITE)).size:
        raise InputError(
            f"NaN or infinite values in {name_rows(rows, names_of(values, names))}. "
            "Drop those series or time points, or interpolate."
        )
    if (rows := np.flatnonzero(flaws == _FLAT)).size:
        raise InputError(
            "A constant series has no correlation with any other. "
            f"Drop {name_rows(rows, names_of(values, names))}."
        )
    return unit


def shift_lags(length: int) -> list[int]:
    """Lags from 0, evenly spread over the window. Each is tried in both directions."""
    window = round(_SHIFT_WINDOW * length)
    steps = _SHIFT_LAGS_EACH_WAY
    return sorted({round(window * step / steps) for step in range(steps + 1)})


def fill_similarity(
    unit: Floats, similarity: str, transform: str, out: Floats, threads: int | None
) -> None:
    require_choice("transform", transform, TRANSFORMS)
    lags = shift_lags(unit.shape[1]) if similarity == "shift" else [0]
    with kernel_run(threads) as run:
        _native.similarity(unit, lags, TRANSFORMS.index(transform), out, run)


def transformed(matrix: Floats, transform: str) -> Floats:
    """A precomputed matrix with its signs treated as asked."""
    require_choice("transform", transform, TRANSFORMS)
    if transform == "signed":
        return matrix
    return np.abs(matrix) if transform == "absolute" else np.square(matrix)


def require_matrix_fits(n: int, dtype: DTypeLike, what: str = "similarity") -> None:
    require_memory(
        n * n * float_dtype(dtype).itemsize,
        f"The {what} matrix of {n:,} series",
        "Set matrix to 'free', which stores none.",
    )


def similarity_matrix(
    values: ArrayLike,
    similarity: str = "pearson",
    transform: str = "signed",
    dtype: DTypeLike = "float32",
    threads: int | None = None,
    names: Names = None,
) -> Floats:
    unit = unit_series(values, similarity, dtype, threads, names)
    require_matrix_fits(len(unit), dtype)
    matrix = np.empty((len(unit), len(unit)), unit.dtype)
    fill_similarity(unit, similarity, transform, matrix, threads)
    return matrix


def pearson(
    X: ArrayLike,
    dtype: DTypeLike = "float32",
    threads: int | None = None,
) -> Floats:
    """The Pearson correlations between the rows of `X`.

    The matrix is exactly symmetric, and is exactly 1 on its diagonal and between copies.
    """
    return similarity_matrix(X, dtype=dtype, threads=threads)


def choose_matrix(
    matrix: str,
    n: int,
    length: int,
    similarity: str = "pearson",
    transform: str = "signed",
    dtype: DTypeLike = "float32",
) -> str:
    """Settle `auto`. It goes by the memory limit, not by what is free now, so reruns agree."""
    require_choice("matrix", matrix, MATRICES)
    possible = similarity in DOT_PRODUCTS and transform == "signed"
    if matrix == "free" and not possible:
        raise InputError(
            f"matrix 'free' needs a signed {', '.join(DOT_PRODUCTS)} similarity, not "
            f"{transform} {similarity}. Set matrix to 'dense'."
        )
    if matrix != "auto":
        return matrix
    faster = n >= max(_FREE_FEWEST_SERIES, _FREE_SERIES_PER_TIME_POINT * length)
    tight = n * n * float_dtype(dtype).itemsize > memory_limit() / 3
    return "free" if possible and (faster or tight) else "dense"
