"""Units, dates and subjects that a file states in words are applied, or asked about."""

import re
import tomllib

import numpy as np
import pytest

import longeva as lv
from longeva.errors import InputError, LongevaWarning
from longeva.readers import ReadOptions
from longeva.readers.intake import units_in

MEMBERS = "id,age,sex,pension|1,70,M,12|2,75,F,8|3,71,F,5"
RATES = "|60,0.010|61,0.011|62,0.012|63,0.013"
TRANCHES = ("pre97", "post97")


@pytest.fixture
def file(tmp_path):
    def file(text):
        (path := tmp_path / "data.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
        return path

    return file


@pytest.fixture
def members(file):
    def members(text, tranches=(), ages_as_at=None, **options):
        terms = {"valuation_year": 2026, "tranches": tranches, "ages_as_at": ages_as_at}
        read = lv.read_members(file(text), ReadOptions(**options), **terms)
        return read.to_frame().reset_index(drop=True)

    return members


def expected_deaths(history):
    table = lv.LifeTable([-np.expm1(-0.1)] * 60 + [1], 50).assuming(within_year="constant-force")
    return lv.Experience(history=history, expected=table).ratios("age")["expected"].sum()


def advice(message, choice=0):
    return tomllib.loads(re.findall(r"`(\w+ = [^`]+)`", str(message))[choice])


@pytest.mark.parametrize(
    ("title", "times"),
    [
        ("Amounts in lakhs", 1e5),
        ("Rs crore", 1e7),
        ("Beträge in T€", 1e3),
        ("Kwoty w tys. zł", 1e3),
        ("Valores em milhares de reais", 1e3),
        ("R'000", 1e3),
        ("単位：千円", 1e3),
        ("单位：万元", 1e4),
        ("Figures in hundreds", 100),
        ("Pensions 2025 £m", 1e6),
        ("Beträge in Rappen", 0.01),
    ],
)
def test_a_scale_in_a_title_is_asked_about(members, title, times):
    text = f"{title}|age,sex,pension|70,M,0.25"
    with pytest.raises(InputError) as refusal:
        members(text)
    assert members(text, **advice(refusal.value))["annual_amount"][0] == pytest.approx(times / 4)


def test_a_scale_in_a_heading_is_applied(members):
    read = members(MEMBERS.replace("pension", "Pension (Rs lakh)"))
    assert read["annual_amount"].tolist() == [1_200_000, 800_000, 500_000]


@pytest.mark.parametrize("text", ["Assets of Rs 20 crore", "Run at 3 pm", "10:45 pm", "Lac Léman"])
def test_other_words_state_no_unit(text):
    assert not units_in(text)


def test_tiny_pensions_under_unknown_words_are_warned_of(members):
    with pytest.warns(LongevaWarning, match="scale that is not understood") as caught:
        members(f"Dalam ribuan|{MEMBERS}")
    assert len(members(f"Dalam ribuan|{MEMBERS}", **advice(caught[0].message))) == 3


@pytest.mark.parametrize(
    ("head", "options"),
    [
        ("age,sex,pension,guarantee|months,,£,months", {}),
        ("age,sex,pension,guarantee|Monate,,EUR,Monate", {"skip_rows": [2]}),
        ("Age in months,sex,pension,GuaranteeMonths", {}),
        ("Ages are in months; guarantee periods in months|age,sex,pension,guarantee", {}),
    ],
)
def test_members_times_in_months_become_years(members, head, options):
    read = members(f"{head}|846,M,900,30", **options)
    assert (read["age"][0], read["guarantee"][0]) == (70.5, 2.5)


@pytest.mark.parametrize("heading", ["Age (nearest month)", "Age at month end"])
def test_a_month_that_is_no_unit_leaves_years_alone(members, heading):
    assert members(f"{heading},sex,pension|70.5,M,900", columns={"age": heading})["age"][0] == 70.5


def test_dated_ages_are_moved_on_as_advised(members):
    text = "Ages as at 1 January 2023|age,sex,pension,spouse age|70,M,900,66"
    with pytest.warns(LongevaWarning) as caught:
        members(text)
    moved, current = (members(text, **advice(caught[0].message, at)) for at in (0, 1))
    assert (moved["age"][0], moved["spouse_age"][0], current["age"][0]) == (73, 69, 70)


def test_ages_as_at_says_what_it_cannot_move(members):
    with pytest.warns(LongevaWarning, match='but not "guarantee"'):
        members("age,sex,pension,guarantee|70,M,900,5", ages_as_at="2023-01-01")
    with pytest.raises(InputError, match="has no ages"):
        members("dob,sex,pension|1950-01-01,M,900", ages_as_at="2023-01-01")
    with pytest.raises(InputError, match="ages_as_at"):
        members("age,sex,pension|70,M,900", ages_as_at="last spring")


def test_ages_next_birthday_are_warned_of(members):
    text = "Age next birthday|age,sex,pension|70,M,900"
    with pytest.warns(LongevaWarning, match="half a year too high"):
        members(text)
    assert members(text, ages_as_at="2026-07-01")["age"][0] == pytest.approx(69.5, abs=0.01)


@pytest.mark.parametrize("row", ["Median,71,F,8", "Max,75,M,12", "99999,72,M,25"])
def test_a_row_of_statistics_is_no_member(members, row):
    with pytest.raises(InputError, match=r"skip_rows = \[5\]"):
        members(f"{MEMBERS}|{row}")


def test_99999_is_an_ordinary_id_among_longer_ones(members):
    assert (
        len(members("id,age,sex,pension|99997,70,M,5|99998,70,M,7|99999,70,M,12|100000,70,M,1"))
        == 4
    )


def test_unread_money_with_a_currency_word_stops_the_run(members):
    with pytest.raises(InputError, match="would not be valued"):
        members("age,sex,pension,Tillägg|70,M,900,1200 kr")


@pytest.mark.parametrize(
    "head", ["Pre 97 pm,Post 97 pm", "Monthly pre97,Monthly post97", "Pre 97,Post 97|,,£ pm,£ pm"]
)
def test_monthly_tranches_become_yearly(members, head):
    read = members(f"age,sex,{head}|70,M,100,200", TRANCHES)
    assert read[[*TRANCHES, "annual_amount"]].iloc[0].tolist() == [1200, 2400, 3600]


def test_a_title_leaves_tranches_in_doubt_until_their_headings_say(members):
    with pytest.raises(InputError, match='with "annual" or "monthly"'):
        members("Paid monthly|age,sex,Pre 97,Post 97|70,M,100,200", TRANCHES)
    read = members("Paid monthly|age,sex,Pre 97 annual,Post 97 annual|70,M,100,200", TRANCHES)
    assert read["annual_amount"][0] == 300


def test_the_total_of_the_tranches_needs_no_setting(members):
    assert (
        members("age,sex,Pre 97,Post 97,Total|70,M,100,200,300", TRANCHES)["annual_amount"][0]
        == 300
    )


def test_one_tranches_terms_do_not_spread_to_another(members):
    rows = "id,age,sex,tranche,pension,{}|1,70,M,pre97,100,{}|1,70,M,post97,300,"
    read = members(rows.format("spouse annual pension", 50), TRANCHES)
    assert read["spouse_share"][0] * read["annual_amount"][0] == pytest.approx(50)
    with pytest.raises(InputError, match=r"row 3.*is blank, unlike another row"):
        members(rows.format("increase", "3%"), TRANCHES)


@pytest.mark.parametrize(
    ("head", "row", "years"),
    [
        ("sex,age,deaths,exposure|,,,months", "M,70,10,1200", 100),
        ("Exposure in life-months|sex,age,deaths,exposure", "M,70,10,1200", 100),
        ("Exposure (days)|sex,age,deaths,exposure", "M,70,10,36525", 100),
        ("sex,age,deaths,initial exposure", "M,70,10,105", 100),
    ],
)
def test_grouped_exposure_becomes_central_years(file, head, row, years):
    assert expected_deaths(lv.read_history(file(f"{head}|{row}"))) == pytest.approx(years / 10)


@pytest.mark.parametrize("blank", ["9999-12-31", "1900-01-01"])
def test_a_stand_in_for_no_date_of_death_is_a_survivor(file, blank):
    rows = f"M,1938-05-17,2003-06-01,2022-02-11|F,1944-11-02,2009-12-01,{blank}"
    history = lv.read_history(file(f"sex,dob,entry date,date of death|{rows}"), drop_bad_rows=True)
    assert repr(history) == "<MemberHistory: 2 rows, 1 death>"


def test_a_historys_monthly_pensions_become_yearly(file):
    text = "sex,entry age,exit age,died,{}|M,65,70,yes,100"
    with pytest.raises(InputError, match='"monthly pension"'):
        lv.read_history(file("Monthly pensions|" + text.format("pension")))
    history = lv.read_history(file("Monthly pensions|" + text.format("monthly pension")))
    assert history._lines.amount.tolist() == [1200]


def test_a_centenarian_in_a_history_is_not_offered_for_dropping(file):
    path = file("sex,dob,entry date,date of death|M,17/05/25,01/06/90,11/02/22")
    with pytest.raises(InputError, match="a century out"):
        lv.read_history(path, ReadOptions(latest_year=2025))


@pytest.mark.parametrize(
    ("head", "problem"),
    [
        ("age,qx|months,", "is in months"),
        ("Age in weeks|age,qx", "is in weeks"),
        ("Tabla de mortalidad: varones|age,qx", "holds male figures"),
        ("Tábua de mortalidade - Homens|age,qx", "holds male figures"),
        ("生命表（男）|age,qx", "holds male figures"),
        ("Tanto por mil|age,qx", "por mil"),
        ("Mortality improvement rates|age,female", "may not be chances of dying"),
        ("Withdrawal rates|age,rate", "may not be chances of dying"),
    ],
)
def test_a_table_of_something_else_is_refused(file, head, problem):
    with pytest.raises(InputError, match=problem):
        lv.read_table(file(head + RATES), sex="female")


def test_forces_of_mortality_are_read_as_advised(file):
    path = file("Force of mortality|age,rate" + RATES)
    with pytest.raises(InputError) as refusal:
        lv.read_table(path)
    assert lv.read_table(path, **advice(refusal.value, 1)).q(60) == pytest.approx(-np.expm1(-0.01))


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("Monthly probabilities of death|age,qx" + RATES, "whole year"),
        ("age,mx|88,0.135|89,0.15|90,0.25|Note: the last row is 90 and over", r"write it as 90\+"),
    ],
)
def test_a_doubtful_table_is_warned_of(file, text, doubt):
    with pytest.warns(LongevaWarning, match=doubt):
        lv.read_table(file(text))


