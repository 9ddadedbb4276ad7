"""The ensemble beside Lee-Carter: a fit, a made-up pension book's value, and a one-year refit."""

from datetime import date
from functools import partial

import numpy as np
from harness import Row, best_times

import longeva as lv
from longeva.books import Members
from longeva.risk.capital.next_year import NextYear
from longeva.simulation import TableBasis
from longeva.simulation.block import Block

MEMBERS, WINDOW = 10_000, {"ages": (50, 100), "years": (1970, 2017)}


def value(members, forecast, paths, day):
    tables = {"male": lv.read_table("soa:3534"), "female": lv.read_table("soa:3533")}
    basis = TableBasis(table=tables, base_year=2012, improvement=forecast)
    book = lv.AnnuityBook(members=members, mortality=basis, frequency=12)
    simulation = lv.Simulation(paths=paths, workers=1)
    valuation = lv.Valuation(date=day, curve=lv.FlatCurve(rate=0.04), simulation=simulation)
    legs = [leg.averaged() for leg in book.legs(valuation.year)]
    return lambda: valuation.run(legs)


def refit(forecast):
    (year,) = NextYear.for_each_fit([forecast], 2026)
    data = year.data(Block(2026, 1, 10))
    return lambda: [year.refitted(one)[0].central(2026, 60) for one in data]


def beside(job, works, **target):
    for work in works:
        work()  # the first call pays for imports and for loading the compiled loop
    ours, theirs = best_times(*works, repeats=3)
    note = f"{ours * 1e3:,.0f} ms and {theirs * 1e3:,.0f} ms"
    return Row(job, "`lc`", ours / theirs, "× the time", note=note, **target)


def rows(quick):
    data, paths = lv.read_mortality("bundled:us"), 20_000 if quick else 100_000
    fits = [partial(function, data, **WINDOW) for function in (lv.fit_ensemble, lv.fit)]
    yield beside("Fitting `ensemble`", [lambda fit=fit: fit().forecast() for fit in fits])
    random = np.random.default_rng(1)
    members = Members(
        age=random.integers(55, 96, MEMBERS),
        sex=random.choice(["male", "female"], MEMBERS),
        annual_amount=random.lognormal(9, 0.7, MEMBERS),
    )
    forecasts = [fit().forecast() for fit in fits]
    for day in (date(2026, 1, 1), date(2026, 3, 31)):
        job = f"{MEMBERS:,} pensions at {day.day} {day:%B} on {paths:,} paths of `ensemble`"
        yield beside(job, [value(members, one, paths, day) for one in forecasts], at_most=2)
    yield beside("Ten one-year refits of `ensemble`", [refit(one) for one in forecasts])
