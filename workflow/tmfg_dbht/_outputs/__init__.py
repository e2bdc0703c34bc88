"""The files that a clustering leaves behind."""

from tmfg_dbht._files import StrPath
from tmfg_dbht._outputs.result import Result

__all__ = ["OUTPUT_FILES", "Result", "write_outputs"]

OUTPUT_FILES = (
    "labels.csv",
    "linkage.csv",
    "edges.csv",
    "graph.graphml",
    "tree.nwk",
    "left_out.csv",
    "clusters.html",
    "run.json",
)


def write_outputs(directory: StrPath, result: Result) -> None:
    """Write every one of `OUTPUT_FILES` into `directory`."""
    raise NotImplementedError
