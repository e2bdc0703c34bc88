"""The map from input rows to vertices, which differ where a series copies an earlier one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tmfg_dbht import _native
from tmfg_dbht._base.arrays import FEWEST_SERIES, Floats, Indices, Names
from tmfg_dbht._base.errors import UnusableSeriesError
from tmfg_dbht._base.kernels import kernel_run
from tmfg_dbht._core.series.table import LeftOut
from tmfg_dbht._core.settings import Settings

DUPLICATES = ("merge", "keep", "drop")

# Between series of unit length. It is a correlation within 1e-12 of 1.
_SAME = 1e-6
_VALUES_AT_ONCE = 1 << 16


@dataclass(frozen=True, eq=False)
class _NamesAt(Sequence[object]):
    """Only messages read them, and listing a million takes a tenth of a second."""

    names: Sequence[object]
    rows: Indices

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, at: Any) -> Any:
        return (
            _NamesAt(self.names, self.rows[at])
            if isinstance(at, slice)
            else self.names[self.rows[at]]
        )

    def __reduce__(self) -> tuple[type, tuple[list[object]]]:
        return list, (list(self),)


@dataclass(frozen=True)
class VertexMap:
    original: Indices  # For each input row, the row that stands for it: its own, or an earlier one.
    kept: Indices  # The input row of each vertex.
    rows: Indices  # The input rows that get a cluster.
    vertex_of: Indices  # The vertex of each of those.

    @cached_property
    def is_identity(self) -> bool:
        return np.array_equal(self.kept, np.arange(len(self.original)))

    @property
    def is_in_order(self) -> bool:
        """Whether the vertices are in the order of their rows."""
        return bool((self.kept[1:] > self.kept[:-1]).all())

    def select(self, values: Floats, square: bool = False) -> Floats:
        """The rows that are vertices, and of a `square` matrix also those columns."""
        if self.is_identity:
            return values
        return values[np.ix_(self.kept, self.kept)] if square else values.take(self.kept, axis=0)

    def compacted(self, spare: Floats) -> Floats:
        """As `select`, but it may overwrite `spare`, which saves a second array of that size."""
        kept = self.kept
        if self.is_identity or 2 * len(kept) < len(spare) or not self.is_in_order:
            return self.select(spare)
        step = _VALUES_AT_ONCE // spare[0].size + 1
        for begin in range(0, len(kept), step):
            rows = kept[begin : begin + step]
            spare[begin : begin + len(rows)] = spare.take(rows, axis=0)
        return spare[: len(kept)]

    def names(self, of_rows: Names) -> Names:
        """The name of each vertex. Row numbers stand in where they differ from the vertices'."""
        if self.is_identity:
            return of_rows
        return _NamesAt(range(len(self.original)) if of_rows is None else of_rows, self.kept)

    def left_out(self, names: Sequence[str]) -> list[LeftOut]:
        dropped = np.delete(np.arange(len(self.original)), self.rows)
        return [LeftOut(names[row], f"a copy of {names[self.original[row]]}") for row in dropped]

    def notes(self) -> list[str]:
        if merged := len(self.rows) - len(self.kept):
            return [f"Merged {merged:,} series with the earlier series that they copy."]
        dropped = len(self.original) - len(self.rows)
        return [f"Left out {dropped:,} series that copy an earlier one."] if dropped else []


def map_rows(n: int, settings: Settings, find_originals: Callable[[], Indices]) -> VertexMap:
    rows = np.arange(n)
    original = rows if settings.duplicates == "keep" else find_originals()
    if (lacking := FEWEST_SERIES - np.count_nonzero(original == rows)) > 0:
        if settings.duplicates == "drop":
            raise UnusableSeriesError(
                f"A TMFG needs at least {FEWEST_SERIES} series, but only {FEWEST_SERIES - lacking} "
                "are distinct. Add series, or set duplicates to 'merge'."
            )
        # Copies fill the one clique. At distance 0, they join their originals first.
        spare = rows[original != rows][:lacking]
        original[spare] = spare
    kept = np.flatnonzero(is_kept := original == rows)
    rows = kept if settings.duplicates == "drop" else rows
    return VertexMap(original, kept, rows, np.cumsum(is_kept)[original[rows]] - 1)


def row_hashes(series: Floats) -> NDArray[np.uint64]:
    """Equal series have equal hashes, in either precision."""
    rows = series.reshape(len(series), -1)
    factors = (2 * np.arange(rows.shape[1], dtype=np.uint64) + 1) * np.uint64(0x9E3779B97F4A7C15)
    hashes, step = np.empty(len(rows), np.uint64), _VALUES_AT_ONCE // rows.shape[1] + 1
    for begin in range(0, len(rows), step):
        bits = _respelled(rows[begin : begin + step].astype(np.float64)).view(np.uint64)
        for _ in range(2):
            bits ^= bits >> np.uint64(32)
            bits *= factors
        hashes[begin : begin + step] = (bits ^ bits >> np.uint64(29)).sum(axis=1)
    return hashes


def by_content(vertices: VertexMap, series: Floats) -> VertexMap:
    """The same vertices, numbered in an order that only their values decide."""
    # Which copy stands for the others depends on the rows' order, so all have a say.
    keys = np.full(len(vertices.kept), np.iinfo(np.uint64).max, np.uint64)
    np.minimum.at(keys, vertices.vertex_of, row_hashes(series)[vertices.rows])
    order = np.argsort(keys, kind="stable")
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return VertexMap(
        vertices.original, vertices.kept[order], vertices.rows, places[vertices.vertex_of]
    )


def near_rows(unit: Floats, threads: int | None = None) -> Indices:
    """For each row of unit length, the first that equals it but for rounding."""
    # Every dtype rounds to these same values, so all find the same copies.
    with kernel_run(threads) as run:
        return _native.find_originals(np.ascontiguousarray(unit, np.float32), _SAME, run)


def _respelled(values: Floats) -> Floats:
    """A copy in which equal values have equal bits."""
    values = values + 0.0  # -0.0 becomes 0.0.
    values[np.isnan(values)] = np.nan  # A NaN has many spellings.
    return values


def equal_rows(series: Floats) -> Indices:
    """For each series, the first that has the very same values."""
    rows = np.ascontiguousarray(_respelled(series.reshape(len(series), -1)))
    as_bytes = rows.view(np.dtype((np.void, rows.shape[1] * rows.itemsize))).ravel()
    _, first, kind = np.unique(as_bytes, return_index=True, return_inverse=True)
    return first[kind]


def zero_length(dtype: np.dtype[Any], lengths: Floats) -> float:
    """A correlation that is 1 but for its last digits gives an edge of about this length."""
    return float(4 * np.sqrt(np.finfo(dtype).eps) * min(1.0, lengths.max(initial=0)))


def twin_rows(similarity: Floats, edges: Indices, lengths: Floats) -> Indices:
    """The same for a precomputed matrix, where copies have equal rows and edges of no length."""
    original = np.arange(len(similarity))

    def root(row: int) -> int:
        while original[row] != row:
            original[row] = original[original[row]]
            row = original[row]
        return row

    for a, b in edges[lengths <= zero_length(similarity.dtype, lengths)].tolist():
        first, second = sorted((root(a), root(b)))
        tolerance = _SAME * abs(similarity[a, b])
        if first != second and np.abs(similarity[a] - similarity[b]).max() <= tolerance:
            original[second] = first
    return np.array([root(row) for row in range(len(original))])
