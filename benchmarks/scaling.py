"""What a second thread gains, and a prediction for the cores that this machine lacks.

The kernels clock the loops that their threads share. The rest of the time is serial. On p cores a
job is predicted to take that, its shared work over p, its longest task, and a hand-over for each
loop (Brent's bound). The memory's bandwidth is taken to grow with the cores.
"""

import argparse
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from common import load, make_parser, print_table, run_parts, seconds, to_dendrogram
from large import CLASSES, LONG_SETS, windows

import tmfg_dbht as td
from tmfg_dbht._base.kernels import record_runs
from tmfg_dbht._core.graphs.tmfg import cell_size
from tmfg_dbht._core.settings import Settings

CORES = (8, 48, 96)
HAND_OVER_SECONDS = 5e-7  # Assumed.
HEADER = ["job", "1 thread, s", "2 threads, s", "speed-up", "serial share", "shared loops"]
# The dense insertion gives each thread at least so much of a row.
ROW_BYTES_PER_THREAD = 8 << 10
# One thread links the groups, which takes about as long as all the work within them.
DBHT_CAP = {"dbht": 2}


def print_scaling(
    name: str,
    job: Callable[[int], object],
    rounds: int,
    caps: Mapping[str, int],
    longest: float = 0,
) -> None:
    """`caps` has the most threads that a step can use. `longest` is one task's share of all."""

    def turn() -> list[float]:
        one = seconds(partial(job, 1))
        with record_runs() as runs:
            two = seconds(partial(job, 2))
        clocks = [(step, *clock) for run in runs for step, clock in run.sharing().items()]
        capped = [sum(taken for step, taken, _ in clocks if step == each) for each in caps]
        return [one, two, *np.sum([clock[1:] for clock in clocks], axis=0), *capped]

    one, two, shared, loops, *capped = np.median([turn() for _ in range(rounds)], 0).tolist()
    serial, shares = two - shared, np.array([*capped, shared - sum(capped)]) / shared
    fixed = serial + longest * (one - serial) + loops * HAND_OVER_SECONDS
    predicted = [
        one / (fixed + (one - serial) * (shares / np.minimum([*caps.values(), cores], cores)).sum())
        for cores in CORES
    ]
    row = [name, one, two, one / two, f"{serial / one:.1%}", int(loops), *predicted]
    print_table([*HEADER, *(f"predicted on {cores}" for cores in CORES)], [row])


def near(arguments: argparse.Namespace) -> None:
    series = windows(arguments.size, 32, arguments.ucr_dir, LONG_SETS)
    cell = cell_size(Settings(matrix="near", linkage="graph-ward"), len(series)) or len(series)

    def fit(threads: int) -> None:
        td.DBHT(CLASSES, matrix="near", linkage="graph-ward", n_jobs=threads).fit(series)

    print_scaling(f"near, {arguments.size:,} windows", fit, 3, {}, longest=cell / len(series))


def free(arguments: argparse.Namespace) -> None:
    series = windows(50_000, 64, arguments.ucr_dir)

    def fit(threads: int) -> None:
        td.DBHT(CLASSES, matrix="free", n_jobs=threads).fit(series)

    print_scaling("free, 50,000 windows", fit, 3, DBHT_CAP)


def dense(arguments: argparse.Namespace) -> None:
    for name in ("ECG5000", "Crop"):
        matrix = td.pearson(load(name, arguments.ucr_dir)[0])
        most = matrix[0].nbytes // ROW_BYTES_PER_THREAD
        print_scaling(
            f"dense, {name}", partial(to_dendrogram, matrix), 7, DBHT_CAP | {"insertion": most}
        )


if __name__ == "__main__":
    parser = make_parser(__doc__)
    parser.add_argument("--size", type=int, default=1_000_000, help="of the part near")
    run_parts(parser, {part.__name__: part for part in (near, free, dense)})
