"""Names and numbers as text that each format reads back as text and numbers."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tmfg_dbht import _native
from tmfg_dbht._base.arrays import Indices

_ROWS_AT_ONCE = 1 << 15

# No format changes these, so most names skip the slower tests below.
_NEEDS_NO_CARE = re.compile(r"[\w.:/]*", re.ASCII)
_PLAIN_NAME = re.compile(r"\w[\w.:/ -]*\w", re.ASCII)
# A spreadsheet set up for another separator starts a cell after ; or a tab too.
_FORMULA_START = re.compile(r'(?:^|(?<=[;\t\r\n]))(?=[\s"]*[-=+@\uff0d\uff1d\uff0b\uff20])')
_PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]|^\s|\s$')
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_CONTROL = re.compile("[\x00-\x1f]")


def csv_cell(text: str) -> str:
    if not _PLAIN_NUMBER.fullmatch(text):
        text = _FORMULA_START.sub("'", text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def xml_text(text: str) -> str:
    # A parser would turn a literal carriage return into a line feed.
    return escape(_NOT_IN_XML.sub("\ufffd", text), quote=False).replace("\r", "&#13;")


def newick_text(text: str) -> str:
    """It goes between apostrophes."""
    return _CONTROL.sub(" ", text).replace("'", "''")


class Texts(NamedTuple):
    """Text i is the UTF-8 from offset i to the next."""

    joined: bytes
    offsets: Indices


class Picked(NamedTuple):
    """A column whose cells are chosen from some texts."""

    texts: Texts
    places: NDArray[np.integer[Any]]


Column = NDArray[Any] | Picked
# A part of a file: text, or its UTF-8.
Chunk = str | memoryview


def encoded(chunk: Chunk) -> bytes | memoryview:
    # A file name that is not UTF-8 arrives with lone surrogates.
    return chunk.encode(errors="replace") if isinstance(chunk, str) else chunk


def needs_care(texts: Sequence[str]) -> bool:
    return not _NEEDS_NO_CARE.fullmatch("".join(texts))


def packed(texts: Sequence[str], protect: Callable[[str], str] | None = None) -> Texts:
    if protect and needs_care(texts):
        texts = [text if _PLAIN_NAME.fullmatch(text) else protect(text) for text in texts]
    joined = "".join(texts)
    parts = texts if joined.isascii() else map(encoded, texts)
    offsets = np.zeros(len(texts) + 1, np.int64)
    np.cumsum(np.fromiter(map(len, parts), np.int64, len(texts)), out=offsets[1:])
    return Texts(bytes(encoded(joined)), offsets)


def _cells(column: Column, rows: slice) -> NDArray[Any] | tuple[bytes, Indices, Indices]:
    """In a form that the kernel takes."""
    if isinstance(column, Picked):
        return *column.texts, column.places[rows].astype(np.int64, copy=False)
    cells = column[rows]
    if cells.dtype.kind in "iu":
        return cells.astype(np.int64, copy=False)
    if cells.dtype not in (np.float32, np.float64):
        return *packed([str(cell) for cell in cells.tolist()]), np.arange(len(cells))
    return cells


def formatted_rows(template: str, *columns: Column) -> Iterator[memoryview]:
    """Fill the `%s` of `template` from each row, outside the GIL. Floats read back exactly."""
    count = len(columns[0].places if isinstance(columns[0], Picked) else columns[0])
    for start in range(0, count, _ROWS_AT_ONCE):
        stop = min(count, start + _ROWS_AT_ONCE)
        cells = tuple(_cells(column, slice(start, stop)) for column in columns)
        yield _native.format_rows(template.split("%s"), cells, stop - start).data


def csv_column(texts: Iterable[str]) -> NDArray[np.object_]:
    return np.array([csv_cell(text) for text in texts], dtype=object)


def csv_table(columns: Mapping[str, Column]) -> Iterator[Chunk]:
    yield ",".join(columns) + "\n"
    template = ",".join(["%s"] * len(columns)) + "\n"
    yield from formatted_rows(template, *columns.values())
