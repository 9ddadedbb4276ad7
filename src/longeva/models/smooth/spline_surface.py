"""A surface of ln m by age and year from cubic B-splines, with penalties on their differences."""

from dataclasses import dataclass

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.models.fitting.penalised_poisson import (
    PenalisedFit,
    difference_matrix,
    penalised_poisson,
)

Smoothing = tuple[float, float]
_DEGREE, _SPACING, _MARGIN = 3, 5, 0.01
_SEARCHED = (-2.0, 8.0)


@dataclass(frozen=True)
class Knots:
    """So many equal intervals, from `start` on."""

    start: float
    width: float
    intervals: int

    @classmethod
    def over(cls, points: Floats | Ints) -> "Knots":
        """Just covering `points`, with an interval for every five years."""
        span = float(np.ptp(points))
        count = max(int(span + 1) // _SPACING, 1)
        return cls(float(points[0]) - _MARGIN * span, (1 + 2 * _MARGIN) * span / count, count)

    def reaching(self, point: float) -> "Knots":
        """The same knots, continued or cut back to end just beyond `point`."""
        return Knots(self.start, self.width, int((point - self.start) // self.width) + 1)

    def splines(self, points: Floats | Ints) -> Floats:
        """Points × B-splines."""
        from scipy.interpolate import BSpline

        knots = self.start + self.width * np.arange(-_DEGREE, self.intervals + _DEGREE + 1)
        return np.asarray(BSpline.design_matrix(points, knots, _DEGREE).toarray())


def fit_surface(
    deaths: Floats, exposures: Floats, by_age: Floats, by_year: Floats, smoothing: Smoothing
) -> PenalisedFit:
    """The coefficients are year splines × age splines, flattened. The design is never built."""
    ages, years = by_age.shape[1], by_year.shape[1]
    age_pairs, year_pairs = (
        (splines[:, :, None] * splines[:, None]).reshape(len(splines), -1)
        for splines in (by_age, by_year)
    )

    def information(weights: Floats) -> Floats:
        sums = (year_pairs.T @ weights.T @ age_pairs).reshape(years, years, ages, ages)
        return sums.transpose(0, 2, 1, 3).reshape(years * ages, -1)

    roughness = [
        np.sqrt(smoothing[0]) * np.kron(np.eye(years), difference_matrix(ages, 2)),
        np.sqrt(smoothing[1]) * np.kron(difference_matrix(years, 2), np.eye(ages)),
    ]
    return penalised_poisson(
        deaths,
        exposures,
        predict=lambda terms: by_age @ terms.reshape(years, ages).T @ by_year.T,
        gather=lambda values: (by_year.T @ values.T @ by_age).ravel(),
        information=information,
        roughness=np.vstack(roughness),
    )


def bic_of(fitted: PenalisedFit, exposures: Floats) -> float:
    return float(fitted.deviance + np.log(np.count_nonzero(exposures)) * fitted.effective_dimension)


def best_smoothing(deaths: Floats, exposures: Floats, by_age: Floats, by_year: Floats) -> Smoothing:
    """The penalties with the lowest BIC, among powers of ten in steps of a quarter.

    A lattice gives the same answer on every machine, and the criterion is flat at finer steps.
    """
    scores: dict[Smoothing, float] = {}

    def score(powers: Smoothing) -> float:
        if powers not in scores:
            found = fit_surface(
                deaths, exposures, by_age, by_year, (10 ** powers[0], 10 ** powers[1])
            )
            scores[powers] = bic_of(found, exposures)
        return scores[powers]

    best, step = (2.0, 2.0), 2.0
    while step >= 0.25:
        near = [
            (best[0] + a, best[1] + b) for a, b in ((step, 0), (-step, 0), (0, step), (0, -step))
        ]
        allowed = [one for one in near if min(one) >= _SEARCHED[0] and max(one) <= _SEARCHED[1]]
        better = min([best, *allowed], key=score)
        best, step = better, step / 2 if better == best else step
    return 10 ** best[0], 10 ** best[1]


class YearlyTotals:
    """Deaths by year, beside those expected at each age's mean rate.

    A hard winter moves all ages at once, so these totals scatter far more than Poisson counts do.
    A surface that follows that scatter would carry the last winter on as a trend.
    """

    def __init__(self, deaths: Floats, exposures: Floats, by_year: Floats) -> None:
        self._deaths, self._splines = deaths.sum(axis=0), by_year
        self._expected = deaths.sum(axis=1) / exposures.sum(axis=1) @ exposures
        closest = self._fit(10 ** _SEARCHED[0])
        self.dispersion = max(closest.deviance / (len(by_year) - closest.effective_dimension), 1.0)

    def best_penalty(self) -> float:
        """For a curve through the totals, by restricted likelihood (REML) at their dispersion.

        Unlike BIC, that estimates how much the trend bends, which a forecast's spread rests on.
        """

        def score(penalty: float) -> float:
            found = self._fit(penalty)
            terms = found.coefficients
            misfit = (found.deviance + terms @ found.penalty @ terms) / self.dispersion
            determinant = np.linalg.slogdet(found.information + found.penalty)[1]
            return float(misfit + determinant - (len(terms) - 2) * np.log(penalty))

        tried: list[float] = (10 ** np.arange(_SEARCHED[0], _SEARCHED[1], 0.25)).tolist()
        return min(tried, key=score)

    def _fit(self, penalty: float) -> PenalisedFit:
        splines = self._splines
        return penalised_poisson(
            self._deaths,
            self._expected,
            predict=splines.dot,
            gather=splines.T.dot,
            information=lambda weights: splines.T * weights @ splines,
            roughness=np.sqrt(penalty) * difference_matrix(splines.shape[1], 2),
        )
