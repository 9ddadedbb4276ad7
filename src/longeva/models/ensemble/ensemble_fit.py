"""Fit the ensemble to one population or several."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import Field

from longeva.arrays import Floats
from longeva.display import Displayable
from longeva.errors import InputError, warn
from longeva.models.ensemble.earlier_years import earlier_changes
from longeva.models.ensemble.ensemble_basis import EnsembleForecast, MemberSource
from longeva.models.ensemble.members import OUTLOOKS, Members
from longeva.models.ensemble.smoothing import Smoothed, smoothed
from longeva.models.ensemble.trend_rules import FEWEST_YEARS, LOOK_BACKS
from longeva.models.family.choices import ENSEMBLE, AgeRange, YearRange
from longeva.models.family.specification import Specification
from longeva.models.fitting.fit_settings import FitSettings
from longeva.models.fitting.fitted_cells import scaled_residuals
from longeva.models.fitting.on_data import FittedToData
from longeva.models.fitting.window import Data, Window, by_population, open_window, with_defaults
from longeva.models.forecast.continuation import caution_of_few_old_ages
from longeva.mortality.observed import ObservedMortality
from longeva.mortality.rates import q_from_force
from longeva.terms import Terms, Year
from longeva.threads import single_blas_thread

if TYPE_CHECKING:
    import pandas as pd

_PANDEMIC_YEARS = (1918, 2020, 2021, 2022)
_SHORT_HISTORY, _FEWEST_AGES = 20, 10
_EARLIEST_BY_DEFAULT = 1950
# It asks of the data what the smoothing does: a level and a trend by age, and two terms by year.
_CELLS_NEEDED = Specification(name="the ensemble", age_trend=True, period=("constant", "linear"))


class EnsembleSettings(Terms):
    """Which cells the ensemble may use."""

    populations: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """The populations to fit; by default all, less a "total" that stands beside both sexes."""
    ages: AgeRange | None = None
    """First and last age; by default the data's within 0-100."""
    years: YearRange | None = None
    """First and last year, of which at most the last 40 set the trend; by default the data's."""
    exclude_years: tuple[Year, ...] | None = None
    """Years left out of the fit; by default the pandemic years 1918 and 2020-2022."""


@dataclass(frozen=True, eq=False, repr=False)
class EnsembleFit(FittedToData, MemberSource, Displayable):
    """What `fit_ensemble` returns. `to_frame()` lists its members; `forecast()` is the basis."""

    window: Window
    """The cells that were fitted."""
    _surfaces: dict[str, Smoothed]
    _earlier: dict[str, Floats]
    """Each population's `earlier_changes`."""

    @property
    def settings(self) -> EnsembleSettings:
        """The settings, with every default filled in and the years that were used."""
        used = self.window.settings
        return EnsembleSettings(
            **{key: getattr(used, key) for key in EnsembleSettings.model_fields}
        )

    def forecast(self, **options: Any) -> EnsembleForecast:
        """The stochastic basis. `options` are `EnsembleForecast`'s fields."""
        forecast = EnsembleForecast(source=self, **options)
        for caution in self._cautions():
            warn(caution)
        return forecast

    def refit(self, data: Data) -> "EnsembleFit":
        """The ensemble with the years of `data` added, or replaced, and with no warnings."""
        window = self._extended(data)
        return EnsembleFit(window, _smoothed(window), self._earlier)

    def to_frame(self) -> "pd.DataFrame":
        """Each member's terms and weight, and its yearly improvement over the core ages."""
        import pandas as pd

        members, rules = self._members, self._members.rules
        terms = {"look_back": rules.look_back, "lasting": rules.lasting, "swing": rules.swing}
        columns: dict[str, Any] = {key: np.repeat(one, len(OUTLOOKS)) for key, one in terms.items()}
        columns |= {"outlook": OUTLOOKS * len(rules.swing), "weight": members.weights}
        for name, paths in members.paths.items():
            now, later = -np.expm1(members.at_core(paths[:, 1:])).T
            columns |= {f"{name} current": now, f"{name} long-run": later}
        return pd.DataFrame(columns).rename_axis("member")

    def to_dict(self) -> dict[str, Any]:
        """The cells that were fitted, and each population's error and central improvement."""
        members, grid, populations = self._members, self.window.grid, {}
        for name, objective in self.window.objectives.items():
            errors = objective.observed() - self._surfaces[name].log_rates(grid)
            now, later = (-np.expm1(members.at_core(members.means[name][1:]))).tolist()
            populations[name] = {
                "nobs": int(np.count_nonzero(objective.weights)),
                "rmse": float(np.sqrt(np.nanmean(errors**2))),
                "current_improvement": now,
                "long_run_improvement": later,
            }
        return {
            "model": ENSEMBLE,
            "method": self.window.settings.method,
            "ages": [int(grid.ages[0]), grid.last_age],
            "years": [int(grid.years[0]), int(grid.years[-1])],
            "exclude_years": list(self.window.settings.exclude_years),
            "members": len(members.weights),
            "nobs": sum(own["nobs"] for own in populations.values()),
            "populations": populations,
        }

    def assumptions(self) -> dict[str, str]:
        members, settings = self._members, self.window.settings
        spans = ", ".join(map(str, sorted(set(members.rules.look_back.tolist()))))
        counted = settings.method == "likelihood"
        stated = {
            "Model": f"Ensemble of {len(members.weights)} trend models",
            **self._describe_data(),
            "Estimation": f"penalised {'Poisson likelihood' if counted else 'least squares'} on "
            f"log m, with{'' if self.window.grid.is_single_ages else 'out'} cohort effects",
            "Members": f"look-backs of {spans} years, with equal weights; rules for how far a "
            "year's surprise lasts and changes the pace, weighted by how well they predicted each "
            f"next year; and the long-run outlooks {', '.join(OUTLOOKS)}, with equal weights",
        }
        if settings.exclude_years:
            stated["Left out"] = ", ".join(map(str, settings.exclude_years))
        return stated

    @cached_property
    def _members(self) -> Members:
        with single_blas_thread():
            return Members(self.window.grid, self._surfaces)

    def _cells(self, population: str) -> tuple[Floats, Floats]:
        predictor = self._surfaces[population].log_rates(self.window.grid)
        return q_from_force(np.exp(predictor)), scaled_residuals(self.window, population, predictor)

    def _cautions(self) -> list[str]:
        years, cautions = self.window.grid.years, caution_of_few_old_ages(self._members.ages.oldest)
        if pandemic := [year for year in _PANDEMIC_YEARS[:3] if year in years]:
            cautions.append(
                f"the fit includes {' and '.join(map(str, pandemic))}, so a pandemic counts as "
                "part of the trend and of its volatility. Consider adding to `exclude_years`."
            )
        if len(years) < _SHORT_HISTORY:
            cautions.append(
                f"the trend and its changes come from only {len(years)} years, too few to trust "
                "for a long forecast."
            )
        return cautions

    def __repr__(self) -> str:
        return f"<EnsembleFit {', '.join(self.populations)}, {self.assumptions()['Fitted to']}>"


