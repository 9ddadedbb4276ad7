"""Administrators' extracts give the right book, or a message whose advice gives it."""

import datetime
import re
import tomllib

import pytest

from longeva.errors import InputError, LongevaWarning
from longeva.readers import ReadOptions, read_members
from longeva.simulation.timeline import Timeline

HEAD = "age,sex,pension\n"


@pytest.fixture
def read(tmp_path):
    def read(text, year=2026, in_force_only=False, **options):
        (path := tmp_path / "scheme.csv").write_text(text, encoding="utf-8")
        settings = {"valuation_year": year, "in_force_only": in_force_only}
        return read_members(path, ReadOptions(**options), **settings)

    return read


def settings_in(message):
    return [tomllib.loads(setting) for setting in re.findall(r"`(\w+ = [^`]+)`", str(message))]


@pytest.fixture
def follow(read):
    """Read a file that is refused, and then again with one of the settings that are suggested."""

    def follow(text, choice=0, **options):
        with pytest.raises(InputError) as refusal:
            read(text, **options)
        return read(text, **options | settings_in(refusal.value)[choice])

    return follow


@pytest.mark.parametrize(
    ("text", "amount"),
    [
        (",,Monthly\nage,sex,pension\n66,F,50", 600),
        ("age,sex,Pension\n,,Annual\n66,F,50", 50),
        ("age,sex,Pension (pcm)\n66,F,50", 600),
        ("age,sex,Pension per month (£)\n66,F,50", 600),
        ("age,sex,pension\nyears,M/F,€000\n66,F,2.5", 2500),
        (",,$ thousands\nage,sex,pension\n66,F,2.5", 2500),
        ("age,sex,pension (pence)\n66,F,250050", 2500.5),
        ("Paid monthly\nage,sex,annual pension\n66,F,50", 50),
        ("Run at 3:15 pm; 3% increases; assets of £2 million\n" + HEAD + "66,F,50", 50),
        ("Pensions over £1,000\n" + HEAD + "66,F,5000", 5000),
    ],
)
def test_a_unit_that_belongs_to_the_column_is_applied(read, text, amount):
    members = read(text)
    assert members["annual_amount"].tolist() == [amount]


@pytest.mark.parametrize(
    ("text", "options", "factor"),
    [
        ("Gross pay p.m.\n" + HEAD + "66,F,50", {}, 12),
        (HEAD + ",,Monthly\n66,F,50", {}, 12),
        ("MonthlyPayroll\n" + HEAD + "66,F,50", {}, 12),
        (HEAD + "66,F,50\nTotal per month,,50", {}, 12),
        ("age,sex,pension,notes\n66,F,50,paid per month", {}, 12),
        ("Monatsrenten\n" + HEAD + "66,F,50", {}, 12),
        ("Montants mensuels\n\n" + HEAD + "66,F,50", {}, 12),
        ("Benefits ($/month)\n" + HEAD + "66,F,50", {}, 12),
        (",Weekly payroll,\n" + HEAD + "66,F,50", {}, 52),
        (",,Four-weekly payroll\nsex,pension,age\nF,50,66", {}, 13),
        (HEAD + "66,F,50\n\nNote: amounts are per quarter", {}, 4),
        (HEAD + ",,£ a week\n66,F,50", {}, 52),
        (HEAD + "n/a,n/a,gross pcm\n66,F,50", {"skip_rows": [2]}, 12),
        (",,Net monthly\n" + HEAD + "66,F,50", {}, 12),
    ],
)
def test_a_period_stated_elsewhere_is_asked_about(follow, text, options, factor):
    assert follow(text, 1, **options)["annual_amount"].tolist() == [50 * factor]
    assert follow(text, 0, **options)["annual_amount"].tolist() == [50]


@pytest.mark.parametrize(
    ("text", "options", "factor"),
    [
        ("All figures in thousands\n" + HEAD + "66,F,50", {}, 1e3),
        ("Pensions in 1000s\n" + HEAD + "66,F,50", {}, 1e3),
        ("Beträge in TEUR\n" + HEAD + "66,F,50", {}, 1e3),
        ("Pensions (£m)\n" + HEAD + "66,F,0.05", {}, 1e3),
        (HEAD + "66,F,50\n* US$ 000s", {}, 1e3),
        (HEAD + ",,(£k)\n66,F,50", {"skip_rows": [2]}, 1e3),
        ("Amounts in cents\n" + HEAD + "66,F,50", {}, 0.01),
    ],
)
def test_a_scale_stated_elsewhere_is_asked_about(follow, text, options, factor):
    assert follow(text, **options)["annual_amount"].tolist() == [50 * factor]
    assert follow(text, 1, **options)["annual_amount"][0] <= 50


