"""Streams summed by shape and cohort, after which nothing depends on the number of rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.books.benefits.streams import (
    Policies,
    Shapes,
    Streams,
    counting,
    date_of,
    distinct,
    time_of,
)
from longeva.books.cohorts.outlook import Outlook
from longeva.market.curve import Curve
from longeva.threads import single_blas_thread

# Years are taken together until their shapes number about this.
_AT_ONCE = 2**19


class Runs(NamedTuple):
    """Each year's part of some shapes. Parts with the same dates and layer are one run."""

    shapes: Shapes
    """One for each run."""
    layers: Ints
    growth: Any
    """A sparse array, runs × the shapes that were cut up: how far each has grown by that year."""


@dataclass(frozen=True, eq=False)
class Grouped:
    """Amounts by shape and cohort or, for joint lives, by shape and pair of cohorts."""

    shapes: Shapes
    layers: Ints
    """Each shape's place in the policies' layers."""
    cohorts: tuple[Ints, ...]
    """The cohort of each column of `amounts`; for joint lives, one array for each life."""
    amounts: Any
    """A sparse array, shapes × columns."""


def group(policies: Policies) -> list[Grouped]:
    """One sum for the payments that need one life, and one for those that need two."""
    from scipy.sparse import csr_array, vstack

    grouped = []
    for statuses in (("member", "spouse"), ("both",)):
        kinds = [s for s in policies.streams if s.status in statuses]
        if not kinds:
            continue
        mixtures, cohorts = _mixtures(policies, {streams.status for streams in kinds})
        blocks = []
        for streams in kinds:
            amounts = streams.amounts * policies.counts[streams.rows]
            shape = len(streams.shapes.first), len(policies.counts)
            by_row = csr_array((amounts, (streams.shape, streams.rows)), shape)
            blocks.append(by_row @ mixtures[streams.status])
        shapes = Shapes(*map(np.concatenate, zip(*(s.shapes for s in kinds), strict=True)))
        layers = np.concatenate([np.full(len(s.shapes.first), s.layer) for s in kinds])
        grouped.append(Grouped(shapes, layers, cohorts, vstack(blocks, format="csr")))
    return grouped


@single_blas_thread()
def row_values(policies: Policies, outlook: Outlook, curve: Curve) -> Floats:
    """Each row's present value for one life, on a scenario of one path."""
    alive = outlook.curves(policies.years, policies.ticks)[:, :, 0]
    discount = curve.discount(time_of(np.arange(policies.dates[-1] + 1), policies.ticks))
    values = np.zeros(len(policies.counts))
    for status in sorted({streams.status for streams in policies.streams}):
        mixtures, cohorts = _mixtures(policies, {status})
        for streams in (s for s in policies.streams if s.status == status):
            mixture = mixtures[status][streams.rows]
            entries = np.repeat(streams.shape, np.diff(mixture.indptr)), mixture.indices
            examples, cell = distinct(entries)
            shape, column = (part[examples] for part in entries)
            lives = tuple(life[column] for life in cohorts)
            mixture.data *= _cell_values(policies, streams, shape, lives, alive, discount)[cell]
            values[streams.rows] += streams.amounts * mixture.sum(axis=1)
    return values


