"""Missing values, then returns, then constant series. The table passed in is never changed."""

import re
from dataclasses import replace
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from tmfg_dbht._base.arrays import Indices
from tmfg_dbht._base.errors import InputError, name_some
from tmfg_dbht._base.spelling import spell
from tmfg_dbht._core.series.table import LeftOut, SeriesTable

Mask = NDArray[np.bool_]
_FEWEST_SERIES = 4
# Over two points, every correlation is 1 or -1.
_FEWEST_TIMES = 3
_FEWEST_PRICES = 30
# A year, a date whose year has two digits, or a place in a day, a week or a year.
_CALENDAR = re.compile(
    r"(?<![\d.])(1[6-9]|2[01])\d\d|\d[-/.]\w+[-/.]\d|[^\W\d]{3}[-/]\d\d$"
    r"|\d:\d\d|^(Mon|Jan|Dec|Sun|Fri)\b"
)


def clean_series(
    table: SeriesTable,
    missing: str,
    returns: str,
    constant: str,
    takes_gaps: bool = True,
    price_hint: bool = True,
) -> SeriesTable:
    """`takes_gaps` says whether the similarity does, and so whether to offer pairwise.

    The table may have no names. The `_rows` of the result are rows of this table.
    """
    if table.values.size == 0:
        raise InputError("there are no values.")
    is_flat = table.values.ndim == 2
    # Every step below sees (series, channels, time points).
    table = replace(table, values=table.values[:, None] if is_flat else table.values, _rows=None)
    # Filled gaps would make any series look as smooth as prices.
    as_read = table
    with np.errstate(over="ignore", invalid="ignore"):
        is_whole = np.isfinite(table.values.sum())
    if not is_whole:
        if (infinite := np.isinf(table.values)).any():
            raise InputError(
                f"infinite values in {_series(table, np.any(infinite, axis=(1, 2)))}. Correct "
                f"them, or leave them blank and choose what to do with {spell('missing')}."
            )
        if returns != "none" and missing != "error":
            table = without_empty_times(table)
        table = _without_gaps(table, missing, takes_gaps)
    if returns != "none":
        table = _returns(table, returns)
    elif price_hint and looks_like_prices(as_read):
        hint = (
            "These look like price levels, whose trends make unrelated series correlate. "
            f"If they are, give {spell('returns', 'log')}."
        )
        table = replace(table, notes=[*table.notes, hint])
    if constant != "keep":
        table = _without_constants(table, returns, constant)
    return replace(table, values=table.values[:, 0]) if is_flat else table


def without_empty_times(table: SeriesTable) -> SeriesTable:
    """Before returns are taken, or each holiday would also cost the return that spans it."""
    empty = np.isnan(np.fmax.reduce(table.values.reshape(-1, table.values.shape[-1]), axis=0))
    return table if empty.all() else _drop_times(table, empty, "no values")


def filled_inside(table: SeriesTable) -> SeriesTable:
    """A series keeps the gaps before its start and after its end."""
    values = np.array(table.values, order="C")
    places, missing = np.arange(values.shape[-1]), np.isnan(values).sum()
    for line in values.reshape(-1, len(places)):
        if (known := ~np.isnan(line)).any():
            line[~known] = np.interp(places[~known], places[known], line[known], np.nan, np.nan)
    filled = missing - np.isnan(values).sum()
    note = f"Filled {filled:,} missing values between the first and the last value of a series."
    return replace(table, values=values, notes=table.notes + [note] * bool(filled))


def _names(table: SeriesTable, rows: Indices) -> list[str]:
    """Series with no names go by their rows in the input."""
    if table.names:
        return [table.names[row] for row in rows]
    return [str(row) for row in (rows if table._rows is None else table._rows[rows])]


def _series(table: SeriesTable, chosen: Mask) -> str:
    names = _names(table, np.flatnonzero(chosen))
    return f"{len(names):,} series ({name_some(names)})"


def _drop_series(table: SeriesTable, dropped: Mask, reason: str) -> SeriesTable:
    if not dropped.any():
        return table
    kept = np.flatnonzero(~dropped)
    gone = [LeftOut(name, reason) for name in _names(table, np.flatnonzero(dropped))]
    return replace(
        table,
        values=table.values[kept],
        names=_names(table, kept),
        labels=None if table.labels is None else list(compress(table.labels, ~dropped)),
        left_out=table.left_out + gone,
        notes=[*table.notes, f"Left out {_series(table, dropped)}: {reason}."],
        _rows=kept if table._rows is None else table._rows[kept],
    )


def _drop_times(table: SeriesTable, dropped: Mask, reason: str) -> SeriesTable:
    if not dropped.any():
        return table
    times = table.times or [f"time point {at}" for at in range(len(dropped))]
    gone = list(compress(times, dropped))
    return replace(
        table,
        values=table.values.compress(~dropped, axis=-1),
        times=list(compress(times, ~dropped)),
        left_out=table.left_out + [LeftOut(time, f"a time point with {reason}") for time in gone],
        notes=[*table.notes, f"Left out {len(gone):,} of {len(times):,} time points: {reason}."],
    )


