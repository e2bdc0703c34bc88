"""The reader's entry points."""

from collections.abc import Sequence
from pathlib import Path

from tmfg_dbht._reading.options import ReadOptions
from tmfg_dbht._reading.table import SeriesTable


def read_series(path: str | Path, options: ReadOptions, clean: bool = True) -> SeriesTable:
    """Read series. Without `clean`, gaps stay NaN and no returns are taken."""
    raise NotImplementedError


def read_matrix(path: str | Path, options: ReadOptions) -> SeriesTable:
    raise NotImplementedError


def read_labels(path: str | Path, names: Sequence[str]) -> list[str | None]:
    raise NotImplementedError
