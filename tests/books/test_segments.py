"""The right table for each life."""

import datetime

import numpy as np
import pytest
from made_up_schemes import PERIOD, TABLE, history, scheme
from plain_books import YEAR, select_tables, table, tables, valuation

import longeva as lv
from longeva.errors import InputError
from longeva.mortality import ImprovementScale

HEAVY, LIGHT = table(1.5), table(0.6)
COLLARS = {"mortality_by": "collar", "segments": {"blue": HEAVY, "white": LIGHT}}


def values(kind=lv.AnnuityBook, extra=None, columns=None, **terms):
    members = lv.Members(
        **{"age": 65, "sex": "male"} | (columns or {"annual_amount": 1}), extra=extra
    )
    return kind(members=members, **{"mortality": table()} | terms).member_values(valuation())


def factor(own, age=65, **terms):
    return own.annuity(age, 0.04, frequency=12, **terms)


def test_a_column_picks_the_table_and_a_blank_takes_the_books():
    found = values(extra={"collar": ["Blue", "white", None]}, **COLLARS)
    assert found == pytest.approx([factor(HEAVY), factor(LIGHT), factor(table())])


def test_a_column_of_numbers_is_cut_into_bands():
    bands = {"mortality_by": "annual_amount", "segments": {10: LIGHT, 0: HEAVY}}
    found = values(columns={"annual_amount": [9.99, 10]}, **bands)
    assert found == pytest.approx([9.99 * factor(HEAVY), 10 * factor(LIGHT)])


def test_a_life_books_net_premiums_follow_its_segments():
    columns = {"sum_assured": 1000, "term": 10}
    terms = {"extra": {"collar": ["blue", "white"]}, "net_premium_rate": 0.04}
    assert values(lv.LifeBook, columns=columns, **terms, **COLLARS) == pytest.approx(
        [0, 0], abs=1e-9
    )


def test_a_deferred_member_of_45_and_a_young_spouse_are_valued_on_pri_2012():
    employee, retiree = lv.read_table("soa:3532"), lv.read_table("soa:3534")
    columns = {"age": 45, "annual_amount": 1, "retirement_age": 62}
    with pytest.raises(InputError, match=r"ages 50 to 120\. `deferred_mortality` can give"):
        values(columns=columns, mortality=retiree)
    terms = {"mortality": retiree, "deferred_mortality": employee}
    own = factor(employee.joined(retiree, 62), 45, deferral=17)
    assert values(columns=columns, **terms) == pytest.approx(own)
    assert values(columns=columns | {"spouse_age": 41, "spouse_share": 0.5}, **terms) > own


def test_a_segment_may_have_its_own_basis_for_spouses():
    couple = {"annual_amount": 1, "spouse_age": 60, "spouse_share": 0.5}
    segments = {"blue": {"mortality": HEAVY, "spouse_mortality": LIGHT}}
    found = values(extra={"c": "blue"}, columns=couple, mortality_by="c", segments=segments)
    assert found == pytest.approx(values(columns=couple, mortality=HEAVY, spouse_mortality=LIGHT))
    assert found == pytest.approx(
        values(columns=couple, mortality={"male": HEAVY, "female": LIGHT})
    )


@pytest.mark.filterwarnings("ignore::longeva.errors.LongevaWarning")
def test_rating_factors_choose_a_population_and_another_basis_takes_the_sex():
    lives = history(scheme(2000))
    rated = lv.Experience(history=lives, expected=TABLE, period=PERIOD, factors=("region",)).basis()
    names = [name for name in rated.populations if name.startswith("male; ")]
    regions = [name.rpartition(": ")[2] for name in names]
    members = lv.Members(age=70, sex="male", annual_amount=1, extra={"region": regions})
    book = lv.AnnuityBook(members=members, mortality=rated, frequency=1)
    alive = [rated.central(YEAR, 60).survivor_index(name, 70, 60)[1:, 0] for name in names]
    assert book.member_values(valuation()) == pytest.approx(alive @ 1.04 ** -np.arange(1, 61))
    assert np.ptp(book.member_values(valuation(), rated.base)) == 0


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (COLLARS | {"extra": {"collar": "pink"}}, 'row 1, column "collar": no segment has a basis'),
        (COLLARS, 'mortality_by: this needs the members\' column "collar"'),
        ({"mortality_by": "collar"}, "segments: give each value"),
        ({"segments": {"blue": HEAVY}}, "mortality_by"),
        (COLLARS | {"mortality_by": "age"}, "segments.blue: .* least value in its band"),
        ({"deferred_mortality": LIGHT}, "deferred_mortality: this has no effect"),
        ({"spouse_mortality": LIGHT}, "spouse_mortality: this has no effect"),
        ({"spouse_mortality": tables("constant-force")}, "share one `within_year`"),
    ],
)
def test_impossible_terms_are_named(terms, message):
    with pytest.raises(InputError, match=message):
        values(**terms)


@pytest.mark.parametrize("years", [-3, 2, 25])
def test_an_age_rating_reads_the_table_at_another_age(years):
    own = select_tables()["male"]
    assert own.rated(years).at_issue(40).q(41) == own.at_issue(40 + years).q(41 + years)
    assert factor(table().rated(years)) == pytest.approx(factor(table(), 65 + years))


def test_a_table_dated_mid_year_improves_for_the_rest_of_that_year():
    terms = {"table": table(), "improvement": ImprovementScale([0.02])}
    dated = lv.TableBasis(base_date=datetime.date(2020, 7, 2), **terms)
    q = dated.central(YEAR, 1).q("male", 70, YEAR)[0, 0]
    assert q == pytest.approx(table().q(70) * 0.98**5.5)
    with pytest.raises(InputError, match="not both"):
        dated.replace(base_year=2020)


@pytest.mark.parametrize(("timing", "less"), [("advance", 11 / 24), ("arrears", 13 / 24)])
def test_woolhouse_takes_a_fixed_part_off_the_yearly_annuity(timing, less):
    yearly = table().annuity(65, 0.04, timing="advance", term=10)
    fall = 1 - table().survival(65, 10) / 1.04**10
    found = factor(table(), timing=timing, term=10, method="woolhouse")
    assert found == pytest.approx(yearly - less * fall)
    assert found == pytest.approx(factor(table(), timing=timing, term=10), rel=1e-3)