def _without_gaps(table: SeriesTable, choice: str, takes_gaps: bool) -> SeriesTable:
    gaps: Mask = np.isnan(table.values)
    if not gaps.any():
        return table
    if gaps.all():
        raise InputError("every value is missing.")
    if choice == "pairwise":
        return _drop_series(table, np.all(gaps, axis=(1, 2)), "no values")
    # Series and time points with no value at all go first, or they would take the rest with them.
    empty_series = np.any(np.all(gaps, axis=2), axis=1)
    if empty_series.all():
        raise InputError("every series has a channel with no values. Leave that channel out.")
    empty_times = np.all(gaps[~empty_series], axis=(0, 1))
    rest = np.any(gaps, axis=1)[~empty_series][:, ~empty_times]
    holed_series, holed_times = np.any(rest, axis=1), np.any(rest, axis=0)
    whole_series, whole_times = int((~holed_series).sum()), int((~holed_times).sum())
    outcomes = {
        "pairwise": "compares each two series where both have values, and invents none",
        "drop-series": f"keeps {whole_series:,} of {len(gaps):,} series",
        "drop-times": f"keeps {whole_times:,} of {gaps.shape[2]:,} time points",
        "interpolate": "fills gaps linearly, and repeats a series' first and last value",
        "stretch": "resamples each series to the length of the longest",
    }
    too_few = {
        "drop-series": whole_series < _FEWEST_SERIES,
        "drop-times": whole_times < _FEWEST_TIMES,
    }
    if choice == "error" or too_few.get(choice):
        problem = f"{spell('missing', choice)} {outcomes.pop(choice, '')}, which is too few"
        if choice == "error":
            problem = _describe_gaps(table, np.any(gaps, axis=1))
        if are_dated(table.times):
            # Stretching would compare values of different days.
            del outcomes["stretch"]
        other_way = ""
        if not takes_gaps:
            del outcomes["pairwise"]
            other_way = (
                f" To keep the gaps, give {spell('similarity', 'pearson')} with "
                f"{spell('missing', 'pairwise')}."
            )
        ways = "; ".join(
            f"{name} ({outcome})" for name, outcome in outcomes.items() if not too_few.get(name)
        )
        raise InputError(f"{problem}. Give {spell('missing')} with one of: {ways}.{other_way}")

    reason = "no values" if table.channels is None else "a channel with no values"
    table = _drop_series(table, empty_series, reason)
    if choice == "fill" and rest.any():
        is_ragged = _only_at_ends(rest) and not are_dated(table.times)
        choice = "stretch" if is_ragged else "interpolate"
        rule = "Undated series that only differ in length are stretched, and others interpolated."
        table = replace(table, notes=[*table.notes, rule])
    if choice in ("interpolate", "stretch", "fill"):
        at_start = np.logical_and.accumulate(empty_times)
        at_end = np.logical_and.accumulate(empty_times[::-1])[::-1]
        return _filled(_drop_times(table, at_start | at_end, "no values"), choice)
    table = _drop_times(table, empty_times, "no values")
    if choice == "drop-series":
        return _drop_series(table, holed_series, "missing values")
    return _drop_times(table, holed_times, "missing values")


def are_dated(times: list[str] | None) -> bool:
    return times is not None and all(_CALENDAR.search(time) for time in (times[0], times[-1]))


def _only_at_ends(gaps: Mask) -> bool:
    return not (gaps[:, :-1] & ~gaps[:, 1:]).any()


def _describe_gaps(table: SeriesTable, gaps: Mask) -> str:
    row, column = np.unravel_index(gaps.argmax(), gaps.shape)
    lengths = (~gaps).sum(axis=1)
    if _only_at_ends(gaps) and 0 < lengths.min() < lengths.max():
        return (
            f"the series have unequal lengths, from {lengths.min():,} to {lengths.max():,}: "
            f"values are missing at the end of {_series(table, lengths < lengths.max())}"
        )
    time = repr(table.times[column]) if table.times else f"time point {column}"
    return (
        f"values are missing in {_series(table, np.any(gaps, axis=1))}, "
        f"first in {_names(table, np.array([row]))[0]!r} at {time}"
    )


