"""The cells that a fit uses: defaults settled, weights applied, and hopeless data refused."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from longeva.arrays import Bools, Floats, Ints
from longeva.errors import InputError, one_of
from longeva.models.family.likelihood import (
    Binomial,
    Objective,
    Poisson,
    SquaredError,
    predictor_from_force,
)
from longeva.models.family.parameters import Grid
from longeva.models.family.specification import MODELS, Link
from longeva.models.fitting.fit_settings import FitSettings
from longeva.models.fitting.solver import Solver
from longeva.models.fitting.zero_rates import refuse_many_zeros
from longeva.mortality.observed import ObservedMortality

# A mapping's key type is invariant, so `str` would shut out one keyed by sex.
Data = ObservedMortality | Mapping[Any, ObservedMortality]

_FEWEST_YEARS = 3


@dataclass(frozen=True, eq=False)
class Window:
    """Every population on one grid, whose years are those that have weight."""

    settings: FitSettings
    """With every default filled in."""
    data: dict[str, ObservedMortality]
    """Within the settings' ages and years, excluded years included."""
    grid: Grid
    objectives: dict[str, Objective]
    notes: tuple[str, ...]
    """What was left out without being asked."""
    observed_years: tuple[int, ...] = ()
    """Every year that the data held, inside the settings' years or not."""

    @property
    def link(self) -> Link:
        return self.settings.link or self.settings.specification.link

    @cached_property
    def solvers(self) -> dict[str, Solver]:
        settings = self.settings
        second_stage = MODELS["lc"].replace(name="Li-Lee's second stage")
        model = second_stage if settings.has_common_trend else settings.specification
        return {
            name: Solver(model, self.grid, objective.weights > 0, settings.hunt_villegas)
            for name, objective in self.objectives.items()
        }

    def on_grid(self, population: str, cells: Floats) -> Floats:
        """The columns of a population's `cells` for the years that have weight."""
        return cells[:, np.searchsorted(self.data[population].years, self.grid.years)]


def by_population(data: Data) -> dict[str, ObservedMortality]:
    """`data` as a mapping. A lone population is called "total"."""
    if isinstance(data, ObservedMortality):
        return {"total": data}
    if not (
        isinstance(data, Mapping)
        and data
        and all(isinstance(item, ObservedMortality) for item in data.values())
        and all(isinstance(name, str) and name for name in data)
    ):
        raise InputError(
            "give observed mortality, or a mapping of it by population, as `read_mortality` does.",
            "data",
        )
    return dict(data)


def with_defaults(settings: FitSettings, data: Mapping[str, ObservedMortality]) -> FitSettings:
    """`settings` with each default replaced by what it means for `data`."""
    names = settings.populations or tuple(name for name in data if not is_sum_of_sexes(name, data))
    chosen = [data[one_of(name, data, "populations")] for name in dict.fromkeys(names)]
    if settings.has_common_trend and len(chosen) < 2:
        raise InputError('Li-Lee needs two populations or more; for one, use "lc".', "model")
    rates_only = next((item for item in chosen if item.deaths is None), None)
    if rates_only is not None and (settings.method == "likelihood" or settings.match_deaths):
        raise InputError(
            f"{rates_only.name} has rates but no deaths and exposures. Supply those, or remove "
            "this setting to fit the rates by least squares.",
            "match_deaths" if settings.match_deaths else "method",
        )
    method = settings.method or ("likelihood" if rates_only is None else "least-squares")
    resampling = "semiparametric" if method == "likelihood" else "residual"
    model = settings.specification
    return settings.replace(
        populations=tuple(dict.fromkeys(names)),
        ages=settings.ages or _default_ages(chosen, settings.model in ("lc", "li-lee")),
        years=settings.years or _default_years(chosen),
        link=settings.link or model.link,
        method=method,
        clip=(0 if model.cohort is None else 3) if settings.clip is None else settings.clip,
        bootstrap_method=settings.bootstrap_method or (resampling if settings.bootstrap else None),
    )


