"""Constraints that pick one set of parameters from the many that give the same rates."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from longeva.arrays import Bools, Floats
from longeva.errors import ConvergenceError
from longeva.models.family.parameters import Grid, Parameters
from longeva.models.family.specification import Specification

_HIGHEST_DEGREE = 4


@dataclass(frozen=True, eq=False)
class Constraints:
    """The constraints that a specification needs, worked out from its terms.

    g is orthogonal to every polynomial in the year of birth that the other terms can absorb. With
    a(x), each k sums to zero; with β(x), it has no trend. A free age function is orthogonal to the
    other period terms' and sums to one, or has unit length where its sum is near zero.
    """

    specification: Specification
    grid: Grid
    used: Bools

    @cached_property
    def estimated_cohorts(self) -> Bools:
        """Which of the grid's cohorts have a cell that bears on their effect."""
        return self.grid.by_cohort(np.abs(self._cohort_shape[:, None]) * self.used) > 0

    @cached_property
    def cohort_trend(self) -> Floats:
        """The unit vector along c − c̄, over the estimated cohorts."""
        trend = self._cohort_scale * self.estimated_cohorts
        return np.asarray(trend / np.linalg.norm(trend))

    @cached_property
    def cohort_polynomials(self) -> int:
        """How many of 1, c, c², … the other terms can absorb."""
        if self.specification.cohort is None:
            return 0
        if self.specification.cohort == "free":
            return int(self.specification.static_age)
        for degree in range(_HIGHEST_DEGREE + 1):
            surface = (self._cohort_scale**degree)[self.grid.cohort_of_cell]
            surface = surface * self._cohort_shape[:, None]
            if np.abs(self._split(surface)[3]).max() > 1e-9 * np.abs(surface).max():
                return degree
        return _HIGHEST_DEGREE + 1

    @cached_property
    def expected_rank(self) -> int:
        """The number of parameters less the number of constraints."""
        model, (ages, years) = self.specification, self.used.shape
        terms = len(model.period)
        by_age = model.static_age + model.age_trend + len(model.free_terms)
        rank = by_age * (ages - terms) + terms * years
        if model.cohort is not None:
            rank += int(self.estimated_cohorts.sum()) - self.cohort_polynomials
        return int(rank + (ages - 1) * (model.cohort == "free"))

    def apply(self, found: Parameters) -> Parameters:
        """`found` under the constraints, checked to give the same rates."""
        constrained = self._scale(self._centre(self._detrend_cohorts(found)))
        moved = (constrained.predictor(self.grid) - found.predictor(self.grid))[self.used]
        if not np.abs(moved).max() < 1e-8:
            raise ConvergenceError(
                f"the constraints on {self.specification.name} would move its fitted rates by "
                f"{np.abs(moved).max():.1e}, so its terms are too nearly alike on these data. "
                "Choose a model with fewer terms, or fit more ages and years."
            )
        return constrained

    @cached_property
    def _cohort_shape(self) -> Floats:
        return self.specification.age_function(
            self.specification.cohort or "constant", self.grid.midpoints
        )

    @cached_property
    def _cohort_scale(self) -> Floats:
        """The year of birth, centred on the estimated cohorts and scaled to about ±1."""
        cohorts = self.grid.cohorts
        return np.asarray((cohorts - cohorts[self.estimated_cohorts].mean()) * 2 / len(cohorts))

    @cached_property
    def _fixed(self) -> tuple[list[int], Floats, Floats]:
        """The period terms with fixed age functions, those functions, and their pseudo-inverse."""
        model, ages = self.specification, self.grid.midpoints
        terms = [number for number, shape in enumerate(model.period) if shape != "free"]
        shapes = np.zeros((len(ages), len(terms)))
        for column, term in enumerate(terms):
            shapes[:, column] = model.age_function(model.period[term], ages)
        return terms, shapes, np.asarray(np.linalg.pinv(shapes), dtype=float)

    def _level_and_trend(self, rows: Floats) -> tuple[Floats, Floats, Floats]:
        """Each row's mean and slope over time, where the model has a place for them; the rest."""
        time = self.grid.time
        level = rows.mean(axis=1) * self.specification.static_age
        trend = rows @ time / (time @ time) * self.specification.age_trend
        return level, trend, rows - level[:, None] - trend[:, None] * time

    def _split(self, surface: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The parts of `surface` that a, β and the fixed period terms can hold; the rest."""
        level, trend, rest = self._level_and_trend(surface)
        _, shapes, inverse = self._fixed
        indexes = inverse @ rest
        return level, trend, indexes, rest - shapes @ indexes

    def _detrend_cohorts(self, found: Parameters) -> Parameters:
        if found.g is None or found.b0 is None or not self.cohort_polynomials:
            return found
        known = self.estimated_cohorts
        powers = np.vander(self._cohort_scale, self.cohort_polynomials)
        polynomial = powers @ np.linalg.lstsq(powers[known], found.g[known])[0]
        surface = found.b0[:, None] * polynomial[self.grid.cohort_of_cell]
        level, trend, indexes, _ = self._split(surface)
        k = found.k.copy()
        k[self._fixed[0]] += indexes
        beta = None if found.beta is None else found.beta + trend
        return replace(found, a=found.a + level, beta=beta, k=k, g=(found.g - polynomial) * known)

    def _centre(self, found: Parameters) -> Parameters:
        level, trend, k = self._level_and_trend(found.k)
        beta = None if found.beta is None else found.beta + found.b @ trend
        return replace(found, a=found.a + found.b @ level, beta=beta, k=k)

    def _scale(self, found: Parameters) -> Parameters:
        b, k, free = found.b.copy(), found.k.copy(), self.specification.free_terms
        if free and len(k) > 1:
            fixed, shapes, inverse = self._fixed
            overlap = inverse @ b[:, free]
            k[fixed] += overlap @ k[free]
            left, sizes, right = np.linalg.svd((b[:, free] - shapes @ overlap) @ k[free], False)
            b[:, free], k[free] = left[:, : len(free)], (sizes[:, None] * right)[: len(free)]
        for term in free:
            size = _size(b[:, term])
            b[:, term] /= size
            k[term] *= size
        if self.specification.cohort == "free" and found.b0 is not None and found.g is not None:
            size = _size(found.b0)
            found = replace(found, b0=found.b0 / size, g=found.g * size)
        return replace(found, b=b, k=k)


def _size(shape: Floats) -> float:
    """The sum of an age function or, when that is near zero, its signed length."""
    total, length = float(shape.sum()), float(np.linalg.norm(shape))
    if abs(total) > 0.01 * length:
        return total
    return length if shape[np.abs(shape).argmax()] > 0 else -length
