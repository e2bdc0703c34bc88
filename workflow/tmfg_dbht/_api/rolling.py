"""Rolling windows for Python users."""

from __future__ import annotations

import warnings
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from tmfg_dbht._analysis.pairing import agreement
from tmfg_dbht._analysis.request import REQUEST_OPTIONS, Request
from tmfg_dbht._analysis.rolling.fitting import fit_windows
from tmfg_dbht._analysis.rolling.history import History
from tmfg_dbht._analysis.rolling.metacorrelation import metacorrelation
from tmfg_dbht._analysis.rolling.preparing import decide_for_windows
from tmfg_dbht._analysis.rolling.schedule import RollingTask, Schedule
from tmfg_dbht._api.inputs import (
    as_rows,
    as_texts,
    has_kept_gaps,
    require_oldest_first,
    series_names,
    time_names,
)
from tmfg_dbht._api.parameters import (
    SETTING_DEFAULTS,
    chosen_of,
    is_whole,
    parameters_of,
    settings_of,
)
from tmfg_dbht._base.arrays import Floats, as_series
from tmfg_dbht._base.errors import InputError, name_some, public
from tmfg_dbht._base.files import StrPath
from tmfg_dbht._core.hierarchy.cuts import ClusterCount
from tmfg_dbht._core.options import options_of
from tmfg_dbht._core.recipes import Decision, treated
from tmfg_dbht._core.series.table import WARNING, SeriesTable, numbered
from tmfg_dbht._core.settings import RECIPES, Settings
from tmfg_dbht._core.similarity.measures import SIMILARITIES

_SCORING = tuple(options_of("rolling", REQUEST_OPTIONS))
# In a window, -1 means that a series is absent. So these parameters must keep their defaults.
_NOT_FOR_WINDOWS = ("min_cluster_size", "unassigned")