def yearly_runs(shapes: Shapes, layers: Ints, policies: Policies) -> Iterator[Runs]:
    """`shapes` cut at each yearly rise, a few years at a time."""
    from scipy.sparse import csr_array

    ticks, size = policies.ticks, len(layers)
    first = shapes.first + policies.since_rise
    years = int((first + (shapes.periods - 1) * shapes.step).max()) // ticks + 1
    together = max(_AT_ONCE // size, 1)
    for start in range(0, years, together):
        edges = np.arange(start, min(start + together, years) + 1)[:, None] * ticks
        before = np.clip(-((first - edges) // shapes.step), 0, shapes.periods)
        year, active = np.nonzero(before[1:] > before[:-1])
        if not active.size:
            continue
        now, low = shapes.of(active), before[year, active]
        now = now._replace(
            first=now.first + low * now.step,
            periods=before[year + 1, active] - low,
            seen=now.seen + low * now.seen_step,
        )
        examples, run = distinct([layers[active], *now[:-1]])
        growth = csr_array((now.growth ** (start + year), (run, active)), (len(examples), size))
        yield Runs(now.of(examples), layers[active[examples]], growth)


class Instalments(NamedTuple):
    """Every payment of some runs."""

    run: Ints
    date: Ints
    seen: Ints
    size: Floats
    """Its layer's index."""

    @classmethod
    def of(cls, runs: Runs, policies: Policies) -> "Instalments":
        periods = runs.shapes.periods
        run = np.repeat(np.arange(len(periods)), periods)
        number, own = counting(periods), runs.shapes.of(run)
        begins = own.first + number * own.step
        date = date_of(begins + own.delay, own.delay == 0, policies.ticks)
        sizes = np.ones(len(run))
        for place in np.unique(runs.layers).tolist():
            in_layer = runs.layers[run] == place
            sizes[in_layer] = policies.layers[place].at(begins[in_layer])
        return cls(run, date, own.seen + number * own.seen_step, sizes)


def _cell_values(
    policies: Policies,
    streams: Streams,
    shape: Ints,
    lives: tuple[Ints, ...],
    alive: Floats,
    discount: Floats,
) -> Floats:
    """The value of 1 in each cell: a shape, in rising order, with a cohort or a pair of them."""
    from scipy.sparse import csr_array

    count, values = len(streams.shapes.first), np.zeros(len(shape))
    edges = np.searchsorted(shape, np.arange(count + 1)).tolist()
    # Shapes × ticks: the discounted payments that need the lives to be alive at each.
    worth = csr_array((count, len(alive)))
    by_cell = count > len(shape) / 64
    for runs in yearly_runs(streams.shapes, np.full(count, streams.layer), policies):
        paid = Instalments.of(runs, policies)
        terms = paid.size * discount[paid.date], (paid.run, paid.seen)
        by_run = csr_array(terms, (len(runs.layers), len(alive)))
        if by_cell:
            values += _through_runs(by_run, runs.growth, shape, lives, alive)
        else:
            worth += runs.growth.T @ by_run
    for number in range(0 if by_cell else count):
        own, cells = slice(*worth.indptr[number : number + 2]), slice(*edges[number : number + 2])
        seen, own_lives = alive[worth.indices[own]], [life[cells] for life in lives]
        values[cells] = _weighted(worth.data[own], seen, own_lives)
    return values


def _through_runs(
    by_run: Any, growth: Any, shape: Ints, lives: tuple[Ints, ...], alive: Floats
) -> Floats:
    """The way for many shapes with few cells each, which share their runs."""
    values, edges = np.zeros(len(shape)), np.searchsorted(shape, np.arange(growth.shape[1] + 1))
    for run in range(growth.shape[0]):
        own, ticks = (slice(*array.indptr[run : run + 2]) for array in (growth, by_run))
        low = edges[growth.indices[own]]
        counts = edges[growth.indices[own] + 1] - low
        cells = np.repeat(low, counts) + counting(counts)
        seen = alive[by_run.indices[ticks]]
        worth = _weighted(by_run.data[ticks], seen, [life[cells] for life in lives])
        values[cells] += np.repeat(growth.data[own], counts) * worth
    return values


def _weighted(weights: Floats, alive: Floats, lives: list[Ints]) -> Floats:
    """For each cohort or pair of them, the weighted sum of its survival over `alive`'s times."""
    if len(lives) == 1:
        return np.asarray((weights @ alive)[lives[0]])
    if len(lives[0]) < alive.shape[1]:
        return np.asarray(weights @ (alive[:, lives[0]] * alive[:, lives[1]]))
    (own, first), (others, second) = (compact(life, alive.shape[1]) for life in lives)
    return np.asarray(((alive[:, own].T * weights) @ alive[:, others])[first, second])


def compact(numbers: Ints, bound: int) -> tuple[Ints, Ints]:
    """The distinct `numbers`, all below `bound`, and where each number is among them."""
    if bound > 16 * len(numbers) + 2**16:
        used, places = np.unique(numbers, return_inverse=True)
        return used, places
    is_used = np.zeros(bound, dtype=bool)
    is_used[numbers] = True
    return np.flatnonzero(is_used), (np.cumsum(is_used) - 1)[numbers]


def _mixtures(policies: Policies, statuses: set[Any]) -> tuple[dict[str, Any], tuple[Ints, ...]]:
    """By status, each row's shares of the cohorts or pairs of cohorts; and what those are."""
    from scipy.sparse import csr_array

    size, count = len(policies.cohorts), len(policies.counts)
    member, spouse, married = policies.member, policies.spouse, policies.has_spouse
    spouse_shares = spouse.shares * policies.spouse_chances

    def by_row(columns: Ints, shares: Floats, rows: Any, width: int) -> Any:
        starts = np.r_[0, np.cumsum(np.broadcast_to(rows, count) * len(shares))]
        return csr_array((shares.T.ravel(), columns.T.ravel(), starts), (count, width))

    if "both" not in statuses:
        single = {"member": by_row(*member, True, size)} if "member" in statuses else {}
        if "spouse" in statuses:
            own = spouse.cohorts[:, married], spouse_shares[:, married]
            single["spouse"] = by_row(*own, married, size)
        return single, (np.arange(size),)
    first, second = member.cohorts[:, None, married], spouse.cohorts[None, :, married]
    # Which of two lives is the member makes no difference here, so husbands' and wives' rows can
    # share one matrix. With multipliers, which spouses seldom have, two matrices are smaller.
    if all(group.multipliers is None for group in policies.cohorts.groups):
        first, second = np.minimum(first, second), np.maximum(first, second)
    shares = member.shares[:, None, married] * spouse_shares[None, :, married]
    used, columns = compact((first * size + second).ravel(), size**2)
    shape = len(member.shares) * len(spouse.shares), -1
    joint = by_row(columns.reshape(shape), shares.reshape(shape), married, len(used))
    return {"both": joint}, np.divmod(used, size)