def open_window(
    settings: FitSettings, data: Mapping[str, ObservedMortality], *, selected: bool = False
) -> Window:
    """The cells that complete `settings` take from `data`, unless those are already `selected`."""
    notes: list[str] = []
    chosen = {
        name: data[name] if selected else _select(data[name], settings, notes)
        for name in settings.populations or ()
    }
    full = _shared_grid(chosen, settings)
    wanted = _weights(full, settings)
    cells = {name: _cells(item, full.years, settings) for name, item in chosen.items()}
    usable = {name: np.isfinite(values).all(axis=0) for name, values in cells.items()}
    kept = np.all([((wanted > 0) & mask).any(axis=0) for mask in usable.values()], axis=0)
    for name, mask in usable.items():
        if settings.method == "least-squares" and not selected:
            refuse_many_zeros(chosen[name], full.years, wanted > 0)
        if (lost := np.argwhere((wanted > 0) & ~mask)).size:
            reason = "no data" if settings.method == "likelihood" else "a zero or missing rate"
            notes.append(
                f"{chosen[name].name}: {len(lost)} cells with {reason} are left out of the fit, "
                f"such as age {full.ages[lost[0][0]]} in {full.years[lost[0][1]]}."
            )
    if kept.sum() < _FEWEST_YEARS:
        raise InputError(
            f"a fit needs {_FEWEST_YEARS} years with weight, and has {kept.sum()}.", "years"
        )
    grid = Grid(full.ages, full.widths, full.years[kept])
    objectives = {}
    for name, values in cells.items():
        weights = (wanted * usable[name])[:, kept]
        values = np.where(weights > 0, values[:, :, kept], 1.0)
        objectives[name] = _objective(weights, values, settings, grid, chosen[name].name)
    observed = sorted({year for name in chosen for year in data[name].years.tolist()})
    return Window(settings, chosen, grid, objectives, tuple(notes), tuple(observed))


def is_sum_of_sexes(name: str, data: Mapping[str, ObservedMortality]) -> bool:
    group = name.removesuffix("total")
    return name.endswith("total") and f"{group}male" in data and f"{group}female" in data


def _last_closed_age(item: ObservedMortality) -> int:
    return int(item.ages[-1] - 1 + (0 if item.open_ended else item.age_widths[-1]))


def _default_ages(data: list[ObservedMortality], all_ages: bool) -> tuple[int, int]:
    first = max(int(item.ages[0]) for item in data)
    last = min(_last_closed_age(item) for item in data)
    low, high = (0, 100) if all_ages else (55, 89)
    low, high = max(low, first), min(high, last)
    return (low, high) if high - low >= 10 else (first, last)


def _default_years(data: list[ObservedMortality]) -> tuple[int, int]:
    first = max(int(item.years[0]) for item in data)
    last = min(int(item.years[-1]) for item in data)
    if first >= last:
        raise InputError("the data must cover several years, the same for all populations.", "data")
    return (max(first, 1950) if last >= 1969 else first), last


def _select(item: ObservedMortality, settings: FitSettings, notes: list[str]) -> ObservedMortality:
    part = item.select(ages=settings.ages, years=settings.years)
    if part.open_ended and len(part.ages) > 1:
        notes.append(f"{item.name}: the open age group {part.ages[-1]}+ is left out of the fit.")
        part = part.select(ages=(int(part.ages[0]), int(part.ages[-2])))
    return part


def _shared_grid(data: Mapping[str, ObservedMortality], settings: FitSettings) -> Grid:
    first, *others = data.values()
    years = first.years
    for other in others:
        if not np.array_equal(other.ages, first.ages):
            raise InputError(f"{first.name} and {other.name} must have the same age bands.", "data")
        if not np.array_equal(other.years, years):
            odd = np.setxor1d(other.years, years)
            if (unasked := np.setdiff1d(odd, settings.exclude_years)).size:
                raise InputError(
                    f"only some of the populations have data for {unasked[0]}. They are forecast "
                    "together, so add that year to `exclude_years`.",
                    "years",
                )
            years = np.intersect1d(years, other.years)
    grid = Grid(first.ages, first.age_widths, years)
    model = settings.specification
    by_cohort = settings.clip or any(rule.cohort is not None for rule in settings.weights)
    if not grid.is_single_ages and (model.cohort is not None or by_cohort):
        raise InputError(
            f"{first.name} has age bands, and a band mixes cohorts. Use single ages, or a model "
            'such as "lc" or "cbd" with no clip and no cohort weights.',
            "model" if model.cohort is not None else "clip" if settings.clip else "weights",
        )
    if len(grid.ages) <= len(model.period):
        raise InputError(f"{model.name} needs more than {len(model.period)} ages.", "ages")
    shapes = [model.age_function(f, grid.midpoints) for f in model.period if f != "free"]
    if not isinstance(settings.model, str) and np.linalg.matrix_rank(shapes or 0) < len(shapes):
        raise InputError("one period age function is a mix of the others; remove it.", "model")
    return grid


