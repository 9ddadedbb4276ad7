"""Tests of whether some rates fit the deaths, and how much more than Poisson the deaths vary."""

from math import comb
from typing import Any

import numpy as np
from scipy.special import bdtr, chdtrc, xlogy

from longeva.arrays import Floats, Ints
from longeva.errors import ConvergenceError
from longeva.experience.climbing import poisson_maximum
from longeva.experience.tally import Tally

_FEWEST_EXPECTED = 5


def pooled(cells: Tally, expected: Floats, within: list[str]) -> Ints:
    """Each cell's pool: neighbouring ages, of one value of `within`, that expect five deaths.

    Left-over old ages join the pool before them.
    """
    by_age, _ = cells.grouped([*within, "age"])
    sums = np.bincount(by_age, expected)
    owner = np.zeros(len(sums), dtype=np.int64)
    owner[by_age] = cells.grouped(within)[0]
    pools, number = np.zeros(len(sums), dtype=np.int64), -1
    for one in np.unique(owner):
        held, ahead = np.inf, sums[owner == one].sum()
        for count, at in enumerate(np.flatnonzero(owner == one)):
            if count == 0 or min(held, ahead) >= _FEWEST_EXPECTED:
                number, held = number + 1, 0.0
            pools[at], held, ahead = number, held + sums[at], ahead - sums[at]
    return pools[by_age]


def goodness_of_fit(
    cells: Tally, force: Floats, parameters: int, dispersion: float
) -> dict[str, Any]:
    """The chi-square, signs and runs tests on the deaths by sex and age."""
    pool = pooled(cells, cells.exposure[0] * force, ["sex"])
    actual = np.bincount(pool, cells.deaths[0])
    expected = np.bincount(pool, cells.exposure[0] * force)
    freedom, above = len(actual) - parameters, actual > expected
    statistic = float(((actual - expected) ** 2 / expected).sum() / dispersion)
    positive, count = int(above.sum()), len(above)
    runs = 1 + int((above[1:] != above[:-1]).sum())
    can_test = freedom > 0 and expected.min() >= _FEWEST_EXPECTED
    chances = {
        "chi_square": chdtrc(max(freedom, 1), statistic),
        "signs": min(1.0, 2 * bdtr(min(positive, count - positive), count, 0.5)),
        "runs": chance_of_so_few_runs(runs, positive, count - positive),
    }
    return {
        "age_groups": count,
        "chi_square": statistic,
        "degrees_of_freedom": max(freedom, 0),
        "positive_signs": positive,
        "runs": runs,
    } | {f"{test}_p_value": float(p) if can_test else None for test, p in chances.items()}


def chance_of_so_few_runs(runs: int, positive: int, negative: int) -> float:
    """The chance of at most `runs` runs when the signs are put in a random order.

    >>> chance_of_so_few_runs(2, 2, 2)  # ++−− and −−++, of six orders
    0.3333333333333333
    """
    if not positive or not negative:
        return 1.0
    orders = sum(
        comb(positive - 1, first - 1) * comb(negative - 1, count - first - 1)
        for count in range(2, runs + 1)
        for first in (count // 2, (count + 1) // 2)
    )
    return orders / comb(positive + negative, positive)


def estimate_dispersion(cells: Tally, force: Floats) -> float:
    """The variance of deaths over their mean, or 1 unless it is above 1 at the 5% level.

    A smooth misfit of the basis is no noise, so a level for each sex, a curve in age and a trend
    are fitted first.
    """
    deaths, expected = cells.deaths[0], cells.exposure[0] * force
    if deaths.sum() < 10 * _FEWEST_EXPECTED:
        return 1.0
    age, sex = (cells.ages - 75) / 10, cells.groups["sex"]
    terms = [(sex.codes == code) * age**n for code in range(len(sex.labels)) for n in range(3)]
    if cells.years is not None and np.ptp(cells.years):
        terms.append((cells.years - cells.years.mean()) / 10)
    design = np.column_stack(terms)
    try:
        ridge = 1e-3 * np.eye(len(terms))  # which a sex with few ages or deaths needs
        fitted = expected * np.exp(design @ poisson_maximum(design, deaths, expected, ridge).point)
    except ConvergenceError:
        fitted = expected * deaths.sum() / expected.sum()
    pool = pooled(cells, fitted, ["sex"] if cells.years is None else ["sex", "year"])
    actual, mean = np.bincount(pool, deaths), np.bincount(pool, fitted)
    large = mean >= _FEWEST_EXPECTED / 2
    freedom = int(large.sum()) - len(terms)
    statistic = float(((actual - mean)[large] ** 2 / mean[large]).sum())
    return statistic / freedom if freedom >= 5 and chdtrc(freedom, statistic) < 0.05 else 1.0


def deviance_residuals(actual: Floats, expected: Floats) -> Floats:
    """Near to standard normal if `expected` is right."""
    terms = 2 * (xlogy(actual, actual / np.maximum(expected, 1e-300)) - actual + expected)
    return np.asarray(np.sign(actual - expected) * np.sqrt(np.maximum(terms, 0)))
