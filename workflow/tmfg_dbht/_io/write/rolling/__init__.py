"""The files that rolling windows leave behind."""

import json
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from tmfg_dbht._analysis.rolling.history import History
from tmfg_dbht._base.files import StrPath
from tmfg_dbht._io.write.folder import write_folder
from tmfg_dbht._io.write.record import FORMAT_VERSION, versions
from tmfg_dbht._io.write.rolling import tables
from tmfg_dbht._io.write.text import Chunk


def _page(history: History) -> Iterable[str]:
    # Printing labels, and reading the workflow's rules, need none of the pages' libraries.
    from tmfg_dbht._io.write.rolling.page import rolling_page

    return rolling_page(history)


def _run_json(history: History) -> Iterator[str]:
    record = {
        "format_version": FORMAT_VERSION,
        "title": history.title,
        "series": history.n,
        "time_points": len(history.times),
        "windows": len(history.fits),
        "settings": history.record,
        "notes": history.notes,
        "versions": versions(),
    }
    yield json.dumps(record, indent=1, default=str) + "\n"


_WRITERS: dict[str, Callable[[History], Iterable[Chunk]]] = {
    "run.json": _run_json,
    "labels.csv": tables.labels_by_window,
    "windows.csv": tables.windows_csv,
    "moves.csv": tables.moves_csv,
    "together.csv": tables.together_csv,
    "edges.csv": tables.lasting_edges_csv,
    "left_out.csv": tables.unused_csv,
    "rolling.html": _page,
}
HISTORY_FILES = tuple(_WRITERS)


def write_history(directory: StrPath, history: History) -> list[Path]:
    return write_folder(directory, _WRITERS, history)
