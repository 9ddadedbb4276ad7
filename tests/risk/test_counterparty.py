"""Exposure, collateral and the cost of default, against nested calculations and closed forms."""

import datetime

import numpy as np
import pytest
from instrument_cases import TABLE, Walk, gompertz
from quote_cases import scheme
from scipy.stats import norm

import longeva as lv
from longeva.errors import InputError
from longeva.models.bases.level import UncertainLevel
from longeva.mortality.observed import ObservedMortality
from longeva.risk.counterparty.future_values import owed_by_date

TODAY = lv.Valuation(
    year=2020, curve=lv.FlatCurve(rate=0.03), simulation=lv.Simulation(paths=4096, workers=1)
)
CREDIT = {"default_rate": 0.02, "recovery": 0.4}
AGES = np.arange(50, 101)
LEVELS = np.exp(np.random.default_rng(5).normal(-0.015, 0.025, 30).cumsum())
DATA = {"male": ObservedMortality(AGES, 1990 + np.arange(30), m=np.outer(gompertz(AGES), LEVELS))}
MODEL = lv.fit(DATA, "lc").forecast()
COHORT = {"mortality": MODEL, "sex": "male", "age": 65, "notional": 1e6}


def on_paths(read, years):
    return np.hstack(TODAY.simulation.map_blocks(read, TODAY.year, years, ""))


def relative_error(proxy, nested):
    return np.sqrt(np.mean((proxy - nested) ** 2)) / nested.std()


@pytest.mark.parametrize("kind", [lv.SurvivorSwap, lv.SForward])
@pytest.mark.parametrize("year", [2, 10])
def test_the_proxy_matches_a_nested_simulation_with_the_drift_re_estimated(kind, year):
    """Every age moves with one ln level here, so the inner simulation is written out plainly."""
    deal, term = kind(**COHORT, term=20), 20
    proxy = owed_by_date(deal.legs(TODAY.year), np.arange(1.0, term + 1), TODAY)[year - 1, :100]
    rates = on_paths(
        lambda block: np.vstack(
            [block.scenarios(MODEL).mu("male", 65, 2020 + t) for t in range(year)]
        ),
        term,
    )
    paths, base = np.log(rates[:, :100] / gompertz(65)), gompertz(65 + np.arange(term))[:, None]
    steps = np.diff(np.log(LEVELS))
    central = np.log(LEVELS[-1]) + steps.mean() * np.arange(1, term + 1)
    strikes = np.exp(-(base[:, 0] * np.exp(central)).cumsum())
    normal = np.random.default_rng(1).normal(size=(term - year + 1, 2000))
    noise, count = steps.std(ddof=1) * np.c_[normal, -normal], len(steps) + year
    weights = 1e6 * 1.03 ** -np.arange(term - year + 1.0)
    weights[:-1] *= kind is lv.SurvivorSwap
    nested = []
    for path in paths.T:
        drift = (path[-1] - np.log(LEVELS[0])) / count + noise[0] / np.sqrt(count)
        levels = np.r_[np.tile(path[:, None], 4000), path[-1] + (drift + noise[1:]).cumsum(axis=0)]
        alive = np.exp(-(base * np.exp(levels)).cumsum(axis=0)).mean(axis=1)
        nested.append(weights @ (alive - strikes)[year - 1 :])
    assert relative_error(proxy, np.array(nested)) < 0.1


@pytest.mark.parametrize("year", [2, 10])
def test_a_level_is_learnt_from_the_books_own_deaths(year):
    """Against Bayes' rule on a grid of levels, from one cohort's binomial deaths."""
    members = lv.Members(age=70, sex="male", annual_amount=1, count=2000)
    basis = UncertainLevel(base=TABLE, level_uncertainty=0.1)
    book = lv.AnnuityBook(members=members, mortality=basis, frequency=1, timing="arrears", term=25)
    legs = lv.IndemnitySwap(book=book).legs(TODAY.year)
    proxy = owed_by_date(legs, np.arange(1.0, 26), TODAY)[year - 1]
    alive = on_paths(lambda block: legs[0].cash_flows(block).payments(), 25)[:year]
    deaths, grid = -np.diff(alive, axis=0, prepend=2000), np.linspace(-5, 5, 201)
    forces = np.outer(np.exp(0.1 * grid - 0.005), gompertz(70 + np.arange(25)))
    fit = np.log(-np.expm1(-forces[:, :year])) @ deaths - forces[:, :year] @ alive
    belief = np.exp(fit - fit.max(axis=0)) * norm.pdf(grid)[:, None]
    discount = 1.03 ** -np.arange(26.0 - year)
    annuities = 1 + np.exp(-forces[:, year:].cumsum(axis=1)) @ discount[1:]
    fixed = 2000 * np.exp(-forces[100].cumsum() * np.exp(0.005))[year - 1 :] @ discount
    exact = alive[-1] * (annuities @ belief) / belief.sum(axis=0) - fixed
    assert relative_error(proxy, exact) < 0.1


