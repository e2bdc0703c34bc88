"""`tmfg-dbht cluster`: the whole job on one file."""

import argparse
import io
import os
import sys
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import numpy as np

from tmfg_dbht._arrays import DTYPES
from tmfg_dbht._cli.common import add_threads, note
from tmfg_dbht._cli.reading_flags import add_reading_flags, read_options
from tmfg_dbht._clustering import Clustering, Settings, cluster
from tmfg_dbht._duplicates import DUPLICATES, find_distinct
from tmfg_dbht._errors import InputError
from tmfg_dbht._outputs import OUTPUT_FILES, Result, labels_csv, write_outputs
from tmfg_dbht._progress import show_progress
from tmfg_dbht._reading import SeriesTable, read_matrix, read_series
from tmfg_dbht._runtime import resolve_threads
from tmfg_dbht._similarity import MATRICES, SIMILARITIES, TRANSFORMS
from tmfg_dbht._stability import stability, subsample_count
from tmfg_dbht._tree import LINKAGES

_EXAMPLES = """examples:
  tmfg-dbht cluster sensors.csv > labels.csv
  tmfg-dbht cluster prices.csv -k 4 --returns log --out clusters
  tmfg-dbht cluster prices.csv -k 4 --returns log --labels sectors.csv --missing drop-series
  tmfg-dbht cluster sensors.csv -k 3 --similarity shift --linkage ward
  tmfg-dbht cluster sensors.csv -k 3 --stability 10
  tmfg-dbht cluster correlations.csv -k 4 --similarity precomputed"""

# Field of Settings: its choices, and its help.
_METHOD_FLAGS = {
    "similarity": (
        (*SIMILARITIES, "precomputed"),
        "shift allows for lags; precomputed takes FILE as a square matrix",
    ),
    "transform": (TRANSFORMS, "the last two count opposites as alike"),
    "linkage": (LINKAGES, "how graph distances merge clusters"),
    "matrix": (MATRICES, "free never holds the n-by-n matrix"),
    "duplicates": (DUPLICATES, "merge gives copies one vertex and one label"),
    "dtype": (DTYPES, "the precision of similarities and distances"),
}
# From here on, writing a file or clustering a subsample takes long enough to be worth a line.
_MANY_SERIES = 100_000
_MOST_SCORES_LISTED = 50


def add_cluster(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Cluster the series of one file, and print the CSV id,cluster in input order."
    )
    parser.usage = "%(prog)s FILE [-k K] [--returns log] [--out DIR] [options]"
    parser.epilog = _EXAMPLES
    parser.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="a CSV, TSV or whitespace table (also gzipped), xlsx, Parquet, .npy or .ts",
    )
    parser.add_argument("-k", type=int, help="the number of clusters (default: DBHT's own groups)")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="write labels.csv, the tree, the graph and an HTML page here, instead of printing",
    )
    parser.add_argument(
        "--stability",
        type=int,
        metavar="N",
        help="score each cluster and series from 0 to 1, by clustering N subsamples (try 10)",
    )
    add_threads(parser)
    method = parser.add_argument_group("the method")
    for name, (choices, text) in _METHOD_FLAGS.items():
        default = getattr(Settings(), name)
        method.add_argument(
            f"--{name}", choices=choices, default=default, help=f"{text} (default: {default})"
        )
    method.add_argument(
        "--dissimilarity",
        type=Path,
        metavar="FILE",
        help="with a precomputed matrix: a matrix of edge lengths, in place of sqrt(2(1 - s))",
    )
    add_reading_flags(parser)
    parser.set_defaults(handler=_run)


def _check_flags(arguments: argparse.Namespace) -> None:
    """Refuse now what would otherwise fail after the long part."""
    if arguments.k is not None and arguments.k < 1:
        raise InputError(f"-k cannot be {arguments.k}. Ask for 1 cluster or more.")
    if arguments.stability is not None:
        subsample_count("--stability", arguments.stability)
    if arguments.dissimilarity and arguments.similarity != "precomputed":
        raise InputError("--dissimilarity goes with a matrix. Add --similarity precomputed.")
    if arguments.out is None:
        return
    folder = next(path for path in (arguments.out, *arguments.out.parents) if path.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"{folder} is not a folder that can be written to. Give another --out.")
    outputs = [path for name in OUTPUT_FILES if (path := arguments.out / name).exists()]
    for given in (arguments.file, arguments.labels, arguments.dissimilarity):
        if given and Path(given).exists() and any(path.samefile(given) for path in outputs):
            raise InputError(f"The outputs would overwrite the input {given}. Give another --out.")


def _read_dissimilarity(arguments: argparse.Namespace, table: SeriesTable) -> SeriesTable:
    lengths = read_matrix(arguments.dissimilarity, replace(read_options(arguments), labels=None))
    if lengths.names != table.names:
        raise InputError(
            f"{arguments.dissimilarity} and {arguments.file} must list the same names "
            "in the same order."
        )
    return lengths


