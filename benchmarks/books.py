"""The cost of valuing a book: on each model, on two threads, and by the number of members.

The members are made up; mortality is fitted to the bundled US data. Every time includes the random
numbers, individual-lives risk and discounting.
"""

import datetime
import time

import numpy as np
from harness import Row, best_times, peak_resident

from longeva.books import AnnuityBook, Members, value_book
from longeva.market import FlatCurve, Increases, Inflation
from longeva.models import fit
from longeva.models.jumps.episodes import calibrate_pandemics, calibrate_trend_reductions
from longeva.models.jumps.overlay import Jumps
from longeva.pricing import DistortedLifetimes
from longeva.readers.mortality import read_mortality
from longeva.simulation import Simulation, Valuation
from longeva.simulation.force import aligned
from longeva.threads import available_cores

YEAR = 2026
CURVE = FlatCurve(rate=0.04)
AGES = (55, 100)
SEXES = ("male", "female")
WINDOW = {"ages": (50, 100), "years": (1970, 2017)}


def rows(quick):
    data = read_mortality("bundled:us")
    plain = fit(data, **WINDOW).forecast()
    yield from hot_path(data, plain, quick)
    yield from distorted_lifetimes(plain, quick)
    yield from short_runs(plain, quick)
    yield from two_threads(plain, quick)
    yield from four_tranches(plain, quick)
    yield from many_members(plain, quick)


def members(size, spouses=0.0, whole_ages=False):
    random = np.random.default_rng(1)
    age = random.uniform(*AGES, size)
    columns = {
        "age": np.floor(age) if whole_ages else age,
        "sex": random.choice(SEXES, size),
        "annual_amount": random.lognormal(9, 0.8, size),
    }
    if spouses:
        married = random.random(size) < spouses
        columns["spouse_age"] = np.where(
            married, age + random.normal(0, 3, size).clip(-5, 9), np.nan
        )
        columns["spouse_share"] = np.where(married, 0.5, 0)
        columns["escalation"] = random.choice([0, 0.025, 0.03], size)
    return Members(**columns)


def valuing(position, paths, workers=1):
    simulation = Simulation(paths=paths, workers=workers)
    valuation, legs = Valuation(year=YEAR, curve=CURVE, simulation=simulation), position.legs(YEAR)
    return lambda: valuation.run(legs)


def pensions(basis):
    """Monthly pensions for men and women of every age from 55 to 99."""
    return AnnuityBook(members=members(100_000, whole_ages=True), mortality=basis)


def with_jumps(basis, data):
    men = data["male"].select(ages=(0, 99))
    return Jumps(
        base=basis,
        pandemics=calibrate_pandemics(men, 1918),
        trend_reductions=calibrate_trend_reductions(men, (1970, 1979)),
    )


def hot_path(data, plain, quick):
    others = {
        "The same with pandemics and trend reductions": with_jumps(plain, data),
        "The same with a two-factor logit model": fit(data, "cbd", **WINDOW).forecast(),
    }
    paths, rounds = Simulation().paths, 2000
    source, target = aligned(16, 1024), aligned(16, 1024)
    source[:] = -np.random.default_rng(1).random(source.shape)

    def exps():
        for _ in range(2 * rounds):
            np.exp(source, out=target)

    works = [valuing(pensions(basis), paths) for basis in (plain, *others.values())]
    pair, base, *times = best_times(exps, *works, repeats=1 if quick else 7)
    # A cohort counts only for the years until it reaches the closing age.
    cohort_years = sum(plain.age_range(sex)[1] - age for sex in SEXES for age in range(*AGES))
    each, unit = base / paths / cohort_years, pair / rounds / source.size
    yield Row(
        "Book valuation, for each path and cohort-year, one thread",
        "two in-cache `numpy.exp`",
        each / unit,
        at_most=1.5,
        note=f"{each * 1e9:.2f} ns against {unit * 1e9:.2f} ns",
    )
    for job, seconds in zip(others, times, strict=True):
        note = f"{seconds / paths / cohort_years / unit:.2f} times two `exp`"
        yield Row(job, "plain Lee-Carter", seconds / base, at_most=1.5, note=note)


