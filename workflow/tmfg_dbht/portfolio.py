"""The DBHT and LoGo as parts of skfolio's optimisers. Needs the extra `portfolio`."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform
from sklearn.utils import Tags, get_tags, metadata_routing
from sklearn.utils.validation import validate_data

from tmfg_dbht._api.estimator import DBHT
from tmfg_dbht._base.arrays import FEWEST_SERIES, Indices, whole_number
from tmfg_dbht._base.errors import InputError, name_some, require_choice
from tmfg_dbht._core.functions import tmfg
from tmfg_dbht._core.graphs.logo import sparse_inverse
from tmfg_dbht._core.hierarchy.tree import Tree
from tmfg_dbht._core.similarity.matrix import TRANSFORMS, transformed

try:
    from skfolio.cluster import HierarchicalClustering
    from skfolio.moments import BaseCovariance, EmpiricalCovariance
    from skfolio.utils.tools import check_estimator
except ImportError as error:
    raise ImportError(
        "tmfg_dbht.portfolio needs skfolio. Run: pip install 'skfolio>=1.12'"
    ) from error

__all__ = ["DBHTClustering", "LoGoCovariance"]

# The square root of a correlation's rounding error in single precision.
_ZERO_DISTANCE = 1e-3


def _require_distances(matrix: NDArray[np.float64]) -> None:
    if matrix.shape[0] != matrix.shape[1]:
        problem = f"has shape {matrix.shape}"
    elif matrix.min() < 0:
        problem = "has negative entries"
    elif matrix.diagonal().max() > _ZERO_DISTANCE * max(1, matrix.max()):
        problem = "has a diagonal that is not zero"
    elif not np.allclose(matrix, matrix.T):
        problem = "is not symmetric"
    else:
        return
    raise InputError(
        f"DBHTClustering takes a matrix of distances between assets, and this {problem}. "
        "Pass PearsonDistance().fit(returns).distance_, or cluster with DBHT().fit(returns.T)."
    )


class DBHTClustering(HierarchicalClustering):  # type: ignore[misc]
    """Cluster assets with the DBHT, wherever skfolio takes a `HierarchicalClustering`.

    A distance d counts as the similarity 1 - 2 d². For skfolio's default distance that is the
    correlation, so the clusters are those that `DBHT` finds in the returns. If a distance is above
    1, all are first divided by the largest.

    Parameters
    ----------
    max_clusters : int, "auto" or None, default=None
        The number of clusters, or of assets if they are fewer. None, as in skfolio, is "auto".
    graph : {"tmfg", "pmfg", "mst", "mfcf"}, default="tmfg"
        The filtered graph, as in `DBHT`.
    linkage : {"complete", "ward", "graph-ward"}, default="complete"
        How clusters merge, as in `DBHT`.
    n_jobs : int or None, default=None
        Threads, as in `DBHT`. The default is one, because folds often run side by side.

    Attributes
    ----------
    labels_ : ndarray of shape (n_assets,)
        The cluster of each asset.
    n_clusters_ : int
        The number of clusters.
    linkage_matrix_ : ndarray of shape (n_assets - 1, 4)
        The hierarchy in SciPy's format.
    condensed_distance_ : ndarray of shape (n_assets * (n_assets - 1) / 2,)
        The distances that were given.
    model_ : DBHT or None
        The fitted clusterer, with its graph, plots and tables. Two or three assets have no
        TMFG, so they get None, and plain complete linkage.

    Examples
    --------
    >>> import numpy as np
    >>> from skfolio.optimization import HierarchicalEqualRiskContribution
    >>> from tmfg_dbht.portfolio import DBHTClustering
    >>> returns = np.random.default_rng(0).normal(0, 0.01, size=(250, 12))
    >>> herc = HierarchicalEqualRiskContribution(
    ...     hierarchical_clustering_estimator=DBHTClustering(max_clusters=3)
    ... )
    >>> herc.fit(returns).hierarchical_clustering_estimator_.n_clusters_
    3
    """

    def __init__(
        self,
        max_clusters: int | str | None = None,
        *,
        graph: str = "tmfg",
        linkage: str = "complete",
        n_jobs: int | None = None,
    ) -> None:
        self.max_clusters = max_clusters
        self.graph = graph
        self.linkage = linkage
        self.n_jobs = n_jobs

    def fit(self, X: ArrayLike, y: None = None) -> Self:
        """Cluster the assets of a distance matrix.

        Parameters
        ----------
        X : array-like of shape (n_assets, n_assets)
            The distances. If any is above 1, all are divided by the largest.
        y : None
            Ignored.

        Returns
        -------
        DBHTClustering
            This estimator, fitted.

        Examples
        --------
        >>> from tmfg_dbht.portfolio import DBHTClustering
        >>> distances = [[0, 1, 9, 8], [1, 0, 7, 9], [9, 7, 0, 2], [8, 9, 2, 0]]
        >>> DBHTClustering(2).fit(distances).labels_.tolist()
        [0, 0, 1, 1]
        """
        distances = validate_data(self, X, dtype=np.float64, ensure_min_samples=2)
        _require_distances(distances)
        k: Any = "auto" if self.max_clusters is None else self.max_clusters
        if k != "auto":
            k = min(whole_number("max_clusters", k), len(distances))
        self.condensed_distance_ = squareform(distances, checks=False)
        self.model_: DBHT | None = None
        if len(distances) < FEWEST_SERIES:
            merges = hierarchy.linkage(self.condensed_distance_, "complete")
            tree = Tree(merges, np.zeros(len(distances), dtype=np.int64))
            self.labels_ = tree.groups if k == "auto" else tree.cut(k)
        else:
            self.model_ = DBHT(
                k,
                similarity="precomputed",
                graph=self.graph,
                linkage=self.linkage,
                dtype="float64",
                n_jobs=self.n_jobs,
            ).fit(self._similarities())
            tree, self.labels_ = self.model_.tree_, self.model_.labels_
        self.linkage_matrix_ = tree.linkage
        self.n_clusters_ = int(self.labels_.max()) + 1
        return self

    def _similarities(self) -> pd.DataFrame:
        distances = squareform(self.condensed_distance_ / max(1, self.condensed_distance_.max()))
        names = getattr(self, "feature_names_in_", None)
        return pd.DataFrame(1 - 2 * distances**2, names, names)


class LoGoCovariance(BaseCovariance):  # type: ignore[misc]
    """A covariance whose inverse is zero between assets that share no edge of the TMFG.

    It keeps the variances, and the covariances along the edges. It inverts only blocks of four
    assets, so it is positive definite even with fewer observations than assets. With four assets
    or fewer, nothing is filtered.

    Parameters
    ----------
    covariance_estimator : skfolio.moments.BaseCovariance, optional
        The estimate that is filtered. The default is the sample covariance.
    similarity_transform : {"squared", "absolute", "signed"}, default="squared"
        What the graph is built on: the correlations' squares, their sizes, or themselves.
    nearest, higham, higham_max_iteration
        skfolio's repair of a covariance that is not positive definite.

    Attributes
    ----------
    covariance_, precision_ : ndarray of shape (n_assets, n_assets)
        The covariance and its inverse. An asset that `covariance_estimator` leaves as NaN stays so.
    location_ : ndarray of shape (n_assets,)
        The mean, if `covariance_estimator` gives one.
    covariance_estimator_ : skfolio.moments.BaseCovariance
        The fitted estimate that was filtered.

    References
    ----------
    Barfuss, Massara, Di Matteo and Aste, "Parsimonious modeling with information filtering
    networks", Physical Review E 94, 2016.

    Examples
    --------
    >>> import numpy as np
    >>> from skfolio.optimization import MeanRisk
    >>> from skfolio.prior import EmpiricalPrior
    >>> from tmfg_dbht.portfolio import LoGoCovariance
    >>> returns = np.random.default_rng(0).normal(0, 0.01, size=(250, 12))
    >>> prior = EmpiricalPrior(covariance_estimator=LoGoCovariance())
    >>> MeanRisk(prior_estimator=prior).fit(returns).weights_.shape
    (12,)
    """

    def __init__(
        self,
        covariance_estimator: BaseCovariance | None = None,
        *,
        similarity_transform: str = "squared",
        nearest: bool = True,
        higham: bool = False,
        higham_max_iteration: int = 100,
    ) -> None:
        super().__init__(nearest=nearest, higham=higham, higham_max_iteration=higham_max_iteration)
        self.covariance_estimator = covariance_estimator
        self.similarity_transform = similarity_transform

    def fit(self, X: ArrayLike, y: None = None, **fit_params: Any) -> Self:
        """Estimate the covariance of returns.

        Parameters
        ----------
        X : array-like of shape (n_observations, n_assets)
            The returns, with assets in columns as everywhere in skfolio.
        y : None
            Ignored.
        **fit_params
            Routed to `covariance_estimator`.

        Returns
        -------
        LoGoCovariance
            This estimator, fitted.

        Examples
        --------
        >>> import numpy as np
        >>> from tmfg_dbht.portfolio import LoGoCovariance
        >>> returns = np.random.default_rng(0).normal(0, 0.01, size=(50, 10))
        >>> int(np.count_nonzero(LoGoCovariance().fit(returns).precision_))
        58
        """
        require_choice("similarity_transform", self.similarity_transform, TRANSFORMS)
        routed = metadata_routing.process_routing(self, "fit", **fit_params)
        # With few observations the whole matrix is singular, which does LoGo no harm.
        default = EmpiricalCovariance(nearest=False)
        estimator = check_estimator(self.covariance_estimator, default, BaseCovariance)
        self.covariance_estimator_ = estimator.fit(X, y, **routed.covariance_estimator.fit)
        validate_data(self, X, skip_check_array=True)
        if hasattr(estimator, "location_"):
            self.location_ = estimator.location_

        given = estimator.covariance_
        known = np.flatnonzero(np.isfinite(given.diagonal()))
        block = np.ix_(known, known)
        self.precision_, covariance = np.full((2, *given.shape), np.nan)
        self.precision_[block] = self._precision(given[block], known)
        inverse = np.linalg.inv(self.precision_[block])
        covariance[block] = (inverse + inverse.T) / 2
        self._set_covariance(covariance)
        return self

    def _precision(self, covariance: NDArray[np.float64], assets: Indices) -> NDArray[np.float64]:
        names = getattr(self, "feature_names_in_", np.arange(self.n_features_in_))[assets]
        if (flat := covariance.diagonal() <= 0).any():
            raise InputError(
                f"The assets {name_some(names[flat].tolist())} do not vary. Leave them out."
            )
        spread = np.sqrt(covariance.diagonal())
        correlation = (covariance / np.outer(spread, spread)).clip(-1, 1)
        # Fewer assets than a TMFG needs are one clique, and nothing is filtered.
        cliques, separators = np.arange(len(assets))[None], []
        if len(assets) >= FEWEST_SERIES:
            graph = tmfg(transformed(correlation, self.similarity_transform), threads=1)
            cliques, separators = graph.cliques, [graph.separators]
        try:
            precision = sparse_inverse(covariance, len(assets), [cliques], separators)
        except InputError as error:
            smallest = np.linalg.eigvalsh(correlation[cliques[:, :, None], cliques[:, None]])[:, 0]
            culprits = names[np.sort(cliques[smallest.argmin()])].tolist()
            raise InputError(
                f"The covariance of the assets {name_some(culprits)} has no inverse. Leave out any "
                "that repeats others, give at least 5 observations, or shrink it with "
                "covariance_estimator=LedoitWolf()."
            ) from error
        return np.asarray(precision.toarray())

    def get_metadata_routing(self) -> metadata_routing.MetadataRouter:
        """Say that `fit` passes its metadata on to `covariance_estimator`.

        Returns
        -------
        sklearn.utils.metadata_routing.MetadataRouter
            The routing.
        """
        mapping = metadata_routing.MethodMapping().add(caller="fit", callee="fit")
        router = metadata_routing.MetadataRouter(owner=type(self).__name__)
        return router.add(covariance_estimator=self.covariance_estimator, method_mapping=mapping)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        if self.covariance_estimator is not None:
            tags.input_tags.allow_nan = get_tags(self.covariance_estimator).input_tags.allow_nan
        return tags
