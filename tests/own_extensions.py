"""A user's own instrument, basis and principle, written against the public API alone."""

import numpy as np

import longeva as lv
from longeva.instruments import Instrument
from longeva.models import Shock
from longeva.pricing import Principle
from longeva.simulation import CashFlows, Leg, Mortality, Scenarios, Wrapper


class SoldDigital(Instrument):
    """The investor's side, with no `side` field: a premium now, against `notional` in ten years."""

    size_terms = ("notional", "premium")

    mortality: Mortality
    strike: float
    notional: float
    premium: float

    @property
    def buys_protection(self):
        return False

    def paid(self, scenarios):
        return self.notional * (scenarios.survivor_index("male", 65, 10)[-1:] > self.strike)

    def legs(self, valuation_year):
        def payoff(block, scenarios):
            return CashFlows(np.array([10.0]), self.paid(scenarios[0]))

        return (
            Leg("digital", payoff, (self.mortality,), years=10, sign=-1, risk="longevity"),
            Leg.certain("premium", [0.0], [self.premium]),
        )

    def assumptions(self):
        return {"Pays": f"{self.notional:,.0f} if more than {self.strike:.1%} are alive"}


class Winters(Wrapper):
    volatility: float
    name: str = "winters"

    @property
    def stream(self):
        return self.name

    def simulate(self, block):
        return WinterScenarios(self, block)

    def assumptions(self):
        return self.base.assumptions() | {"Winters": f"deviation {self.volatility:.1%} a year"}


class WinterScenarios(Scenarios):
    def __init__(self, basis, block):
        super().__init__(basis, block)
        self.base = block.scenarios(basis.base)
        self.effects = basis.volatility * block.shocks(basis.stream, block.years).yearly

    def force(self, cells):
        force, step = self.base.force(cells), cells.year - self.valuation_year
        if step < 0:
            return force
        return force.times_exp(np.ones((len(cells.ages), 1)), self.effects[step])


class Prudent(Principle):
    name = "prudent"

    margin: float

    def value_legs(self, legs, valuation):
        moved = [leg.on(lambda basis: Shock(base=basis, improvement=self.margin)) for leg in legs]
        return lv.Expected().value_legs(moved, valuation)

    def assumptions(self):
        return {"Principle": f"expected value with a margin of {self.margin:.0%} on μ"}