@pytest.mark.parametrize(
    ("text", "options", "amount"),
    [
        ("age,sex,Rente monatlich\n66,F,50", {}, 600),
        ("age,sex,Weekly pension\n66,F,50", {}, 2600),
        ("Monthly payroll\nage,sex,Gross\n66,F,50", {}, 600),
        ("age,sex,Gross\n66,F,50", {}, 50),
        ("age,sex,Gross pw\n66,F,50", {"columns": {"annual_amount": "Gross pw"}}, 2600),
        ("age,sex,Gross pa\n66,F,50", {"columns": {"monthly_amount": "Gross pa"}}, 50),
        ("Geburtsdatum,sex,pension\n1960-01-01,F,50", {}, 50),
        ("age,sex,pension,monthly pension\n66,F,600,50", {}, 600),
        ("age,sex,pension,pension\n66,F,50,0", {"ignore_columns": ["D"]}, None),
        (HEAD + "66,F,50\nWidows and orphans,,\n66,F,0", {}, 50),
        ("age,sex,pension,status\n66,F,50,retired\n67,F,9,dead", {}, 50),
        ("age,sex,pension,ccy\n66,F,50,GBP\n67,F,0,EUR", {}, 50),
    ],
)
def test_the_first_setting_suggested_gives_the_book(read, follow, text, options, amount):
    members = follow(text, **options) if amount else read(text, **options)
    assert members["annual_amount"].sum() == (amount or 50)


def test_naming_a_column_does_not_silence_the_title(read):
    with pytest.warns(LongevaWarning, match='row 1 says "Monthly"'):
        read("Monthly payroll\nage,sex,Gross\n66,F,50", columns={"annual_amount": "Gross"})


def test_an_upper_heading_tells_the_spouse_from_the_member(read):
    members = read("Member,,,Spouse,,\nAge,Sex,Pension,Age,Sex,Share\n70,M,50,64,F,50%")
    assert [members[name][0] for name in ("age", "spouse_age", "spouse_share")] == [70, 64, 0.5]
    with pytest.raises(InputError, match="may not be the member's own date_of_death"):
        read(",,,Spouse,\nAge,Sex,Pension,Age,DOD\n70,M,50,64,2020-01-01", in_force_only=True)


def test_a_heading_split_into_parts(read):
    text = "Age,Sex,Pension,\n,,Pre 97,Post 97\n70,M,500,300"
    with pytest.raises(InputError, match='not be valued: "Pension / Post 97"'):
        read(text)
    members = read(text, columns={"annual_amount": "Post 97"}, ignore_columns=["C"])
    assert members["annual_amount"] == 300


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *(("Post 05", "1250"), ("Excess", "310.55"), ("Zulage", "€7"), ("", "480")),
        *(("Prior year", "5200"), ("Notes", "1250.40"), ("Ref 2", "900"), ("B (£)", "4")),
        *(("Extra", "1200 pa"), ("Extra", "#REF!")),
        *(("Service", "4100"), ("Salary", "2010"), ("Temp", '"1,200"'), ("Offset", "(300)")),
    ],
)
def test_unread_money_stops_the_run_until_it_is_ignored(follow, heading, cell):
    text = f"Town,age,sex,{heading},pension\nHull,66,F,{cell},50\nYork,67,M,,60"
    assert follow(text, ignore_columns=["Town"])["annual_amount"].tolist() == [50, 60]


def test_references_are_not_money(read):
    text = ",Payroll no,Zip,Phone,age,sex,pension\n0,48213,10027,5550100,66,F,50\n"
    assert len(read(text)) == 1
    for heading, cell in (("Service", "21.5"), ("Year joined", "1988"), ("Section", "2")):
        with pytest.warns(LongevaWarning, match=f"not used: {heading}") as caught:
            read(text := f"age,sex,pension,{heading}\n66,F,50,{cell}")
        assert len(read(text, **settings_in(caught[0].message)[0])) == 1


MEMBERS = "id,age,sex,pension\nA1,60,F,110\nA2,64,F,230\n{}A3,70,M,450\nA4,74,M,70\n{}"


@pytest.mark.parametrize(
    "totals",
    [
        ("Women total,62,F,340\n", "Men total,72,M,520\nGrand total,67,M,860\n"),
        ("Zwischensumme,62,F,340\n", "Gesamt,67,F,860\n"),
        ("", "Total (F),62,F,340\nTotal (M),72,M,520\n"),
        ("Section 1 sub-total,,,340\n", ""),
        ("Carried forward,62,F,340\nBrought forward,62,F,340\n", ""),
    ],
)
def test_a_labelled_sum_of_other_rows_is_no_member(read, totals):
    assert read(MEMBERS.format(*totals))["annual_amount"].tolist() == [110, 230, 450, 70]


