"""Every benefit as streams of regular payments, each made only if a life is alive at some date.

Time is counted in ticks, usually months. A pension is one stream. A death benefit is two: the sum
assured if alive at a period's start, less the same if alive at its end.

A date is twice its tick, plus 1 for a payment in advance on an anniversary of the valuation date.
That one belongs to the year that it starts, and so is kept apart from any that ends the year
before.
"""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from longeva.arrays import Floats, Ints
from longeva.books.cohorts.numbering import CohortSet, Placement
from longeva.books.cohorts.placing import People
from longeva.books.tranche_flows import IndexRatios
from longeva.simulation.outcome import INSTANT

Status = Literal["member", "spouse", "both"]

# For drawing deaths, up to this many rows keep their own multipliers, and more go on a grid.
_EXACT_ROWS = 2048
_GRID_STEP = 0.05


class Layer(NamedTuple):
    """What some of a tranche's streams are multiplied by, whoever they are paid to."""

    tranche: str
    levels: Floats | None = None
    """By the tick at which a period begins; the last stands for all later ticks."""

    def at(self, begins: Ints) -> Floats:
        if self.levels is None:
            return np.ones(np.shape(begins))
        return self.levels.take(begins, mode="clip")


class Shapes(NamedTuple):
    """The timing of streams, as arrays. Period i begins at tick `first` + i × `step`."""

    first: Ints
    step: Ints
    periods: Ints
    delay: Ints
    """Ticks from a period's beginning to its payment; 0 is in advance."""
    seen: Ints
    """The tick at which the life must be alive for the first payment to be made."""
    seen_step: Ints
    """How far that tick moves with each period: `step`, or 0 under a guarantee."""
    growth: Floats
    """A payment is multiplied by this for each yearly rise up to the beginning of its period."""

    def of(self, index: Any) -> "Shapes":
        return Shapes(*(values[index] for values in self))

    def paid(self, death: Ints) -> Ints:
        """How many payments are made when `death` is the first tick at which the life is dead."""
        span = np.maximum(death - self.seen, 0)
        regular = np.minimum(-(-span // self.step), self.periods)
        return np.asarray(np.where(self.seen_step > 0, regular, self.periods * (span > 0)))

    @property
    def last_seen(self) -> Ints:
        return self.seen + (self.periods - 1) * self.seen_step


@dataclass(frozen=True, eq=False)
class Streams:
    """One kind of payment, for the rows that have it. Rows share their few distinct shapes."""

    part: str
    status: Status
    rows: Ints
    amounts: Floats
    """Each payment for one life, before growth."""
    shape: Ints
    shapes: Shapes
    layer: int = 0
    """Its place in the policies' layers."""

    @classmethod
    def of(
        cls,
        part: str,
        status: Status,
        amounts: Floats,
        *,
        first: ArrayLike,
        step: ArrayLike,
        periods: ArrayLike,
        delay: ArrayLike,
        seen: ArrayLike,
        guaranteed: bool = False,
        growth: ArrayLike = 1.0,
        layer: int = 0,
    ) -> "Streams":
        """From values for every row; a row with no amount or no periods is left out."""
        rows = np.flatnonzero((amounts != 0) & (np.asarray(periods) > 0))
        given = (first, step, periods, delay, seen, 0 if guaranteed else step, growth)
        columns = [np.broadcast_to(values, len(amounts))[rows] for values in given]
        examples, shape = distinct(columns)
        return cls(part, status, rows, amounts[rows], shape, Shapes(*columns).of(examples), layer)

    def positions(self, rows: Ints) -> tuple[Ints, Ints]:
        """Which of `rows` have this stream, and where each is among its rows."""
        found = np.minimum(np.searchsorted(self.rows, rows), len(self.rows) - 1)
        having = np.flatnonzero(self.rows[found] == rows)
        return having, found[having]


class Instalments(NamedTuple):
    """Every payment of some shapes."""

    shape: Ints
    date: Ints
    seen: Ints
    size: Floats
    """For an amount of 1, with its growth and its layer's level."""


class Payments(NamedTuple):
    """One stream of one row, written out."""

    status: Status
    shape: Shapes
    dates: Ints
    amounts: Floats

    def paid(self, member_death: Ints, spouse_death: Ints) -> Ints:
        return self.shape.paid(death_of(self.status, member_death, spouse_death))


@dataclass(frozen=True, eq=False)
class Policies:
    """A book's rows reduced to lives in cohorts and streams of payments."""

    ticks: int
    """Ticks in a year."""
    cohorts: CohortSet
    member: Placement
    spouse: Placement
    """Its shares are all 0 for a row without a spouse."""
    counts: Floats
    spouse_chances: Floats
    """The chance that each row's spouse exists."""
    people: People
    streams: tuple[Streams, ...] = ()
    layers: tuple[Layer, ...] = (Layer("all"),)
    since_rise: int = 0
    """The ticks at time 0 since the last yearly rise of streams that grow."""
    index_ratios: IndexRatios = dataclasses.field(default_factory=dict)

    @cached_property
    def tranches(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(layer.tranche for layer in self.layers))

    @cached_property
    def tranche_of_layer(self) -> Ints:
        return np.array([self.tranches.index(layer.tranche) for layer in self.layers])

    def sizes(self, layer: int, growth: ArrayLike, begins: Ints) -> Floats:
        """What a stream's amount is multiplied by for the periods that begin at some ticks."""
        levels, rises = self.layers[layer].at(begins), (begins + self.since_rise) // self.ticks
        return levels if np.all(np.equal(growth, 1)) else levels * np.power(growth, rises)

    def instalments(self, shapes: Shapes, layers: Ints | int) -> Instalments:
        """`layers` is one for all of the shapes, or one for each."""
        shape = np.repeat(np.arange(len(shapes.periods)), shapes.periods)
        own, number = shapes.of(shape), counting(shapes.periods)
        begins, sizes = own.first + number * own.step, np.empty(len(shape))
        for layer in np.unique(layers).tolist():
            kept = slice(None) if isinstance(layers, int) else layers[shape] == layer
            sizes[kept] = self.sizes(layer, own.growth[kept], begins[kept])
        date = date_of(begins + own.delay, own.delay == 0, self.ticks)
        return Instalments(shape, date, own.seen + number * own.seen_step, sizes)

    @cached_property
    def years(self) -> int:
        """How many years of mortality the payments depend on."""
        last = max((int(streams.shapes.last_seen.max()) for streams in self.streams), default=0)
        return max(-(-last // self.ticks), 1)

    @cached_property
    def dates(self) -> Ints:
        """Every date on which something may be paid."""
        due = []
        for streams in self.streams:
            first, step, periods, delay = streams.shapes[:4]
            own = distinct([first + delay, step, periods, np.sign(delay)])[0]
            index = np.repeat(own, periods[own])
            paid = first[index] + delay[index] + step[index] * counting(periods[own])
            due.append(np.flatnonzero(np.bincount(date_of(paid, delay[index] == 0, self.ticks))))
        return np.unique(np.concatenate(due)) if due else np.zeros(1, dtype=np.int64)

    @property
    def has_spouse(self) -> NDArray[np.bool_]:
        return np.asarray(self.spouse.shares.any(axis=0))

    def last_seen(self) -> Ints:
        """For each row, the last tick at which being alive matters."""
        last = np.zeros(len(self.counts), dtype=np.int64)
        for streams in self.streams:
            own = streams.shapes.last_seen[streams.shape]
            last[streams.rows] = np.maximum(last[streams.rows], own)
        return last

    def with_streams(self, streams: Sequence[Streams]) -> "Policies":
        return dataclasses.replace(self, streams=tuple(s for s in streams if len(s.rows)))

    def subset(self, rows: Ints, counts: Floats | None = None) -> "Policies":
        """Some rows, with only the cohorts and shapes that they use."""
        member, spouse = self.member.of(rows), self.spouse.of(rows)
        used = np.union1d(member.cohorts, spouse.cohorts[spouse.shares != 0])
        member, spouse = (
            Placement(np.minimum(np.searchsorted(used, cohorts), len(used) - 1), shares)
            for cohorts, shares in (member, spouse)
        )
        kept = []
        for streams in self.streams:
            having, found = streams.positions(rows)
            shapes, shape = np.unique(streams.shape[found], return_inverse=True)
            terms = having, streams.amounts[found], shape, streams.shapes.of(shapes)
            kept.append(Streams(streams.part, streams.status, *terms, streams.layer))
        part = dataclasses.replace(
            self,
            cohorts=self.cohorts.only(used),
            member=member,
            spouse=spouse,
            counts=self.counts[rows] if counts is None else counts,
            spouse_chances=self.spouse_chances[rows],
            people=self.people.of(rows),
        )
        return part.with_streams(kept)

    def for_drawing(self, rows: Ints, counts: Floats | None = None) -> "Policies":
        """A `subset` whose shares of cohorts are probabilities, as those of nodes are not."""
        part = self.subset(rows, counts)
        if self.people.rule != "nodes":
            return part
        people = dataclasses.replace(part.people, rule=_GRID_STEP * (len(rows) > _EXACT_ROWS))
        cohorts, member, spouse = people.placed()
        cohorts = cohorts.followed_for(-(-part.last_seen() // self.ticks), member, spouse)
        placed: dict[str, Any] = {"cohorts": cohorts, "member": member, "spouse": spouse}
        return dataclasses.replace(part, people=people, **placed)

    def frame(self) -> "Policies":
        """The cohorts, ticks and layers, without any row."""
        return dataclasses.replace(self.subset(np.zeros(0, dtype=np.int64)), cohorts=self.cohorts)

    def written_out(self) -> list[list[Payments]]:
        """Each row's payments for one life. Only for a few rows."""
        by_row: list[list[Payments]] = [[] for _ in self.counts]
        for streams in self.streams:
            for row, amount, index in zip(
                streams.rows, streams.amounts, streams.shape, strict=True
            ):
                shape = streams.shapes.of(index)
                begins = shape.first + shape.step * np.arange(int(shape.periods))
                amounts = amount * self.sizes(streams.layer, shape.growth, begins)
                dates = date_of(begins + shape.delay, shape.delay == 0, self.ticks)
                by_row[row].append(Payments(streams.status, shape, dates, amounts))
        return by_row


def date_of(tick: Ints, in_advance: ArrayLike, ticks: int) -> Ints:
    """The date of a payment at `tick`, with `ticks` in a year."""
    return np.asarray(2 * tick + ((tick % ticks == 0) & (tick > 0) & np.asarray(in_advance)))


def time_of(dates: Ints, ticks: int) -> Floats:
    """Years from the valuation date."""
    return np.asarray(dates // 2 / ticks + dates % 2 * INSTANT)


def death_of(status: Status, member_death: Ints, spouse_death: Ints) -> Ints:
    """When payments that need `status` to be alive come to an end."""
    if status == "both":
        return np.minimum(member_death, spouse_death)
    return member_death if status == "member" else spouse_death


def counting(counts: Ints) -> Ints:
    """0 up to each of `counts` in turn.

    >>> counting(np.array([2, 0, 3])).tolist()
    [0, 1, 0, 1, 2]
    """
    return np.asarray(np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts))


def distinct(columns: Sequence[NDArray[Any]]) -> tuple[Ints, Ints]:
    """One row for each distinct combination of `columns`, and which of them each row matches."""
    key, bound = np.zeros(len(columns[0]), dtype=np.int64), 1
    for column in columns:
        if not column.size or column.min() == column.max():
            continue
        whole = column.dtype.kind == "i"
        codes = (
            column.astype(np.int64) - column.min()
            if whole
            else np.unique(column, return_inverse=True)[1]
        )
        if bound > 2**32:
            key, bound = np.unique(key, return_inverse=True)[1], len(key)
        radix = int(codes.max()) + 1
        key, bound = key * radix + codes, bound * radix
    if bound > 4 * len(key):
        _, examples, which = np.unique(key, return_index=True, return_inverse=True)
        return examples, which
    first = np.full(bound, -1)
    first[key[::-1]] = np.arange(len(key))[::-1]
    return first[first >= 0], (np.cumsum(first >= 0) - 1)[key]
