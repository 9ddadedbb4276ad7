"""Keys that take a table in place of a number, because the study estimates the number."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field

from longeva.errors import InputError, one_of, under_key, warn
from longeva.instruments.instrument import Age, Term
from longeva.models.polynomial.surface_basis import Polynomial
from longeva.pricing.principles.consumption_history import consumption_risk
from longeva.readers import read_consumption
from longeva.simulation.basis import Mortality
from longeva.study.inputs.sources import read_data
from longeva.terms import FilePath, Terms


class ConsumptionHistory(Terms):
    data: Any
    """Observed mortality by single age and year, named as for a model's `data`."""
    sex: str = "total"
    """The population within the data."""
    consumption: FilePath
    """A file of real consumption by year or date."""
    population: FilePath | None = None
    """A file of the population, where consumption is not per head."""
    ages: tuple[int, int] = (65, 99)
    """The first and last age at which surprises are measured."""
    years: tuple[int, int] | None = None
    """The first and last year of changes; by default, all that both files have."""


class PolynomialStrikes(Terms):
    mortality: Mortality
    """The polynomial model whose forecast sets the steps."""
    sex: str
    """The population within it."""
    age: Age
    """The cohort's age at the valuation date."""
    steps: Annotated[tuple[Term, ...], Field(min_length=1)] = (10, 10, 10)
    """The years in each step."""


def covariance_from_history(table: Mapping[str, Any]) -> float:
    stated = ConsumptionHistory(**table)
    observed = read_data(stated.data, {})
    sex = one_of(stated.sex, tuple(observed), "sex")
    with under_key("consumption"):
        spending = read_consumption(stated.consumption, population=stated.population)
    risk = consumption_risk(
        observed[sex], spending, ages=stated.ages, years=stated.years, age=stated.ages[0]
    )
    if abs(risk.covariance) < 2 * risk.covariance_standard_error:
        warn(
            f"the covariance of mortality with consumption in {risk.years[0]}-{risk.years[-1]}, "
            f"{risk.mortality_covariance:.2g}, is within two standard errors of zero, so even the "
            "sign of its premium is uncertain."
        )
    return risk.mortality_covariance


def strikes_from_polynomial(table: Mapping[str, Any], year: int) -> list[dict[str, float]]:
    stated = PolynomialStrikes(**table)
    if not isinstance(stated.mortality, Polynomial):
        raise InputError('name a [mortality] table with model = "polynomial".', "mortality")
    return stated.mortality.strike_improvement(stated.sex, stated.age, int(year), stated.steps)
