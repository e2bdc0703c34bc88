"""A table of series in memory, as the reader returns it."""

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from tmfg_dbht._base.errors import InputError, name_some, public

Floats = NDArray[np.float64]
# How a note starts if the file may have been misread.
WARNING = "Warning: "


class LeftOut(NamedTuple):
    """A series, a time point or a column of the file that is not in the values."""

    name: str
    reason: str


@public
@dataclass(frozen=True)
class SeriesTable:
    """Named series, as `read` returns them. `DBHT.fit` takes one, and so does `numpy.asarray`.

    Attributes
    ----------
    values : ndarray of shape (n, length) or (n, channels, length)
        A series in each row, oldest value first. A gap that was kept is NaN.
    names : list of str
        A distinct name for each series.
    times : list of str, or None
        The time points, as the file spells them.
    labels : list, or None
        The known class of each series, or None for one that has no class.
    left_out : list of (name, reason)
        The series, time points and columns of the file that are not in `values`.
    notes : list of str
        What was read and how, a sentence or two each.
    channels : list of str, or None
        The names of the channels, where there are two or more.
    origin : dict
        The `file` that `read` was given, and its other arguments as text.
    layout : dict, or None
        Arguments of `read` that state what it worked out, so that it need not guess again.

    Examples
    --------
    >>> import numpy as np
    >>> import tmfg_dbht as td
    >>> td.SeriesTable(np.eye(2, 5), ["a", "b"])
    <SeriesTable: 2 series of 5 values, named 'a', 'b'>
    """

    values: Floats
    names: list[str]
    times: list[str] | None = None
    labels: list[str | None] | None = None
    left_out: list[LeftOut] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    channels: list[str] | None = None
    origin: dict[str, str | None] = field(default_factory=dict)
    layout: dict[str, str] | None = None
    # The rows of its input that cleaning kept, or None if it kept them all.
    _rows: NDArray[np.intp] | None = None

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        return f"<SeriesTable: {describe_shape(self.values)}, named {name_some(self.names)}>"


def numbered(count: int) -> list[str]:
    """The names of series that have none: their positions, from 0."""
    return [f"{position}" for position in range(count)]


def describe_shape(values: Floats) -> str:
    """Such as "40 series of 100 values in 3 channels"."""
    channels = f" in {values.shape[1]:,} channels" if values.ndim == 3 else ""
    return f"{len(values):,} series of {values.shape[-1]:,} values{channels}"


def class_names(cells: list[str]) -> list[str | None]:
    """Labels as typed, but for the whole numbers that NumPy writes as 1.000e+00."""
    whole = {
        cell: str(int(float(cell)))
        for cell in set(cells)
        if re.fullmatch(r"-?\d+\.0+|-?\d\.\d+e\+0\d", cell) and float(cell).is_integer()
    }
    return [whole.get(cell, cell) or None for cell in cells]


def require_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2:
        raise InputError(f"a precomputed matrix has two dimensions, and this has shape {shape}.")
    if shape[0] != shape[1]:
        raise InputError(
            f"a precomputed matrix must be square, and this has {shape[0]:,} rows of {shape[1]:,} "
            "numbers. If names were taken for numbers, give --header or --index. If these are "
            "series, choose a similarity other than precomputed."
        )


def with_warnings(message: str, table: SeriesTable) -> str:
    """For an error. The notes are lost with the table, and a warning may be the real cause."""
    return "\n".join([message, *(note for note in table.notes if note.startswith(WARNING))])
