"""What all figures share: the order of the leaves, the clusters at each k, and their colours."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tmfg_dbht import _native
from tmfg_dbht._analysis.prototypes.sample import affordable, evenly
from tmfg_dbht._analysis.result import Result
from tmfg_dbht._base.arrays import Floats, Indices
from tmfg_dbht._core.similarity.measures import measure_of

MOST_CLUSTERS = 48
_BRANCHES = 16
_MOST_POOLED = 1000
PALETTE = (
    *("#3b6fd4", "#f08a24", "#2a9d6b", "#d8434e", "#8a5cd0", "#1fb1c9", "#e574b4", "#c9a800"),
    *("#8c5a3c", "#7fb83b", "#233a7a", "#9c1c5e", "#0b6463", "#f29c8a", "#7d8896", "#b79bea"),
    *("#b44a0c", "#84b6f0", "#5f6b16", "#5bcfa8", "#58268c", "#d4b27c", "#30343b", "#d63fd0"),
)
# The largest classes get one each. The last two are for the other classes, and for no class.
CLASS_PALETTE = (
    *("#12707f", "#e3b505", "#a3195b", "#6cc3ef", "#e8590c", "#4b3aa6", "#8cc152", "#f7a1c4"),
    *("#6b4226", "#1c2541", "#b197fc", "#2b7a2b", "#ffc49b", "#e03131", "#63e6be", "#4c7cf3"),
    *("#8d929b", "#d9dce1"),
)
COLOURED_CLASSES = len(CLASS_PALETTE) - 2
# In place of a family: what joins two families, and a series that belongs to none.
TRUNK, STRAY = -1, -2
GREYS = {STRAY: "#b4bac5", TRUNK: "#596273"}
# For a logarithmic axis of the numbers of clusters that were scored.
K_TICKS = (2, 3, 5, 10, 20, 50, 100)


class Subtree(NamedTuple):
    """A cluster at some k. Its leaves are `View.order[start:stop]`.

    A cluster of the result has a `label`, and of those leaves only the ones with that label: some
    may be unassigned, or have been moved.
    """

    start: int
    stop: int
    size: int
    colour: int
    hub: int
    label: int | None = None


class ShownCut(NamedTuple):
    """The clusters at one k, as places in `View.subtrees`."""

    # The number of each cluster that is shown by itself, largest first.
    numbers: dict[int, int]
    # What has a colour of its own: each cluster or, among very many, each main branch.
    families: list[int]


class KnownClasses(NamedTuple):
    names: list[str]  # Largest first.
    code: Indices  # For each leaf, a place in `names`, or -1.

    def colour(self, code: Indices) -> Indices:
        return np.where(code < 0, COLOURED_CLASSES + 1, np.minimum(code, COLOURED_CLASSES))

    def legend(self) -> list[tuple[int, str]]:
        """Each colour in use, and what it stands for."""
        entries = list(enumerate(self.names[: COLOURED_CLASSES + 1]))
        if (others := len(self.names) - COLOURED_CLASSES) > 1:
            entries[-1] = (COLOURED_CLASSES, f"{others:,} other classes")
        return [*entries, (COLOURED_CLASSES + 1, "no class")] if self.code.min() < 0 else entries


@dataclass(frozen=True)
class View:
    result: Result
    # The leaves from left to right, and the linkage row that joins each to the next.
    order: Indices
    joins: Indices
    subtrees: list[Subtree]
    # For each k up to MOST_CLUSTERS, and for the result's own.
    cuts: dict[int, ShownCut]
    # The parts are the clusters of the finest cut up to MOST_CLUSTERS, from left to right. Every
    # family at another k is a run of them. These are the places in `order` where they start.
    part_starts: Indices
    classes: KnownClasses | None

    @property
    def k(self) -> int:
        return len(self.result.sizes)

    @property
    def cut(self) -> ShownCut:
        return self.cuts[self.k]

    @property
    def by_branch(self) -> bool:
        return self.k > MOST_CLUSTERS

    @cached_property
    def place(self) -> Indices:
        """Of each leaf in `order`."""
        return _inverse(self.order)

    @cached_property
    def part(self) -> Indices:
        """The part of each leaf."""
        sizes = np.diff(self.part_starts, append=len(self.order))
        return np.repeat(np.arange(len(sizes), dtype=np.int8), sizes)[self.place].astype(np.int64)

    def parts_of(self, subtree: Subtree) -> tuple[int, int]:
        """Its first and last part."""
        first, last = self.part[self.order[[subtree.start, subtree.stop - 1]]].tolist()
        return first, last

    def members(self, subtree: Subtree) -> Indices:
        leaves = self.order[subtree.start : subtree.stop]
        is_whole = len(leaves) == subtree.size
        return leaves if is_whole else leaves[self.result.labels[leaves] == subtree.label]

    @cached_property
    def family(self) -> Indices:
        """Of each leaf, in the result's own cut."""
        family = np.full(len(self.order), STRAY)
        for place in self.cut.families:
            family[self.members(self.subtrees[place])] = place
        return np.where(self.result.labels < 0, STRAY, family)

    def family_between(self, pairs: Indices) -> Indices:
        first, second = self.family[pairs].T
        return np.where((first == second) & (first != STRAY), first, TRUNK)

    def colour(self, family: int) -> int:
        return family if family < 0 else self.subtrees[family].colour

    @cached_property
    def even_places(self) -> Indices:
        return evenly(len(self.order), affordable(self.result, _MOST_POOLED))

    @cached_property
    def pool(self) -> Indices:
        """The places in `order` of the leaves that the figures may show.

        They are an even sample and the hubs, so that no cluster is missed.
        """
        extra = [subtree.hub for subtree in self.subtrees]
        if self.result.graph.n <= len(self.even_places):
            extra += self.result.leaf_of.tolist()
        return np.union1d(self.even_places, self.place[extra])

    @cached_property
    def _similarities(self) -> Floats:
        return np.nan_to_num(self.result.similarity(self.order[self.pool]))

    def similarity(self, places: Indices) -> Floats:
        """Among some of the `pool`."""
        rows = np.searchsorted(self.pool, places)
        return self._similarities.take(rows, axis=0).take(rows, axis=1)


