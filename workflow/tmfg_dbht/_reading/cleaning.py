"""Missing values, returns and constant series."""

from tmfg_dbht._reading.options import ReadOptions
from tmfg_dbht._reading.table import SeriesTable


def clean_series(table: SeriesTable, options: ReadOptions) -> SeriesTable:
    raise NotImplementedError