def test_bare_numbers_are_durations_only_with_a_warning(file):
    path = file("age,0,1,2|60,0.004,0.005,0.006|61,0.005,0.006,0.007")
    with pytest.warns(LongevaWarning, match="read as a select table") as caught:
        lv.read_table(path)
    table = lv.read_table(path, options=ReadOptions(**advice(caught[0].message)))
    assert table.at_issue(60).q(61) == 0.005
    assert lv.read_table(path, options=ReadOptions(columns={"q": "2"})).q(61) == 0.007


@pytest.mark.parametrize("title", ["Maturity in months", "Restlaufzeit in Monaten"])
def test_maturities_in_months_by_the_title(file, title):
    assert lv.read_curve(file(f"{title}|maturity,rate|12,3%|120,4%")).maturities == (1, 10)


@pytest.mark.parametrize("title", ["Taux en pourcentage", "単位：％", "Oprocentowanie w proc."])
def test_percent_in_a_title(file, title):
    curve = lv.read_curve(file(f"{title}|maturity,rate|1,0.085|10,0.5"))
    assert curve.rates == (0.00085, 0.005)


@pytest.mark.parametrize(
    "text",
    [
        "Implied inflation|maturity,rate|1,3%|10,4%",
        "Credit spreads|maturity,rate|1,1%|10,2%",
        "currency,maturity,rate|EUR,1,2%|GBP,10,4%",
    ],
)
def test_rates_that_may_be_no_one_curve_of_interest(file, text):
    with pytest.warns(LongevaWarning, match="whole rates of interest|read as one curve"):
        lv.read_curve(file(text))


def test_a_file_of_both_interest_and_inflation_is_not_doubted(file):
    path = file("Discount and inflation rates|maturity,rate|1,3%|10,4%")
    assert lv.read_curve(path).rates == (0.03, 0.04)


def test_a_mark_before_an_exponent_is_the_decimal_mark(members):
    assert members("age,sex,pension|70,M,1.005E+04")["annual_amount"][0] == 10_050
