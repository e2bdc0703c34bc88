"""Checks the matrices behind a graph, and gives its edges their lengths."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tmfg_dbht import _native
from tmfg_dbht._base.arrays import Floats, Names, name_rows
from tmfg_dbht._base.errors import InputError
from tmfg_dbht._core.similarity.checks import as_distances, require_correlations, require_sound


def checked_dissimilarity(
    matrix: Floats,
    scan: _native.MatrixScan,
    dissimilarity: ArrayLike | None,
    names: Names,
    run: _native.Run,
) -> Floats | None:
    """Without a dissimilarity, lengths follow from similarities, which must be correlations."""
    require_sound(matrix, scan, "similarity", names)
    if dissimilarity is not None:
        return as_distances(dissimilarity, len(matrix), "dissimilarity", run, names)
    require_correlations(matrix, scan, names)
    return None


def correlation_lengths(weights: Floats) -> NDArray[np.float64]:
    # In place: a million series would otherwise fill four arrays on one thread.
    lengths: NDArray[np.float64] = np.subtract(1, weights, dtype=np.float64)
    np.maximum(lengths, 0, out=lengths)
    lengths *= 2
    np.sqrt(lengths, out=lengths)
    return lengths


def own_lengths(
    dissimilarity: Floats, rows: NDArray[np.integer], columns: NDArray[np.integer], names: Names
) -> NDArray[np.float64]:
    lengths: NDArray[np.float64] = dissimilarity[rows, columns].astype(np.float64)
    # 1 - s can come out just below 0.
    if (negative := lengths < -1e-6 * lengths.max(initial=0)).any():
        culprits = np.unique(np.broadcast_to(columns, negative.shape)[negative])
        raise InputError(
            f"A dissimilarity cannot be negative, but it is for {name_rows(culprits, names)}."
        )
    return np.maximum(lengths, 0)
