"""Projections against the published MP scales, USS's life expectancies and R's mgcv."""

import datetime
import json

import numpy as np
import pandas as pd
import pytest

import longeva as lv
from longeva.models import period_table
from longeva.simulation.timeline import Timeline

MP_IDS = {2014: (3135, 3136), 2015: (3373, 3374), 2016: (3386, 3385), 2017: (3482, 3481)}
MP_IDS |= {2018: (3606, 3605), 2019: (3608, 3607), 2020: (3610, 3609)}
LATER_RATES = {62: 0.0135, 80: 0.011, 95: 0.004, 115: 0}


def published(year, sex, data_dir):
    if year == 2021:
        return lv.read_scale(data_dir / "improvement" / f"scale_mp2021_{sex}.csv")
    scale = lv.read_scale(f"soa:{MP_IDS[year][sex == 'female']}")
    assert str(year) in scale.name and sex in scale.name.lower().split(), scale.name
    return scale


@pytest.mark.parametrize("sex", ["male", "female"])
@pytest.mark.parametrize("year", range(2014, 2022))
def test_the_projected_cells_of_each_mp_scale_are_rebuilt(year, sex, data_dir):
    scale, jump_off = published(year, sex, data_dir), {2014: 2007, 2015: 2009}.get(year, year - 4)
    terms = {"long_term_rate": 0.01, "taper_above_95": True}
    if year >= 2020:
        terms = {"long_term_rate": LATER_RATES}
    elif year <= 2015:
        terms |= {"age_convergence": 20, "slope_limit": 0.003}
    ours = lv.mp_style(scale, jump_off_year=jump_off, **terms).scale(sex).to_frame()
    theirs = scale.to_frame()
    ours = ours.reindex(columns=theirs.columns).ffill(axis=1)
    worst = np.abs((ours - theirs).to_numpy()).max()
    # The first two scales' slopes come from differences of rounded rates.
    assert worst <= (0.0001 if year >= 2016 else 0.0004)


@pytest.mark.parametrize("sex", ["male", "female"])
def test_graduating_social_security_rates_gives_the_history_of_mp_2019(sex, data_dir):
    cells = {"ages": (15, 97), "years": (1950, 2017)}
    m = lv.read_mortality("bundled:us")[sex].select(**cells)
    lived = lv.read_mortality(data_dir / "hmd" / "USA")[sex].select(**cells).exposures
    counted = type(m)(m.ages, m.years, deaths=m.m * lived, exposures=lived)
    theirs = published(2019, sex, data_dir).to_frame().loc[20:95, :2015]

    def errors(data):
        ours = lv.mp_style({sex: data}, long_term_rate=0.01).scale(sex).to_frame()
        return (ours.loc[20:95, :2015] - theirs).to_numpy()

    assert np.sqrt(np.mean(errors(counted) ** 2)) < 0.0001


@pytest.mark.parametrize("smoothing", [7, 7.5])
def test_the_penalised_apci_fit_is_that_of_mgcv(smoothing, data_dir):
    text = (data_dir / "improvement" / "apci_mgcv_reference.json").read_text(encoding="utf-8")
    peer = json.loads(text)[f"S_kappa_{smoothing}"]
    data = lv.read_mortality(data_dir / "peer-results" / "ew_male.csv", sex="male")
    projection = lv.cmi_style(data, long_term_rate=0.015, smoothing=smoothing)
    terms = projection.source.terms["male"]
    for key in ("alpha", "beta", "kappa", "gamma", "deviance", "effective_dimension"):
        assert getattr(terms, key) == pytest.approx(peer[key], rel=1e-8, abs=1e-7)
    before, after = (
        projection.central(2011, 1).mu("male", range(20, 101), year)[:, 0] for year in (2010, 2011)
    )
    falls = np.add(peer["age_period_improvement_2011"], peer["cohort_improvement_2011"])
    assert np.log(before / after) == pytest.approx(falls, abs=1e-8)


@pytest.mark.parametrize(
    ("sex", "table", "factor", "dated"),
    [("male", 2397, 0.965, (2002, 9, 1)), ("female", 2351, 1.013, (2000, 7, 1))],
)
def test_uss_life_expectancies_are_met_within_three_tenths(sex, table, factor, dated, data_dir):
    data = lv.read_mortality(data_dir / "hmd" / "GBRTENW")
    rates = {"male": 0.018, "female": 0.016}
    projection = lv.cmi_style(data, years=(1976, 2016), smoothing=8.5, long_term_rate=rates)
    basis = lv.TableBasis(
        table=lv.read_table(f"soa:{table}").scaled(factor),
        base_date=datetime.date(*dated),
        improvement=projection,
    )
    day = Timeline(datetime.date(2017, 3, 31))
    now, later = (period_table(basis, sex, year).life_expectancy(65) for year in (2017, 2018))
    ours = [now + day.elapsed * (later - now)]
    for year in (2017, 2037):
        start = Timeline(datetime.date(year, 3, 31))
        ours.append(basis.central(start, 60).survivor_index(sex, 65, 60).sum() - 0.5)
    rows = pd.read_csv(data_dir / "improvement" / "uss_2017_life_expectancies.csv")
    assert ours == pytest.approx(rows.query("sex == @sex")["published"].tolist(), abs=0.3)
