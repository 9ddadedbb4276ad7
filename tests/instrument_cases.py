"""Made-up mortality and small helpers for the tests of instruments."""

import numpy as np

from longeva.instruments import SurvivorCall
from longeva.market.curve import FlatCurve
from longeva.models.forecast.given import GivenModel
from longeva.mortality.life_table import LifeTable
from longeva.mortality.observed import ObservedMortality
from longeva.pricing import ExponentialUtility, price
from longeva.readers.bundled import cox_lin_pedersen_table_1
from longeva.simulation.basis import Basis
from longeva.simulation.force import LogLinearForce
from longeva.simulation.scenarios import Scenarios
from longeva.simulation.settings import Simulation
from longeva.simulation.valuation import Valuation

YEAR = 2026
RATE = 0.04
VALUATION = Valuation(
    year=YEAR, curve=FlatCurve(rate=RATE), simulation=Simulation(paths=4096, workers=1)
)


def gompertz(ages):
    return 0.012 * np.exp(0.1 * (np.asarray(ages) - 65))


TABLE = LifeTable(np.r_[-np.expm1(-gompertz(np.arange(110))), 1.0], name="made-up Gompertz")


class Walk(Basis):
    """Gompertz rates in 2025, times a lognormal random walk after it and a trend before."""

    drift: float = -0.015
    volatility: float = 0.03
    name: str = "walk"

    @property
    def populations(self):
        return ("male", "female")

    @property
    def stream(self):
        return self.name

    def age_range(self, population):
        return 0, 110

    def simulate(self, block):
        return _WalkScenarios(self, block)

    def assumptions(self):
        return {"Model": "made up"}


class _WalkScenarios(Scenarios):
    def __init__(self, basis, block):
        super().__init__(basis, block)
        self.walk = basis.volatility * block.shocks(basis.name, block.years).yearly.cumsum(axis=0)

    def force(self, cells):
        step = cells.year - self.valuation_year
        level = gompertz(cells.ages) * np.exp(self.basis.drift * (cells.year - 2025))
        level = level[:, None] * (0.7 if cells.population == "female" else 1)
        if step < 0:
            return LogLinearForce(level)
        return LogLinearForce(level, np.ones_like(level), self.walk[step])


WALK = Walk()


def history(improvement=0.02, first_year=2000, last_year=2015, last_age=100):
    """Made-up rates that are Gompertz in 2000 and fall by `improvement` a year."""
    ages, years = np.arange(last_age + 1), np.arange(first_year, last_year + 1)
    m = np.outer(gompertz(ages), (1 - improvement) ** (years - 2000.0))
    return ObservedMortality(ages, years, m=m, name="made-up history")


def path_values(*positions, valuation=VALUATION):
    """Each position's present value on every path of one shared run."""
    legs = [position.legs(valuation.year) for position in positions]
    outcomes = iter(valuation.run([leg for own in legs for leg in own]))
    return [sum(leg.sign * next(outcomes).present_values.values for leg in own) for own in legs]


def table_4_call(men, strike, index_lag=0):
    """Cox, Lin and Pedersen (2009): their b, drift and σ, from `men`'s observed rates of 2005."""
    rates = men.select(ages=(0, 103), years=(2005, 2005)).m[:, 0]
    model = GivenModel(
        ages=(0, 103),
        year=2005,
        a=np.log(rates),
        b=cox_lin_pedersen_table_1().b,
        drift=-0.2244,
        volatility=0.6123,
    )
    terms = {"sex": "male", "age": 65, "term": 10, "notional": 1e8, "index_lag": index_lag}
    call = SurvivorCall(mortality=model.forecast(), strike=strike, **terms)
    valuation = Valuation(year=2006, curve=FlatCurve(rate=0.043))
    return price(call, valuation, ExponentialUtility(risk_aversion=4.8e-7))