def distorted_lifetimes(basis, quick):
    book, paths = pensions(basis).replace(individual_risk="none"), 10_000 if quick else 100_000
    wang = book.replace(mortality=DistortedLifetimes(base=basis, market_price_of_risk=0.2))
    plain, bent = best_times(valuing(book, paths), valuing(wang, paths), repeats=2 if quick else 3)
    job, note = "Wang's lifetime transform on a monthly book", f"{bent:.2f} s against {plain:.2f} s"
    yield Row(job, "a plain valuation", bent / plain, at_most=6, note=note)


def short_runs(basis, quick):
    book = AnnuityBook(members=members(20_000, spouses=2 / 3), mortality=basis)
    short, long = best_times(valuing(book, 4096), valuing(book, 10_000), repeats=2 if quick else 5)
    note = f"{short:.2f} s against {long:.2f} s"
    yield Row("A book with spouses on 4,096 paths", "10,000", short / long, at_most=0.6, note=note)


def two_threads(basis, quick):
    if available_cores() < 2:
        return
    book, paths = pensions(basis), 32_768 if quick else 100_000
    works = [valuing(book, paths, workers) for workers in (1, 2)]
    first, second = (work()[0].present_values.values for work in works)
    # A best time would favour one thread, which needs only one core to have a quiet spell.
    rounds = [
        best_times(*works, repeats=1, clock=time.perf_counter) for _ in range(1 if quick else 30)
    ]
    one, two = np.mean(rounds, axis=0)
    yield Row(
        "Book valuation on two threads",
        "one",
        one / two,
        "× as fast",
        at_least=1.7,
        agreed=bool((first == second).all()),
        note=f"{two:.2f} s against {one:.2f} s for {paths:,} paths",
    )


def four_tranches(basis, quick):
    """From the members to the book's value at 31 March. A third have spouses."""
    size, paths = (10_000, 1000) if quick else (100_000, 10_000)
    rpi, cpi = (Inflation(flat=rate, volatility=0.015) for rate in (0.032, 0.026))
    rules = {
        "post97": Increases(index=rpi, floor=0, cap=0.05, month=4),
        "post05": Increases(index=cpi, floor=0, cap=0.025, month=4),
        "pre97": Increases(rate=0.03),
        "gmp": Increases(rate=0),
    }
    columns = members(size, spouses=1 / 3).to_frame().drop(columns="escalation")
    amounts = (
        np.random.default_rng(2).dirichlet(np.ones(4), size).T * columns.pop("annual_amount").values
    )
    simulation = Simulation(paths=paths, workers=1)
    valuation = Valuation(date=datetime.date(YEAR, 3, 31), curve=CURVE, simulation=simulation)

    def valuing_whole(by_tranche):
        rows = Members(
            **{name: cells.to_numpy() for name, cells in columns.items()}, extra=by_tranche
        )
        terms = {"members": rows, "mortality": basis, "tranches": {k: rules[k] for k in by_tranche}}
        return lambda: value_book(AnnuityBook(**terms), valuation)

    works = map(
        valuing_whole, [{"post97": amounts.sum(axis=0)}, dict(zip(rules, amounts, strict=True))]
    )
    one, four = best_times(*works, repeats=2 if quick else 3)
    job, note = f"{size:,} members with four tranches", f"{four:.2f} s against {one:.2f} s"
    yield Row(job, "the same with one", four / one, at_most=2.5, note=note)
    yield Row("Its peak memory", "", peak_resident() / 1e9, "GB", at_most=1)


def many_members(basis, quick):
    """A third of the members have spouses; ages are fractional and pensions escalate."""
    few, paths = (10_000, 1000) if quick else (100_000, 10_000)
    works = []
    for size in (few, 10 * few):
        book = AnnuityBook(members=members(size, spouses=1 / 3), mortality=basis)
        works.append(valuing(book, paths))
    small, large = best_times(*works, repeats=1 if quick else 3)
    book.member_values(Valuation(year=YEAR, curve=CURVE))
    job = f"{10 * few:,} members, a third with spouses, on {paths:,} paths"
    note = f"{large:.2f} s against {small:.2f} s"
    yield Row(job, f"{few:,} members", large / small, at_most=1.5, note=note)
    yield Row("Its peak memory, with values by member", "", peak_resident() / 1e9, "GB", at_most=2)
