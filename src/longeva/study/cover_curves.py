"""What a deal pays against mortality, and its chance of each loss, for the report's charts."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from longeva.arrays import Floats
from longeva.instruments.indexed_payoff import IndexedPayoff
from longeva.instruments.instrument import Instrument
from longeva.models.bases.layered import AlteredScenarios
from longeva.models.bases.shock import Shock
from longeva.pricing.principle import distributions
from longeva.risk.revaluation import path_values
from longeva.simulation.basis import Wrapper
from longeva.simulation.block import Block
from longeva.simulation.force import Force
from longeva.simulation.position import Leg, Position
from longeva.simulation.runner import outcomes
from longeva.simulation.scenarios import Cells, Scenarios
from longeva.simulation.valuation import Valuation

_CURVE_POINTS = 41
_FEWEST_BEYOND = 10  # paths past the largest loss drawn, so that the curve does not end in noise
_CHANGES, _CATASTROPHES = (-0.3, 0.3), (-0.2, 1.0)


def cover_curves(position: Position, valuation: Valuation) -> dict[str, Any]:
    """A deal's `payoff` and `exceedance` curves, each None where it would be flat.

    Both are of the cover: the present value of the legs that depend on mortality, as the hedger
    receives them. A deal with principal at risk counts only that principal. Any other is taken
    net of its value on the central scenario, which for a swap stands in for the fixed leg.
    """
    if not isinstance(position, Instrument):
        return {}
    legs, baseline = position.cover(valuation.year), 0.0
    if position.principal_at_risk is None:
        baseline = _central_value(legs, valuation)
    else:
        legs = legs[:1]
    return {
        "payoff": _against_mortality(position, legs, baseline, valuation)
        or _against_index(legs, baseline, valuation),
        "exceedance": _exceedance(legs, baseline, valuation),
    }


def _against_mortality(
    deal: Instrument, legs: Sequence[Leg], baseline: float, valuation: Valuation
) -> dict[str, Any] | None:
    """The cover when the central force of mortality changes in proportion, for good."""

    def value(change: float) -> float:
        shocked = [leg.on(lambda base: Shock(base=base, improvement=-change)) for leg in legs]
        return _central_value(shocked, valuation)

    is_remote = deal.principal_at_risk is not None and legs[0].risk == "mortality"
    changes = np.linspace(*(_CATASTROPHES if is_remote else _CHANGES), 61).round(4)
    if deal.traits.book is None:
        return _payoff("mortality", changes, np.array(list(map(value, changes.tolist()))), baseline)
    # A book takes hardly longer on one block of paths than on one path.
    block = Block(valuation.year, 1, len(changes), central=True)
    fanned = [
        path_values(
            leg, lambda base: _Fanned(base=base, changes=changes.tolist()), block, valuation.curve
        )
        for leg in legs
    ]
    return _payoff("mortality", changes, np.sum([one.values for one in fanned], axis=0), baseline)


def _against_index(
    legs: Sequence[Leg], baseline: float, valuation: Valuation
) -> dict[str, Any] | None:
    """For a single payment on an index that a change in all mortality leaves alone."""
    leg, payoff = legs[0], legs[0].payoff
    if len(legs) > 1 or not isinstance(payoff, IndexedPayoff) or len(payoff.times) > 1:
        return None
    low, high = payoff.bounds
    if not np.isfinite([low, high]).all():
        return None
    scan = np.linspace(low, high, 200_001)
    moving = scan[1:][np.diff(payoff.pay(scan[None])[0]) != 0]
    if not moving.size:
        return None
    width = moving[-1] - moving[0]
    points = np.linspace(max(low, moving[0] - width), min(high, moving[-1] + width), 61)
    values = leg.sign * valuation.curve.discount(payoff.times) @ payoff.pay(points[None])
    return _payoff("index", points, values, baseline)


def _payoff(against: str, points: Floats, values: Floats, baseline: float) -> dict[str, Any] | None:
    if np.ptp(values) <= 1e-9 * np.abs(values).max():
        return None
    return {"against": against, "points": points.tolist(), "values": (values - baseline).tolist()}


def _exceedance(
    legs: Sequence[Leg], baseline: float, valuation: Valuation
) -> dict[str, Any] | None:
    # Legs can be added path by path only if they share their paths, which tail sampling does not.
    asked = (
        distributions(legs, valuation)
        if len(legs) == 1
        else valuation.request(legs, "distribution")
    )
    samples = [outcome.present_values for outcome in outcomes(asked, "Drawing covers")]
    paths = max(samples, key=lambda sample: len(sample.values))
    losses = np.asarray(sum(leg.sign * one.values for leg, one in zip(legs, samples, strict=True)))
    losses = losses - baseline
    if len(losses) <= _FEWEST_BEYOND or np.ptp(losses) == 0:
        return None
    largest = float(np.sort(losses)[-_FEWEST_BEYOND])
    if largest <= 1e-9 * abs(baseline):
        return None
    # Just inside both ends, which are then the chances of any loss and, at a cap, of all of it.
    levels = np.linspace(1e-9, 1 - 1e-9, _CURVE_POINTS) * largest
    chances = [paths.with_values((losses >= level).astype(float)).mean() for level in levels]
    return {
        "losses": np.linspace(0, largest, _CURVE_POINTS).tolist(),
        "probabilities": [chance.value for chance in chances],
        "probabilities_standard_error": [chance.standard_error for chance in chances],
    }


def _central_value(legs: Sequence[Leg], valuation: Valuation) -> float:
    outcomes = zip(legs, valuation.run_central(legs), strict=True)
    return sum(leg.sign * one.present_values.mean().value for leg, one in outcomes)


class _Fanned(Wrapper):
    """The central scenario with μ changed by another share on each path, for good."""

    changes: tuple[float, ...]

    def simulate(self, block: Block) -> Scenarios:
        return _FannedScenarios(self, block)

    def assumptions(self) -> dict[str, str]:
        return self.base.assumptions()


class _FannedScenarios(AlteredScenarios):
    def __init__(self, basis: _Fanned, block: Block) -> None:
        super().__init__(basis, replace(block, paths=1), basis.base)
        self.paths, self._multipliers = len(basis.changes), 1 + np.array([basis.changes])

    def force(self, cells: Cells) -> Force:
        force = self._base.force(cells)
        return force if cells.year < self.valuation_year else force.times(self._multipliers)
