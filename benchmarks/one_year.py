"""One-year refits of a made-up pension book on US data, and what warm starts and threads save."""

import time

import numpy as np
from harness import Row, best_times, real_data

from longeva.books import AnnuityBook, Members
from longeva.market import FlatCurve
from longeva.models import fit
from longeva.readers.mortality import read_mortality
from longeva.risk.capital.next_year import NextYear
from longeva.risk.capital.one_year import one_year_var
from longeva.simulation import Simulation, Valuation
from longeva.simulation.block import Block

MEMBERS, TIMED_REFITS = 100_000, 20


def warm_over_cold(forecast):
    """The CPU time of refits from the earlier fit, over that of the same fits from nothing."""
    (year,) = NextYear.for_each_fit([forecast], 2026)
    years, model = year.data(Block(2026, 1, TIMED_REFITS)), year.fit.settings.model
    refits = [year.fit.refit(data) for data in years]
    warm, cold = best_times(
        lambda: [year.fit.refit(data) for data in years],
        lambda: [fit(refit.data, model=model, ages=(50, 100)) for refit in refits],
        repeats=2,
    )
    return warm / cold


def on_threads(book, refits, workers):
    """The result, and the seconds on the clock."""
    simulation = Simulation(workers=workers)
    valuation = Valuation(year=2026, curve=FlatCurve(rate=0.04), simulation=simulation)
    start = time.perf_counter()
    found = one_year_var(book, valuation, refits=refits)
    return found.to_dict(), time.perf_counter() - start


def rows(quick):
    data, refits = read_mortality(real_data("hmd/USA")), 200 if quick else 1000
    random = np.random.default_rng(1)
    members = Members(
        age=random.integers(60, 96, MEMBERS),
        sex=random.choice(["male", "female"], MEMBERS),
        annual_amount=random.lognormal(9, 0.7, MEMBERS),
    )
    forecast = fit(data, model="lc", ages=(50, 100), years=(1970, 2019)).forecast()
    book = AnnuityBook(members=members, mortality=forecast)
    yield Row("A one-year refit of `lc`", "a fit from nothing", warm_over_cold(forecast))
    (first, one), (second, two) = (on_threads(book, refits, workers) for workers in (1, 2))
    yield Row(
        f"{refits:,} one-year refits and revaluations on two threads",
        "one thread",
        one / two,
        "× as fast",
        agreed=first == second,
        note=f"{two:.1f} s and {one:.1f} s on the clock",
    )
