"""The warning that improvement closes a table's gap between the sexes."""

import numpy as np
import pytest

import longeva as lv
from longeva.errors import LongevaWarning
from longeva.models.outputs.sex_order import warn_of_crossing
from longeva.mortality import ImprovementScale, gompertz
from longeva.simulation import TableBasis

NATIONAL = lv.fit_ensemble(lv.read_mortality("bundled:us"), ages=(55, 89)).forecast()
TABLES = {"male": gompertz(2.4e-5, 1.1), "female": gompertz(2e-5, 1.1)}


def improved(male, female):
    rates = {"male": male, "female": female}
    scales = {sex: ImprovementScale(np.full(121, rate), first_age=0) for sex, rate in rates.items()}
    best = TableBasis(table=TABLES, base_year=2026, improvement=scales)
    return lv.TrendRisk(base=best, trend_risk=NATIONAL)


def test_a_central_path_that_crosses_is_dated():
    """A gap of a fifth closes by 1% a year in about 17 years, and every fifth year is read."""
    with pytest.warns(LongevaWarning, match="central path, men of .. .* by 2046"):
        warn_of_crossing(improved(0.02, 0.01), 2026)


def test_sexes_that_keep_their_order_pass():
    warn_of_crossing(improved(0.01, 0.01), 2026)


def test_the_ensembles_paths_cross_a_gap_far_narrower_than_the_nations():
    close = TableBasis(table=TABLES | {"male": gompertz(2.02e-5, 1.1)})
    with pytest.warns(LongevaWarning, match="on about .0% of paths|on about .5% of paths"):
        warn_of_crossing(lv.TrendRisk(base=close, trend_risk=NATIONAL), 2026)
