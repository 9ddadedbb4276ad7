import contextlib
import datetime
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plain_books import YEAR, tables, valuation
from table_forms import FORMS, delimited

from longeva.books import AnnuityBook, LifeBook
from longeva.errors import InputError, LongevaWarning
from longeva.readers.intake import ReadOptions
from longeva.readers.members import read_members
from longeva.readers.provenance import recording

ROWS = [
    ["member_id", "date_of_birth", "sex", "annual_pension", "escalation", "frequency"],
    ["Zoë 1", datetime.date(1961, 1, 1), "F", 12500.5, 0.025, "monthly"],
    ["A2", datetime.date(1950, 12, 31), "M", 800.25, 0.0, "4"],
    ["A3", datetime.date(1944, 7, 2), "male", 1234567.75, 0.05, "Annual"],
]


@pytest.fixture
def read(tmp_path):
    def read(text, year=YEAR, in_force_only=False, **options):
        path = tmp_path / "members.csv"
        path.write_text(text, encoding="utf-8")
        settings = {"valuation_year": year, "in_force_only": in_force_only}
        return read_members(path, ReadOptions(**options), **settings)

    return read


@pytest.mark.parametrize("form", [*FORMS, "frame"])
def test_every_saved_form_gives_the_same_members(form, tmp_path):
    source = pd.DataFrame(ROWS[1:], columns=ROWS[0])
    plain = read_members(source, valuation_year=YEAR)
    if form != "frame":
        source = tmp_path / "members"
        source.write_bytes(FORMS[form](ROWS))
    members = read_members(source, valuation_year=YEAR)
    assert members["id"].tolist() == ["Zoë 1", "A2", "A3"]
    assert members["age"] == pytest.approx([65, 75 + 1 / 365, 81.5])
    assert members["sex"].tolist() == ["female", "male", "male"]
    assert members["annual_amount"].tolist() == [12500.5, 800.25, 1234567.75]
    assert members["escalation"].tolist() == [0.025, 0, 0.05]
    assert members["frequency"].tolist() == [12, 4, 1]
    assert members.digest == plain.digest


def test_bad_rows_are_listed_together_by_row_and_column(read):
    text = "Scheme\n\nRef,Age,Gender,Pension\n1,65,M,-5\n2,200,F,9\n3,70,X,9\n4,70,F,9\n2,70,F,\n"
    with pytest.raises(InputError) as error:
        read(text)
    places = [line.strip().split(":")[0] for line in str(error.value).splitlines()[1:]]
    assert places == [
        'row 4, column "Pension"',
        'row 5, column "Age"',
        'row 6, column "Gender"',
        'row 8, column "Pension"',
        'row 8, column "Ref"',
    ]
    assert "also in row 5" in str(error.value)


def test_a_books_own_checks_quote_the_files_rows_and_headings(read):
    members = read("Title\nDOB,sex,pension\n1960-05-01,M,1\n\n1910-01-01,M,1\n")
    with pytest.raises(InputError, match=r'(?s)members.csv has 1 bad row.*row 5, column "DOB"'):
        AnnuityBook(members=members, mortality=tables())


def test_terms_stated_at_issue_are_brought_to_the_valuation_date(read):
    with recording() as readings:
        members = read("age_at_entry,sex,sum_assured,policy_term,duration_mth\n40,M,1,20,30\n")
    assert [members[name][0] for name in ("age", "duration", "term")] == [42.5, 2.5, 17.5]
    assert readings[0].details["units"] == "duration in months"
    members = read(
        "issue_age,sex,pension,issue_year,income_start_mth,original_guarantee\n"
        "60,F,1,2020,120,10\n60,F,1,2020,24,10\n"
    )
    assert members["deferral"].tolist() == [4, 0]
    assert members["guarantee"].tolist() == [10, 6]


def test_a_bare_term_on_policies_in_force_must_be_explained(read):
    text = "age,sex,sum_assured,term,duration\n45,M,1,20,5\n"
    with pytest.raises(InputError, match='policy_term = "term"'):
        read(text)
    assert read(text, columns={"policy_term": "term"})["term"] == 15
    assert read(text, columns={"term": "term"})["term"] == 20
    assert read(text.replace("term", "remaining term"))["term"] == 20


