"""Ranking in single precision still gives the exact quantiles."""

import numpy as np
import pytest

from longeva.statistics.ranking import Ranking

LEVELS = np.array([0.0001, 0.05, 0.5, 0.9, 0.9999])
SIZES = np.array([101] * 5 + [100] * 27)
NORMAL = np.random.default_rng(0).normal(size=(7, SIZES.sum()))
ROWS = {
    "spread out": NORMAL,
    "close together": 1 + 1e-5 * NORMAL,
    "all alike when rounded": 1 + 1e-12 * NORMAL,
    "with many ties": np.maximum(NORMAL, 0.3),
    "too large": 1e200 * NORMAL,
    "too small": 1e-200 * NORMAL,
    "partly infinite": np.where(NORMAL > 2.5, np.inf, NORMAL),
}


@pytest.mark.parametrize("kind", ROWS)
@np.errstate(invalid="ignore")
def test_quantiles_are_exact(kind):
    rows = ROWS[kind]
    quantiles, _ = Ranking(LEVELS, SIZES, None)([rows[:3], rows[3:]])
    assert (quantiles == np.quantile(rows, LEVELS, axis=1, method="inverted_cdf")).all()


@pytest.mark.parametrize("kind", ["spread out", "all alike when rounded"])
def test_errors_are_those_of_a_full_sort_under_equal_weights(kind):
    counted = Ranking(LEVELS, SIZES, None)([ROWS[kind]])
    weighed = Ranking(LEVELS, SIZES, np.ones(SIZES.sum()))([ROWS[kind]])
    assert (counted[1, 1:-1] > 0).all()
    np.testing.assert_allclose(counted, weighed, rtol=1e-4)
