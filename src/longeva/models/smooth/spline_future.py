"""A P-spline surface carried beyond its data, by fitting future years with no weight."""

from functools import cached_property

import numpy as np

from longeva.arrays import Floats
from longeva.models.fitting.window import Window
from longeva.models.forecast.continuation import caution_of_few_old_ages
from longeva.models.forecast.single_ages import SingleAges
from longeva.models.smooth.smooth_fit import counts_in
from longeva.models.smooth.spline_surface import Knots, Smoothing, fit_surface
from longeva.threads import single_blas_thread

PENALISED_YEARS = 20
"""How far the penalty carries the surface. Its variance grows with the cube of the horizon."""
SETTLING_YEARS = 10
"""The time over which the pace at the end of those years gives way to the fitted years' mean."""


class SplineFuture:
    """Each population's ln μ is its value at the jump-off plus `loadings` @ a change in factors.

    The factors are the coefficients of the age splines in one year.
    """

    def __init__(
        self,
        window: Window,
        knots: Knots,
        penalties: dict[str, Smoothing],
        dispersions: dict[str, float],
    ) -> None:
        grid, self._window, self._dispersions = window.grid, window, dispersions
        self.first_year, self.last_year = int(grid.years[0]), int(grid.years[-1])
        self.ages = SingleAges(grid, "log")
        self._knots = knots.reaching(self.last_year + PENALISED_YEARS)
        self._by_age = Knots.over(grid.midpoints).splines(grid.midpoints)
        self.loadings = self.ages.spread @ self._by_age
        by_year = self._knots.splines(grid.years)
        self._fits = {
            name: fit_surface(*counts_in(window, name), self._by_age, by_year, penalties[name])
            for name in window.data
        }
        # Only the year splines that reach the last year or a later one move the future.
        reaching = np.flatnonzero(by_year[-1])
        self._first_spline, self.fitted_splines = int(reaching[0]), len(reaching)
        self.random_splines = by_year.shape[1] - self._first_spline
        self._past = self._knots.splines(np.arange(self.first_year, self.last_year + 1.0))
        self._near = self._knots.splines(self.last_year + np.arange(PENALISED_YEARS + 1.0))
        self._terms = {
            name: one.coefficients.reshape(by_year.shape[1], -1) for name, one in self._fits.items()
        }
        self.start = {
            name: self.ages.extend(self._by_age @ (self._near[0] @ terms))
            for name, terms in self._terms.items()
        }

    def changes(self, population: str, years: int) -> Floats:
        """The central change in ln μ from the jump-off, as years 0 … `years` × ages."""
        terms = self._terms[population]
        mean_pace = (self._past[-1] - self._past[0]) / (len(self._past) - 1)
        beyond, carried = _beyond(years)
        weights = self._weights(years) - self._near[0]
        lasting = np.minimum(self.loadings @ (mean_pace @ terms), 0)
        return np.asarray(weights @ terms @ self.loadings.T + np.outer(beyond - carried, lasting))

    def departures(self, population: str, normals: Floats, years: int) -> Floats:
        """The factors less their central values, as years 0 … `years` × factors × paths."""
        terms = self._roots[population] @ normals.reshape(-1, normals.shape[-1])
        found = self._weights(years)[:, self._first_spline :] @ terms.reshape(len(normals), -1)
        return np.asarray(found.reshape(-1, *normals.shape[1:]))

    @cached_property
    def history(self) -> dict[str, Floats]:
        """μ in every year up to the last, as years × ages × 1."""
        moves = self._past - self._past[-1]
        return {
            name: np.exp(self.start[name] + moves @ terms @ self.loadings.T)[..., None]
            for name, terms in self._terms.items()
        }

    @cached_property
    def yearly_deviation(self) -> float:
        """Of the yearly change in the mean observed ln m. The surface itself has no such steps."""
        window = self._window
        logs = np.vstack([one.observed() for one in window.objectives.values()])
        steps, gaps = np.nanmean(np.diff(logs), axis=0), np.diff(window.grid.years)
        errors = (steps - steps.sum() / gaps.sum() * gaps) / np.sqrt(gaps)
        return float(np.sqrt(errors @ errors / (len(gaps) - 1)))

    def cautions(self) -> list[str]:
        cautions = caution_of_few_old_ages(self.ages.oldest)
        fitted = slice(self.ages.first, self.ages.oldest + 1)
        for name, past in self.history.items():
            before = np.log(past[0] / past[-1])[fitted, 0] / (len(past) - 1)
            after = -self.changes(name, PENALISED_YEARS)[-1, fitted] / PENALISED_YEARS
            if abs(after - before)[row := np.argmax(abs(after - before))] > 0.01:
                cautions.append(
                    f"P-splines carry on the latest slope, so {name} mortality at age "
                    f"{fitted.start + row} improves by {after[row]:.1%} a year for the next "
                    f"{PENALISED_YEARS} years ({before[row]:.1%} in the fitted ones). Check that, "
                    "and consider a larger penalty across years, or another model."
                )
        return cautions

    def _weights(self, years: int) -> Floats:
        """Of each year spline in years 0 … `years`, with the last slope fading away after them."""
        near = self._near[np.minimum(np.arange(years + 1), PENALISED_YEARS)]
        return np.asarray(near + np.outer(_beyond(years)[1], self._near[-1] - self._near[-2]))

    @cached_property
    def _roots(self) -> dict[str, Floats]:
        """Lower-triangular, so that the first numbers alone move the splines that have data."""
        first = self._first_spline * self._by_age.shape[1]
        with single_blas_thread():
            return {
                name: np.sqrt(self._dispersions[name])
                * np.linalg.cholesky(one.covariance[first:, first:])
                for name, one in self._fits.items()
            }


def _beyond(years: int) -> tuple[Floats, Floats]:
    """By year, the time since the penalised years ended, and how much of it keeps their slope."""
    beyond = np.maximum(np.arange(years + 1.0) - PENALISED_YEARS, 0)
    return beyond, -SETTLING_YEARS * np.expm1(-beyond / SETTLING_YEARS)
