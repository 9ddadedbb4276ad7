"""Small tables that are easy to misread, kept in a folder beside the reference data."""

import pytest
from made_up_tables import after_advice

from longeva.errors import InputError, LongevaWarning
from longeva.models import fit
from longeva.readers import read_mortality, read_scale, read_table


@pytest.fixture
def cases(data_dir):
    if not (folder := data_dir.parent / "cases").is_dir():
        pytest.skip(f"there is no folder {folder}")
    return folder


def test_womens_rates(cases):
    assert read_table(cases / "qx-qy/t.csv", sex="female").q(65) == 0.003357
    assert read_table(cases / "repeated-headings-side-by-side/table.csv", sex="female").q(99) == 0.3
    for name in "mv", "mk", "hm":
        for sex, q in ("male", 0.005589), ("female", 0.003357):
            assert after_advice(read_table, cases / f"table-m-v/{name}.csv", sex=sex).q(65) == q


@pytest.mark.parametrize("name", ["q", "m"])
def test_an_open_age_group(cases, name):
    table = read_table(cases / f"open-age-group-as-one-year/{name}.csv")
    assert [table.life_expectancy(age) for age in (65, 90)] == pytest.approx([17.885, 4], abs=5e-4)


@pytest.mark.parametrize(
    ("name", "age", "q"),
    [
        ("select-columns/t.csv", 50, 0.000691),
        ("select-file-misread/table.csv", 60, 0.005),
    ],
)
def test_select_tables(cases, name, age, q):
    assert read_table(cases / name).at_issue(age).q(age) == pytest.approx(q)


def test_ages_by_bare_durations(cases):
    with pytest.warns(LongevaWarning, match="read as a select table"):
        table = read_table(cases / "select-file-misread/by-duration.csv")
    assert table.at_issue(60).q(60) == pytest.approx(0.004)


def test_survivors_and_years_lived(cases):
    assert read_table(cases / "capital-L-taken-for-l/both.csv").q(60) == pytest.approx(0.01)
    with pytest.raises(InputError, match="capital L"):
        read_table(cases / "capital-L-taken-for-l/person-years.csv")


def test_labels_of_ages_and_years(cases):
    with pytest.warns(LongevaWarning, match="open group"):
        table = read_table(cases / "ages-x-to-x-plus-1/table.csv")
    assert table.survival(97, 2) == pytest.approx(0.469)
    with pytest.warns(LongevaWarning, match="abridged"):
        table = read_table(cases / "bands-refused/abridged.csv")
    assert table.survival(20, 10) == pytest.approx(0.985112, abs=5e-7)
    periods = read_mortality(cases / "bands-refused/periods.csv", sex="male")["male"]
    assert periods.years.tolist() == [2002, 2007]
    assert read_scale(cases / "scale-age-at-most-20/scale.csv").first_age == 20
    assert read_mortality(cases / "ecb-eurostat-codes/estat.csv", holds="m")["male"].ages[0] == 60


def test_a_noisy_year_and_many_zeros(cases):
    table = read_table(cases / "one-noisy-year-opens-all/rates.csv").period(2019)
    assert table.life_expectancy(108) == pytest.approx(1.3656, abs=5e-5)
    with pytest.raises(InputError, match="Supply deaths and exposures"):
        fit(read_mortality(cases / "zero-rates-dropped-bias/rates.csv", sex="male"), "lc")
