"""One population's log rates, split into what belongs to the year and what to the year of birth.

    ln m(x, t) = a(x) + β(x)t + k(x, t) + b₀(x)g(t − x)

β and each year's k are straight between a few ages. The cohort effect g has a stationary prior in
place of constraints, so it keeps what is peculiar to a generation and leaves every trend to β and
k. A cohort with few cells is drawn towards its neighbours, and none need be left out.
"""

from dataclasses import dataclass, fields, replace
from functools import lru_cache

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.errors import ConvergenceError
from longeva.models.family.likelihood import Counts, Objective
from longeva.models.family.parameters import Grid

# Under g's prior, the correlation of one cohort with the next. Its size is estimated.
COHORT_PERSISTENCE = 0.9
# Cohort effects fade in over this many ages before the core ones.
_COHORT_ONSET = 10
_PENSION_AGES = (55, 89)
_TREND_SPACING, _PERIOD_SPACING, _SHORTEST_SPAN = 9, 20, 10
# Priors so wide that they matter only where there are hardly any deaths.
_WIDEST_STEP, _WIDEST_TREND = 0.3, 0.05
# Where the passes start: the error in a rate with no exposures, and the size of g.
_FIRST_ERROR, _FIRST_COHORT_SIZE, _PASSES = 0.03, 0.05, 4
_LEAST_COHORT_SIZE = 1e-3
_PERIOD_TERMS = 5


@dataclass(frozen=True, eq=False)
class Smoothed:
    """One population's fitted ln m, in its two parts."""

    period: Floats
    """Everything but the cohort effect, as ages × years."""
    cohort: Floats
    """g for each of the grid's cohorts; zero if the ages are in bands."""

    def log_rates(self, grid: Grid) -> Floats:
        return self.period + cohort_loadings(grid)[:, None] * self.cohort[grid.cohort_of_cell]


def core_ages(grid: Grid) -> tuple[float, float]:
    """The ages that set the trend: the fitted part of 55-89, or else the 35 ages nearest to it."""
    first, last = float(grid.midpoints[0]), float(grid.midpoints[-1])
    low, high = max(first, _PENSION_AGES[0]), min(last, _PENSION_AGES[1])
    if high - low >= _SHORTEST_SPAN:
        return low, high
    span = _PENSION_AGES[1] - _PENSION_AGES[0]
    return (first, min(first + span, last)) if first == low else (max(last - span, first), last)


def cohort_loadings(grid: Grid) -> Floats:
    """b₀ at each fitted age. A band of ages mixes cohorts, and so shows none."""
    low = core_ages(grid)[0]
    return np.interp(grid.midpoints, (low - _COHORT_ONSET, low), (0.0, 1.0)) * grid.is_single_ages


def smoothed(grid: Grid, objective: Objective) -> Smoothed:
    """The penalised fit. The cohort effect comes from the core ages alone.

    Effects seen in youth say little about old age, and the forecast of a pension should not
    depend on how many other ages are fitted.
    """
    low, high = core_ages(grid)
    core = (grid.midpoints >= low) & (grid.midpoints <= high)
    if core.all() or not grid.is_single_ages:
        return _fitted(
            grid, objective, None if grid.is_single_ages else np.zeros(len(grid.cohorts))
        )
    inner = Grid(grid.ages[core], grid.widths[core], grid.years)
    cells = {field.name: getattr(objective, field.name)[core] for field in fields(objective)}
    seen = _fitted(inner, replace(objective, **cells), None).cohort
    return _fitted(grid, objective, cohort_effects(seen, grid.cohorts - inner.cohorts[0]))


def cohort_effects(seen: Floats, places: Ints) -> Floats:
    """The effects at `places` among those `seen`. Beyond either end they fade."""
    nearest = np.clip(places, 0, len(seen) - 1)
    return np.asarray(seen[nearest] * COHORT_PERSISTENCE ** np.abs(places - nearest))


def _fitted(grid: Grid, objective: Objective, cohort: Floats | None) -> Smoothed:
    """Weighted least squares, repeated on the working response. `cohort` is g, if that is known.

    Each pass measures the scatter at each age afresh, which also weights rates that come without
    exposures, and moves the size of g's prior towards the one that the data make likeliest.
    """
    labels = (tuple(one.tolist()) for one in (grid.ages, grid.widths, grid.years))
    design = _design(*labels, cohort is None)
    target, precision = objective.first_guess()
    if not isinstance(objective, Counts):
        precision = precision / _FIRST_ERROR**2
    used = objective.weights > 0
    found, size = design.solve(target, precision, cohort, _FIRST_COHORT_SIZE)
    for _ in range(_PASSES - 1):
        fitted = found.log_rates(grid) * used
        _, score, information = objective.evaluate(fitted)
        errors = np.divide(score, information, out=np.zeros_like(score), where=used)
        squares = objective.residuals(fitted) ** 2 * objective.weights
        scatter = (squares.sum(axis=1) / used.sum(axis=1) + squares.sum() / used.sum()) / 2
        least = 1.0 if isinstance(objective, Counts) else 1e-6
        precision = information / np.maximum(scatter, least)[:, None]
        found, size = design.solve(fitted + errors, precision, cohort, size)
    return found