def _filled(table: SeriesTable, choice: str) -> SeriesTable:
    gaps: Mask = np.isnan(table.values)
    if not gaps.any():
        return table
    # The channels of a series share its span, so that they stay in step.
    absent, count = np.all(gaps, axis=1), gaps.shape[2]
    first, last = absent.argmin(axis=1), count - 1 - absent[:, ::-1].argmin(axis=1)
    spans = last - first + 1
    length = int(spans.max()) if choice == "stretch" else count
    values = table.values[..., :length].copy()
    for row, channel in np.argwhere(np.any(gaps, axis=2)):
        known = np.flatnonzero(~gaps[row, channel])
        start, stop = (first[row], last[row]) if choice == "stretch" else (0, length - 1)
        places = np.linspace(start, stop, length)
        values[row, channel] = np.interp(places, known, table.values[row, channel, known])
    changed, times = _series(table, np.any(gaps, axis=(1, 2))), table.times
    at_ends = int((count - spans).sum()) * gaps.shape[1]
    note = f"Filled {int(gaps.sum()):,} missing values in {changed}."
    if at_ends and choice == "stretch":
        note, times = f"Resampled {changed} to {length:,} values. Times no longer line up.", None
    elif at_ends:
        note += f" {at_ends:,} of them repeat the first or last value of their series."
    return replace(table, values=values, times=times, notes=[*table.notes, note])


def _returns(table: SeriesTable, kind: str) -> SeriesTable:
    prices = table.values
    if prices.shape[2] < 2:
        raise InputError(
            f"returns need at least two values in each series. Check {spell('layout')}."
        )
    unfit = prices <= 0
    if kind == "simple":
        # A last price of 0 is a simple return of -1.
        is_followed = np.zeros_like(unfit)
        is_followed[..., :-1] = ~np.isnan(prices[..., 1:])
        unfit &= is_followed | (prices < 0)
    if (culprits := np.any(unfit, axis=(1, 2))).any():
        raise InputError(
            f"{spell('returns')} needs prices above zero, unlike {_series(table, culprits)}. "
            f"If these are returns already, leave out {spell('returns')}. If 0 marks a missing "
            f"price, read the file with {spell('missing_codes', '0')}."
        )
    values = np.diff(np.log(prices)) if kind == "log" else prices[..., 1:] / prices[..., :-1] - 1
    note = f"Took {kind} returns: {values.shape[2]:,} for each series."
    is_known = ~np.isnan(prices)
    if (lost := (is_known.sum(axis=2) - 1).clip(0).sum() - (~np.isnan(values)).sum()) > 0:
        note += f" {lost:,} that would span a gap are missing."
    table = replace(
        table,
        values=values,
        times=None if table.times is None else table.times[1:],
        notes=[*table.notes, note],
    )
    isolated = np.all(np.isnan(values), axis=(1, 2))
    if isolated.all():
        raise InputError(
            "no series has values at two time points in a row, so there are no returns. "
            f"Give {spell('missing', 'drop-times')} or {spell('missing', 'interpolate')}."
        )
    return _drop_series(table, isolated, "no two values in a row, so no returns")


def looks_like_prices(table: SeriesTable) -> bool:
    """Whether most of a sample are positive, and their logarithms wander as random walks do.

    A walk's variance grows in step with the lag. That of readings which return to a level or
    follow a cycle grows more slowly, and that of a smooth curve faster.
    """
    sample = table.values[:: len(table.values) // 100 + 1, ..., -2000:]
    verdicts = []
    for row in sample if sample.ndim == 2 else sample[:, 0]:
        prices = row[np.isfinite(row)].astype(np.float64)
        if len(prices) >= _FEWEST_PRICES:
            verdicts.append(prices.min() > 0 and _is_walk(np.log(prices)))
    return int(sum(verdicts)) > 0.6 * len(verdicts)


def _is_walk(levels: NDArray[np.float64]) -> bool:
    step = np.diff(levels).var()
    if not 0 < step < 0.15**2:
        return False
    for lag in (2, 7, 24):
        if 4 * lag <= len(levels):
            growth = (levels[lag:] - levels[:-lag]).var() / (lag * step)
            # Two and a half standard errors of the ratio, and more below, where markets rebound.
            slack = np.exp(0.05 + 2.5 * np.sqrt(4 * (lag - 1.25) / (3 * len(levels))))
            if not min(1 / slack, 0.8 ** np.log2(lag)) < growth < slack:
                return False
    return True


def _without_constants(table: SeriesTable, returns: str, choice: str) -> SeriesTable:
    values = table.values
    if values.shape[2] < 2:
        raise InputError(
            f"each series has one value, which is too few to compare. Check {spell('layout')}."
        )
    # Two values that differ clear most series. fmin and fmax pass over gaps.
    constant = ~np.any(abs(values[..., 0] - values[..., values.shape[2] // 2]) > 0, axis=1)
    rest = values if constant.mean() > 0.25 else values[constant]
    varies = np.any(np.fmin.reduce(rest, axis=2) < np.fmax.reduce(rest, axis=2), axis=1)
    constant[slice(None) if rest is values else constant.copy()] = ~varies
    what = "values" if returns == "none" else "returns"
    if constant.all():
        raise InputError(f"the {what} of every series are constant, so none can be compared.")
    if constant.any() and choice == "error":
        raise InputError(
            f"the {what} of {_series(table, constant)} are constant, so they have no correlation. "
            f"Give {spell('constant', 'drop')} to leave them out."
        )
    return _drop_series(table, constant, f"constant {what}")
