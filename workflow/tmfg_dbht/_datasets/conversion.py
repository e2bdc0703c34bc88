"""From the files of a data set to the rows that become vertices."""

from dataclasses import replace

import numpy as np

from tmfg_dbht._arrays import FEWEST_SERIES, Indices
from tmfg_dbht._checks import as_square
from tmfg_dbht._clustering import _vertices
from tmfg_dbht._datasets.sources import Source
from tmfg_dbht._datasets.stored import StoredDataset
from tmfg_dbht._duplicates import equivalence, find_distinct, find_distinct_in_matrix
from tmfg_dbht._errors import InputError, name_some
from tmfg_dbht._reading import ReadOptions, SeriesTable, clean_series, read_labels, read_series
from tmfg_dbht._reading.table import numbered
from tmfg_dbht._tmfg import tmfg_of_named


def read_ucr(source: Source, options: ReadOptions) -> SeriesTable:
    """TRAIN then TEST, as one table."""
    parts = []
    for file in source.files:
        layout = "ucr" if ".tsv" in file.suffixes else "auto"
        parts.append(read_series(file, ReadOptions(layout=layout), clean=False))
    length = max(part.values.shape[1] for part in parts)
    padded = [
        np.pad(part.values, ((0, 0), (0, length - part.values.shape[1])), constant_values=np.nan)
        for part in parts
    ]
    values = np.concatenate(padded)
    names = numbered(len(values))
    labels = [label for part in parts for label in part.labels or [None] * len(part.names)]
    table = replace(
        parts[0],
        values=values,
        names=names,
        times=None,
        labels=read_labels(options.labels, names) if options.labels else labels,
        notes=[f"Read {len(values):,} series of length {length:,}, TRAIN then TEST."],
    )
    return clean_series(table, options)


def _distinct(table: SeriesTable, similarity: str, duplicates: str) -> tuple[Indices, Indices]:
    if similarity == "precomputed":
        matrix = as_square(table.values, "similarity")
        return find_distinct_in_matrix(matrix, tmfg_of_named(matrix, table.names, "exact", 1, None))
    up_to = equivalence(similarity) if duplicates == "merge" else "exact"
    return find_distinct(table.values, up_to, table.names)


def distinct_rows(name: str, table: SeriesTable, similarity: str, duplicates: str) -> StoredDataset:
    if len(table.names) < FEWEST_SERIES:
        raise InputError(
            f"{name!r} has only {len(table.names)} series ({name_some(table.names)}). "
            f"A TMFG needs at least {FEWEST_SERIES}."
        )
    rows = np.arange(len(table.names))
    kept, vertex_of = _vertices(
        len(rows), duplicates, lambda: _distinct(table, similarity, duplicates)
    )
    values, notes = table.values, list(table.notes)
    left_out = [(entry.name, entry.reason) for entry in table.left_out]
    if copied := len(rows) - len(kept):
        values = values[np.ix_(kept, kept)] if similarity == "precomputed" else values[kept]
        verb = "Merged" if duplicates == "merge" else "Left out"
        notes.append(f"{verb} {copied:,} series that copy an earlier one.")
    if duplicates == "drop":
        left_out += [
            (table.names[row], f"a copy of {table.names[first]}")
            for row, first in enumerate(kept[vertex_of].tolist())
            if row != first
        ]
        rows, vertex_of = kept, np.arange(len(kept))
    return StoredDataset(
        name=name,
        values=values,
        names=[table.names[row] for row in rows],
        vertex_of=vertex_of,
        labels=table.labels and [table.labels[row] for row in rows],
        times=table.times,
        left_out=left_out,
        notes=notes,
    )
