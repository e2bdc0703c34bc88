"""`tmfg-dbht cluster`: the whole job on one file."""

import argparse
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

from tmfg_dbht._analysis.advice import input_advice
from tmfg_dbht._analysis.analyse import analyse
from tmfg_dbht._analysis.inheritance import require_numbers
from tmfg_dbht._analysis.request import Request
from tmfg_dbht._analysis.result import Result
from tmfg_dbht._base.errors import InputError
from tmfg_dbht._base.kernels import show_progress
from tmfg_dbht._base.resources import resolve_threads
from tmfg_dbht._cli.common import (
    add_method,
    add_request,
    add_threads,
    cluster_count,
    note,
    settings_from,
    typed_flags,
)
from tmfg_dbht._cli.outputs import print_table, require_room_for
from tmfg_dbht._cli.preparing import read_prepared
from tmfg_dbht._cli.reading_flags import EVERYDAY, add_reading_flags, read_options
from tmfg_dbht._cli.short_help import add_short_help
from tmfg_dbht._cli.summing_up import summary
from tmfg_dbht._core.options import flag_of
from tmfg_dbht._core.series.table import SeriesTable
from tmfg_dbht._core.similarity.measures import measure_of
from tmfg_dbht._io.clusterings import read_clustering
from tmfg_dbht._io.read import read_matrix
from tmfg_dbht._io.write import MANY_SERIES, OUTPUTS, labels_csv, write_outputs

_EXAMPLES = """examples:
  tmfg-dbht cluster prices.csv --method auto --out clusters
  tmfg-dbht cluster sensors.csv --method shapes -k 3 > labels.csv"""
_EVERYDAY = (
    *("-k", "--out", "--method", "--threads", "--verdict", "--unassigned", "--min-cluster-size"),
    "--previous",
    *map(flag_of, EVERYDAY),
)


def add_cluster(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Cluster the series of a file, and print the CSV id,cluster in input order."
    )
    parser.usage = "%(prog)s FILE [--method auto] [-k K] [--out DIR] [options]"
    parser.epilog = _EXAMPLES
    parser.add_argument(
        "files",
        type=Path,
        nargs="+",
        metavar="FILE",
        help="a table in any common format, or a folder or files with a series in each",
    )
    parser.add_argument(
        "-k",
        type=cluster_count,
        help="the number of clusters, or auto (default: the method's own choice)",
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="write the labels, a page to look at and a model here",
    )
    add_request(parser, "cluster")
    parser.add_argument(
        "--previous",
        type=Path,
        metavar="DIR",
        help="keep the cluster numbers of this earlier result",
    )
    add_threads(parser)
    method = add_method(parser)
    method.add_argument(
        "--dissimilarity",
        type=Path,
        metavar="FILE",
        help="with a precomputed matrix: a matrix of edge lengths, in place of sqrt(2(1 - s))",
    )
    add_reading_flags(parser)
    add_short_help(parser, _EVERYDAY)
    parser.set_defaults(handler=_run)


def _read_dissimilarity(arguments: argparse.Namespace, table: SeriesTable) -> SeriesTable:
    options = replace(read_options(arguments), labels=None)
    lengths = read_matrix(arguments.dissimilarity, options, diagonal=0)
    if lengths.names != table.names:
        raise InputError(
            f"{arguments.dissimilarity} and {arguments.files[0]} must list the same names "
            "in the same order."
        )
    return lengths


def _announce(table: SeriesTable, what: str, count: int, number: int) -> None:
    if len(table.names) >= MANY_SERIES or (sys.stderr.isatty() and number % -(-count // 10) == 0):
        note(f"Clustering {what} {number} of {count}")


def _deliver(result: Result, out: Path | None) -> None:
    if out is None:
        print_table(labels_csv(result))
        return
    many = len(result.names) >= MANY_SERIES
    files = write_outputs(out, result, (lambda name: note(f"Writing {name}")) if many else None)
    note(f"Wrote {len(files)} files to {out}. Open {out / 'clusters.html'} to look.")


def _run(arguments: argparse.Namespace) -> None:
    settings = settings_from(arguments, threads=resolve_threads(arguments.threads))
    request, options = Request.among(vars(arguments)).checked(settings), read_options(arguments)
    own_lengths = arguments.dissimilarity
    if own_lengths and not measure_of(settings).takes_lengths:
        raise InputError("--dissimilarity goes with a matrix. Add --similarity precomputed.")
    if arguments.out is not None:
        inputs = *arguments.files, arguments.labels, own_lengths
        require_room_for(arguments.out, OUTPUTS, inputs)
    previous = arguments.previous and require_numbers(read_clustering(arguments.previous))
    with show_progress():
        method, chosen = arguments.preset, typed_flags(arguments)
        source = arguments.files if arguments.files[1:] else arguments.files[0]
        table, decision = read_prepared(source, options, settings, method, chosen)
        settings, origin = decision.settings, {"dissimilarity": own_lengths and str(own_lengths)}
        table = replace(table, origin=table.origin | origin)
        for line in table.notes + input_advice(table.values, settings):
            note(line)
        lengths = _read_dissimilarity(arguments, table).values if own_lengths else None
        result = analyse(
            table, settings, request, decision.method, lengths, partial(_announce, table), previous
        )
        in_depth = arguments.out is not None or method is not None
        for line in summary(result, in_depth):
            note(line)
        if method is None and not chosen.keys() & {"similarity", "linkage", "graph"}:
            note("This is the paper's method. --method auto picks one to suit your kind of data.")
        elif method is not None and arguments.out is None:
            note("For a page that shows what each cluster is, add --out DIR.")
        _deliver(result, arguments.out)
