"""The values themselves, for when level and scale tell series apart.

Compression applies to these values, and not to the views of the shape.
"""

from dataclasses import dataclass

import numpy as np

from tmfg_dbht import _native
from tmfg_dbht._base.arrays import Floats
from tmfg_dbht._core.similarity.compression import Compression, fit_compression
from tmfg_dbht._core.similarity.learned.axes import Projection, principal_projection, unit_rows

# A series is cut into at most this many stretches, and their means stand for it.
_MOST_STRETCHES = 1024
# A new series may lie any distance from the sample, but its square must be a finite float32.
_FARTHEST = 1e9
_HEIGHT = 1  # Of the values over the centre of their sphere, in deviations.
_ROUNDING = 1e-12
# The values join each view of the shape with this share of its variance. They also count as this
# many views of their own.
_WEIGHT, _OWN_VIEWS = 0.3, 2


@dataclass(frozen=True, eq=False)
class ValueUnits:
    """Puts the channels on one scale, as (value / peak - centre) / spread."""

    peaks: Floats
    centres: Floats  # For each stretch of each channel.
    spreads: Floats

    def apply(self, series: Floats) -> Floats:
        values = (_stretches(series / self.peaks[:, None]) - self.centres) / self.spreads[:, None]
        return values.clip(-_FARTHEST, _FARTHEST).reshape(len(series), -1).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Level:
    compression: Compression
    units: ValueUnits
    projection: Projection
    height: float
    centre: Floats  # Of the values, once they are bent.
    weights: Floats  # Of each view of the shape, beside the values.

    def added_to(self, views: list[Floats], series: Floats, run: _native.Run) -> list[Floats]:
        values = self.projection.apply(self.units.apply(self.compression.apply(series)), run)
        values = _bent(values, self.height, run) - self.centre
        pairs = zip(views, self.weights, strict=True)
        return [np.hstack([view * weight, values]) for view, weight in pairs] + [
            values
        ] * _OWN_VIEWS

    def notes(self, length: int) -> list[str]:
        pooled = f"Levels were compared as the means of {_MOST_STRETCHES:,} stretches of time."
        return self.compression.notes + [pooled] * (length > _MOST_STRETCHES)


def _stretches(series: Floats) -> Floats:
    length = series.shape[2]
    if length <= _MOST_STRETCHES:
        return series
    bounds = np.arange(_MOST_STRETCHES + 1) * length // _MOST_STRETCHES
    return np.asarray(np.add.reduceat(series, bounds[:-1], axis=2) / np.diff(bounds))


def _value_units(sample: Floats) -> ValueUnits:
    # Dividing by the peak first keeps the squares of 1e200 and of 1e-200 in range.
    peaks = np.abs(sample).max(axis=(0, 2)).astype(np.float64)
    peaks[peaks == 0] = 1
    values = _stretches(sample / peaks[:, None])
    spreads = np.sqrt(values.var(axis=0).mean(axis=1))
    return ValueUnits(peaks, values.mean(axis=0), np.where(spreads > _ROUNDING, spreads, np.inf))


def _bent(values: Floats, height: float, run: _native.Run) -> Floats:
    """Onto a sphere. Only directions count later, and a middling level would have none."""
    return unit_rows(np.column_stack([values, np.full(len(values), height, np.float32)]), run)


def _variance(centred: Floats) -> float:
    return float(np.square(centred).sum(axis=1).mean())


def learn_level(
    sample: Floats,
    views: list[Floats],
    compress: str,
    random: np.random.Generator,
    run: _native.Run,
) -> Level:
    compression = fit_compression(sample, compress)
    compressed = compression.apply(sample)
    units = _value_units(compressed)
    values = units.apply(compressed)
    projection = principal_projection(values, False, random, run)
    values = projection.apply(values, run)
    height = _HEIGHT * _variance(values) ** 0.5 or 1.0
    centre = (bent := _bent(values, height, run)).mean(axis=0)
    wanted = (_variance(bent - centre) or 1) / _WEIGHT
    weights = np.sqrt([wanted / (_variance(view) or np.inf) for view in views], dtype=np.float32)
    return Level(compression, units, projection, height, centre, weights)
