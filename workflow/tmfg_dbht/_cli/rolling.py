"""`tmfg-dbht rolling`: the clusters of each window of one file."""

import argparse
import sys
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from tmfg_dbht._analysis.rolling.fitting import WindowFit, fit_windows
from tmfg_dbht._analysis.rolling.history import History
from tmfg_dbht._analysis.rolling.preparing import decide_for_windows
from tmfg_dbht._analysis.rolling.schedule import RollingTask, Schedule
from tmfg_dbht._base.kernels import show_progress
from tmfg_dbht._base.resources import resolve_threads
from tmfg_dbht._cli.common import (
    add_method,
    add_request,
    add_threads,
    cluster_count,
    note,
    settings_from,
    typed_flags,
)
from tmfg_dbht._cli.outputs import print_table, require_room_for
from tmfg_dbht._cli.preparing import read_prepared
from tmfg_dbht._cli.reading_flags import add_reading_flags, read_options
from tmfg_dbht._cli.short_help import add_short_help
from tmfg_dbht._io.write.rolling import HISTORY_FILES, write_history
from tmfg_dbht._io.write.rolling.tables import labels_by_window

_EXAMPLES = """\
A window has the series that vary in it and have all of its values, so series may start late
and end early. With --missing pairwise, they need only --min-overlap of its values.

examples:
  tmfg-dbht rolling prices.csv --method stocks --window 60 --smooth 5 -k 4 --out history
  tmfg-dbht rolling prices.csv --returns log --window 60 --expanding --half-life 20 > labels.csv"""
_EVERYDAY = (
    *("--window", "--step", "--expanding", "--to-latest", "--smooth", "-k", "--out", "--method"),
    *("--threads", "--returns", "--missing", "--labels", "--since", "--until", "--resample"),
)

# Here the reader's default for each is no error.
_OWN_HELP = {
    "missing": "what to do about gaps (default: a series sits out the windows that have its gaps)",
    "constant": argparse.SUPPRESS,
}
_SECONDS_BETWEEN_LINES = 5.0


def add_rolling(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Cluster the series of one file in each window of time, and print a CSV with a row for\n"
        "each window and a column for each series."
    )
    parser.usage = "%(prog)s FILE --window N [--step N] [--smooth N] [-k K] [--out DIR] [options]"
    parser.epilog = _EXAMPLES
    parser.add_argument("file", type=Path, metavar="FILE", help="any file that cluster reads")
    parser.add_argument(
        "--window", type=int, required=True, metavar="N", help="the time points in a window"
    )
    parser.add_argument(
        "--step", type=int, default=1, metavar="N", help="from one window to the next (default: 1)"
    )
    parser.add_argument(
        "--expanding", action="store_true", help="start every window at the first time point"
    )
    parser.add_argument(
        "--to-latest",
        action="store_true",
        help="add a window that ends at the last time point, if the steps fall short of it",
    )
    parser.add_argument(
        "--smooth",
        type=float,
        metavar="N",
        help="calm the clusters with the earlier windows, whose weight halves every N windows",
    )
    parser.add_argument(
        "-k", type=cluster_count, help="the number of clusters, or auto (default: as for cluster)"
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="write labels.csv, the measures of change and an HTML page here, instead of printing",
    )
    add_request(parser, "rolling")
    add_threads(parser)
    add_method(parser)
    add_reading_flags(parser)
    for action in parser._actions:
        action.help = _OWN_HELP.get(action.dest, action.help)
    add_short_help(parser, _EVERYDAY)
    parser.set_defaults(handler=_run)


def with_progress(fits: Iterable[WindowFit], count: int) -> Iterator[WindowFit]:
    seconds = _SECONDS_BETWEEN_LINES * (1 if sys.stderr.isatty() else 4)
    shown = time.monotonic()
    for done, fit in enumerate(fits, 1):
        yield fit
        if (now := time.monotonic()) - shown > seconds:
            note(f"Clustered {done:,} of {count:,} windows")
            shown = now


def _run(arguments: argparse.Namespace) -> None:
    task = RollingTask(
        Schedule(arguments.window, arguments.step, arguments.expanding, arguments.to_latest),
        settings_from(arguments, threads=resolve_threads(arguments.threads)),
        arguments.k,
        arguments.stability,
        arguments.bootstrap,
        arguments.block_length,
        arguments.smooth,
    )
    if (out := arguments.out) is not None:
        require_room_for(out, HISTORY_FILES, [arguments.file, arguments.labels])
    options, method, chosen = read_options(arguments), arguments.preset, typed_flags(arguments)
    with show_progress():
        table, decision = read_prepared(
            arguments.file, options, task.settings, method, chosen, decide_for_windows
        )
    for line in table.notes:
        note(line)
    task = replace(task, settings=decision.settings).over(len(table.names), table.values.shape[-1])
    count = task.schedule.count(table.values.shape[-1])
    fits = with_progress(fit_windows(table.values, table.names, task, range(count)), count)
    origin = {"preset": decision.method, **table.origin}
    history = History(table, task, list(fits), arguments.file.name, origin)
    for line in history.summary:
        note(line)
    if out is None:
        print_table(labels_by_window(history))
        return
    write_history(out, history)
    note(f"Wrote {len(HISTORY_FILES)} files to {out}. Open {out / 'rolling.html'} to look.")
