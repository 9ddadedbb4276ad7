"""Streams summed by shape and cohort, after which nothing depends on the number of rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.books.benefits.streams import (
    Policies,
    Shapes,
    distinct,
)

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


def yearly_runs(shapes: Shapes, layers: Ints, policies: Policies) -> Iterator[Runs]:
    """`shapes` cut into years, a few years at a time."""
    from scipy.sparse import csr_array

    ticks, size = policies.ticks, len(layers)
    # A layer in which rows grow at their own rates has years that run from one rise to the next.
    grows = np.bincount(layers, shapes.growth != 1) > 0
    first = shapes.first + policies.since_rise * grows[layers]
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
        level = now.of(examples)._replace(growth=np.ones(len(examples)))
        yield Runs(level, layers[active[examples]], growth)


def compact(numbers: Ints, bound: int) -> tuple[Ints, Ints]:
    """The distinct `numbers`, all below `bound`, and where each number is among them."""
    if bound > 16 * numbers.size + 2**16:
        used, places = np.unique(numbers, return_inverse=True)
        return used, places.reshape(numbers.shape)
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
