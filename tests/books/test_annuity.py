from collections import defaultdict

import numpy as np
import pytest
from plain_books import (
    YEAR,
    Drifting,
    by_month,
    pension_payments,
    pensioners,
    present_value,
    rows_of,
    survival_on,
    table,
    table_lives,
    tables,
    valuation,
)

from longeva.books import AnnuityBook, Members
from longeva.errors import InputError
from longeva.mortality.laws import makeham
from longeva.simulation import Block, TableBasis

RULES = ["linear", "constant-force"]


def book_of(mortality=None, terms=None, **columns):
    members = Members(**({"age": 65, "sex": "male", "annual_amount": 1} | columns))
    return AnnuityBook(members=members, mortality=mortality or tables(), **(terms or {}))


def value(book, rate=0.04):
    (outcome,) = valuation(rate=rate).run_central(book.legs(YEAR))
    return outcome.present_values.mean().value


@pytest.mark.parametrize(("age", "factor"), [(20, 19.9664), (65, 13.5498), (80, 8.5484)])
def test_standard_ultimate_life_table(age, factor):
    book = book_of(makeham(0.00022, 2.7e-6, 1.124), {"frequency": 1, "timing": "advance"}, age=age)
    assert value(book, 0.05) == pytest.approx(factor, abs=5e-5)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("frequency", [1, 2, 5, 12, 13, 52])
@pytest.mark.parametrize("timing", ["arrears", "advance"])
def test_any_frequency_matches_the_tables_own_factor(rule, frequency, timing):
    own, terms = table(within_year=rule), {"frequency": frequency, "timing": timing}
    expected = own.annuity(80, 0.04, deferral=3, **terms)
    assert value(book_of(own, terms, age=80, deferral=3)) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("rule", RULES)
def test_every_feature_matches_a_member_by_member_calculation(rule):
    book = AnnuityBook(members=Members(**pensioners(120)), mortality=tables(rule))
    life, by_date, by_row = table_lives(tables(rule)), defaultdict(float), []
    for row in rows_of(book.members):
        payments = [(time, row["count"] * paid) for time, paid in pension_payments(row, life)]
        by_row.append(present_value(payments))
        for time, paid in payments:
            by_date[round(time * 12)] += paid
    (outcome,) = valuation().run_central(book.legs(YEAR))
    months, paid = by_month(outcome)
    expected = [by_date.pop(month, 0) for month in months]
    assert paid == pytest.approx(expected, rel=1e-10, abs=1e-7)
    assert not any(by_date.values())
    assert book.member_values(valuation()) == pytest.approx(by_row, rel=1e-11, abs=1e-9)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("spouses", [False, True])
def test_each_random_path_matches_a_member_by_member_calculation(rule, spouses):
    columns = {k: v for k, v in pensioners(12, seed=1).items() if spouses or "spouse" not in k}
    columns |= {key: np.floor(columns[key]) for key in ("age", "spouse_age") if key in columns}
    basis = Drifting(base=TableBasis(table=tables(rule)))
    (leg,) = AnnuityBook(members=Members(**columns), mortality=basis).legs(YEAR)
    block = Block(YEAR, 70, paths=3, seed=5)
    scenarios = block.scenarios(basis)
    values = leg.averaged().cash_flows(block).present_values(valuation().curve)
    for path in range(3):

        def life(sex, age, multiplier, path=path):
            def q(k):
                return scenarios.q(sex, int(age) + k, YEAR + k)[0, path]

            return survival_on(q, basis.age_range(sex)[1] - int(age), rule, multiplier)

        rows = rows_of(Members(**columns))
        expected = sum(row["count"] * present_value(pension_payments(row, life)) for row in rows)
        assert values[path] == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("rule", RULES)
def test_last_survivor_is_x_plus_y_minus_joint(rule):
    basis = tables(rule)
    last = value(book_of(basis, spouse_age=61, spouse_share=1))
    joint = value(book_of(basis, spouse_age=61, spouse_share=0, reduction="either"))
    x, y = (
        basis["male"].annuity(65, 0.04, frequency=12),
        value(book_of(basis, age=61, sex="female")),
    )
    assert joint < x
    assert last == pytest.approx(x + y - joint, rel=1e-12)


def test_a_guarantee_as_long_as_the_term_is_an_annuity_certain():
    book = book_of(terms={"frequency": 1}, age=104, guarantee=10, term=10)
    assert value(book) == pytest.approx((1 - 1.04**-10) / 0.04)
    assert not book.legs(YEAR)[0].is_random


def test_a_deferred_yearly_pension_rises_on_its_anniversaries():
    book = book_of(
        terms={"frequency": 1, "timing": "advance"}, deferral=2.5, escalation=0.1, term=3
    )
    (outcome,) = valuation().run_central(book.legs(YEAR))
    alive = [tables()["male"].survival(65, time) for time in (2.5, 3.5, 4.5)]
    assert outcome.times.tolist() == [2.5, 3.5, 4.5]
    assert outcome.payments / alive == pytest.approx([1, 1.1, 1.21])


@pytest.mark.parametrize(("ages", "bound"), [((20, 75), 3e-4), ((75, 90), 3e-3), ((90, 100), 1e-2)])
def test_the_stated_error_of_fractional_ages(ages, bound):
    own, exact_ages = makeham(0.00022, 2.7e-6, 1.124), np.arange(*ages) + 0.5
    exact = [own.annuity(age, 0.04, frequency=12) for age in exact_ages]
    values = book_of(own, age=exact_ages).member_values(valuation())
    assert values == pytest.approx(exact, rel=bound)


