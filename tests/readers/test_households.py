import warnings

import made_up_households as made_up
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from longeva.errors import InputError, LongevaWarning
from longeva.household import Households, InsuranceDemand, price_regression, select_sample
from longeva.readers.households import (
    assess_households,
    read_annuity_quotes,
    read_households,
    read_survey,
)
from longeva.readers.intake import ReadOptions
from longeva.readers.provenance import recording

CLEAN = pd.DataFrame(
    {
        "id": ["Café", "B"],
        "husband_age": [40, 29],
        "wife_age": [38, 22],
        "husband_wage": [40_000.0, 52_000.5],
        "wife_wage": [10_000, 61_000],
        "other_income": [5_000, 0],
        "children": [2, 0],
        "widow_ratio": [np.nan, 0.85],
    }
)
CSV = CLEAN.to_csv(index=False, lineterminator="\n")
HEADER, BODY = CSV.split("\n", 1)
TEXTS = {
    "tabs": CSV.replace(",", "\t"),
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "decimal commas": CSV.replace(",", ";").replace(".", ","),
    "signs": f'{HEADER}\nCafé,40,38,"$40,000","$10,000","$5,000",2,\n'
    'B,29,22,"$52,000.50","$61,000",$0,0,85%\n',
    "titles and notes": f"Made-up clients\n\n{HEADER}\n\n{BODY}\nSource: made up\n",
    "total": f"{CSV}Total,,,92000.5,71000,5000,2,\n",
    "capitals": f"{HEADER.upper().replace('_', ' ')}\n{BODY}",
    "synonyms": "Household,Husband's age,Age of wife,Husband salary,Wife's earnings,"
    f"Non-labor income,Kids,Widow ratio\n{BODY}",
    "thousands": CSV.replace("wife_wage", "wife_wage ($000)")
    .replace(",10000,", ",10,")
    .replace(",61000,", ",61,"),
}
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "cp1252")
FORMS = {name: text.encode() for name, text in TEXTS.items()} | {
    name: CSV.encode(name) for name in ENCODINGS
}


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    def write(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    path = tmp_path_factory.mktemp("households") / "households.csv"
    return write


def assert_clean(households):
    assert households.ids.tolist() == ["Café", "B"]
    np.testing.assert_array_equal(households.to_frame(), CLEAN.drop(columns="id"))


@pytest.mark.parametrize("form", FORMS)
def test_every_saved_text_form_reads_alike(save, form):
    assert_clean(read_households(save(FORMS[form])))


def test_workbook_parquet_and_frame_read_alike(tmp_path):
    with pd.ExcelWriter(tmp_path / "h.xlsx", engine="xlsxwriter") as book:
        CLEAN.assign(children=5).to_excel(book, sheet_name="Old", index=False)
        CLEAN.to_excel(book, sheet_name="New", index=False, startrow=2)
    CLEAN.to_parquet(tmp_path / "h.parquet")
    assert_clean(read_households(tmp_path / "h.xlsx", ReadOptions(sheet="New")))
    assert_clean(read_households(tmp_path / "h.parquet"))
    assert_clean(read_households(CLEAN))
    with pytest.raises(InputError, match="sheet"):
        read_households(tmp_path / "h.xlsx")


def test_a_column_map_is_followed_and_recorded(save):
    path = save(CSV.replace("wife_wage", "Lohn"))
    with recording() as readings:
        assert_clean(read_households(path, ReadOptions(columns={"wife_wage": "Lohn"})))
    assert 'wife_wage from "Lohn"' in readings[0].details["columns"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",61000,", ",,", 'row 3, column "wife_wage": .* is missing.* 0 where there is none'),
        (",61000,", ",NA,", 'row 3, column "wife_wage": .* is missing'),
        (",61000,", ",lots,", 'row 3, column "wife_wage": the value is not a number'),
        (",5000,", ",-5000,", 'row 2, column "other_income": the value is not allowed'),
        ("0.85", "85", 'row 3, column "widow_ratio": .* 84% is 0.84'),
        ("children", "pets", "no column for children"),
    ],
)
def test_bad_cells_are_named_by_row_and_column(save, old, new, message):
    with pytest.raises(InputError, match=message):
        read_households(save(CSV.replace(old, new)))


def test_a_misspelt_override_is_not_passed_over(save):
    misspelt = CLEAN.rename(columns={"widow_ratio": "widow_ration"})
    for source in misspelt, save(misspelt.to_csv(index=False)):
        with pytest.warns(LongevaWarning, match='Is "widow_ration" meant to be widow_ratio'):
            read_households(source)
    assert_clean(read_households(CLEAN.assign(stocks=1)))


def test_the_default_is_the_1990_95_basic_table():
    result = assess_households(CLEAN)
    assert result.husband_dies.q[0] == 0.00223
    # Its ultimate rates start at 25, so age 22 takes the rate 22 years after selection.
    assert result.wife_dies.q.tolist() == [pytest.approx(0.0009, rel=0.1), 0.00039]


