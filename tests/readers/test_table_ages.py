"""Bands, open groups and periods in life tables and scales. Every figure is made up."""

import numpy as np
import pytest
from made_up_tables import saved, table_text

from longeva.errors import InputError, LongevaWarning
from longeva.readers import read_mortality, read_scale, read_table
from longeva.readers.by_age.labels import OPEN, UNSTATED, parse_age


@pytest.mark.parametrize(
    ("band", "labels"),
    [
        ((60, UNSTATED), "60|60.0|Y60|Y60:60 years|60 years|60 Jahre|60 ans|Age 60|60 años"),
        ((0, 1), "<1|&lt;1 year|Y_LT1|Less than 1 year|unter 1 Jahr|AGELT1|Under 1"),
        ((60, 5), "60-64|Y60-64|Y60T64|60 to 64 years|[60,65)|60 bis unter 65 Jahre|60 à 64 ans"),
        ((0, 21), "≤ 20|<=20|20 and under|20 or younger|Y_LE20|< 21"),
        ((85, OPEN), "85+|Y_GE85|≥85|85 years or over|85 Jahre und mehr|85 ans et plus|AGE85PLUS"),
        (None, "60.5|64-60|61-60|<0|sixty|200|04-Jan|-1"),
    ],
)
def test_ages_as_files_write_them(band, labels):
    assert {label: parse_age(label) for label in labels.split("|")} == dict.fromkeys(
        labels.split("|"), band
    )


@pytest.mark.parametrize("label", ["{}-{}", "{}–{}", "{} to {}", "{} - {} years"])
def test_ranges_that_share_their_ends_are_single_ages(tmp_path, label):
    labels = [label.format(age, age + 1) for age in (0, 1, 2)]
    table = read_table(saved(tmp_path, table_text("age,qx", labels, [0.006, 0.0004, 0.0003])))
    assert table.to_frame()["q"].to_dict() == {0: 0.006, 1: 0.0004, 2: 0.0003}


OLD = np.array([0.09, 0.1, 0.11])
ALIVE = 1000 * np.cumprod(np.r_[1, 1 - OLD])
NONE = ["", "", ""]


@pytest.mark.parametrize("last", ["85+", "85 and over", "Y_GE85"])
@pytest.mark.parametrize(
    ("headings", "columns"),
    [
        ("age,qx,ex", ([*OLD, 1], [*NONE, 5])),
        ("age,mx", ([*-np.log1p(-OLD), 0.2],)),
        ("age,mx,qx", ([*-np.log1p(-OLD), 0.2], [*OLD, 1])),
        ("age,lx,Life expectancy", (ALIVE, [*NONE, 5])),
        ("age,qx,ex", ([*OLD, 0.12], [*NONE, 5])),
    ],
)
def test_an_open_group_keeps_its_life_expectancy(tmp_path, last, headings, columns):
    table = read_table(saved(tmp_path, table_text(headings, [82, 83, 84, last], *columns)))
    lived = (ALIVE[:-1] + ALIVE[1:]).sum() / 2 + 5 * ALIVE[-1]
    assert table.life_expectancy(85) == pytest.approx(5)
    assert table.life_expectancy(82) == pytest.approx(lived / 1000)


def test_an_open_group_is_told_by_its_life_expectancy_without_a_plus(tmp_path):
    table = read_table(saved(tmp_path, "age,qx,ex\n89,0.14,\n90,1,4.2\n"))
    assert table.life_expectancy(90) == pytest.approx(4.2)


@pytest.mark.parametrize(("heading", "figures"), [("qx", [*OLD, 1]), ("lx", ALIVE)])
def test_an_open_group_with_no_rate_is_continued_with_a_warning(tmp_path, heading, figures):
    path = saved(tmp_path, table_text(f"age,{heading}", [82, 83, 84, "85+"], figures))
    with pytest.warns(LongevaWarning, match=r"open group 85\+"):
        table = read_table(path)
    assert -np.log1p(-table.q(86)) == pytest.approx(-np.log1p(-0.11) * np.exp(0.18))


def test_the_open_groups_rate_may_be_per_thousand(tmp_path):
    path = saved(tmp_path, "age,mx,qx\n89,139,130\n90+,250,1000\n")
    assert read_table(path, per=1000).life_expectancy(90) == pytest.approx(4)


def test_a_sudden_end_may_be_an_open_group(tmp_path):
    path = saved(tmp_path, table_text("age,qx", range(75, 91), [*0.04 * 1.1 ** np.arange(15), 1]))
    with pytest.warns(LongevaWarning, match=r"write it as 90\+"):
        read_table(path)


def test_a_yearly_q_for_an_open_group_holds_at_every_later_age(tmp_path):
    table = read_table(saved(tmp_path, "age,qx\n99,0.35\n100+,0.4\n"))
    assert table.survival(100, 10) == pytest.approx(0.6**10)


@pytest.mark.parametrize(("printed", "complete"), [((2.06, 1.9), 1.9), ((1.56, 1.4), 1.9)])
def test_a_table_cut_off_at_100_gives_its_printed_expectancy(tmp_path, printed, complete):
    path = saved(tmp_path, table_text("age,qx,ex", [99, 100], [0.35, 0.38], printed))
    table = read_table(path)
    assert (table.q(100), table.life_expectancy(100)) == (0.38, pytest.approx(complete))