@pytest.mark.parametrize(("age", "bound"), [(65, 1e-4), (85, 5e-4), (100, 1e-3)])
def test_the_stated_error_of_many_multipliers(age, bound):
    own, multipliers = makeham(0.00022, 2.7e-6, 1.124), np.linspace(0.5, 2, 200)
    book = book_of(own, age=age, multiplier=multipliers)
    life = table_lives({"male": own})
    rows = rows_of(book.members)[::9]
    exact = [present_value(pension_payments(row, life)) for row in rows]
    assert book.member_values(valuation())[::9] == pytest.approx(exact, rel=bound)
    assert book.cohort_count == 5
    assert "five nodes" in book.assumptions()["Multipliers"]
    on_a_grid = book.replace(multiplier_step=0.1)
    assert on_a_grid.member_values(valuation())[::9] == pytest.approx(exact, rel=bound)
    assert on_a_grid.cohort_count == 17
    assert "10.0% apart" in on_a_grid.assumptions()["Multipliers"]


def test_subsets_add_up_and_keep_the_books_terms():
    columns = pensioners(60) | {"multiplier": np.linspace(0.7, 1.6, 60)}
    del columns["reduction"]
    book = AnnuityBook(members=Members(**columns), mortality=tables(), reduction="either")
    values, single = book.member_values(valuation()), np.isnan(book.members["spouse_age"])
    assert value(book.subset(single)) == pytest.approx(values[single].sum(), rel=1e-11)
    assert value(book.subset([3, 7])) == pytest.approx(values[[3, 7]].sum(), rel=1e-11)


def test_member_values_on_another_basis_equal_a_book_built_on_it():
    book = AnnuityBook(members=Members(**pensioners(30)), mortality=tables())
    lighter = TableBasis(table={sex: own.scaled(0.8) for sex, own in tables().items()})
    stressed = book.member_values(valuation(), lighter)
    assert stressed == pytest.approx(book.replace(mortality=lighter).member_values(valuation()))
    assert stressed.sum() > book.member_values(valuation()).sum()


@pytest.mark.parametrize("columns", [{}, {"spouse_age": 60, "spouse_share": 0.5}])
def test_a_swapped_basis_may_close_sooner_but_not_later(columns):
    book, sooner = book_of(table(), **columns), TableBasis(table=table(last_age=100))
    (swapped,) = valuation().run_central([book.legs(YEAR)[0].on(lambda _: sooner)])
    assert swapped.present_values.mean().value == pytest.approx(value(book_of(sooner, **columns)))
    with pytest.raises(InputError, match="closes at age 110"):
        book.member_values(valuation(), TableBasis(table=table(last_age=119)))


def test_cohorts_do_not_grow_with_rows():
    ages = np.tile(np.arange(60, 90), 100)
    book = book_of(age=ages, annual_amount=np.arange(len(ages)), escalation=ages / 3000)
    assert book.cohort_count == 30
    assert book.legs(YEAR)[0] is book.legs(YEAR)[0]


def test_a_cell_overrides_the_books_term_and_a_blank_takes_it():
    book = book_of(terms={"escalation": 0.03}, escalation=[0, None])
    expected = [value(book_of()), value(book_of(escalation=0.03))]
    assert book.member_values(valuation()) == pytest.approx(expected)
    assert book.assumptions()["Escalation"].startswith("by member (0.03 where blank)")


def test_assumed_spouses_are_stated():
    book = book_of(terms={"spouse_share": 0.5, "spouse_age_gap": 3}, sex=["male", "female"])
    named = {"spouse_age": [62, 68], "spouse_sex": ["female", "male"], "spouse_share": 0.5}
    assert value(book) == pytest.approx(value(book_of(sex=["male", "female"], **named)))
    assert "opposite of the member's in 2 rows" in book.assumptions()["Spouse's sex"]
    assert "3 years" in book.assumptions()["Spouse's age"]


@pytest.mark.parametrize(
    ("terms", "columns", "message"),
    [
        ({}, {"spouse_share": 0.5}, 'row 1, column "spouse_age".*spouse_age_gap'),
        ({}, {"spouse_age": 60}, 'row 1, column "spouse_share"'),
        ({}, {"deferral": 2, "retirement_age": 67}, "one or the other"),
        ({}, {"guarantee": 10, "term": 5}, "longer than the term"),
        ({}, {"age": [65, 106]}, 'row 2, column "age".*male ages 0 to 105'),
        ({}, {"spouse_age": 120, "spouse_share": 1}, 'column "spouse_age".*0 to 108'),
        ({}, {"sex": "total"}, 'no population "total"'),
        ({}, {"sum_assured": 5}, '"sum_assured" does not apply'),
        ({"spouse_share": 0.5}, {}, "spouse_share: this has no effect"),
        ({"spouse_age_gap": 3}, {}, "spouse_age_gap: this has no effect"),
        ({"revaluation": 0.02}, {}, "no pension is deferred"),
        ({"frequency": 4}, {"frequency": 12}, "frequency: this has no effect"),
        ({"multiplier_step": 0.05}, {}, "no member has a multiplier"),
        ({"individual_risk": "none", "max_skewness": 1}, {}, "max_skewness: this has no effect"),
        ({"escalation": 3}, {}, "escalation"),
        ({}, {"frequency": [365, 52]}, "share too few dates"),
    ],
)
def test_unclear_terms_are_refused(terms, columns, message):
    with pytest.raises(InputError, match=message):
        book_of(terms=terms, **columns)
