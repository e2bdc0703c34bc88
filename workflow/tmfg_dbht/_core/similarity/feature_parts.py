"""What `features` measures in one channel: its patterns, its quantiles and its spectrum.

- 504 patterns: the share of each convolution's responses above a threshold, after MiniRocket.
- 252 patterns of the differences, after MultiRocket.
- Up to 300 quantiles of halves, quarters and eighths of the series, its differences and its
  spectrum, after QUANT.
- Up to 128 amplitudes of the spectrum, with high frequencies pooled.

The series come as float32 rows, scaled to a variance of about 1.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tmfg_dbht import _native
from tmfg_dbht._base.arrays import Floats

_TAPS = 9
_DILATIONS = 6
_EXAMPLES_PER_THRESHOLD = 4
_MOST_RESPONSES_PER_THRESHOLD = 1 << 14
# A flat or straight stretch responds with 0, give or take rounding. It never passes a threshold
# of 0, however it is rounded.
_THRESHOLD_MARGIN = 1e-5
_GOLDEN_RATIO = (1 + 5**0.5) / 2

_DEPTH = 4
_QUANTILES = 5
_SLOPE_WINDOW = 5

_MOST_BANDS = 128

FEATURES_PER_CHANNEL = 1200  # At most.


class Part(NamedTuple):
    weight: float  # The squared length that it is given.
    standardized: bool


# Patterns of the series, patterns of its differences, quantiles, and the spectrum.
PARTS = (Part(3, True), Part(1.5, True), Part(2, True), Part(1, False))


class Patterns(NamedTuple):
    """The thresholds of a channel's patterns: for the series, and for its differences."""

    tables: tuple[NDArray[np.int32], ...]
    thresholds: tuple[Floats, ...]

    def shares(self, series: Floats, done: int, total: int, run: _native.Run) -> list[Floats]:
        """The first two parts. Of `total` series to measure, `done` came before these."""
        views = zip(_pattern_views(series), self.tables, self.thresholds, strict=True)
        return [
            _stretch_ends(
                _native.pattern_shares(*view, 2 * done + turn * len(series), 2 * total, run)
            )
            for turn, view in enumerate(views)
        ]


def _pattern_views(series: Floats) -> tuple[Floats, Floats]:
    return np.ascontiguousarray(series), np.ascontiguousarray(np.diff(series))


def draw_patterns(examples: Floats, random: np.random.Generator, run: _native.Run) -> Patterns:
    """The differences get every second pattern."""
    table = _pattern_table(examples.shape[1])
    tables = table, table[1::2].copy()
    views = zip(_pattern_views(examples), tables, strict=True)
    return Patterns(tables, tuple(_draw_thresholds(*view, random, run) for view in views))


def _pattern_table(length: int) -> NDArray[np.int32]:
    """A row for each pattern: its dilation and its three heavy taps. The widest spans `length`."""
    widest = max(1, (length - 1) / (_TAPS - 1))
    # The allowance keeps a whole power from being rounded down on some machines only.
    dilations = [int(widest ** (step / (_DILATIONS - 1)) + 1e-9) for step in range(_DILATIONS)]
    rows = [(dilation, *taps) for dilation in dilations for taps in combinations(range(_TAPS), 3)]
    return np.array(rows, np.int32)


def _draw_thresholds(
    examples: Floats, patterns: NDArray[np.int32], random: np.random.Generator, run: _native.Run
) -> Floats:
    """For each pattern, a quantile of its responses in a few examples. The levels cover 0 to 1."""
    count, length = examples.shape
    pooled = min(_EXAMPLES_PER_THRESHOLD, max(1, _MOST_RESPONSES_PER_THRESHOLD // length))
    chosen = random.integers(count, size=(len(patterns), pooled), dtype=np.int32)
    levels = np.arange(1, len(patterns) + 1) * _GOLDEN_RATIO % 1
    quantiles = _native.pattern_quantiles(examples, patterns, chosen, levels.tolist(), run)
    return quantiles + np.float32(_THRESHOLD_MARGIN)


def _stretch_ends(shares: Floats) -> Floats:
    """Near 0 and 1 a share varies less by chance, so a difference there counts for more."""
    stretched: Floats = np.sqrt(shares) - np.sqrt(1 - shares)
    return stretched


def _amplitude_spectrum(series: Floats) -> Floats:
    """Without the constant term, which is 0."""
    waves = np.fft.rfft(series.astype(np.float64), norm="ortho")[:, 1:]
    amplitudes: Floats = np.sqrt(waves.real**2 + waves.imag**2).astype(np.float32)
    return amplitudes


def _smooth_slope(series: Floats) -> Floats:
    slope = np.diff(series)
    padded = np.pad(slope, [(0, 0), (_SLOPE_WINDOW // 2,) * 2], "edge")
    total = np.zeros_like(slope)
    for start in range(_SLOPE_WINDOW):
        total += padded[:, start : start + slope.shape[1]]
    return total


def _interval_quantiles(series: Floats, spectrum: Floats, run: _native.Run) -> Floats:
    """Quantiles of dyadic intervals of four views. A short view has fewer levels of intervals."""
    views = (series, _smooth_slope(series), np.diff(series, 2), spectrum)
    return np.hstack(
        [
            _native.interval_quantiles(view, depth, _QUANTILES, run)
            for view in views
            if (depth := min(_DEPTH, view.shape[1].bit_length()))
        ]
    )


def _spectrum_bands(spectrum: Floats) -> Floats:
    """The lowest frequencies one by one, and the rest pooled by energy in ever wider bands."""
    spare = spectrum.shape[1] - _MOST_BANDS
    if spare <= 0:
        return spectrum
    bands, single = np.arange(_MOST_BANDS), _MOST_BANDS // 2
    starts = bands + spare * np.maximum(bands - single, 0) ** 2 // single**2
    pooled: Floats = np.sqrt(np.add.reduceat(np.square(spectrum), starts, axis=1))
    return pooled


def quantiles_and_spectrum(series: Floats, run: _native.Run) -> list[Floats]:
    """The last two parts."""
    spectrum = _amplitude_spectrum(series)
    return [_interval_quantiles(series, spectrum, run), _spectrum_bands(spectrum)]
