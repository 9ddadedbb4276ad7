"""Exposure, the rules that leave records out, and the merging of one person's records."""

from collections import Counter
from datetime import date, timedelta

import numpy as np
import pytest
from made_up_schemes import PERIOD, TABLE, history, scheme

from longeva.errors import InputError, LongevaWarning
from longeva.experience import Experience, MemberHistory
from longeva.mortality import ImprovementScale, LifeTable
from longeva.simulation import TableBasis


def dated(*rows, **terms):
    """Rows of id, entry, exit, died and amount, for men born on 1 July 1940."""
    ids, entries, exits, died, amounts = zip(*rows, strict=True)
    return MemberHistory(
        **{"sex": "male", "date_of_birth": "1940-07-01"} | terms,
        id=ids,
        entry_date=entries,
        exit_date=exits,
        died=died,
        annual_amount=amounts,
    )


def test_every_cell_equals_a_count_of_quarter_days():
    frame = scheme(25, seed=3, level=3)
    first, last = date(2016, 3, 1), date(2023, 9, 30)
    years, deaths = Counter(), Counter()
    for row in frame.itertuples():
        day, born = max(row.entry_date.date(), first), row.date_of_birth.date()
        end = min(row.exit_date.date() if row.died else date.max, last + timedelta(1))
        while day < end:
            for quarter in range(4 * (day.year != 2020)):
                cell = int(((day - born).days + quarter / 4) / 365.25), day.year
                years[cell] += row.annual_amount / 1461
            day += timedelta(1)
        if row.died and first <= row.exit_date.date() <= last and end.year != 2020:
            deaths[cell] += row.annual_amount
    experience = Experience(history=history(frame), period=(first, last), exclude_years=[2020])
    ours = experience.ratios("age", "year", amounts=True)
    assert ours.exposure.to_dict() == pytest.approx(dict(years))
    assert ours.deaths[ours.deaths > 0].to_dict() == pytest.approx(dict(deaths))


def test_deaths_on_both_end_days_of_the_period_count():
    exits = ("2014-12-31", "2015-01-01", "2024-12-31", "2025-01-01")
    records = dated(*((n, "2010-01-01", day, True, 1) for n, day in enumerate(exits)))
    by_year = Experience(history=records, period=PERIOD).ratios("year")
    assert by_year.deaths[by_year.deaths > 0].to_dict() == {2015: 1, 2024: 1}
    assert by_year.exposure.sum() == pytest.approx((3652 + 3653) / 365.25)


def test_each_rule_says_what_it_left_out():
    frame = scheme(2000)
    terms = {"period": ("2016-01-01", "2024-12-31"), "exclude_years": (2020, 2021), "laws": ()}
    found = Experience(history=history(frame), ages=(65, 89), **terms).to_dict()
    rules = {one["rule"]: one for one in found["left_out"]}
    assert list(rules) == ["outside the period", "in the excluded years", "outside ages 65 to 89"]
    year = frame.exit_date.dt.year
    assert rules["outside the period"]["deaths"] == rules["outside the period"]["rows"]
    assert rules["outside the period"]["deaths"] == (year == 2015).sum()
    assert rules["in the excluded years"]["deaths"] == year.isin([2020, 2021]).sum()
    assert found["deaths"] + sum(one["deaths"] for one in rules.values()) == frame.died.sum()
    assert found["lives"] + sum(one["rows"] for one in rules.values()) == 2000


def test_two_pensions_make_one_life_and_one_death():
    records = dated(
        ("a", "2015-01-01", "2019-01-01", True, 100),
        ("a", "2017-01-01", "2019-01-01", True, 50),
        ("b", "2015-01-01", "2016-01-01", False, 10),
        ("b", "2016-01-01", "2017-01-01", False, 20),
    )
    found = Experience(history=records, laws=()).to_dict()
    assert (found["lives"], found["deaths"], found["rows_merged"]) == (2, 1, 1)
    assert found["exposure"] == pytest.approx(6, abs=0.01)
    assert found["amounts"]["deaths"] == 150
    assert found["amounts"]["exposure"] == pytest.approx(530, 2e-3)


def test_a_repeated_row_is_one_life_and_is_pointed_out():
    with pytest.warns(LongevaWarning, match="repeated in 1 row"):
        records = dated(*[("a", "2015-01-01", "2019-01-01", True, 100)] * 2)
    assert Experience(history=records).ratios().deaths.item() == 1


BAD = (
    ("a", "2015-01-01", "2019-01-01", True, 1),
    ("b", "2018-01-01", "2017-01-01", False, 1),
    ("c", "2015-01-01", "1939-01-01", True, 1),
    ("d", "2015-01-01", "2018-01-01", False, 1),
    ("d", "2017-01-01", "2020-01-01", True, 1),
    ("e", "2015-01-01", "2016-01-01", True, 1),
    ("e", "2017-01-01", None, False, 1),
)


