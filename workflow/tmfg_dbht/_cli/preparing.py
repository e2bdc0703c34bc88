"""From a file to the series that a method clusters."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from tmfg_dbht._base.errors import InputError
from tmfg_dbht._base.spelling import spell
from tmfg_dbht._core.recipes import Decision, decide, holds_people, takes_returns_of_means, treated
from tmfg_dbht._core.series.table import SeriesTable, with_warnings
from tmfg_dbht._core.settings import Settings
from tmfg_dbht._core.similarity.measures import measure_of
from tmfg_dbht._io.read import ReadOptions, read_matrix, read_series

_Decider = Callable[[SeriesTable, Settings, str | None, Mapping[str, Any]], Decision]


def _by_question(path: Path | list[Path], options: ReadOptions) -> SeriesTable | None:
    """The columns as series, if the file can be read so."""
    try:
        table = read_series(path, replace(options, layout="columns"), clean=False)
    except InputError:
        return None
    said = (
        f"The columns count as the questions. To cluster the rows, give {spell('layout', 'rows')}."
    )
    return None if holds_people(table) else replace(table, notes=[*table.notes, said])


def read_prepared(
    path: Path | list[Path],
    options: ReadOptions,
    settings: Settings,
    method: str | None,
    chosen: Mapping[str, Any],
    decider: _Decider = decide,
) -> tuple[SeriesTable, Decision]:
    """`chosen` is what the user set, which no method overrides."""
    if measure_of(settings).is_matrix:
        table = read_matrix(path, options, measure_of(settings).diagonal)
        return table, decider(table, settings, method, chosen)
    table = read_series(path, options, clean=False)
    decision = decider(table, settings, method, chosen)
    # A pipe cannot be read again. A warning then says what to give.
    again = not any(one.is_fifo() for one in (path if isinstance(path, list) else [path]))
    if again and decision.method == "items" and holds_people(table) and options.layout == "auto":
        table = _by_question(path, options) or table
        decision = decider(table, settings, method, chosen)
    if again and takes_returns_of_means(table, decision.treatment):
        table = read_series(path, replace(options, returns=decision.treatment.returns), clean=False)
    try:
        return treated(table, decision), decision
    except InputError as error:
        message = with_warnings(f"{table.origin['file']}: {error}", table)
        raise type(error)("\n".join([message, *decision.notes])) from None
