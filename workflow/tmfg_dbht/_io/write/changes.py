"""The CSV files of a comparison."""

from collections.abc import Callable, Iterator
from functools import partial

from tmfg_dbht._analysis.comparison import Comparison, comparison_tables
from tmfg_dbht._analysis.inheritance import changes_of
from tmfg_dbht._analysis.result import Result
from tmfg_dbht._io.write.text import Chunk, csv_column, csv_table


def _csv(table: str, comparison: Comparison) -> Iterator[Chunk]:
    columns = comparison_tables(comparison)[table].items()
    return csv_table(
        {
            title: csv_column("" if cell is None else str(cell) for cell in cells)
            for title, cells in columns
        }
    )


COMPARISON_WRITERS = {f"{table}.csv": partial(_csv, table) for table in ("matches", "moves")}


def changes_csv(file: str) -> Callable[[Result], Iterator[Chunk]]:
    """The writer of one of these files for a result that followed an earlier one."""
    return lambda result: COMPARISON_WRITERS[file](changes_of(result))