def shortened(name: str, most: int) -> str:
    return name if len(name) <= most else name[: most - 1] + "…"


def has_telling_similarities(result: Result) -> bool:
    """Those that stand in for distances are all near 1, and their values say nothing to users."""
    measure = measure_of(result.settings)
    return measure.has_opposites or measure.pairs is not None


def graph_name(result: Result) -> str:
    kind = result.graph.kind.upper()
    return f"approximate {kind}" if result.settings.matrix == "near" else kind


def _inverse(permutation: Indices) -> Indices:
    inverse = np.empty_like(permutation)
    inverse[permutation] = np.arange(len(permutation))
    return inverse


def leaf_order(linkage: NDArray[np.float64]) -> tuple[Indices, Indices]:
    """The leaves in SciPy's dendrogram order, and the row that joins each to the next."""
    first, n = _native.first_places(linkage, 0), len(linkage) + 1
    return _inverse(first[:n]), _inverse(first[linkage[:, 1].astype(np.int64)] - 1)


def _strengths(result: Result, group: Indices) -> tuple[Floats, Indices]:
    """Each vertex's weight of edges within its group, and the edges that leave a group."""
    graph = result.graph
    ends = group.astype(np.int32).take(graph.edges)
    is_inside = ends[:, 0] == ends[:, 1]
    weights = np.repeat(graph.weights * is_inside, 2)
    sums = np.bincount(graph.edges.ravel(), weights, graph.n)
    return sums.astype(np.float64, copy=False), np.flatnonzero(~is_inside)


def _hub(result: Result, members: Indices, strengths: Floats) -> int:
    """The member that `centrality.hubs` picks."""
    strongest = members[strengths == strengths.max()]
    return int(strongest[np.lexsort((strongest, result.vertex_of[strongest]))[0]])


def known_classes(result: Result) -> KnownClasses | None:
    counts = Counter(result.classes or ())
    counts.pop(None, None)
    if result.classes is None or not counts:
        return None
    codes = {name: code for code, (name, _) in enumerate(counts.most_common())}
    code = np.array([codes.get(name, -1) for name in result.classes])
    return KnownClasses([str(name) for name in codes], code)


def _holding(subtrees: list[Subtree], places: list[int], position: int) -> int:
    return next(place for place in places if position < subtrees[place].stop)


