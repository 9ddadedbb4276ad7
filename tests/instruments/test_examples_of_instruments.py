"""Every built-in instrument keeps the contract, as the example in its own docstring builds it."""

import doctest
import json

import pytest

import longeva as lv
from longeva.instruments.registry import INSTRUMENTS

BUILT_IN = {k: one for k, one in INSTRUMENTS.items() if one.__name__ in lv.instruments.__all__}
TODAY = lv.Valuation(
    year=2026, curve=lv.FlatCurve(rate=0.04), simulation=lv.Simulation(paths=64, workers=1)
)
PRINCIPLES = {
    "wang-lifetime": lv.WangLifetime(market_price_of_risk=0.2),
    "wang-payoff": lv.WangPayoff(market_price_of_risk=0.2),
    "drift": lv.Drift(market_price_of_risk=0.2),
    "exponential-utility": lv.ExponentialUtility(risk_aversion=1e-7),
}


def example_of(instrument):
    names = {}
    for step in doctest.DocTestParser().get_examples(instrument.__doc__):
        exec(step.source, names)
        for value in names.values():
            if type(value) is instrument:
                return value
    pytest.fail(f"give {instrument.__name__} a docstring with an example that names one")


@pytest.mark.filterwarnings("ignore::longeva.errors.LongevaWarning")
@pytest.mark.parametrize("kind", BUILT_IN)
def test_it_keeps_the_contract_and_each_principle_prices_it_or_says_why_not(kind):
    deal = example_of(BUILT_IN[kind])
    lv.check_instrument(deal, TODAY)
    compared = lv.compare_principles(deal, TODAY, PRINCIPLES)
    json.dumps(compared.to_dict(), allow_nan=False)
    assert all("cannot price" in reason for reason in compared.refusals.values())
