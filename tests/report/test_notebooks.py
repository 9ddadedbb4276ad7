"""Every result shows as a table and draws itself."""

import importlib
import inspect
import json
import pkgutil
import warnings

import made_up_households
import made_up_schemes
import numpy as np
import pytest

import longeva
from longeva import books, household, instruments, models, mortality, pricing, risk
from longeva.display import Displayable
from longeva.errors import LongevaError, LongevaWarning
from longeva.market import FlatCurve
from longeva.mortality.period_tables import PeriodTables
from longeva.readers import read_mortality, read_table
from longeva.replication import Figure, Replication
from longeva.report.household import estimates_chart, vulnerability_chart
from longeva.simulation import Simulation, Valuation
from longeva.study import compare_studies, load_study
from longeva.study.templates import write_template

VALUATION = Valuation(year=2018, curve=FlatCurve(rate=0.04), simulation=Simulation(paths=64))


def kinds_of_result():
    for module in pkgutil.walk_packages(longeva.__path__, "longeva."):
        if not module.name.endswith("__main__"):
            try:
                importlib.import_module(module.name)
            except ModuleNotFoundError as error:
                if error.name != "numba":  # which some machines are installed without
                    raise

    def below(kind):
        return [found for child in kind.__subclasses__() for found in (child, *below(child))]

    ours = (kind for kind in below(Displayable) if kind.__module__.startswith("longeva."))
    return {kind for kind in ours if not inspect.isabstract(kind)}


def of_mortality(us, fitted):
    history = models.MortalityIndex(ages={"20-59": 1}).history(us)
    compared = models.compare_models(us["male"], ["lc"], ages=(60, 70), backtest={"origins": 2})
    growth = np.random.default_rng(1).normal(0.02, 0.012, 41)
    consumption = pricing.Consumption(range(1959, 2000), np.exp(growth.cumsum()))
    few = VALUATION.simulation
    return [
        models.sample_paths(fitted.forecast(), "male", (2018, 2020), ages=[70]),
        pricing.survival_curves({"forecast": fitted.forecast()}, "male", 70, VALUATION),
        *(read_table("soa:885"), read_table("soa:371"), us["male"], fitted, history, consumption),
        PeriodTables([[0.01, 0.009], [0.02, 0.019]], 60, 2000),
        mortality.ImprovementScale([0.01, 0.02], 60),
        mortality.ImprovementScale([[0.01, 0.0], [0.02, -0.01]], 60, 2000),
        *(compared, compared.backtests["lc"]),
        models.fit_ensemble(us, ages=(60, 90)),
        models.fit_functional(us["male"], ages=(60, 80), years=(1995, 2017)),
        models.fit_p_splines(us["male"], ages=(60, 80), years=(1995, 2017)),
        models.backtest_annuities(us, ["lc"], origins=[1994], simulation=few),
        models.rate_quantiles(fitted.forecast(), "male", (2020, 2030), simulation=few),
        models.rate_quantiles(fitted.forecast(), "male", (2020, 2020), simulation=few),
        models.fit_jump_diffusion(history),
        models.fit_polynomial(read_mortality("bundled:group-annuity")),
        pricing.consumption_risk(us["male"], consumption),
    ]


def of_values(basis):
    members = books.Members(age=[85, 90], sex=["male", "female"], annual_amount=1e4, count=900)
    book = books.AnnuityBook(members=members, mortality=basis)
    policies = books.Members(age=80, sex="male", sum_assured=1e5, annual_premium=9e3, count=500)
    forward = instruments.QForward(mortality=basis, sex="male", age=90, term=3, notional=1e5)
    cohort = {"mortality": read_table("soa:885"), "sex": "male", "age": 65}
    terms = {"lives": 1_000, "payment": 1_000, "term": 5, "face": 1e6, "coupon_rate": 0.07}
    bond = instruments.SurvivorBond(**cohort, **terms)
    value, measures = books.value_book(book, VALUATION), pricing.measure(forward, VALUATION)
    compared = risk.compare_hedges(book, {"forward": forward}, VALUATION)
    stressed = risk.stress_test({"book": book}, VALUATION, {"s": risk.Stress(deviations=1)})
    elsewhere = forward.replace(mortality=models.Shock(base=basis, improvement=0.1))
    quote = pricing.AnnuityQuote(**cohort, payment=6)
    swap = instruments.SurvivorSwap(mortality=basis, sex="male", age=80, term=5, notional=1e6)
    us = read_mortality("bundled:us")
    before = models.fit(us, "lc", ages=(70, 95), years=(1990, 2014)).forecast()
    started = swap.replace(start_year=2015, observed=us, mortality_at_start=before)
    many = VALUATION.replace(simulation=Simulation(paths=2048))
    return [
        instruments.follow(started, VALUATION),
        risk.counterparty_risk(swap, many, default_rate=0.01, recovery=0.4),
        *(members, value, value.run_off, measures, measures.price, measures.by_year),
        pricing.compare_principles(bond, VALUATION, [pricing.WangLifetime(quote=quote)]),
        instruments.settle(forward, 0.1, 2018),
        *(compared, compared.deals["forward"], stressed, stressed["s"]["book"]),
        risk.design_hedge(book, {"forward": forward}, VALUATION),
        risk.judge_quote(instruments.IndemnitySwap(book=book, fee=0.03), VALUATION),
        risk.split_variance(book, VALUATION),
        risk.measure_basis_risk(book, elsewhere, VALUATION),
        risk.natural_hedge(books.LifeBook(members=policies, mortality=basis), book, VALUATION),
        risk.shock_table(bond, VALUATION, shocks=[0.1]),
        risk.expense_sensitivity(bond, quote, VALUATION),
        risk.solvency_capital(book, VALUATION, {"forward": forward}),
        risk.one_year_var(book, VALUATION, refits=200),
        risk.ruin_markup(book, VALUATION),
    ]


