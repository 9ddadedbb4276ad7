"""A part of a book whose spouses' multipliers are interpolated, so that some shares are below 0."""

import numpy as np
import pytest

import longeva as lv


def test_the_leg_of_some_rows_is_worth_their_values():
    random, rows = np.random.default_rng(1), 40
    ages, multipliers = random.uniform(60, 90, (2, rows)), random.uniform(0.6, 1.6, (2, rows))
    members = lv.Members(
        age=ages[0],
        sex="male",
        annual_amount=1000,
        multiplier=multipliers[0],
        spouse_age=ages[1],
        spouse_multiplier=multipliers[1],
    )
    book = lv.AnnuityBook(members=members, mortality=lv.read_table("soa:885"), spouse_share=0.5)
    valuation, some = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04)), np.arange(rows) < 3
    (part,) = valuation.run_central([book.leg_of(some, valuation.year)])
    expected = book.member_values(valuation)[some].sum()
    assert part.present_values.mean().value == pytest.approx(expected, rel=1e-11)
