"""What one must believe about mortality for a deal to return what is paid for it."""

from collections.abc import Callable
from functools import cache, partial
from typing import Literal, NamedTuple

import numpy as np

from longeva.arrays import Floats
from longeva.errors import InputError
from longeva.models.bases.shock import Shock
from longeva.models.bases.trended import Trended
from longeva.models.improvement.converging import ConvergingProjection
from longeva.risk.deals import Deal
from longeva.risk.revaluation import path_values
from longeva.simulation.basis import Basis
from longeva.simulation.block import Block
from longeva.simulation.position import Leg
from longeva.simulation.sharing import shared
from longeva.simulation.valuation import Valuation
from longeva.statistics.replicates import Replicates, estimate, mean, total
from longeva.statistics.sample import Estimate, Sample

Direction = Literal["lighter", "heavier"]

_OPTION_PATHS = 256
_ROUNDING = 1e-11
# In a view's `unit`. The first steps are short, since most deals break even close by.
_STEPS = 0.05, 0.15, 0.4, 1.0, 2.3
_PRECISION = 1e-4


class View(NamedTuple):
    """A change of belief by one number: 0 changes nothing, and more means lighter mortality."""

    moved: Callable[[Basis, float], Basis]
    unit: float
    """A change that moves a pension's value about as much as dividing μ by e does."""


class BreakEven(NamedTuple):
    change: Estimate
    pays_off_if: Direction


def _multiplied(basis: Basis, change: float) -> Basis:
    return Shock(base=basis, improvement=float(-np.expm1(-change)))


def _improved(basis: Basis, change: float) -> Basis:
    return Trended(base=basis, fall=float(-np.log1p(-change)))


def _converged(basis: Basis, change: float) -> Basis:
    def raised(rate: object) -> object:
        if not isinstance(rate, dict):
            assert isinstance(rate, float)
            return rate + change
        if all(isinstance(age, int) for age in rate):  # rates by age keep their shape
            top = max(rate.values())
            return {age: one + change * (one / top if top > 0 else 1) for age, one in rate.items()}
        return {name: raised(one) for name, one in rate.items()}

    return basis.transformed(
        lambda part: (
            part.replace(long_term_rate=raised(part.long_term_rate))
            if isinstance(part, ConvergingProjection)
            else part
        )
    )


LEVEL = View(_multiplied, 1.0)
"""μ is multiplied by exp(−change), from the valuation year on."""
IMPROVEMENT = View(_improved, 0.05)
"""μ falls by a further share each year, from the valuation year on."""
LONG_TERM_RATE = View(_converged, 0.1)
"""Every projection's long-term rate rises."""


def break_even(deal: Deal, cost: Estimate, view: View, valuation: Valuation) -> BreakEven | None:
    """The change at which the cover's mean value has risen by `cost`; None if there is none.

    `cost` comes from the full run. Only the rise is found here: on the central scenario for a
    cover that is linear in its book, and on a few shared paths for any other.
    """
    from scipy.optimize import brentq

    held = [
        (multiple, leg, one.traits.is_linear)
        for one, multiple in deal.held()
        for leg in one.cover(valuation.year)
        if multiple
    ]

    @cache
    def value(change: float) -> Replicates:
        return total(n * _value(leg, flat, view, change, valuation) for n, leg, flat in held)

    def gain(change: float) -> float:
        return float(value(change)[0] - value(0.0)[0]) - cost.value

    steps, rounding = np.array(_STEPS) * view.unit, _ROUNDING * abs(value(0.0)[0])
    slope = (gain(steps[0]) - gain(0.0)) / steps[0]
    found = 0.0
    if abs(cost.value) > rounding or abs(slope) <= rounding:
        likely = 1 if (slope >= 0) == (cost.value > 0) else -1
        span = _bracket(gain, likely * steps) or _bracket(gain, -likely * steps)
        if span is None:
            return None
        tried = {end: gain(end) for end in span}
        found = brentq(lambda x: tried.setdefault(x, gain(x)), *span, xtol=_PRECISION * view.unit)
        beside = min((x for x in tried if tried[x] != tried[found]), key=lambda x: abs(x - found))
        slope = (tried[beside] - tried[found]) / (beside - found)
    error = np.hypot(cost.standard_error, estimate(value(found) - value(0.0)).standard_error)
    change = Estimate(float(found), float(error / abs(slope)))
    return BreakEven(change, "lighter" if slope > 0 else "heavier")


def as_multiplier(found: BreakEven | None) -> Estimate | None:
    """A break-even in `LEVEL`, as a multiple of μ."""
    if found is None:
        return None
    multiplier = float(np.exp(-found.change.value))
    return Estimate(multiplier, multiplier * found.change.standard_error)


def chance_of_gain(cover: Sample, paid: float) -> Estimate:
    """The share of paths on which the cover is worth more than what is paid for it."""
    gains = cover.values - paid > _ROUNDING * abs(paid)
    return cover.with_values(gains.astype(float)).mean()


def _bracket(gain: Callable[[float], float], steps: Floats) -> tuple[float, float] | None:
    before = 0.0
    for step in steps.tolist():
        try:
            if gain(before) * gain(step) < 0:
                return before, step
        except InputError:  # the basis does not allow so large a change
            break
        before = step
    return None


@shared
def _value(leg: Leg, is_linear: bool, view: View, change: float, on: Valuation) -> Replicates:
    moved = partial(_moved, view=view, change=change)
    if is_linear or not leg.is_random:
        (outcome,) = on.run_central([leg.on(moved)])
        return leg.sign * mean(outcome.present_values)
    block = Block(on.year, 1, min(_OPTION_PATHS, on.simulation.paths), on.simulation.seed)
    return mean(path_values(leg, moved, block, on.curve))


def _moved(basis: Basis, view: View, change: float) -> Basis:
    return view.moved(basis, change) if change else basis