@public
class RollingClusters:
    """The clusters of each window, as `rolling` returns them. Windows are numbered from 0.

    Attributes
    ----------
    labels : ndarray of shape (windows, n)
        The cluster of each series in each window, or -1 where the series is not in the window.
        The numbers are matched from window to window.
    names : ndarray of shape (n,)
        The names of the series, or else their row numbers.
    edge_survival : ndarray of shape (windows,)
        The share of each window's edges that the window before also had. The first is NaN.
    persistence : ndarray of shape (windows,)
        The adjusted Rand index between each window and the one before. The first is NaN.
    windows : DataFrame
        A row for each window: its first and last time point, its counts, and those two measures.
    moves : DataFrame
        A row for each change of cluster: who moved, when, from and to where, and for how long.
    together : DataFrame of shape (n, n)
        For each pair, of the windows that have both series, the share that has them in one cluster.
    stability, bootstrap : ndarray of shape (windows, n) or None
        The score of each series in each window, where those settings were given.

    Examples
    --------
    >>> import numpy as np, tmfg_dbht as td
    >>> run = td.rolling(np.random.default_rng(0).normal(size=(10, 50)), 30, 10, n_clusters=2)
    >>> run.windows[["start", "end"]].to_numpy().tolist()
    [[0, 29], [10, 39], [20, 49]]
    """

    def __init__(self, history: History, names: pd.Index[Any], times: pd.Index[Any]) -> None:
        """Private."""
        self._history, self._names, self._times = history, names, times
        self.labels = history.labels
        self.names = names.to_numpy(copy=True)
        self.stability = history.scores("stability")
        self.bootstrap = history.scores("bootstrap")

    def __repr__(self) -> str:
        return f"RollingClusters(windows={len(self.labels)}, series={len(self.names)})"

    @property
    def edge_survival(self) -> Floats:
        """The share of each window's edges that the window before also had."""
        return self._history.edge_survival.copy()

    @property
    def persistence(self) -> Floats:
        """The adjusted Rand index between each window and the one before."""
        return self._history.persistence.copy()

    @cached_property
    def _ends(self) -> pd.Index[Any]:
        return self._times.take(self._history.bounds[:, 1]).rename("end")

    @cached_property
    def windows(self) -> pd.DataFrame:
        """A row for each window."""
        bounds = {"start": self._times.take(self._history.bounds[:, 0]), "end": self._ends}
        return pd.DataFrame(bounds | self._history.by_window).rename_axis("window")

    @cached_property
    def moves(self) -> pd.DataFrame:
        """A row for each change of cluster."""
        window, series, source, target, before, after = self._history.moves
        who = {"window": window, "end": self._ends.take(window), "id": self.names[series]}
        return pd.DataFrame(who | {"from": source, "to": target, "before": before, "after": after})

    @cached_property
    def together(self) -> pd.DataFrame:
        """Each pair's share of windows in one cluster."""
        return pd.DataFrame(self._history.together, self._names, self._names, copy=True)

    def to_frame(self) -> pd.DataFrame:
        """Give the labels with their names.

        Returns
        -------
        DataFrame of shape (windows, n)
            Its index is the last time point of each window, and its columns are the series.

        Examples
        --------
        >>> import numpy as np, tmfg_dbht as td
        >>> run = td.rolling(np.random.default_rng(0).normal(size=(10, 50)), 30, 10)
        >>> run.to_frame().index.tolist()
        [29, 39, 49]
        """
        return pd.DataFrame(self.labels, self._ends, self._names, copy=True)

    def edges(self, window: int) -> pd.DataFrame:
        """Give the graph of one window.

        Parameters
        ----------
        window : int
            Its number. -1 is the last.

        Returns
        -------
        DataFrame
            The `source`, `target` and `weight` of each edge.

        Examples
        --------
        >>> import numpy as np, tmfg_dbht as td
        >>> run = td.rolling(np.random.default_rng(0).normal(size=(10, 50)), 30, 10)
        >>> run.edges(-1).shape
        (24, 3)
        """
        fit = self._history.fits[self._number(window)]
        source, target = self.names[fit.edges.T]
        return pd.DataFrame({"source": source, "target": target, "weight": fit.weights})

    def compare(self, first: int, second: int) -> dict[str, float]:
        """Compare two periods.

        Parameters
        ----------
        first, second : int
            The numbers of two windows. -1 is the last.

        Returns
        -------
        dict
            `series` counts those in both windows. Over them, `ari` compares the clusters, and
            `metacorrelation` is the correlation of the two similarity matrices. `shared_edges` is
            the share of the second's edges that the first has too, and `lasting_edges` the share
            that every window from the first to the second has.

        Examples
        --------
        >>> import numpy as np, tmfg_dbht as td
        >>> run = td.rolling(np.random.default_rng(0).normal(size=(10, 50)), 30, 10)
        >>> run.compare(2, -1)["ari"]
        1.0
        """
        history, a, b = self._history, self._number(first), self._number(second)
        return {
            "series": int((self.labels[[a, b]] >= 0).all(axis=0).sum()),
            "ari": agreement(self.labels[a], self.labels[b]),
            "metacorrelation": metacorrelation(history, a, b),
            "shared_edges": history.lasting_edges([a, b]),
            "lasting_edges": history.lasting_edges([*range(a, b, 1 if a < b else -1), b]),
        }

    def save(self, directory: StrPath) -> list[Path]:
        """Write the tables and the page that `tmfg-dbht rolling --out` writes.

        Parameters
        ----------
        directory : str or path
            It is made if need be.

        Returns
        -------
        list of pathlib.Path
            The files that were written.

        Examples
        --------
        >>> import numpy as np, tmfg_dbht as td
        >>> run = td.rolling(np.random.default_rng(0).normal(size=(10, 50)), 30, 10)
        >>> run.save("history")[-1].name
        'rolling.html'
        """
        from tmfg_dbht._io.write.rolling import write_history

        return write_history(directory, self._history)

    def _number(self, window: int) -> int:
        count = len(self.labels)
        if not (is_whole(window) and -count <= window < count):
            raise InputError(f"There is no window {window!r}. Give 0 to {count - 1:,}, or -1.")
        return int(window) % count


def _require_known(settings: dict[str, Any]) -> None:
    known = (*SETTING_DEFAULTS, *_SCORING)
    if unknown := [name for name in settings if name not in (*known, *_NOT_FOR_WINDOWS, "preset")]:
        raise TypeError(
            f"rolling() has no setting {name_some(unknown)}. It takes: {', '.join(known)}."
        )
    for name in settings.keys() & _NOT_FOR_WINDOWS:
        if settings[name] != getattr(Request, name):
            raise InputError(f"Every series of a window gets a cluster, so leave out {name}.")


def _table_of(X: Any, index: pd.Index[Any] | None) -> tuple[SeriesTable, pd.Index[Any]]:
    """The series, and their time points in the type that the user gave."""
    rows = as_rows(X)
    if isinstance(rows, pd.DataFrame) and not all(isinstance(t, np.dtype) for t in rows.dtypes):
        # pandas' own types mark a gap with NA, which NumPy cannot read.
        rows = rows.astype(object).where(rows.notna(), np.nan)
    # A copy, because `compare` reads the values later.
    values: NDArray[Any] = as_series(rows).copy()
    if isinstance(X, SeriesTable):
        table = replace(X, values=values)
    else:
        table = SeriesTable(values, as_texts(index) or numbered(len(values)), time_names(X))
    if isinstance(X, pd.DataFrame):
        return table, X.columns.to_flat_index()
    return table, pd.Index(table.times or range(values.shape[-1]))


