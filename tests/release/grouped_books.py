"""Made-up books whose members all differ, with the error that docs/books.md states for each."""

import numpy as np

import longeva as lv
from longeva.mortality import makeham

_SPREAD = np.linspace(0.6, 1.9, 40)
_PARTS = np.linspace(0.05, 0.95, 40)
# name: (kind, ages, multipliers, the stated error)
BOOKS = {
    "annuities with multipliers at 65": ("annuity", 65, _SPREAD, 1e-4),
    "annuities with multipliers at 85": ("annuity", 85, _SPREAD, 5e-4),
    "annuities with multipliers at 100": ("annuity", 100, _SPREAD, 1e-3),
    "annuities at fractional ages below 75": ("annuity", 70 + _PARTS, 1, 3e-4),
    "annuities at fractional ages below 90": ("annuity", 85 + _PARTS, 1, 3e-3),
    "term policies with multipliers": ("term", 50, _SPREAD, 1.2e-3),
    "term policies at fractional ages": ("term", 50 + _PARTS, 1, 1e-3),
}


def value(name):
    kind, age, multiplier, _ = BOOKS[name]
    table = makeham(0.00022, 2.7e-6, 1.124)  # the Standard Ultimate Life Table
    lives = {"age": age + np.zeros(40), "sex": "male", "multiplier": multiplier}
    if kind == "annuity":
        members = lv.Members(**lives, annual_amount=1_000)
        book = lv.AnnuityBook(members=members, mortality=table, frequency=12)
    else:
        members = lv.Members(**lives, sum_assured=100_000, annual_premium=0)
        book = lv.LifeBook(members=members, mortality=table, product="term", term=10)
    today = lv.Valuation(
        year=2026, curve=lv.FlatCurve(rate=0.04), simulation=lv.Simulation(paths=64)
    )
    return lv.value_book(book, today).best_estimate
