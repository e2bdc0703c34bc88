"""The leading principal axes of the features, scaled so that no one axis decides the clusters.

They come from subspace iteration. The large products are the project's own, which round alike on
any number of threads.
"""

import numpy as np

from tmfg_dbht import _native
from tmfg_dbht._base.arrays import Floats

_MOST_AXES = 32
# The iteration carries more axes than are kept, so that the kept ones settle sooner.
_SPARE_AXES = 16
_ITERATIONS = 3
# An axis with less than this share of the first one's variance is rounding error.
_ROUNDING = 1e-10


def product(left: Floats, right: Floats, run: _native.Run) -> Floats:
    """In the precision of `left`."""
    return _native.matrix_product(
        np.ascontiguousarray(left), np.ascontiguousarray(right, left.dtype), run
    )


def _principal_rows(rows: Floats, run: _native.Run) -> tuple[Floats, Floats]:
    """The right singular vectors of a few rows, and their squared singular values, falling."""
    rows = rows.astype(np.float64)
    squares, rotation = np.linalg.eigh(product(rows, rows.T, run))
    squares = np.where(squares > _ROUNDING * abs(squares[-1]), squares, 0)[::-1]
    lengths = np.where(squares > 0, np.sqrt(squares), np.inf)
    return product((rotation[:, ::-1] / lengths).T, rows, run).astype(np.float32), squares


def weighted_axes(centred: Floats, random: np.random.Generator, run: _native.Run) -> Floats:
    """A column for each axis. Along it, the rows' variance is the root of what it had in excess.

    The excess is over the first axis that is left out, so axes of mere noise count for little.
    """
    kept = max(1, min(_MOST_AXES, len(centred) // 2))
    mixtures: Floats = random.standard_normal((kept + _SPARE_AXES, len(centred)), np.float32)
    axes, squares = _principal_rows(product(mixtures, centred, run), run)
    for _ in range(_ITERATIONS):
        mixtures = _principal_rows(product(centred, axes.T, run).T, run)[0]
        axes, squares = _principal_rows(product(mixtures, centred, run), run)
    variances = squares / len(centred)
    excess = variances[:kept] - variances[kept]
    factors = excess**0.25 / np.where(excess > 0, np.sqrt(variances[:kept]), 1)
    return np.ascontiguousarray(axes[:kept].T * factors, np.float32)