def _dropped_copies(
    table: SeriesTable, settings: Settings, found: Clustering
) -> list[tuple[str, str]]:
    if len(found.rows) == len(table.names):
        return []
    if settings.similarity == "precomputed":
        dropped = np.delete(np.arange(len(table.names)), found.rows)
        return [(table.names[row], "a copy of an earlier series") for row in dropped]
    kept, vertex_of = find_distinct(table.values, up_to="exact")
    return [
        (table.names[row], f"a copy of {table.names[first]}")
        for row, first in enumerate(kept[vertex_of].tolist())
        if row != first
    ]


def _agreement(table: SeriesTable, result: Result) -> list[str]:
    """A note on how well the clusters match the known classes, if there are any."""
    if table.labels is None:
        return []
    known = [leaf for leaf, row in enumerate(result.row_of) if table.labels[row] is not None]
    if not known:
        return []
    from sklearn.metrics import adjusted_rand_score

    classes = [table.labels[row] for row in result.row_of[known]]
    ari = adjusted_rand_score(classes, result.labels[known])
    return [f"ARI {ari:.3f} against the {len(set(classes)):,} classes of {len(known):,} series."]


def _announce_subsample(arguments: argparse.Namespace, table: SeriesTable, number: int) -> None:
    if sys.stderr.isatty() or len(table.names) >= _MANY_SERIES:
        note(f"Clustering subsample {number} of {arguments.stability}")


def _scores(result: Result) -> list[str]:
    """A line for the stability of each cluster, largest first."""
    if result.stability is None:
        return []
    sizes, scores = result.sizes, result.stability.clusters
    largest = np.argsort(-sizes, kind="stable")[:_MOST_SCORES_LISTED]
    lines = [f"Cluster {at}: {sizes[at]:,} series, stability {scores[at]:.2f}" for at in largest]
    if unlisted := len(sizes) - len(largest):
        lines.append(f"With --out, run.json also has the scores of the other {unlisted:,}.")
    return lines


def _summary(arguments: argparse.Namespace, found: Clustering, result: Result) -> list[str]:
    lines = []
    if arguments.matrix == "auto":
        how = "held in memory" if found.matrix == "dense" else "never stored"
        lines.append(f"--matrix auto picked {found.matrix}: the n-by-n similarities were {how}.")
    if merged := len(found.rows) - found.graph.n:
        lines.append(f"Merged {merged:,} series with the earlier series that they copy.")
    if dropped := len(result.values) - len(found.rows):
        lines.append(f"Left out {dropped:,} series that copy an earlier one.")
    origin = " These are DBHT's own groups; -k sets the number." if arguments.k is None else ""
    sizes = result.sizes
    lines.append(
        f"{len(result.names):,} series in {len(sizes):,} cluster{'s' * (len(sizes) > 1)}, "
        f"of sizes {sizes.min():,} to {sizes.max():,}.{origin}"
    )
    return lines


def _result(
    arguments: argparse.Namespace, table: SeriesTable, settings: Settings, found: Clustering
) -> Result:
    return Result(
        title=arguments.file.name,
        names=[table.names[row] for row in found.rows],
        labels=found.tree.groups if arguments.k is None else found.tree.cut(arguments.k),
        tree=found.tree,
        graph=found.graph,
        vertex_of=found.vertex_of,
        values=table.values,
        row_of=found.rows,
        times=table.times,
        left_out=[*table.left_out, *_dropped_copies(table, settings, found)],
        settings={
            "file": str(arguments.file),
            "k": arguments.k,
            "stability": arguments.stability,
            **asdict(replace(settings, matrix=found.matrix)),
            "dissimilarity": arguments.dissimilarity and str(arguments.dissimilarity),
            **asdict(read_options(arguments)),
        },
    )


def _deliver(result: Result, out: Path | None) -> None:
    if out is None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            # The same bytes as labels.csv, whatever the locale.
            sys.stdout.reconfigure(encoding="utf-8", errors="replace")
        sys.stdout.writelines(labels_csv(result))
        return
    many = len(result.names) >= _MANY_SERIES
    write_outputs(out, result, (lambda name: note(f"Writing {name}")) if many else None)
    note(f"Wrote {len(OUTPUT_FILES)} files to {out}. Open {out / 'clusters.html'} to look.")


def _run(arguments: argparse.Namespace) -> None:
    _check_flags(arguments)
    settings = Settings(
        **{name: getattr(arguments, name) for name in _METHOD_FLAGS},
        threads=resolve_threads(arguments.threads),
    )
    read = read_matrix if settings.similarity == "precomputed" else read_series
    table = read(arguments.file, read_options(arguments))
    for line in table.notes:
        note(line)
    if arguments.k is not None and arguments.k > len(table.names):
        raise InputError(
            f"-k is {arguments.k:,}, but there are only {len(table.names):,} series. Ask for fewer."
        )
    lengths = _read_dissimilarity(arguments, table).values if arguments.dissimilarity else None

    with show_progress():
        found = cluster(table.values, settings, names=table.names, dissimilarity=lengths)
        result = _result(arguments, table, settings, found)
        if arguments.stability is not None:
            announce = partial(_announce_subsample, arguments, table)
            scores = stability(
                table.values, settings, found, arguments.k, arguments.stability, lengths, announce
            )
            result = replace(result, stability=scores)
    findings = _summary(arguments, found, result) + _agreement(table, result)
    for line in findings + _scores(result):
        note(line)
    _deliver(replace(result, notes=table.notes + findings), arguments.out)