def _prepared(
    table: SeriesTable, times: pd.Index[Any], decision: Decision
) -> tuple[SeriesTable, pd.Index[Any]]:
    """A series that is left out keeps its row, with no values, so the labels follow the input."""
    named = replace(table, times=table.times or numbered(len(times)))
    clean = treated(named, decision, price_hint=False)
    for note in clean.notes[len(table.notes) :]:
        if note.startswith(WARNING):
            warnings.warn(note.removeprefix(WARNING), stacklevel=3)
    values = np.full((len(table.names), *clean.values.shape[1:]), np.nan, clean.values.dtype)
    values[slice(None) if clean._rows is None else clean._rows] = clean.values
    places = {time: place for place, time in enumerate(named.times or ())}
    kept = times.take([places[time] for time in clean.times or ()])
    whole = replace(named, values=values, times=clean.times, notes=clean.notes, origin=clean.origin)
    return whole, kept


@public
def rolling(
    X: ArrayLike | SeriesTable,
    window: int,
    step: int = 1,
    n_clusters: ClusterCount = None,
    *,
    expanding: bool = False,
    to_latest: bool = False,
    smooth: float | None = None,
    method: str | None = None,
    **settings: Any,
) -> RollingClusters:
    """Cluster the rows of X in each window of time, and follow the clusters.

    Window i is `X[:, i * step : i * step + window]`, and its clusters are those that `DBHT` finds
    in it. It has the series that vary in it and have all of its values, so series may start late
    and end early. With `missing="pairwise"`, they need only `min_overlap` of its values. That
    is the default for a table from `read` that has gaps, if the similarity allows it.

    Parameters
    ----------
    X : array-like of shape (n, length) or (n, channels, length)
        The series, oldest value first and with NaN where there is none, or a table from `read`.
    window : int
        The time points in a window.
    step : int, default=1
        The time points from one window to the next.
    n_clusters : int, "auto" or None, default=None
        As for `DBHT`. "auto" and None may give each window another number.
    expanding : bool, default=False
        Whether every window starts at the first time point, and so is `step` longer than the last.
    to_latest : bool, default=False
        Whether to add a window that ends at the last time point, if the steps fall short of it.
    smooth : float, optional
        A half-life, in windows. Series then share a cluster if they mostly have in the windows so
        far, of which the recent ones count most. The number of clusters is steadied too.
    method : str, optional
        A named method, as in `DBHT.from_method`.
    **settings
        Any other parameter of `DBHT`, such as `similarity`, `linkage`, `half_life` or `n_jobs`.

    Returns
    -------
    RollingClusters
        The labels of each window, and what changes between them.

    Examples
    --------
    >>> import numpy as np, tmfg_dbht as td
    >>> random = np.random.default_rng(0)
    >>> X = np.repeat(random.normal(size=(2, 90)), 5, axis=0) + random.normal(size=(10, 90)) / 3
    >>> X[0, :30] = np.nan
    >>> td.rolling(X, window=60, step=30, n_clusters=2).labels.tolist()
    [[-1, 0, 0, 0, 0, 1, 1, 1, 1, 1], [0, 0, 0, 0, 0, 1, 1, 1, 1, 1]]
    """
    _require_known(settings)
    if method is not None:
        settings = parameters_of(method, settings)
    elif preset := settings.get("preset"):
        method = preset[0]
    measure = SIMILARITIES.get(str(settings.get("similarity", Settings.similarity)))
    keeps_gaps = has_kept_gaps(X) and bool(measure and measure.takes_gaps)
    parameters = SETTING_DEFAULTS | settings
    if keeps_gaps and method not in RECIPES:
        parameters["missing"] = settings.get("missing", "pairwise")
    schedule = Schedule(window, step, expanding, to_latest)
    require_oldest_first(X)
    table, times = _table_of(X, index := series_names(X))
    decision = decide_for_windows(table, settings_of(parameters), method, chosen_of(parameters))
    scoring = {name: settings.get(name) for name in _SCORING}
    task = RollingTask(schedule, decision.settings, n_clusters, smooth=smooth, **scoring)
    missing, returns, _ = decision.treatment
    if method in RECIPES or returns != "none" or missing not in ("error", "pairwise"):
        table, times = _prepared(table, times, decision)
    task = task.over(len(table.names), len(times))
    indices = range(task.schedule.count(len(times)))
    fits = list(fit_windows(table.values, table.names, task, indices))
    title = Path(table.origin.get("file") or History.title).name
    history = History(table, task, fits, title, table.origin | {"preset": decision.method})
    for line in history.cautions:
        warnings.warn(line, stacklevel=2)
    return RollingClusters(history, pd.RangeIndex(history.n) if index is None else index, times)
