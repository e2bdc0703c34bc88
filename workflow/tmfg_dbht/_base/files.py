"""Outputs that appear whole or not at all."""

import errno
import json
import os
import shutil
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tmfg_dbht._base import system
from tmfg_dbht._base.errors import InputError, TooLargeError, format_bytes

StrPath = str | os.PathLike[str]
_scratch: list[Path] = []


def _discard(path: Path) -> None:
    # Windows refuses while the file is open. A lock then goes as it closes, and the next run takes
    # over anything else.
    with suppress(FileNotFoundError, PermissionError):
        path.unlink()


def _end_tidily(number: int, _frame: object) -> None:
    for path in reversed(_scratch):
        _discard(path)
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)


@contextmanager
def _scratch_file(path: Path) -> Iterator[None]:
    """It is deleted at the end, also where a signal ends the process with no `finally` run."""
    in_main = threading.current_thread() is threading.main_thread()
    fatal = [
        number
        for number in system.ENDING_SIGNALS
        if in_main and signal.getsignal(number) == signal.SIG_DFL
    ]
    for number in fatal:
        signal.signal(number, _end_tidily)
    _scratch.append(path)
    try:
        yield
    finally:
        _discard(path)
        _scratch.remove(path)
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)


@contextmanager
def locked(lock: Path) -> Iterator[None]:
    """Wait for any other holder. It is a file of its own, as some shares let none write to it."""
    system.require_valid_name(lock.parent)
    lock.parent.mkdir(parents=True, exist_ok=True)
    with system.holding(lock), _scratch_file(lock):
        yield


@contextmanager
def needing_room(target: Path) -> Iterator[None]:
    """Name the file that a full disk has no room for."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise TooLargeError(
            f"No room to write {target}: {os.strerror(error.errno)}. "
            "Free some disk space, or write to another disk."
        ) from error


@contextmanager
def atomic_path(path: StrPath) -> Iterator[Path]:
    """Give an empty hidden file to write, which becomes `path` on success.

    Its name is fixed, so the next run takes over what a killed one left.
    """
    target = Path(path)
    if target.exists() and not target.is_file():
        raise InputError(f"{target} is not a regular file. Name a file to write.")
    system.require_valid_name(target)
    partial = target.with_name(f".partial.{target.name}")
    lock = target.with_name(f".lock.{target.name}")
    with needing_room(target), locked(lock), _scratch_file(partial):
        system.require_replaceable(target)
        partial.write_bytes(b"")
        yield partial
        system.replace(partial, target)


def write_json(path: StrPath, content: object) -> None:
    with atomic_path(path) as partial:
        partial.write_text(json.dumps(content, indent=1) + "\n", encoding="utf-8", newline="")


def require_disk(path: StrPath, size: int, what: str, other_way: str = "") -> None:
    """Refuse `size` bytes at `path` if its disk has less free. `other_way` would need fewer."""
    place = Path(path).absolute()
    folder = next(part for part in (place, *place.parents) if part.is_dir())
    free = shutil.disk_usage(folder).free
    if size > free:
        raise TooLargeError(
            f"{what} needs {format_bytes(size)} of disk, but {folder} has {format_bytes(free)} "
            f"free. Free some space, or write to another disk. {other_way}".rstrip()
        )
