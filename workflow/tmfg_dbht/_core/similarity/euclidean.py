"""Euclidean distances as dot products, so that they need no matrix.

Each series is a point. The points are laid on a sphere much larger than their cloud, by the inverse
of the stereographic projection. Points x and y then have the dot product

    1 - 2 |x - y|² / ((1 + |x|²) (1 + |y|²)).

That map keeps the proportions within every small neighbourhood, which is where the graph's edges
lie. It has room for a point however far out, and it can be undone with no loss of digits, so
graph-ward uses the true distances. Where neighbours are too close for single precision, the
vectors are in double.
"""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from tmfg_dbht._base.arrays import Floats, Names
from tmfg_dbht._base.spelling import spell
from tmfg_dbht._core.settings import Settings
from tmfg_dbht._core.similarity.adjustments import blocks_of, time_weights
from tmfg_dbht._core.similarity.compression import Compression, fit_compression

# This share of the points lies within this radius, where distances shrink by at most 1.6%.
_BULK, _RADIUS = 0.9, 1 / 8
# Beyond this, squares would leave the range of single precision.
_FARTHEST = 1e12
_VALUES_SAMPLED, _FEWEST_SAMPLED = 1 << 17, 256
_PROBES = 128
# A product must lie this many of its last digits below 1 to rank neighbours.
_CLEAR_DIGITS = 64


@dataclass(frozen=True, eq=False)
class SphereMap:
    compression: Compression
    centre: Floats  # As (channels, length).
    weights: Floats  # The root of each time point's weight.
    units: Floats  # For each channel, the difference that becomes 1.
    itemsize: int  # Of the vectors' numbers.

    @property
    def notes(self) -> list[str]:
        return self.compression.notes

    def _differences(self, series: Floats) -> Floats:
        """Halved, so that none overflows."""
        values = self.compression.apply(series.astype(np.float64, copy=False))
        return np.asarray((values / 2 - self.centre / 2) * self.weights)

    def transform(self, series: Floats, threads: int | None = None, names: Names = None) -> Floats:
        vectors = np.empty((len(series), self.centre.size + 1), f"f{self.itemsize}")
        for block in blocks_of(series):
            with np.errstate(over="ignore"):
                points = self._differences(series[block]) / self.units[:, None]
            points = points.clip(-_FARTHEST, _FARTHEST, out=points).reshape(len(points), -1)
            factors = 2 / (1 + np.einsum("ij,ij->i", points, points))
            np.multiply(points, factors[:, None], out=vectors[block, :-1])
            vectors[block, -1] = factors - 1
        return vectors


def points_of(vectors: Floats) -> Floats:
    """The points that the vectors stand for, whose distances are the series' in one unit."""
    points = np.empty((len(vectors), vectors.shape[1] - 1), vectors.dtype)
    for block in blocks_of(vectors):
        sides, heights = vectors[block, :-1], vectors[block, -1].astype(np.float64)
        # Far out, 1 + height has lost its digits. On a sphere it equals this quotient.
        squares = np.einsum("ij,ij->i", sides, sides, dtype=np.float64)
        factors = np.divide(squares, 1 - heights, out=1 + heights, where=heights < 0)
        np.divide(sides, factors[:, None], out=points[block])
    return points


def _sample(series: Floats, count: int) -> Floats:
    if len(series) <= count:
        return series
    return series[np.random.default_rng(0).choice(len(series), count, replace=False)]


def _bulk_radius(points: Floats) -> float:
    """Of the ball around 0 that holds most rows. It is 0 only if all of them are."""
    peaks = np.abs(points).max(axis=1)
    radii = peaks * np.linalg.norm(points / np.where(peaks > 0, peaks, 1)[:, None], axis=1)
    return float(np.quantile(radii[radii > 0], _BULK, method="lower")) if radii.any() else 0.0


def _finest_gap(vectors: Floats) -> float:
    """How far below 1 the products of near neighbours lie, for all but the closest tenth."""
    probes = _sample(vectors, _PROBES)
    gaps = 1 - probes @ vectors.T
    # The least is a probe's own.
    return float(np.quantile(np.partition(gaps, 1, axis=1)[:, 1], 1 - _BULK, method="higher"))


def fit_sphere(series: Floats, settings: Settings, names: Names) -> tuple[Floats, SphereMap]:
    """Of series as (n, channels, length). Each channel is measured in its own spread."""
    _, channels, length = series.shape
    sample = _sample(series, max(_FEWEST_SAMPLED, _VALUES_SAMPLED // (channels * length)))
    sample = sample.astype(np.float64)
    compression = fit_compression(sample, settings.compress)
    centre = np.quantile(compression.apply(sample), 0.5, axis=0, method="lower")
    weights = np.sqrt(time_weights(length, settings.half_life))
    found = SphereMap(compression, centre, weights, np.ones(channels), itemsize=8)

    differences = found._differences(sample)
    spreads = np.array([_bulk_radius(each) for each in differences.swapaxes(0, 1)])
    for channel in np.flatnonzero(spreads == 0):
        # The few series that differ in it may have missed the sample.
        blocks = (found._differences(series[block]) for block in blocks_of(series))
        spreads[channel] = max(_bulk_radius(block[:, channel]) for block in blocks) or 1
    together = _bulk_radius((differences / spreads[:, None]).reshape(len(sample), -1)) or 1
    found = replace(found, units=spreads * (together / _RADIUS))

    distinct = np.array(list({row.tobytes(): row for row in sample}.values()))
    gap = _finest_gap(found.transform(distinct)) / _CLEAR_DIGITS if len(distinct) > 1 else 1
    if gap > np.finfo(settings.dtype).eps:
        found = replace(found, itemsize=np.dtype(settings.dtype).itemsize)
    elif gap < np.finfo(np.float64).eps:
        warnings.warn(
            "Many series lie so close together, beside the distances between others, that their "
            "edges are arbitrary. Cluster each part by itself, or with "
            f"{spell('compress', 'log')} if they are all near 0.",
            stacklevel=2,
        )
    return found.transform(series), found
