"""The exact path with no matrix, from the series to the labels."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from common import load, make_parser, print_table, run_parts, seconds, side_by_side
from large import CLASSES, LONG_SETS, fit_apart, print_hard_shapes, windows
from sklearn.metrics import adjusted_rand_score

import tmfg_dbht as td
from tmfg_dbht._base.arrays import Floats, Indices
from tmfg_dbht._core.settings import Settings
from tmfg_dbht._core.similarity.measures import unit_series
from tmfg_dbht._datasets.synthetic import labelled_series

TILE_SIDES = (512, 1024, 2048, 4096)
TIMED_ROWS = 4 * max(TILE_SIDES)


def numpy_seconds(series: Floats) -> float:
    """All n-by-n correlations, in tiles of the fastest size that are thrown away.

    Every band of rows costs the same, so a few are timed and stand for the rest.
    """
    unit = unit_series(series, Settings())

    def multiply(count: int, side: int) -> None:
        rows, tile = unit[:count].copy(), np.empty((side, side), unit.dtype)
        for top in range(0, len(rows), side):
            band = rows[top : top + side]
            for left in range(0, len(unit), side):
                columns = unit[left : left + side]
                np.matmul(band, columns.T, out=tile[: len(band), : len(columns)])

    times = side_by_side({side: partial(multiply, max(TILE_SIDES), side) for side in TILE_SIDES}, 1)
    fastest = min(times, key=times.__getitem__)
    return seconds(partial(multiply, TIMED_ROWS, fastest)) * len(unit) / TIMED_ROWS


def hard_shapes(_: argparse.Namespace) -> None:
    print_hard_shapes(34_000, 64, "free", "complete")


def beside_numpy(arguments: argparse.Namespace) -> None:
    def row(length: int) -> list[object]:
        series = windows(200_000, length, arguments.ucr_dir)
        fit, yardstick = fit_apart(series, matrix="free"), numpy_seconds(series)
        near = fit_apart(series, matrix="near")
        exact = [fit.seconds, fit.steps["dbht"], fit.seconds / yardstick, fit.peak >> 20]
        return [length, yardstick, *exact, near.seconds, f"{1 - near.edge_sum / fit.edge_sum:.4%}"]

    header = ["length", "NumPy, s", "free, s", "its dbht, s", "over NumPy", "peak, MiB"]
    print_table([*header, "near, s", "its loss"], map(row, (12, 64)))


def long_series(arguments: argparse.Namespace) -> None:
    kinds = {
        "windows": windows(100_000, 200, arguments.ucr_dir, LONG_SETS),
        "classes": labelled_series(100_000, 200)[0],
    }
    yardstick = numpy_seconds(kinds["classes"])
    times = {name: fit_apart(series, matrix="free").seconds for name, series in kinds.items()}
    rows = ([name, yardstick, taken, taken / yardstick] for name, taken in times.items())
    print_table(["100,000 of length 200", "NumPy, s", "free, s", "over NumPy"], rows)


def crossover(arguments: argparse.Namespace) -> None:
    """Free over dense, which `matrix: auto` goes by."""
    sizes, ucr_dir = [10_000, 20_000], Path(arguments.ucr_dir)
    kinds: dict[str, Callable[[int], Floats]] = {
        "classes of length 16": lambda n: labelled_series(n, 16)[0],
        "classes of length 64": lambda n: labelled_series(n, 64)[0],
        "windows of length 32": lambda n: windows(n, 32, ucr_dir),
        "Crop, of length 46": lambda n: load("Crop", ucr_dir)[0][:n],
    }

    def ratio(series: Floats) -> float:
        models = {matrix: td.DBHT(CLASSES, matrix=matrix) for matrix in ("free", "dense")}
        times = side_by_side({name: partial(m.fit, series) for name, m in models.items()}, 1)
        return times["free"] / times["dense"]

    rows = ([kind, *(ratio(make(n)) for n in sizes)] for kind, make in kinds.items())
    print_table(["series", *(f"{n:,}" for n in sizes)], rows)


def million(arguments: argparse.Namespace) -> None:
    """Also what the approximate graph loses there, where it grows in cells."""

    def row(name: str, series: Floats, classes: Indices | None = None) -> list[object]:
        fit = fit_apart(series, matrix="free")
        near = fit_apart(series, matrix="near", linkage="graph-ward")
        ari = "" if classes is None else adjusted_rand_score(classes, fit.labels)
        return [name, fit.seconds, fit.peak / 2**30, ari, f"{1 - near.edge_sum / fit.edge_sum:.3%}"]

    rows = [
        row("classes", *labelled_series(1_000_000, 32, CLASSES)),
        row("windows", windows(1_000_000, 32, arguments.ucr_dir, LONG_SETS)),
    ]
    print_table(["a million of length 32", "free, s", "peak, GiB", "ARI", "loss of near"], rows)


if __name__ == "__main__":
    parts = (hard_shapes, beside_numpy, long_series, crossover, million)
    run_parts(make_parser(__doc__), {part.__name__: part for part in parts})
