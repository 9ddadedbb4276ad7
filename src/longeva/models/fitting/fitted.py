"""A fitted model: its parameters, how well it fits, and the way on to a forecast."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from longeva.arrays import Floats
from longeva.display import Displayable
from longeva.errors import InputError, one_of
from longeva.models.family.likelihood import Counts, predictor_from_force
from longeva.models.family.parameters import Parameters
from longeva.models.fitting import fit_dynamics
from longeva.models.fitting.estimation import estimate
from longeva.models.fitting.fit_settings import FitSettings
from longeva.models.fitting.fitted_cells import rate_cells, residual_cells, used_predictor
from longeva.models.fitting.newton import Solution
from longeva.models.fitting.on_data import FittedToData
from longeva.models.fitting.trend_regression import regress_steps
from longeva.models.fitting.window import Data, Window
from longeva.models.forecast.basis import Forecastable
from longeva.models.forecast.cohort_process import Order
from longeva.models.forecast.source import Estimates

if TYPE_CHECKING:
    import pandas as pd


class Statistics(NamedTuple):
    """How well a model fits. Least squares has no likelihood, so those figures are None."""

    deviance: float | None
    loglik: float | None
    npar: int
    nobs: int
    aic: float | None
    bic: float | None
    rmse: float
    """The root mean square error in log m or logit q, over the cells where that is finite."""


class ParameterTables(NamedTuple):
    """One population's parameters, with a column for each."""

    by_age: "pd.DataFrame"
    by_year: "pd.DataFrame"
    by_cohort: "pd.DataFrame"
    """Empty for a model without a cohort effect."""


