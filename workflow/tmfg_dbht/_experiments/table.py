"""A table of results, and how its cells are shown."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

NOT_MEASURED = "not measured"

Cell = str | float | None


def three_digits(value: float) -> str:
    """Three significant digits or the whole number, and never an exponent."""
    if value == 0:
        return "0"
    return f"{value:,.{max(0, 2 - math.floor(math.log10(abs(value))))}f}"


def three_decimals(value: float) -> str:
    return f"{value:z.3f}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(words: Iterable[object]) -> str:
    return ", ".join(map(str, words))


@dataclass(frozen=True)
class Table:
    header: list[str]
    rows: list[list[Cell]]
    show_float: Callable[[float], str] = three_digits

    @property
    def lines(self) -> list[Sequence[Cell]]:
        return [self.header, *self.rows]

    def column(self, name: str) -> list[Cell]:
        position = self.header.index(name)
        return [row[position] for row in self.rows]

    def numbers(self, name: str) -> list[float | None]:
        return [None if isinstance(cell, str) else cell for cell in self.column(name)]

    def where(self, name: str, value: Cell) -> "Table":
        position = self.header.index(name)
        rows = [row for row in self.rows if row[position] == value]
        return Table(self.header, rows, self.show_float)

    def distinct(self, name: str) -> list[Cell]:
        return list(dict.fromkeys(self.column(name)))

    def holds_numbers(self, name: str) -> bool:
        return any(number is not None for number in self.numbers(name))

    def show(self, cell: Cell) -> str:
        if cell is None:
            return NOT_MEASURED
        if isinstance(cell, str):
            return cell
        return f"{cell:,}" if isinstance(cell, int) else self.show_float(cell)
