"""The four compute stages, file to file. They import NumPy and nothing heavier."""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np

from tmfg_dbht import _checks, _distances, _native, _similarity, _store, _tmfg, _tree
from tmfg_dbht._arrays import DTYPES, as_series
from tmfg_dbht._cli.common import add_threads, note
from tmfg_dbht._errors import InputError
from tmfg_dbht._graph import load_graph, save_graph
from tmfg_dbht._progress import show_progress


def _copy_precomputed(series: _store.Stored, arguments: argparse.Namespace) -> None:
    matrix = _checks.as_square(series.array, "similarity")
    _similarity.choose_matrix(arguments.matrix, len(matrix), len(matrix), "precomputed")
    with _store.create(
        arguments.out, "similarity", matrix.shape, arguments.dtype, series, arguments.threads
    ) as out:
        for row, values in enumerate(matrix):
            out[row] = _similarity.transformed(values, arguments.transform)


def _pearson(arguments: argparse.Namespace) -> None:
    threads, similarity = arguments.threads, arguments.similarity
    series = _store.load(arguments.input, "series", threads=threads)
    if similarity == "precomputed":
        _copy_precomputed(series, arguments)
        return
    unit = _similarity.unit_series(series.array, similarity, arguments.dtype, threads)
    n, length = unit.shape
    matrix = _similarity.choose_matrix(
        arguments.matrix, n, length, similarity, arguments.transform, unit.dtype
    )
    note(f"{n:,} series of length {length:,}; matrix: {matrix}")
    if matrix == "free":
        _store.save(arguments.out, "unit-series", unit, series)
        return
    _similarity.require_matrix_fits(n, unit.dtype)
    with _store.create(arguments.out, "similarity", (n, n), unit.dtype, series, threads) as out:
        _similarity.fill_similarity(unit, similarity, arguments.transform, out, threads)


def _graph(arguments: argparse.Namespace) -> None:
    threads = arguments.threads
    source = _store.load(arguments.input, "similarity", "unit-series", threads=threads)
    if source.kind == "unit-series":
        unit = as_series(source.array)
        if not np.allclose(np.einsum("ij,ij->i", unit, unit, dtype=np.float64), 1):
            raise InputError(f"{source.path} is damaged. Run the pearson stage again.")
        graph = _tmfg.tmfg_free(unit, arguments.method, threads, arguments.first_clique)
    else:
        graph = _tmfg.tmfg(
            source.array,
            arguments.method,
            arguments.prefix,
            threads,
            first_clique=arguments.first_clique,
            vector_scan=arguments.vector_scan,
            vector_sort=arguments.vector_sort,
        )
    if arguments.vector_sort:
        note(f"sort: {_native.vector_sort()}")
    save_graph(arguments.out, graph, source)
    note(f"{graph.n:,} vertices; edge sum {graph.edge_sum:.6f}")


def _apsp(arguments: argparse.Namespace) -> None:
    graph, source = load_graph(arguments.input)
    if arguments.compact:
        if arguments.method != "sweep":
            raise InputError(f"--compact is for the sweep. {arguments.method} needs the matrix.")
        _store.save(arguments.out, "compact-distances", _distances.along_edges(graph), source)
        return
    shape, dtype, threads = (graph.n, graph.n), graph.weights.dtype, arguments.threads
    with _store.create(arguments.out, "distances", shape, dtype, source, threads) as out:
        _distances.fill_distances(
            graph, arguments.method, out, threads, arguments.hub_spacing, arguments.hub_radius
        )
    note(f"{arguments.method} distances between {graph.n:,} vertices")


def _dbht(arguments: argparse.Namespace) -> None:
    graph, source = load_graph(arguments.input)
    matrix = None
    if arguments.distances is not None:
        stored = _store.load(
            arguments.distances, "distances", "compact-distances", threads=arguments.threads
        )
        _store.require_same_dataset(source, stored)
        if stored.source != source.checksum:
            raise InputError(
                f"{stored.path} holds the distances of another graph than {source.path}. "
                "Run the apsp stage on this graph."
            )
        if stored.kind == "distances":
            matrix = stored.array
        else:
            graph = _distances.with_edge_distances(graph, stored.array)
    tree = _tree.build_tree(graph, matrix, arguments.linkage, arguments.threads)
    _tree.save_tree(arguments.out, arguments.groups, tree, source)
    note(f"{tree.groups.max() + 1:,} groups")


def _add_stage(
    parser: argparse.ArgumentParser,
    stage: Callable[[argparse.Namespace], None],
    reads: str,
    writes: str,
) -> None:
    def handler(arguments: argparse.Namespace) -> None:
        with show_progress():
            stage(arguments)

    parser.add_argument("input", type=Path, metavar=reads)
    parser.add_argument("--out", type=Path, required=True, metavar=writes, help="the file to write")
    add_threads(parser)
    parser.epilog = f"example:\n  {parser.prog} {reads.lower()} --out {writes.lower()}"
    parser.set_defaults(handler=handler)


def _add_choice(
    parser: argparse.ArgumentParser, flag: str, choices: tuple[str, ...], meaning: str
) -> None:
    parser.add_argument(
        flag, choices=choices, default=choices[0], help=f"{meaning} (default: %(default)s)"
    )


def add_pearson(parser: argparse.ArgumentParser) -> None:
    _add_stage(parser, _pearson, "SERIES.npy", "PEARSON.npy")
    _add_choice(parser, "--similarity", (*_similarity.SIMILARITIES, "precomputed"), "the measure")
    _add_choice(parser, "--transform", _similarity.TRANSFORMS, "what becomes of its sign")
    _add_choice(parser, "--dtype", DTYPES, "the precision")
    _add_choice(
        parser, "--matrix", ("dense", "free", "auto"), "free writes scaled series, not a matrix"
    )


def add_tmfg(parser: argparse.ArgumentParser) -> None:
    _add_stage(parser, _graph, "PEARSON.npy", "GRAPH.npy")
    _add_choice(parser, "--method", _tmfg.METHODS, "exact, or one of the paper's")
    parser.add_argument(
        "--prefix", type=int, default=1, help="insertions a round, for par and corr"
    )
    _add_choice(parser, "--first-clique", _tmfg.FIRST_CLIQUES, "which entries of a row count")
    parser.add_argument("--vector-scan", action="store_true", help="for corr and heap")
    parser.add_argument("--vector-sort", action="store_true", help="for corr and heap")


def add_apsp(parser: argparse.ArgumentParser) -> None:
    _add_stage(parser, _apsp, "GRAPH.npy", "DISTANCES.npy")
    _add_choice(parser, "--method", _distances.METHODS, "hub is approximate")
    parser.add_argument(
        "--hub-spacing", type=int, help="every so-many-th vertex is a hub (default: floor(ln n))"
    )
    parser.add_argument(
        "--hub-radius",
        type=float,
        default=_distances.HUB_RADIUS,
        help="search this many times as far as the nearest hub (default: %(default)s)",
    )
    parser.add_argument(
        "--compact",
        action="store_true",
        help="store only the distances along edges, from which the sweep finds the rest",
    )


def add_dbht(parser: argparse.ArgumentParser) -> None:
    _add_stage(parser, _dbht, "GRAPH.npy", "LINKAGE.npy")
    parser.add_argument(
        "--distances", type=Path, help="from the apsp stage (default: exact, with none stored)"
    )
    _add_choice(parser, "--linkage", _tree.LINKAGES, "the criterion for merging")
    parser.add_argument(
        "--groups", type=Path, metavar="GROUPS.npy", help="also write DBHT's groups"
    )