@pytest.mark.parametrize(
    "row",
    [
        "Total women,62,F,999\n",
        "Average,62,F,170\n",
        ",62,F,340\n",
        "Kvinnor,62,F,340\n",
        "2 members,62,F,340\n",
    ],
)
def test_a_row_that_may_be_a_total_is_asked_about(follow, row):
    assert follow(MEMBERS.format(row, ""))["annual_amount"].sum() == 860


def test_a_total_is_told_by_name_and_an_employer_is_none(read):
    text = "name,age,sex,pension\nAmy,60,F,110\nBea,64,F,230\nTotal women,62,F,340\n"
    assert len(read(text)) == 2
    text = "id,name,age,sex,pension\n1,Amy,60,F,110\n2,Total Oil,64,F,110\n3,Sum,64,F,220\n"
    assert len(read(text)) == 3
    text = "name,age,sex,pension,notes\nAmy,60,F,110,\nSuma,64,F,110,\nCy,61,F,110,total agreed\n"
    assert len(read(text)) == 3


@pytest.mark.parametrize(
    "text",
    [
        "dob,sex,pension,status\n19/07/22,M,50,Retired",
        "dob,sex,pension,status\n19/07/22,M,50,Widower",
        "dob,sex,pension\n19-Jul-22,M,50",
    ],
)
def test_a_centenarian_is_no_infant(follow, text):
    assert follow(text, latest_year=2025)["age"][0] == pytest.approx(103.45, abs=0.01)


def test_young_lives(read):
    with pytest.raises(InputError, match="under 16"):
        read("age,sex,pension,status\n3,M,50,deferred")
    with pytest.raises(InputError, match="not a spouse's age"):
        read("age,sex,pension,spouse dob\n99,M,50,2024-05-05")
    with pytest.warns(LongevaWarning, match="row 2: a child's pension has no end"):
        read("age,sex,pension,status\n9,M,50,child")
    assert read("age,sex,pension,status,term\n9,M,50,child,9")["status"] == "dependant"


def test_odd_amounts_and_copied_rows_are_warned_of(read):
    with pytest.warns(LongevaWarning, match="row 14: the pension is over 200 times"):
        read(HEAD + "66,F,5000\n" * 12 + "66,F,9999999")
    with pytest.warns(LongevaWarning, match="row 7: the pension is the sum"):
        read(HEAD + "66,F,50\n" * 5 + "66,F,250")
    with pytest.warns(LongevaWarning, match="whole amounts already"):
        read("age,sex,pension (£000)\n66,F,9000")
    with pytest.warns(LongevaWarning, match="row 4: an earlier row is the same"):
        read("dob,sex,pension\n1950-03-02,F,71\n1950-03-02,F,72\n1950-03-02,F,71")


@pytest.mark.parametrize(
    "text",
    [
        "Membership as of 06/30/2024\n" + HEAD + "66,F,50",
        "Stichtag: 31.12.2022\n" + HEAD + "66,F,50",
        "Printed at 2 January 2026\n" + HEAD + "66,F,50\nNote: ages at the 2022 valuation",
        "Valuation date,2028-04-05\n" + HEAD + "66,F,50",
        "Example Scheme, 5 April 2024\n" + HEAD + "66,F,50",
        "Extract of March 2024\n" + HEAD + "66,F,50",
    ],
)
def test_ages_at_another_date_are_warned_of(read, text):
    with pytest.warns(LongevaWarning, match="dates the data in 202[248].*on 1 January 2026"):
        read(text)


def test_a_date_in_the_heading_of_the_ages(read):
    text, columns = "Age at 5/4/2021,sex,pension\n66,F,50", {"age": "A"}
    with pytest.warns(LongevaWarning, match="dates the data in 2021"):
        read(text, columns=columns)
    assert read(text, year=2021, columns=columns)["age"] == 66


@pytest.mark.parametrize(
    "title", ["Ages as at 31 December 2025", "Members with post 1997 service", "Data for 2025"]
)
def test_current_ages_and_other_years_are_not(read, title):
    assert len(read(f"{title}\n{HEAD}66,F,50")) == 1


def test_ages_are_exact_on_the_valuation_date(read):
    year = Timeline(datetime.date(2026, 3, 31))
    members = read("dob,sex,face,issue year\n1960-03-31,F,50,2020", year=year)
    assert (members["age"][0], members["duration"][0]) == (66, pytest.approx(6 + 89 / 365))


