"""A made-up scheme with every feature, and its value member by member on real calendar dates.

The calculation shares no code with books. Deaths are spread evenly over each year of age, at the
rate of that age in the calendar year that each day falls in.
"""

import calendar
import datetime
import math
from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd

from longeva.books import AnnuityBook
from longeva.market.increases import Increases
from longeva.market.inflation import Inflation
from longeva.mortality import ImprovementScale, LifeTable
from longeva.readers.members import read_members
from longeva.simulation import TableBasis
from longeva.simulation.timeline import Timeline

RATE, IMPROVEMENT, TABLE_DATE = 0.04, 0.015, datetime.date(2012, 7, 1)
RPI, CPI = Inflation(flat=0.032, volatility=0.015), Inflation(flat=0.028)
TRANCHES = {
    "gmp": {},
    "pre97": Increases(rate=0.03, month=4),
    "post97": {
        "increases": Increases(index=RPI, floor=0, cap=0.05, month=4, next_increase=0.045),
        "revaluation": Increases(index=CPI, cap=0.025, cumulative=True, month=9),
    },
    "post05": {
        "increases": Increases(index=CPI, cap=0.025, month=3),
        "revaluation": Increases(rate=0.04),
    },
}
TERMS = {
    "escalation_month": 7,
    "revaluation": 0.02,
    "spouse_age_gap": 3,
    "proportion_married": 0.8,
    "spouse_in_deferment": True,
    "commutation": 0.25,
    "commutation_factor": 18,
}
# Each basis' multiple of the law, and its first and last ages.
LEVELS = {
    "usual": (1.0, 50, 114),
    "blue": (1.3, 50, 114),
    "white": (0.8, 50, 112),
    "working": (0.6, 18, 80),
    "spouses": (1.1, 50, 116),
}


def law(name, sex, age):
    level = LEVELS[name][0] * (0.7 if sex == "female" else 1)
    return 1 - math.exp(-level * min(0.0004 + 1.5e-5 * 1.105**age, 0.7))


@cache
def basis(name, improvement=None):
    _, first, last = LEVELS[name]
    tables = {
        sex: LifeTable([law(name, sex, age) for age in range(first, last + 1)], first, name=name)
        for sex in ("male", "female")
    }
    improvement = improvement() if improvement else ImprovementScale([IMPROVEMENT])
    return TableBasis(table=tables, base_date=TABLE_DATE, improvement=improvement)


def member_file(size, seed=0):
    rng = np.random.default_rng(seed)

    def some(values, share):
        return np.where(rng.random(size) < share, values, np.nan)

    def born(ages):
        return np.datetime64("2026-01-01") - (ages * 365.25).astype(int)

    age = rng.uniform(40, 88, size)
    status = np.where(age < 58, "deferred", rng.choice(["pensioner"] * 5 + ["dependant"], size))
    deferred, own_spouse = status == "deferred", (rng.random(size) < 0.4) & (status != "dependant")
    guarantee = some(rng.integers(1, 11, size), 0.3)
    columns = {
        "id": [f"M{number}" for number in range(size)],
        "date_of_birth": born(age),
        "sex": rng.choice(["male", "female"], size),
        "status": status,
        "collar": rng.choice(["blue", "white", ""], size),
        "multiplier": rng.lognormal(0, 0.25, size),
        "frequency": rng.choice([12, 12, 4, 1], size),
        "timing": rng.choice(["arrears", "advance"], size),
        "gmp": rng.uniform(500, 3000, size),
        **{name: some(rng.uniform(500, 6000, size), 0.7) for name in list(TRANCHES)[1:]},
        "escalation": rng.choice([0, 0.03], size),
        "retirement_age": np.where(deferred, rng.choice([62, 65], size), np.nan),
        "guarantee": guarantee,
        "spouse_share": np.where(status == "dependant", 0, rng.choice([0.5, 2 / 3], size)),
        "spouse_date_of_birth": np.where(
            own_spouse, born(age + rng.uniform(-8, 4, size)), np.datetime64("NaT")
        ),
        "retirement_lump_sum": np.where(deferred, some(rng.uniform(0, 2e4, size), 0.5), np.nan),
        "death_lump_sum": some(rng.uniform(0, 3e4, size), 0.4),
        "death_cover": rng.choice(["always", "deferment"], size),
        "refund": np.where(np.isnan(guarantee), some(rng.uniform(0, 1e5, size), 0.4), np.nan),
    }
    return pd.DataFrame(columns)


def scheme(frame, day, improvement=None, **terms):
    members = read_members(
        frame, valuation_year=Timeline(day), tranches=list(TRANCHES), extra=["collar"]
    )
    on = {name: basis(name, improvement) for name in LEVELS}
    return AnnuityBook(
        members=members,
        mortality=on["usual"],
        mortality_by="collar",
        segments={"blue": on["blue"], "white": on["white"]},
        deferred_mortality=on["working"],
        spouse_mortality=on["spouses"],
        tranches=TRANCHES,
        **TERMS | terms,
    )


