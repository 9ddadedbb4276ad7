"""Hyndman and Ullah's functional model, and its coherent form by products and ratios."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from longeva.arrays import Floats
from longeva.errors import InputError
from longeva.models.fitting.window import Data, Window, by_population
from longeva.models.forecast.basis import Forecast, Forecastable
from longeva.models.forecast.cohort_process import Order
from longeva.models.forecast.dynamics import estimate_walk
from longeva.models.forecast.source import Estimates, Structure, level_loadings
from longeva.models.smooth import age_curves
from longeva.models.smooth.smooth_fit import SmoothFit, SmoothSettings, counts_in
from longeva.terms_help import takes_settings
from longeva.threads import single_blas_thread

if TYPE_CHECKING:
    import pandas as pd

FUNCTIONAL, COHERENT = "functional", "coherent-functional"


class FunctionalSettings(SmoothSettings):
    """How the functional model is fitted."""

    components: Annotated[int, Field(ge=1, le=9)] = 6
    """How many principal components describe the changes from year to year."""
    coherent: bool = False
    """Whether the populations share one trend, with ratios between them that revert to a mean."""

    @property
    def model(self) -> str:
        return COHERENT if self.coherent else FUNCTIONAL


class _Components(NamedTuple):
    """Curves by year are about `mean` + `shapes` @ `scores`."""

    mean: Floats
    shapes: Floats
    scores: Floats
    shares: Floats
    """Of the curves' variance."""


@dataclass(frozen=True, eq=False, repr=False)
class FunctionalFit(SmoothFit, Forecastable):
    """What `fit_functional` returns. `to_frame()` has the scores; `forecast()` is the basis."""

    window: Window
    """The cells that were fitted."""
    _settings: FunctionalSettings
    _curves: dict[str, Floats]

    @classmethod
    @single_blas_thread()
    def _of(cls, window: Window, settings: FunctionalSettings) -> "FunctionalFit":
        if settings.coherent and len(window.data) < 2:
            raise InputError("the coherent model needs two populations or more.", "data")
        return cls(window, settings, {name: _smoothed(window, name) for name in window.data})

    def refit(self, data: Data) -> "FunctionalFit":
        """The same model with the years of `data` added, or replaced."""
        window, curves = self._extended(data), {}
        # Each year is smoothed alone, so those that are not replaced stay as they are.
        given = np.concatenate([item.years for item in by_population(data).values()])
        is_new = np.isin(window.grid.years, given)
        is_kept = np.isin(self.window.grid.years, window.grid.years[~is_new])
        for name, old in self._curves.items():
            curves[name] = np.empty((len(old), len(is_new)))
            curves[name][:, ~is_new] = old[:, is_kept]
            curves[name][:, is_new] = _smoothed(window, name, is_new)
        return FunctionalFit(window, self._settings, curves)

    def forecast(self, **options: Any) -> Forecast:
        """The stochastic basis. `options` are `Forecast`'s fields."""
        return Forecastable.forecast(self, **options)

    def log_rates(self, population: str) -> Floats:
        own = self._structures[population]
        return np.asarray(own.a[:, None] + own.loadings @ self._scores[own.rows])

    def to_frame(self) -> "pd.DataFrame":
        """Each component's score, by year."""
        import pandas as pd

        years = pd.Index(self.window.grid.years, name="year")
        return pd.DataFrame(self._scores.T, years, list(self._index_names))

    def estimates(
        self, look_back: int | None, cohort_order: Order | None, refit: int | None = None
    ) -> Estimates:
        grid, structures = self.window.grid, self._structures
        reverting = np.arange(len(self._scores)) >= self._settings.components
        reverting &= self._settings.coherent
        levels = level_loadings(structures, grid)
        walk = estimate_walk(self._scores, grid.years, reverting, levels, look_back)
        return Estimates(grid, "log", self._index_names, self._scores, structures, walk)

    def assumptions(self) -> dict[str, str]:
        count, form = self._settings.components, ""
        if self._settings.coherent:
            form = ", for the populations' geometric mean and for their ratios to it"
        return {
            "Model": f"Hyndman and Ullah's functional model with {count} components{form}",
            **self._describe_data(),
            "Estimation": "principal components of each year's ln m, smoothed over age by a "
            f"penalised spline that does not fall above {age_curves.RISING_FROM}",
        }

    def describe_dynamics(
        self, look_back: int | None, cohort_order: Order | None
    ) -> dict[str, str]:
        text = "a correlated random walk with drift"
        if self._settings.coherent:
            text += " for the mean, and AR(1) about their past average for the ratios"
        span = f"the last {look_back}" if look_back else "all the fitted"
        return {"Scores": f"{text}, estimated from {span} years"}

    def cautions(self, look_back: int | None) -> list[str]:
        return self._pandemic_cautions()

    def _earlier(self, window: Window, horizon: int, options: Any) -> tuple[Forecast, int]:
        forecast = Forecast(source=self._of(window, self._settings), **options)
        return forecast, (1 + horizon) * len(self._scores)

    def _statistics(self, population: str) -> dict[str, Any]:
        own = self._parts["product" if self._settings.coherent else population]
        return {"variance_explained": float(own.shares.sum())}

    @cached_property
    def _parts(self) -> dict[str, _Components]:
        curves = self._curves
        if self._settings.coherent:
            product = np.mean(list(curves.values()), axis=0)
            # Two populations' ratios mirror each other, so one set of scores serves both.
            named = self.populations[: 1 if len(curves) == 2 else None]
            curves = {"product": product} | {f"{n} ratio": curves[n] - product for n in named}
        with single_blas_thread():
            return {key: _principal(one, self._settings.components) for key, one in curves.items()}

    @cached_property
    def _scores(self) -> Floats:
        return np.vstack([part.scores for part in self._parts.values()])

    @property
    def _index_names(self) -> tuple[str, ...]:
        numbers = range(1, self._settings.components + 1)
        return tuple(f"{key} k{number}" for key in self._parts for number in numbers)

    @cached_property
    def _structures(self) -> dict[str, Structure]:
        parts, count, found = list(self._parts.values()), self._settings.components, {}
        for number, name in enumerate(self.populations):
            signs = {number: 1}
            if self._settings.coherent:
                signs = {0: 1, number + 1: 1} if number + 1 < len(parts) else {0: 1, 1: -1}
            found[name] = Structure(
                np.sum([sign * parts[at].mean for at, sign in signs.items()], axis=0),
                np.hstack([sign * parts[at].shapes for at, sign in signs.items()]),
                [at * count + row for at in signs for row in range(count)],
                observed=self.window.objectives[name].observed(),
            )
        return found


