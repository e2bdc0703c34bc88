"""What the reader returns."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class LeftOut(NamedTuple):
    """A series, a time point or a column of the file that is not in the values."""

    name: str
    reason: str


@dataclass(frozen=True)
class SeriesTable:
    """Series in rows, oldest value first. `notes` say what was read and how, a line each."""

    values: Floats
    names: list[str]
    times: list[str] | None = None
    labels: list[str | None] | None = None
    left_out: list[LeftOut] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
