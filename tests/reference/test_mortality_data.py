import numpy as np
import pandas as pd
import pytest

from longeva.errors import InputError, LongevaWarning
from longeva.readers.mortality import read_mortality
from longeva.readers.series import read_series
from longeva.readers.tables import read_table


def plainly(path, column):
    """An HMD column as ages × years, by the simplest possible reading."""
    frame = pd.read_csv(path, sep=r"\s+", skiprows=2, na_values=".")
    return frame[column].to_numpy().reshape(frame["Year"].nunique(), -1).T


@pytest.mark.parametrize("country", ["USA", "GBR_NP", "GBRTENW", "FRATNP", "ITA", "CHE"])
def test_every_hmd_folder(data_dir, country):
    folder = data_dir / "hmd" / country
    data = read_mortality(folder)
    assert list(data) == ["male", "female", "total"]
    assert data["male"].ages.tolist() == list(range(111)) and data["male"].open_ended
    np.testing.assert_allclose(data["male"].deaths, plainly(folder / "Deaths_1x1.txt", "Male"))
    exposures = plainly(folder / "Exposures_1x1.txt", "Female")
    np.testing.assert_allclose(data["female"].exposures, exposures)


@pytest.mark.parametrize(
    ("name", "sex", "column"),
    [
        ("USA/Mx_1x1.txt", "total", "Total"),
        ("USA/Mx_5x1.txt", "male", "Male"),
        ("CHE/Mx_1x1.txt", "female", "Female"),
        ("USA/fltper_1x1.txt", "female", "mx"),
        ("USA/mltper_1x1.txt", "male", "mx"),
        ("other-forms/USA_mltper_1x1_MPv5.txt", "male", "mx"),
    ],
)
def test_every_hmd_file_of_rates(data_dir, name, sex, column):
    path = data_dir / "hmd" / name
    np.testing.assert_allclose(read_mortality(path)[sex].m, plainly(path, column))


def test_an_hmd_life_table_gives_its_own_life_expectancy(data_dir):
    path = data_dir / "hmd/USA/fltper_1x1.txt"
    expectancy = read_table(path).period(2021).life_expectancy(65)
    assert expectancy == pytest.approx(plainly(path, "ex")[65, -1], abs=0.01)


def test_a_file_without_its_title_reads_and_shows_that_it_is_a_later_release(data_dir):
    folder = data_dir / "hmd/GBRTENW"
    untitled = data_dir / "hmd/other-forms/GBRTENW_Deaths_1x1_no_title.txt"
    with pytest.warns(LongevaWarning, match="different releases"):
        data = read_mortality([untitled, folder / "Exposures_1x1.txt"])["total"]
    frame = pd.read_csv(untitled, sep=r"\s+")
    assert data.deaths[:, 0].tolist() == frame["Total"][:111].tolist()


def test_the_cohort_file_is_refused_even_when_disguised(data_dir, tmp_path):
    path = data_dir / "hmd/other-forms/FRATNP_cMx_1x1.txt"
    disguised = tmp_path / "Mx_1x1.txt"
    disguised.write_text(path.read_text(encoding="utf-8").split("\n", 2)[2], encoding="utf-8")
    for source in path, disguised:
        with pytest.raises(InputError, match="is cohort data"):
            read_mortality(source)


@pytest.mark.parametrize("sex", ["male", "female"])
def test_every_social_security_file(data_dir, sex):
    history, newer, projection = (
        data_dir / f"ssa/PerLifeTables_{sex[0].upper()}_{part}.csv"
        for part in ("Hist_TR2020", "Hist_TR2023", "Alt2_TR2020")
    )
    np.testing.assert_equal(read_mortality(history)[sex].m, read_mortality("bundled:us")[sex].m)
    published = pd.read_csv(newer).set_index(["Year", "x"])["e(x)"][2020, 65]
    assert read_table(newer).period(2020).life_expectancy(65) == pytest.approx(published, abs=0.01)
    assert read_table([history, projection]).last_year == 2095
    with pytest.warns(LongevaWarning, match="is a projection"):
        read_mortality(projection)


def test_tidy_files(data_dir):
    path = data_dir / "peer-results/ew_male.csv"
    deaths = pd.read_csv(path).pivot(index="age", columns="year", values="deaths")
    np.testing.assert_equal(read_mortality(path, sex="male")["male"].deaths, deaths.to_numpy())
    path = data_dir / "published/group-annuity-experience-1951-1992.csv"
    for sex, data in read_mortality(path, exposure="initial").items():
        np.testing.assert_equal(data.m, read_mortality("bundled:group-annuity")[sex].m)


def test_the_age_adjusted_series(data_dir):
    path = data_dir / "published/nchs-age-adjusted-death-rates.csv"
    series = read_series(path, where={"Race": "All Races", "Sex": "Both Sexes"})
    frame = pd.read_csv(path).query("Race == 'All Races' and Sex == 'Both Sexes'")
    assert series == frame.set_index("Year")["Age-adjusted Death Rate"].to_dict()