@takes_settings(FunctionalSettings)
def fit_functional(data: Data, **settings: Any) -> FunctionalFit:
    """Fit Hyndman and Ullah's model: principal components of log rates that are smoothed by age.

    Parameters:
        data: Observed mortality, or a mapping of it by population, as `read_mortality` gives.
        **settings: Any of the keywords under Settings.

    Example:
        >>> import longeva as lv
        >>> data = lv.read_mortality("bundled:us")
        >>> fitted = fit_functional(data, ages=(50, 100), coherent=True)
        >>> sorted(fitted.forecast().sources)
        ['parameter', 'trend']
    """
    terms = FunctionalSettings(**settings)
    return FunctionalFit._of(terms.window(by_population(data)), terms)


def _smoothed(window: Window, population: str, years: Any = slice(None)) -> Floats:
    logs = window.objectives[population].observed()[:, years]
    # A rate of 1 or more comes from a handful of lives.
    weights = counts_in(window, population)[0][:, years] * (logs < 0)
    if (thin := np.count_nonzero(weights, axis=0) < age_curves.FEWEST_AGES).any():
        raise InputError(
            f"{window.data[population].name} has deaths at too few ages in "
            f"{window.grid.years[years][thin][0]} to draw a curve. Add it to `exclude_years`.",
            "years",
        )
    return age_curves.smooth_curves(window.grid.midpoints, logs, weights)


def _principal(curves: Floats, count: int) -> _Components:
    mean = curves.mean(axis=1)
    shapes, sizes, _ = np.linalg.svd(curves - mean[:, None], full_matrices=False)
    # A component's sign is arbitrary, and would otherwise vary by machine.
    shapes = shapes[:, :count] * np.where(shapes[:, :count].sum(axis=0) < 0, -1, 1)
    shares = sizes[:count] ** 2 / (np.sum(sizes**2) or 1)
    return _Components(mean, shapes, shapes.T @ (curves - mean[:, None]), shares)
