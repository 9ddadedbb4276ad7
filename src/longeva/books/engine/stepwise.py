"""A book's plan taken one step at a time in NumPy, which suits any basis and any size of block."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.books.engine.cohorts import CohortSet
from longeva.books.engine.plan import Plan, Step
from longeva.simulation.scenarios import Scenarios

# Survival at several times of a year is worked out together, up to this many values.
_VALUES_AT_ONCE = 2**15


class StepwisePlan:
    def __init__(self, plan: Plan, cohorts: CohortSet) -> None:
        self._plan, self._cohorts = plan, cohorts
        self._steps: dict[int, list[_SlicedStep]] = {}
        self._yearly: list[dict[int, _SlicedStep]] = []
        if plan.reads_within_years or plan.has_couples:
            self._steps = {time: list(map(_SlicedStep, s)) for time, s in plan.steps.items()}
            return
        self._yearly = [{} for _ in cohorts.groups]
        offsets = cohorts.offsets.tolist()
        for time, steps in plan.steps.items():
            for step in steps:
                (numbers,) = step.cohorts
                own = _SlicedStep(replace(step, cohorts=(numbers - numbers[0],)))
                self._yearly[offsets.index(numbers[0])][time // plan.year] = own

    def add_to(self, out: Floats, scenarios: Scenarios) -> None:
        """Add every step to `out`, the plan's rows × paths."""
        walk = self._at_any_time if self._steps else self._at_whole_years
        for step, alive in walk(scenarios):
            step.add_to(out, alive)

    def _at_whole_years(self, scenarios: Scenarios) -> Iterator[tuple["_SlicedStep", Floats]]:
        """The quick way: one population at a time, read where it lies, while it is in cache."""
        for index, steps in enumerate(self._yearly):
            walk = scenarios.survival(self._cohorts.groups[index], max(steps, default=0))
            for year, alive in enumerate(walk, 1):
                if step := steps.get(year):
                    missing = self._cohorts.living(index, year) - len(alive)
                    yield step, np.pad(alive, ((0, missing), (0, 0))) if missing > 0 else alive

    def _at_any_time(self, scenarios: Scenarios) -> Iterator[tuple["_SlicedStep", Floats]]:
        cohorts, (base, transformed, _) = self._cohorts, scenarios.transform
        steps, whole = self._steps, self._plan.year
        together = min(-(-_VALUES_AT_ONCE // max(len(cohorts) * scenarios.paths, 1)), whole)
        inside = np.zeros((together, len(cohorts), scenarios.paths))
        for year, (start, end) in enumerate(cohorts.years(base, self._plan.years)):
            living = [
                slice(low, low + cohorts.living(index, year))
                for index, low in enumerate(cohorts.offsets[:-1].tolist())
            ]
            first, last = year * whole, (year + 1) * whole
            times = [time for time in range(first + 1, last) if time in steps]
            for low in range(0, len(times), together):
                batch = times[low : low + together]
                fractions = (np.array(batch)[:, None, None] - first) / whole
                for rows in living:
                    within = base.between(start[rows], end[rows], fractions)
                    inside[: len(batch), rows] = transformed(within)
                for time, alive in zip(batch, inside, strict=False):
                    yield from ((step, alive) for step in steps[time])
            if last in steps:
                if base is not scenarios:
                    for rows in living:
                        inside[0, rows] = transformed(end[rows])
                alive = end if base is scenarios else inside[0]
                yield from ((step, alive) for step in steps[last])


class _SlicedStep:
    """A step that reads and writes unbroken runs of rows where they lie, without copies."""

    def __init__(self, step: Step) -> None:
        self._cohorts = [_as_slice(numbers) for numbers in step.cohorts]
        self._weights, self._rows, self._shares = step.weights, _as_slice(step.rows), step.shares

    def add_to(self, rows: Floats, alive: Floats) -> None:
        lives = [alive[cohorts] for cohorts in self._cohorts]
        if len(lives) == 1:
            sums = _single_sums(self._weights, *lives)
        else:
            sums = _joint_sums(self._weights, *lives)
        # BLAS is several times slower on an outer product.
        rows[self._rows] += self._shares * sums if len(sums) == 1 else self._shares @ sums


def _single_sums(weights: Floats, alive: Floats) -> Floats:
    # BLAS is quicker at a few matrix-vector products than at one thin matrix product.
    if 1 < len(weights) <= 3:
        return np.array([row @ alive for row in weights])
    return weights @ alive


def _joint_sums(weights: Floats, first: Floats, second: Floats) -> Floats:
    if len(first) > len(second):
        weights, first, second = weights.transpose(0, 2, 1), second, first
    return np.array([np.einsum("cp,cp->p", first, pairs @ second) for pairs in weights])


def _as_slice(numbers: Ints) -> Ints | slice:
    is_unbroken = numbers[-1] - numbers[0] == len(numbers) - 1
    return slice(int(numbers[0]), int(numbers[-1]) + 1) if is_unbroken else numbers