def test_policies_not_yet_in_force_are_left_out_only_when_asked(read):
    text = "current age,sex,sum_assured,issue_date\n45,M,1,2026-03-01\n50,M,1,2024-01-01\n"
    with pytest.raises(InputError, match=r"row 2.*in_force_only"):
        read(text)
    with recording() as readings:
        assert read(text, in_force_only=True).to_frame()["duration"].to_dict() == {3: 2}
    assert readings[0].details["rows skipped"] == "row 2 (not yet in force)"


def test_a_flag_says_who_has_a_spouse(read):
    text = "age,sex,pension,joint,joint_age,survivor_pct\n65,M,1,Y,62,50%\n65,M,1,N,,100%\n"
    book = AnnuityBook(members=read(text), mortality=tables())
    married, single = book.member_values(valuation())
    assert married > single == pytest.approx(tables()["male"].annuity(65, 0.04, frequency=12))
    with pytest.raises(InputError, match='row 2, column "spouse_share"'):
        AnnuityBook(members=read("age,sex,pension,married\n65,M,1,Y\n"), mortality=tables())


def test_monthly_amounts_and_words(read):
    members = read("age,sex,Monthly Pension,timing,guarantee_months\n65,M,100,In Advance,60\n")
    values = [members[name][0] for name in ("annual_amount", "timing", "guarantee")]
    assert values == [1200, "advance", 5]
    members = read("age,sex,face amount,product\n40,F,1,Whole of life\n")
    assert (
        LifeBook(members=members, mortality=tables()).assumptions()["Products"].startswith("whole")
    )


def test_the_dead_and_departed_are_left_out_only_when_asked(read):
    text = (
        "age,sex,pension,Status,DOD\n70,M,9,Pensioner,\n71,M,,Deceased,\n72,M,9,Transferred out,\n"
        "73,M,9,Pensioner,2025-12-31\n74,M,9,Deceased,2026-02-01\n"
    )
    with pytest.raises(InputError, match=r'(?s)3 problems.*row 3.*row 4.*row 5, column "DOD"'):
        read(text)
    with recording() as readings:
        assert read(text, in_force_only=True)["age"].tolist() == [70, 74]
    assert readings[0].details["rows skipped"] == "row 5 (dead); rows 3-4 (no longer in force)"


def test_a_status_says_who_is_in_payment_and_who_leaves_no_spouse(read):
    text = (
        "age,sex,pension,status\n60,M,1,Pensioner\n60,M,1,Deferred\n60,M,1,Active\n60,M,1,Widower\n"
    )
    members, own = read(text), tables()["male"]
    book = AnnuityBook(members=members, mortality=tables(), retirement_age=65)
    now, later = (own.annuity(60, 0.04, frequency=12, deferral=years) for years in (0, 5))
    assert book.member_values(valuation()) == pytest.approx([now, later, later, now])
    values = book.replace(spouse_share=0.5, spouse_age_gap=3).member_values(valuation())
    assert values[0] > values[3] == pytest.approx(now)
    with pytest.raises(InputError, match='row 3, column "status": the pension has no start'):
        AnnuityBook(members=members, mortality=tables())
    early = read("age,sex,pension,status,nra,duration,original guarantee\n60,M,1,Retired,65,2,5\n")
    assert early["guarantee"] == 3
    assert len(
        LifeBook(members=read("age,sex,face,status\n40,M,1,Active\n"), mortality=own).members
    )


def test_an_amount_beside_a_frequency_must_be_explained(read):
    text = "age,sex,Amount,Frequency\n65,M,100,Monthly\n65,M,100,Quarterly\n"
    with pytest.raises(InputError, match='instalment = "Amount"'):
        read(text)
    assert read(text, columns={"instalment": "Amount"})["annual_amount"].tolist() == [1200, 400]
    assert read(text, columns={"annual_amount": "Amount"})["annual_amount"].tolist() == [100, 100]