def test_bad_rows_are_listed_together_without_their_contents():
    with pytest.raises(InputError) as error:
        dated(*BAD)
    assert str(error.value).splitlines()[1:5] == [
        "  death before birth: row 3, with 1 death",
        "  exit before entry: row 2, with 0 deaths",
        "  rows of one id that overlap: rows 4, 5, with 1 death",
        "  one id both alive and dead: rows 6, 7, with 1 death",
    ]
    with pytest.warns(LongevaWarning, match="6 rows that cannot be used"):
        kept = dated(*BAD, drop_bad_rows=True)
    assert Experience(history=kept).ratios().deaths.item() == 1


def test_one_id_is_one_person():
    rows = ("a", "2015-01-01", "2016-01-01", False, 1), ("a", "2016-01-01", None, False, 1)
    with pytest.raises(InputError, match="two sexes or dates of birth: rows 1, 2"):
        dated(*rows, sex=["male", "female"])


def test_late_reporting_is_noticed():
    frame = scheme(8000)
    late = frame.exit_date >= "2024-10-01"
    unreported = frame.assign(died=frame.died & ~late, exit_date=frame.exit_date.mask(late))
    with pytest.warns(LongevaWarning, match="under-reported in the last 3 months"):
        Experience(history=history(unreported), period=PERIOD)
    Experience(history=history(unreported), period=("2015-01-01", "2024-09-30"))


def test_grouped_data_give_the_same_ratios_and_fit():
    improving = TableBasis(
        table=TABLE, base_year=2010, improvement=ImprovementScale([0.02] * 121, first_age=0)
    )
    terms = {"expected": improving, "factors": ("sex", "year"), "exclude_years": (2020,)}
    whole = Experience(history=history(scheme(3000)), period=PERIOD, **terms)
    cells = whole.replace(exclude_years=()).ratios("sex", "age", "year").reset_index()
    columns = cells[["sex", "age", "year", "deaths", "exposure"]]
    grouped = Experience(history=MemberHistory(**columns), **terms)
    assert grouped.ratios("year").exposure.tolist() == pytest.approx(whole.ratios("year").exposure)
    assert grouped.ratios().ratio.item() == pytest.approx(whole.ratios().ratio.item(), 3e-3)
    for model in ("table", "gompertz"):
        assert grouped.fit(model).parameters == pytest.approx(whole.fit(model).parameters, abs=0.02)


def test_expected_deaths_follow_each_year_of_an_improving_basis():
    flat = LifeTable([0.1] * 120 + [1])
    scale = ImprovementScale([0.4] * 121, first_age=0)
    basis = TableBasis(table=flat, base_year=2015, improvement=scale)
    records = dated(("a", "2015-01-01", "2017-01-01", True, 1))
    expected = Experience(history=records, expected=basis).ratios("year").expected.tolist()
    assert expected == pytest.approx([-np.log(0.9) * 365 / 365.25, -np.log(0.94) * 366 / 365.25])
    aged = MemberHistory(sex="male", entry_age=70, exit_age=71, died=True)
    with pytest.raises(InputError, match="year: the expected rates change"):
        Experience(history=aged, expected=basis)
    ratios = Experience(history=aged, expected=basis, year=2016).ratios()
    assert ratios.expected.item() == pytest.approx(-np.log(0.94))


def test_ages_that_the_table_lacks_are_left_out_aloud():
    aged = MemberHistory(sex="male", entry_age=58, exit_age=62, died=True)
    with pytest.warns(LongevaWarning, match="2.0 years and 0 deaths are left out"):
        Experience(history=aged, expected=LifeTable([0.1] * 40 + [1], first_age=60))


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"period": None}, "period: some records have no exit date"),
        ({"period": PERIOD[::-1]}, "period: the first must not"),
        ({"exclude_years": (1999,)}, "no time in 1999"),
        ({"factors": ("regoin",)}, 'Did you mean "region"'),
        ({"bands": {"region": [1]}}, "holds text"),
        ({"bands": {"annual_amount": [2, 1]}}, "lowest to highest"),
        ({"ages": (20, 30)}, "nobody is left"),
        ({"expected": None, "credibility": "full"}, "credibility: this has no effect"),
        ({"factors": ("sex",), "credibility": "buhlmann"}, "weighs one ratio"),
        ({"year": 2020}, "year: the records have their own"),
    ],
)
def test_terms_that_cannot_apply_are_refused(terms, message):
    with pytest.raises(InputError, match=message):
        Experience(history=history(scheme(200)), **{"period": PERIOD, "expected": TABLE} | terms)
