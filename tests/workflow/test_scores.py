import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from tmfg_dbht._evaluation import adjusted_rand


@pytest.mark.parametrize("n", [1, 2, 5, 300, 100_000])
@pytest.mark.parametrize(("class_count", "k"), [(1, 1), (1, 3), (2, 2), (7, 3), (10**9, 10**9)])
def test_ari_equals_scikit_learns(n, class_count, k):
    random = np.random.default_rng(n)
    classes = random.integers(class_count, size=n)
    clusters = np.where(random.random(n) < 0.5, classes % k, random.integers(k, size=n))
    score = adjusted_rand([str(label) for label in classes.tolist()], clusters)
    assert score == pytest.approx(adjusted_rand_score(classes, clusters), abs=1e-12)


def test_series_without_a_class_are_not_scored():
    clusters = np.array([0, 0, 1, 1, 0])
    assert adjusted_rand(["a", "a", "b", "b", None], clusters) == 1
    assert adjusted_rand([None] * 5, clusters) is None
    assert adjusted_rand(None, clusters) is None
