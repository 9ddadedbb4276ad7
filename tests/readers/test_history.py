"""Histories as schemes keep them."""

import pytest

from longeva.errors import InputError, LongevaWarning
from longeva.experience import Experience
from longeva.readers.history import read_history

PERIOD = ("2015-01-01", "2018-12-31")


def read(tmp_path, text, **terms):
    (tmp_path / "history.csv").write_text(text, encoding="utf-8")
    return read_history(tmp_path / "history.csv", **terms)


@pytest.mark.parametrize(
    "text",
    [
        "sex,date_of_birth,entry_date,exit_date,died\n"
        "M,1940-03-20,2015-01-01,2017-01-01,yes\nF,1950-03-20,2015-01-01,,\n",
        "Gender;DOB;Date In;Date Out;Status\n"
        "m;20/03/1940;01/01/2015;01/01/2017;Deceased\nf;20/03/1950;01/01/2015;;In force\n",
        "sex,dob,start date,date of death\nM,1940-03-20,2015-01-01,2017-01-01\n"
        "F,1950-03-20,2015-01-01,\n",
        "sex,dob,start date,date of death,status\nM,1940-03-20,2015-01-01,2017-01-01,pensioner\n"
        "F,1950-03-20,2015-01-01,,dependant\n",
    ],
)
def test_ways_to_say_who_died(tmp_path, text):
    ratios = Experience(history=read(tmp_path, text), period=PERIOD).ratios("sex")
    assert ratios.deaths.tolist() == [0, 1]
    assert ratios.exposure.tolist() == pytest.approx([4, 731 / 365.25])


def test_ages_in_months_and_factors_as_text(tmp_path):
    text = "sex,entry age months,exit age months,died,plan\nM,780,798,1,01\nM,720,732,0,1\n"
    ratios = Experience(history=read(tmp_path, text, factors=["plan"])).ratios("plan")
    assert ratios.exposure.to_dict() == {"01": 1.5, "1": 1.0}


def test_grouped_deaths_and_exposures(tmp_path):
    text = "Sex,Age,Year,Deaths,Exposure\nM,70,2019,3,120.5\nM,70,2020,9,100\nF,71,2019,0,0\n"
    experience = Experience(history=read(tmp_path, text), exclude_years=[2020])
    assert experience.ratios().iloc[0].tolist() == [120.5, 3]


def test_totals_beside_the_sexes_are_refused(tmp_path):
    with pytest.raises(InputError, match="in them all"):
        read(tmp_path, "age,sex,deaths,exposure\n70,M,3,120\n70,F,2,100\n70,both,5,220\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sex,entry_age,exit_age,status\nM,65,66,1\n", "If 1 or yes is a death"),
        ("sex,dob,entry_date,dod,status\nM,1940-03-20,2015-01-01,,dead\n", "death with no date"),
    ],
)
def test_a_status_never_hides_a_death(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_an_unread_column_of_numbers_is_named(tmp_path):
    with pytest.warns(LongevaWarning, match="not used: yearly pay"):
        read(tmp_path, "sex,entry_age,exit_age,died,yearly pay\nM,65,66,1,100\n")


def test_a_missing_column_is_named_with_the_layouts(tmp_path):
    with pytest.raises(InputError, match=r"no column for died\. .*age, deaths, exposure"):
        read(tmp_path, "sex,entry_age,exit_age\nM,65,66\n")


def test_bad_cells_are_listed_together_and_no_date_is_quoted(tmp_path):
    text = (
        "sex,dob,entry_date,exit_date,died\nM,1940-13-20,2015-01-01,2016-01-01,no\n"
        "M,1941-03-20,2015-01-01,,yes\nM,1942-03-20,2015-01-01,2016-01-01,perhaps\n"
        "M,1943-03-20,2015-01-01,2016-01-01,\n"
    )
    with pytest.raises(InputError, match="4 problems") as error:
        read(tmp_path, text)
    assert "1940" not in str(error.value)
    assert "row 3: it has a death with no date" in str(error.value)
