"""Cut a stored hierarchy, and score it against the known classes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tmfg_dbht._datasets.stored import StoredDataset
from tmfg_dbht._errors import InputError
from tmfg_dbht._graph import Graph
from tmfg_dbht._tree import Tree, with_copies


def adjusted_rand(classes: Sequence[str | None] | None, clusters: NDArray[Any]) -> float | None:
    """The ARI over the series that have a class, or None if none has."""
    known = [row for row, label in enumerate(classes or ()) if label is not None]
    if classes is None or not known:
        return None
    from sklearn.metrics import adjusted_rand_score

    return float(adjusted_rand_score([classes[row] for row in known], clusters[known]))


@dataclass(frozen=True)
class Evaluation:
    dataset: StoredDataset
    graph: Graph
    # Over all series, copies included.
    tree: Tree
    clusters: NDArray[Any]

    def score(self) -> dict[str, object]:
        return {
            "dataset": self.dataset.name,
            "n": len(self.dataset.names),
            "vertices": self.graph.n,
            "length": self.dataset.values.shape[1],
            "k": len(np.unique(self.clusters)),
            "groups": len(np.unique(self.tree.groups)),
            "ari": adjusted_rand(self.dataset.labels, self.clusters),
            "edge_sum": float(self.graph.edge_sum),
        }


def evaluate(dataset: StoredDataset, graph: Graph, tree: Tree, k: int | None) -> Evaluation:
    """Cut at `k`; without one at the class count, and without classes into DBHT's own groups."""
    if k is None:
        k = dataset.class_count
    if k is not None and k > len(dataset.names):
        raise InputError(
            f"k is {k:,}, but {dataset.name!r} has {len(dataset.names):,} series. Ask for fewer."
        )
    whole = with_copies(tree, dataset.vertex_of)
    return Evaluation(dataset, graph, whole, whole.groups if k is None else whole.cut(k))
