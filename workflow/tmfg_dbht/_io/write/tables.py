"""The tables of a result. Each is defined once, and comes out as CSV or as a DataFrame."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tmfg_dbht._analysis.result import Result
from tmfg_dbht._base.arrays import Indices
from tmfg_dbht._base.errors import InputError
from tmfg_dbht._core.graphs.centrality import hubs
from tmfg_dbht._io.write.membership import membership_columns
from tmfg_dbht._io.write.names import names_in
from tmfg_dbht._io.write.prototypes import description_columns, prototype_columns
from tmfg_dbht._io.write.sources import coordinate_columns, share_columns
from tmfg_dbht._io.write.text import Chunk, Picked, csv_cell, csv_table
from tmfg_dbht._io.write.verdict import verdict_columns

if TYPE_CHECKING:
    import pandas as pd

Columns = dict[str, Any]
# Scores by resampling have no more digits than this that mean anything.
_SCORE_DIGITS = 3


class Leaves(NamedTuple):
    """A column of series, which each kind of output names in its own way."""

    leaves: Indices


def _each_series(result: Result) -> Columns:
    return {"id": Leaves(np.arange(len(result.labels))), "cluster": result.numbered(result.labels)}


def _centralities(result: Result) -> Columns:
    return {name: values[result.vertex_of] for name, values in result.centrality.items()}


def _labels(result: Result) -> Columns:
    scores = {name: scores.series for name, scores in result.scores.items()}
    first = {"stability": scores["stability"]} if result.stability else {}
    return _each_series(result) | first | _centralities(result) | scores


def _series(result: Result) -> Columns:
    known = {} if result.classes is None else {"class": np.array(result.classes, object)}
    return _labels(result) | known


def _hub_leaves(result: Result) -> Indices:
    """A cluster that holds only copies of other clusters' series has its first leaf."""
    present, leaves = np.unique(result.labels, return_index=True)
    graph, places = result.graph, np.searchsorted(present, result.labels[result.leaf_of])
    leaves[np.unique(places)] = result.leaf_of[hubs(graph.edges, graph.weights, places)]
    return leaves[present >= 0]


def _class_counts(result: Result) -> tuple[list[str], Indices]:
    """The classes in order, and a row of their counts for each cluster."""
    if result.classes is None:
        raise InputError("No series has a class to count. Give them as classes=.")
    known = [leaf for leaf, label in enumerate(result.classes) if label is not None]
    names, codes = np.unique(np.array(result.classes, object)[known], return_inverse=True)
    counts = np.zeros((len(result.sizes) + 1, len(names)), np.int64)
    np.add.at(counts, (result.labels[known] + 1, codes), 1)
    return names.tolist(), counts[1:]


def _clusters(result: Result) -> Columns:
    sizes = result.sizes
    columns = {
        "cluster": result.numbers,
        "series": sizes,
        "hub": Leaves(_hub_leaves(result)),
    }
    columns |= {name: scores.clusters for name, scores in result.scores.items()}
    if result.classes is None:
        return columns
    names, counts = _class_counts(result)
    # A cluster with no known class takes the first column.
    counts = np.pad(counts, [(0, 0), (1, 0)])
    main, most = np.array([np.nan, *names], object)[counts.argmax(axis=1)], counts.max(axis=1)
    return columns | {"main_class": main.tolist(), "share": np.where(most, most / sizes, np.nan)}


def _edges(result: Result) -> Columns:
    graph = result.graph
    source, target = (Leaves(result.leaf_of[end]) for end in graph.edges.T)
    columns = {"source": source, "target": target, "weight": graph.weights, "length": graph.lengths}
    return columns | ({"bootstrap": result.bootstrap.edges} if result.bootstrap else {})


def _linkage(result: Result) -> Columns:
    left, right, _, size = result.tree.linkage.T.astype(np.int64)
    return {"left": left, "right": right, "height": result.tree.linkage[:, 2], "size": size}


def _k_scores(result: Result) -> Columns:
    if not (scores := result.k_scores):
        raise InputError("No number of clusters was scored. Fit with n_clusters='auto'.")
    return {"k": np.array(list(scores)), "score": np.array(list(scores.values()))}


def _left_out(result: Result) -> Columns:
    return {name: [row[at] for row in result.left_out] for at, name in enumerate(("id", "reason"))}


class ResultTable(NamedTuple):
    # A column is an array of numbers, a list of texts, or `Leaves`.
    columns: Callable[[Result], Columns]
    indexed: bool = True  # The first column is the index of the DataFrame.

    def csv(self, result: Result) -> Iterator[Chunk]:
        columns = self.columns(result)
        for title, column in columns.items():
            if isinstance(column, Leaves):
                columns[title] = Picked(names_in(result, csv_cell), column.leaves)
            elif isinstance(column, list):
                cells = {cell: csv_cell(cell) for cell in set(column) if isinstance(cell, str)}
                columns[title] = np.array([cells.get(cell, "") for cell in column], object)
            elif title in result.scores:
                columns[title] = column.round(_SCORE_DIGITS)
        return csv_table(columns)

    def frame(self, result: Result, names: pd.Index[Any]) -> pd.DataFrame:
        """`names` has the name of each leaf, in the type that the user gave."""
        import pandas as pd

        columns, index = self.columns(result), None
        if self.indexed:
            first = columns.pop(title := next(iter(columns)))
            index = (
                names[first.leaves] if isinstance(first, Leaves) else pd.Index(first, name=title)
            )
        for title, column in columns.items():
            if isinstance(column, Leaves):
                columns[title] = names.to_flat_index()[column.leaves]
            elif getattr(column, "dtype", None) == np.object_:
                # Without the dtype, pandas 3 would turn None into NaN.
                columns[title] = pd.Series(column, index, dtype=object)
        return pd.DataFrame(columns, index, copy=True)


class ClassTable(ResultTable):
    """Its columns are named by users, so one may be called "cluster"."""

    def frame(self, result: Result, names: pd.Index[Any]) -> pd.DataFrame:
        import pandas as pd

        classes, counts = _class_counts(result)
        index = super().frame(result, names).index
        return pd.DataFrame(counts, index, pd.Index(classes, name="class"))


# The choices of `to_frame`.
TABLES = {
    "series": ResultTable(_series),
    "clusters": ResultTable(_clusters),
    "descriptions": ResultTable(lambda result: description_columns(result, Leaves)),
    "prototypes": ResultTable(prototype_columns, indexed=False),
    "membership": ResultTable(lambda result: _each_series(result) | membership_columns(result)),
    "verdict": ResultTable(verdict_columns),
    "shares": ResultTable(share_columns),
    "coordinates": ResultTable(lambda result: _each_series(result) | coordinate_columns(result)),
    "classes": ClassTable(_clusters),
    "edges": ResultTable(_edges, indexed=False),
    "linkage": ResultTable(_linkage, indexed=False),
    "k_scores": ResultTable(_k_scores),
    "centrality": ResultTable(lambda result: _each_series(result) | _centralities(result)),
    "left_out": ResultTable(_left_out),
}
labels_csv = ResultTable(_labels).csv