def _tree_cuts(
    result: Result, order: Indices, joins: Indices
) -> tuple[list[Subtree], dict[int, ShownCut], Indices]:
    """Up to MOST_CLUSTERS. Also gives where the parts start."""
    n = len(order)
    graph, place = result.graph, _inverse(order)[result.leaf_of]
    splits = 1 + np.flatnonzero(joins >= n - MOST_CLUSTERS)
    part = np.repeat(np.arange(len(splits) + 1), np.diff(splits, prepend=0, append=n))
    # Few edges join two parts, and only those depend on k.
    of_vertex, between = _strengths(result, part[place])
    within_parts, ends = np.zeros(n), np.sort(place[graph.edges[between]], axis=1)
    within_parts[place], weights = of_vertex, graph.weights[between].astype(np.float64)
    subtrees: list[Subtree] = []
    first_leaves: list[int] = []

    def add(start: int, stop: int, colour: int) -> int:
        inside = np.flatnonzero((start <= ends[:, 0]) & (ends[:, 1] < stop))
        strengths = within_parts[start:stop].copy()
        np.add.at(strengths, ends[inside].ravel() - start, weights[inside].repeat(2))
        hub = _hub(result, order[start:stop], strengths)
        subtrees.append(Subtree(start, stop, stop - start, colour, hub))
        first_leaves.append(int(order[start:stop].min()))
        return len(subtrees) - 1

    def cut_into(places: list[int]) -> ShownCut:
        # Clusters are numbered by first appearance, as `Tree.cut` does.
        numbered = enumerate(sorted(places, key=first_leaves.__getitem__))
        largest_first = sorted(numbered, key=lambda pair: -subtrees[pair[1]].size)
        return ShownCut({place: number for number, place in largest_first}, places)

    cuts = {1: cut_into([add(0, n, 0)])}
    for before, split in enumerate(splits[np.argsort(-joins[splits - 1])].tolist(), start=1):
        places = list(cuts[before].families)
        at = places.index(_holding(subtrees, places, split))
        start, stop, _, colour, *_ = subtrees[places[at]]
        # The larger half keeps the colour, so that a cluster can be followed as k changes.
        colours = (colour, before % len(PALETTE))
        left, right = colours if split - start >= stop - split else colours[::-1]
        places[at : at + 1] = add(start, split, left), add(split, stop, right)
        cuts[before + 1] = cut_into(places)
    return subtrees, cuts, np.append(0, splits)


def _own_cut(
    result: Result, order: Indices, subtrees: list[Subtree], cuts: dict[int, ShownCut]
) -> ShownCut:
    """The result's clusters need not be a cut of the tree. Any that is not joins `subtrees`."""
    k, labels = len(result.sizes), result.labels[order]
    by_branch = k > MOST_CLUSTERS
    guides = cuts[_BRANCHES if by_branch else k].families
    known = {subtree[:3]: place for place, subtree in enumerate(subtrees)}
    strengths = None
    numbers: dict[int, int] = {}
    for label in np.argsort(-result.sizes, kind="stable")[:MOST_CLUSTERS].tolist():
        places = np.flatnonzero(labels == label)
        extent = int(places[0]), int(places[-1]) + 1, len(places)
        colour = subtrees[_holding(subtrees, guides, int(places[len(places) // 2]))].colour
        taken = {subtrees[place].colour for place in numbers}
        if colour in taken and k <= len(PALETTE):
            colour = min(set(range(len(PALETTE))) - taken)
        place = known.get(extent)
        if place is None or subtrees[place].colour != colour:
            if strengths is None:
                strengths = _strengths(result, result.labels[result.leaf_of])[0][result.vertex_of]
            hub = _hub(result, order[places], strengths[order[places]])
            place = len(subtrees)
            subtrees.append(Subtree(*extent, colour, hub))
        subtrees[place] = subtrees[place]._replace(label=label)
        numbers[place] = int(result.numbers[label])
    return ShownCut(numbers, guides if by_branch else list(numbers))


def make_view(result: Result) -> View:
    order, joins = leaf_order(result.tree.linkage)
    subtrees, cuts, part_starts = _tree_cuts(result, order, joins)
    cuts[len(result.sizes)] = _own_cut(result, order, subtrees, cuts)
    return View(result, order, joins, subtrees, cuts, part_starts, known_classes(result))
