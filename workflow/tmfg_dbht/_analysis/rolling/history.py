"""The fits of all windows, and the measures of change that follow from them."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tmfg_dbht._analysis.bootstrap import edge_keys
from tmfg_dbht._analysis.pairing import agreement
from tmfg_dbht._analysis.rolling.fitting import WindowFit, first_refusal, used_times
from tmfg_dbht._analysis.rolling.matching import matched_labels
from tmfg_dbht._analysis.rolling.schedule import RollingTask
from tmfg_dbht._analysis.rolling.smoothing import smoothed
from tmfg_dbht._base.arrays import FEWEST_SERIES, Floats, Indices, name_rows, read_only
from tmfg_dbht._base.errors import InputError
from tmfg_dbht._base.resources import new_matrix
from tmfg_dbht._base.spelling import spell
from tmfg_dbht._core.series.table import LeftOut, SeriesTable
from tmfg_dbht._core.settings import describe_changes
from tmfg_dbht._core.similarity.measures import by_channel, measure_of

Columns = dict[str, NDArray[Any]]
# The table of all pairs is written for up to this many series.
MOST_PAIRED = 5_000
# Smoothing is suggested below this ARI, if a window is at least this many steps long.
_RESTLESS, _OVERLAPPING = 0.9, 12
# With no more than this share of its values missing, a series has gaps, and is not just short.
_FEW_GAPS = 0.1


class Moves(NamedTuple):
    """Each time that a series is in another cluster than in the window before."""

    window: Indices
    series: Indices
    source: Indices
    target: Indices
    # The windows in a row that it had spent in the old cluster, and then spent in the new one.
    before: Indices
    after: Indices


def _mean(values: NDArray[Any]) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean(dtype=np.float64)) if known.size else np.nan


@dataclass(frozen=True, eq=False)
class History:
    table: SeriesTable
    task: RollingTask
    fits: Sequence[WindowFit]
    title: str = "Clusters over time"
    # What else the outputs record of how they were made, such as the file and how it was read.
    origin: Mapping[str, object] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if any(len(fit.rows) for fit in self.fits):
            return
        if refusal := first_refusal(self.table.values, self.table.names, self.task):
            raise InputError(f"No window can be clustered. {refusal}")
        k, needed = self.task.k, f"{FEWEST_SERIES} series"
        if k is not None and k != "auto" and k > FEWEST_SERIES:
            needed = f"{k:,} series, one for each cluster,"
        raise InputError(
            f"No window has {needed} that vary and have enough values in it. Add series, shorten "
            f"the window, or ask for fewer clusters.{self._way_with_gaps}"
        )

    @property
    def n(self) -> int:
        return len(self.table.names)

    @cached_property
    def labels(self) -> Indices:
        fits, smooth = self.fits, self.task.smooth
        fits = list(smoothed(fits, self.n, smooth)) if smooth else fits
        return read_only(matched_labels(fits, self.n, self.task.schedule))

    @cached_property
    def bounds(self) -> Indices:
        """The first and the last time point of each window."""
        at = self.task.schedule
        return np.array([(at.start(index), at.stop(index) - 1) for index in range(len(self.fits))])

    @cached_property
    def times(self) -> NDArray[np.object_]:
        """The name of each time point, or else its position."""
        positions = range(self.table.values.shape[-1])
        return np.array(self.table.times or [str(at) for at in positions], dtype=object)

    def lasting_edges(self, indices: Sequence[int]) -> float:
        """The share of the last window's edges that each of the others has too."""
        keys = [edge_keys(self.fits[index].edges, self.n) for index in indices]
        if not (len(keys[0]) and len(keys[-1])):
            return np.nan
        lasting = keys[-1]
        for others in keys[:-1]:
            lasting = np.intersect1d(lasting, others, assume_unique=True)
        return len(lasting) / len(keys[-1])

    @cached_property
    def edge_survival(self) -> Floats:
        return np.array([np.nan, *map(self.lasting_edges, pairwise(range(len(self.fits))))])

    @cached_property
    def persistence(self) -> Floats:
        return np.array([np.nan, *map(agreement, self.labels, self.labels[1:])])

    @cached_property
    def moves(self) -> Moves:
        count, paths = len(self.fits), self.labels.T
        begins = np.ones(paths.shape, bool)
        begins[:, 1:] = paths[:, 1:] != paths[:, :-1]
        series, window = np.nonzero(begins)
        stayed = np.diff(series * count + window, append=paths.size)
        source, target = paths[series, window - 1], paths[series, window]
        moved = np.flatnonzero((window > 0) & (source >= 0) & (target >= 0))
        moved = moved[np.argsort(window[moved], kind="stable")]
        parts = window, series, source, target, np.roll(stayed, 1), stayed
        return Moves(*(part[moved] for part in parts))

    @cached_property
    def together(self) -> Floats:
        """For each pair: of the windows that have both, the share with both in one cluster."""
        way_out = "Compare the labels of the series that matter instead."
        shares = new_matrix(self.n, np.float64, "co-clustering", way_out)
        paths = np.ascontiguousarray(self.labels.T, np.min_scalar_type(-self.labels.max() - 1))
        present = np.packbits(paths >= 0, axis=1)
        with np.errstate(invalid="ignore"):
            for row in range(self.n):
                both = present[row] & present[row:]
                same = np.packbits(paths[row] == paths[row:], axis=1) & both
                share = np.bitwise_count(same).sum(axis=1) / np.bitwise_count(both).sum(axis=1)
                shares[row, row:] = shares[row:, row] = share
        return shares

    def scores(self, kind: str) -> Floats | None:
        """The "stability" or "bootstrap" of each series in each window, if it was asked for."""
        if getattr(self.task, kind) is None:
            return None
        scores = np.full(self.labels.shape, np.nan)
        for line, fit in zip(scores, self.fits, strict=True):
            line[fit.rows] = getattr(fit, kind)
        return scores

    @cached_property
    def by_window(self) -> Columns:
        present = self.labels >= 0
        changes = np.diff(present.astype(np.int8), axis=0, prepend=present[:1])
        columns: Columns = {
            "series": present.sum(axis=1),
            "entered": (changes > 0).sum(axis=1),
            "left": (changes < 0).sum(axis=1),
            "clusters": np.array(
                [np.count_nonzero(np.bincount(own + 1)[1:]) for own in self.labels]
            ),
            "moved": np.bincount(self.moves.window, minlength=len(self.fits)),
            "persistence": self.persistence,
            "edge_survival": self.edge_survival,
            "mean_weight": np.array([_mean(fit.weights) for fit in self.fits]),
        }
        for kind in ("stability", "bootstrap"):
            if (scores := self.scores(kind)) is not None:
                columns[kind] = np.array([_mean(line) for line in scores])
        return columns

    @cached_property
    def by_edge(self) -> Columns:
        """Each pair that was ever an edge, the most frequent first."""
        keys = np.concatenate([edge_keys(fit.edges, self.n) for fit in self.fits])
        pairs, pair_of, counts = np.unique(keys, return_inverse=True, return_counts=True)
        weights = np.bincount(pair_of, np.concatenate([fit.weights for fit in self.fits])) / counts
        order = np.argsort(-counts, kind="stable")
        source, target = np.divmod(pairs[order], self.n)
        return {
            "source": source,
            "target": target,
            "windows": counts[order],
            "mean_weight": weights[order],
        }

    @cached_property
    def _never_clustered(self) -> Indices:
        return np.flatnonzero((self.labels < 0).all(axis=0))

    @cached_property
    def _gaps(self) -> dict[int, str]:
        """Of each series that only its gaps keep out of every window: those gaps, in words."""
        found: dict[int, str] = {}
        if self.task.settings.pairwise or not len(self._never_clustered):
            return found
        used, (starts, lasts) = used_times(self.table.values, self.task.settings), self.bounds.T
        for row in self._never_clustered.tolist():
            gaps = np.isnan(by_channel(self.table.values)[row]).any(axis=0) & used
            known, before = np.flatnonzero(used & ~gaps), np.concatenate([[0], np.cumsum(gaps)])
            if not len(known) or (before[starts] == before[lasts + 1]).any():
                continue
            if gaps.mean() <= _FEW_GAPS or ((starts >= known[0]) & (lasts <= known[-1])).any():
                begins = np.flatnonzero(np.diff(gaps.astype(int), prepend=0) > 0)
                count = "a single gap," if len(begins) == 1 else f"{len(begins):,} gaps, the first"
                found[row] = f"{count} at {self.times[begins[0]]}"
        return found

    @property
    def _way_with_gaps(self) -> str:
        if self.task.settings.pairwise:
            return ""
        if measure_of(self.task.settings).takes_gaps:
            return f" To allow gaps, give {spell('missing', 'pairwise')}."
        return f" To fill gaps, give {spell('missing', 'interpolate')}."

    @property
    def cautions(self) -> list[str]:
        """What the labels lack, beyond the series that have yet to start or have ended."""
        lines, names, way_out = [], self.table.names, self._way_with_gaps
        if empty := [index for index, fit in enumerate(self.fits) if not len(fit.rows)]:
            lines.append(
                f"{len(empty):,} of {len(self.fits):,} windows, from window {empty[0]:,} on, have "
                f"too few series to cluster, and so no labels.{way_out}"
            )
        if holed := list(self._gaps):
            lines.append(
                f"No window has {name_rows(holed, names)}, because a series sits out each window "
                f"that holds one of its gaps. {names[holed[0]]!r} has {self._gaps[holed[0]]}."
                f"{way_out}"
            )
        if len(never := np.setdiff1d(self._never_clustered, holed)):
            gappy = bool(np.isnan(self.table.values[never]).any())
            lines.append(
                f"No window has {name_rows(never, names)}: {self._reason}.{way_out * gappy}"
            )
        return lines

    @property
    def _reason(self) -> str:
        """Why a series may be in no window."""
        copy = ", a copy of another series" * (self.task.settings.duplicates == "drop")
        market = " beyond the market's" * self.task.settings.remove_market
        return f"too few values{copy} or no variation{market} in every window"

    @property
    def summary(self) -> list[str]:
        at, columns, count = self.task.schedule, self.by_window, len(self.fits)
        fitted = columns["series"] > 0

        def spread(name: str) -> str:
            low, high = columns[name][fitted].min(), columns[name][fitted].max()
            return f"{low:,}" if low == high else f"{low:,} to {high:,}"

        lines = [
            f"{count:,} window{'s' * (count > 1)} of {at.window:,}{' or more' * at.expanding} time "
            f"points, {at.step:,} apart, with {spread('series')} series in {spread('clusters')} "
            "clusters."
        ]
        if not np.isnan(persistence := _mean(self.persistence)):
            lines.append(
                f"From one window to the next, {_mean(self.edge_survival):.0%} of the edges "
                f"survive on average, and the clusters agree with an ARI of {persistence:z.2f}."
            )
            restless = persistence < _RESTLESS and not self.task.smooth
            if restless and at.step * _OVERLAPPING <= at.window:
                half_life = at.window // (_OVERLAPPING * at.step)
                lines.append(f"For calmer clusters, try {spell('smooth', half_life)}.")
        if changes := int(columns["entered"].sum() + columns["left"].sum()):
            times = "once" if changes == 1 else f"{changes:,} times"
            lines.append(
                f"Series enter or leave {times}. A window has the series that vary in it "
                f"and have {'enough' if self.task.settings.pairwise else 'all'} of its values."
            )
        if unused := len(self.times) - at.stop(count - 1):
            last = "time point is" if unused == 1 else f"{unused:,} time points are"
            lines.append(
                f"The last {last} less than a step, and in no window. To end a window at the "
                f"latest one, give {spell('to_latest', True)}."
            )
        if self.n > MOST_PAIRED:
            lines.append(f"together.csv is left empty for more than {MOST_PAIRED:,} series.")
        method = self.origin.get("preset")
        changed = describe_changes(str(method) if method else None, self.task.settings)
        return changed + lines + self.cautions

    @property
    def notes(self) -> list[str]:
        return self.table.notes + self.summary

    @property
    def left_out(self) -> list[LeftOut]:
        unused = (
            (row, f"no window without a gap: {gaps}" if (gaps := self._gaps.get(row)) else None)
            for row in self._never_clustered.tolist()
        )
        names = self.table.names
        return self.table.left_out + [
            LeftOut(names[row], why or self._reason) for row, why in unused
        ]

    @property
    def record(self) -> dict[str, object]:
        task = asdict(self.task)
        del task["schedule"]["end"]
        return {**task.pop("schedule"), **task.pop("settings"), **task, **self.origin}
