"""Mistyped rates are named, and sound tables are left in peace."""

import numpy as np
import pytest

from longeva.errors import LongevaWarning
from longeva.mortality import ImprovementScale, LifeTable, PeriodTables, SelectTable
from longeva.mortality.screening import doubts_about, doubts_between
from longeva.readers import read_scale, read_table

AGES = np.arange(20, 111)
Q = (1 - np.exp(-0.0004 - 3e-5 * 1.095**AGES)).round(6)


def mistyped(rates, place, factor):
    changed = np.array(rates)
    changed[place] *= factor
    return changed


@pytest.mark.parametrize("factor", [0, 0.1, 0.6, 1.5, 10])
@pytest.mark.parametrize("age", [22, 45, 80])
def test_a_mistyped_rate_is_named_alone(age, factor):
    (doubt,) = doubts_about(LifeTable(mistyped(Q, age - 20, factor), 20))
    assert f"at age {age}," in doubt and doubt.count("at age") == 1


def test_two_mistakes_side_by_side_do_not_hide_each_other():
    (doubt,) = doubts_about(LifeTable(mistyped(Q, slice(44, 46), 10), 20))
    assert "age 64" in doubt and "age 65" in doubt


def test_select_rates_years_and_scales_are_screened():
    columns = np.outer(Q, [0.5, 0.7])
    select = SelectTable(mistyped(columns, (40, 1), 10), 20, LifeTable(Q, 20))
    assert "issue age 60 in policy year 2" in doubts_about(select)[0]
    years = PeriodTables(mistyped(columns, (40, 1), 0.1), 20, 2020)
    assert "age 60 in 2021" in doubts_about(years)[0]
    scale = ImprovementScale(mistyped(np.linspace(0.02, 0.01, 60), 30, 10), 40)
    assert "at age 70" in doubts_about(scale)[0]


@pytest.mark.parametrize(
    "q",
    [
        Q,
        Q.round(3),
        np.where(AGES < 65, Q / 2, Q),
        np.r_[Q[:-5], [1.0] * 5],
        np.random.default_rng(1).binomial(50_000, Q) / 50_000,
        np.random.default_rng(2).binomial(500, Q) / 500,
        [0.5, 1.0],
    ],
    ids=["smooth", "rounded", "joined", "closed", "crude", "sparse", "short"],
)
def test_sound_tables_raise_no_doubt(q):
    assert doubts_about(LifeTable(q, 20)) == []


def test_a_scale_far_below_its_sibling():
    low, half, full = (ImprovementScale([rate] * 50, 50) for rate in (0.0015, 0.0075, 0.015))
    assert "10 times as much" in doubts_between(low, full)[0]
    assert doubts_between(full, low) == doubts_between(half, full) == []


@pytest.mark.parametrize(
    ("read", "source", "message"),
    [
        (read_table, "soa:895", r"0\.070327 at age 64, where its neighbours suggest about 0\.012"),
        (read_table, "soa:896", "at age 64"),
        (read_table, "soa:1601", "issue age 48 in policy year 3"),
        (read_scale, "soa:1440", r"0\.23% a year.*Male, 25 Year averages 2\.8"),
    ],
)
def test_published_mistakes_warn_on_use(read, source, message):
    with pytest.warns(LongevaWarning, match=message):
        read(source)


def test_am92_keeps_its_last_issue_age():
    table = read_table("soa:2360")
    assert (table.last_issue_age, table.at_issue(90).q(90)) == (90, 0.103990)
    assert table.at_issue(89).q(90) == 0.104031
