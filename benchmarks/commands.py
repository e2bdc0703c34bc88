"""From the file to the answer: the whole command, beside another installation's and its own fit."""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from common import make_parser, print_table, run_parts, side_by_side
from large import windows

import tmfg_dbht as td

OURS = Path(sys.executable).with_name("tmfg-dbht")
NEAR = ("-k", "20", "--matrix", "near", "--linkage", "graph-ward")


def cluster(program: Path, scratch: str, file: Path, *flags: str) -> None:
    """Each run gets a new folder in `scratch`. Deleting it is no part of the command's time."""
    words = [str(program), "cluster", str(file), *flags, "--out", tempfile.mkdtemp(dir=scratch)]
    subprocess.run(words, check=True, capture_output=True)


def beside_another(arguments: argparse.Namespace) -> None:
    if not (arguments.other and arguments.prices):
        raise SystemExit("This part needs --other and --prices.")
    with tempfile.TemporaryDirectory() as folder:
        np.save(file := Path(folder, "windows.npy"), windows(100_000, 32, arguments.ucr_dir))
        jobs: dict[str, tuple[Any, ...]] = {
            "the prices": (arguments.prices, "-k", "auto", "--returns", "log"),
            "100,000 windows": (file, *NEAR),
        }
        rows = []
        for name, words in jobs.items():
            programs = (OURS, arguments.other)
            taken = side_by_side({at: partial(cluster, at, folder, *words) for at in programs}, 5)
            ours, other = (taken[at] for at in programs)
            rows.append((name, ours, other, ours / other))
    print_table(("cluster --out", "ours, s", "the other, s", "ratio"), rows)


def beside_the_fit(arguments: argparse.Namespace) -> None:
    series = windows(arguments.series, 32, arguments.ucr_dir)
    model = td.DBHT(20, matrix="near", linkage="graph-ward")
    with tempfile.TemporaryDirectory() as folder:
        np.save(file := Path(folder, "windows.npy"), series)
        jobs: dict[str, Callable[[], object]] = {
            "fit": partial(model.fit, series),
            "all": partial(cluster, OURS, folder, file, *NEAR),
        }
        fit, whole = side_by_side(jobs, 3).values()
    print_table(
        ("windows", "fit, s", "cluster --out, s", "ratio"), [(len(series), fit, whole, whole / fit)]
    )


if __name__ == "__main__":
    parser = make_parser(__doc__)
    parser.add_argument("--other", type=Path, help="the tmfg-dbht of another installation")
    parser.add_argument("--prices", type=Path, help="a table of prices")
    parser.add_argument("--series", type=int, default=1_000_000)
    run_parts(parser, {"other": beside_another, "fit": beside_the_fit})