class _Design:
    """The normal equations, with the parameters in the order a, β, k by year, and g."""

    def __init__(self, grid: Grid, with_cohorts: bool) -> None:
        ages, years = grid.midpoints, len(grid.years)
        knots = _knots(grid, _PERIOD_SPACING, np.inf)
        trend_knots = _knots(grid, _TREND_SPACING, _TREND_SPACING)
        count, (trend_left, trend_share) = len(trend_knots), _between(trend_knots, ages)
        left, share = _between(knots, ages)
        unknown = len(grid.cohorts) * with_cohorts
        starts = np.cumsum([len(ages), count, len(knots) * years, unknown])
        self._size, self._cohorts = int(starts[3]), slice(starts[2], None)
        trend, time = starts[0] + trend_left, grid.time[None]
        period = starts[1] + left + len(knots) * np.arange(years)
        terms = [
            (np.arange(len(ages))[:, None], np.ones(1)),
            (trend, (1 - trend_share) * time),
            (trend + 1, trend_share * time),
            (period, 1 - share),
            (period + 1, share),
        ]
        self._b0, self._born = cohort_loadings(grid)[:, None], grid.cohort_of_cell
        if with_cohorts:
            terms.append((starts[2] + self._born, self._b0))
        # Each is terms × ages × years: which parameter a cell uses, and its coefficient.
        self._columns, self._values = (
            np.array(np.broadcast_arrays(*part)) for part in zip(*terms, strict=True)
        )
        self._pairs = (self._columns[:, None] * self._size + self._columns).ravel()
        self._products = self._values[:, None] * self._values
        steps = np.diff(np.eye(years), axis=0, prepend=0) / _WIDEST_STEP
        self._prior = np.zeros((self._size, self._size))
        trends, periods = slice(starts[0], starts[1]), slice(starts[1], starts[2])
        self._prior[trends, trends] = np.eye(count) / _WIDEST_TREND**2
        self._prior[periods, periods] = np.kron(steps.T @ steps, np.eye(len(knots)))
        self._cohort_precision = _cohort_precision(unknown)

    def solve(
        self, target: Floats, precision: Floats, known: Floats | None, cohort_size: float
    ) -> tuple[Smoothed, float]:
        """The fit, with g `known` or else under a prior of `cohort_size`, and a better size."""
        from scipy.linalg.lapack import dposv, dpotrs

        size, cohorts, prior = self._size, self._cohorts, self._cohort_precision / cohort_size**2
        if known is not None:
            target = target - self._b0 * known[self._born]
        sums = np.bincount(
            self._columns.ravel(), (self._values * (precision * target)).ravel(), size
        )
        cells = np.bincount(self._pairs, (self._products * precision).ravel(), size**2)
        matrix = np.asarray(cells, dtype=float).reshape(size, size)
        matrix += self._prior
        matrix[cohorts, cohorts] += prior
        root, found, failure = dposv(matrix.T, sums, lower=True, overwrite_a=True)
        if failure or not np.isfinite(found).all():
            raise ConvergenceError(
                "the ensemble's rates cannot be settled. Try ages with more deaths."
            )
        period = (found[self._columns[:_PERIOD_TERMS]] * self._values[:_PERIOD_TERMS]).sum(axis=0)
        if known is not None:
            return Smoothed(period, known), cohort_size
        # MacKay's update: g's weighted square over the number of its values that the data settle.
        effects = found[cohorts]
        settled = len(prior) - np.trace(dpotrs(root[cohorts, cohorts], prior, lower=True)[0])
        growth = np.sqrt(effects @ prior @ effects / max(settled, 1))
        return Smoothed(period, effects), max(cohort_size * growth, _LEAST_COHORT_SIZE)


@lru_cache(maxsize=2)
def _design(
    ages: tuple[int, ...], widths: tuple[int, ...], years: tuple[int, ...], with_cohorts: bool
) -> _Design:
    """Both sexes, and the one-year value at risk's refits, share their cells."""
    return _Design(Grid(np.array(ages), np.array(widths), np.array(years)), with_cohorts)


def _knots(grid: Grid, outside: float, inside: float) -> Floats:
    """The ends of the core ages and of the fitted ones, and enough between for these spacings."""
    (low, high), first, last = core_ages(grid), grid.midpoints[0], grid.midpoints[-1]
    spans = (first, low, outside), (low, high, inside), (high, last, outside)
    counts = (max(int(np.ceil((end - start) / most)), 1) + 1 for start, end, most in spans)
    return np.unique(
        np.hstack([np.linspace(*s[:2], n) for s, n in zip(spans, counts, strict=True)])
    )


def _between(knots: Floats, ages: Floats) -> tuple[Ints, Floats]:
    """The knot before each age and the share of the way to the next, as columns."""
    left = np.clip(np.searchsorted(knots, ages, "right") - 1, 0, len(knots) - 2)
    return left[:, None], ((ages - knots[left]) / np.diff(knots)[left])[:, None]


def _cohort_precision(count: int) -> Floats:
    """The inverse covariance of a stationary AR(1) of variance 1."""
    surprises = np.eye(count) - COHORT_PERSISTENCE * np.eye(count, k=-1)
    surprises[1:] /= np.sqrt(1 - COHORT_PERSISTENCE**2)
    return np.asarray(surprises.T @ surprises)
