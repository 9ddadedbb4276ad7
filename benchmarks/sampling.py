"""How many paths the default sampling saves, and whether its errors cover the truth.

Each deal is valued from many seeds. The saving comes from the actual misses of those runs, not from
their own standard errors. The truth is a run 100 times as long from another seed, and must itself
agree with plain Monte Carlo.
"""

import math

import numpy as np
from harness import Row

from longeva.instruments import CatastropheBond, LongevityBond, SurvivorCall
from longeva.market import FlatCurve
from longeva.models import fit
from longeva.readers.mortality import read_mortality
from longeva.replication.lin_securitization import US_INDEX
from longeva.simulation import Simulation, Valuation

YEAR = 2026
PATHS = 8192
# Student's t for 95% with 32 blocks.
INTERVAL = 2.04


def rows(quick):
    men = {"male": read_mortality("bundled:us")["male"]}
    model = fit(men, ages=(50, 100), years=(1970, 2017)).forecast()
    cohort = {"mortality": model, "sex": "male", "age": 65, "term": 25}
    at_the_money = model.central(YEAR, 25).survivor_index("male", 65, 25)[-1, 0]
    deals = {
        "a longevity bond": LongevityBond(**cohort, payment=1),
        "a survivor call": SurvivorCall(**cohort, notional=1, strike=float(at_the_money)),
        "a catastrophe bond's loss": CatastropheBond(
            mortality=US_INDEX, term=3, face=1, attachment=1.3, exhaustion=1.5
        ),
    }
    for name, deal in deals.items():
        (leg,) = (leg for leg in deal.legs(YEAR) if leg.risk)
        yield saving(name, leg, seeds=10 if quick else 200, longer=10 if quick else 100)


def values(leg, **settings):
    simulation = Simulation(workers=1, **settings)
    valuation = Valuation(year=YEAR, curve=FlatCurve(rate=0.03), simulation=simulation)
    return valuation.run([leg])[0].present_values


def saving(name, leg, seeds, longer):
    plain = values(leg, paths=longer * PATHS, seed=0, sampling="plain")
    truth = values(leg.alone(), paths=longer * PATHS, seed=1).mean()
    runs = [values(leg.alone(), paths=PATHS, seed=2 + seed).mean() for seed in range(seeds)]
    found, errors = np.array(runs).T
    misses = found - truth.value
    covered = np.mean(np.abs(misses) < INTERVAL * errors)
    check = plain.mean()
    return Row(
        f"Paths for a given standard error on {name}",
        "plain Monte Carlo",
        plain.plain_variance() / PATHS / np.mean(misses**2),
        "× fewer",
        at_least=10,
        agreed=bool(
            abs(check.value - truth.value) < 4 * check.standard_error
            and covered > 0.95 - 3 * math.sqrt(0.95 * 0.05 / seeds)
        ),
        note=f"95% intervals held the truth for {covered:.1%} of {seeds} seeds, at {PATHS:,} paths",
    )
