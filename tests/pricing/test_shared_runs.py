import dataclasses

import pytest
from instrument_cases import WALK
from pricing_cases import bond, valuation

from longeva import InputError
from longeva.market import FlatCurve
from longeva.models import Shock
from longeva.pricing import Expected, WangLifetime, WangPayoff, compare_principles, measure, price
from longeva.simulation import Simulation
from longeva.simulation.runner import means, outcomes, plan
from longeva.simulation.sharing import sharing


@pytest.fixture
def runs(monkeypatch):
    """The task of each simulation that is run."""
    tasks, map_blocks = [], Simulation.map_blocks

    def counted(self, work, valuation_year, years, task):
        tasks.append(task)
        return map_blocks(self, work, valuation_year, years, task)

    monkeypatch.setattr(Simulation, "map_blocks", counted)
    return tasks


def test_principles_that_weight_the_same_paths_share_one_run(runs):
    position, run = bond(mortality=WALK), valuation()
    principles = [Expected(), *(WangPayoff(market_price_of_risk=one) for one in (0.1, 0.3))]
    compared = compare_principles(position, run, principles)
    assert len(runs) == 1
    alone = [price(position, run, principle).to_dict() for principle in principles]
    assert list(compared.to_dict().values()) == alone


def test_a_price_and_all_its_measures_take_one_run(runs):
    measures = measure(bond(mortality=WALK), valuation(), WangPayoff(market_price_of_risk=0.2))
    assert len(runs) == 1
    assert measures.implied_market_price_of_risk.value == 0.2


def test_another_principles_price_of_risk_is_not_taken_for_the_implied_one():
    position, run = bond(mortality=WALK), valuation()
    for principle in (
        WangLifetime(market_price_of_risk=0.01),
        WangPayoff(market_price_of_risk=0.2, degrees_of_freedom=6),
    ):
        measures = measure(position, run, principle)
        implied = WangPayoff(market_price_of_risk=measures.implied_market_price_of_risk.value)
        assert price(position, run, implied).price == pytest.approx(measures.price.price, rel=1e-9)


def test_a_second_curve_and_an_equal_basis_cost_no_payments():
    leg, today, calls = bond(mortality=WALK).cover(valuation().year)[0], valuation(), []

    def counted(block, scenarios):
        calls.append(block.index)
        return leg.payoff(block, scenarios)

    def lighter():
        counting = dataclasses.replace(leg, payoff=counted)
        return [counting.on(lambda base: Shock(base=base, improvement=0.1))]

    dearer = today.replace(curve=FlatCurve(rate=0.2))
    with sharing():
        plan(today.request(lighter(), "distribution") + dearer.request(lighter(), "distribution"))
        (kept,) = outcomes(dearer.request(lighter(), "distribution"))
    assert calls == list(range(len(today.simulation.block_sizes())))
    (fresh,) = dearer.run(lighter())
    assert (kept.present_values.values == fresh.present_values.values).all()


def test_nothing_is_shared_across_a_change_of_terms_or_outside_a_plan(runs):
    legs, today = bond(mortality=WALK).cover(valuation().year), valuation()
    others = (
        today.replace(curve=FlatCurve(rate=0.2)),
        today.replace(simulation=today.simulation.replace(seed=99)),
        today.replace(date=today.date.replace(month=7)),
    )
    with sharing():
        values = [means(one.request(legs, "mean"))[0].value[0] for one in (today, *others, today)]
    assert len(set(values)) == len(runs) == 4
    means(today.request(legs, "mean"))
    assert len(runs) == 5


def test_a_leg_that_fails_in_the_plan_fails_where_it_is_read_and_spoils_no_other():
    def refuse(block, scenarios):
        raise InputError("not this year.")

    (leg,), today = bond(mortality=WALK).cover(valuation().year), valuation()
    broken = dataclasses.replace(leg, payoff=refuse)
    with sharing():
        plan(today.request([leg, broken], "distribution"))
        assert outcomes(today.request([leg], "distribution"))[0].present_values.mean().value > 0
        with pytest.raises(InputError, match="not this year"):
            outcomes(today.request([broken], "distribution"))
