"""Where a command's results go: to a folder, or to standard output."""

import io
import os
import sys
from collections.abc import Collection, Iterable
from pathlib import Path

from tmfg_dbht._base.errors import InputError
from tmfg_dbht._base.files import StrPath
from tmfg_dbht._base.system import require_replaceable
from tmfg_dbht._io.write.folder import require_own_folder
from tmfg_dbht._io.write.text import Chunk


def require_room_for(out: Path, names: Collection[str], inputs: Iterable[StrPath | None]) -> None:
    """Refuse a folder that cannot take these files, or where one of them is an input."""
    folder = next(path for path in (out, *out.parents) if path.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"{folder} is not a folder that can be written to. Give another --out.")
    require_own_folder(out, names)
    outputs = [path for name in names if (path := out / name).exists()]
    for given in inputs:
        if given and Path(given).exists() and any(path.samefile(given) for path in outputs):
            raise InputError(f"The outputs would overwrite the input {given}. Give another --out.")
    for name in names:
        require_replaceable(out / name)


def print_table(lines: Iterable[Chunk]) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # The same bytes as the file would have, whatever the locale.
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    sys.stdout.writelines(part if isinstance(part, str) else str(part, "utf-8") for part in lines)
