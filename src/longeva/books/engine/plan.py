"""A book's expected payments as a few weighted sums of survival.

When survival is linear within the year, one life's is fixed by its values at whole years and a
couple's, being quadratic, by whole and half years. All the dates of a year then follow from a few
rows of paths.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.books.benefits.streams import Policies, distinct
from longeva.books.engine.grouping import Grouped, Runs, yearly_runs

Curvature = Literal["linear", "slight", "any"]
"""How survival runs within a year. If "slight", a parabola through its middle is close enough."""

# A transform of lifetimes bends most where survival is near 1, so these years are read in full.
_BENT_YEARS = 2


class Sums(NamedTuple):
    """Weighted sums of the survival of single cohorts, or of pairs, in order of time."""

    times: Ints
    """When each reads survival, in half ticks."""
    cohorts: tuple[Ints, ...]
    """The cohort of each column of `weights`; for joint lives, one array for each life."""
    weights: Any
    """A sparse array, sums × columns."""
    shares: Any
    """A sparse array, sums × the plan's rows: where each sum is paid, and how much of it."""


@dataclass(frozen=True, eq=False)
class Plan:
    """The result's rows are each tranche's dates or, with a `schedule`, what that makes dates."""

    sums: tuple[Sums, ...]
    year: int
    """The half ticks in a year."""
    certain: Floats
    """Each row before any sum."""
    schedule: Floats | None
    tranche: Ints
    """Each row's."""

    @cached_property
    def times(self) -> Ints:
        return np.unique(np.concatenate([np.zeros(0, np.int64), *(s.times for s in self.sums)]))

    @cached_property
    def years(self) -> int:
        return -(-int(self.times.max(initial=0)) // self.year)

    @cached_property
    def reads_within_years(self) -> bool:
        return bool((self.times % self.year).any())

    @cached_property
    def has_couples(self) -> bool:
        return any(len(sums.cohorts) == 2 for sums in self.sums)


def plan_payments(
    grouped: list[Grouped], policies: Policies, dates: Ints, curvature: Curvature
) -> Plan:
    """`policies` gives only the cohorts, ticks and layers; the amounts come from `grouped`."""
    from scipy.sparse import vstack

    slots = len(policies.tranches) * len(dates)
    certain, found = np.zeros(slots), []
    for amounts in grouped:
        parts = []
        for runs in yearly_runs(amounts.shapes, amounts.layers, policies):
            totals = runs.growth @ amounts.amounts
            totals.sort_indices()
            run, times, shares = _readings(runs, policies, dates, len(amounts.cohorts), curvature)
            now = times == 0
            certain += totals.sum(axis=1)[run[now]] @ shares[now]
            parts.append((times[~now], totals[run[~now]], shares[~now]))
        every_time, weights, paid = zip(*parts, strict=True)
        stacked = (each[0] if len(each) == 1 else vstack(each) for each in (weights, paid))
        sums = Sums(np.concatenate(every_time), amounts.cohorts, *stacked)
        if len((sums := _among_the_living(sums, policies)).times):
            sums = _without_repeats(sums, len(dates))
            found.append(_by_date_where_fewer(sums, len(dates)) if len(sums.cohorts) == 1 else sums)
    tranche = np.arange(slots) // len(dates)
    by_date = Plan(tuple(found), 2 * policies.ticks, certain, None, tranche)
    return _scheduled(by_date, len(dates)) or by_date


def _readings(
    runs: Runs, policies: Policies, dates: Ints, lives: int, curvature: Curvature
) -> tuple[Ints, Ints, Any]:
    """Each reading of survival: its run, its half tick, and its shares by tranche and date."""
    from scipy.sparse import csr_array

    paid, ticks = policies.instalments(runs.shapes, runs.layers), policies.ticks
    moments = np.where(runs.shapes.seen_step > 0, runs.shapes.periods, 1)[paid.shape]
    year, part = paid.seen // ticks, paid.seen % ticks / ticks
    if curvature == "linear" and lives == 1:
        is_direct, nodes = np.zeros(len(year), dtype=bool), [1 - part, 0 * part, part]
    else:
        is_direct = (moments <= lives + 1) | (curvature == "any")
        is_direct |= (curvature == "slight") & (year < _BENT_YEARS)
        nodes = [(1 - part) * (1 - 2 * part), 4 * part * (1 - part), part * (2 * part - 1)]
    times = np.array([2 * paid.seen, *((2 * year + half) * ticks for half in range(3))])
    shares = np.array([is_direct, *(node * ~is_direct for node in nodes)]) * paid.size
    node, payment = np.nonzero(shares)
    run, time = paid.shape[payment], times[node, payment]
    examples, reading = distinct([time, run])
    tranche = policies.tranche_of_layer[runs.layers[run]]
    slot = tranche * len(dates) + np.searchsorted(dates, paid.date[payment])
    shape = len(examples), len(policies.tranches) * len(dates)
    return run[examples], time[examples], csr_array((shares[node, payment], (reading, slot)), shape)


def _among_the_living(sums: Sums, policies: Policies) -> Sums:
    """Without the weights of cohorts that have died out, or the sums that leaves empty."""
    last_years = np.min([policies.cohorts.last_years[life] for life in sums.cohorts], axis=0)
    weights, years = sums.weights, sums.times // (2 * policies.ticks)
    counts = np.diff(weights.indptr)
    weights.data *= np.repeat(years.astype(np.int16), counts) <= last_years[weights.indices]
    weights.eliminate_zeros()
    kept = np.flatnonzero(np.diff(weights.indptr))
    if len(kept) == len(years):
        return sums
    return Sums(sums.times[kept], sums.cohorts, weights[kept], sums.shares[kept])


def _without_repeats(sums: Sums, dates: int) -> Sums:
    """One sum for all of a tranche's that have the same time and weights, whatever their sign."""
    marks = _fingerprints(sums.weights)
    examples, same = distinct([sums.times, _tranches(sums.shares, dates), np.abs(marks)])
    signs = np.where((marks < 0) == (marks[examples][same] < 0), 1.0, -1.0)
    shares = _gathering(same, len(examples), signs) @ sums.shares
    shares.eliminate_zeros()
    paying = np.flatnonzero(np.diff(shares.indptr))
    kept = examples[paying]
    return Sums(sums.times[kept], sums.cohorts, sums.weights[kept], shares[paying])


def _by_date_where_fewer(sums: Sums, dates: int) -> Sums:
    """Where a tranche has more sums at one time than dates that they pay, one sum for each date."""
    from scipy.sparse import csr_array, vstack

    if not len(sums.times):
        return sums
    _, moment = distinct([sums.times, _tranches(sums.shares, dates)])
    paid = sums.shares.tocoo()
    examples, _ = distinct([moment[paid.row], paid.col])
    is_crowded = (np.bincount(moment[paid.row[examples]]) < np.bincount(moment))[moment]
    if not is_crowded.any():
        return sums
    row, slot, share = (part[is_crowded[paid.row]] for part in (paid.row, paid.col, paid.data))
    examples, new = distinct([moment[row], slot])
    mixed = csr_array((share, (new, row)), (len(examples), len(moment))) @ sums.weights
    times = np.r_[sums.times[~is_crowded], sums.times[row[examples]]]
    shares = vstack([sums.shares[~is_crowded], _gathering(slot[examples], paid.shape[1]).T.tocsr()])
    order = np.argsort(times, kind="stable")
    weights = vstack([sums.weights[~is_crowded], mixed])
    return Sums(times[order], sums.cohorts, weights[order], shares[order])


def _scheduled(by_date: Plan, dates: int) -> Plan | None:
    """The same payments from at most half as many rows, if that can be done."""
    from scipy.sparse import csr_array, vstack

    slots = len(by_date.certain)
    certain = _gathering(by_date.tranche, slots // dates, by_date.certain)
    certain.eliminate_zeros()
    certain = certain[np.diff(certain.indptr) > 0]
    patterns = vstack([certain, *(sums.shares for sums in by_date.sums)], format="csr")
    patterns.sort_indices()
    # Rows in order of their first date let a range of dates be made from a few neighbours.
    first = patterns.indices[patterns.indptr[:-1]]
    examples, row = distinct([first // dates, first % dates, _fingerprints(patterns)])
    if not 0 < len(examples) <= slots / 2:
        return None
    folded = patterns[examples] @ csr_array(_gathering(np.arange(slots) % dates, dates).T)
    counts = [certain.shape[0], *(len(sums.times) for sums in by_date.sums)]
    ones, *rows = np.split(row, np.cumsum(counts)[:-1])
    sums = tuple(
        own._replace(shares=_gathering(own_rows, len(examples)).T.tocsr())
        for own, own_rows in zip(by_date.sums, rows, strict=True)
    )
    start = np.bincount(ones, minlength=len(examples)).astype(float)
    return Plan(sums, by_date.year, start, folded.T.toarray(order="C"), first[examples] // dates)


def _tranches(shares: Any, dates: int) -> Ints:
    return np.asarray(shares.indices[shares.indptr[:-1]] // dates)


def _fingerprints(rows: Any) -> Floats:
    """A number for each row that only a row equal to it, to rounding, shares."""
    return np.asarray(rows @ np.random.default_rng(0).uniform(1, 2, rows.shape[1]))


def _gathering(targets: Ints, size: int, scales: Floats | None = None) -> Any:
    """The sparse array that adds each of some rows, times its scale, to its target."""
    from scipy.sparse import csr_array

    values = np.ones(len(targets)) if scales is None else scales
    return csr_array((values, (targets, np.arange(len(targets)))), (size, len(targets)))
