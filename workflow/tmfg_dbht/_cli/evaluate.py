"""Stage 6, `evaluate`, and the workflow's commands that write up what it finds."""

import argparse
import json
from pathlib import Path

from tmfg_dbht import _store
from tmfg_dbht._cli.common import add_threads
from tmfg_dbht._datasets.stored import load_dataset, write_record
from tmfg_dbht._errors import InputError
from tmfg_dbht._evaluation import Evaluation, evaluate
from tmfg_dbht._graph import load_graph
from tmfg_dbht._runtime import resolve_threads
from tmfg_dbht._tree import load_tree

_EXAMPLE = """example:
  tmfg-dbht evaluate series.npy --graph graph.npy --linkage linkage.npy --groups groups.npy \\
      --out score.json"""


def _add_inputs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("series", type=Path, metavar="SERIES", help="the output of `download`")
    for flag, stage in (("--graph", "tmfg"), ("--linkage", "dbht"), ("--groups", "dbht")):
        parser.add_argument(flag, type=Path, required=True, metavar="FILE", help=f"from `{stage}`")
    parser.add_argument(
        "-k", type=int, help="the number of clusters (default: of classes, else DBHT's own groups)"
    )
    parser.add_argument("--labels", type=Path, metavar="FILE", help="a table of names and classes")
    parser.add_argument("--setting", action="append", default=[], help=argparse.SUPPRESS)


def _settings(arguments: argparse.Namespace) -> dict[str, str]:
    return dict(setting.partition("=")[::2] for setting in arguments.setting)


def _evaluation(arguments: argparse.Namespace) -> Evaluation:
    series = _store.load(arguments.series, "series")
    graph, stored_graph = load_graph(arguments.graph)
    tree, stored_tree = load_tree(arguments.linkage, arguments.groups)
    _store.require_same_dataset(series, stored_graph)
    if stored_tree.source != stored_graph.checksum:
        raise InputError(
            f"{arguments.linkage} is not the hierarchy of {arguments.graph}. Run `dbht` on it."
        )
    return evaluate(load_dataset(arguments.series, arguments.labels), graph, tree, arguments.k)


def add_evaluate(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXAMPLE
    _add_inputs(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="scores, as JSON")
    parser.add_argument(
        "--clusters", type=Path, metavar="FILE", help="also write each series' cluster, as .npy"
    )
    add_threads(parser)
    parser.set_defaults(handler=_evaluate)


def _evaluate(arguments: argparse.Namespace) -> None:
    resolve_threads(arguments.threads)
    evaluation = _evaluation(arguments)
    score = _settings(arguments) | evaluation.score()
    if arguments.clusters is not None:
        linkage = _store.load(arguments.linkage, "linkage")
        _store.save(arguments.clusters, "labels", evaluation.clusters, linkage)
    write_record(arguments.out, score)


def add_outputs(parser: argparse.ArgumentParser) -> None:
    _add_inputs(parser)
    parser.add_argument("--out", type=Path, required=True)
    parser.set_defaults(handler=_outputs)


def _outputs(arguments: argparse.Namespace) -> None:
    from tmfg_dbht._outputs import Result, write_outputs

    evaluation = _evaluation(arguments)
    dataset = evaluation.dataset
    result = Result(
        title=dataset.name,
        names=dataset.names,
        labels=evaluation.clusters,
        tree=evaluation.tree,
        graph=evaluation.graph,
        vertex_of=dataset.vertex_of,
        values=dataset.values,
        row_of=dataset.vertex_of,
        settings={"k": arguments.k or dataset.class_count, **_settings(arguments)},
        times=dataset.times,
        left_out=dataset.left_out,
        notes=dataset.notes,
    )
    write_outputs(arguments.out, result)


def add_summary(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scores", type=Path, nargs="*")
    parser.add_argument("--skipped", type=json.loads, required=True)
    for flag in ("--csv", "--parquet", "--skipped-out"):
        parser.add_argument(flag, type=Path, required=True)
    parser.set_defaults(handler=_summary)


def _summary(arguments: argparse.Namespace) -> None:
    from tmfg_dbht._workflow.summary import write_summary

    write_summary(arguments.scores, arguments.csv, arguments.parquet)
    write_record(arguments.skipped_out, arguments.skipped)
