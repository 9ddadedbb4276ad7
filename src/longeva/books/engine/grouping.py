"""Streams summed by shape and cohort, after which nothing depends on the number of rows."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.books.benefits.streams import Policies, Shapes, Streams, date_of, distinct, time_of
from longeva.market.curve import Curve
from longeva.simulation.scenarios import Scenarios
from longeva.threads import single_blas_thread


class Run(NamedTuple):
    """Equal payments in one year: their dates, and the ticks at which lives must be alive."""

    due: Ints
    seen: Ints


@dataclass(frozen=True, eq=False)
class Grouped:
    """Amounts by shape and cohort or, for joint lives, by shape and pair of cohorts."""

    shapes: Shapes
    cohorts: tuple[Ints, ...]
    """The cohort of each column of `amounts`; for joint lives, one array for each life."""
    amounts: Any
    """A sparse array, shapes × columns."""

    def runs(self, ticks: int) -> Iterator[tuple[Run, tuple[Ints, ...], Floats]]:
        """Each run of payments, with the cohorts that it is paid to and their amounts."""
        from scipy.sparse import csr_array

        for year, active, runs, which in _yearly_runs(self.shapes, ticks):
            grown = self.shapes.growth[active] ** year
            totals = csr_array((grown, (which, active)), (len(runs), self.amounts.shape[0]))
            totals = totals @ self.amounts
            if len(self.cohorts) == 2:
                runs, totals = _fewer_products(runs, totals, self.cohorts)
            for index, run in enumerate(runs):
                cells = slice(*totals.indptr[index : index + 2])
                columns = totals.indices[cells]
                yield run, tuple(cohorts[columns] for cohorts in self.cohorts), totals.data[cells]


def group(policies: Policies) -> list[Grouped]:
    """One sum for the payments that need one life, and one for those that need two."""
    from scipy.sparse import coo_array, csr_array, vstack

    grouped, size = [], len(policies.cohorts)
    for lives in (1, 2):
        kinds = [s for s in policies.streams if (s.status == "both") == (lives == 2)]
        if not kinds:
            continue
        blocks = []
        for streams in kinds:
            amounts = streams.amounts * policies.counts[streams.rows]
            shape = len(streams.shapes.first), size**lives
            cells = (
                coo_array((amounts * shares, (streams.shape, columns)), shape).tocsr()
                for columns, shares in _mixture(policies, streams)
            )
            blocks.append(sum(cells, csr_array(shape)))
        stacked = vstack(blocks, format="csr")
        used, columns = np.unique(stacked.indices, return_inverse=True)
        shapes = Shapes(*map(np.concatenate, zip(*(s.shapes for s in kinds), strict=True)))
        compact = csr_array((stacked.data, columns, stacked.indptr), (stacked.shape[0], len(used)))
        grouped.append(Grouped(shapes, np.unravel_index(used, (size,) * lives), compact))
    return grouped


@single_blas_thread()
def row_values(policies: Policies, scenario: Scenarios, curve: Curve) -> Floats:
    """Each row's present value for one life, on a scenario of one path."""
    policies.cohorts.check(scenario.basis)
    alive = policies.cohorts.curves(scenario, policies.years, policies.ticks)[:, :, 0]
    discount = curve.discount(time_of(np.arange(policies.dates[-1] + 1), policies.ticks))
    values, size = np.zeros(len(policies.counts)), len(policies.cohorts)
    for streams in policies.streams:
        lives = (size,) * (2 if streams.status == "both" else 1)
        width = size ** len(lives)
        mixture = list(_mixture(policies, streams))
        keys = np.concatenate([streams.shape * width + columns for columns, _ in mixture])
        cells, cell_of = np.unique(keys, return_inverse=True)
        used, column = np.unique(cells % width, return_inverse=True)
        shape, cohorts = cells // width, np.unravel_index(used, lives)
        factors = np.zeros(len(cells))
        for year, active, runs, which in _yearly_runs(streams.shapes, policies.ticks):
            run_of, grown = np.zeros((2, len(streams.shapes.first)))
            run_of[active], grown[active] = which, streams.shapes.growth[active] ** year
            worth = np.array([_run_value(run, alive, cohorts, discount) for run in runs])
            factors += grown[shape] * worth[run_of.astype(np.int64)[shape], column]
        shares = np.array([share for _, share in mixture])
        mixed = (shares * factors[cell_of].reshape(shares.shape)).sum(axis=0)
        values[streams.rows] += streams.amounts * mixed
    return values


