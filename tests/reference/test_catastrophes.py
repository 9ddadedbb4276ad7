import numpy as np
import pandas as pd
import pytest

from longeva.errors import LongevaWarning
from longeva.instruments.catastrophe_bond import CatastropheBond
from longeva.instruments.settlement import settle
from longeva.models.bases.realised import RealisedMortality
from longeva.models.jumps.diffusion_fit import fit_jump_diffusion
from longeva.models.jumps.episodes import calibrate_pandemics
from longeva.readers.mortality import read_mortality
from longeva.readers.series import read_series

# Illustrative weights: those of the real bonds are not in the papers.
COUNTRIES = {"USA": 0.7, "GBR_NP": 0.15, "FRATNP": 0.075, "ITA": 0.05, "CHE": 0.025}
SEXES = {"male": 0.65, "female": 0.35}
AGES = {"20-39": 0.35, "40-59": 0.55, "60-79": 0.1}


@pytest.fixture(scope="module")
def nchs(data_dir):
    frame = pd.read_csv(data_dir / "published" / "nchs-age-adjusted-death-rates.csv")
    frame = frame.rename(columns={"Age-adjusted Death Rate": "value"})
    return read_series(frame, where={"Race": "All Races", "Sex": "Both Sexes"})


@pytest.fixture(scope="module")
def hmd(data_dir):
    return {country: read_mortality(data_dir / "hmd" / country) for country in COUNTRIES}


def test_the_jump_diffusion_on_the_us_index(nchs):
    fitted = fit_jump_diffusion(nchs, years=(1900, 1998), per=100_000)
    estimates = [round(value, 4) for value in fitted.parameters.values()]
    assert estimates == [-0.0101, 0.0302, 0.0535, -0.0232, 0.1030]
    assert [round(v, 4) for v in fitted.parameters_without_jumps.values()] == [-0.0101, 0.0388]
    assert (round(fitted.loglik, 3), round(fitted.loglik_without_jumps, 3)) == (189.839, 179.422)
    assert fitted.nominal_p_value < 0.001


def test_one_year_jumps_fit_better_but_as_frequent_noise(nchs):
    with pytest.warns(LongevaWarning, match="ordinary noise"):
        fitted = fit_jump_diffusion(nchs, years=(1900, 1998), jumps="one-year")
    assert fitted.loglik > 189.839


def plain_index(folder):
    """The index straight from the files, by year."""
    deaths, exposures = (
        pd.read_csv(folder / f"{name}_1x1.txt", sep=r"\s+", skiprows=2, na_values=".")
        .query("Age != '110+'")
        .astype({"Age": int})
        .set_index(["Year", "Age"])
        for name in ("Deaths", "Exposures")
    )
    rates = sum(weight * (deaths / exposures)[sex.title()] for sex, weight in SEXES.items())
    by_age = rates.unstack().loc[2019:2022]
    return sum(
        weight * by_age.loc[:, int(band[:2]) : int(band[3:])].mean(axis=1)
        for band, weight in AGES.items()
    )


def test_a_five_country_bond_replayed_over_2020_to_2022(data_dir, hmd):
    bond = CatastropheBond(
        mortality={country: RealisedMortality(data=data) for country, data in hmd.items()},
        index={"countries": COUNTRIES, "sexes": SEXES, "ages": AGES},
        term=3,
        face=400e6,
        attachment=1.2,
        exhaustion=1.4,
    )
    levels = sum(weight * plain_index(data_dir / "hmd" / c) for c, weight in COUNTRIES.items())
    expected = (levels / levels[2019]).to_numpy()
    history = bond.index_history(hmd, 2020)
    assert history.years.tolist() == [2019, 2020, 2021, 2022]
    assert history.levels == pytest.approx(expected)
    assert np.argmax(expected) == 2 and 1.2 < expected[2] < 1.3
    losses = [p for p in settle(bond, None, 2020).payments if p.leg == "principal lost"]
    assert [payment.index for payment in losses] == pytest.approx(expected[1:])
    assert losses[-1].amount == pytest.approx(-400e6 * (expected[2] - 1.2) / 0.2)
    assert settle(bond.replace(attachment=1.3, exhaustion=1.5), None, 2020).total == 400e6


def test_a_pandemic_like_2020_repeats_that_years_rise(hmd):
    men, ages = hmd["USA"]["male"].select(ages=(20, 95), years=(2019, 2020)), np.arange(20, 96)
    pandemics = calibrate_pandemics(men, 2020)
    rises = np.exp(pandemics.size * pandemics.shares("male", ages))
    assert rises * men.m[:, 0] == pytest.approx(men.m[:, 1])
