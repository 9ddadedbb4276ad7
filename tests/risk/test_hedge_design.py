import json

import numpy as np
import pytest
from hedging_cases import BOOK, COHORT, STRIP, SWAP
from instrument_cases import TABLE, VALUATION, WALK, YEAR, path_values
from scipy.optimize import linprog, minimize

from longeva.errors import InputError, LongevaWarning
from longeva.instruments import IndemnitySwap
from longeva.models import Shock
from longeva.pricing import WangLifetime
from longeva.risk import compare_hedges, design_hedge
from longeva.risk.hedging.optimisers import Limits, best_multiples

WANG = WangLifetime(market_price_of_risk=0.2)


@pytest.fixture(scope="module")
def problem():
    random = np.random.default_rng(3)
    covers = random.standard_t(5, (4, 400)) * np.array([[1], [30], [0.1], [4]]) + 7
    return np.array([1, 0.02, -6, 0.3]) @ covers + random.standard_normal(400), covers


LIMITS = [
    Limits(np.zeros(4), np.full(4, np.inf), np.array([1, 20, 0.1, 2]), None),
    Limits(np.zeros(4), np.full(4, np.inf), np.array([1, 20, 0.1, 2]), 0.8),
    Limits(np.full(4, -0.5), np.full(4, 0.5), np.array([1, 20, -0.1, 2]), 0.6),
    Limits(np.zeros(4), np.full(4, np.inf), np.array([1, 0, 0.1, 2]), 0.0),
]


@pytest.mark.parametrize("limits", LIMITS)
def test_least_shortfall_equals_rockafellar_and_uryasevs_own_programme(problem, limits):
    liability, covers = problem
    paths, centred = len(liability), (covers - covers.mean(axis=1, keepdims=True)).T
    rows = np.c_[-centred, -np.ones(paths), -np.eye(paths)]
    budget = np.r_[limits.costs, np.zeros(paths + 1)]
    primal = linprog(
        np.r_[np.zeros(4), 1, np.full(paths, 1 / (paths * 0.1))],
        np.vstack([rows, budget]),
        np.r_[-liability, 1e9 if limits.budget is None else limits.budget],
        bounds=[*zip(limits.lower, limits.upper, strict=True), (None, None), *[(0, None)] * paths],
    )
    assert best_multiples(liability, covers, limits, 0.9) == pytest.approx(primal.x[:4], abs=1e-6)


@pytest.mark.parametrize("limits", LIMITS)
def test_least_variance_equals_a_general_search(problem, limits):
    liability, covers = problem
    budget = 1e3 if limits.budget is None else limits.budget
    searched = minimize(
        lambda multiples: (liability - multiples @ covers).var(),
        np.zeros(4),
        jac="3-point",
        bounds=list(zip(limits.lower, limits.upper, strict=True)),
        constraints={"type": "ineq", "fun": lambda multiples: budget - limits.costs @ multiples},
        tol=1e-12,
    )
    assert best_multiples(liability, covers, limits) == pytest.approx(searched.x, abs=1e-4)


@pytest.mark.parametrize("level", [None, 0.9])
def test_copies_and_covers_that_never_pay_do_no_harm(problem, level):
    cover = problem[1][0]
    limits = Limits(np.zeros(3), np.full(3, np.inf), np.zeros(3), None)
    found = best_multiples(3 * cover, np.array([cover, cover, 0 * cover]), limits, level)
    assert (found[0] + found[1], found[2]) == pytest.approx((3, 0))


@pytest.mark.parametrize("method", ["variance", "expected-shortfall"])
def test_a_swap_on_the_books_own_cohort_is_sized_to_its_pensions(method):
    design = design_hedge(COHORT, {"swap": SWAP, "strip": STRIP}, VALUATION, method=method)
    assert design.to_frame().loc["swap", "notional"] == pytest.approx(1e6, rel=1e-4)
    assert design.effect.variance_reduction.value == pytest.approx(1)


