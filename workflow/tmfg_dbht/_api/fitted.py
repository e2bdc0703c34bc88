"""What a fitted estimator holds, and the cuts, tables and files that it gives."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted

from tmfg_dbht._analysis.analyse import analyse
from tmfg_dbht._analysis.membership import membership_of
from tmfg_dbht._analysis.result import Result
from tmfg_dbht._base.arrays import Indices
from tmfg_dbht._base.errors import InputError, name_some, require_choice
from tmfg_dbht._base.files import StrPath
from tmfg_dbht._core.graphs.centrality import chosen_measures
from tmfg_dbht._core.hierarchy.cuts import ClusterCount
from tmfg_dbht._core.hierarchy.tree import Tree, labels_at
from tmfg_dbht._core.series.table import class_names

if TYPE_CHECKING:
    import networkx as nx

_CLUSTERS_SUMMED_UP = 15

ClassesLike: TypeAlias = "Mapping[Any, Any] | pd.Series[Any] | Iterable[Any] | None"


def _class_of_each_row(classes: ClassesLike, names: NDArray[Any]) -> list[str | None]:
    # Unless the series go by their numbers too, a Series with pandas' default index is a list.
    if isinstance(classes, pd.Series) and not classes.index.equals(pd.RangeIndex(len(names))):
        classes = classes.dropna()
        given = pd.DataFrame({"name": classes.index.to_flat_index(), "class": classes.to_numpy()})
        distinct = given.drop_duplicates()["name"]
        if twice := distinct[distinct.duplicated()].tolist():
            raise InputError(f"classes gives two classes to {name_some(twice)}. Keep one of each.")
        classes = dict(classes.items())
    elif isinstance(classes, pd.Series) and set(names.tolist()) == set(range(len(names))):
        classes = dict(classes.items())
    if isinstance(classes, Mapping):
        # A name may be a number on one side and text on the other.
        by_name = {str(name): value for name, value in classes.items()}
        texts = [str(name) for name in pd.Index(names)]
        if by_name.keys().isdisjoint(texts):
            raise InputError(
                f"classes names none of the series, which are {name_some(texts)}. "
                "Index it by those names, or give a list in the order of the rows."
            )
        classes = [by_name.get(name) for name in texts]
    values = np.asarray(classes, dtype=object)
    if values.shape != names.shape:
        raise InputError(
            f"classes has shape {values.shape}, but there are {len(names):,} series. Give a list "
            "with a class for each, or a Series or dict by name."
        )
    return class_names(["" if pd.isna(value) else str(value) for value in values])


class Fitted:
    """A part of `DBHT`."""

    # None in a pickle of the first release.
    _held: Result | None

    def _hold(self, result: Result, names: NDArray[Any], rows: Indices) -> None:
        """`names` are those of the input's rows, and `rows` those that the result's table has."""
        self._held, self.names_, self._leaf_rows = result, names, rows[result.row_of]
        self.vertex_rows_ = rows[result.clustering.vertices.kept]
        self.graph_, self.matrix_ = result.graph, result.settings.matrix
        vars(self).pop("tree_", None)
        self.labels_ = self._by_row(result.numbered(result.labels), -1)
        self.n_clusters_, self.k_scores_ = len(result.sizes), result.k_scores
        stable, drawn = result.stability, result.bootstrap
        self.cluster_stability_ = stable and stable.clusters
        self.stability_ = stable and self._by_row(stable.series, np.nan)
        self.cluster_bootstrap_ = drawn and drawn.clusters
        self.bootstrap_ = drawn and self._by_row(drawn.series, np.nan)
        self.edge_bootstrap_ = drawn and drawn.edges

    @cached_property
    def tree_(self) -> Tree:
        """The hierarchy, with a leaf for each row that was clustered."""
        return self._result("give its tree").tree

    @property
    def membership_(self) -> NDArray[np.float64]:
        """How well each row belongs in its cluster, from 0 to 1. An outlier's score is low."""
        return self._by_row(membership_of(self._result("score its series")).scores, np.nan)

    @property
    def method_(self) -> str | None:
        """The named method. With "auto", the one that was picked."""
        return self._result("name its method").method

    @property
    def notes_(self) -> list[str]:
        """What was done to the series and what was found, as the command would print it."""
        return self._result("list its notes").notes

    def _by_row(self, of_leaves: NDArray[Any], dropped: float) -> NDArray[Any]:
        values = np.full(len(self.names_), dropped)
        values[self._leaf_rows] = of_leaves
        return values

    def _result(self, purpose: str = "show its series") -> Result:
        check_is_fitted(self, "labels_")
        if self._held is None:
            raise InputError(
                f"An earlier release fitted this estimator, and kept too little to {purpose}. "
                "Fit it again."
            )
        return self._held

    @staticmethod
    def _cut_again(fitted: Result, k: ClusterCount) -> Result:
        # Stability and the bootstrap scored the fitted clusters.
        request = replace(fitted.request, k=k, stability=None, bootstrap=None, block_length=None)
        result = analyse(
            fitted.table, fitted.clustering, request, fitted.method, previous=fitted.previous
        )
        cut = result.cut._replace(scores=result.cut.scores or fitted.cut.scores)
        return replace(fitted if np.array_equal(result.labels, fitted.labels) else result, cut=cut)

    def _shown(
        self,
        n_clusters: ClusterCount = None,
        classes: ClassesLike = None,
        returns: str | None = None,
        centrality: str | None = None,
    ) -> Result:
        """The result as these arguments of a table or a plot ask for it."""
        result = self._result()
        if n_clusters is not None:
            result = self._cut_again(result, n_clusters)
        if returns is not None:
            require_choice("returns", returns, ("log", "simple"))
            origin = result.table.origin | {"returns": returns}
            result = replace(result, table=replace(result.table, origin=origin))
        if classes is not None:
            known = np.full(len(result.clustering.vertices.original), None)
            known[result.row_of] = np.array(_class_of_each_row(classes, self.names_), object)[
                self._leaf_rows
            ]
            result = replace(result, table=replace(result.table, labels=known.tolist()))
        if centrality is not None:
            result = replace(result, request=replace(result.request, centrality=centrality))
        return result

    def cut(self, n_clusters: ClusterCount) -> NDArray[np.int64]:
        """Give the labels at another number of clusters, from the fitted hierarchy.

        Parameters
        ----------
        n_clusters : int, "auto" or None
            As for the estimator.

        Returns
        -------
        ndarray of shape (n,)
            The cluster of each row, or -1 for a dropped one.

        Examples
        --------
        >>> import numpy as np, tmfg_dbht as td
        >>> X = np.random.default_rng(0).normal(size=(10, 50))
        >>> int(td.DBHT(3).fit(X).cut(5).max())
        4
        """
        check_is_fitted(self, "labels_")
        if self._held is None and n_clusters != "auto":
            return self._by_row(labels_at(self.tree_, n_clusters), -1)
        result = self._cut_again(self._result("choose the number"), n_clusters)
        return self._by_row(result.numbered(result.labels), -1)

    def to_networkx(self) -> nx.Graph[Hashable]:
        """Convert the fitted graph to NetworkX.

        Returns
        -------
        networkx.Graph
            Its nodes are `names_`, and each has a `cluster`.

        Examples
        --------
        >>> import numpy as np, tmfg_dbht as td
        >>> X = np.random.default_rng(0).normal(size=(10, 50))
        >>> td.DBHT(3).fit(X).to_networkx().nodes[0]
        {'cluster': 0}
        """
        check_is_fitted(self, "graph_")
        names = self.names_[self.vertex_rows_].tolist()
        network: nx.Graph[Hashable] = self.graph_.to_networkx(names)
        for name, label in zip(names, self.labels_[self.vertex_rows_].tolist(), strict=True):
            network.nodes[name]["cluster"] = label
        return network

    def to_frame(
        self, table: str = "series", *, n_clusters: ClusterCount = None, classes: ClassesLike = None
    ) -> pd.DataFrame:
        """Give a part of the result as a DataFrame, in which series go by their names.

        Parameters
        ----------
        table : str, default="series"
            "series", "clusters", "descriptions", "prototypes", "membership", "verdict", or any
            other of the tables that docs/outputs.md lists.
        n_clusters : int or "auto", optional
            Describe this cut of the hierarchy in place of the fitted one.
        classes : Series or dict by name, or sequence by row, optional
            Known classes. The default is the labels of a table from `read`.

        Returns
        -------
        pandas.DataFrame
            The table.

        Examples
        --------
        >>> import numpy as np, tmfg_dbht as td
        >>> X = np.random.default_rng(0).normal(size=(10, 50))
        >>> td.DBHT(3).fit(X).to_frame("edges").columns.tolist()
        ['source', 'target', 'weight', 'length']
        """
        from tmfg_dbht._io.write.tables import TABLES

        require_choice("table", table, TABLES)
        result = self._shown(
            n_clusters, classes, centrality="all" if table == "centrality" else None
        )
        return TABLES[table].frame(result, pd.Index(list(self.names_[self._leaf_rows])))

    def save(
        self,
        directory: StrPath,
        *,
        n_clusters: ClusterCount = None,
        classes: ClassesLike = None,
        returns: str | None = None,
        centrality: bool | Iterable[str] = False,
        verdict: bool = True,
    ) -> list[Path]:
        """Write the files of `tmfg-dbht cluster --out`, with the page. This is no pickle.

        Parameters
        ----------
        directory : str or path
            The folder, which is made if need be. Files of an earlier run are replaced.
        n_clusters, classes
            As in `to_frame`.
        returns
            As in `plot_series`, for the page.
        centrality : bool or sequence of str, default=False
            Add all measures of `graph_.centrality`, or these, as columns of labels.csv.
        verdict : bool, default=True
            Whether to say if the clusters are real.

        Returns
        -------
        list of pathlib.Path
            The files that were written.

        Examples
        --------
        >>> import numpy as np, tmfg_dbht as td
        >>> X = np.random.default_rng(0).normal(size=(10, 50))
        >>> td.DBHT(3).fit(X).save("clusters")[-1].name
        'clusters.html'
        """
        from tmfg_dbht._io.write import write_outputs

        wanted = None if isinstance(centrality, bool) else centrality
        measures = ",".join(chosen_measures(wanted)) if centrality else None
        result = self._shown(n_clusters, classes, returns, measures)
        if not verdict:
            result = replace(result, request=replace(result.request, verdict=False))
        return write_outputs(directory, result)

    def _summary(self) -> str | None:
        """None where there is too little to show, and then it is shown as any estimator is."""
        from tmfg_dbht._plot.view import graph_name

        if not (result := getattr(self, "_held", None)):
            return None
        largest = self.to_frame("clusters").nlargest(_CLUSTERS_SUMMED_UP, "series").reset_index()
        k = len(result.sizes)
        facts = (
            f"{len(result.names):,} series in {k:,} cluster{'s' * (k > 1)}, on the "
            f"{graph_name(result)} of {len(result.graph.edges):,} edges."
            + f" Left out: {len(result.left_out):,}." * bool(result.left_out)
            + f" These are the {len(largest)} largest." * (len(largest) < k)
        )
        table = largest.to_html(index=False, float_format="{:.2f}".format, na_rep="", border=0)
        # The classes keep a notebook from typesetting what stands between two dollar signs.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<p><code>{escape(repr(self))}</code><br>{facts}</p>{table}</div>"
        )

    @property
    def _repr_html_(self) -> Callable[[], str]:
        """A property, as scikit-learn's is, which is absent when it is set to display text."""
        plain: Callable[[], str] = super()._repr_html_  # type: ignore[misc]
        return lambda: self._summary() or plain()

    def _repr_mimebundle_(self, **options: object) -> dict[str, str]:
        html = {"text/html": self._repr_html_()} if hasattr(self, "_repr_html_") else {}
        return {"text/plain": repr(self), **html}
