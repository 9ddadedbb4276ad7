"""A deal's value on each path in each future year, given what that path has shown by then.

It is found by least squares across the paths: what a path goes on to pay is regressed on its
mortality and its payments so far. Paths whose rates have fallen fast were more often drawn with a
fast trend, so the regression re-estimates the trend, and any level, as far as the past reveals it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from longeva.arrays import Floats, Ints
from longeva.market.curve import Curve
from longeva.simulation.basis import Basis
from longeva.simulation.block import Block
from longeva.simulation.cash_flows import CashFlows
from longeva.simulation.outcome import INSTANT
from longeva.simulation.position import Leg
from longeva.simulation.summaries import horizon
from longeva.simulation.timeline import Timeline
from longeva.simulation.valuation import Valuation
from longeva.threads import single_blas_thread

_AGES = (45, 55, 65, 75, 85, 95)
_MOST_FACTORS = 6
_MOST_POPULATIONS = 4
_RECENT_YEARS = 3
# A direction that moves this much less than the largest is rounding, or too slight to matter.
_SLIGHT = 1e-4


class _Simulated(NamedTuple):
    """Arrays of dates × paths, as present values, and ln μ as calendar years × cells × paths."""

    in_year: Floats
    due: Floats
    """The part of `in_year` that is paid on the date itself."""
    rates: NDArray[np.float32]


def owed_by_date(legs: Sequence[Leg], dates: Floats, valuation: Valuation) -> Floats:
    """The value of the legs just before each date's payments, as dates × paths, in the money of
    that date. The dates must reach the last payment.
    """
    today, curve = valuation.timeline, valuation.curve
    seen = np.floor(dates + today.elapsed + 0.01).astype(int)  # the calendar years that have ended
    bases = list({id(basis): basis for leg in legs for basis in leg.bases}.values())
    # An error in a book's level shows only through its deaths, and so through its payments.
    public = [basis.without("level") for basis in bases]
    years = min(int(seen[-1]), horizon(legs))
    work = _Work(legs, [basis for basis in public if basis.is_stochastic], years, dates, curve)
    if any(leg.is_random for leg in legs):
        blocks = valuation.simulation.map_blocks(work, today, horizon(legs), "Revaluing on paths")
    else:
        blocks = [work(Block(today, horizon(legs), central=True))]
    found = _Simulated(*(np.concatenate(part, axis=-1) for part in zip(*blocks, strict=True)))
    return np.asarray((found.due + _still_to_come(found, seen)) / curve.discount(dates)[:, None])


@dataclass(frozen=True, eq=False)
class _Work:
    legs: Sequence[Leg]
    bases: Sequence[Basis]
    years: int
    dates: Floats
    curve: Curve

    def __call__(self, block: Block) -> _Simulated:
        sums = np.zeros((2, len(self.dates), block.paths))
        for leg in self.legs:
            sums += leg.sign * self._by_date(leg.cash_flows(block))
        cells = [
            (block.scenarios(basis), name, np.clip(_AGES, first, closing - 1))
            for basis in self.bases
            for name in basis.populations[:_MOST_POPULATIONS]
            for first, closing in [basis.age_range(name)]
        ]
        rates = np.zeros((self.years, len(cells), len(_AGES), block.paths), dtype=np.float32)
        for year in range(self.years):
            for row, (scenarios, name, ages) in enumerate(cells):
                force = scenarios.mu(name, ages, Timeline.of(block.valuation_year) + year)
                rates[year, row] = np.log(np.clip(force, 1e-12, 1e3))
        shape = self.years, len(cells) * len(_AGES), block.paths
        return _Simulated(sums[0], sums[1], rates.reshape(shape))

    def _by_date(self, flows: CashFlows) -> Floats:
        rows = np.searchsorted(self.dates[:-1], flows.times - INSTANT / 2)
        weights = np.zeros((2, len(self.dates), len(rows)))
        weights[0, rows, np.arange(len(rows))] = self.curve.discount(flows.times)
        # A schedule dates a year's last payment the day before the anniversary.
        weights[1] = weights[0] * (self.dates[rows] - flows.times < 5 / 365)
        return np.asarray(
            (weights if flows.schedule is None else weights @ flows.schedule) @ flows.amounts
        )


@single_blas_thread()
def _still_to_come(found: _Simulated, seen: Ints) -> Floats:
    """The expected present value of what is paid after each date, given the path so far."""
    paid = found.in_year
    later = paid.sum(axis=0) - paid.cumsum(axis=0)
    later[-1] = 0
    if paid.shape[1] == 1:
        return np.asarray(later)
    factors = [_factors(year) for year in found.rates]
    for row, years in enumerate(np.minimum(seen, len(factors))[:-1]):
        known = [paid[max(row + 1 - _RECENT_YEARS, 0) : row + 1], paid[: row + 1].sum(axis=0)[None]]
        if years:
            # An index that is still being built up depends on the whole past, not just on its end.
            past, ages = found.rates[:years], np.linspace(0, 1, years, dtype=np.float32)
            known += [factors[years - 1], *factors[max(years - 2, 0) : years - 1]]
            known += [_factors(np.tensordot(ages**power, past, 1)) for power in range(3)]
        later[row] = _fitted(later[row], np.vstack(known))
    return np.asarray(later)


def _factors(rates: Floats) -> Floats:
    """The few combinations of `rates` that vary across the paths."""
    centred = rates - rates.mean(axis=1, keepdims=True, dtype=float)
    sizes, directions = np.linalg.eigh(centred @ centred.T)
    kept = sizes > max(_SLIGHT**2 * sizes.max(initial=0), 1e-11 * rates.shape[1])
    return np.asarray(directions[:, kept][:, -_MOST_FACTORS:].T @ centred)


def _fitted(target: Floats, known: Floats) -> Floats:
    """The least-squares value of `target` given `known`, with a cubic in it for any curvature."""

    def solve(rows: Floats) -> Floats:
        spread = rows.std(axis=1)
        varies = spread > 1e-10 * np.abs(rows).max(axis=1)
        rows = (rows - rows.mean(axis=1, keepdims=True))[varies] / spread[varies, None]
        if not len(rows):
            return np.zeros(len(target))
        moments = rows @ rows.T, rows @ (target - target.mean())
        return np.asarray(np.linalg.lstsq(*moments, rcond=1e-9)[0] @ rows)

    straight = solve(known)
    return np.asarray(target.mean() + solve(np.vstack([known, straight**2, straight**3])))
