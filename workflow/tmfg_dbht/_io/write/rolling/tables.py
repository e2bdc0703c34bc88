"""The CSV files of rolling windows. A value that does not exist is an empty cell."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tmfg_dbht._analysis.rolling.history import MOST_PAIRED, History
from tmfg_dbht._io.write.text import Chunk, csv_column, csv_table

_DIGITS = 4


def _rounded(column: NDArray[Any]) -> NDArray[Any]:
    if column.dtype.kind != "f":
        return column
    return np.where(np.isnan(column), "", column.round(_DIGITS).astype(str))


def _grid(
    corner: str, down: NDArray[Any], across: NDArray[Any], cells: Iterator[NDArray[Any]]
) -> Iterator[Chunk]:
    yield ",".join([corner, *across]) + "\n"
    for name, line in zip(down, cells, strict=True):
        yield ",".join([name, *line.tolist()]) + "\n"


def _ends(history: History) -> NDArray[np.object_]:
    return csv_column(history.times[history.bounds[:, 1]])


def labels_by_window(history: History) -> Iterator[Chunk]:
    texts = np.array([*map(str, range(history.labels.max() + 1)), ""], dtype=object)
    cells = (texts[line] for line in history.labels)
    return _grid("end", _ends(history), csv_column(history.table.names), cells)


def windows_csv(history: History) -> Iterator[Chunk]:
    starts = csv_column(history.times[history.bounds[:, 0]])
    bounds = {"window": np.arange(len(starts)), "start": starts, "end": _ends(history)}
    return csv_table(
        bounds | {name: _rounded(column) for name, column in history.by_window.items()}
    )


def moves_csv(history: History) -> Iterator[Chunk]:
    window, series, source, target, before, after = history.moves
    names = csv_column(history.table.names)
    who = {"window": window, "end": _ends(history)[window], "id": names[series]}
    return csv_table(who | {"from": source, "to": target, "before": before, "after": after})


def together_csv(history: History) -> Iterator[Chunk]:
    if history.n > MOST_PAIRED:
        return iter(["id\n"])
    whole, names = 10**_DIGITS, csv_column(history.table.names)
    texts = np.array([*(f"{share / whole:g}" for share in range(whole + 1)), ""], dtype=object)
    cells = (
        texts[np.nan_to_num(line * whole, nan=-1).round().astype(int)] for line in history.together
    )
    return _grid("id", names, names, cells)


def lasting_edges_csv(history: History) -> Iterator[Chunk]:
    names, columns = csv_column(history.table.names), history.by_edge
    ends = {side: names[columns[side]] for side in ("source", "target")}
    return csv_table(columns | ends | {"mean_weight": columns["mean_weight"].round(_DIGITS)})


def unused_csv(history: History) -> Iterator[Chunk]:
    names, reasons = ([entry[part] for entry in history.left_out] for part in (0, 1))
    return csv_table({"id": csv_column(names), "reason": csv_column(reasons)})