def _fewer_products(
    runs: list[Run], totals: Any, cohorts: tuple[Ints, ...]
) -> tuple[list[Run], Any]:
    """A year's runs for couples, merged date by date if that leaves less to multiply.

    Each run costs up to three matrix products, and each date one.
    """
    from scipy.sparse import csr_array

    merged: dict[tuple[tuple[int, ...], tuple[int, ...]], list[int]] = defaultdict(list)
    for index, run in enumerate(runs):
        due, seen = run.due.tolist(), run.seen.tolist()
        if seen[0] == seen[-1]:
            merged[tuple(due), tuple(seen)].append(index)
        else:
            for date, alive_at in zip(due, seen, strict=True):
                merged[(date,), (alive_at,)].append(index)
    sums = np.zeros((len(merged), len(runs)))
    for row, indexes in enumerate(merged.values()):
        sums[row, indexes] = 1
    by_date = csr_array(sums) @ totals
    products = [min(len(set(run.seen.tolist())), 3) for run in runs]
    if _matrix_sizes(by_date, cohorts).sum() >= _matrix_sizes(totals, cohorts) @ products:
        return runs, totals
    return [Run(np.array(due), np.array(seen)) for due, seen in merged], by_date


def _matrix_sizes(totals: Any, cohorts: tuple[Ints, ...]) -> Ints:
    """For each run, the cells in its dense matrix of one life's cohorts by the other's."""
    sizes = [
        math.prod(np.count_nonzero(np.bincount(life[columns])) for life in cohorts)
        for columns in np.split(totals.indices, totals.indptr[1:-1])
    ]
    return np.array(sizes)


def _run_value(run: Run, alive: Floats, cohorts: tuple[Ints, ...], discount: Floats) -> Floats:
    seen = alive[run.seen]
    return np.asarray(discount[run.due] @ np.prod([seen[:, life] for life in cohorts], axis=0))


def _mixture(policies: Policies, streams: Streams) -> Iterator[tuple[Ints, Floats]]:
    """The cohorts, or pairs of cohorts, that the streams' lives are split between."""
    member, spouse = policies.member.of(streams.rows), policies.spouse.of(streams.rows)
    if streams.status != "both":
        yield from zip(*(member if streams.status == "member" else spouse), strict=True)
        return
    # Which of two lives is the member makes no difference here, so husbands' and wives' rows can
    # share one matrix. With multipliers, which spouses seldom have, two matrices are smaller.
    shared = all(group.multipliers is None for group in policies.cohorts.groups)
    for cohort, share in zip(*member, strict=True):
        for other, other_share in zip(*spouse, strict=True):
            if other_share.any():
                first, second = np.sort([cohort, other], axis=0) if shared else (cohort, other)
                yield first * len(policies.cohorts) + second, share * other_share


def _yearly_runs(shapes: Shapes, ticks: int) -> Iterator[tuple[int, Ints, list[Run], Ints]]:
    """By year: the shapes with periods that begin in it, their distinct runs, and each's run."""
    last = int((shapes.first + (shapes.periods - 1) * shapes.step).max())
    for year in range(last // ticks + 1):
        low, high = (
            np.clip(-((shapes.first - edge * ticks) // shapes.step), 0, shapes.periods)
            for edge in (year, year + 1)
        )
        active = np.flatnonzero(high > low)
        if not active.size:
            continue
        now, low, count = shapes.of(active), low[active], (high - low)[active]
        due, seen = now.first + now.delay + low * now.step, now.seen + low * now.seen_step
        examples, which = distinct([due, seen, count, now.step, now.seen_step, np.sign(now.delay)])
        runs = [
            Run(
                date_of(due[i] + now.step[i] * np.arange(count[i]), now.delay[i] == 0, ticks),
                seen[i] + now.seen_step[i] * np.arange(count[i]),
            )
            for i in examples.tolist()
        ]
        yield year, active, runs, which
