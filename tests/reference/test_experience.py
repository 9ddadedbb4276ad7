"""Exposures, ratios, fits, graduations and credibility against R and actxps."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import longeva as lv
from longeva.errors import InputError, LongevaWarning
from longeva.experience import Experience, MemberHistory
from longeva.experience.credibility import limited_fluctuation
from longeva.mortality import gompertz
from longeva.readers.history import read_history
from longeva.readers.intake import ReadOptions
from longeva.statistics.whittaker import smooth_log_rates, smooth_values


@pytest.fixture(scope="module")
def folder(data_dir):
    return data_dir / "experience"


def answers(folder, name):
    return json.loads((folder / f"{name}_reference.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def annuitants(folder):
    lives = pd.read_csv(folder / "canlifins_lives.csv")
    lives = lives[lives.exit_age > lives.entry_age]
    history = MemberHistory(
        **lives[["sex", "entry_age", "exit_age", "died"]],
        annual_amount=lives.contracts,
        factors={"multi": lives.contracts > 1},
    )
    tables = {"male": lv.read_table("soa:824"), "female": lv.read_table("soa:823")}
    return Experience(history=history, expected=tables, ages=(60, 99), dispersion=1)


def test_exposure_by_age_is_that_of_r(folder, annuitants):
    theirs = pd.read_csv(folder / "canlifins_exposure_by_age.csv", index_col=["sex", "age"])
    theirs = theirs[theirs.exposure > 0]
    for amounts, suffix in ((False, ""), (True, "_weighted")):
        ours = annuitants.ratios("sex", "age", amounts=amounts)
        assert ours.index.tolist() == theirs.index.tolist()
        for column in ("exposure", "deaths", "expected"):
            assert ours[column].tolist() == pytest.approx(theirs[column + suffix].tolist(), 1e-9)


def test_ratios_and_their_intervals(folder, annuitants):
    theirs = answers(folder, "canlifins")["actual_over_expected"]
    lives, amounts = (
        pd.concat([annuitants.ratios("sex", amounts=one), annuitants.ratios(amounts=one)])
        for one in (False, True)
    )
    for group, known in theirs.items():
        row, weighted = lives.loc[group], amounts.loc[group]
        assert row.ratio == pytest.approx(known["ae"], 1e-10)
        assert [row.ratio_low, row.ratio_high] == pytest.approx(known["exact_poisson_95"], 1e-10)
        assert weighted.ratio == pytest.approx(known["weighted"]["ae"], 1e-10)
        worth = (weighted.ratio / known["weighted"]["se_ae_from_expected"]) ** 2
        bounds = stats.gamma.ppf([0.025, 0.975], [worth, worth + 1]) / worth * weighted.ratio
        assert [weighted.ratio_low, weighted.ratio_high] == pytest.approx(bounds, 1e-9)


def assert_same_fit(fit, names, known):
    errors = np.array(known["se"])
    ours = np.array([fit.parameters[name] for name in names])
    assert np.abs((ours - known["coef"]) / errors).max() < 1e-4
    assert [fit.standard_errors[name] for name in names] == pytest.approx(errors, 1e-3)
    assert len(fit.parameters) == len(names)
    assert not fit.at_boundary
    if "loglik" in known:
        assert fit.log_likelihood == pytest.approx(known["loglik"], abs=1e-6)


def test_proportional_hazards_are_the_poisson_regression(folder, annuitants):
    fit = annuitants.replace(factors=("sex", "multi", "age")).fit()
    known = answers(folder, "canlifins")["poisson_glm"]
    assert_same_fit(fit, ["level", "sex: male", "multi: True", "age"], known)


def test_laws_and_their_boundaries(folder, annuitants):
    known, names = answers(folder, "canlifins"), ["alpha", "beta", "sex: male"]
    assert_same_fit(annuitants.fit("gompertz"), names, known["gompertz"]["sex"]["newton"])
    rated = annuitants.replace(factors=("multi",)).fit("gompertz")
    assert_same_fit(rated, [*names, "multi: True"], known["gompertz"]["sex_and_multi"]["newton"])
    others = known["other_laws"]
    assert_same_fit(annuitants.fit("perks"), names, others["perks"])
    assert_same_fit(annuitants.fit("makeham-perks"), [*names, "epsilon"], others["makeham_perks"])
    assert annuitants.fit("perks").aic == pytest.approx(others["perks"]["aic"])
    for law, edges in (("makeham", ("epsilon",)), ("makeham-beard", ("epsilon", "rho"))):
        fit = annuitants.fit(law)
        assert fit.at_boundary == edges
        assert fit.log_likelihood == pytest.approx(others["makeham"]["loglik_supremum"], abs=1e-6)


def test_a_factor_that_changes_during_life(folder):
    lives = pd.read_csv(folder / "canlifins_lives.csv").reset_index(names="id")
    widowed = lives.age_when_spouse_died < lives.exit_age
    before = lives.assign(wid=0)
    before.loc[widowed, "exit_age"], before.loc[widowed, "died"] = lives.age_when_spouse_died, 0
    after = lives[widowed].assign(wid=1, entry_age=lives.age_when_spouse_died)
    spells = pd.concat([before, after]).query("exit_age > entry_age")
    columns = spells[["id", "sex", "entry_age", "exit_age", "died", "wid"]]
    history = read_history(columns, factors=["wid"])
    fit = Experience(history=history, ages=(60, 99), factors=("wid",)).fit("gompertz")
    known = answers(folder, "canlifins")["gompertz"]["sex_and_widowed"]["newton"]
    assert_same_fit(fit, ["alpha", "beta", "sex: male", "wid: 1"], known)


def test_kaplan_meier(folder, annuitants):
    curves = annuitants.survival()
    for sex, known in answers(folder, "canlifins")["survival_from_60"].items():
        ours = curves.loc[sex].loc[known["age"]]
        assert ours.survival.tolist() == pytest.approx(known["kaplan_meier"], 1e-9)
        assert ours.standard_error.tolist() == pytest.approx(known["greenwood_se"], 1e-9)


def test_exposure_by_age_and_year_from_dates(folder):
    with pytest.warns(LongevaWarning, match="79 rows.*no time at risk"):
        history = read_history(folder / "elt_portfolio_artificial.csv.gz")
    ours = Experience(history=history).ratios("sex", "age", "year")
    theirs = pd.read_csv(folder / "elt_exposure_by_age_year.csv")
    theirs = theirs.assign(sex=theirs.sex.str.lower()).set_index(["sex", "age", "year"])
    assert set(ours.index) == set(theirs.index)
    assert (ours - theirs).abs().max().max() < 1e-8


@pytest.mark.filterwarnings("ignore:deaths look under-reported")  # 1879 was a light year
def test_several_spells_for_each_person(folder):
    factors = ("civil_status", "region")
    options = ReadOptions(ignore_columns=("status_at_50",))
    history = read_history(folder / "oldmort.csv", options, factors=factors)
    known, plain = answers(folder, "oldmort_channing")["oldmort"], Experience(history=history)
    assert plain.ratios().exposure.item() == pytest.approx(known["exposure"])
    fit, theirs = plain.replace(factors=factors).fit("gompertz"), known["gompertz"]["newton"]
    assert fit.log_likelihood == pytest.approx(theirs["loglik"], abs=1e-6)
    ours = fit.parameters  # R's baselines are male, unmarried and town
    unmarried, town = ours["civil_status: unmarried"], ours["region: town"]
    effects = [ours["beta"], -ours["sex: male"], -unmarried]
    effects += [ours["civil_status: widow"] - unmarried, -town, ours["region: rural"] - town]
    assert effects == pytest.approx(theirs["coef"][1:], abs=1e-6)
    names = ["alpha", "beta", "sex: male", "epsilon", "rho"]
    laws = known["other_laws_male_only_covariate"]
    assert_same_fit(plain.fit("makeham-beard"), names, laws["makeham_beard"])
    assert plain.fit("makeham").at_boundary == ("epsilon",)


def test_channing_has_five_bad_rows(folder):
    file = folder / "channing.csv"
    ages = pd.read_csv(file).eval("exit_age_months - entry_age_months")
    backwards, empty = (", ".join(map(str, ages.index[bad] + 2)) for bad in (ages < 0, ages == 0))
    listed = f"(?s)5 rows.*exit before entry: row {backwards},.*no time at risk: rows {empty},"
    with pytest.raises(InputError, match=listed):
        read_history(file)
    with pytest.warns(LongevaWarning, match="5 rows"):
        experience = Experience(history=read_history(file, drop_bad_rows=True))
    known = answers(folder, "oldmort_channing")["channing"]
    assert experience.ratios().exposure.item() == pytest.approx(known["exposure"])
    names = ["alpha", "beta", "sex: male"]
    assert_same_fit(experience.fit("gompertz"), names, known["gompertz"]["newton"])


@pytest.mark.parametrize(
    ("case", "smoothness", "order"),
    [("q2_lambda_1000", 1000, 2), ("q3_lambda_1e4", 1e4, 3), ("q2_reml", None, 2)],
)
def test_graduation_by_age(folder, annuitants, case, smoothness, order):
    known = answers(folder, "whittaker_henderson")[f"poisson_{case}"]
    ours = annuitants.replace(ages=(60, 94)).graduate("male", smoothness=smoothness, order=order)
    assert ours.smoothness[0] == pytest.approx(known["lambda"], 1e-3)
    assert np.log(ours.force) == pytest.approx(known["log_mu"], abs=1e-4)
    assert ours.log_standard_errors == pytest.approx(known["se_log_mu"], 1e-3)
    assert ours.degrees_of_freedom == pytest.approx(known["diagnosis"]["sum_edf"], 1e-3)


def test_graduation_by_least_squares_and_beyond_the_data(folder, annuitants):
    known = answers(folder, "whittaker_henderson")
    cells = annuitants.ratios("sex", "age").loc["male"].loc[:94]
    logs = np.log(cells.deaths / cells.exposure)
    ours = smooth_values(logs, cells.deaths, 1000)
    assert ours.values == pytest.approx(known["regression_q2_lambda_1000"]["log_mu"], abs=1e-9)
    padded = (np.pad(cells[name], (0, 11)) for name in ("deaths", "exposure"))
    longer = smooth_log_rates(*padded, known["poisson_q2_reml"]["lambda"])
    assert longer.values == pytest.approx(known["reml_extrapolated_60_105"]["log_mu"], abs=1e-6)


def test_graduation_by_age_and_year(folder, data_dir):
    cells = pd.read_csv(data_dir / "peer-results" / "ew_male.csv").query("year >= 1992")
    history = read_history(cells.assign(sex="male"))
    ours = Experience(history=history, ages=(60, 89)).graduate(by_year=True, smoothness=(1000, 500))
    known = answers(folder, "whittaker_henderson")["two_d_lambda_1000_500"]
    assert np.log(ours.force) == pytest.approx(np.array(known["log_mu"]), abs=1e-6)
    assert ours.log_standard_errors == pytest.approx(np.array(known["se_log_mu"]), 1e-5)


def test_the_credibility_formula_is_that_of_actxps(folder):
    for known in answers(folder, "actxps")["results"].values():
        for row in (known["lives"], *known["lives_by_product"]):
            ours = limited_fluctuation(row["n_claims"], row["q_obs"])
            assert ours == pytest.approx(row["credibility"], 1e-9)
        for row in (known["amounts"], *known["amounts_by_product"]):
            count, mean = row["weight_n"], row["weight"] / row["weight_n"]
            variation = (row["weight_sq"] / count / mean**2 - 1) * count / (count - 1)
            ours = limited_fluctuation(row["n_claims"], row["q_obs"], variation)
            assert ours == pytest.approx(row["credibility"], 1e-6)


def test_credibility_from_the_census(folder):
    """actxps counts whole policy years where Longeva counts time, which moves the third digit."""
    census = pd.read_csv(folder / "actxps_census_simulated.csv", parse_dates=[2, 3])
    known = answers(folder, "actxps")["results"]["Death_policy_year"]
    for lives, amounts in zip(known["lives_by_product"], known["amounts_by_product"], strict=True):
        own = census[census["product"] == lives["product"]]
        history = MemberHistory(
            sex="total",
            date_of_birth=own.issue_date - pd.to_timedelta(own.age * 365.25, "D"),
            entry_date=own.issue_date,
            exit_date=own.term_date.clip(lower=own.issue_date + pd.Timedelta(hours=24)),
            died=own.status == "Death",
            annual_amount=own.premium,
        )
        terms = {"period": ("2000-01-01", "2019-12-31"), "dispersion": 1, "laws": ()}
        flat = lv.LifeTable([0.01] * 120 + [1])
        ours = Experience(history=history, expected=flat, **terms).to_dict()
        assert ours["deaths"] == lives["n_claims"]
        for name, theirs in (("lives", lives), ("amounts", amounts)):
            weight = ours["credibility"][name]["limited_fluctuation"]["credibility"]
            assert weight == pytest.approx(theirs["credibility"], abs=2e-3)


def test_the_capital_for_misestimation(folder, annuitants):
    """The reference pays continuously, which weekly payments at a constant force come close to."""
    lives = pd.read_csv(folder / "canlifins_lives.csv").query("died == 0 and 60 <= exit_age <= 100")
    ends_at_120 = gompertz(1e-5, 1.1, last_age=119)
    basis = annuitants.replace(expected=ends_at_120).basis("gompertz")
    members = lv.Members(age=lives.exit_age, sex=lives.sex, annual_amount=lives.contracts)
    book = lv.AnnuityBook(members=members, mortality=basis, frequency=52, individual_risk="none")
    known = answers(folder, "misestimation")["cases"][1]
    valuation = lv.Valuation(
        year=1994, curve=lv.FlatCurve(rate=0.03), simulation=lv.Simulation(paths=65_536)
    )
    values = lv.value_book(book, valuation).distribution
    mean = values.mean().value
    assert mean == pytest.approx(known["mean"], 1e-3)
    capital = values.quantile(0.995).value / mean - 1
    assert capital == pytest.approx(known["capital_over_mean"], abs=2e-4)
