"""Individual-lives risk by drawing the date of every death."""

import copy
import dataclasses
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from longeva.arrays import Bools, Floats, Ints
from longeva.books.benefits.streams import Policies, Streams, counting, date_of, death_of, distinct
from longeva.books.cohorts.numbering import Placement
from longeva.books.cohorts.outlook import Outlook
from longeva.books.engine.survival import YearlySurvival
from longeva.simulation.scenarios import Scenarios

_NEVER = 2**30
# Lives are followed in batches with about this many deaths on a path, which bounds memory.
_BATCH = 256
# Above this chance of dying, it is quicker to follow every life than to find those who die.
_RARE = 0.5
# This many batches keep their forces laid out from block to block; more would take much memory.
_LAID_OUT = 4
# On fewer paths, NumPy's running sum is quicker than adding row to row.
_MANY_PATHS = 256

_Walk = Callable[[Outlook, int], Iterator[tuple[Floats, Floats]]]
_Kind = tuple[int, int, int, float, bool]
"""Streams' layer, step, delay if they grow, growth, and whether they are in advance."""


class EachLife:
    """The payments of rows whose lives are followed one by one.

    `chances` are each row's central probabilities of a death that matters. A count that is not
    whole is the next whole number of lives, each with a little less than the full benefit.
    """

    def __init__(self, policies: Policies, rows: Ints, chances: Floats, dates: Ints) -> None:
        counts = policies.counts[rows]
        lives = np.ceil(counts).astype(np.int64)
        followed = np.where(chances < _RARE / 2, chances, 1.0)
        pieces = np.clip(np.ceil(lives * followed / _BATCH), 1, lives).astype(np.int64)
        owner = np.repeat(np.arange(len(rows)), pieces)
        rank = counting(pieces)
        sizes = (lives[owner] + rank) // pieces[owner]
        batch = np.cumsum(sizes * followed[owner]) // _BATCH
        self._dates = dates
        self.rows, self._rows_by_batch = rows, []
        self._batches: list[tuple[Policies, Ints, Bools, _Walk]] = []
        for part in np.split(np.arange(len(owner)), np.flatnonzero(np.diff(batch)) + 1):
            own = owner[part]
            scaled = policies.for_drawing(rows[own], (counts / lives)[own])
            walk: _Walk = YearlySurvival() if len(self._batches) < _LAID_OUT else Outlook.years
            self._batches.append((scaled, sizes[part], followed[own] < 1, walk))
            self._rows_by_batch.append(rows[own])

    def paying(self, covered: Bools) -> "EachLife":
        """The same deaths, with the payments of only the book's `covered` rows."""
        part = copy.copy(self)
        part._batches = [
            (dataclasses.replace(own, counts=own.counts * covered[rows]), lives, rare, walk)
            for (own, lives, rare, walk), rows in zip(
                self._batches, self._rows_by_batch, strict=True
            )
        ]
        return part

    def payments(
        self, scenarios: Sequence[Scenarios], paths: int, generator: np.random.Generator
    ) -> Floats:
        """Tranches × dates × paths."""
        ledger = _Ledger(self._batches[0][0], paths)
        for policies, lives, rare, walk in self._batches:
            outlook = Outlook(policies.cohorts, scenarios)
            chances = _highest_chances(policies, rare, outlook, walk)
            rows, path = _candidates(lives, chances, paths, generator)
            member, spouse = _deaths(policies, rows, path, chances, outlook, walk, generator)
            for streams in policies.streams:
                death = death_of(streams.status, member, spouse)
                ledger.enter(streams, policies.counts, lives, rows, path, death)
        return ledger.payments(self._dates)