def of_experience():
    records = made_up_schemes.history(made_up_schemes.scheme(1500))
    studied = longeva.Experience(
        history=records, expected=made_up_schemes.TABLE, period=made_up_schemes.PERIOD, laws=()
    )
    return [
        studied,
        studied.fit(),
        studied.graduate(),
        studied.graduate(by_year=True, smoothness=9),
    ]


def of_households():
    survey = made_up_households.survey(300).eval("term_face = debt")
    demand = household.InsuranceDemand(insurance="term", vulnerability=None).fit(survey)
    housework = household.impute_housework(
        survey, spouses=["wife"], selection_terms=["nearby_jobs"]
    )
    couples = household.Households(husband_age=40, wife_age=38, husband_wage=4e4, wife_wage=0)
    return [
        *(demand, demand[2001], demand[2001].coefficients, housework, housework.fits["wife"]),
        *(couples, household.VulnerabilityIndex(**made_up_households.TABLES).assess(couples)),
        household.select_sample(survey),
        household.price_regression(made_up_households.quotes(100)),
    ]


@pytest.fixture(scope="module")
def results(everything, tmp_path_factory):
    us = read_mortality("bundled:us")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LongevaWarning)
        fitted = models.fit(us, "lc", ages=(70, 95), years=(1990, 2017))
        made = [*of_mortality(us, fitted), *of_values(fitted.forecast()), *of_households()]
        made += of_experience()
        study = write_template("lin-cox-bond", tmp_path_factory.mktemp("study"))[0]
        made.append(compare_studies(*[load_study(study, paths=64)] * 2))
    figure = Figure("A made-up paper", "price", "1.0", "reproduced", "none", computed=1.0)
    return [*made, Replication((figure,)), everything]


def test_every_kind_of_result_has_an_example(results):
    assert {type(result) for result in results} == kinds_of_result()


def test_every_result_shows_as_a_table_and_draws_something(results):
    for result in results:
        assert "<table" in result._repr_html_(), type(result)
        traces = json.loads(result.plot().to_json())["data"]
        assert traces and all(any(x is not None for x in t["x"]) for t in traces), type(result)


def test_a_fit_draws_its_residuals(results):
    fitted = next(result for result in results if isinstance(result, models.Fit))
    for trace, population in zip(fitted.plot().data, fitted.populations, strict=True):
        assert np.array(trace.z) == pytest.approx(fitted.residuals(population), abs=0.005)


def test_names_stay_text_in_a_table(everything):
    assert "<b>bond" not in everything._repr_html_()


def test_a_result_with_nothing_to_draw_says_so():
    refused = pricing.PriceComparison(("none",), {}, {"none": "no price"})
    with pytest.raises(LongevaError, match="nothing to draw"):
        refused.plot()


def test_a_chart_of_many_households_shows_the_most_vulnerable_and_counts_all():
    wages = range(100_000, 140_000, 100)
    couples = household.Households(husband_age=40, wife_age=38, husband_wage=wages, wife_wage=0)
    result = household.VulnerabilityIndex(**made_up_households.TABLES).assess(couples)
    index, _, cover, spread = vulnerability_chart(result).panels
    assert index.labels == [str(number) for number in range(400, 380, -1)]
    assert cover.groups["If the husband dies"][0] == result.husband_dies.cover.max()
    assert sum(spread.series[0].y[1:-1:2]) == 400


def test_a_regressions_chart_has_a_bar_for_each_year_and_term(results):
    demand = next(result for result in results if isinstance(result, household.Demand))
    (bars,) = estimates_chart(demand).panels
    ratios = dict(zip(bars.labels, bars.groups["Estimate"], strict=True))
    age = demand[2001].coefficients
    assert (ratios["2001, age"], len(ratios)) == (age["age"] / age.standard_error("age"), 6)
