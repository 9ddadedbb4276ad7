"""What the checking actuary's sheets need, kept in the results so that the report runs nothing."""

from typing import Any

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.books.book import Book
from longeva.books.cohorts.placing import select_period, select_tables
from longeva.books.value import value_requirements
from longeva.books.workings import payments_by_tranche
from longeva.errors import InputError
from longeva.market.curve import Curve
from longeva.models.improvement.converging import ConvergingProjection
from longeva.mortality.rates import q_from_force
from longeva.simulation.basis import Basis
from longeva.simulation.outcome import year_of
from longeva.simulation.runner import outcomes
from longeva.simulation.scenarios import Cells, Scenarios
from longeva.simulation.valuation import Valuation
from longeva.study.exhibits import is_bare_index

_YEARS_AHEAD = (0, 1, 5, 10, 20, 30, 40, 50)
_COHORT_AGE = 65


def workings(book: Book, valuation: Valuation) -> dict[str, Any]:
    """Each tranche's central payments by year, and the step from their total to the mean."""
    curve, (times, tranches) = valuation.curve, payments_by_tranche(book, valuation)
    step = None
    if any(basis.is_stochastic for basis in book.bases):
        mean = outcomes(value_requirements(book, valuation))[0].payments
        step = _by_year(times, mean - sum(tranches.values()), curve)
    return {
        "zero_rates": annual_zero_rates(curve, np.arange(1, year_of(times).max() + 2)),
        "tranches": {name: _by_year(times, paid, curve) for name, paid in tranches.items()},
        "step_to_mean": step,
    }


def annual_zero_rates(curve: Curve, times: Floats | Ints) -> list[float]:
    rates: list[float] = np.expm1(curve.zero_rate(times)).tolist()
    return rates


def _by_year(times: Floats, paid: Floats, curve: Curve) -> dict[str, list[float]]:
    years = year_of(times)
    sizes, moments = (np.bincount(years, weights) for weights in (abs(paid), abs(paid) * times))
    middles = np.arange(len(sizes)) + 0.5
    return {
        "payments": np.bincount(years, paid).tolist(),
        "mean_times": np.divide(moments, sizes, out=middles, where=sizes > 0).round(6).tolist(),
        "present_values": np.bincount(years, paid * curve.discount(times)).tolist(),
    }


def central_rates(basis: Basis, valuation: Valuation) -> dict[str, Any]:
    """Each population's q on the central scenario: by age in some years, and along one cohort.

    One table that serves every population is given once, as "all".
    """
    if is_bare_index(basis) or (isinstance(basis, ConvergingProjection) and not basis.has_rates):
        return {}
    oldest = max(basis.age_range(population)[1] for population in basis.populations)
    scenarios = basis.central(valuation.year, max(_YEARS_AHEAD[-1], oldest - _COHORT_AGE) + 1)
    found = {population: _rates_of(scenarios, population) for population in basis.populations}
    first, *others = found.values()
    return {"all": first} if others and all(rates == first for rates in others) else found


def _rates_of(scenarios: Scenarios, population: str) -> dict[str, Any]:
    basis, year = scenarios.basis, scenarios.valuation_year
    first, closing = basis.age_range(population)
    ages, by_year, by_duration = np.arange(first, closing), {}, []
    for ahead in _YEARS_AHEAD:
        q = _q(scenarios, population, ages, year + ahead)
        if np.isfinite(q).any():
            by_year[str(year + ahead)] = _rates(np.r_[q, 1 if np.isfinite(q[-1]) else np.nan])
    for duration in range(select_period(basis)):
        q, issued = np.full(len(ages), np.nan), np.isin(ages - duration, _issue_ages(basis))
        q[issued] = _q(scenarios, population, ages[issued], year, duration)
        by_duration.append(_rates(q))
    return {
        "first_age": int(first),
        "by_year": by_year,
        "by_duration": by_duration,
        "cohort_age": _COHORT_AGE,
        "cohort": _cohort_q(scenarios, population, closing + 1 - _COHORT_AGE),
    }


def _issue_ages(basis: Basis) -> Ints:
    tables = select_tables(basis)
    return np.concatenate([np.arange(t.first_issue_age, t.last_issue_age + 1) for t in tables])


def _q(
    scenarios: Scenarios, population: str, ages: Ints, year: int, duration: int | None = None
) -> Floats:
    """NaN where the basis has no rate: a table may stop short, and a history has no future."""
    durations = None if duration is None else np.full(len(ages), duration)
    try:
        return q_from_force(
            scenarios.force(Cells(population, ages, year, durations)).values()[:, 0]
        )
    except InputError:
        if len(ages) <= 1:
            return np.full(len(ages), np.nan)
        halves = np.array_split(ages, 2)
        return np.concatenate([_q(scenarios, population, own, year, duration) for own in halves])


def _cohort_q(scenarios: Scenarios, population: str, years: int) -> list[float | None]:
    try:
        alive = scenarios.survivor_index(population, _COHORT_AGE, max(years, 0))[:, 0]
    except InputError:
        return []
    return _rates(death_chances_from(alive))


def death_chances_from(alive: Floats) -> Floats:
    """Each year's q from survival at whole years; 1 once nobody is left."""
    kept = np.divide(alive[1:], alive[:-1], out=np.zeros(len(alive) - 1), where=alive[:-1] != 0)
    return np.asarray(1 - kept)


def _rates(values: Floats) -> list[float | None]:
    return [rate if np.isfinite(rate) else None for rate in values.round(10).tolist()]
