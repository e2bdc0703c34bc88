"""Assigned series as CSV or as Parquet, written as they come."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from tmfg_dbht._analysis.model.model import REASONS
from tmfg_dbht._base.arrays import Indices
from tmfg_dbht._base.files import atomic_path
from tmfg_dbht._io.assign import Assigned
from tmfg_dbht._io.write.text import Chunk, Picked, csv_cell, encoded, formatted_rows, packed

COLUMNS = ("id", "cluster", "confidence", "reason")
_STEPS = 1000


def _rows(part: Assigned) -> Indices:
    return part.first + np.arange(len(part.found.clusters))


def csv_lines(parts: Iterable[Assigned]) -> Iterator[Chunk]:
    header, reasons = ",".join(COLUMNS) + "\n", packed(REASONS)
    # There are few distinct values, so each is formatted once.
    shares = packed([f"{at / _STEPS:g}" for at in range(_STEPS + 1)])
    for part in parts:
        # Nothing is written before the first part has been read.
        yield header
        header, found, rows = "", part.found, _rows(part)
        names = Picked(packed(part.names, csv_cell), rows - part.first) if part.names else rows
        confidence = Picked(shares, np.rint(found.confidence * _STEPS).astype(np.int64))
        columns = names, found.clusters, confidence, Picked(reasons, found.reasons)
        yield from formatted_rows("%s,%s,%s,%s\n", *columns)


def _arrow_table(part: Assigned) -> pa.Table:
    found = part.found
    reasons = pa.DictionaryArray.from_arrays(found.reasons.astype(np.int8), REASONS)
    names = pa.array(part.names or _rows(part))
    return pa.table([names, found.clusters, found.confidence, reasons], COLUMNS)


def write_assigned(path: Path, parts: Iterator[Assigned]) -> None:
    """Parquet if the name ends so, or else CSV. The file appears once it is whole."""
    with atomic_path(path) as partial:
        if path.suffix.lower() not in (".parquet", ".pq"):
            with partial.open("wb") as file:
                file.writelines(map(encoded, csv_lines(parts)))
            return
        import pyarrow.parquet as pq

        tables = map(_arrow_table, parts)
        first = next(tables)
        with pq.ParquetWriter(partial, first.schema) as writer:
            writer.write_table(first)
            for table in tables:
                writer.write_table(table)
