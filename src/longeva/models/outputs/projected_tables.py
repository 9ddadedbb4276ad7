"""Life tables from the central scenario of any basis."""

import numpy as np

from longeva.errors import one_of
from longeva.mortality.life_table import LifeTable
from longeva.simulation.basis import Basis


def period_table(
    basis: Basis, population: str, year: int, *, valuation_year: int | None = None
) -> LifeTable:
    """The central rates of one calendar year.

    `valuation_year`, by default `year`, is when any stress in the basis begins.

    Parameters:
        basis: The mortality basis, such as a forecast.
        population: Whose rates to take, such as "male".
        year: The calendar year of the rates.
        valuation_year: The year in which any stress in the basis begins; by default `year`.
    """
    one_of(population, basis.populations, "population")
    start = year if valuation_year is None else valuation_year
    first, closing = basis.age_range(population)
    q = basis.central(start, max(year - start, 0) + 1).q(
        population, np.arange(first, closing + 1), year
    )
    name = f"projected {population} mortality, {year}"
    return LifeTable(q[:, 0], first, name=name, within_year=basis.fractional_ages)


def cohort_table(
    basis: Basis, population: str, age: int, year: int, *, valuation_year: int | None = None
) -> LifeTable:
    """The central rates of those aged `age` at the start of `year`, for the rest of their lives.

    Parameters:
        basis: The mortality basis, such as a forecast.
        population: Whose rates to take, such as "male".
        age: The cohort's age at the start of `year`.
        year: The calendar year of the table's first rate.
        valuation_year: The year in which any stress in the basis begins; by default `year`.
    """
    basis.check_ages(population, age, age)
    start = year if valuation_year is None else valuation_year
    span = basis.age_range(population)[1] - age + 1
    scenarios = basis.central(start, max(year + span - start, 1))
    q = [scenarios.q(population, age + step, year + step)[0, 0] for step in range(span)]
    name = f"projected {population} mortality, aged {age} in {year}"
    return LifeTable(q, age, name=name, within_year=basis.fractional_ages)