def fit_ensemble(
    data: Data,
    *,
    ages: tuple[int, int] | None = None,
    years: tuple[int, int] | None = None,
    populations: tuple[str, ...] | None = None,
    exclude_years: tuple[int, ...] | None = None,
) -> EnsembleFit:
    """Fit the recommended basis: many models of the trend, of which each path draws one.

    Fit the sexes together, so that they share a long-run pace and never cross.

    Parameters:
        data: Observed mortality, or a mapping of it by population, as `read_mortality` gives.
        ages: The first and last age; by default the data's within 0-100.
        years: The first and last year that may be used. At most the last 40 set the trend.
        populations: Those to fit; by default all, less a "total" that stands beside both sexes.
        exclude_years: Years left out; by default the pandemic years 1918 and 2020-2022.

    Example:
        >>> import longeva as lv
        >>> fitted = lv.fit_ensemble(lv.read_mortality("bundled:us"), ages=(50, 100))
        >>> sorted(fitted.forecast().sources)
        ['model', 'parameter', 'trend']
    """
    settings = EnsembleSettings(
        populations=populations, ages=ages, years=years, exclude_years=exclude_years
    )
    window = ensemble_window(settings, by_population(data))
    left_out = window.settings.exclude_years
    if exclude_years is None and left_out:
        warn(
            f"the ensemble leaves out the pandemic years {', '.join(map(str, left_out))}, and "
            f"continues from {window.grid.years[-1]}. Give `exclude_years` to choose for yourself."
        )
    for note in window.notes:
        warn(note)
    surfaces = _smoothed(window)
    return EnsembleFit(window, surfaces, _earlier(window, surfaces, by_population(data), years))


def ensemble_window(
    settings: EnsembleSettings, data: Mapping[str, ObservedMortality], *, selected: bool = False
) -> Window:
    """The cells that the ensemble takes from `data`, unless those are already `selected`."""
    given = {key: value for key, value in settings if value is not None}
    whole = with_defaults(FitSettings(model="lc", **given), data).replace(model=_CELLS_NEEDED)
    assert whole.years is not None
    first, last = whole.years
    if settings.exclude_years is None:
        pandemics = [year for year in _PANDEMIC_YEARS if first <= year <= last]
        whole = whole.replace(exclude_years=pandemics)
    window = open_window(whole, data, selected=selected)
    start = int(window.grid.years[-1]) - LOOK_BACKS[-1] + 1
    if start > first and not selected:
        left_out = [year for year in whole.exclude_years if year >= start]
        window = open_window(whole.replace(years=(start, last), exclude_years=left_out), data)
    grid = window.grid
    if len(grid.years) < FEWEST_YEARS:
        raise InputError(
            f"the ensemble needs {FEWEST_YEARS} years with weight, and has {len(grid.years)}. Give "
            'more years, or use the model "lc".',
            "years",
        )
    if np.ptp(grid.midpoints) < _FEWEST_AGES - 1:
        raise InputError(f"the ensemble needs a range of at least {_FEWEST_AGES} ages.", "ages")
    return window


@single_blas_thread()
def _smoothed(window: Window) -> dict[str, Smoothed]:
    return {name: smoothed(window.grid, one) for name, one in window.objectives.items()}


@single_blas_thread()
def _earlier(
    window: Window,
    surfaces: Mapping[str, Smoothed],
    data: Mapping[str, ObservedMortality],
    years: tuple[int, int] | None,
) -> dict[str, Floats]:
    """For the years before the window that may be used, and that every population has."""
    grid, first = window.grid, years[0] if years else _EARLIEST_BY_DEFAULT
    found = {
        name: earlier_changes(data[name], grid, one.log_rates(grid)[:, 0], first)
        for name, one in surfaces.items()
    }
    shared = min(map(len, found.values()))
    return {name: one[len(one) - shared :] for name, one in found.items()}