def months_on(day, months):
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return datetime.date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def survival(born, sex, multiplier, name, working_until, days):
    """The chance of being alive on each of `days`."""
    birthdays = [months_on(born, 12 * age) for age in range(200)]
    new_years = [datetime.date(year, 1, 1) for year in range(days[0].year + 1, days[-1].year + 1)]
    cuts = sorted({*days, *new_years, *(day for day in birthdays if days[0] < day < days[-1])})
    alive, age = {days[0]: 1.0}, 0
    for start, end in pairwise(cuts):
        while birthdays[age + 1] <= start:
            age += 1
        own = "working" if age < max(working_until, LEVELS[name][1]) else name
        years = start.year - TABLE_DATE.year - 182 / 366
        q = 1 - (1 - law(own, sex, age) * (1 - IMPROVEMENT) ** years) ** multiplier
        q = 1 if age > LEVELS[own][2] else q
        year = birthdays[age + 1] - birthdays[age]
        before, after = (1 - q * ((day - birthdays[age]) / year) for day in (start, end))
        alive[end] = alive[start] * after / before
    return [alive[day] for day in days]


@cache
def _factors(rule, day):
    if rule.rate is not None:
        return [(1 + rule.rate) ** count for count in range(100)]
    if rule.is_certain:  # the cap always bites
        return [(1 + rule.cap) ** count for count in range(100)]
    return [1, *rule.expected_factors(Timeline(day).increase_times(rule.month, 99))]


def _levels(rule, days):
    """For the period that begins on each of `days`: the rises so far, and the level reached."""
    firsts = [datetime.date(days[0].year + n, rule.month, 1) for n in range(100)]
    counts = np.searchsorted([first for first in firsts if first > days[0]], days, side="right")
    return counts.tolist(), _factors(rule, days[0])


def _tranche(name, row, days, start, step):
    """1 a year's level in each month, and what it has been revalued to by the start."""
    rules = TRANCHES[name] if isinstance(TRANCHES[name], dict) else {"increases": TRANCHES[name]}
    month = TERMS["escalation_month"]
    early = rules.get("revaluation", Increases(rate=TERMS["revaluation"], month=month))
    counts, factors = _levels(early, days)
    levels, revalued = (
        [factors[count] for count in counts],
        (1 + TERMS["revaluation"]) ** (start / 12),
    )
    if "revaluation" in rules and start:
        part = 1 - (counts.index(counts[start] + 1) - start) / 12
        revalued = levels[start] * (factors[counts[start] + 1] / levels[start]) ** part
    counts, factors = _levels(
        rules.get("increases", Increases(rate=row.escalation, month=month)), days
    )
    first = counts[start]
    part = counts[start::step].count(first) * step / 12 if start else 1
    for at in range(start, len(days)):
        risen = (
            (factors[first + 1] / factors[first]) ** part * factors[counts[at]] / factors[first + 1]
        )
        levels[at] = revalued * (1 if counts[at] == first else risen)
    return np.array(levels), revalued


def member_value(row, day):
    days = [months_on(day, months) for months in range(12 * 92)]
    discount = [(1 + RATE) ** -((later - day).days / 365.25) for later in days]
    born, deferred = row.date_of_birth.date(), row.status == "deferred"
    retires = months_on(born, 12 * int(row.retirement_age)) if deferred else day
    start, step = round((retires - day).days / 365.25 * 12), 12 // row.frequency
    delay = step * (row.timing == "arrears")
    name = "spouses" if row.status == "dependant" else row.collar or "usual"
    x = survival(born, row.sex, row.multiplier, name, row.retirement_age if deferred else 0, days)
    is_known, other = (
        not pd.isna(row.spouse_date_of_birth),
        "female" if row.sex == "male" else "male",
    )
    assumed = months_on(born, 36 if row.sex == "male" else -36)
    y = survival(
        row.spouse_date_of_birth.date() if is_known else assumed, other, 1, "spouses", 0, days
    )
    share = row.spouse_share * (1 if is_known else TERMS["proportion_married"])
    kept = 1 - TERMS["commutation"] * deferred
    pension, cash = (
        0,
        np.nan_to_num(row.retirement_lump_sum) * (1 + TERMS["revaluation"]) ** (start / 12),
    )
    for tranche in TRANCHES:
        levels, revalued = _tranche(tranche, row, days, start, step)
        amount = np.nan_to_num(getattr(row, tranche))
        pension, cash = (
            pension + amount * levels,
            cash + amount * revalued * (1 - kept) * TERMS["commutation_factor"],
        )
    value, refund = cash * x[start] * discount[start], np.nan_to_num(row.refund)
    for month in range(len(days) - 1):
        covered = month < start or row.death_cover == "always"
        claim = np.nan_to_num(row.death_lump_sum) * covered + refund * (month < start)
        value += claim * (x[month] - x[month + 1]) * discount[month + 1]
    for begins in range(start % step, len(days) - 12, step):
        paid, instalment = begins + delay, pension[begins] * step / 12
        seen = start if 0 <= begins - start < 12 * row.guarantee else paid
        chance = kept * x[seen] * (begins >= start) + share * y[seen] * (1 - x[seen])
        value += instalment * chance * discount[paid]
        if begins >= start:
            owed = max(refund - kept * instalment * (not delay), 0)
            value += owed * (x[begins] - x[begins + step]) * discount[begins + step]
            refund -= kept * instalment
    return value