def test_a_spouses_pension_as_an_amount_becomes_a_share(read):
    text = "age,sex,monthly pension,Spouse's pension\n65,M,100,600\n65,M,0,0\n65,M,100,\n"
    with pytest.raises(InputError, match="both spouse_share and spouse_annual_amount"):
        read(text)
    members = read(text, columns={"spouse_annual_amount": "Spouse's pension"})
    np.testing.assert_array_equal(members["spouse_share"], [0.5, 0, np.nan])


def test_a_blank_spouses_age_comes_from_the_age_at_entry(read):
    text = "age,sex,pension,duration,spouse age,spouse age at entry\n75,M,1,10,,60\n"
    assert read(text)["spouse_age"] == 70


@pytest.mark.parametrize(
    "heading",
    [
        *("Lump Sum", "gmp_pre88", "escalation_type", "spouse_amt", "Expiry date", "NRD", "Gtee"),
        *("Benefit description", "Index ref", "Date of leaving"),
    ],
)
def test_an_unread_benefit_term_is_refused_until_it_is_ignored(read, heading):
    text = f"age,sex,pension,{heading}\n65,M,1,7\n"
    with pytest.raises(InputError, match=f'ignore_columns = \\["{heading}"\\]'):
        read(text)
    assert len(read(text, ignore_columns=[heading])) == 1


def test_one_currency_and_a_stated_period_are_read(read):
    text = "Monthly pensions\nage,sex,pension (USD),currency\n65,M,$10,USD\n66,F,$20,EUR\n"
    members = read(text, columns={"monthly_amount": "pension (USD)"}, ignore_columns=["currency"])
    assert members["annual_amount"].tolist() == [120, 240]
    with pytest.warns(LongevaWarning, match="not used: currency"):
        assert len(read("age,sex,pension,currency\n65,M,1,GBP\n66,F,1,£\n")) == 2


def test_other_unread_columns_are_warned_of_unless_they_only_describe(read):
    assert len(read("age,sex,pension,Surname,spouse name,Post code\n65,M,1,a,b,c\n")) == 1
    with pytest.warns(LongevaWarning, match='Is "esclation" meant to be escalation'):
        read("age,sex,pension,esclation\n65,M,1,0.03\n")


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("dob,sex,pension\n1960-01-01,M,1\n", {"year": None}, "valuation_year"),
        ("dob,sex,pension\n2060-01-01,M,1\n", {}, 'row 2, column "dob".*possible age'),
        ("dob,sex,pension\n01/02/1960,M,1\n", {}, "date_order"),
        ("dob,age,sex,pension\n1960-01-01,60,M,1\n", {}, "more than a year"),
        ("age,sex,pension\n65,1,1\n", {}, "sex_codes"),
        ("age,sex,pension,Ccy\n65,M,1,GBP\n66,F,1,eur\n", {}, '"Ccy" holds EUR, GBP'),
        ("age,sex,pension (£),spouse annual pension\n65,M,2,€1\n", {}, "one currency"),
        ("age,sex,pension\n65,M,12.500\n", {}, "Set `decimal`"),
        ("Monthly pensions\nage,sex,pension\n65,M,1\n", {}, "for a year or for a month"),
        ("age,sex,pension\n65,M,1\nNote: per month\n", {}, "for a year or for a month"),
        (
            "age,sex,Annual pension\n65,M,1\n",
            {"columns": {"monthly_amount": "Annual pension"}},
            "not look like an amount a month",
        ),
        ("dob,sex,pension\n1900-01-01,M,1\n", {}, "for no date"),
        ("age,sex,pension,dod\n65,M,1,\n65,M,1,1899-12-30\n", {"in_force_only": True}, "no date"),
        ("age,sex,pension,status,dod\n65,M,1,dead,9999-12-31\n", {}, "is not in force"),
        (
            "age,sex,pension,status,dod\n65,M,1,retired,\n65,F,1,widow,2001-01-01\n",
            {"in_force_only": True},
            "the dependant's or the member's",
        ),
        ("age,sex,pension,cola\n65,M,1,3\n", {}, "write 3% as 0.03"),
        ("age,sex,pension pa,frequency\n65,M,1,1.2\n", {}, "payments a year"),
        ("age,sex,pension,timing\n65,M,1,soon\n", {}, "arrears, advance"),
        ("sex,pension,alter\nM,1,65\n", {}, "no column for the age"),
        ("age,sex,anual_amount\n65,M,1\n", {}, 'annual_amount = "anual_amount"'),
        ("age,sex,pension,monthly pension\n65,M,12,1\n", {}, "both give"),
        ("age,sex,per month\n65,M,1\n", {"columns": {"annual_amount": "per month"}}, "monthly"),
        ("issue_age,sex,pension\n65,M,1\n", {}, "how long ago"),
        ("age,sex,face,policy_term,duration\n65,M,1,10,11\n", {}, "possible term"),
        ("issue_age,sex,face,duration\n65,M,1,\n", {}, 'is blank, and "issue_age" needs it'),
        ("age,sex,pension\n65,M,\n", {}, 'column "pension": the value is blank'),
        ("age,sex,pension,status\n65,M,1,D\n", {}, "pensioner, dependant, deferred"),
        ("age,sex,instalment\n65,M,1\n", {}, "needs a frequency"),
        ("age,sex,pcm\n65,M,1\n", {"columns": {"annual_amount": "pcm"}}, "an amount a year"),
        ("age,sex,face,weekly\n65,M,1,1\n", {"columns": {"annual_premium": "weekly"}}, "a year"),
        ("age,sex,pension,Increase %\n65,M,1,0.03\n", {}, "as small as decimals"),
        ("age,sex,pension,Spouse\n65,M,1,1\n", {}, 'has_spouse = "Spouse"'),
        ("age,sex,pension,spouse age\n65,M,1,0\n", {}, "not a spouse's age"),
        ("age,sex,face,issue year\n35,M,1,2006\n", {}, 'age_at_entry = "age"'),
        ("age,issue age,sex,face,duration\n35,35,M,1,20\n", {}, "more than two years"),
        ("age,sex,pension\n65,M,1\n", {"in_force_only": True}, "no effect"),
    ],
)
def test_unclear_files_are_refused(read, text, settings, message):
    with pytest.raises(InputError, match=message):
        read(text, **settings)