@pytest.mark.parametrize(
    ("man", "woman", "options"),
    [
        *(("H", "M", {}), ("H", "F", {}), ("M", "W", {}), ("M", "K", {}), ("1", "2", {})),
        *(("H", "M", {"sex_codes": {"male": "H"}}), ("V", "M", {"sex_codes": {"male": "V"}})),
    ],
)
def test_the_advice_on_sexes_names_the_files_codes(follow, man, woman, options):
    members = follow(f"{HEAD}66,{woman},50\n67,{man},50", **options)
    assert members["sex"].tolist() == ["female", "male"]


def test_the_usual_words_for_a_status(read):
    words = {
        "deferred": ["Deferred Vested", "TERM VESTED", "Deferred member"],
        "pensioner": ["Disabled", "Ill-health", "Ill health pensioner", "Retirees"],
        "dependant": ["Contingent Survivor", "Alternate payee", "Spouse's pension", "Child"],
    }
    rows = [f"50,F,50,{word},5" for listed in words.values() for word in listed]
    members = read("age,sex,pension,status,term\n" + "\n".join(rows))
    assert members["status"].tolist() == [key for key, listed in words.items() for _ in listed]


def test_status_codes(read, follow):
    text = "age,sex,pension,status\n66,F,1,P\n67,F,2,7\n50,F,3,Frozen\n70,F,4,X"
    assert set(follow(text)["status"]) == {"pensioner"}
    codes = {"pensioner": ["p", 7], "deferred": "Frozen", "ended": "X"}
    members = read(text, status_codes=codes, in_force_only=True)
    assert members["status"].tolist() == ["pensioner", "pensioner", "deferred"]
    for wrong, message in [
        ({"P": "pensioner"}, "status_codes: .*go on the left"),
        ({"pensioner": "P", "ended": "p"}, "only once"),
    ]:
        with pytest.raises(InputError, match=message):
            read(text, status_codes=wrong)


@pytest.mark.parametrize("setting", [{"status_codes": {"ended": "X"}}, {"amounts_in": "ones"}])
def test_settings_with_no_effect_are_refused(read, setting):
    with pytest.raises(InputError, match="no effect"):
        read("age,sex,pension (£000)\n66,F,5", **setting)


RECORD = "ZX481516,Quill Marlowe,1951-08-23,F,7342.19"
FIELDS = "id,name,dob,sex,pension\n"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (RECORD, {}),
        (RECORD.replace(",", " "), {}),
        (RECORD.replace(",", "").replace(" ", ""), {}),
        (f"Extract\n{RECORD}\n{RECORD}", {"header_row": 2}),
        (RECORD, {"columns": {"sex": "gender"}}),
        (RECORD, {"columns": {"sex": "D"}}),
        (RECORD, {"columns": {"sex": "F"}}),
        (RECORD, {"columns": {"sex": "D", "age": "years"}, "ignore_columns": ["x"]}),
        (RECORD + ",Pension,Spouse,Term", {}),
        (FIELDS + f"{RECORD}\n{RECORD}", {}),
        (FIELDS + RECORD.replace("-08-", "-18-").replace("7342", "-7342"), {}),
        ("sex,status,age,pension,increase\n" + RECORD, {}),
        ("pension,sex,age,timing,status\n" + RECORD, {}),
        ("id,status,dob,sex,pension\n" + RECORD, {}),
        (FIELDS + RECORD + ",x", {}),
    ],
)
def test_no_message_quotes_a_record(read, text, options):
    with pytest.raises(InputError) as refusal:
        read(text, **options)
    assert not re.search("481516|Quill|Marlowe|1951|7342", str(refusal.value), re.IGNORECASE)


@pytest.mark.parametrize("top", ["", "Extract\n", "Nr,Navn,Født,Kjønn,Beløp\n"])
def test_letters_name_the_columns_with_or_without_headings(read, top):
    columns = {"id": "A", "date_of_birth": "C", "sex": "D", "annual_amount": "column E"}
    text = f"{top}{RECORD}\nZ2,Other,1950-01-01,M,5"
    members = read(text, columns=columns, ignore_columns=["B"])
    assert members["annual_amount"].tolist() == [7342.19, 5]


def test_members_above_the_headings_are_warned_of(read):
    text = f"65,M,40\n{HEAD}66,F,50"
    with pytest.warns(LongevaWarning, match="above the headings, in row 1") as caught:
        read(text)
    assert len(read(text, **settings_in(caught[0].message)[0])) == 1