def test_each_year_has_its_own_open_group(tmp_path):
    text = "year,age,mx\n2000,89,0.2\n2000,90+,0.25\n2001,89,0.15\n2001,90+,0.2\n"
    tables = read_table(saved(tmp_path, text))
    assert [tables.period(y).life_expectancy(90) for y in (2000, 2001)] == pytest.approx([4, 5])


FIVE = 1 - np.exp(-5 * np.array([0.01, 0.02]))


@pytest.mark.parametrize(
    "text",
    [
        "age,nMx\n60-64,0.01\n65-69,0.02\n",
        "age,mx\n60-65,0.01\n65-70,0.02\n",
        "age,mx\n60,0.01\n65,0.02\n70,0.03\n",
        table_text("age,nqx", ["60-64", "65-69"], FIVE),
        table_text("x,n,5qx", [60, 65, 70], [5, 5, 5], [*FIVE, 0.2]),
        table_text("age,qx,mx", ["60-64", "65-69"], FIVE, [0.01, 0.02]),
        table_text("age,qx,ex", ["60-64", "65-69", "70+"], [*FIVE, 1], ["", "", 14]),
        table_text("age,lx", [60, 65, 70], 1000 * np.exp([0, -0.05, -0.15])),
    ],
)
def test_an_abridged_table_is_spread_at_constant_force(tmp_path, text):
    with pytest.warns(LongevaWarning, match="is abridged"):
        table = read_table(saved(tmp_path, text))
    assert table.survival(60, 10) == pytest.approx(np.exp(-0.15))
    assert table.survival(63, 3) == pytest.approx(np.exp(-0.04))


def test_the_chance_of_dying_in_a_band_is_observed_as_a_yearly_rate(tmp_path):
    path = saved(tmp_path, table_text("year,age,nqx", [2000] * 2, ["60-64", "65-69"], FIVE))
    assert read_mortality(path, sex="male")["male"].m[:, 0] == pytest.approx([0.01, 0.02])


@pytest.mark.parametrize(
    ("text", "years"),
    [
        ("year,age,mx\n1990-1994,70,0.03\n1995-1999,70,0.02\n", [1992, 1997]),
        ("period,age,mx\n1998/00,70,0.03\n1999/01,70,0.02\n", [1999, 2000]),
        ("Central death rates\nage,2010–2015,2015–2020\n70,0.03,0.02\n", [2012, 2017]),
        ("age,mx\n2016/18\n70,0.03\n2019/21\n70,0.02\n", [2017, 2020]),
        ("age,mx 2016,mx 2020\n70,0.03,0.02\n", [2016, 2020]),
    ],
)
def test_periods_stand_at_their_middle_years(tmp_path, text, years):
    data = read_mortality(saved(tmp_path, text), sex="male")["male"]
    assert (data.years.tolist(), data.m.tolist()) == (years, [[0.03, 0.02]])


def test_tables_for_periods_are_interpolated_with_a_warning(tmp_path):
    path = saved(tmp_path, "year,age,qx\n1990-1994,70,0.03\n1995-1999,70,0.02\n")
    with pytest.warns(LongevaWarning, match="interpolated"):
        assert read_table(path).period(1994).q(70) == pytest.approx(0.026)


@pytest.mark.parametrize("first", ["≤ 20", "<=20", "20 & under", "<21", "0-20"])
def test_a_scales_first_row_may_stand_for_all_younger_ages(tmp_path, first):
    text = f"Scale\n,2030,2031 and later\n{first},0.02,0.01\n21,0.03,0.01\n22+,0.04,0.01\n"
    scale = read_scale(saved(tmp_path, text))
    assert (scale.first_age, scale.last_age, scale.last_year) == (20, 22, 2031)
    assert scale.factors(np.array([5, 20, 21]), 2029, 2030) == pytest.approx([0.98, 0.98, 0.97])


def test_a_scale_in_bands_holds_at_each_age_of_a_band(tmp_path):
    scale = read_scale(saved(tmp_path, "age,improvement\n60-69,0.02\n70-79,0.01\n80+,0\n"))
    assert scale.factors(np.array([69, 70, 95]), 2000, 2001) == pytest.approx([0.98, 0.99, 1])


@pytest.mark.parametrize("noisy", [0, 0.05])
def test_a_low_last_rate_past_100_leaves_no_year_open(tmp_path, noisy):
    text = f"qx\nage,2000,2001\n104,0.5,0.5\n105,{noisy},0.5\n"
    tables = read_table(saved(tmp_path, text))
    assert tables.closing_age == 106
    assert tables.period(2001).life_expectancy(104) == pytest.approx(0.5 + 0.5 + 0.25)


def test_only_the_year_that_stops_short_is_left_open(tmp_path):
    tables = read_table(saved(tmp_path, "qx\nage,1950,1951\n90,0.22,0.16\n91,0.25,0.18\n"))
    assert tables.period(1950).life_expectancy(91) == pytest.approx(1.25)
    with pytest.raises(InputError, match="short of old age"):
        tables.period(1951).life_expectancy(91)