def test_a_q_forwards_exposure_is_that_of_a_lognormal():
    forward = lv.QForward(**COHORT | {"mortality": Walk(), "notional": 1e4}, term=10)
    found = lv.counterparty_risk(forward, TODAY, **CREDIT)
    force, spread = gompertz(65) * np.exp(-0.015 * 4), 0.03 * np.sqrt(5)
    nodes, weights = np.polynomial.hermite_e.hermegauss(21)
    high = -np.expm1(-force * np.exp(spread * (nodes - norm.ppf(0.95)))) @ weights / weights.sum()
    wanted = 1e6 * (-np.expm1(-force) - high) / 1.03**5
    assert found.by_year["hedger_exposure_95"][4].value == pytest.approx(wanted, rel=0.05)


def test_on_a_table_only_fees_are_owed():
    members = lv.Members(age=70, sex="male", annual_amount=1000)
    terms = {"frequency": 1, "timing": "arrears", "term": 3, "individual_risk": "none"}
    swap = lv.IndemnitySwap(
        book=lv.AnnuityBook(members=members, mortality=TABLE, **terms), fee=0.05
    )
    found = lv.counterparty_risk(swap, TODAY, **CREDIT, hedger_default_rate=0.1, threshold=60)
    fees = 50 * np.exp(-gompertz([70, 71, 72]).cumsum())
    owed = np.array([fees[t:] @ 1.03 ** -np.arange(3.0 - t) for t in range(3)])
    frame = found.to_frame()
    assert frame["investor_exposure_95"].tolist() == pytest.approx(owed)
    assert frame["fee_collateral"].tolist() == pytest.approx(np.maximum(owed - 60, 0))
    first = (0.9 * 0.98) ** np.arange(3) * (1 - 0.9 * 0.98) * np.log(0.9) / np.log(0.9 * 0.98)
    weights = 0.6 * first * 1.03 ** -np.arange(1.0, 4)
    costs = {name: cost.value for name, cost in found.default_costs.items()}
    assert costs["investor_uncollateralised"] == pytest.approx(weights @ owed)
    assert costs["investor_collateralised"] == pytest.approx(weights @ np.minimum(owed, 60))
    assert costs["hedger_uncollateralised"] == 0


def ensemble_scheme():
    data = lv.read_mortality("bundled:us")
    ensemble = lv.fit_ensemble(data, ages=(50, 100), years=(1980, 2017)).forecast()
    return scheme(UncertainLevel(base=ensemble, level_uncertainty=0.05))


DEALS = {
    "indemnity swap": lambda: lv.IndemnitySwap(book=ensemble_scheme(), fee=0.02, term=30),
    "survivor swap": lambda: lv.SurvivorSwap(**COHORT, term=10, side="investor"),
    "s-forward": lambda: lv.SForward(**COHORT, term=10, hedges="mortality"),
    "q-forward": lambda: lv.QForward(**COHORT, term=[5, 10]),
    "in force": lambda: lv.SurvivorSwap(
        **COHORT, term=10, fixed_rates=[0.95] * 10, start_year=2017, observed=DATA
    ),
}


@pytest.mark.parametrize("name", DEALS)
def test_full_collateral_leaves_no_cost_of_default(name):
    deal, simulation = DEALS[name](), lv.Simulation(paths=1024, workers=1)
    today = TODAY.replace(date=datetime.date(2020, 3, 31), simulation=simulation)
    full, none = (lv.counterparty_risk(deal, today, **CREDIT, threshold=t) for t in (0, 1e15))
    for side in "hedger", "investor":
        assert full.default_costs[f"{side}_collateralised"].value == 0
        bare = full.default_costs[f"{side}_uncollateralised"].value
        assert none.default_costs[f"{side}_collateralised"].value == pytest.approx(bare)
    assert sum(cost.value for cost in full.default_costs.values()) > 0
    assert full.dates[0] == ("2020-12-31" if name == "in force" else "2021-03-31")
    # With nothing paid before the first date, what is owed then averages to today's price.
    if name != "indemnity swap":
        first, years = full.to_frame().iloc[0], 1 - (name == "in force") * (2 + 30 / 31) / 12
        owed = first["hedger_exposure_expected"] - first["investor_exposure_expected"]
        priced = lv.price(deal.replace(side="hedger"), today).price
        assert owed / 1.03**years == pytest.approx(priced, rel=1e-6)


def test_other_deals_are_refused_and_few_paths_warn():
    with pytest.raises(InputError, match="for a swap or a forward"):
        lv.counterparty_risk(lv.SurvivorCall(**COHORT, term=5), TODAY, **CREDIT)
    few = TODAY.replace(simulation=lv.Simulation(paths=200))
    with pytest.warns(lv.LongevaWarning, match="at least 1,000 paths"):
        lv.counterparty_risk(lv.SForward(**COHORT, term=5), few, **CREDIT)
    with pytest.raises(InputError, match=r"write 40% as 0\.4"):
        lv.counterparty_risk(lv.SForward(**COHORT, term=5), TODAY, default_rate=0.01, recovery=40)
