"""One run of Newton's method, from a start to a maximum or to an explanation."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.errors import ConvergenceError
from longeva.models.family.likelihood import Evaluation, Objective
from longeva.models.family.parameters import Parameters
from longeva.models.fitting.information import System, Unknowns
from longeva.models.fitting.problem import FittingProblem

MAX_ITERATIONS = 200
# Newton's method squares the error, so a last step this small leaves about 1e-10.
_SMALL_STEP = 1e-5
# A cohort effect that ranges this far, in logarithms, is only cancelling the period terms.
_RUNAWAY = 200.0
# No population has a death rate as low as this logarithm.
_VANISHED = -25.0
# A term that has grown this many times over is being held at an age whose b(x) is passing zero.
_SWOLLEN = 4.0


class Solution(NamedTuple):
    parameters: Parameters
    rank: int
    """The number of parameters that the data determine."""
    iterations: int


class _Point(NamedTuple):
    parameters: Parameters
    predictor: Floats
    fit: Evaluation


class Search:
    """Newton's method on one objective, whose predictor may have a fixed `offset` added."""

    def __init__(
        self, problem: FittingProblem, objective: Objective, offset: Floats | None
    ) -> None:
        self.problem, self.objective, self.offset = problem, objective, offset
        self.specification, self.grid = problem.specification, problem.grid
        self.linear = problem.unknowns(age_functions=False)
        self.linear_moving: Ints | None = None

    def begin(
        self, earlier: Parameters | None, borrowed: Floats | None = None, cohort_rise: float = 0.0
    ) -> Parameters:
        """Weighted least squares on the crude rates, with a first guess at free age functions.

        The guess is from `earlier` parameters, or is `borrowed` from a simpler model, if either is
        given. g starts as a straight line that climbs by `cohort_rise` over its cohorts.
        """
        model, ages = self.specification, self.grid.midpoints
        target, precision = self.objective.first_guess()
        if self.offset is not None:
            target = target - self.offset
        b = np.column_stack([model.age_function(shape, ages) for shape in model.period])
        b0 = None if model.cohort is None else model.age_function(model.cohort, ages)
        if earlier is not None:
            b, b0 = earlier.b, earlier.b0
        elif borrowed is not None:
            b = borrowed
        elif model.free_terms:
            b[:, model.free_terms] = self._leading_shapes(target, precision, b)
        zero = Parameters(
            a=np.zeros(len(ages)),
            b=b,
            k=np.zeros((b.shape[1], len(self.grid.years))),
            beta=np.zeros(len(ages)) if model.age_trend else None,
            b0=b0,
            g=None if b0 is None else np.zeros(len(self.grid.cohorts)),
        )
        if cohort_rise and b0 is not None:
            trend = self.problem.constraints.cohort_trend
            zero = replace(zero, g=trend * cohort_rise / np.ptp(trend) / np.abs(b0).max())
            target = target - zero.predictor(self.grid)
        system = self.linear.system(zero, precision * target, precision, exact=False)
        step = system.step(self._linear_moving(system))
        if step is None:
            raise self.failure(None)
        return self.linear.moved(zero, step)

    def run(self, start: Parameters) -> Solution:
        point = self.at(start)
        if self.specification.is_linear:
            point, iterations = self._settle(point, MAX_ITERATIONS)
            if iterations == MAX_ITERATIONS:
                raise self.failure(point)
            assert self.linear_moving is not None
            return Solution(point.parameters, len(self.linear_moving) + start.k.size, iterations)
        return self._climb(point)

    def _settle(self, point: _Point, most: int) -> tuple[_Point, int]:
        """The best parameters for fixed age functions: a concave problem, so halving suffices."""
        for iteration in range(1, most + 1):
            system = self.linear.system(point.parameters, *point.fit[1:], exact=False)
            step = system.step(self._linear_moving(system))
            if step is None:
                break
            for halvings in range(30):
                trial = self.at(self.linear.moved(point.parameters, step, 0.5**halvings))
                if _no_worse(trial, point):
                    break
            else:
                break
            point, change = trial, self._change(trial, point)
            if change < _SMALL_STEP and not halvings:
                return point, iteration
        return point, most

    def _climb(self, point: _Point) -> Solution:
        """Newton's method on everything, after a first step on the expected information."""
        unknowns = self.problem.unknowns(age_functions=True)
        system = unknowns.system(point.parameters, *point.fit[1:], exact=False)
        moving, damping = system.independent(), 0.0
        sizes = _term_sizes(point.parameters)
        for iteration in range(1, MAX_ITERATIONS + 1):
            trial, gain, damping = self._improve(point, unknowns, system, moving, damping)
            point, change = trial, self._change(trial, point)
            if point.parameters.cohort_span() > _RUNAWAY:
                break
            if not damping and change < _SMALL_STEP and gain < 1e-7 * point.fit.deviance + 1e-9:
                if point.predictor.min() < _VANISHED:  # rounding can hide that it is still falling
                    break
                return Solution(point.parameters, len(moving) + point.parameters.k.size, iteration)
            if (_term_sizes(point.parameters) > _SWOLLEN * sizes).any():
                # Holding one age's parameters still fixes the scale of b and the level of k. If
                # its b(x) should change sign, the rest can only run off to infinity: hold another.
                expected = unknowns.system(point.parameters, *point.fit[1:], exact=False)
                if len(afresh := expected.independent()) == len(moving):
                    moving, sizes = afresh, _term_sizes(point.parameters)
            system = unknowns.system(point.parameters, *point.fit[1:], exact=True)
        raise self.failure(point)

    def _improve(
        self, point: _Point, unknowns: Unknowns, system: System, moving: Ints, last_damping: float
    ) -> tuple[_Point, float, float]:
        """A better point, the gain predicted, and how far the age functions had to be held back.

        With a cohort effect the likelihood has a long curved ridge. Solving afresh for the other
        parameters after each step keeps to the ridge, where a straight step would fall off it.
        """
        damping = 0.0
        while damping < 1e8:
            held = damping * unknowns.age_function_mask(len(system.score)) if damping else None
            if (step := system.step(moving, held)) is not None:
                trial = self.at(unknowns.moved(point.parameters, step))
                off_ridge = self.specification.has_ridge and step.gain > 1e-6
                if np.isfinite(trial.fit.deviance) and (off_ridge or not _no_worse(trial, point)):
                    trial = self._settle(trial, 3)[0]
                if _no_worse(trial, point):
                    return trial, step.gain, damping
            damping = damping * 8 or max(last_damping / 8, 1e-7)
        raise self.failure(point)

    def failure(self, point: _Point | None) -> ConvergenceError:
        """The error that says why the search stopped at `point`, and what to try."""
        start = f"{self.specification.name} did not converge"
        if point is not None and point.parameters.cohort_span() > _RUNAWAY:
            can_hold = self.specification.has_ridge and not self.problem.hunt_villegas
            cure = "the Hunt-Villegas constraint (hunt_villegas), " * can_hold
            return ConvergenceError(
                f"{start}: the period and cohort terms grow ever larger in opposite directions, "
                f"because the data cannot tell their trends apart. Try {cure}other ages or years, "
                'or the model "apc" or "plat".'
            )
        if point is not None and point.predictor.min() < _VANISHED:
            row, column = np.unravel_index(point.predictor.argmin(), point.predictor.shape)
            return ConvergenceError(
                f"{start}: the rate at age {self.grid.ages[row]} in {self.grid.years[column]} "
                "falls towards zero, because there are too few deaths near it. Fit a range "
                "of ages with more deaths, or a model with fewer terms."
            )
        counts = self.problem.used.sum(axis=1)
        if not self.specification.is_linear and counts.min() < len(self.grid.years) / 4:
            return ConvergenceError(
                f"{start}. Age {self.grid.ages[counts.argmin()]} has data in only {counts.min()} "
                "years, which may be too few to settle its age function. Try a range of ages "
                "with data in most years."
            )
        return ConvergenceError(
            f"{start}: no step improves the fit to a clear maximum. Try ages with more deaths, "
            "more years, a larger `clip`, or a model with fewer terms."
        )

    def _leading_shapes(self, target: Floats, precision: Floats, b: Floats) -> Floats:
        """The main patterns of change by age that the fixed terms leave unexplained."""
        model = self.specification
        by_age = precision.sum(axis=1, keepdims=True)
        level = (precision * target).sum(axis=1, keepdims=True) / by_age
        left = np.where(self.problem.used, target - level, 0) + (0 if model.static_age else level)
        if model.age_trend:
            time = self.grid.time
            left -= np.outer(left @ time, time) / (time @ time)
        root = np.sqrt(by_age)
        left *= root
        if (fixed := np.delete(b, model.free_terms, axis=1) * root).size:
            left -= fixed @ np.linalg.lstsq(fixed, left)[0]
        shapes = np.linalg.svd(left, full_matrices=False)[0][:, : len(model.free_terms)] / root
        return np.asarray(shapes / np.linalg.norm(shapes, axis=0))

    def _linear_moving(self, system: System) -> Ints:
        if self.linear_moving is None:
            self.linear_moving = system.independent()
        return self.linear_moving

    def at(self, parameters: Parameters) -> _Point:
        predictor = parameters.predictor(self.grid)
        if self.offset is not None:
            predictor += self.offset
        # A cell with no weight may hold any value, and must not overflow.
        predictor *= self.problem.used
        return _Point(parameters, predictor, self.objective.evaluate(predictor))

    def _change(self, new: _Point, old: _Point) -> float:
        return float(np.abs(new.predictor - old.predictor).max())


def _term_sizes(parameters: Parameters) -> Floats:
    """The length of each age function and, unless a cohort trend may stretch it, of each index."""
    others = parameters.k if parameters.b0 is None else [parameters.b0]
    return np.array([np.linalg.norm(term) for term in (*parameters.b.T, *others)])


def _no_worse(trial: _Point, point: _Point) -> bool:
    """Whether `trial` fits at least as well, to within the rounding error of a deviance."""
    rounding = 1e-14 * float(point.fit.information.sum()) + 1e-12 * point.fit.deviance
    return trial.fit.deviance <= point.fit.deviance + rounding
