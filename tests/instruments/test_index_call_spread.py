"""The index cover: its commutation against real refits, and its basis risk."""

import numpy as np
import pytest
from quote_cases import CURVE, TABLE, TODAY, central_value, national, scheme

import longeva as lv
from longeva.mortality import ObservedMortality
from longeva.simulation import Block

pytestmark = pytest.mark.filterwarnings("ignore:.*paths.*:longeva.errors.LongevaWarning")
FEW = TODAY.replace(simulation=lv.Simulation(paths=1024, workers=1))


def cover(book=None, **terms):
    stated = {"mortality": national(), "term": 15, "discount_rate": 0.04, "notional": 1e7}
    stated |= {"attachment": 1.0, "exhaustion": 1.04}
    return lv.IndexCallSpread(book=book or scheme(), **stated | terms)


def index_on(deal, block, basis):
    (leg,) = deal.cover(block.valuation_year)
    return leg.payoff.observe(block, [block.scenarios(basis)])[0]


def test_it_keeps_the_contract_of_an_instrument():
    lv.check_instrument(cover(premium=1e6, where={"status": "pensioner"}), TODAY)


def test_a_cover_that_outlasts_the_book_is_a_call_spread_on_its_payments():
    model = scheme(national(), individual_risk="none")
    paid, found = FEW.run([model.legs(FEW.year)[0], *cover(term=70).cover(FEW.year)])
    index = paid.present_values.values / central_value(model)
    expected = 1e7 * np.clip((index - 1) / 0.04, 0, 1) * CURVE.discount(70)
    assert found.present_values.values == pytest.approx(expected, abs=1e-3)


def refitted_indices(deal, paths):
    """Each path's index with every parameter refitted to the path's own rates, and as stated."""
    us, ages = deal.mortality, np.arange(50, 101)
    block, last = Block(TODAY.year, deal.term, paths, seed=5), TODAY.year + deal.term - 1
    years, scenarios = np.arange(2018, last + 1), block.scenarios(us)
    rates = {
        sex: np.stack([scenarios.mu(sex, ages, y) for y in years], 1) for sex in us.populations
    }
    (leg,), values = scheme(us, individual_risk="none").legs(TODAY.year), []
    for path in range(paths):
        data = {s: ObservedMortality(ages, years, m=m[..., path]) for s, m in rates.items()}
        refit = us.replace(source=us.source.refit(data))
        values.append(
            TODAY.run_central([leg.on(lambda _, new=refit: new)])[0].present_values.values[0]
        )
    return np.array(values) / central_value(scheme(us)), index_on(deal, block, us)


def test_the_commutation_follows_real_refits_of_the_model():
    refitted, stated = refitted_indices(cover(term=10), 12)
    assert np.abs(refitted - stated).max() < 0.05 * refitted.std()
    # The check has teeth: a drift that is all but held would fail it.
    held = refitted_indices(cover(term=10, trend_from=1700), 12)[1]
    assert np.abs(refitted - held).max() > 0.05 * refitted.std()


def test_the_schemes_level_risk_is_basis_risk():
    def removed(basis):
        book = scheme(basis, individual_risk="none")
        found = lv.risk.measure_basis_risk(book, cover(book, attachment=0.9, exhaustion=1.1), FEW)
        return found.index["best_variance_reduction"].value, lv.value_book(book, FEW)

    basis = lv.TableBasis(table=TABLE, base_year=2010, improvement=national())
    sure, narrow = removed(basis)
    unsure, wide = removed(lv.models.UncertainLevel(base=basis, level_uncertainty=0.05))
    share = narrow.distribution.values.var() / wide.distribution.values.var()
    assert sure > 0.85
    assert unsure == pytest.approx(sure * share, abs=0.05)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"mortality": TABLE}, "trend_from.*no one fitted drift"),
        ({"exhaustion": 0.99}, "exhaustion.*above attachment"),
        ({"attachment": 0.02}, "attachment"),
        ({"trend_from": 2030}, "trend_from.*before 2026"),
    ],
)
def test_terms_that_cannot_be_meant_are_refused(terms, message):
    with pytest.raises(lv.InputError, match=message):
        cover(**terms).legs(TODAY.year)
