"""One Newton step for an age-period-cohort model, from the structure of its information matrix.

The period indexes of different years never meet in a cell, so their part of the matrix is block
diagonal. They are eliminated first, which leaves a small system in the age and cohort parameters
(none at all for Cairns-Blake-Dowd). No design matrix is built.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from longeva.arrays import Floats, Ints
from longeva.models.family.parameters import Grid, Parameters
from longeva.models.family.specification import Specification

# A parameter with less than this share of its information left by the others is redundant.
_REDUNDANT = 1e-11


class Step(NamedTuple):
    """Changes to the age and cohort parameters, and to the period indexes."""

    rest: Floats
    period: Floats
    gain: float
    """The fall in deviance that a quadratic predicts."""


class System(NamedTuple):
    """The equations left once the period indexes are eliminated, scaled to a unit diagonal."""

    matrix: Floats
    score: Floats
    scale: Floats
    inverse_roots: Floats
    cross: Floats
    period_score: Floats

    def independent(self) -> Ints:
        """Parameters that span all the others. Holding the rest still identifies the model."""
        if not len(self.score):
            return np.arange(0)
        _, order, rank, _ = lapack.dpstrf(self.matrix, tol=_REDUNDANT, lower=True)
        return np.sort(order[:rank] - 1).astype(np.int64)

    def step(self, moving: Ints, damping: Floats | None = None) -> Step | None:
        """The step in the `moving` parameters; None if the likelihood is not concave here."""
        rest = np.zeros_like(self.score)
        if len(moving):
            matrix = self.matrix.take(moving, 0).take(moving, 1)
            if damping is not None:
                matrix.flat[:: len(moving) + 1] += damping[moving]
            _, rest[moving], failed = lapack.dposv(matrix.T, self.score[moving], overwrite_a=True)
            if failed:
                return None
        gain = float(rest @ self.score + self.period_score @ self.period_score)
        if not np.isfinite(gain):
            return None
        rest *= self.scale
        left = (self.period_score - self.cross @ rest).reshape(len(self.inverse_roots), 1, -1)
        return Step(rest, (left @ self.inverse_roots)[:, 0].T, gain)


@dataclass(frozen=True, eq=False)
class Unknowns:
    """The parameters being solved for, in the order a, β, free bᵢ, free b₀, g."""

    specification: Specification
    grid: Grid
    age_functions: bool
    """Whether free age functions are among them. Without them the problem is linear."""
    barred: Floats | None = None
    """A unit vector along which g may not move."""

    @property
    def _free(self) -> list[int]:
        return self.specification.free_terms if self.age_functions else []

    @property
    def _free_cohort(self) -> bool:
        return self.age_functions and self.specification.cohort == "free"

    def age_function_mask(self, size: int) -> Floats:
        """One for each of `size` unknowns that belongs to a free age function, otherwise zero."""
        ages = len(self.grid.ages)
        start = (self.specification.static_age + self.specification.age_trend) * ages
        mask = np.zeros(size)
        mask[start : start + (len(self._free) + self._free_cohort) * ages] = 1
        return mask

    def system(self, at: Parameters, score: Floats, information: Floats, exact: bool) -> System:
        """The equations from the expected information or, if `exact`, the observed."""
        (ages, years), terms = score.shape, at.b.shape[1]
        slopes = self._age_slopes(at)
        first_cohort = len(slopes) * ages
        size = first_cohort + (0 if at.g is None else len(at.g))
        matrix, gradient = np.zeros((size, size)), np.zeros(size)
        cross = np.zeros((years, terms, size))
        loaded = information.T[:, None, :] * at.b.T  # years × terms × ages
        rows = np.arange(ages)
        for number, slope in enumerate(slopes):
            own = slice(number * ages, (number + 1) * ages)
            gradient[own] = (score * slope).sum(axis=1)
            cross[:, :, own] = loaded * slope.T[:, None, :]
            weighted = information * slope
            for other in range(number + 1):
                here, there = rows + number * ages, rows + other * ages
                matrix[here, there] = matrix[there, here] = (weighted * slopes[other]).sum(axis=1)
        if exact:
            first = len(slopes) - len(self._free) - self._free_cohort
            for number, term in enumerate(self._free, first):
                cross[:, term, number * ages : (number + 1) * ages] -= score.T
        if at.b0 is not None:
            columns = self.grid.cohort_of_cell + first_cohort
            weighted = information * at.b0[:, None]
            gradient[first_cohort:] = self.grid.by_cohort(score * at.b0[:, None])
            diagonal = np.arange(first_cohort, size)
            matrix[diagonal, diagonal] = self.grid.by_cohort(weighted * at.b0[:, None])
            cross[np.arange(years), :, columns] = weighted[:, :, None] * at.b[:, None, :]
            for number, slope in enumerate(slopes):
                block = weighted * slope
                if exact and self._free_cohort and number == len(slopes) - 1:
                    block -= score
                here = rows[:, None] + number * ages
                matrix[here, columns] = matrix[columns, here] = block
        return self._eliminate(matrix, gradient, cross, loaded @ at.b, score.T @ at.b)

    def moved(self, at: Parameters, step: Step, length: float = 1.0) -> Parameters:
        """`at` after `length` of `step`."""
        rest, ages = step.rest * length, len(at.a)
        g = at.g
        if g is not None:
            rest, change = rest[: len(rest) - len(g)], rest[len(rest) - len(g) :]
            g = g + (change if self.barred is None else _without(change, self.barred))
        blocks = iter(rest.reshape(-1, ages))
        a = at.a + next(blocks) if self.specification.static_age else at.a
        beta = None if at.beta is None else at.beta + next(blocks)
        b = at.b.copy()
        for term in self._free:
            b[:, term] += next(blocks)
        b0 = at.b0 + next(blocks) if self._free_cohort and at.b0 is not None else at.b0
        return replace(at, a=a, b=b, k=at.k + length * step.period, beta=beta, b0=b0, g=g)

    def _age_slopes(self, at: Parameters) -> list[Floats]:
        """The predictor's derivative in each kind of age parameter, as 1 or ages × years."""
        slopes = [np.ones((1, 1))] * self.specification.static_age
        if at.beta is not None:
            slopes.append(self.grid.time[None])
        slopes += [at.k[term, None] for term in self._free]
        if self._free_cohort and at.g is not None:
            slopes.append(at.g[self.grid.cohort_of_cell])
        return slopes

    def _eliminate(
        self, matrix: Floats, gradient: Floats, cross: Floats, blocks: Floats, period: Floats
    ) -> System:
        if blocks.shape[1] == 1:
            inverse_roots = blocks**-0.5
            cross *= inverse_roots
        else:
            try:
                inverse_roots = np.linalg.inv(np.linalg.cholesky(blocks))
            except np.linalg.LinAlgError:
                inverse_roots = np.full_like(blocks, np.nan)  # `step` then reports a failure
            cross = inverse_roots @ cross
        cross = cross.reshape(period.size, len(gradient))
        period = (inverse_roots @ period[:, :, None]).ravel()
        diagonal = matrix.diagonal()
        scale = np.divide(1, np.sqrt(diagonal), out=np.zeros_like(gradient), where=diagonal > 0)
        matrix -= cross.T @ cross
        gradient -= period @ cross
        if self.barred is not None:
            barred = np.r_[np.zeros(len(gradient) - len(self.barred)), self.barred]
            matrix = _without(_without(matrix, barred).T, barred)
            gradient, cross = _without(gradient, barred), _without(cross, barred)
        matrix *= scale
        matrix *= scale[:, None]
        return System(matrix, gradient * scale, scale, inverse_roots, cross, period)


def _without(values: Floats, direction: Floats) -> Floats:
    """`values` less their part along the unit vector `direction`, on the last axis."""
    return np.asarray(values - (values @ direction)[..., None] * direction)
