"""What the writers are given."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from tmfg_dbht._graph import Graph
    from tmfg_dbht._stability import Stability
    from tmfg_dbht._tree import Tree

Indices = NDArray[np.integer[Any]]


@dataclass(frozen=True, kw_only=True)
class Result:
    """A finished clustering.

    `names`, `labels`, `vertex_of` and `row_of` have an entry for each leaf of `tree`. The graph
    has fewer vertices than that where copies were merged.
    """

    title: str
    names: Sequence[str]
    labels: Indices
    tree: Tree
    graph: Graph
    vertex_of: Indices
    # Series in rows, or the matrix if the similarity is "precomputed". May be a memory map.
    values: NDArray[Any]
    # The row of `values` that belongs to each leaf.
    row_of: Indices
    # Recorded as they are. The page reads "similarity", "transform", "linkage" and "returns".
    settings: Mapping[str, object]
    times: Sequence[str] | None = None
    # Each series, time point or column that was not used, and the reason.
    left_out: Sequence[tuple[str, str]] = ()
    notes: Sequence[str] = ()
    stability: Stability | None = None

    @cached_property
    def leaf_of(self) -> Indices:
        """The first leaf of each vertex, which lends the vertex its name."""
        return np.unique(self.vertex_of, return_index=True)[1]

    @cached_property
    def sizes(self) -> Indices:
        return np.bincount(self.labels)

    @property
    def time_points(self) -> int | None:
        """The length of a series, or None for a precomputed matrix."""
        precomputed = self.settings.get("similarity") == "precomputed"
        return None if precomputed else int(self.values.shape[1])
