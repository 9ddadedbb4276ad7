"""Every basis × every position × every principle: a finite price, or a refusal that says why."""

import json
import re
from functools import cache

import pytest
from instrument_cases import TABLE
from pricing_cases import in_few_blocks

from longeva import Experience, MemberHistory, fit_ensemble
from longeva.books.annuity import AnnuityBook
from longeva.books.life import LifeBook
from longeva.books.members import Members
from longeva.instruments.registry import INSTRUMENTS
from longeva.models.bases.shock import Shock
from longeva.models.fitting.fitter import fit
from longeva.models.jumps.diffusion import JumpDiffusion
from longeva.models.jumps.overlay import Jumps
from longeva.mortality import ImprovementScale
from longeva.pricing import DistortedLifetimes, Drift, compare_principles, price
from longeva.pricing.registry import PRINCIPLES, build_principle
from longeva.readers.mortality import read_mortality
from longeva.simulation import TableBasis

VALUATION = in_few_blocks(paths=128)


@cache
def forecast():
    return fit(read_mortality("bundled:us"), ages=(50, 100), years=(1980, 2017)).forecast()


def improved(improvement):
    return TableBasis(table=TABLE, base_year=2010, improvement=improvement)


BASES = {
    "table": lambda: TableBasis(table=TABLE),
    "scale": lambda: improved(ImprovementScale([0.01])),
    "distorted": lambda: DistortedLifetimes(base=TABLE, market_price_of_risk=0.1),
    "model": forecast,
    "table with model": lambda: improved(forecast()),
    "ensemble": lambda: fit_ensemble(read_mortality("bundled:us"), ages=(50, 100)).forecast(),
    "experience": lambda: Experience(
        history=MemberHistory(sex=["male", "female"], age=80, deaths=[40, 45], exposure=[700, 800]),
        expected=improved(forecast()),
        year=2015,
    ).basis(),
    "shock": lambda: Shock(base=TABLE, improvement=0.02, standard_deviation=0.01),
    "jumps": lambda: Jumps(base=forecast(), pandemics={"rate": 0.05, "size": 0.3}),
    "jump-diffusion": lambda: JumpDiffusion(
        base=TABLE, drift=-0.01, volatility=0.03, jump_rate=0.05, jump_deviation=0.1
    ),
}
DETERMINISTIC = {"table", "scale", "distorted"}
WITHOUT_A_DRIFT = DETERMINISTIC | {"shock"}
WITH_INDIVIDUAL_DEATHS = {
    "survivor-bond",
    "natural-hedge-swap",
    "indemnity-swap",
    "buy-in",
    "annuity",
    "life",
}

SETTINGS = {
    "expected": {},
    "wang-lifetime": {"market_price_of_risk": 0.2},
    "wang-payoff": {"market_price_of_risk": 0.2},
    "exponential-utility": {"risk_aversion": 1e-3},
    "consumption-capm": {"risk_aversion": 10, "mortality_covariance": 4e-5},
    "drift": {"market_price_of_risk": 0.2},
    "cost-of-capital": {"run_off": "projected"},
}
VARIANTS = {
    "wang-lifetime": {"degrees_of_freedom": 6},
    "wang-payoff": {"degrees_of_freedom": 6},
    "exponential-utility": {"side": "buyer"},
    "cost-of-capital": {"run_off": "best-estimate"},
}


