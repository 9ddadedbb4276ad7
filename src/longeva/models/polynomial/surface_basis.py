"""The polynomial model of Renshaw, Haberman and Hatzopoulos (Lin and Cox 2004, equation 16)."""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from longeva.arrays import Floats
from longeva.errors import InputError
from longeva.mortality.sex import SEXES
from longeva.mortality.table import OLDEST_AGE
from longeva.simulation.basis import Basis
from longeva.simulation.block import Block
from longeva.simulation.force import Force, LogLinearForce
from longeva.simulation.scenarios import Cells, Scenarios
from longeva.terms import Year

_Coefficients = Annotated[
    tuple[Annotated[tuple[float, ...], Field(min_length=1)], ...], Field(min_length=1)
]
_SLOPE_YEARS = 10
_LARGEST_LOG = 100.0


def scaled(values: ArrayLike, span: tuple[float, float]) -> Floats:
    """`values` on the scale where `span` is −1 to 1."""
    return np.asarray((2 * np.asarray(values, dtype=float) - sum(span)) / (span[1] - span[0]))


class Polynomial(Basis):
    """ln μ = Σ c[i][j] × t′^i × L_j(x′), with Legendre polynomials L. Nothing in it is random.

    A polynomial cannot be trusted beyond its data, so older ages go on in a straight line in ln μ,
    with the slope over the last ten ages in the last year, and improve as the oldest age does.
    """

    coefficients: _Coefficients | Annotated[dict[str, _Coefficients], Field(min_length=1)]
    """Rows for the powers 0, 1, … of time, each by order in age; for each sex, or one for both."""
    ages: tuple[Annotated[float, Field(ge=0)], Annotated[float, Field(lt=OLDEST_AGE)]]
    """The ages that x′ = −1 and x′ = 1 stand for."""
    years: tuple[Year, Year]
    """The years that t′ = −1 and t′ = 1 stand for."""
    youngest_age: Annotated[int, Field(ge=0)] | None = None
    """The youngest age with a rate; by default, the first of `ages`."""
    closing_age: Annotated[int, Field(le=OLDEST_AGE - 1)] = 120
    """The age at which q is 1."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, (first, last) in (("ages", self.ages), ("years", self.years)):
            if first >= last:
                raise InputError("give a lower and then a higher value.", key)
        if self.closing_age <= self.age_range("")[0]:
            raise InputError("this must be above the youngest age.", "closing_age")
        for population in self.populations:
            if self.closing_age > self.ages[1] + 1 and self._last_slope(population) <= 0:
                raise InputError(
                    f"{population} mortality falls with age towards {self.ages[1]:g}, so it cannot "
                    f"be extended. Close the basis at {int(self.ages[1]) + 1}, or lower the order.",
                    "closing_age",
                )
        return self

    @property
    def populations(self) -> tuple[str, ...]:
        return tuple(self.coefficients) if isinstance(self.coefficients, dict) else SEXES

    def age_range(self, population: str) -> tuple[int, int]:
        youngest = int(self.ages[0]) if self.youngest_age is None else self.youngest_age
        return youngest, self.closing_age

    def simulate(self, block: Block) -> Scenarios:
        return _PolynomialScenarios(self, block)

    def assumptions(self) -> dict[str, str]:
        return {
            "Model": f"polynomial in ages {self.ages[0]:g}-{self.ages[1]:g} and years "
            f"{self.years[0]}-{self.years[1]}, carried on in time with no uncertainty",
            "Older ages": f"ln μ goes on at its {self.years[1]} slope over the last "
            f"{_SLOPE_YEARS} ages, and improves as at age {self.ages[1]:g}",
            "Closure": f"q = 1 at age {self.closing_age}",
            "Within the year": self.fractional_ages,
        }

    def log_force(self, population: str, ages: ArrayLike, year: int) -> Floats:
        """ln μ at `ages` in `year`."""
        wanted = np.atleast_1d(np.asarray(ages, dtype=float))
        within = np.minimum(wanted, self.ages[1])
        logs = self._polynomial(population, within, year)
        if (wanted > within).any():
            logs += (wanted - within) * self._last_slope(population)
        return logs

    def strike_improvement(
        self, sex: str, age: int, valuation_year: int, steps: Sequence[int] = (10, 10, 10)
    ) -> list[dict[str, float]]:
        """A survivor bond's `strike_improvement`, for steps of so many years from `age`.

        Each rate is the forecast yearly fall in ln μ, averaged over the ages that the cohort passes
        through in that step and over the whole term.
        """
        if not steps or min(steps) < 1:
            raise InputError("give the years in each step, such as (10, 10, 10).", "steps")
        term = sum(steps)
        self.check_ages(sex, age, age + term - 1)
        ages = age + np.arange(term)
        fall = self.log_force(sex, ages, valuation_year)
        fall -= self.log_force(sex, ages, valuation_year + term)
        groups = np.split(fall / term, np.cumsum(steps)[:-1])
        return [{"years": len(group), "rate": float(group.mean())} for group in groups]

    def _polynomial(self, population: str, ages: Floats, year: int) -> Floats:
        stated = self.coefficients
        rows = stated[population] if isinstance(stated, dict) else stated
        by_order = np.zeros(max(map(len, rows)))
        for power, row in enumerate(rows):
            by_order[: len(row)] += np.array(row) * scaled(year, self.years) ** power
        return np.asarray(legvander(scaled(ages, self.ages), len(by_order) - 1) @ by_order)

    def _last_slope(self, population: str) -> float:
        ages = np.array([max(self.ages[1] - _SLOPE_YEARS, self.ages[0]), self.ages[1]])
        return float(np.diff(self._polynomial(population, ages, self.years[1]))[0] / np.ptp(ages))


class _PolynomialScenarios(Scenarios):
    basis: Polynomial

    def force(self, cells: Cells) -> Force:
        logs = self.basis.log_force(cells.population, cells.ages, cells.year)
        return LogLinearForce(np.exp(np.minimum(logs, _LARGEST_LOG))[:, None])
