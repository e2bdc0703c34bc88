"""The files that a clustering leaves behind."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import NamedTuple

from tmfg_dbht._analysis.result import Result
from tmfg_dbht._base.files import StrPath
from tmfg_dbht._base.resources import resolve_threads
from tmfg_dbht._io.store.model_file import MODEL_FILE, model_bytes
from tmfg_dbht._io.write.changes import COMPARISON_WRITERS, changes_csv
from tmfg_dbht._io.write.folder import write_folder
from tmfg_dbht._io.write.graphml import graphml
from tmfg_dbht._io.write.newick import newick
from tmfg_dbht._io.write.record import recorded_extras, run_json
from tmfg_dbht._io.write.sources import has_coordinates, has_shares
from tmfg_dbht._io.write.tables import TABLES, labels_csv
from tmfg_dbht._io.write.text import Chunk

__all__ = [
    "MANY_SERIES",
    "OCCASIONAL_FILES",
    "OUTPUTS",
    "OUTPUT_FILES",
    "labels_csv",
    "write_outputs",
]

# From here on, writing a file or clustering a subsample takes a while.
MANY_SERIES = 100_000


def _page(result: Result) -> Iterable[str]:
    # SciPy and Jinja take a second to import, and printing labels needs neither.
    from tmfg_dbht._io.write.page import page

    return page(result)


class Output(NamedTuple):
    write: Callable[[Result], Iterable[Chunk] | bytes]
    # Whether a result has this file. Without the test, all have.
    applies: Callable[[Result], object] | None = None


OUTPUTS = {
    "labels.csv": Output(labels_csv),
    "descriptions.csv": Output(TABLES["descriptions"].csv),
    "prototypes.csv": Output(TABLES["prototypes"].csv, lambda result: result.time_points),
    # These wait for the sorted edges, which the thread that writes the graph finds meanwhile.
    "run.json": Output(lambda result: run_json(result, _extras(result))),
    "membership.csv": Output(TABLES["membership"].csv),
    "shares.csv": Output(TABLES["shares"].csv, has_shares),
    "coordinates.csv": Output(TABLES["coordinates"].csv, has_coordinates),
    "left_out.csv": Output(TABLES["left_out"].csv),
    "linkage.csv": Output(TABLES["linkage"].csv),
    "tree.nwk": Output(newick),
    "edges.csv": Output(TABLES["edges"].csv),
    "graph.graphml": Output(graphml),
    "verdict.csv": Output(TABLES["verdict"].csv, lambda result: result.request.wants_verdict),
    **{
        name: Output(changes_csv(name), lambda result: result.previous)
        for name in COMPARISON_WRITERS
    },
    MODEL_FILE: Output(model_bytes),
    "clusters.html": Output(_page),
    "k_scores.csv": Output(TABLES["k_scores"].csv, lambda result: result.k_scores),
}
# These are long, and need no analysis, so other threads can write them.
_BULK = ("graph.graphml", "edges.csv", "tree.nwk", "linkage.csv")
# Every run writes these.
OUTPUT_FILES = tuple(name for name, output in OUTPUTS.items() if output.applies is None)
OCCASIONAL_FILES = tuple(name for name in OUTPUTS if name not in OUTPUT_FILES)


def _extras(result: Result) -> list[str]:
    return [name for name, (_, applies) in OUTPUTS.items() if applies and applies(result)]


def _sparing_the_cpus(result: Result) -> AbstractContextManager[object]:
    """Between its short products, the threads of BLAS would spin where the bulk is written."""
    from threadpoolctl import threadpool_limits

    many = len(result.labels) >= MANY_SERIES
    return threadpool_limits(1, user_api="blas") if many else nullcontext()


def write_outputs(
    directory: StrPath, result: Result, announce: Callable[[str], None] | None = None
) -> list[Path]:
    """Write the outputs into `directory`, telling `announce` each name as it starts.

    None takes its place until all are written, so a failed run leaves an earlier one whole.
    """
    folder, wanted = Path(directory), {*OUTPUT_FILES, *_extras(result)}
    # A file that only shares the name of an output is the user's.
    outdated = (OUTPUTS.keys() - wanted) & recorded_extras(folder)
    writers = {name: output.write for name, output in OUTPUTS.items() if name in wanted}
    threads = resolve_threads(result.settings.threads)
    with _sparing_the_cpus(result):
        files = write_folder(folder, writers, result, announce, _BULK, threads)
    for name in outdated:
        (folder / name).unlink(missing_ok=True)
    return files