def death_chances(policies: Policies, lowest_survival: Floats) -> Floats:
    """Each row's chance of a death that matters, from survival by whole year × cohort."""
    years = -(-policies.last_seen() // policies.ticks)
    alive = lowest_survival[years, policies.member.cohorts]
    if policies.people.rule == "nodes":  # the nodes lie far from the life's own multiplier
        alive = np.clip((alive * policies.member.shares).sum(axis=0, keepdims=True), 0, 1)
    dying = 1 - alive.min(axis=0)
    return np.where(policies.has_spouse & (years > 0), 1.0, dying)


def _highest_chances(policies: Policies, rare: Bools, outlook: Outlook, walk: _Walk) -> Floats:
    if not rare.any():
        return np.ones(len(rare))
    lowest = [outlook.apply(end.min(axis=1)) for _, end in walk(outlook, policies.years)]
    chances = death_chances(policies, np.array([np.ones(len(policies.cohorts)), *lowest]))
    return np.where(rare & (chances < _RARE), np.maximum(chances, 0), 1.0)


def _candidates(
    lives: Ints, chances: Floats, paths: int, generator: np.random.Generator
) -> tuple[Ints, Ints]:
    """The row and path of each life that may die, picked independently with its row's chance."""
    slots = lives * paths
    starts = np.cumsum(slots) - slots
    every = np.where(chances == 1, slots, 0)
    # A Poisson number of darts hits each slot independently, at a cost that follows the hits.
    darts = generator.poisson(-np.log1p(-np.where(chances == 1, 0, chances)) * slots)
    thrown = np.repeat(np.arange(len(lives)), darts)
    hits = np.unique(starts[thrown] + generator.integers(slots[thrown]))
    certain = np.repeat(np.arange(len(lives)), every)
    rows = np.concatenate((certain, np.searchsorted(starts, hits, side="right") - 1))
    return rows, np.concatenate((np.arange(len(certain)), hits)) % paths


def _deaths(
    policies: Policies,
    rows: Ints,
    path: Ints,
    chances: Floats,
    outlook: Outlook,
    walk: _Walk,
    generator: np.random.Generator,
) -> tuple[Ints, Ints]:
    """The first tick at which each candidate is dead, and the same for the spouse."""
    married = np.flatnonzero(policies.has_spouse[rows])
    cohorts = np.concatenate(
        (_pick(policies.member, rows, generator), _pick(policies.spouse, rows[married], generator))
    )
    # A life is alive for as long as its cohort's survival is at or above its level.
    levels = 1 - generator.random(len(cohorts)) * np.r_[chances[rows], np.ones(len(married))]
    levels = outlook.undo(levels)
    cells = cohorts * outlook.paths + np.r_[path, path[married]] % outlook.paths
    deaths, waiting = np.full(len(cells), _NEVER), np.arange(len(cells))
    ticks, left = policies.ticks, len(cells)
    for year, (start, end) in enumerate(walk(outlook, policies.years)):
        dying = np.flatnonzero(end.take(cells) < levels)
        cell, level = cells[dying], levels[dying]
        if outlook.is_linear_underneath:
            before = start.take(cell)
            part = (before - level) / (before - end.take(cell))
            lived = np.minimum((part * ticks).astype(np.int64), ticks - 1)
        else:
            lived = np.zeros(len(dying), dtype=np.int64)
            for tick in range(1, ticks if dying.size else 0):
                lived += outlook.between(start, end, tick / ticks).take(cell) >= level
        deaths[waiting[dying]] = year * ticks + lived + 1
        levels[dying], left = -1, left - len(dying)
        if left < 0.7 * len(cells):
            kept = np.flatnonzero(levels >= 0)
            cells, levels, waiting = cells[kept], levels[kept], waiting[kept]
        if not left:
            break
    spouse = np.zeros(len(rows), dtype=np.int64)
    spouse[married] = deaths[len(rows) :]
    if (policies.spouse_chances < 1).any():  # a spouse who does not exist is dead from the start
        spouse[married] *= generator.random(len(married)) < policies.spouse_chances[rows[married]]
    return deaths[: len(rows)], spouse


def _pick(placement: Placement, rows: Ints, generator: np.random.Generator) -> Ints:
    """One of the cohorts that each life is split between."""
    neighbour = np.zeros(len(rows), dtype=np.int64)
    if len(placement.shares) > 1:
        draws = generator.random(len(rows))
        for reached in np.cumsum(placement.shares[:-1], axis=0):
            neighbour += draws >= reached[rows]
    return np.asarray(placement.cohorts[neighbour, rows])


class _Ledger:
    """Payments kept as changes: each stream starts in full, and each death stops a share."""

    def __init__(self, policies: Policies, paths: int) -> None:
        self._policies, self._paths = policies, paths
        self._changes: dict[_Kind, Floats] = {}

    def enter(
        self, streams: Streams, scales: Floats, lives: Ints, rows: Ints, path: Ints, death: Ints
    ) -> None:
        shapes, amounts = streams.shapes.of(streams.shape), streams.amounts * scales[streams.rows]
        begin = shapes.first + shapes.delay
        end = begin + shapes.periods * shapes.step
        position = np.full(len(lives), -1)
        position[streams.rows] = np.arange(len(streams.rows))
        is_indexed = self._policies.layers[streams.layer].levels is not None
        delay = np.where((shapes.growth == 1) & (not is_indexed), 0, shapes.delay)
        examples, kind = distinct([shapes.step, delay, shapes.growth, np.sign(shapes.delay)])
        entry = position[rows]
        entry_kind = np.r_[kind, -1][entry]
        for number, example in enumerate(examples.tolist()):
            own, dead = kind == number, np.flatnonzero(entry_kind == number)
            shape = shapes.of(example)
            key = int(shape.step), int(delay[example]), float(shape.growth), bool(shape.delay == 0)
            changes = self._sheet((streams.layer, *key), int(end[own].max()) + 1)
            full = (amounts * lives[streams.rows])[own]
            net = np.bincount(np.r_[begin[own], end[own]], np.r_[full, -full])
            changes[np.flatnonzero(net)] += net[net != 0, None]
            index, flat = entry[dead], changes.reshape(-1)
            stop = begin[index] + key[0] * shapes.of(index).paid(death[dead])
            np.subtract.at(flat, stop * self._paths + path[dead], amounts[index])
            np.add.at(flat, end[index] * self._paths + path[dead], amounts[index])

    def payments(self, dates: Ints) -> Floats:
        policies, due, ticks = self._policies, dates // 2, self._policies.ticks
        payments = np.zeros((len(policies.tranches), len(dates), self._paths))
        for (layer, step, delay, growth, in_advance), changes in self._changes.items():
            rows = np.flatnonzero((due < len(changes)) & (dates == date_of(due, in_advance, ticks)))
            own = payments[policies.tranche_of_layer[layer]]
            sizes = policies.sizes(layer, growth, due[rows] - delay)
            if self._paths < _MANY_PATHS:
                for phase in np.unique(due[rows] % step).tolist():
                    changes[phase::step] = changes[phase::step].cumsum(axis=0)
                own[rows] += changes[due[rows]] * sizes[:, None]
                continue
            for row, tick, size in zip(rows.tolist(), due[rows].tolist(), sizes, strict=True):
                own[row] += changes[tick] * size
                if tick + step < len(changes):
                    changes[tick + step] += changes[tick]
        return payments

    def _sheet(self, key: _Kind, length: int) -> Floats:
        sheet = self._changes.get(key, np.zeros((0, self._paths)))
        if len(sheet) < length:
            self._changes[key] = np.zeros((length, self._paths))
            self._changes[key][: len(sheet)] = sheet
        return self._changes[key]
