"""Small populations, in which many cells have no deaths. The data is simulated."""

import re

import numpy as np
import pytest

from longeva.errors import InputError, LongevaWarning
from longeva.models import fit
from longeva.mortality import ObservedMortality

AGES, YEARS = np.arange(30, 81), np.arange(1995, 2020)


def population(lives):
    exposures = np.full((len(AGES), len(YEARS)), float(lives))
    m = 0.0003 * np.exp(0.1 * (AGES[:, None] - 30) - 0.02 * (YEARS - 1995))
    deaths = np.random.default_rng(3).poisson(m * exposures)
    return ObservedMortality(AGES, YEARS, deaths=deaths, exposures=exposures)


@pytest.mark.filterwarnings("ignore::longeva.errors.LongevaWarning")
@pytest.mark.parametrize("lives", [1500, 4000])
def test_rates_with_many_zeros_are_refused_and_the_advised_ages_fit(lives):
    counts = population(lives)
    rates = ObservedMortality(AGES, YEARS, m=counts.m)
    with pytest.raises(InputError, match="Supply deaths and exposures") as refusal:
        fit(rates, "lc")
    ages = tuple(map(int, re.search(r"ages (\d+)-(\d+)", str(refusal.value)).groups()))
    level = np.exp(fit(rates, "lc", ages=ages).parameters().by_age["a"].to_numpy())
    youngest = counts.select(ages=ages).m.mean(axis=1)[:10]
    assert level[:10].sum() == pytest.approx(youngest.sum(), rel=0.15)


def test_counts_with_many_zeros_are_sent_to_the_likelihood():
    with pytest.raises(InputError, match='method = "likelihood"'):
        fit(population(4000), "lc", method="least-squares")


def test_a_stray_zero_is_left_out_with_a_warning():
    m = population(1_000_000).m
    m[3, 4] = 0
    with pytest.warns(LongevaWarning, match="1 cells with a zero or missing rate"):
        fit(ObservedMortality(AGES, YEARS, m=m), "lc")
