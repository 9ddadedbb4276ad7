"""ln E[exp(α × present value) | scenario], as a sum over lives that are independent given it."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from longeva.arrays import Floats
from longeva.books.benefits.streams import Policies, time_of
from longeva.books.cohorts.numbering import Placement
from longeva.books.cohorts.outlook import Outlook
from longeva.market.curve import Curve
from longeva.simulation.block import Block
from longeva.simulation.scenarios import Scenarios

MOST_ROWS = 200
MOST_COUPLES = 10


def is_affordable(policies: Policies) -> bool:
    couples = int(policies.has_spouse.sum())
    # A couple needs a value for every pair of dates of death, too many with weekly payments.
    fits = couples == 0 or (couples <= MOST_COUPLES and policies.ticks <= 24)
    return fits and len(policies.counts) <= MOST_ROWS


class LogMgf:
    """Exact for any count, by summing over the dates on which each row's lives can die."""

    def __init__(self, policies: Policies) -> None:
        self._policies = policies

    @cached_property
    def _rows(self) -> list[Policies]:
        rows = np.flatnonzero(self._policies.counts)
        return [self._policies.for_drawing(np.array([row])) for row in rows]

    def __call__(
        self, block: Block, scenarios: Sequence[Scenarios], curve: Curve, alpha: float
    ) -> Floats:
        total = np.zeros(max(own.paths for own in scenarios))
        for row in self._rows:
            total += row.counts[0] * _of_one_life(
                row, Outlook(row.cohorts, scenarios), curve, alpha
            )
        return total


def _of_one_life(row: Policies, outlook: Outlook, curve: Curve, alpha: float) -> Floats:
    # On linear survival a death is equally likely in each tick of its year.
    alike = row.ticks if outlook.is_linear else 1
    alive = outlook.curves(row.years, row.ticks // alike)
    member = _chances(row.member, alive)
    spouse = _chances(row.spouse, alive) if row.has_spouse[0] else np.ones((1, outlook.paths))
    across = alike if row.has_spouse[0] else 1
    deaths = np.arange(1, len(member) * alike + 1)[:, None], np.arange(1, len(spouse) * across + 1)
    if (chance := row.spouse_chances[0]) < 1:  # a spouse who does not exist is dead from the start
        spouse = np.vstack([np.full_like(spouse[:1], 1 - chance), chance * spouse])
        deaths = deaths[0], np.r_[np.zeros(across, dtype=np.int64), deaths[1]]
    exponents = np.zeros((len(deaths[0]), len(deaths[1])))
    for stream in row.written_out()[0]:
        values = np.cumsum(stream.amounts * curve.discount(time_of(stream.dates, row.ticks)))
        exponents += alpha * np.r_[0, values][stream.paid(*deaths)]
    by_date = exponents.reshape(len(member), alike, len(spouse), across)
    possible = np.outer(member.any(axis=1), spouse.any(axis=1))[:, None, :, None]
    by_date = np.where(possible, by_date, 0.0)
    if np.abs(by_date).max() < 1:  # keep the digits of a small α
        excess = np.expm1(by_date).mean(axis=(1, 3))
        return np.asarray(np.log1p(np.einsum("dp,dp->p", member, excess @ spouse)))
    by_date = np.where(possible, by_date, -np.inf)
    largest = by_date.max()
    scaled = np.exp(by_date - largest).mean(axis=(1, 3))
    return np.asarray(largest + np.log(np.einsum("dp,dp->p", member, scaled @ spouse)))


def _chances(placement: Placement, alive: Floats) -> Floats:
    """The chance of dying in each step, and last of outliving them all, by path."""
    curve = np.einsum("n,tnp->tp", placement.shares[:, 0], alive[:, placement.cohorts[:, 0]])
    return np.asarray(np.maximum(-np.diff(curve, axis=0, append=0.0), 0))