@dataclass(frozen=True, eq=False, repr=False)
class Fit(FittedToData, Forecastable, Displayable):
    """What `fit` returns. `population` may be left out of a method when there is only one."""

    window: Window
    solutions: dict[str, Solution]
    refits: tuple[dict[str, Parameters], ...] = ()

    @property
    def settings(self) -> FitSettings:
        """The settings, with every default filled in."""
        return self.window.settings

    def statistics(self, population: str | None = None) -> Statistics:
        """The fit of one population or, by default, of all together."""
        names = self.populations if population is None else (self._named(population),)
        deviance, loglik, npar, nobs, errors = 0.0, 0.0, 0, 0, []
        for name in names:
            objective = self.window.objectives[name]
            predictor = used_predictor(self.window, name, self.solutions[name])
            deviance += objective.evaluate(predictor).deviance
            if isinstance(objective, Counts):
                loglik += objective.log_likelihood(predictor)
            npar += self.solutions[name].rank
            nobs += int(np.count_nonzero(objective.weights))
            errors.append(objective.observed() - predictor)
        rmse = math.sqrt(np.nanmean(np.square(errors)))
        if self.settings.method == "least-squares":
            return Statistics(None, None, npar, nobs, None, None, rmse)
        aic, bic = 2 * npar - 2 * loglik, npar * math.log(nobs) - 2 * loglik
        return Statistics(deviance, loglik, npar, nobs, aic, bic, rmse)

    def parameters(self, population: str | None = None) -> ParameterTables:
        """The parameters by age, by year and by year of birth; only those that were estimated."""
        import pandas as pd

        name = self._named(population)
        found, grid = self.solutions[name].parameters, self.window.grid
        model = self.settings.specification
        labels = model.period_labels()
        by_age = {"a": found.a if model.static_age else None, "beta": found.beta}
        by_age |= {f"b{label}": b for label, b in zip(labels, found.b.T, strict=True)}
        by_age["b0"] = found.b0
        by_cohort = pd.DataFrame({"g": []}, pd.Index([], name="cohort", dtype=int))
        if found.g is not None:
            known = self.window.solvers[name].constraints.estimated_cohorts
            cohorts = pd.Index(grid.cohorts[known], name="cohort")
            by_cohort = pd.DataFrame({"g": found.g[known]}, cohorts)
        return ParameterTables(
            pd.DataFrame(
                {key: values for key, values in by_age.items() if values is not None},
                pd.Index(grid.ages, name="age"),
            ),
            pd.DataFrame(
                {f"k{label}": k for label, k in zip(labels, found.k, strict=True)},
                pd.Index(grid.years, name="year"),
            ),
            by_cohort,
        )

    def trend(
        self, population: str | None = None, *, outliers: Sequence[int] = (), lasting: bool = False
    ) -> "pd.DataFrame":
        """Each period index's drift and volatility, and the size of each year in `outliers`.

        An outlier, such as 1918, lifts the index for that year alone. With `lasting` it is a dummy
        on the step into the year, as in Cox, Lin and Pedersen's equation 2.2, and the fall back
        counts as volatility. Forecasts do not use this: give them `exclude_years`.
        """
        return regress_steps(self.parameters(population).by_year, outliers, lasting)

    def fitted_rates(self, population: str | None = None) -> "pd.DataFrame":
        """m under the log link and q under the logit, by age and year.

        A year with no weight is absent, and a cohort whose effect has no estimate is NaN.
        """
        name = self._named(population)
        return self._frame(rate_cells(self.window, name, self.solutions[name]))

    def residuals(self, population: str | None = None) -> "pd.DataFrame":
        """Deviance residuals, or least squares' errors, by age and year; NaN without weight.

        They are divided by the root of the dispersion, so their variance is about one.
        """
        name = self._named(population)
        return self._frame(residual_cells(self.window, name, self.solutions[name]))

    def refit(self, data: Data) -> "Fit":
        """The same model with the years of `data` added, or replaced, started from this fit.

        `data` may hold just one new year, at the fitted ages. There is no bootstrap and there are
        no warnings, so it can run inside a block of paths.
        """
        window = self._extended(data)
        return Fit(window, estimate(window, window.objectives, self._best))

    def to_frame(self) -> "pd.DataFrame":
        """Each population's statistics."""
        import pandas as pd

        rows = [self.statistics(name)._asdict() for name in self.populations]
        frame = pd.DataFrame(rows, pd.Index(self.populations, name="population"))
        return frame.dropna(axis="columns")

    def to_dict(self) -> dict[str, Any]:
        """The settings and statistics, for all populations together and for each."""
        settings, grid = self.settings, self.window.grid
        return {
            "model": settings.model if isinstance(settings.model, str) else settings.model.name,
            "link": settings.link,
            "method": settings.method,
            "ages": [int(grid.ages[0]), grid.last_age],
            "years": [int(grid.years[0]), int(grid.years[-1])],
            "clip": settings.clip,
            **self.statistics()._asdict(),
            "converged": True,
            "populations": {name: self.statistics(name)._asdict() for name in self.populations},
        }

    def assumptions(self) -> dict[str, str]:
        settings, model = self.settings, self.settings.specification
        rate = "log m" if self.window.link == "log" else "logit q"
        stated = {
            "Model": f"{model.name}: {rate} = {model.formula()}",
            **self._describe_data(),
            "Estimation": self._describe_method(rate),
        }
        left_out = [f"the {settings.clip} oldest and youngest cohorts"] * bool(settings.clip)
        left_out += [str(year) for year in settings.exclude_years]
        if left_out:
            stated["Left out"] = ", ".join(left_out)
        if settings.weights:
            stated["Weights"] = "; ".join(
                ", ".join(f"{key} {value:g}" for key, value in rule if value is not None)
                for rule in settings.weights
            )
        if self.refits:
            stated["Bootstrap"] = (
                f"{len(self.refits)} {settings.bootstrap_method} refits, seed "
                f"{settings.bootstrap_seed}"
            )
        return stated

    @property
    def bootstrap_refits(self) -> int:
        return len(self.refits)

    def estimates(
        self, look_back: int | None, cohort_order: Order | None, refit: int | None = None
    ) -> Estimates:
        fitted = self._best if refit is None else self.refits[refit]
        return fit_dynamics.estimates_of(
            self.window, fitted, self._observed, look_back, cohort_order
        )

    def describe_dynamics(
        self, look_back: int | None, cohort_order: Order | None
    ) -> dict[str, str]:
        return fit_dynamics.describe_dynamics(self.window, look_back, cohort_order)

    def cautions(self, look_back: int | None) -> list[str]:
        return fit_dynamics.cautions_about(self.window, self._best, look_back)

    @property
    def _best(self) -> dict[str, Parameters]:
        return {name: solution.parameters for name, solution in self.solutions.items()}

    @cached_property
    def _observed(self) -> dict[str, Floats]:
        """The data on the predictor's scale, clipped cohorts included; NaN where not finite."""
        observed = {}
        for name, item in self.window.data.items():
            m = self.window.on_grid(name, item.m)
            if self.window.link == "logit" and self.settings.method == "likelihood":
                with np.errstate(divide="ignore", invalid="ignore"):
                    values = np.log(m / (1 - m / 2))  # the odds of q = D / (E + D/2)
            else:
                values = predictor_from_force(m, self.window.link)
            observed[name] = np.where(np.isfinite(values), values, np.nan)
        return observed

    def _cells(self, population: str) -> tuple[Floats, Floats]:
        cells = self.window, population, self.solutions[population]
        rates = rate_cells(*cells)
        return rates if self.window.link == "logit" else -np.expm1(-rates), residual_cells(*cells)

    def _describe_method(self, rate: str) -> str:
        settings = self.settings
        if settings.method == "least-squares":
            by_svd = all(solution.iterations == 0 for solution in self.solutions.values())
            method = f"least squares on {rate}{', by singular value decomposition' * by_svd}"
        elif self.window.link == "log":
            method = "Poisson likelihood on central exposures"
        else:
            method = "binomial likelihood on initial exposures, E + D/2"
        method += "; k reset to match each year's deaths" * settings.match_deaths
        method += "; no linear trend in g (Hunt-Villegas)" * settings.hunt_villegas
        return method + "; first term from the pooled populations" * settings.has_common_trend

    def _named(self, population: str | None) -> str:
        if population is None and len(self.populations) > 1:
            raise InputError(f"name one of: {', '.join(self.populations)}.", "population")
        return one_of(population or self.populations[0], self.populations, "population")

    def _frame(self, cells: Floats) -> "pd.DataFrame":
        import pandas as pd

        grid = self.window.grid
        return pd.DataFrame(
            cells, pd.Index(grid.ages, name="age"), pd.Index(grid.years, name="year")
        )

    def __repr__(self) -> str:
        return (
            f"<Fit {self.settings.specification.name}: {', '.join(self.populations)}, "
            f"{self.assumptions()['Fitted to']}, by {self.settings.method}>"
        )
