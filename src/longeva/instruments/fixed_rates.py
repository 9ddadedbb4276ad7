"""What is fixed when a deal is struck: its dates, its default strikes and its longest term."""

from collections.abc import Sized

import numpy as np

from longeva.arrays import Floats
from longeva.errors import InputError, warn
from longeva.market.curve import Curve
from longeva.models.bases.realised import RealisedMortality
from longeva.simulation.basis import Basis
from longeva.simulation.scenarios import Scenarios
from longeva.simulation.timeline import Timeline


def year_ends(term: int) -> Floats:
    return np.arange(1.0, term + 1)


def annuity_certain(curve: Curve, term: int) -> float:
    """The value of 1 at the end of each of `term` years."""
    return float(curve.discount(year_ends(term)).sum())


def warn_of_late_start(year: int) -> None:
    """For a deal on a calendar-year index, whose first year is the one that it starts in."""
    if (start := Timeline.of(year)).elapsed > 0.5:
        warn(
            f"the index is read by calendar year, so a term that starts on {start.describe()} "
            f"counts {int(start)} as its first year. If {start + 1} is meant, start or value the "
            f"deal on 1 January {start + 1}."
        )


def warn_of_hindsight(basis: Basis) -> None:
    if any(isinstance(part, RealisedMortality) for part in basis.parts()):
        warn(
            "A strike or fixed leg was set from realised mortality, and so with hindsight. State "
            "it in the terms, or give as `mortality` the basis on which the deal was agreed."
        )


def agreed_scenario(basis: Basis, valuation_year: int, years: int) -> Scenarios:
    """The central scenario, which sets every strike and fixed rate that the terms leave out."""
    warn_of_hindsight(basis)
    return basis.central(valuation_year, max(years, 1))


def check_cohort(basis: Basis, sex: str, age: int, term: int) -> None:
    """Refuse a cohort that the basis does not cover, or a term that outlasts it."""
    basis.check_ages(sex, age, age)
    closing_age = basis.age_range(sex)[1]
    if age + term - 1 > closing_age:
        raise InputError(
            f"{term} years from age {age} runs past the mortality basis, which closes at age "
            f"{closing_age}. Give a term from 1 to {closing_age - age + 1}.",
            "term",
        )


def check_yearly(values: Sized | None, term: int, key: str) -> None:
    if values is not None and len(values) != term:
        raise InputError(f"give one value for each of the {term} years, not {len(values)}.", key)
