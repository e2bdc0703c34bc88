"""The scikit-learn clusterer."""

from __future__ import annotations

import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils import Tags

from tmfg_dbht._analysis.advice import input_advice
from tmfg_dbht._analysis.analyse import analyse
from tmfg_dbht._analysis.inheritance import require_numbers
from tmfg_dbht._analysis.membership import membership_of
from tmfg_dbht._analysis.model.fitting import model_of
from tmfg_dbht._analysis.request import Request
from tmfg_dbht._api.assigning import Assigning
from tmfg_dbht._api.comparing import Clustered, clustering_of
from tmfg_dbht._api.inputs import (
    as_table,
    has_kept_gaps,
    matrix_names,
    require_oldest_first,
    series_names,
    validated_values,
)
from tmfg_dbht._api.judging import Judging
from tmfg_dbht._api.migration import migrated
from tmfg_dbht._api.parameters import (
    Preset,
    chosen_of,
    parameters_of,
    require_cluster_count,
    settings_of,
)
from tmfg_dbht._api.plots import Plots
from tmfg_dbht._base.errors import InputError, public
from tmfg_dbht._core.hierarchy.cuts import ClusterCount
from tmfg_dbht._core.options import validated
from tmfg_dbht._core.recipes import decide, treated
from tmfg_dbht._core.series.flat_runs import flat_run_warning
from tmfg_dbht._core.series.table import WARNING, SeriesTable
from tmfg_dbht._core.settings import RECIPES
from tmfg_dbht._core.similarity.given import if_condensed
from tmfg_dbht._core.similarity.measures import SIMILARITIES, measure_of

# Notes on values that were lost or made up. The others are only in `notes_`.
_WARNED_OF = (WARNING, "Left out", "Filled", "Resampled")


def _warn(lines: list[str]) -> None:
    for line in lines:
        warnings.warn(line.removeprefix(WARNING), stacklevel=3)


