"""What projections that converge from recent improvement to a long-term rate have in common."""

from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from longeva.arrays import Floats
from longeva.errors import InputError, one_of, suggest
from longeva.models.family.choices import Age
from longeva.models.forecast.single_ages import CLOSING_AGE
from longeva.mortality.improvement import ImprovementScale
from longeva.mortality.life_table import LifeTable
from longeva.mortality.rates import WithinYear
from longeva.mortality.table import MortalityTable
from longeva.simulation.basis import Basis
from longeva.simulation.block import Block
from longeva.simulation.scale_basis import ScaleBasis
from longeva.simulation.scenarios import Scenarios
from longeva.simulation.table_basis import TableBasis

YearlyFall = Annotated[float, Field(ge=-0.1, le=0.1)]
_FallsByAge = YearlyFall | Annotated[dict[Age, YearlyFall], Field(min_length=1)]
_Period = Annotated[float, Field(ge=0, le=100)]
Periods = _Period | Annotated[dict[Age, _Period], Field(min_length=1)]


class ConvergingProjection(ScaleBasis):
    """A best estimate in which recent improvement converges to a long-term rate of your choosing.

    Make one with `cmi_style` or `mp_style`. It is a basis, and can be a table's `improvement`.
    `replace(long_term_rate=...)` gives the same projection with another rate, and fits nothing.
    """

    source: Any
    """The smoothed past that is projected."""
    long_term_rate: _FallsByAge | dict[str, _FallsByAge]
    """The yearly improvement in the long run. One number holds to age 85 and then tapers away.
    Rates by age, { 62 = 0.0135, 95 = 0.004, 115 = 0 }, are joined by straight lines. Either may
    be given by sex: { male = 0.018, female = 0.016 }."""
    within_year: WithinYear = "linear"
    """How survival runs between whole years."""

    _TAPER: ClassVar[dict[int, float]]
    """The share of a single long-term rate that each age takes."""

    @model_validator(mode="after")
    def _check_populations(self) -> Self:
        if (by_name := self._rates_by_population) is not None:
            for name in by_name:
                if name not in self.populations:
                    raise InputError(
                        f'"{name}" is neither an age nor a population of the data. '
                        f"{suggest(name, self.populations)}",
                        "long_term_rate",
                    )
            for name in (name for name in self.populations if name not in by_name):
                raise InputError(f'there is none for "{name}"; add it.', "long_term_rate")
        return self

    @model_validator(mode="before")
    @classmethod
    def _ages_as_numbers(cls, terms: Any) -> Any:
        """A study's keys are all text, so an age would otherwise pass for a population."""
        rate = terms.get("long_term_rate")
        if isinstance(rate, Mapping) and all(str(key).isdigit() for key in rate):
            return terms | {"long_term_rate": {int(age): one for age, one in rate.items()}}
        return terms

    @property
    @abstractmethod
    def jump_off_year(self) -> int:
        """The last year whose improvement comes from the past."""

    @property
    def has_rates(self) -> bool:
        """Whether it has rates of its own, and so can value lives without a table."""
        return True

    @abstractmethod
    def _projected(self, population: str) -> ImprovementScale: ...

    @abstractmethod
    def _jump_off_q(self, population: str) -> Floats:
        """The smoothed q of the jump-off year, from the scale's first age to the last open one."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """What was fitted, and the improvement that the projection starts from."""

    def scale(self, population: str) -> ImprovementScale:
        """One population's yearly falls in q, past and projected, by age and year.

        `scale("male").to_frame().to_csv("male.csv")` writes a file that `read_scale` reads.
        """
        return self._scales[one_of(population, self.populations, "population")]

    def age_range(self, population: str) -> tuple[int, int]:
        return self.scale(population).first_age, CLOSING_AGE

    @property
    def fractional_ages(self) -> WithinYear:
        return self.within_year

    def simulate(self, block: Block) -> Scenarios:
        return block.scenarios(self._improved_tables)

    @cached_property
    def _scales(self) -> dict[str, ImprovementScale]:
        return {name: self._projected(name) for name in self.populations}

    @cached_property
    def _improved_tables(self) -> Basis:
        tables: dict[str, MortalityTable] = {
            name: LifeTable(
                np.append(self._jump_off_q(name), 1.0),
                scale.first_age,
                within_year=self.within_year,
            )
            for name, scale in self._scales.items()
        }
        return TableBasis(table=tables, base_year=self.jump_off_year, improvement=self._scales)

    @property
    def _rates_by_population(self) -> Mapping[Any, Any] | None:
        rate = self.long_term_rate
        is_named = isinstance(rate, dict) and not any(isinstance(key, int) for key in rate)
        return rate if isinstance(rate, dict) and is_named else None

    def _long_term_points(self, population: str) -> dict[int, float]:
        by_name = self._rates_by_population
        rate: Any = self.long_term_rate if by_name is None else by_name[population]
        if isinstance(rate, dict):
            return rate
        return {age: rate * share for age, share in self._TAPER.items()}

    def _describe_long_term_rate(self) -> str:
        texts = {
            name: describe_by_age(self._long_term_points(name), "{:.2%}")
            for name in self.populations
        }
        if len(set(texts.values())) == 1:
            return texts[self.populations[0]]
        return "; ".join(f"{name}: {text}" for name, text in texts.items())

    def _summary(self, population: str) -> dict[str, Any]:
        scale, year = self.scale(population), self.jump_off_year
        ages = np.arange(scale.first_age, 101)
        falls = 1 - scale.factors(ages, year - 1, year)
        return {"initial_improvement": {str(x): float(f) for x, f in zip(ages, falls, strict=True)}}


def at_ages(points: float | Mapping[int, float], ages: ArrayLike) -> Floats:
    """One value, or values at some ages joined by straight lines and level beyond them."""
    known = sorted(points.items()) if isinstance(points, Mapping) else [(0, points)]
    return np.asarray(np.interp(np.asarray(ages, dtype=float), *np.transpose(known)))


def describe_by_age(points: float | Mapping[int, float], form: str) -> str:
    if not isinstance(points, Mapping):
        return form.format(points)
    listed = ", ".join(f"{form.format(value)} at {age}" for age, value in sorted(points.items()))
    return f"{listed}, by age, linear between and level beyond"


def converged(
    start: Floats, end: Floats | float, period: Floats, ahead: ArrayLike, slope: Floats | float = 0
) -> Floats:
    """The cubic that leaves `start` with `slope`, and lies level at `end` after `period` years."""
    done = np.minimum(np.divide(ahead, np.maximum(period, 1e-9)), 1)
    eased = done**2 * (3 - 2 * done)
    return np.asarray(start + (end - start) * eased + slope * period * done * (1 - done) ** 2)
