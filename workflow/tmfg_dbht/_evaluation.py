"""Cut a stored hierarchy, and score it against the known classes."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import comb
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tmfg_dbht._datasets.stored import StoredDataset
from tmfg_dbht._errors import InputError
from tmfg_dbht._graph import Graph
from tmfg_dbht._tree import Tree, with_copies


def _pairs_alike(labels: Iterable[object]) -> int:
    return sum(comb(count, 2) for count in Counter(labels).values())


def adjusted_rand(classes: Sequence[str | None] | None, clusters: NDArray[Any]) -> float | None:
    """The ARI over the series that have a class, or None if none has.

    It equals scikit-learn's, whose import would take most of the time of a small run.
    """
    if classes is None:
        return None
    known = [pair for pair in zip(classes, clusters.tolist(), strict=True) if pair[0] is not None]
    if not known:
        return None
    pairs, in_both = comb(len(known), 2), _pairs_alike(known)
    in_class, in_cluster = map(_pairs_alike, zip(*known, strict=True))
    if in_class == in_cluster == in_both:
        return 1.0
    chance = in_class * in_cluster
    return 2 * (pairs * in_both - chance) / (pairs * (in_class + in_cluster) - 2 * chance)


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