def test_multiples_are_chosen_on_the_next_seed_and_judged_on_the_valuations():
    design = design_hedge(BOOK, {"swap": SWAP}, VALUATION)
    other = VALUATION.replace(simulation=VALUATION.simulation.replace(seed=2))
    slope = np.polyfit(*path_values(SWAP, BOOK, valuation=other), 1)[0]
    assert design.multiples["swap"] == pytest.approx(slope)
    book, swap = path_values(BOOK, SWAP.scaled(slope))
    assert design.effect.variance.value == pytest.approx((book - swap).var())
    beside = compare_hedges(BOOK, {"designed": design.deal}, VALUATION).deals["designed"]
    assert beside.variance == design.effect.variance
    assert json.loads(json.dumps(design.to_dict(), allow_nan=False))["seed"] == 2


def test_a_strip_is_sized_by_contract_unless_told_not_to():
    each, whole = (
        design_hedge(BOOK, {"strip": STRIP}, VALUATION, by_contract=flag) for flag in (True, False)
    )
    assert each.to_frame()["age"].tolist() == list(STRIP.age)
    assert list(whole.multiples) == ["strip"]
    assert each.effect.variance.value < whole.effect.variance.value


@pytest.mark.parametrize("method", ["variance", "expected-shortfall"])
def test_a_budget_is_spent_and_not_exceeded(method):
    offered = {"swap": IndemnitySwap(book=BOOK, fee=0.08), "strip": STRIP}
    design = design_hedge(BOOK, offered, VALUATION, WANG, method=method, budget=200_000)
    assert design.effect.cost.value == pytest.approx(200_000)


def test_an_indemnity_swap_is_not_sized_beyond_its_book():
    swap = IndemnitySwap(book=BOOK, share=0.25)
    assert design_hedge({"a": BOOK, "b": COHORT}, {"swap": swap}, VALUATION).multiples == {
        "swap": 4
    }


def test_nothing_is_sold_unless_that_is_allowed():
    offered = {"swap": SWAP.replace(hedges="mortality")}
    with pytest.warns(LongevaWarning, match="holds none of swap"):
        assert design_hedge(COHORT, offered, VALUATION).multiples == {"swap": 0}
    sold = design_hedge(COHORT, offered, VALUATION, allow_short=True)
    assert sold.multiples["swap"] == pytest.approx(-2.5)


def test_key_q_durations_equal_the_derivative_of_the_annuity():
    design = design_hedge(COHORT, {"strip": STRIP}, VALUATION, method="key-q-duration")
    scenario, steps = WALK.central(YEAR, 30), np.arange(30)
    q = np.array([scenario.q("male", 65 + step, YEAR + step)[0, 0] for step in steps])
    payments = 1e6 * np.cumprod(1 - q) * 1.04 ** -(steps + 1.0)
    slopes = -np.cumsum(payments[::-1])[::-1] / (1 - q)
    durations = np.array([slopes @ np.interp(65 + steps, STRIP.age, row) for row in np.eye(5)])
    table = design.to_frame()
    assert table["key_q_duration"].tolist() == pytest.approx(durations, rel=1e-5)
    notionals = -durations / 100 * 1.04 ** np.array(STRIP.term)
    assert table["notional"].tolist() == pytest.approx(notionals, rel=1e-5)
    assert design.effect.variance_reduction.value > 0.9


def test_key_q_durations_allow_for_a_lighter_population():
    lighter = Shock(base=WALK, improvement=0.4)
    book = COHORT.replace(mortality=lighter)
    own, index = (
        design_hedge(book, {"strip": strip}, VALUATION, method="key-q-duration")
        for strip in (STRIP.replace(mortality=lighter), STRIP)
    )
    assert index.multiples["strip[0]"] / own.multiples["strip[0]"] == pytest.approx(0.6, rel=0.01)


@pytest.mark.parametrize(
    ("book", "offered", "settings", "message"),
    [
        (BOOK, {"swap": SWAP}, {"method": "key-q-duration"}, '"swap" is not one'),
        (BOOK, {"a": STRIP, "b": STRIP}, {"method": "key-q-duration"}, "same rate"),
        (BOOK, {"a": STRIP}, {"method": "key-q-duration", "budget": 1}, "budget: key q"),
        (BOOK, {"swap": SWAP}, {"budgit": 1}, 'mean "budget"'),
        (COHORT.replace(mortality=TABLE), {"swap": SWAP}, {}, "same on every path"),
    ],
)
def test_bad_designs_are_refused(book, offered, settings, message):
    with pytest.raises(InputError, match=message):
        design_hedge(book, offered, VALUATION, **settings)
