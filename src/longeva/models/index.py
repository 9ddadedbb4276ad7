"""A mortality index: weights on country, sex and age, read from data or from scenarios."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from longeva.arrays import Floats, Ints
from longeva.display import Displayable
from longeva.errors import InputError, suggest
from longeva.mortality.observed import ObservedMortality
from longeva.mortality.rates import q_from_force
from longeva.mortality.sex import Sex
from longeva.mortality.table import OLDEST_AGE
from longeva.simulation.basis import Basis
from longeva.simulation.scenarios import Scenarios
from longeva.terms import Terms

if TYPE_CHECKING:
    import pandas as pd

_Weight = Annotated[float, Field(gt=0, le=1)]
_ROUNDING = 1e-3 + 1e-12


def _as_weights(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return {str(name): 1 / len(value) for name in value}
    if isinstance(value, Mapping):
        return {str(name): weight for name, weight in value.items()}
    return value


_Weights = Annotated[dict[str, _Weight], BeforeValidator(_as_weights)]


@dataclass(frozen=True, eq=False)
class IndexHistory(Displayable):
    """An index's observed level in each year, and each country's own."""

    years: Ints
    """The calendar years."""
    levels: Floats
    """The index in each year."""
    countries: Mapping[str, Floats]
    """Each country's own index in each year."""

    def relative_to(self, *years: int) -> "IndexHistory":
        """The history as a multiple of its mean level in `years`."""
        if not years or (missing := set(years) - set(self.years.tolist())):
            raise InputError(
                f"give years of the history, which runs from {self.years[0]} to {self.years[-1]}"
                + (f" and has no {min(missing)}." if years else ".")
            )
        base = np.isin(self.years, years)
        countries = {name: levels / levels[base].mean() for name, levels in self.countries.items()}
        return IndexHistory(self.years, self.levels / self.levels[base].mean(), countries)

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        columns = {"index": self.levels, **self.countries}
        return pd.DataFrame(columns, index=pd.Index(self.years, name="year"))

    def to_dict(self) -> dict[str, Any]:
        return {
            "years": self.years.tolist(),
            "levels": self.levels.tolist(),
            "countries": {name: levels.tolist() for name, levels in self.countries.items()},
        }


class MortalityIndex(Terms):
    """Σ country weight × sex weight × age weight × death rate. Each set of weights adds up to 1.

    The weight of a band of ages is shared equally among its single ages. A list in place of
    weights gives its members equal weights.
    """

    ages: _Weights | dict[Sex, _Weights]
    """Weights by age or band, such as { "40-49" = 0.6, "50-59" = 0.4 }, or such weights by sex."""
    sexes: Annotated[dict[Sex, _Weight], BeforeValidator(_as_weights)] = Field(
        default={"male": 0.5, "female": 0.5}
    )
    """Weights by sex: male, female or total."""
    countries: _Weights | None = None
    """Weights by country; leave out for one population."""
    rate: Literal["m", "q"] = "m"
    """Which death rate is weighted: the central rate, or the one-year probability."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_total(self.sexes, "sexes")
        if self.countries is not None:
            _check_total(self.countries, "countries")
        if self._by_sex and set(self.ages) != set(self.sexes):
            raise InputError(f"give weights for exactly {' and '.join(self.sexes)}.", "ages")
        _ = self._age_weights
        return self

    @property
    def country_weights(self) -> Mapping[str, float]:
        """The weights by country; an index of one population has a country with no name."""
        return self.countries or {"": 1.0}

    def check(self, bases: Basis | Mapping[str, Basis]) -> None:
        """Refuse one basis, or one for each country, that lacks a population or an age."""
        for country in self.country_weights:
            basis = bases if isinstance(bases, Basis) else _pick(bases, country)
            for sex, (ages, _) in self._age_weights.items():
                population = _population(basis.populations, country, sex, basis is bases)
                first, closing = basis.age_range(population)
                if ages[0] < first or ages[-1] >= closing:
                    raise InputError(
                        f"the index reads ages {ages[0]} to {ages[-1]}, and the mortality basis "
                        f"has rates for {population} ages {first} to {closing - 1}.",
                        "ages",
                    )

    def level(self, scenarios: Scenarios | Mapping[str, Scenarios], year: int) -> Floats:
        """The index in `year` by path, from one basis' scenarios or from each country's."""
        weights = np.array(list(self.country_weights.values()))
        return np.asarray(weights @ self.country_levels(scenarios, year))

    def country_levels(self, scenarios: Scenarios | Mapping[str, Scenarios], year: int) -> Floats:
        """Each country's own level in `year`, as countries × paths."""
        levels = []
        for country in self.country_weights:
            own = scenarios if isinstance(scenarios, Scenarios) else _pick(scenarios, country)
            level = np.zeros(own.paths)
            for sex, (ages, weights) in self._age_weights.items():
                population = _population(own.basis.populations, country, sex, own is scenarios)
                level += weights @ self._measured(own.mu(population, ages, year))
            levels.append(level)
        return np.array(np.broadcast_arrays(*levels))

    def history(
        self, data: Mapping[str, Any], years: tuple[int, int] | None = None
    ) -> IndexHistory:
        """The observed index, from data by sex or by country and then sex.

        `years` is an inclusive range; by default, the years that all the data share.
        """
        observed = {key: part.select(years=years) for key, part in self._observed(data).items()}
        shared = reduce(np.intersect1d, (part.years for part in observed.values()))
        if not shared.size:
            raise InputError("the populations of the index have no year in common.", "data")
        levels = {country: np.zeros(len(shared)) for country in self.country_weights}
        for (country, sex), part in observed.items():
            ages, weights = self._age_weights[sex]
            levels[country] += weights @ self._measured(_rates(part, ages, weights, shared))
        whole = np.array(list(self.country_weights.values())) @ np.array(list(levels.values()))
        return IndexHistory(shared, whole, levels if self.countries else {})

    def last_year(self, data: Mapping[str, Any]) -> int:
        """The last year that the data of every population of the index reach."""
        return min(int(part.years[-1]) for part in self._observed(data).values())

    def describe(self) -> str:
        """The weights in a sentence, for the report."""
        by_sex: dict[Any, Any] = self.ages if self._by_sex else {"": self.ages}
        parts = [_listed(self.countries)] if self.countries else []
        parts.append(_listed(self.sexes))
        parts += [f"{sex} ages {_listed(weights)}".strip() for sex, weights in by_sex.items()]
        return f"{self.rate} weighted by {'; '.join(parts)}; equally within a band"

    @property
    def _by_sex(self) -> bool:
        return any(isinstance(weights, dict) for weights in self.ages.values())

    @cached_property
    def _age_weights(self) -> dict[str, tuple[Ints, Floats]]:
        """By sex, the single ages and their weights, with the sex's weight included."""
        stated: dict[Any, Any] = self.ages
        spread = {}
        for sex, weight in self.sexes.items():
            by_age = _single_ages(stated[sex] if self._by_sex else stated)
            spread[str(sex)] = np.flatnonzero(by_age), weight * by_age[by_age > 0]
        return spread

    def _observed(self, data: Mapping[str, Any]) -> dict[tuple[str, str], ObservedMortality]:
        if not isinstance(data, Mapping):
            raise InputError('give the data by sex, such as {"male": ..., "female": ...}.', "data")
        return {
            (country, sex): _observed(data, country, sex)
            for country in self.country_weights
            for sex in self.sexes
        }

    def _measured(self, m: Floats) -> Floats:
        return m if self.rate == "m" else q_from_force(m)