def test_one_couple_needs_no_file():
    couple = Households(**CLEAN.iloc[0].drop("id"))
    result = assess_households(couple, interest=0.03, **made_up.TABLES)
    assert result.husband_dies.q[0] == made_up.TABLES["male_table"].q(40)
    assert result.husband_dies.age_effect[0] == pytest.approx((1 - 1.03**-25) / 0.03)
    with pytest.raises(InputError, match="options: these apply only"):
        assess_households(couple, ReadOptions(sheet="New"))
    with pytest.raises(InputError, match=r"male_table: .* by age alone"):
        assess_households(couple, male_table="soa:1501")


def test_a_survey_keeps_blanks_codes_and_row_numbers(save):
    path = save(
        "Survey\nHusband age;Wife age;Marital status;Obligations;Wife wage;Region\n"
        "40;38;Married;yes;1.000,5;3\n50;0;0;;;4\n45;44;2;no;0;1\n45;44;;no;0;1\n"
    )
    survey = read_survey(path, extra=["region"])
    assert survey.index.tolist() == [3, 4, 5, 6]
    np.testing.assert_array_equal(
        survey[["married", "obligations", "wife_wage", "region"]],
        [[1, 1, 1000.5, 3], [0, np.nan, np.nan, 4], [0, 0, 0, 1], [np.nan, 0, 0, 1]],
    )
    with pytest.raises(InputError, match='row 2, column "married": the value is not known'):
        read_survey(save("husband_age,wife_age,married\n40,38,maybe\n"))


def test_from_a_survey_file_to_a_regression(save):
    frame = made_up.survey(600).round(2)
    frame["term_face"] = frame.debt * 10
    with pytest.warns(LongevaWarning, match="lacks the columns"):
        survey = select_sample(read_survey(save(frame.to_csv(index=False)))).survey
    survey = survey.assign(vulnerability=assess_households(survey, **made_up.TABLES).vulnerability)
    direct = frame.query("husband_wage + wife_wage > 0")
    model = InsuranceDemand(insurance="term")
    pd.testing.assert_frame_equal(
        model.fit(survey).to_frame(),
        model.fit(direct.assign(vulnerability=made_up.index_of(direct))).to_frame(),
    )


def test_quotes_under_the_dissertations_headings(save):
    quotes = made_up.quotes(150)
    saved = quotes.assign(expense_ratio=quotes.expense_ratio * 100)
    saved.columns = ["Year", "Payout", "Reslife", "Resann", "Tasset", "Lrate", "Comexp (%)"]
    read = read_annuity_quotes(save(saved.to_csv(index=False, sep=";", decimal=",")))
    pd.testing.assert_frame_equal(
        price_regression(read).to_frame(), price_regression(quotes).to_frame()
    )


def answers_or_explains(path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LongevaWarning)
        try:
            result = assess_households(path, **made_up.TABLES)
        except InputError as error:
            assert path.name in str(error)
        else:
            assert np.isfinite(result.to_frame().to_numpy()).all()


ODD_CELLS = st.sampled_from(["", "NA", "inf", "1e999", "-0", "1,5", "5%", '"', "0"])


@given(st.integers(0, 7), ODD_CELLS | st.text(max_size=8) | st.floats().map(repr))
def test_any_cell_gives_figures_or_a_clear_error(save, position, text):
    cells = BODY.splitlines()[1].split(",")
    cells[position] = text
    answers_or_explains(save(f"{CSV}{','.join(cells)}\n"))


@given(
    st.sampled_from(sorted(FORMS)), st.integers(0, 200), st.integers(0, 9), st.binary(max_size=6)
)
def test_any_damage_gives_figures_or_a_clear_error(save, form, start, cut, patch):
    answers_or_explains(save(FORMS[form][:start] + patch + FORMS[form][start + cut :]))


@given(st.integers(0, 300), st.integers(0, 9), ODD_CELLS | st.text(max_size=4))
def test_damaged_surveys_and_quotes_give_rows_or_a_clear_error(save, start, cut, patch):
    quotes = made_up.quotes(4).round(2).to_csv(index=False)
    for read, text in (read_annuity_quotes, quotes), (read_survey, CSV):
        path = save(text[:start] + patch + text[start + cut :])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", LongevaWarning)
            try:
                assert not np.isinf(read(path).select_dtypes("number")).any(axis=None)
            except InputError as error:
                assert path.name in str(error)


@pytest.mark.parametrize(
    ("heading", "cells", "message"),
    [
        ("Monthly pay", "4000,0", "not look like an amount a year"),
        ("Pay", "45.000,0", "Set `decimal`"),
        ("Pay", "£45000,€30000", "one currency"),
    ],
)
def test_incomes_in_doubtful_units_are_refused(save, heading, cells, message):
    text = f"husband_age,wife_age,{heading},wife_wage,other_income,children\n40,38,{cells},0,2\n"
    with pytest.raises(InputError, match=message):
        read_households(save(text), ReadOptions(columns={"husband_wage": heading}))