def positions(basis):
    def members(**columns):
        return Members(age=[88, 92], sex=["male", "female"], count=200, **columns)

    pensions = AnnuityBook(members=members(annual_amount=1), mortality=basis, frequency=2)
    policies = LifeBook(members=members(sum_assured=10), mortality=basis, term=4)
    lives = {"mortality": basis, "sex": "male", "age": 70}
    cohort = lives | {"term": 4}
    sized = cohort | {"notional": 100}
    pool = lives | {"lives": 500, "amount": 1}
    population = {"mortality": basis, "sex": "male", "ages": (75, 80)}
    layer = {"term": 3, "face": 100}
    terms = {
        "catastrophe-bond": layer
        | {"mortality": basis, "index": {"ages": ["60-64"]}, "attachment": 1.02, "exhaustion": 1.3},
        "divergence-bond": layer
        | {"annuitants": population, "insured": population | {"sex": "female", "ages": (55, 60)}}
        | {"attachment": -0.01, "exhaustion": 0.02, "coupon_rate": 0.05},
        "indemnity-swap": {"book": pensions, "fee": 0.03},
        "buy-in": {"book": pensions, "premium": 700, "where": {"sex": "male"}},
        "index-call-spread": {"book": pensions, "mortality": basis, "term": 4, "notional": 100}
        | {"discount_rate": 0.03, "attachment": 0.99, "exhaustion": 1.05, "trend_from": 1980},
        "longevity-bond": cohort | {"payment": 100},
        "natural-hedge-swap": {"annuity": pool, "life": pool | {"age": 55}, "term": 4},
        "survivor-bond": cohort | {"lives": 500, "payment": 1, "face": 500, "coupon_rate": 0.05},
        "survivor-call-spread": sized | {"strike": 0.88, "cap": 0.95},
    }
    terms |= dict.fromkeys(("q-call", "q-forward", "q-put", "s-forward"), sized)
    terms |= dict.fromkeys(("survivor-call", "survivor-put", "survivor-swap"), sized)
    deals = {kind: INSTRUMENTS[kind](**stated) for kind, stated in terms.items()}
    past = TableBasis(table=TABLE)
    started = {"start_year": VALUATION.year - 2, "mortality_at_start": past, "observed": past}
    deals |= {
        f"{kind} in force": deals[kind].replace(**started)
        for kind in ("survivor-swap", "q-forward")
    }
    return deals | {"annuity": pensions, "life": policies}


def principles(position):
    tables = {name: {"principle": name} | terms for name, terms in SETTINGS.items()}
    tables |= {f"{name}, varied": tables[name] | terms for name, terms in VARIANTS.items()}
    risky = [leg.name for leg in position.legs(VALUATION.year) if leg.risk]
    tables["by-leg"] = {
        "principle": "by-leg",
        "legs": dict.fromkeys(risky, tables["consumption-capm"]),
    }
    assert {table["principle"] for table in tables.values()} == set(PRINCIPLES)
    return {label: build_principle(table) for label, table in tables.items()}


def reason_to_refuse(basis, kind, principle):
    if (kind, principle) == ("catastrophe-bond", "wang-lifetime"):
        return "count as a catastrophe"
    if (kind, principle) == ("divergence-bond", "wang-lifetime"):
        return "count as divergence"
    if kind == "divergence-bond" and principle in ("drift", "cost-of-capital"):
        return "gap between two populations"
    if principle == "drift" and basis in WITHOUT_A_DRIFT:
        return "no period factor"
    is_certain = basis in DETERMINISTIC and kind not in WITH_INDIVIDUAL_DEATHS
    if is_certain and principle in ("wang-payoff", "exponential-utility"):
        return "payments are known"
    return None


# So few paths, and catastrophe bonds on bases without catastrophes, rightly draw warnings.
@pytest.mark.filterwarnings("ignore::longeva.errors.LongevaWarning")
@pytest.mark.parametrize("basis", BASES)
def test_every_cell_is_a_finite_price_or_a_refusal_that_says_why(basis):
    for kind, position in positions(BASES[basis]()).items():
        stated = principles(position)
        compared = compare_principles(position, VALUATION, stated)
        json.dumps(compared.to_dict(), allow_nan=False)
        for label, principle in stated.items():
            refusal = compared.refusals.get(label)
            if reason := reason_to_refuse(basis, kind, principle.name):
                assert re.match(f'"{principle.name}" cannot price .*{reason}', refusal or "")
            elif refusal and label == "cost-of-capital, varied":
                assert "best estimate is zero" in refusal
                assert any(leg.value == 0 for leg in compared.prices["expected"].legs.values())
            else:
                assert refusal is None, (kind, label, refusal)
                assert compared.prices[label].principle.assumptions()


def test_a_fitted_models_drift_moves_by_its_own_volatility():
    basis = improved(forecast())
    forward = INSTRUMENTS["q-forward"](mortality=basis, sex="male", age=70, term=6, notional=1)
    drifted = price(forward, VALUATION, Drift(market_price_of_risk=0.5))
    moved = forward.replace(mortality=improved(forecast().replace(drift_shift=0.5)))
    assert drifted.risk_loading > 0
    assert drifted.legs["floating"].value == price(moved, VALUATION).legs["floating"].value