def _check_total(weights: Mapping[Any, float], key: str) -> None:
    if abs((total := sum(weights.values())) - 1) > _ROUNDING:
        raise InputError(f"the weights add up to {total:g}; make them add up to 1.", key)


def _listed(weights: Mapping[Any, float]) -> str:
    return ", ".join(f"{name} {weight * 100:.4g}%" for name, weight in weights.items())


def _single_ages(bands: Mapping[str, float]) -> Floats:
    _check_total(bands, "ages")
    weights = np.zeros(OLDEST_AGE)
    for band, weight in bands.items():
        match = re.fullmatch(r"\s*(\d+)\s*(?:[-–]\s*(\d+)\s*)?", band)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (1, 0)
        if not first <= last < OLDEST_AGE:
            raise InputError(f'"{band}" is not an age or a closed band such as "65-69".', "ages")
        if weights[first : last + 1].any():
            raise InputError(f'"{band}" overlaps another band.', "ages")
        weights[first : last + 1] = weight / (last - first + 1)
    return weights


def _population(populations: tuple[str, ...], country: str, sex: str, shared: bool) -> str:
    """A source that all countries share must name the country; a country's own need not."""
    wanted = f"{country}/{sex}" if country else sex
    if wanted not in populations and not shared:
        wanted = sex
    if wanted not in populations:
        raise InputError(
            f'the index needs the population "{wanted}", and there is only '
            f"{', '.join(populations)}.",
            "countries" if "/" in wanted else "sexes",
        )
    return wanted


def _pick(by_country: Mapping[str, Any], country: str) -> Any:
    if country not in by_country:
        raise InputError(
            f'there is no mortality for "{country}". {suggest(country, by_country)}', "countries"
        )
    return by_country[country]


def _observed(data: Mapping[str, Any], country: str, sex: str) -> ObservedMortality:
    if country and f"{country}/{sex}" not in data:
        data = _pick(data, country)
    if not isinstance(data, Mapping):
        raise InputError(f'give the data for "{country}" by sex.', "data")
    found: ObservedMortality = data[_population(tuple(data), country, sex, False)]
    return found


def _rates(data: ObservedMortality, ages: Ints, weights: Floats, years: Ints) -> Floats:
    """m at single `ages` × `years`. A band of the data must carry one weight throughout."""
    closed = len(data.ages) - data.open_ended
    rows = np.searchsorted(data.ages, ages, side="right") - 1
    outside = (rows < 0) | (rows >= closed) | (ages >= (data.ages + data.age_widths)[rows])
    if outside.any():
        raise InputError(f"{data.name} has no rate of its own for age {ages[outside][0]}.", "ages")
    for row in np.unique(rows):
        inside, first, width = weights[rows == row], data.ages[row], data.age_widths[row]
        if len(inside) != width or not np.allclose(inside, inside[0], rtol=1e-9, atol=0):
            raise InputError(
                f"the index splits the band {first}-{first + width - 1} of {data.name}. Make its "
                "bands end where the data's do, or use data by single age.",
                "ages",
            )
    rates = data.m[np.ix_(rows, np.searchsorted(data.years, years))]
    if (missing := np.argwhere(np.isnan(rates))).size:
        raise InputError(
            f"{data.name} has no rate for age {ages[missing[0, 0]]} in {years[missing[0, 1]]}. "
            "Choose years or ages that leave it out."
        )
    return rates
