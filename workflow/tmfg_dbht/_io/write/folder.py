"""Writes a folder of outputs, whole or not at all."""

import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import TypeVar

from tmfg_dbht._base.errors import InputError
from tmfg_dbht._base.files import StrPath, atomic_path, locked, needing_room
from tmfg_dbht._io.write.text import Chunk, encoded

_Subject = TypeVar("_Subject")
# Each kind of folder is known by its page. Their tables have the same names.
_KINDS = {"clusters.html": "a single clustering", "rolling.html": "rolling windows"}


def require_own_folder(directory: StrPath, names: Iterable[str]) -> None:
    nearest = next(path for path in (Path(directory), *Path(directory).parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is not a folder. Give another directory.")
    for page in _KINDS.keys() - set(names):
        if Path(directory, page).exists():
            raise InputError(
                f"{directory} holds the outputs of {_KINDS[page]}, and some would be overwritten. "
                "Give these a folder of their own."
            )


def _run_all(
    write: Callable[[str, threading.Event], None], own: list[str], bulk: Sequence[str], threads: int
) -> None:
    """This thread writes `own` in order, and then whatever of `bulk` no helper has begun."""
    failed = threading.Event()

    def guarded(name: str) -> None:
        try:
            write(name, failed)
        except BaseException:
            failed.set()
            raise

    with ThreadPoolExecutor(max(1, threads - 1)) as helpers:
        try:
            jobs = {name: helpers.submit(guarded, name) for name in bulk if threads > 1}
            for name in [*own, *bulk]:
                if name not in jobs or jobs[name].cancel():
                    write(name, failed)
            for job in jobs.values():
                if not job.cancelled():
                    job.result()
        except BaseException:
            failed.set()
            raise


def write_folder(
    directory: StrPath,
    writers: Mapping[str, Callable[[_Subject], Iterable[Chunk] | bytes]],
    subject: _Subject,
    announce: Callable[[str], None] | None = None,
    bulk: Sequence[str] = (),
    threads: int = 1,
) -> list[Path]:
    """No file takes its place until all are written, so a failure leaves an earlier run whole.

    The files of `bulk` may be written on other threads, beside the rest.
    """
    require_own_folder(directory, writers)
    paths, speaking = {name: Path(directory, name) for name in writers}, threading.Lock()

    def write(name: str, failed: threading.Event) -> None:
        if failed.is_set():
            return
        if announce:
            with speaking:
                announce(name)
        content = writers[name](subject)
        # It is empty already. ext4 would send a file that was truncated to the disk as it closes.
        with needing_room(paths[name]), partials[name].open("r+b") as file:
            for chunk in [memoryview(content)] if isinstance(content, bytes) else content:
                if failed.is_set():
                    return
                file.write(encoded(chunk))

    with locked(Path(directory, ".lock")), ExitStack() as finished:
        # Another run may have filled the folder while this one waited.
        require_own_folder(directory, writers)
        partials = {name: finished.enter_context(atomic_path(paths[name])) for name in writers}
        _run_all(write, [name for name in writers if name not in bulk], bulk, threads)
    return list(paths.values())
