"""A made-up scheme with tranches and deferred members, valued in the middle of a year."""

import datetime
from functools import cache

import numpy as np

import longeva as lv

CURVE = lv.FlatCurve(rate=0.04)
TODAY = lv.Valuation(
    date=datetime.date(2026, 3, 31), curve=CURVE, simulation=lv.Simulation(paths=4096, workers=1)
)
TABLE = lv.read_table("soa:885")
LPI = lv.Increases(index=lv.Inflation(flat=0.03, volatility=0.015), floor=0, cap=0.05, month=4)
TRANCHES = {"pre97": lv.Increases(rate=0.03, month=4), "post97": LPI}


@cache
def national():
    data = lv.read_mortality("bundled:us")
    return lv.fit(data, "lc", ages=(50, 100), years=(1980, 2017)).forecast()


def scheme(mortality=TABLE, rows=12, count=40, **terms):
    random = np.random.default_rng(3)
    amounts = {name: random.uniform(1000, 9000, rows).round() for name in TRANCHES}
    ages = np.linspace(58, 88, rows).round()
    members = lv.Members(age=ages, sex="male", count=count, extra=amounts)
    terms = {"retirement_age": 65, "frequency": 4, "tranches": TRANCHES} | terms
    return lv.AnnuityBook(members=members, mortality=mortality, **terms)


def central_schedule(book, scale=1.0):
    leg = book.legs(TODAY.year)[0].averaged()
    flows = leg.cash_flows(lv.simulation.Block(TODAY.year, leg.years, central=True))
    return lv.PaymentSchedule(
        dates=[TODAY.timeline.date_at(time) for time in flows.times],
        amounts={k: (scale * one.mean()).tolist() for k, one in flows.by_tranche().items()},
    )


def central_value(position):
    legs = position.legs(TODAY.year)
    found = zip(legs, TODAY.run_central(legs), strict=True)
    return sum(leg.sign * one.present_values.mean().value for leg, one in found)
