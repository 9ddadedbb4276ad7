import numpy as np
import pytest
from instrument_cases import VALUATION, Walk, history
from scipy import stats

from longeva.errors import InputError
from longeva.instruments import DivergenceBond, settle
from longeva.models.bases.shock import Shock
from longeva.pricing.pricer import price
from longeva.pricing.principles.wang_lifetime import WangLifetime

BOND = DivergenceBond(
    annuitants={"mortality": Walk(name="here", drift=-0.025), "sex": "male", "ages": [75, 85]},
    insured={
        "mortality": Walk(name="there", drift=0, volatility=0),
        "sex": "male",
        "ages": [55, 65],
    },
    term=6,
    improvement_years=8,
    attachment=0.034,
    exhaustion=0.039,
    face=1e6,
    coupon_rate=0.05,
)


def both(annuitants, insured):
    return {"annuitants": annuitants, "insured": insured}


def test_the_expected_loss_is_its_integral():
    kept = stats.lognorm(0.03 * np.sqrt(6) / 8, scale=np.exp(-0.025))
    share = kept.expect(lambda ratio: (0.966 - ratio) / 0.005, lb=0.961, ub=0.966) + kept.cdf(0.961)
    priced = price(BOND.replace(side="hedger"), VALUATION)
    assert (
        abs(priced.price - share * BOND.maximum_loss(VALUATION.curve)) < 3 * priced.standard_error
    )


def test_the_par_coupon_prices_the_bond_at_par():
    quoted = price(BOND, VALUATION).quotations
    assert quoted["par_coupon_rate"] == pytest.approx(0.04 + quoted["par_spread"])
    at_par = BOND.replace(coupon_rate=quoted["par_coupon_rate"])
    assert price(at_par, VALUATION).price == pytest.approx(1e6)


def test_a_stress_leaves_the_gap_and_distorted_lifetimes_are_refused():
    twins = BOND.replace(
        insured=BOND.annuitants, attachment=0.0, exhaustion=0.5, side="hedger", improvement_years=6
    )
    assert price(twins, VALUATION).price == 0
    with pytest.raises(InputError, match="count as divergence"):
        price(twins, VALUATION, WangLifetime(market_price_of_risk=0.1))
    stressed = twins.legs(2026)[0].on(lambda basis: Shock(base=basis, improvement=0.2))
    assert VALUATION.run_central([stressed])[0].payments == [0]


@pytest.mark.parametrize(("ahead", "lost"), [(0.04, 0), (0.046, 400_000), (0.06, 1e6)])
def test_it_settles_on_two_histories(ahead, lost):
    settled = settle(BOND, {"insured": history(0.01), "annuitants": history(ahead)}, 2010)
    assert settled.payments[-1].index == pytest.approx(ahead - 0.01)
    assert settled.net[6] == pytest.approx(1_050_000 - lost)
    assert settle(BOND, ahead - 0.01, 2010).total == pytest.approx(settled.total)


def test_a_gap_is_not_known_until_both_populations_are():
    for last_years in ((2014, 2014), (2015, 2014)):
        settled = settle(BOND, both(*(history(last_year=year) for year in last_years)), 2010)
        assert settled.outstanding == (6,)
        assert settled.total == 250_000


@pytest.mark.parametrize("realised", [history(), [history(), history()], {"insured": history()}])
def test_each_population_needs_its_own_history_by_name(realised):
    with pytest.raises(InputError, match=r"realised.*the deal reads annuitants, insured"):
        settle(BOND, realised, 2010)


def test_a_base_rate_of_zero_is_refused():
    data = history()
    data.m[80, 7] = 0
    with pytest.raises(InputError, match="age 80 in 2007 is zero"):
        settle(BOND, both(data, history()), 2010)


def test_impossible_terms_are_named():
    with pytest.raises(InputError, match=r"exhaustion: 0.03 is not above .* above 0.034"):
        BOND.replace(exhaustion=0.03)
    with pytest.raises(InputError, match=r"index_lag: .* from 0 to 5"):
        BOND.replace(index_lag=6)
    with pytest.raises(InputError, match=r"insured.ages: .* from 0 to 109"):
        BOND.replace(insured=dict(BOND.insured) | {"ages": [65, 55]})
