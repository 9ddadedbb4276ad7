"""The deaths and exposures behind a projection, in every year, whether it has weight or not."""

from collections.abc import Mapping
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from longeva.arrays import Floats
from longeva.errors import InputError, one_of, warn
from longeva.models.family.choices import AgeRange, YearRange
from longeva.models.family.parameters import Grid
from longeva.models.fitting.notional_exposure import NOTIONAL_EXPOSURE, notional_exposure
from longeva.models.fitting.window import Data, by_population, is_sum_of_sexes
from longeva.models.forecast.continuation import caution_of_few_old_ages
from longeva.mortality.observed import ObservedMortality
from longeva.terms import Terms, Year

_PANDEMIC_WEIGHTS = {2020: 0.0, 2021: 0.0}
_FEWEST = 10
_OLDEST = 109


class PastSettings(Terms):
    """Which cells a projection is fitted to."""

    populations: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """The populations to fit; by default all, less a "total" that stands beside both sexes."""
    ages: AgeRange | None = None
    """First and last age; by default the data's within 20-100, or 15-97 for mp-style."""
    years: YearRange | None = None
    """First and last year; by default the data's last 41, or those from 1950 for mp-style."""
    year_weights: dict[Year, Annotated[float, Field(ge=0, le=1)]] | None = None
    """Weights of years that count less than fully, as in { 2020 = 0, 2021 = 0, 2022 = 0.25 }.
    By default 2020 and 2021 have none."""


class Counted(NamedTuple):
    """One population, as ages × years. A cell with no weight holds harmless values."""

    deaths: Floats
    exposures: Floats
    weights: Floats


class PastCells(NamedTuple):
    grid: Grid
    populations: dict[str, Counted]
    stated: dict[str, str]


def past_cells(
    data: Data, settings: PastSettings, usual_ages: tuple[int, int], usual_years: int | None
) -> PastCells:
    """The cells that `settings` choose. Without `usual_years`, they run from 1950 by default."""
    every = by_population(data)
    names = settings.populations or [name for name in every if not is_sum_of_sexes(name, every)]
    chosen = {name: every[one_of(name, every, "populations")] for name in names}
    ages, years = _spans(chosen, settings, usual_ages, usual_years)
    single = np.arange(ages[0], ages[1] + 1)
    grid = Grid(single, np.ones_like(single), np.arange(years[0], years[1] + 1))
    lighter = _year_weights(settings, years)
    weights = np.array([lighter.get(year, 1.0) for year in grid.years.tolist()])
    counted = {name: _counted(item, grid, weights) for name, item in chosen.items()}
    stated = {
        "Data": "; ".join(f"{name}: {item.name}" for name, item in chosen.items()),
        "Fitted to": "ages {}-{}, {}-{}".format(*ages, *years),
    }
    if lighter:
        stated["Weights"] = ", ".join(f"{w:.0%} for {year}" for year, w in sorted(lighter.items()))
    if any(item.exposures is None for item in chosen.values()):
        stated["Exposures"] = NOTIONAL_EXPOSURE
    for caution in caution_of_few_old_ages(ages[1]):
        warn(caution)
    return PastCells(grid, counted, stated)


def _spans(
    data: Mapping[str, ObservedMortality],
    settings: PastSettings,
    usual_ages: tuple[int, int],
    usual_years: int | None,
) -> tuple[tuple[int, int], tuple[int, int]]:
    items = data.values()
    if banded := [item for item in items if (item.age_widths[:-1] > 1).any()]:
        raise InputError(
            f"{banded[0].name} has age bands, and a band mixes cohorts. Use single ages, or the "
            'model "ensemble".',
            "data",
        )
    ages = settings.ages or (
        max(usual_ages[0], *(int(item.ages[0]) for item in items)),
        min(usual_ages[1], *(int(item.ages[-1]) - item.open_ended for item in items)),
    )
    last = min(int(item.years[-1]) for item in items)
    start = last - usual_years + 1 if usual_years else 1950
    years = settings.years or (max(start, *(int(item.years[0]) for item in items)), last)
    if ages[1] > _OLDEST:
        raise InputError(f"rates above age {_OLDEST} are too sparse to fit; end sooner.", "ages")
    for key, (low, high) in (("ages", ages), ("years", years)):
        if high - low + 1 < _FEWEST:
            raise InputError(f"the fit needs at least {_FEWEST} {key}, not {low}-{high}.", key)
    return ages, years


def _year_weights(settings: PastSettings, years: tuple[int, int]) -> dict[int, float]:
    first, last = years
    if settings.year_weights is None:
        usual = {year: w for year, w in _PANDEMIC_WEIGHTS.items() if first <= year <= last}
        if usual:
            warn(
                f"the projection gives no weight to {' and '.join(map(str, usual))}, for the "
                "pandemic, and full weight to any later year. Give `year_weights` to choose for "
                "yourself."
            )
        return usual
    for year in settings.year_weights:
        if not first <= year <= last:
            problem = f"{year} is outside the fitted years, {first}-{last}; remove it."
            raise InputError(problem, "year_weights")
    return settings.year_weights


def _counted(item: ObservedMortality, grid: Grid, year_weights: Floats) -> Counted:
    spans = ((int(labels[0]), int(labels[-1])) for labels in (grid.ages, grid.years))
    part = item.select(ages=next(spans), years=next(spans))
    if part.open_ended or part.age_widths[-1] > 1:
        raise InputError(f"{item.name} groups the ages from {part.ages[-1]}; end sooner.", "ages")
    own = notional_exposure(part.m, part.age_widths) if part.exposures is None else part.exposures
    m, exposures = np.full((2, len(grid.ages), len(grid.years)), np.nan)
    held = np.ix_(part.ages - grid.ages[0], part.years - grid.years[0])
    m[held], exposures[held] = part.m, own
    usable = np.isfinite(m)
    if (lost := np.argwhere(~usable & (year_weights > 0))).size:
        warn(
            f"{item.name}: {len(lost)} cells with no data are left out of the fit, such as age "
            f"{grid.ages[lost[0][0]]} in {grid.years[lost[0][1]]}."
        )
    weights = usable * year_weights
    deaths = np.where(usable, m * exposures, 0.0)
    if (count := np.count_nonzero((deaths * weights).sum(axis=0))) < _FEWEST:
        raise InputError(
            f"the fit needs {_FEWEST} years with weight and deaths, and {item.name} has {count}.",
            "years",
        )
    return Counted(deaths, np.where(usable, exposures, 1.0), weights)
