"""A book's plan taken one time after another in NumPy, which suits any basis and any block."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.books.cohorts.outlook import Outlook
from longeva.books.engine.grouping import compact
from longeva.books.engine.plan import Plan, Sums

# Survival at several times of a year is worked out together, up to this many values.
_VALUES_AT_ONCE = 2**15
# On more paths than this, couples are quicker in dense matrices than pair by pair.
_FEW_PATHS = 4


class StepwisePlan:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._steps: dict[int, list[_Step]] = {time: [] for time in plan.times.tolist()}
        for sums in plan.sums:
            times, starts = np.unique(sums.times, return_index=True)
            for time, low, high in zip(times, starts, [*starts[1:], len(sums.times)], strict=False):
                self._steps[int(time)].append(_Step(sums, int(low), int(high)))

    def add_to(self, out: Floats, outlook: Outlook) -> None:
        """Add every sum to `out`, the plan's rows × paths."""
        for time, alive in self._survival(outlook):
            for step in self._steps[time]:
                step.add_to(out, alive)

    def _survival(self, outlook: Outlook) -> Iterator[tuple[int, Floats]]:
        cohorts, steps, whole = outlook.cohorts, self._steps, self._plan.year
        together = min(-(-_VALUES_AT_ONCE // max(len(cohorts) * outlook.paths, 1)), whole)
        inside = np.zeros((together, len(cohorts), outlook.paths))
        offsets = cohorts.offsets[:-1].tolist()
        for year, (start, end) in enumerate(outlook.years(self._plan.years)):
            living = [slice(low, low + cohorts.living(n, year)) for n, low in enumerate(offsets)]
            first, last = year * whole, (year + 1) * whole
            times = [time for time in range(first + 1, last) if time in steps]
            for low in range(0, len(times), together):
                batch = times[low : low + together]
                fractions = (np.array(batch)[:, None, None] - first) / whole
                for rows in living:
                    within = outlook.between(start[rows], end[rows], fractions)
                    inside[: len(batch), rows] = outlook.apply(within)
                yield from zip(batch, inside, strict=False)
            if last in steps:
                if outlook.is_transformed:
                    for rows in living:
                        inside[0, rows] = outlook.apply(end[rows])
                yield last, inside[0] if outlook.is_transformed else end


class _Step:
    """The sums from `low` up to `high`, which read survival at one time."""

    def __init__(self, sums: Sums, low: int, high: int) -> None:
        self._cohorts, self._count = sums.cohorts, high - low
        self._starts, self._columns, self._weights = _some_rows(sums.weights, low, high)
        starts, rows, shares = _some_rows(sums.shares, low, high)
        rows, places = np.unique(rows, return_inverse=True)
        self._rows, self._shares = _as_slice(rows), np.zeros((len(rows), self._count))
        self._shares[places, _owners(starts)] = shares

    def add_to(self, rows: Floats, alive: Floats) -> None:
        if len(self._cohorts) == 1:
            cohorts, weights = self._singles
            # BLAS is quicker at a few matrix-vector products than at one thin matrix product.
            few = 1 < len(weights) <= 3
            own = alive[cohorts]
            sums = np.array([row @ own for row in weights]) if few else weights @ own
        elif alive.shape[1] <= _FEW_PATHS:
            both = alive[self._cohorts[0]] * alive[self._cohorts[1]]
            terms = both.take(self._columns, axis=0) * self._weights[:, None]
            sums = np.add.reduceat(terms, self._starts[:-1])
        else:
            sums = np.array(
                [np.einsum("cp,cp->p", alive[a], pairs @ alive[b]) for a, b, pairs in self._couples]
            )
        # BLAS is several times slower on an outer product.
        rows[self._rows] += self._shares * sums if len(sums) == 1 else self._shares @ sums

    @cached_property
    def _singles(self) -> tuple[slice, Floats]:
        cohorts = self._cohorts[0][self._columns]
        low, high = int(cohorts.min()), int(cohorts.max()) + 1
        weights = np.zeros((self._count, high - low))
        weights[_owners(self._starts), cohorts - low] = self._weights
        return slice(low, high), weights

    @cached_property
    def _couples(self) -> list[tuple[Ints | slice, Ints | slice, Floats]]:
        found = []
        for low, high in zip(self._starts[:-1], self._starts[1:], strict=True):
            lives = (life[self._columns[low:high]] for life in self._cohorts)
            sides = (compact(life, int(life.max()) + 1) for life in lives)
            (own, first), (others, second) = sorted(sides, key=lambda side: len(side[0]))
            pairs = np.zeros((len(own), len(others)))
            pairs[first, second] = self._weights[low:high]
            found.append((_as_slice(own), _as_slice(others), pairs))
        return found


def _some_rows(array: Any, low: int, high: int) -> tuple[Ints, Ints, Floats]:
    """Where each of a sparse array's rows starts, with their columns and values."""
    starts = array.indptr[low : high + 1]
    own = slice(starts[0], starts[-1])
    return starts - starts[0], array.indices[own], array.data[own]


def _owners(starts: Ints) -> Ints:
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def _as_slice(numbers: Ints) -> Ints | slice:
    is_unbroken = numbers[-1] - numbers[0] == len(numbers) - 1
    return slice(int(numbers[0]), int(numbers[-1]) + 1) if is_unbroken else numbers