HEADINGS = [
    *("id", "dob", "count", "multiplier", "duration_mth", "issue_year", "issue_age", "term"),
    *("policy_term", "frequency", "timing", "escalation", "deferral", "nra", "guarantee"),
    *("joint", "spouse_age", "spouse_dob", "spouse_sex", "spouse_share", "overlap", "product"),
    *("status", "dod", "instalment", "spouse_annual_amount"),
]
CELLS = [
    "",
    "0",
    "1",
    "4",
    "0.1",
    "62",
    "-1",
    "1e300",
    "nan",
    "2020",
    "F",
    "Y",
    "1960-02-29",
    "due",
]


@given(
    st.dictionaries(
        st.sampled_from(HEADINGS),
        st.tuples(*[st.sampled_from(CELLS) | st.text(max_size=3)] * 2),
        max_size=3,
    ),
    st.sampled_from([(AnnuityBook, "pension"), (LifeBook, "sum_assured")]),
)
def test_any_file_is_valued_or_clearly_refused(tmp_path_factory, extra, kind):
    columns = {"age": ("65", "99.5"), "sex": ("M", "F"), kind[1]: ("10", "20")} | extra
    path = tmp_path_factory.getbasetemp() / "any-members.csv"
    path.write_bytes(delimited([list(columns), *zip(*columns.values(), strict=True)]).encode())
    with contextlib.suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", LongevaWarning)
        book = kind[0](members=read_members(path, valuation_year=YEAR), mortality=tables())
        (outcome,) = valuation().run_central(book.legs(YEAR))
        values = book.member_values(valuation())
        assert np.isfinite(values).all()
        assert values.sum() == pytest.approx(outcome.present_values.values[0])


def test_leaving_out_a_member_with_a_spouses_pension_draws_a_warning(read):
    text = "age,sex,pension,status,spouse_share\n70,M,9,Pensioner,0\n71,M,9,Deceased,50%\n"
    with pytest.warns(LongevaWarning, match="1 of the rows left out, from row 3 on"):
        assert len(read(text, in_force_only=True)) == 1