def _weights(grid: Grid, settings: FitSettings) -> Floats:
    """The weight that the settings give each cell."""
    assert settings.years is not None
    born = grid.years - grid.ages[:, None]
    clip = settings.clip or 0
    weights = np.ones(born.shape)
    for year in settings.exclude_years:
        if not settings.years[0] <= year <= settings.years[1]:
            raise InputError(
                f"{year} is outside the fitted years, {settings.years[0]}-{settings.years[1]}; "
                "remove it.",
                "exclude_years",
            )
        weights[:, grid.years == year] = 0
    for number, rule in enumerate(settings.weights):
        matches: Bools = np.ones(born.shape, dtype=bool)
        labels = (rule.age, grid.ages[:, None]), (rule.year, grid.years), (rule.cohort, born)
        for label, of_cells in labels:
            if label is not None:
                matches &= of_cells == label
        if not matches.any():
            raise InputError("no fitted cell matches it; remove it.", f"weights[{number}]")
        weights[matches] *= rule.weight
    if clip and weights.any():
        # Count from the cohorts still in play, so that leaving out the last year thins none.
        present = born[weights > 0]
        weights[(born < present.min() + clip) | (born > present.max() - clip)] = 0
        if not weights.any():
            raise InputError(f"{clip} cohorts at each end leaves no cells; lower it.", "clip")
    return weights


def _cells(item: ObservedMortality, years: Ints, settings: FitSettings) -> Floats:
    """What the objective needs, as quantities × ages × years; not finite where it is unusable."""
    columns = np.searchsorted(item.years, years)
    if settings.method == "least-squares" or item.deaths is None or item.exposures is None:
        return predictor_from_force(item.m[None, :, columns], settings.link or "log")
    exposures = np.where(item.exposures > 0, item.exposures, np.nan)
    return np.stack([item.deaths[:, columns], exposures[:, columns]])


def _objective(
    weights: Floats, values: Floats, settings: FitSettings, grid: Grid, name: str
) -> Objective:
    _check_enough_cells(weights > 0, settings, grid, name)
    if len(values) == 1:
        return SquaredError(weights, values[0])
    deaths, exposures = values
    _check_some_deaths(deaths * weights, weights, settings, grid, name)
    if settings.link == "log":
        return Poisson(weights, deaths, exposures)
    initial = exposures + deaths / 2
    if (over := np.argwhere(deaths > initial)).size:
        raise InputError(
            f"{name} has more deaths than lives at age {grid.ages[over[0][0]]} in "
            f'{grid.years[over[0][1]]}, which a binomial cannot fit. Use link = "log", or stop '
            "at a younger age.",
            "link",
        )
    return Binomial(weights, deaths, initial)


def _check_enough_cells(used: Bools, settings: FitSettings, grid: Grid, name: str) -> None:
    model = settings.specification
    for_age = model.static_age + model.age_trend + len(model.free_terms)
    for labels, counts, needed, what in (
        (grid.ages, used.sum(axis=1), for_age, "age"),
        (grid.years, used.sum(axis=0), len(model.period), "year"),
    ):
        if (short := np.flatnonzero(counts < needed)).size:
            raise InputError(
                f"{name} has {counts[short[0]]} usable cells for {what} {labels[short[0]]}, and "
                f"{model.name} needs {needed}. Choose a range without that {what}.",
                f"{what}s",
            )


def _check_some_deaths(
    deaths: Floats, weights: Floats, settings: FitSettings, grid: Grid, name: str
) -> None:
    """Refuse a parameter whose best value is −∞."""
    model = settings.specification
    if (empty := grid.years[deaths.sum(axis=0) == 0]).size:
        raise InputError(f"{name} has no deaths in {empty[0]}; add it to `exclude_years`.", "years")
    if model.static_age and (empty := grid.ages[deaths.sum(axis=1) == 0]).size:
        raise InputError(
            f"{name} has no deaths at age {empty[0]}, so its level cannot be estimated. Choose a "
            'range without that age, or the model "cbd".',
            "ages",
        )
    if model.cohort is not None:
        empty = grid.cohorts[(grid.by_cohort(deaths) == 0) & (grid.by_cohort(weights) > 0)]
        if empty.size:
            raise InputError(
                f"{name} has no deaths among those born in {empty[0]}, so their effect cannot be "
                "estimated. Raise `clip`, or give that cohort a weight of 0.",
                "clip",
            )
