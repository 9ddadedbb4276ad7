"""Quantiles found without a full sort are exact, and their errors cover the truth."""

import numpy as np
import pytest
from scipy import stats

from longeva.statistics.ranking import Ranking
from longeva.statistics.sample import Sample

LEVELS = np.array([0.0001, 0.05, 0.5, 0.9, 0.9999])
SIZES = np.array([101] * 5 + [100] * 27)
NORMAL = np.random.default_rng(0).normal(size=(7, SIZES.sum()))
ROWS = {
    "spread out": NORMAL,
    "close together": 1 + 1e-5 * NORMAL,
    "all alike when rounded": 1 + 1e-12 * NORMAL,
    "with many ties": np.maximum(NORMAL, 0.3),
    "of different shapes": NORMAL ** np.arange(1, 8)[:, None],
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
    for row in ROWS[kind]:
        counted = Ranking(LEVELS, SIZES, None)([row[None]])
        weighed = Ranking(LEVELS, SIZES, np.ones(SIZES.sum()))([row[None]])
        assert (counted[1, 1:-1] > 0).all()
        np.testing.assert_allclose(counted, weighed, rtol=1e-4)


def test_many_rows_at_once_have_exact_quantiles_and_errors_of_the_right_size():
    rows, levels = np.random.default_rng(1).normal(size=(400, SIZES.sum())), LEVELS[1:-1]
    quantiles, errors = Ranking(levels, SIZES, None)(np.split(rows, 20))
    assert (quantiles == np.quantile(rows, levels, axis=1, method="inverted_cdf")).all()
    density = stats.norm.pdf(stats.norm.ppf(levels))
    truth = np.sqrt(levels * (1 - levels) / SIZES.sum()) / density
    np.testing.assert_allclose(errors.mean(axis=1), truth, rtol=0.05)


def coverage(samples, level, truth):
    found = [sample.quantile(level) for sample in samples]
    return np.mean([abs(value - truth) <= 1.96 * error for value, error in found])


@pytest.mark.parametrize("level", [0.05, 0.5, 0.99])
@pytest.mark.parametrize("law", [stats.norm(), stats.lognorm(1), stats.poisson(2500)])
def test_errors_hold_the_truth_19_times_in_20(law, level):
    runs = law.rvs((400, SIZES.sum()), random_state=2).astype(float)
    assert 0.91 <= coverage((Sample(run, SIZES) for run in runs), level, law.ppf(level)) <= 0.99


@pytest.mark.parametrize("beyond", [-1.5, -0.5, 0.2, 1, 2])
@pytest.mark.parametrize("law", [stats.poisson(4), stats.bernoulli(0.03)])
def test_errors_hold_the_truth_next_to_the_step_of_a_coarse_lattice(law, beyond):
    step = law.cdf(law.ppf(0.9))
    level = step + beyond * np.sqrt(step * (1 - step) / SIZES.sum())
    runs = law.rvs((200, SIZES.sum()), random_state=3).astype(float)
    assert coverage((Sample(run, SIZES) for run in runs), level, law.ppf(level)) >= 0.93


def test_a_quantile_far_from_any_step_has_no_error():
    values = stats.bernoulli(0.03).rvs(SIZES.sum(), random_state=4).astype(float)
    assert Sample(values, SIZES).quantile(0.5) == (0, 0)


def test_errors_hold_the_truth_under_importance_weights():
    runs = np.random.default_rng(5).normal(1, size=(400, SIZES.sum()))
    samples = (Sample(run, SIZES, np.exp(0.5 - run)) for run in runs)
    assert 0.91 <= coverage(samples, 0.995, stats.norm.ppf(0.995)) <= 0.99
