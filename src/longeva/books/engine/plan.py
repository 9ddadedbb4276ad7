"""A book's expected payments as the fewest weighted sums of survival.

When survival is linear within the year, one life's is fixed by its values at whole years and a
couple's, being quadratic, by whole and half years. All the dates of a year then follow from a few
rows of paths.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.books.engine.cohorts import CohortSet
from longeva.books.engine.grouping import Grouped, Run


@dataclass(frozen=True, eq=False)
class Step:
    """Adds `shares` @ (`weights` applied to survival at one time) to `rows` of the result."""

    cohorts: tuple[Ints, ...]
    weights: Floats
    """Sums × cohorts, or sums × one life's cohorts × the other's."""
    rows: Ints
    shares: Floats


@dataclass(frozen=True, eq=False)
class Plan:
    """The result's rows are dates or, with a `schedule`, what that turns into dates."""

    steps: dict[int, list[Step]]
    """By rising time, which is counted in half ticks."""
    year: int
    """The half ticks in a year."""
    certain: Floats
    """Each row before any step."""
    schedule: Floats | None

    @cached_property
    def years(self) -> int:
        return -(-max(self.steps, default=0) // self.year)

    @cached_property
    def reads_within_years(self) -> bool:
        return any(time % self.year for time in self.steps)

    @cached_property
    def has_couples(self) -> bool:
        return any(len(step.cohorts) == 2 for steps in self.steps.values() for step in steps)


def plan_payments(
    grouped: list[Grouped], cohorts: CohortSet, ticks: int, dates: Ints, is_linear: bool
) -> Plan:
    certain = np.zeros(len(dates))
    alike: dict[tuple[int, tuple[bytes, ...]], list[Step]] = defaultdict(list)
    for amounts in grouped:
        for run, lives, totals in amounts.runs(ticks):
            due = np.searchsorted(dates, run.due)
            sums: dict[int, list[tuple[tuple[Ints, ...], Floats]]] = {}
            for time, shares in _readings(run, ticks, len(lives), is_linear):
                if time == 0:
                    certain[due] += shares * totals.sum()
                    continue
                year, paid = time // (2 * ticks), np.flatnonzero(shares)
                if year not in sums:
                    sums[year] = list(_by_population(cohorts, lives, totals, year))
                for used, weights in sums[year]:
                    key = time, tuple(numbers.tobytes() for numbers in used)
                    alike[key].append(Step(used, weights[None], due[paid], shares[paid, None]))
    steps: dict[int, list[Step]] = defaultdict(list)
    for key in sorted(alike):
        steps[key[0]].append(_combined(alike.pop(key)))
    by_date = Plan(dict(steps), 2 * ticks, certain, None)
    return _scheduled(by_date) or by_date


def _scheduled(by_date: Plan) -> Plan | None:
    """The same payments from at most half as many rows as dates, if that can be done."""
    dates = len(by_date.certain)
    columns, steps = [by_date.certain], {}
    for time, together in by_date.steps.items():
        due, shares = _side_by_side(together)
        mixing, patterns = _fewest(shares.T)
        if len(columns) + len(patterns) > dates / 2:
            return None
        rows = len(columns) + np.arange(len(patterns))
        own = np.split(mixing, np.cumsum([len(step.weights) for step in together])[:-1])
        # A view would reach a cluster laid out afresh, and BLAS might then round differently.
        shared = zip(together, own, strict=True)
        steps[time] = [replace(step, rows=rows, shares=part.T.copy()) for step, part in shared]
        on_all_dates = np.zeros((len(patterns), dates))
        on_all_dates[:, due] = patterns
        columns.extend(on_all_dates)
    # The first row is all ones, for the certain payments.
    return Plan(steps, by_date.year, np.eye(1, len(columns))[0], np.column_stack(columns))


def _readings(run: Run, ticks: int, lives: int, is_linear: bool) -> Iterator[tuple[int, Floats]]:
    """The half ticks at which to read survival, and the share of each in the run's payments."""
    seen = np.unique(run.seen)
    if not is_linear or (lives == 2 and len(seen) <= 3):
        for tick in seen.tolist():
            yield 2 * tick, (run.seen == tick).astype(float)
        return
    year, part = run.seen // ticks, run.seen % ticks / ticks
    if lives == 1:
        nodes = {0: 1 - part, 2: part}
    else:
        nodes = {0: (1 - part) * (1 - 2 * part), 1: 4 * part * (1 - part), 2: part * (2 * part - 1)}
    for half in range(2 * year[0], 2 * year[-1] + 3):
        shares = np.sum([share * (2 * year + node == half) for node, share in nodes.items()], 0)
        if shares.any():
            yield half * ticks, shares


def _by_population(
    cohorts: CohortSet, lives: tuple[Ints, ...], totals: Floats, year: int
) -> Iterator[tuple[tuple[Ints, ...], Floats]]:
    """Amounts as dense arrays, one for each population, over the cohorts alive after `year`."""
    offsets = cohorts.offsets
    ends = offsets[:-1] + [cohorts.living(index, year) for index in range(len(cohorts.groups))]
    owners = [np.searchsorted(offsets, life, side="right") - 1 for life in lives]
    alive = np.all([life < ends[owner] for life, owner in zip(lives, owners, strict=True)], axis=0)
    for index in np.unique(owners[0][alive]).tolist():
        kept = alive & (owners[0] == index)
        if len(lives) == 1:
            used: tuple[Ints, ...] = (np.arange(offsets[index], ends[index]),)
        else:
            used = tuple(np.unique(life[kept]) for life in lives)
        weights = np.zeros([len(numbers) for numbers in used])
        cells = (np.searchsorted(u, life[kept]) for u, life in zip(used, lives, strict=True))
        weights[tuple(cells)] = totals[kept]
        yield used, weights


def _combined(steps: list[Step]) -> Step:
    """The fewest sums that make the same payments as single sums over the same cohorts."""
    if len(steps) == 1:
        return steps[0]
    dates, shares = _side_by_side(steps)
    weights = np.array([step.weights.ravel() for step in steps])
    if len(dates) < len(steps):
        shares, weights = np.eye(len(dates)), shares @ weights
    mixing, weights = _fewest(weights)
    shape = -1, *steps[0].weights.shape[1:]
    return Step(steps[0].cohorts, weights.reshape(shape), dates, shares @ mixing)


def _side_by_side(steps: list[Step]) -> tuple[Ints, Floats]:
    """The rows that any of `steps` pays to, and all their shares as those rows × sums."""
    rows = np.unique(np.concatenate([step.rows for step in steps]))
    parts = [np.zeros((len(rows), len(step.weights))) for step in steps]
    for step, part in zip(steps, parts, strict=True):
        part[np.searchsorted(rows, step.rows)] = step.shares
    return rows, np.hstack(parts)


def _fewest(rows: Floats) -> tuple[Floats, Floats]:
    """Two arrays whose product is `rows` to rounding, the second with as few rows as can be."""
    if len(rows) > 1:
        sizes = np.maximum(np.abs(rows).max(axis=1, keepdims=True), 1e-300)
        left, strengths, right = np.linalg.svd(rows / sizes, full_matrices=False)
        rank = max(int((strengths > 1e-14 * strengths[0]).sum()), 1)
        if rank < len(rows):
            return (sizes * left * strengths)[:, :rank], right[:rank].copy()
    return np.eye(len(rows)), rows
