"""The study and the made-up files that the released manual's examples expect to find."""

import numpy as np

from longeva.readers import read_mortality

STUDY = """\
format = 1
title = "Pension scheme with a survivor bond"
valuation_year = 2026

[curve]
flat = 0.04

[mortality.us]
data = "hmd/USA"
model = "lc"
ages = [50, 100]
years = [1970, 2019]

[mortality.annuitants]
table = { male = "soa:885", female = "soa:884" }
base_year = 2000
improvement = "us"

[books.pensions]
kind = "annuity"
file = "members.csv"
mortality = "annuitants"
frequency = 12
timing = "arrears"

[instruments.bond]
kind = "survivor-bond"
mortality = "annuitants"
sex = "male"
age = 65
lives = 10_000
payment = 1_000
term = 30
face = 10_000_000
coupon_rate = 0.07
strike_improvement = [{ years = 10, rate = 0.0070 }, { years = 20, rate = 0.0093 }]

[instruments.eib]
kind = "longevity-bond"
mortality = "us"
sex = "male"
age = 65
payment = 50_000_000
term = 25

[pricing]
principle = "wang-lifetime"
market_price_of_risk = 0.1792

[simulation]
paths = 100_000
seed = 1
"""
MEMBERS = "age,sex,annual_amount,count\n65,M,12000,4000\n72,F,8000,2500\n80,M,9000,1000\n"
RATES = "Date,6 Mo,1 Yr,5 Yr,10 Yr,30 Yr\n09/26/2025,4.0,3.9,3.8,4.1,4.6\n"  # made up


def write_inputs(folder):
    """The files that `STUDY` names, and a curve."""
    (folder / "members.csv").write_text(MEMBERS, encoding="utf-8")
    (folder / "rates.csv").write_text(RATES, encoding="utf-8")
    write_hmd(folder / "hmd" / "USA")


def write_hmd(folder, seed=0):
    """Made-up deaths and exposures in the HMD's layout, drawn around the bundled US rates."""
    ages, years = np.arange(111), np.arange(1950, 2024)
    generator, exposure = np.random.default_rng(seed), 2e5 * np.exp(-((ages[:, None] / 85) ** 6))
    exposure = np.broadcast_to(exposure, (111, len(years)))
    later = 0.99 ** np.maximum(years - 2017, 0) * np.where(np.isin(years, (2020, 2021)), 1.15, 1)
    deaths = [
        generator.poisson(exposure * us.m[:111, np.minimum(years, 2017) - 1900] * later)
        for us in map(read_mortality("bundled:us").get, ("female", "male"))
    ]
    folder.mkdir(parents=True)
    for name, (female, male) in {"Deaths": deaths, "Exposures": (exposure, exposure)}.items():
        lines = [f"Made-up country, {name} (period 1x1)", "", "Year Age Female Male Total"]
        lines += [
            f"{year} {age}{'+' * (age == 110)} {f:.2f} {m:.2f} {f + m:.2f}"
            for column, year in enumerate(years.tolist())
            for age, f, m in zip(range(111), female[:, column], male[:, column], strict=True)
        ]
        (folder / f"{name}_1x1.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")
