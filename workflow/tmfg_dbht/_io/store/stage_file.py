"""The stages' files: ordinary .npy files, with a trailer after the data that NumPy ignores.

The trailer is a line break, "tmfg-dbht ", and a line of JSON. That has the `format` version, the
`kind` of content, and checksums of the array (`checksum`), of the file that it came from (`source`)
and of the first in that chain (`dataset`). They detect damage, not forgery.

The kind `series` has a row for each vertex, and a middle axis for any channels. `similarity` is n
by n. `unit-series`, with `-absolute` or `-squared` for a transform, has unit rows whose dot
products are the similarities. `labels` has a number for each series.
"""

import errno
import io
import json
import math
import os
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from tmfg_dbht import _native
from tmfg_dbht._base.errors import InputError
from tmfg_dbht._base.files import StrPath, atomic_path, require_disk
from tmfg_dbht._base.kernels import kernel_run
from tmfg_dbht._base.resources import memory_limit
from tmfg_dbht._base.system import mapping, open_to_map

FORMAT_VERSION = 1

_MARK = b"\ntmfg-dbht "
_LONGEST_TRAILER = 1 << 16
# Users may make these themselves, with numpy.save. Their values are checked where they are used.
_PLAIN_KINDS = ("series", "similarity")
# A damaged file of ours looks like a file of the user's, so no message says to delete one.
_REDO = "If a stage wrote it, run that stage again."
_CONVERT = "To start from a table, run: tmfg-dbht download NAME --path FILE --out series.npy"
_SHARE_OF_MEMORY_COPIED = 1 / 8


class Stored(NamedTuple):
    array: NDArray[Any]
    checksum: str
    dataset: str  # The checksum of the first file in the chain.
    source: str | None  # The checksum of the file that this was computed from.
    kind: str
    path: Path
    notes: Sequence[str] = ()  # What this stage and the earlier ones have to tell the user.


def _checksum(array: NDArray[Any], threads: int | None) -> str:
    """Covers the shape and the dtype as well as the bytes."""
    data = np.ascontiguousarray(array).reshape(-1).view(np.uint8)
    with kernel_run(threads) as run:
        total = _native.checksum(data, run)
    layout = json.dumps([array.shape, np.lib.format.dtype_to_descr(array.dtype)])
    return f"{total:016x}{zlib.crc32(layout.encode()):08x}"


def _reserve(descriptor: int, size: int) -> None:
    """Claim the blocks now. A full disk met later, under a memory map, would be a SIGBUS."""
    try:
        if hasattr(os, "posix_fallocate"):
            return os.posix_fallocate(descriptor, 0, size)
    except OSError as error:
        if error.errno not in (errno.EOPNOTSUPP, errno.EINVAL):
            raise
    zeros = bytes(1 << 20)
    written = os.lseek(descriptor, 0, os.SEEK_END)
    while written < size:
        written += os.write(descriptor, zeros[: size - written])
    return None


@contextmanager
def create(
    path: StrPath,
    kind: str,
    shape: tuple[int, ...],
    dtype: DTypeLike,
    source: Stored | None,
    threads: int | None = None,
    other_way: str = "",
    notes: Sequence[str] = (),
    facts: Mapping[str, object] | None = None,
) -> Iterator[NDArray[Any]]:
    """Give a memory map to fill. The file appears at `path` once it is whole.

    `other_way` is offered if the disk has no room for it. `notes` are read at the end. `facts`
    are kept for `read_facts`.
    """
    header = io.BytesIO()
    descr = np.lib.format.dtype_to_descr(np.dtype(dtype))
    np.lib.format.write_array_header_1_0(
        header, {"descr": descr, "fortran_order": False, "shape": shape}
    )
    size = header.tell() + math.prod(shape) * np.dtype(dtype).itemsize
    if source is not None and Path(path).exists() and source.path.samefile(path):
        raise InputError(f"{path} is this stage's input. Name another file to write.")
    with atomic_path(path) as partial, open_to_map(partial) as file:
        require_disk(path, size, f"Writing {path}", other_way)
        file.write(header.getvalue())
        _reserve(file.fileno(), size)
        array = np.memmap(file, dtype, "r+", header.tell(), shape)
        yield array
        checksum = _checksum(array, threads)
        trailer: dict[str, object] = {
            "format": FORMAT_VERSION,
            "kind": kind,
            "checksum": checksum,
            "dataset": source.dataset if source else checksum,
            "source": source.checksum if source else None,
            **{name: fact for name, fact in (facts or {}).items() if fact is not None},
        }
        if told := [*(source.notes if source else ()), *notes]:
            trailer["notes"] = told
        with partial.open("ab") as end:
            end.write(_MARK + json.dumps(trailer).encode() + b"\n")


def save(
    path: StrPath, kind: str, array: NDArray[Any], source: Stored | None = None, **facts: object
) -> None:
    with create(path, kind, array.shape, array.dtype, source, 1, facts=facts) as out:
        out[...] = array


def _open(path: StrPath) -> tuple[NDArray[Any], dict[str, Any] | None]:
    """Map the array, and read the trailer if there is one."""
    try:
        with mapping():
            array = np.lib.format.open_memmap(os.fspath(path), mode="r")
    except OSError:
        raise
    except Exception:  # A damaged header fails in NumPy's parser in many ways.
        raise InputError(
            f"{path} is not a .npy file of numbers, or is truncated. {_REDO} {_CONVERT}"
        ) from None
    with Path(path).open("rb") as file:
        file.seek(array.offset + array.nbytes)
        rest = file.read(_LONGEST_TRAILER)
    if not rest:
        return array, None
    try:
        trailer = json.loads(rest.removeprefix(_MARK)) if rest.endswith(b"\n") else {}
        version = trailer["format"]
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {version}, and this release reads up to "
                f"{FORMAT_VERSION}. Upgrade tmfg-dbht."
            )
        fields = ("format", "kind", "checksum", "dataset", "source")
        return array, trailer | {field: trailer[field] for field in fields}
    except InputError:
        raise
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is truncated or damaged. {_REDO}") from None


def read_facts(path: StrPath) -> dict[str, Any]:
    """The trailer, with the array's shape. Reads no data."""
    array, trailer = _open(path)
    return {**(trailer or {}), "shape": array.shape}


def load(path: StrPath, *kinds: str, threads: int | None = None) -> Stored:
    """Map a file of one of these kinds, and refuse it unless it is as it was written."""
    array, trailer = _open(path)
    if trailer is None and kinds[0] not in _PLAIN_KINDS:
        raise InputError(f"{path} was truncated or edited, or is not a {kinds[0]} file. {_REDO}")
    if trailer is not None and trailer["kind"] not in kinds:
        raise InputError(f"{path} is a {trailer['kind']} file. Pass the {kinds[0]} file.")
    if trailer is None and array.nbytes < _SHARE_OF_MEMORY_COPIED * memory_limit():
        # The stages replace their files, but numpy.save writes in place, which is fatal to a map.
        array = np.load(path)
    checksum = _checksum(array, threads)
    if trailer is None:
        return Stored(array, checksum, checksum, None, kinds[0], Path(path))
    if checksum != trailer["checksum"]:
        raise InputError(f"{path} was edited or damaged after it was written. {_REDO}")
    origin = trailer["dataset"], trailer["source"]
    return Stored(array, checksum, *origin, trailer["kind"], Path(path), trailer.get("notes", ()))


def require_same_dataset(first: Stored, second: Stored) -> None:
    if first.dataset != second.dataset:
        raise InputError(
            f"{second.path} is from another data set than {first.path}. "
            "Pass files of the same data set, or run its stages again."
        )
