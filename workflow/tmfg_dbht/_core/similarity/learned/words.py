"""Bags of words, after WEASEL 2.0. They notice a short pattern wherever in a series it lies.

A bag has a width and a dilation of its own. Each such window of a series spells a word of 8 bits,
and a bit says whether one of the window's Fourier coefficients is above a threshold. Windows
shrink to fit a short series, and their dilations spread over the whole of a long one.
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tmfg_dbht import _native
from tmfg_dbht._base.arrays import Floats, Indices
from tmfg_dbht._core.similarity.feature_axes import product
from tmfg_dbht._core.similarity.features import evenly_spaced

_BITS = 8
_BAGS = 24  # Of a dialect, times the root of the number of channels.
_SERIES_FOR_A_VOCABULARY = 128
_EXAMPLE_WINDOWS = 4096
_EXTREMES = 10  # So many examples at each end are left out of a range.
# Dilated windows that start close together are alike, so some are skipped, down to this many.
_ENOUGH_WINDOWS = 128
# Where a window is divided by its deviation, this share of the usual variance is added to its own.
# Otherwise the noise on a flat stretch would be magnified.
_LEAST_VARIANCE = 0.01
# A flat or straight stretch responds with 0, give or take rounding, and must not pass a threshold.
_THRESHOLD_MARGIN = 1e-4
_GOLDEN_RATIO = (1 + 5**0.5) / 2


class Dialect(NamedTuple):
    """A kind of word. Each makes a view of its own."""

    narrowest: int
    widest: int
    differences: tuple[bool, ...]  # Whether it reads the series, its differences, or both.


DIALECTS = (
    Dialect(8, 24, (False,)),
    Dialect(8, 24, (True,)),
    Dialect(5, 10, (False, True)),
    Dialect(20, 44, (False, True)),
)


@dataclass(frozen=True, eq=False)
class Bags:
    """Those of one channel, or of its differences. `Spelling` in the kernels defines the fields."""

    channel: int
    of_differences: bool
    windows: NDArray[np.int32]  # A width, a dilation and a step for each bag.
    scales: Floats  # A floor and a contrast for each.
    filters: Floats
    thresholds: Floats
    vocabulary: NDArray[np.int32]  # The words that count, as bag * 256 + word.


def _signal(scaled: Floats, channel: int, of_differences: bool) -> Floats:
    values = scaled[:, channel]
    return np.ascontiguousarray(np.diff(values) if of_differences else values)


def log_counts(scaled: Floats, all_bags: list[Bags], run: _native.Run) -> Floats:
    """Of series as (n, channels, length), with a variance of about 1."""
    counts = np.empty((len(scaled), sum(len(bags.vocabulary) for bags in all_bags)), np.float32)
    first = 0
    for bags in all_bags:
        signal = _signal(scaled, bags.channel, bags.of_differences)
        spellings = bags.windows, bags.scales, bags.filters, bags.thresholds
        _native.log_word_counts(signal, *spellings, bags.vocabulary, counts, first, run)
        first += len(bags.vocabulary)
    return counts


@cache
def _waves(width: int) -> Floats:
    """A column for each Fourier coefficient of a window, and zeros up to the bits of a word."""
    angles = 2 * np.pi * np.outer(np.arange(width), np.arange(1, width // 2 + 1)) / width
    waves = [np.ones((width, 1)), np.cos(angles), np.sin(angles[:, : (width - 1) // 2])]
    return np.hstack([*waves, np.zeros((width, max(0, _BITS - width)))]).astype(np.float32)


def _windows(dialect: Dialect, length: int, bags: Indices, total: int) -> NDArray[np.int32]:
    """Those of some bags out of `total`, whose widths and dilations cover their ranges evenly."""
    widest = min(dialect.widest, length)
    narrowest = min(dialect.narrowest, (widest + 1) // 2)
    breadths = (bags + 1) * _GOLDEN_RATIO % 1
    widths = narrowest + (breadths * (widest - narrowest + 1)).astype(int)
    reaches = (bags + 0.5) / total
    dilations = np.maximum(1, (((length - 1) / np.maximum(1, widths - 1)) ** reaches).astype(int))
    places = length - (widths - 1) * dilations
    steps = np.clip(places // _ENOUGH_WINDOWS, 1, (dilations + 1) // 2)
    return np.column_stack([widths, dilations, steps]).astype(np.int32)


def _learn_spelling(
    examples: Floats, kind: int, run: _native.Run
) -> tuple[tuple[float, float], Floats, Floats]:
    """A bag's scale, filters and thresholds, from a column for each of some windows.

    The kinds take turns: windows as they are or divided by their deviation, and thresholds in the
    middle of the range, which only rare windows may pass, or at quantiles from 0.2 to 0.8.
    """
    waves = _waves(len(examples))
    responses, scale = product(waves.T, examples, run), (1.0, 0.0)
    if kind & 2:
        variances = examples.var(axis=0)
        scale = _LEAST_VARIANCE * float(variances.mean()) + _THRESHOLD_MARGIN**2, 1.0
        responses /= np.sqrt(scale[0] + variances)
    strongest = np.argsort(-responses.var(axis=1), kind="stable")[:_BITS]
    ordered = np.sort(responses[strongest], axis=1)
    if kind & 1:
        levels = 0.2 + 0.6 * ((kind * _BITS + np.arange(_BITS)) * _GOLDEN_RATIO % 1)
        thresholds = ordered[np.arange(_BITS), (levels * _EXAMPLE_WINDOWS).astype(int)]
    else:
        thresholds = (ordered[:, _EXTREMES] + ordered[:, -1 - _EXTREMES]) / 2
    return scale, waves[:, strongest], thresholds + np.float32(_THRESHOLD_MARGIN)


def _draw_bags(
    scaled: Floats, dialect: Dialect, random: np.random.Generator, run: _native.Run
) -> list[Bags]:
    sources = [(each, way) for each in range(scaled.shape[1]) for way in dialect.differences]
    count, drawn = max(1, round(_BAGS * scaled.shape[1] ** 0.5 / len(sources))), []
    for place, source in enumerate(sources):
        signal = _signal(scaled, *source)
        n, length = signal.shape
        own = np.arange(count) * len(sources) + place
        windows, spellings = _windows(dialect, length, own, count * len(sources)), []
        for kind, (width, dilation, _) in enumerate(windows.tolist(), place * count):
            starts = random.integers(length - (width - 1) * dilation, size=_EXAMPLE_WINDOWS)
            starts += length * random.integers(n, size=_EXAMPLE_WINDOWS)
            examples = signal.take(starts + np.arange(width)[:, None] * dilation)
            spellings.append(_learn_spelling(examples, kind, run))
        scales, filters, thresholds = zip(*spellings, strict=True)
        tables = np.array(scales, np.float32), np.vstack(filters).copy(), np.array(thresholds)
        drawn.append(Bags(*source, windows, *tables, np.arange(count << _BITS, dtype=np.int32)))
    return drawn


def learn_words(
    scaled: Floats, dialect: Dialect, random: np.random.Generator, run: _native.Run
) -> tuple[list[Bags], Floats]:
    """The bags of a sample, with only the words that some of its series have, and their counts."""
    drawn = _draw_bags(scaled, dialect, random, run)
    seen = log_counts(evenly_spaced(scaled, _SERIES_FOR_A_VOCABULARY), drawn, run).max(axis=0) > 0
    pairs = zip(drawn, np.split(seen, len(drawn)), strict=True)
    kept = [replace(bags, vocabulary=bags.vocabulary[own]) for bags, own in pairs]
    return kept, log_counts(scaled, kept, run)