@public
class DBHT(Plots, Assigning, Judging, ClusterMixin, BaseEstimator):  # type: ignore[misc]
    """Cluster the rows of X with a filtered graph and a hierarchy on it.

    The default is the papers' method, the exact TMFG with DBHT. For the best clusters, start from
    `DBHT.from_method("auto")`, which picks the method that suits your kind of data.

    Parameters
    ----------
    n_clusters : int, "auto" or None, default=None
        The number of clusters. "auto" chooses it. None gives DBHT's own groups, and with
        "graph-ward", which has none, the same as "auto".
    similarity : str, default="pearson"
        One of "pearson", "spearman", "cosine", "euclidean", "shift", "dtw", "features" and
        "learned". With "precomputed" or "distance", X is a matrix. See docs/method.md.
    similarity_transform : {"signed", "absolute", "squared"}, default="signed"
        The last two count opposite series as alike.
    graph : {"tmfg", "pmfg", "mst", "mfcf"}, default="tmfg"
        The filtered graph. The last two need the linkage "graph-ward". See docs/graphs.md.
    max_clique, min_clique, min_score, max_uses, edge_score
        For the graph "mfcf". They have the meanings and defaults that they have in `mfcf`.
    linkage : {"complete", "ward", "graph-ward"}, default="complete"
        How clusters merge. The first two are DBHT on distances in the graph. The last is Ward's
        method, where only clusters that an edge joins may merge.
    matrix : {"auto", "dense", "free", "near"}, default="auto"
        Whether the n-by-n similarity matrix is held in memory. "near" grows an approximate graph
        from neighbour lists, in near-linear time. "auto" never picks it.
    duplicates : {"merge", "keep", "drop"}, default="merge"
        Copies of a series share one vertex, each get their own, or get the label -1.
    dtype : {"float32", "float64"}, default="float32"
        The precision of similarities and distances.
    missing : str, default="error"
        NaN is a gap. "pairwise" compares two series where both have values. "interpolate",
        "stretch", "fill", "drop-series" and "drop-times" are as in `read`.
    returns : {"none", "log", "simple"}, default="none"
        Cluster the returns of prices, and not their levels.
    min_overlap : int or None, default=None
        A pair that shares fewer time points gets similarity 0. None is a quarter of the length,
        but at least 3 and at most 30.
    remove_market : bool, default=False
        Compare what is left of each series after a regression on the mean of all.
    half_life : float or None, default=None
        Weigh recent values more. The weight halves over this many time points.
    level : bool, default=False
        With "learned": also tell series apart by how high they are and how far they swing.
    compress : {"none", "log", "auto"}, default="none"
        With `level` or "euclidean": "log" compares values by their ratios. "auto" does so if
        they are skewed and seldom negative, as consumption is.
    dtw_window : float, default=0.1
        With "dtw": how far a value may move in time, as a share of the length.
    random_state : int, RandomState, Generator or None, default=0
        The seed of all random choices. None is 0.
    min_cluster_size : int or None, default=None
        The members of a smaller cluster join the most similar large one, or with `unassigned`
        get -1. A given `n_clusters` counts only the large ones.
    unassigned : bool, default=False
        Give the label -1 to series that belong nowhere.
    stability : int or None, default=None
        Score the clusters by clustering this many subsamples, each of four fifths of the series.
    bootstrap : int or None, default=None
        Score the clusters and the edges by drawing the time points again this many times.
    block_length : int or None, default=None
        The time points in a row that the bootstrap draws. None is the cube root of the length.
    n_jobs : int or None, default=-1
        Threads. -1 is all CPUs, -2 all but one, and None is 1 outside `joblib.parallel_config`.
    preset : object or None, default=None
        Only `from_method` sets this. It holds the parts of a method that have no parameter.

    Attributes
    ----------
    labels_ : ndarray of shape (n,)
        The cluster of each row, numbered by first appearance. A row that was left out has -1.
    n_clusters_ : int
        The number of clusters.
    membership_ : ndarray of shape (n,)
        How well each row belongs in its cluster, from 0 to 1. An outlier's score is low.
    k_scores_ : dict or None
        Where the number was chosen automatically: the score of each number that was tried.
    method_ : str or None
        The named method. With "auto", the one that was picked.
    notes_ : list of str
        What was done to the series and what was found, as `run.json` records it.
    names_ : ndarray of shape (n,)
        The index of a DataFrame, or else the row numbers.
    graph_ : Network
        The filtered graph of the distinct series. A TMFG is a `Graph`.
    vertex_rows_ : ndarray of shape (graph_.n,)
        The row of X behind each vertex.
    tree_ : Tree
        The hierarchy, with a leaf for each row that was not dropped.
    matrix_ : str
        "dense", "free" or "near", whichever was used.
    cluster_stability_ : ndarray of shape (n_clusters_,) or None
        With `stability`: each cluster's mean Jaccard index with its best match in a subsample.
    stability_ : ndarray of shape (n,) or None
        The same for each row, with the cluster that the row lands in. NaN for a dropped row.
    cluster_bootstrap_, bootstrap_ : ndarray or None
        With `bootstrap`: those two scores, over the draws of time points.
    edge_bootstrap_ : ndarray or None
        With `bootstrap`: for each of `graph_.edges`, the share of the draws that have it too.

    Examples
    --------
    >>> import numpy as np, tmfg_dbht as td
    >>> random = np.random.default_rng(0)
    >>> X = np.repeat(random.normal(size=(2, 50)), 5, axis=0) + random.normal(size=(10, 50)) / 3
    >>> td.DBHT(n_clusters=2).fit_predict(X).tolist()
    [0, 0, 0, 0, 0, 1, 1, 1, 1, 1]
    """

    def __init__(
        self,
        n_clusters: ClusterCount = None,
        *,
        similarity: str = "pearson",
        similarity_transform: str = "signed",
        graph: str = "tmfg",
        max_clique: int = 4,
        min_clique: int = 1,
        min_score: float = 0.0,
        max_uses: int | None = None,
        edge_score: str = "squared",
        linkage: str = "complete",
        matrix: str = "auto",
        duplicates: str = "merge",
        dtype: str = "float32",
        missing: str = "error",
        returns: str = "none",
        min_overlap: int | None = None,
        remove_market: bool = False,
        half_life: float | None = None,
        level: bool = False,
        compress: str = "none",
        dtw_window: float = 0.1,
        random_state: int | np.random.RandomState | np.random.Generator | None = 0,
        min_cluster_size: int | None = None,
        unassigned: bool = False,
        stability: int | None = None,
        bootstrap: int | None = None,
        block_length: int | None = None,
        n_jobs: int | None = -1,
        preset: Preset | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.similarity = similarity
        # Not `transform`: scikit-learn takes whatever has that attribute for a transformer.
        self.similarity_transform = similarity_transform
        self.graph = graph
        self.max_clique = max_clique
        self.min_clique = min_clique
        self.min_score = min_score
        self.max_uses = max_uses
        self.edge_score = edge_score
        self.linkage = linkage
        self.matrix = matrix
        self.duplicates = duplicates
        self.dtype = dtype
        self.missing = missing
        self.returns = returns
        self.min_overlap = min_overlap
        self.remove_market = remove_market
        self.half_life = half_life
        self.level = level
        self.compress = compress
        self.dtw_window = dtw_window
        self.random_state = random_state
        self.min_cluster_size = min_cluster_size
        self.unassigned = unassigned
        self.stability = stability
        self.bootstrap = bootstrap
        self.block_length = block_length
        self.n_jobs = n_jobs
        self.preset = preset

    @classmethod
    def from_method(cls, name: str, n_clusters: ClusterCount = None, **parameters: Any) -> Self:
        """Make the estimator of a named method, as `--method` does.

        Parameters
        ----------
        name : str
            "auto", a kind of data ("shapes", "levels", "stocks", "items" or "genes"), or any other
            method, such as "exact-tdbht". docs/kinds.md says what each kind does.
        n_clusters : int, "auto" or None, default=None
            As for the estimator.
        **parameters
            Any others of the estimator. They override the method's.

        Returns
        -------
        DBHT
            An estimator that is yet to be fitted.

        Examples
        --------
        >>> import tmfg_dbht as td
        >>> td.DBHT.from_method("shapes", n_clusters=3).similarity
        'learned'
        """
        return cls(n_clusters, **parameters_of(name, parameters))

    def fit(
        self,
        X: ArrayLike | SeriesTable,
        y: object = None,
        dissimilarity: ArrayLike | None = None,
        *,
        previous: Clustered | None = None,
    ) -> Self:
        """Cluster the rows of X.

        Parameters
        ----------
        X : array-like of shape (n, length) or (n, channels, length)
            The series, or a table from `read`. With a precomputed similarity, the (n, n) matrix.
        y : None
            Ignored.
        dissimilarity : array-like of shape (n, n), optional
            With a precomputed X, the edges' lengths in place of sqrt(2(1 - s)).
        previous : DBHT, path, Series or dict, optional
            An earlier clustering, by name. Clusters that match its clusters take their numbers.

        Returns
        -------
        DBHT
            This estimator, fitted.

        Examples
        --------
        >>> import numpy as np, tmfg_dbht as td
        >>> X = np.random.default_rng(0).normal(size=(10, 50))
        >>> td.DBHT(3).fit(X).n_clusters_
        3
        """
        parameters, has_gaps = vars(self), has_kept_gaps(X)
        settings, method = settings_of(parameters, has_gaps), self.preset and self.preset.name
        if method != "auto":
            validated(settings)
        request = Request.among(vars(self) | {"k": self.n_clusters})
        earlier = None if previous is None else require_numbers(clustering_of(previous))
        is_matrix = measure_of(settings).is_matrix
        X = if_condensed(X, settings)
        index = matrix_names(X, dissimilarity) if is_matrix else series_names(X)
        values = validated_values(self, X, ensure_min_samples=4, ensure_min_features=2)
        require_cluster_count(self.n_clusters, len(values))
        _warn(input_advice(values, settings))
        table = as_table(X, values, index)
        decision = decide(table, settings, method, chosen_of(parameters, has_gaps))
        if method in RECIPES and not isinstance(X, SeriesTable):
            decision.notes.extend(flat_run_warning(table))
        missing, returns, _ = decision.treatment
        if settings.half_life is not None or returns != "none":
            require_oldest_first(X)
        rows = np.arange(len(values))
        if not is_matrix and (method in RECIPES or (missing, returns) != ("error", "none")):
            known, table = len(table.notes), treated(table, decision, price_hint=False)
            rows = rows if table._rows is None else table._rows
            _warn([note for note in table.notes[known:] if note.startswith(_WARNED_OF)])
        elif (missing, returns) != ("error", "none"):
            raise InputError(
                "missing and returns are for series, not for a matrix. Leave them out."
            )
        result = analyse(
            table, decision.settings, request, decision.method, dissimilarity, previous=earlier
        )
        _warn(result.cautions)
        names = np.arange(len(values)) if index is None else index.to_numpy(copy=True)
        self._hold(result, names, rows)
        return self

    def __getstate__(self) -> dict[str, Any]:
        if (result := getattr(self, "_held", None)) and result.time_points is None:
            # The pickle will lack the matrix that this is computed from.
            membership_of(result)
            model_of(result)
        return dict(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle of an earlier release lacks the parameters that were added since.
        super().__setstate__(vars(DBHT()) | migrated(state))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        measure = SIMILARITIES.get(str(self.similarity))
        tags.input_tags.pairwise = bool(measure and measure.is_matrix)
        tags.input_tags.three_d_array = not tags.input_tags.pairwise
        tags.input_tags.allow_nan = self.missing != "error" or (
            isinstance(self.preset, Preset) and self.preset.name in RECIPES
        )
        return tags
