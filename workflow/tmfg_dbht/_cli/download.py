"""Stage 1, `download`, and the workflow's two commands on either side of it."""

import argparse
from pathlib import Path

import numpy as np

from tmfg_dbht._cli.common import add_threads, note
from tmfg_dbht._cli.reading_flags import add_reading_flags, read_options
from tmfg_dbht._datasets.conversion import distinct_rows, read_ucr
from tmfg_dbht._datasets.fetching import UnreachableError, fetch
from tmfg_dbht._datasets.sources import OFFLINE, Source, cannot_get, find_source
from tmfg_dbht._datasets.stored import save_dataset, stored_shape, write_record
from tmfg_dbht._errors import InputError
from tmfg_dbht._reading import SeriesTable, read_matrix, read_series
from tmfg_dbht._runtime import memory_limit, resolve_threads
from tmfg_dbht._similarity import SIMILARITIES, choose_matrix
from tmfg_dbht._workflow.resources import Size, memory_mb

_EXAMPLES = """examples:
  tmfg-dbht download GunPoint --out series.npy
  tmfg-dbht download stocks --path prices.csv --returns log --out series.npy"""


def _add_places(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="a UCR data set, or any name with --path")
    for flag, default, text in (
        ("--ucr-dir", "data/ucr", "a local UCR archive, looked at first"),
        ("--download-dir", "data/downloads", "where fetched sets are kept"),
    ):
        parser.add_argument(
            flag, type=Path, default=default, metavar="DIR", help=f"{text} (default: {default})"
        )


def add_download(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXAMPLES
    _add_places(parser)
    parser.add_argument("--path", type=Path, metavar="FILE", help="read this file, not a UCR set")
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="FILE",
        help="the .npy to write; names and labels go into a .json beside it",
    )
    parser.add_argument("--offline", action="store_true", help="never use the network")
    parser.add_argument(
        "--duplicates",
        choices=("keep", "drop", "merge"),
        help="what to do with identical series (default: merge with --path, else keep)",
    )
    parser.add_argument(
        "--similarity",
        choices=(*SIMILARITIES, "precomputed"),
        default="pearson",
        help="merge joins series that this cannot tell apart; precomputed reads a matrix",
    )
    add_threads(parser)
    add_reading_flags(parser)
    parser.set_defaults(handler=_download)


def _ucr_source(arguments: argparse.Namespace, offline: bool) -> Source:
    while not (source := find_source(arguments.name, arguments.ucr_dir, arguments.download_dir)):
        if offline:
            raise UnreachableError(OFFLINE)
        note(f"Downloading {arguments.name}")
        fetch(arguments.name, arguments.download_dir)
        offline = True
    return source


def _read(arguments: argparse.Namespace) -> SeriesTable:
    options = read_options(arguments)
    precomputed = arguments.similarity == "precomputed"
    if arguments.path is not None:
        return (read_matrix if precomputed else read_series)(arguments.path, options)
    if precomputed:
        raise InputError("A UCR set holds series. --similarity precomputed goes with --path.")
    try:
        source = _ucr_source(arguments, arguments.offline)
    except UnreachableError as error:
        raise cannot_get(arguments.name, str(error), arguments.ucr_dir) from None
    return read_ucr(source, options)


def _download(arguments: argparse.Namespace) -> None:
    resolve_threads(arguments.threads)
    duplicates = arguments.duplicates or ("merge" if arguments.path else "keep")
    dataset = distinct_rows(arguments.name, _read(arguments), arguments.similarity, duplicates)
    for line in dataset.notes:
        note(f"{arguments.name}: {line}")
    save_dataset(arguments.out, dataset)


def add_fetch(parser: argparse.ArgumentParser) -> None:
    _add_places(parser)
    parser.add_argument("--required", action="store_true")
    parser.add_argument("--out", type=Path, required=True)
    parser.set_defaults(handler=_fetch)


def _fetch(arguments: argparse.Namespace) -> None:
    reason = None
    try:
        _ucr_source(arguments, offline=False)
    except UnreachableError as error:
        reason = str(error)
        if arguments.required:
            raise cannot_get(arguments.name, reason, arguments.ucr_dir) from None
    write_record(arguments.out, {"reason": reason})


def add_inspect(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("series", type=Path)
    for flag in ("--similarity", "--transform", "--dtype", "--matrix", "--out"):
        parser.add_argument(flag, required=True)
    parser.add_argument("--dense-if-it-fits", action="store_true")
    parser.set_defaults(handler=_inspect)


def _inspect(arguments: argparse.Namespace) -> None:
    n, length = stored_shape(arguments.series)
    matrix = choose_matrix(
        arguments.matrix,
        n,
        length,
        similarity=arguments.similarity,
        transform=arguments.transform,
        dtype=arguments.dtype,
    )
    if arguments.matrix == "auto":
        hungriest = Size(n, length, np.dtype(arguments.dtype).itemsize, dense=True, graph="par")
        if arguments.dense_if_it_fits and memory_mb("whole", hungriest) * 1e6 < memory_limit():
            matrix = "dense"
        note(f"matrix: auto picked {matrix} for {arguments.series}.")
    write_record(arguments.out, {"n": n, "length": length, "matrix": matrix})
