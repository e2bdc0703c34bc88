"""All that a clustering gives. `analyse` makes it, and the outputs and the plots read it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, wraps
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from tmfg_dbht._analysis.advice import input_advice, result_advice
from tmfg_dbht._analysis.bootstrap import BootstrapScores
from tmfg_dbht._analysis.comparison import NamedLabels
from tmfg_dbht._analysis.request import Request
from tmfg_dbht._analysis.scores import adjusted_rand
from tmfg_dbht._analysis.stability import Stability
from tmfg_dbht._base.arrays import Floats, Indices
from tmfg_dbht._base.errors import InputError
from tmfg_dbht._core.graphs.network import Network
from tmfg_dbht._core.hierarchy.cuts import Cut
from tmfg_dbht._core.hierarchy.tree import Tree
from tmfg_dbht._core.pipeline import Clustering
from tmfg_dbht._core.series.table import LeftOut, SeriesTable, numbered
from tmfg_dbht._core.settings import Settings, describe_changes
from tmfg_dbht._core.similarity.between import between
from tmfg_dbht._core.similarity.embedding import Embedding, embed
from tmfg_dbht._core.similarity.given import as_similarities, scale_of_matrix
from tmfg_dbht._core.similarity.matrix import matrix_of
from tmfg_dbht._core.similarity.measures import measure_of

_Derived = TypeVar("_Derived")
# What a pickle keeps of all that needs the matrix.
_PICKLED = ("membership_of", "model_of", "verdict_of")


@dataclass(frozen=True, eq=False)
class Result:
    """`names`, `labels`, `classes`, `vertex_of` and `row_of` have an entry for each leaf of `tree`.

    The graph has fewer vertices than that where copies were merged. What takes time to compute is
    computed when it is first read.
    """

    # The prepared series, or a matrix. With no names, the series go by their row numbers.
    table: SeriesTable
    clustering: Clustering
    request: Request
    cut: Cut
    method: str | None = None  # The named method that the settings came from.
    stability: Stability | None = None
    bootstrap: BootstrapScores | None = None
    # An earlier clustering, and the number that each cluster has after it.
    previous: NamedLabels | None = None
    inherited: Indices | None = None

    def __getstate__(self) -> dict[str, object]:
        state = {key.name: getattr(self, key.name) for key in fields(self)}
        if self.time_points is None:
            # A matrix would make a pickle quadratic in size.
            state["table"] = replace(self.table, values=np.empty((0, 0)))
            state["scale"] = self.scale
            known = vars(self).get("_derived", {})
            state["_derived"] = {name: known[name] for name in _PICKLED if name in known}
        return state

    @property
    def settings(self) -> Settings:
        return self.clustering.settings

    @property
    def graph(self) -> Network:
        return self.clustering.graph

    @property
    def tree(self) -> Tree:
        return self.clustering.tree

    @property
    def labels(self) -> Indices:
        """Each leaf's cluster, from 0 with none skipped, or -1 if it belongs nowhere."""
        return self.cut.labels

    @property
    def numbers(self) -> Indices:
        """The number by which users know each cluster."""
        return np.arange(len(self.sizes)) if self.inherited is None else self.inherited

    def numbered(self, labels: Indices) -> Indices:
        """Clusters as users know them. -1 stays."""
        return labels if self.inherited is None else np.append(self.inherited, -1)[labels]

    @property
    def k_scores(self) -> Mapping[int, float] | None:
        return self.cut.scores

    @property
    def vertex_of(self) -> Indices:
        return self.clustering.vertices.vertex_of

    @property
    def row_of(self) -> Indices:
        """The row of `values` that belongs to each leaf."""
        return self.clustering.vertices.rows

    @property
    def values(self) -> NDArray[Any]:
        return self.table.values

    @property
    def times(self) -> Sequence[str] | None:
        return self.table.times

    @property
    def channels(self) -> Sequence[str] | None:
        return self.table.channels

    @property
    def origin(self) -> Mapping[str, object]:
        """The file, and how the series were read and prepared."""
        return self.table.origin

    @property
    def title(self) -> str:
        return self.table.origin.get("title") or Path(str(self.origin.get("file", "Clusters"))).name

    @cached_property
    def _row_names(self) -> list[str]:
        return self.table.names or numbered(len(self.clustering.vertices.original))

    @cached_property
    def names(self) -> Sequence[str]:
        if len(self.row_of) == len(self._row_names):
            return self._row_names
        return [self._row_names[row] for row in self.row_of.tolist()]

    @cached_property
    def classes(self) -> Sequence[str | None] | None:
        known = self.table.labels
        return known and [known[row] for row in self.row_of.tolist()]

    @cached_property
    def left_out(self) -> list[LeftOut]:
        return [*self.table.left_out, *self.clustering.vertices.left_out(self._row_names)]

    @cached_property
    def leaf_of(self) -> Indices:
        """The first leaf of each vertex, which lends the vertex its name."""
        vertices = self.clustering.vertices
        leaf_of_row = np.zeros(len(vertices.original), np.int64)
        leaf_of_row[vertices.rows] = np.arange(len(vertices.rows))
        return leaf_of_row[vertices.kept]

    @cached_property
    def sizes(self) -> Indices:
        return np.bincount(self.labels + 1)[1:]

    @property
    def time_points(self) -> int | None:
        """The length of a series, or None for a matrix."""
        return None if measure_of(self.settings).is_matrix else int(self.values.shape[-1])

    @property
    def scores(self) -> dict[str, Stability]:
        """Those of stability and the bootstrap that were asked for."""
        both = {"stability": self.stability, "bootstrap": self.bootstrap}
        return {name: scores for name, scores in both.items() if scores}

    @cached_property
    def centrality(self) -> Mapping[str, Floats]:
        """The value of each measure that was asked for, at each vertex."""
        wanted = self.request.centralities
        return self.graph.centrality(wanted, threads=self.settings.threads) if wanted else {}

    @cached_property
    def ari(self) -> float | None:
        """The unassigned series count as one more cluster."""
        return adjusted_rand(self.classes, self.labels + 1)

    @cached_property
    def embedding(self) -> Embedding | None:
        """Of the vertices. A matrix has none. The stages' files do not hold it."""
        if self.clustering.embedding or self.time_points is None:
            return self.clustering.embedding
        return embed(self.clustering.vertices.select(self.values), self.settings)

    @cached_property
    def scale(self) -> float:
        """What turns the cells of a given matrix into similarities."""
        return scale_of_matrix(self.values, self.settings)

    def similarity(self, leaves: Indices, others: Indices | None = None) -> Floats:
        """The similarities of a few leaves with each other, or with `others`."""
        if self.embedding is None:
            if not self.values.size:
                raise InputError("A pickle does not hold the precomputed matrix. Fit it again.")
            rows = self.row_of[leaves]
            cells = np.ix_(rows, rows if others is None else self.row_of[others])
            return as_similarities(self.values[cells], self.settings, self.scale)
        vectors = self.embedding.vectors[self.vertex_of[leaves]]
        if others is not None:
            columns = self.embedding.vectors[self.vertex_of[others]]
            return between(vectors, self.embedding.holding(columns))
        # Such a matrix is small.
        settings = replace(self.embedding.settings, threads=1)
        return matrix_of(replace(self.embedding, settings=settings, vectors=vectors))

    @property
    def cautions(self) -> list[str]:
        """What may make the clusters other than the user meant them."""
        lines = self.clustering.notes + result_advice(self.clustering, self.cut)
        if (k := self.request.k) not in (None, "auto") and k != len(self.sizes):
            lines.append(f"No cut has {k:,} clusters that are large and close enough.")
        return lines

    @property
    def findings(self) -> list[str]:
        sizes, how = self.sizes, ""
        if len(self.k_scores or ()) > 1 and self.cut.k == len(sizes):
            how = f" That is the best score of the {len(self.k_scores or ()):,} numbers tried."
        elif self.cut.k is None:
            how = " These are DBHT's own groups."
        if strays := len(self.labels) - sizes.sum():
            how += f" Another {strays:,} belong nowhere, and have the label -1."
        least, most = sizes.min(), sizes.max()
        of = f"size {least:,}" if least == most else f"sizes {least:,} to {most:,}"
        lines = [
            *describe_changes(self.method, self.settings),
            *self.clustering.vertices.notes(),
            *(self.embedding.notes if self.embedding else ()),
            f"{sizes.sum():,} series in {len(sizes):,} cluster{'s' * (len(sizes) > 1)}, "
            f"of {of}.{how}",
            *self.cautions,
        ]
        if self.ari is not None:
            known = [label for label in self.classes or () if label is not None]
            classes = f"{len(set(known)):,} classes of {len(known):,} series"
            lines.append(f"ARI {self.ari:.3f} against the {classes}.")
        return lines

    @property
    def notes(self) -> list[str]:
        advice = input_advice(self.values, self.settings)
        return list(dict.fromkeys(self.table.notes + advice + self.findings))

    @property
    def record(self) -> dict[str, object]:
        """How it was made."""
        return {**vars(self.settings), **vars(self.request), "preset": self.method, **self.origin}


def once(derive: Callable[[Result], _Derived]) -> Callable[[Result], _Derived]:
    """Keep what `derive` gives with the result, so that all the outputs share the work."""

    @wraps(derive)
    def kept(result: Result) -> _Derived:
        known: dict[str, _Derived] = vars(result).setdefault("_derived", {})
        if derive.__name__ not in known:
            known[derive.__name__] = derive(result)
        return known[derive.__name__]

    return kept
