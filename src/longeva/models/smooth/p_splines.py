"""Two-dimensional P-splines, fitted to one population or several."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from longeva.arrays import Floats
from longeva.errors import InputError, warn
from longeva.models.fitting.penalised_poisson import PenalisedFit
from longeva.models.fitting.window import Data, Window, by_population
from longeva.models.smooth.smooth_fit import SmoothFit, SmoothSettings, counts_in
from longeva.models.smooth.spline_forecast import SplineForecast
from longeva.models.smooth.spline_future import SplineFuture
from longeva.models.smooth.spline_surface import (
    Knots,
    YearlyTotals,
    best_smoothing,
    bic_of,
    fit_surface,
)
from longeva.terms_help import takes_settings
from longeva.threads import single_blas_thread

if TYPE_CHECKING:
    import pandas as pd

P_SPLINE = "p-spline"
_Penalty = Annotated[float, Field(ge=1e-4, le=1e10)]
_Penalties = tuple[_Penalty, _Penalty]


class SplineSettings(SmoothSettings):
    """How P-splines are fitted."""

    penalties: _Penalties | dict[str, _Penalties] | None = None
    """λ across ages and across years, as in [10, 100], or a pair for each population. By default,
    those with the lowest BIC, which `overdispersion` may raise."""
    overdispersion: bool = True
    """Whether to allow for passing shocks to whole years, which raises the default penalty across
    years and widens the errors. Otherwise deaths are taken as independent Poisson counts."""

    _AGES_LIKE: ClassVar[str] = "cbd"

    @property
    def model(self) -> str:
        return P_SPLINE


@dataclass(frozen=True, eq=False, repr=False)
class SplineFit(SmoothFit):
    """What `fit_p_splines` returns. `to_frame()` has the rates; `forecast()` is the basis."""

    window: Window
    """The cells that were fitted."""
    _settings: SplineSettings
    _penalties: dict[str, tuple[float, float]]
    _dispersions: dict[str, float]
    _year_knots: Knots

    @classmethod
    @single_blas_thread()
    def _of(cls, window: Window, settings: SplineSettings) -> "SplineFit":
        given, knots = settings.penalties, Knots.over(window.grid.years)
        by_age, by_year = _splines(window, knots)
        counts = {name: counts_in(window, name) for name in window.data}
        totals = {
            n: YearlyTotals(*one, by_year) for n, one in counts.items() if settings.overdispersion
        }
        if given is None:
            given = {name: best_smoothing(*one, by_age, by_year) for name, one in counts.items()}
            for name, own in totals.items():
                # A bend that all ages share is penalised once for each age spline.
                least = own.best_penalty() / by_age.shape[1]
                given[name] = given[name][0], max(given[name][1], least)
        elif not isinstance(given, dict):
            given = dict.fromkeys(window.data, given)
        if set(given) != set(window.data):
            raise InputError(f"give a pair for each of: {', '.join(window.data)}.", "penalties")
        dispersions = {name: totals[name].dispersion if totals else 1.0 for name in counts}
        return cls(window, settings, given, dispersions, knots)

    @property
    def settings(self) -> SmoothSettings:
        """The settings, with the cells that were fitted and the penalties filled in."""
        return super().settings.replace(penalties=self._penalties)

    def refit(self, data: Data) -> "SplineFit":
        """The fit with the years of `data` added, or replaced, on the same knots and penalties."""
        window = self._extended(data)
        knots = self._year_knots.reaching(window.grid.years[-1])
        return SplineFit(window, self._settings, self._penalties, self._dispersions, knots)

    def forecast(self, **options: Any) -> SplineForecast:
        """The stochastic basis. `options` are a study's keys for it, such as `parameter_risk`."""
        forecast = SplineForecast(source=self, **options)
        for caution in self._pandemic_cautions() + self._future.cautions():
            warn(caution)
        return forecast

    def log_rates(self, population: str) -> Floats:
        return self._surfaces[population].log_rates

    def to_frame(self) -> "pd.DataFrame":
        """The fitted ln m and its standard error, by population, age and year."""
        import pandas as pd

        grid, frames = self.window.grid, {}
        design = np.einsum("xa,ty->xtya", *_splines(self.window, self._year_knots))
        design = design.reshape(len(grid.ages) * len(grid.years), -1)
        cells = pd.MultiIndex.from_product([grid.ages.tolist(), grid.years.tolist()])
        for name, one in self._surfaces.items():
            errors = np.sqrt(self._dispersions[name] * np.sum(design @ one.covariance * design, 1))
            columns = {"log_m": one.log_rates.ravel(), "standard_error": errors}
            frames[name] = pd.DataFrame(columns, cells)
        return pd.concat(frames, names=["population", "age", "year"])

    def assumptions(self) -> dict[str, str]:
        pairs = (f"{n}: {age:.3g} and {year:.3g}" for n, (age, year) in self._penalties.items())
        return {
            "Model": "Two-dimensional P-splines, by age and year",
            **self._describe_data(),
            "Estimation": "Poisson likelihood on cubic B-splines with knots about five years "
            "apart, with penalties on second differences",
            "Overdispersion of yearly deaths": "; ".join(
                f"{name}: {one:.3g}" for name, one in self._dispersions.items()
            )
            if self._settings.overdispersion
            else "not allowed for",
            "Penalties across ages and years": "; ".join(pairs),
        }

    def _earlier(self, window: Window, horizon: int, options: Any) -> tuple[SplineForecast, int]:
        fitted = self._of(window, self._settings)
        count = (1 + fitted._future.random_splines) * fitted._future.loadings.shape[1]
        return SplineForecast(source=fitted, **options), count

    def _statistics(self, population: str) -> dict[str, Any]:
        one = self._surfaces[population]
        return {
            "deviance": one.deviance,
            "effective_dimension": one.effective_dimension,
            "dispersion": self._dispersions[population],
            "bic": bic_of(one, counts_in(self.window, population)[1]),
        }

    @cached_property
    def _surfaces(self) -> dict[str, PenalisedFit]:
        splines = _splines(self.window, self._year_knots)
        with single_blas_thread():
            return {
                name: fit_surface(*counts_in(self.window, name), *splines, self._penalties[name])
                for name in self.populations
            }

    @cached_property
    def _future(self) -> SplineFuture:
        with single_blas_thread():
            return SplineFuture(self.window, self._year_knots, self._penalties, self._dispersions)


@takes_settings(SplineSettings)
def fit_p_splines(data: Data, **settings: Any) -> SplineFit:
    """Fit a smooth surface of log rates by age and year, whose penalty also gives a forecast.

    The forecast carries on the slope of the last few years, so it changes a lot with the data.

    Parameters:
        data: Observed mortality, or a mapping of it by population, as `read_mortality` gives.
        **settings: Any of the keywords under Settings.

    Example:
        >>> import longeva as lv
        >>> data = lv.read_mortality("bundled:us")
        >>> fit_p_splines(data, years=(1970, 2010), penalties=(10, 1000))
        <SplineFit male, female, ages 55-89, 1970-2010>
    """
    terms = SplineSettings(**settings)
    return SplineFit._of(terms.window(by_population(data)), terms)


def _splines(window: Window, years: Knots) -> tuple[Floats, Floats]:
    ages = window.grid.midpoints
    return Knots.over(ages).splines(ages), years.splines(window.grid.years)
