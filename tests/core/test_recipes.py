"""The methods by kind of data, and `auto`."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from shapes import three_shapes
from sklearn.base import clone

import tmfg_dbht as td
from tmfg_dbht._core import recipes, waiting

KINDS = ["shapes", "levels", "stocks", "items", "genes"]
GROUPS = np.arange(45) % 3
DAYS = pd.bdate_range("2020-01-01", periods=200)


def factors(length, seed=0):
    random = np.random.default_rng(seed)
    return random.normal(size=(3, length))[GROUPS] + 0.7 * random.normal(size=(45, length))


def returns():
    random = np.random.default_rng(1)
    return (factors(200) + random.normal(size=200)) * random.uniform(0.005, 0.02, (45, 1))


def prices():
    return pd.DataFrame(50 * np.exp(returns().cumsum(axis=1)), columns=DAYS)


def answers():
    reversed_wording = np.where(np.arange(45) % 4, 1, -1)[:, None]
    return np.clip(np.round(factors(150) * reversed_wording + 3), 1, 5)


def curves():
    waves = np.sin(np.arange(64) * (1 + GROUPS[:, None]) / 6)
    return waves + np.random.default_rng(0).normal(size=waves.shape) / 8


def scaled(values):
    return (values - values.mean(axis=1, keepdims=True)) / values.std(axis=1, keepdims=True)


def meters():
    """One shape, at three levels, of which the last never moves."""
    noise = np.random.default_rng(0).uniform(0.95, 1.05, (45, 48))
    values = (2 + np.sin(np.arange(48) / 4)) * noise * np.array([1, 10, 0])[GROUPS, None]
    return pd.DataFrame(values, columns=pd.date_range("2020", periods=48, freq="h"))


def named_genes():
    return pd.DataFrame(curves()).rename(index="ENSG{:011}".format)


@pytest.mark.parametrize(
    ("make", "kind"),
    [
        (prices, "stocks"),
        (lambda: prices().to_numpy(), "stocks"),
        (lambda: prices().T.rolling(3).mean().dropna().T, "stocks"),
        (returns, "stocks"),
        (answers, "items"),
        (lambda: np.c_[answers(), 20 + np.arange(45)], "items"),
        (lambda: answers() > 3, "items"),
        (lambda: factors(40) + np.arange(45)[:, None], "genes"),
        (named_genes, "genes"),
        (lambda: scaled(curves()), "shapes"),
        (meters, "levels"),
    ],
)
def test_auto_picks_the_kind_and_finds_the_groups(make, kind):
    model = td.DBHT.from_method("auto", 3).fit(make())
    assert model.method_ == kind
    assert model.notes_[0].startswith(f"Picked the method {kind}, because")
    assert model.labels_.tolist() == GROUPS.tolist()
    named = td.DBHT.from_method(kind, 3).fit(make())
    np.testing.assert_array_equal(model.tree_.linkage, named.tree_.linkage)


def test_stocks_takes_returns_of_prices_only_and_says_so():
    model = td.DBHT.from_method("stocks").fit(prices())
    assert "Took log returns: 199 for each series." in model.notes_
    given = td.DBHT.from_method("stocks").fit(np.diff(np.log(prices().to_numpy())))
    assert "count as returns" in given.notes_[0]
    assert model.labels_.tolist() == given.labels_.tolist() == GROUPS.tolist()
    refused = clone(td.DBHT.from_method("stocks", returns="none")).fit(prices())
    assert not [note for note in refused.notes_ if "returns" in note]
    with pytest.warns(UserWarning, match="some are negative"):
        td.DBHT.from_method("stocks").fit(returns().cumsum(axis=1))
    with pytest.raises(td.InputError, match="not in order"):
        td.DBHT.from_method("stocks").fit(prices().iloc[:, ::-1])


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_takes_gaps_and_empty_and_constant_series(kind, run_cluster, tmp_path):
    X = (prices().to_numpy() if kind == "stocks" else curves() + 5).copy()
    X[3, 10:14] = X[4, :5] = X[5] = np.nan
    X[6] = 2
    with pytest.warns(UserWarning, match="Left out 1 series|Filled") as caught:
        model = td.DBHT.from_method(kind).fit(X)
    filled = any("Filled 9 missing" in str(warning.message) for warning in caught)
    assert filled == (kind in ("shapes", "levels"))
    assert np.flatnonzero(model.labels_ < 0).tolist() == ([5] if kind == "levels" else [5, 6])
    assert model.k_scores_
    np.save(tmp_path / "X.npy", X)
    run_cluster(tmp_path / "X.npy", "--method", kind, "--out", tmp_path / "out")
    labels = pd.read_csv(tmp_path / "out/labels.csv", index_col=0).cluster
    assert labels.reindex(range(45), fill_value=-1).tolist() == model.labels_.tolist()
    assert json.loads((tmp_path / "out/run.json").read_text())["settings"]["preset"] == kind


@pytest.mark.filterwarnings("ignore:.*may be people")
@pytest.mark.parametrize("kind", KINDS)
def test_with_tied_data_the_order_of_the_rows_changes_nothing(kind):
    random = np.random.default_rng(0)
    X = (random.random((80, 10)) < 0.5).astype(float)
    X = X[X.std(axis=1) > 0]

    def together(order):
        model = td.DBHT.from_method(kind, 6, returns="none", min_cluster_size=8).fit(X[order])
        labels = model.labels_[np.argsort(order)]
        return labels[:, None] == labels

    for _ in range(3):
        assert (together(random.permutation(len(X))) == together(np.arange(len(X)))).all()


def test_very_many_series_get_the_approximate_graph_unless_told_otherwise(monkeypatch):
    monkeypatch.setattr(recipes, "_FEWEST_FOR_NEAR", 45)
    model = td.DBHT.from_method("genes", 3).fit(factors(40))
    assert model.matrix_ == "near"
    assert "approximate" in model.notes_[0] and "matrix='free'" in model.notes_[0]
    assert td.DBHT.from_method("genes", matrix="free").fit(factors(40)).matrix_ == "free"
    assert td.DBHT.from_method("items").fit(answers()).matrix_ == "dense"


def test_other_settings_override_a_kind_and_are_owned_up_to(run_cluster, tmp_path):
    for name in ("auto", "levels"):
        model = td.DBHT.from_method(name, 3, similarity="cosine").fit(meters() + 1)
        assert any("not the plain method levels: similarity is cosine" in n for n in model.notes_)
    prices().T.to_csv(tmp_path / "prices.csv")
    said = run_cluster(tmp_path / "prices.csv", "--method=auto", "--no-remove-market").err
    assert "not the plain method stocks: remove_market is False" in said
    assert "look real" in said and "--method auto" not in said
    said = run_cluster(tmp_path / "prices.csv").err
    assert "--method auto" in said and "look real" not in said
    with pytest.raises(td.InputError, match="is for series"):
        td.DBHT.from_method("auto", similarity="precomputed").fit(np.corrcoef(factors(40)))


def test_series_of_unequal_length_can_be_stretched():
    X = three_shapes(30, 40, 0)
    X[::2, 30:] = np.nan
    with pytest.warns(UserWarning, match="Resampled 15 series"):
        model = td.DBHT(3, missing="stretch").fit(X)
    X[::2] = [np.interp(np.linspace(0, 29, 40), range(30), row[:30]) for row in X[::2]]
    assert model.labels_.tolist() == td.DBHT(3).fit_predict(X).tolist()


def test_a_long_exact_run_is_announced_with_a_way_out_that_works(monkeypatch):
    monkeypatch.setattr(waiting, "_SECONDS_FOR_A_PAIR", 600 / 45**2)
    with pytest.warns(
        UserWarning, match="about 10 minutes.*matrix='near' with linkage='graph-ward'"
    ):
        td.DBHT(3, matrix="free", n_jobs=1).fit(factors(40))
    with warnings.catch_warnings(action="error"):
        td.DBHT(3, matrix="near", linkage="graph-ward").fit(factors(40))


def test_items_clusters_the_questions_of_a_file_with_a_row_for_each_person(run_cluster, tmp_path):
    survey = pd.DataFrame(answers().T).add_prefix("q").rename(index="person{}".format)
    survey.to_csv(tmp_path / "survey.csv", index_label="id")
    printed = run_cluster(tmp_path / "survey.csv", "--method=auto", "-k3")
    assert printed.out.split()[1:] == [f"q{at},{group}" for at, group in enumerate(GROUPS)]
    printed = run_cluster(tmp_path / "survey.csv", "--method=items", "--layout=rows")
    assert printed.out.count("person") == 150 and "may be people" not in printed.err
    with pytest.warns(UserWarning, match="may be people"):
        td.DBHT.from_method("items").fit(survey)


def test_stocks_resamples_prices_as_returns_would(run_cluster, tmp_path):
    prices().T.to_csv(file := tmp_path / "prices.csv")
    for name, words in (("own", ()), ("told", ("--returns=log",))):
        run_cluster(file, "--method=stocks", "--resample=1w", *words, "--out", tmp_path / name)
    assert (tmp_path / "own/edges.csv").read_text() == (tmp_path / "told/edges.csv").read_text()
    with pytest.warns(UserWarning, match="mean price"):
        model = td.DBHT.from_method("stocks").fit(td.read(file, resample="1w"))
    assert any("mean price" in note for note in model.notes_)
    assert model.assign(file).cluster.tolist() == model.labels_.tolist()
    with pytest.raises(td.InputError, match="folded have no returns"):
        td.DBHT.from_method("stocks").fit(td.read(file, fold="week"))
