"""`tmfg-dbht assign`: the clusters of new series, by a stored model."""

import argparse
from collections import Counter
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path

import numpy as np

from tmfg_dbht._analysis.model.intake import ALIGNMENTS
from tmfg_dbht._base.errors import InputError
from tmfg_dbht._base.kernels import show_progress
from tmfg_dbht._base.resources import resolve_threads
from tmfg_dbht._cli.common import add_threads, note, typed_flags
from tmfg_dbht._cli.outputs import print_table
from tmfg_dbht._cli.reading_flags import add_reading_flags
from tmfg_dbht._cli.short_help import add_short_help
from tmfg_dbht._io.assign import Assigned, Wishes, assign_file, require_free, summary
from tmfg_dbht._io.assign.output import csv_lines, write_assigned
from tmfg_dbht._io.read import ReadOptions
from tmfg_dbht._io.store.model_file import MODEL_FILE, load_model

_EXAMPLES = """examples:
  tmfg-dbht cluster sensors.csv -k 3 --out clusters
  tmfg-dbht assign clusters new.csv
  tmfg-dbht assign clusters millions.parquet --out assigned.parquet

The file is read and prepared as the fitted one was. Any flag with which `cluster` reads a file,
such as --layout, --since or --missing, overrides that."""


def add_assign(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Give the series of a file the clusters of an earlier run, and print the CSV "
        "id,cluster,confidence,reason. A series that fits none, or cannot be compared, gets -1."
    )
    parser.usage = "%(prog)s MODEL FILE [--out FILE] [options]"
    parser.epilog = _EXAMPLES
    parser.add_argument(
        "model", type=Path, metavar="MODEL", help=f"a folder of outputs, or its {MODEL_FILE}"
    )
    parser.add_argument("file", type=Path, metavar="FILE", help="the new series, in any format")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        help="write a .csv or .parquet file, instead of printing",
    )
    parser.add_argument(
        "--align",
        choices=ALIGNMENTS,
        default=ALIGNMENTS[0],
        help="match time points by their dates or names, or by their order (default: calendar)",
    )
    add_threads(parser)
    add_reading_flags(parser)
    add_short_help(parser, ("--out", "--align", "--threads"))
    parser.set_defaults(handler=_run)


def _require_new(out: Path, arguments: argparse.Namespace) -> None:
    if out.is_dir():
        raise InputError(f"--out names a file here, such as {out / 'assigned.csv'}, not a folder.")
    inputs = arguments.file, arguments.model, arguments.model / MODEL_FILE
    if out.exists() and any(path.exists() and path.samefile(out) for path in inputs):
        raise InputError(f"The output would overwrite the input {out}. Give another --out.")


def _run(arguments: argparse.Namespace) -> None:
    options, typed = {key.name for key in fields(ReadOptions)}, typed_flags(arguments)
    overrides = {name: value for name, value in typed.items() if name in options}
    require_free(overrides)
    if arguments.out:
        _require_new(arguments.out, arguments)
    model, reasons = load_model(arguments.model), Counter[int]()
    threads = resolve_threads(arguments.threads)
    wishes = Wishes(overrides.get("missing"), arguments.align, threads, overrides.get("returns"))

    def counted(parts: Iterator[Assigned]) -> Iterator[Assigned]:
        for part in parts:
            reasons.update(dict(enumerate(np.bincount(part.found.reasons).tolist())))
            yield part

    with show_progress():
        parts = counted(assign_file(model, arguments.file, overrides, wishes, note))
        if arguments.out:
            write_assigned(arguments.out, parts)
        else:
            print_table(csv_lines(parts))
    note(summary(model, reasons))
