"""Legs under a random economy: each path has its own deflators and its own pension increases.

Only measures of risk use these. Deflators average to the curve and increases to their best
estimate, so means and prices are the same without them, and have less noise.
"""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from longeva.market.curve import Curve
from longeva.market.economy import Economy, EconomyPaths
from longeva.simulation.block import Block, Payoff, kept_in, paid_once
from longeva.simulation.cash_flows import CashFlows
from longeva.simulation.position import Leg, SimulatedLeg
from longeva.simulation.scenarios import Scenarios
from longeva.simulation.sharing import shared
from longeva.simulation.valuation import Valuation

# Horizons are rounded up to a multiple of this, so that most legs of a block share its economy.
_YEARS_AT_ONCE = 40


def exposed(legs: Sequence[Leg], valuation: Valuation) -> list[Leg]:
    """The legs in the valuation's economy, or as they are if it has none."""
    economy, curve = valuation.economy, valuation.curve
    if economy is None or economy.interest_hedged == economy.inflation_hedged == 1:
        return list(legs)

    def within(leg: Leg) -> Leg:
        terms = {field.name: vars(leg)[field.name] for field in dataclasses.fields(Leg)}
        terms |= {"payoff": _deflated(leg.payoff, economy, curve), "log_mgf": None}
        if leg.expected_payoff is not None:
            terms["expected_payoff"] = _deflated(leg.expected_payoff, economy, curve)
        return SimulatedLeg(**terms)

    return [within(leg) for leg in legs]


@shared
def _deflated(payoff: Payoff, economy: Economy, curve: Curve) -> Payoff:
    return _Deflated(payoff, economy, curve)


@dataclass(frozen=True, eq=False)
class _Deflated:
    """A payoff's value on each path, as one payment at time 0."""

    payoff: Payoff
    economy: Economy
    curve: Curve

    def __call__(self, block: Block, scenarios: Sequence[Scenarios]) -> CashFlows:
        flows = paid_once(self.payoff, block, scenarios)
        if block.central:
            return flows
        years = _YEARS_AT_ONCE * (int(flows.times.max(initial=0) + 2) // _YEARS_AT_ONCE + 1)
        key = self.economy.model_dump_json(), id(self.curve), years
        paths = kept_in(block, key, lambda: self._simulate(block, years))
        flows = flows.indexed(paths)
        # Between whole years, the deflator's ratio to the curve runs in a straight line.
        ends = np.arange(years + 1.0)
        shares = np.maximum(1 - np.abs(flows.times - ends[:, None]), 0)
        weights = shares * self.curve.discount(flows.times)
        by_end = (weights if flows.schedule is None else weights @ flows.schedule) @ flows.amounts
        ratios = paths.deflators.T / self.curve.discount(ends)[:, None]
        return CashFlows(np.zeros(1), (ratios * by_end).sum(axis=0, keepdims=True))

    def _simulate(self, block: Block, years: int) -> EconomyPaths:
        """Each year's three numbers are drawn together, so a longer horizon extends the paths."""
        shocks = block.shocks("economy", years + 1, 3).yearly
        draws = np.vstack([shocks[:, 0], shocks[:, 1:].reshape(-1, block.paths)])
        return self.economy.simulate(self.curve, np.arange(years + 1.0), draws.T)
