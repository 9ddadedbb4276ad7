"""Smith-Wilson, fitted Nelson-Siegel, stepped curves and spreads. Every rate is made up."""

import numpy as np
import pytest

from longeva.errors import InputError, LongevaWarning
from longeva.market import (
    FlatCurve,
    ForwardCurve,
    NelsonSiegel,
    ParCurve,
    SegmentRates,
    SmithWilson,
    ZeroCurve,
)

TERMS, RATES = [1, 2, 5, 10, 20], [0.02, 0.022, 0.025, 0.027, 0.026]
SWAPS = ParCurve(maturities=TERMS, rates=RATES)


def par_yield(curve, term):
    factors = curve.discount(np.arange(1, 2 * term + 1) / 2)
    return 2 * (1 - factors[-1]) / factors.sum()


def forward_gap(curve, time):
    return abs(
        np.log(curve.discount(time - 1e-3) / curve.discount(time + 1e-3)) / 2e-3 - np.log(1.04)
    )


def test_smith_wilson_prices_its_quotes_less_the_credit_adjustment():
    curve = SmithWilson(quotes=SWAPS, ultimate_forward_rate=0.04, credit_adjustment=0.001)
    assert [par_yield(curve, term) + 0.001 for term in TERMS] == pytest.approx(RATES, abs=1e-11)
    zeros = ZeroCurve(maturities=TERMS, rates=RATES)
    curve = SmithWilson(quotes=zeros, ultimate_forward_rate=0.04, alpha=0.1, last_liquid_point=10)
    assert curve.discount([0, *TERMS[:4]]) == pytest.approx(zeros.discount([0, *TERMS[:4]]))
    assert curve.zero_rate(20) > zeros.zero_rate(20) + 0.003
    assert curve.zero_rate(0) == pytest.approx(curve.zero_rate(1e-4), abs=1e-6)


@pytest.mark.parametrize(
    ("terms", "point"), [({}, 60), ({"last_liquid_point": 10}, 60), ({"convergence_years": 15}, 35)]
)
def test_alpha_is_the_least_that_converges(terms, point):
    curve = SmithWilson(quotes=SWAPS, ultimate_forward_rate=0.04, **terms)
    slower = curve.replace(alpha=curve.fitted_alpha - 1e-6, convergence_years=None)
    assert forward_gap(curve, point) <= 1e-4 < forward_gap(slower, point)


def test_alpha_is_never_below_a_twentieth():
    flat = ZeroCurve(maturities=[1, 20], rates=[0.04, 0.04])
    assert SmithWilson(quotes=flat, ultimate_forward_rate=0.04).fitted_alpha == 0.05


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"ultimate_forward_rate": 3.3}, "write 3.3% as 0.033"),
        ({"last_liquid_point": 15}, "last_liquid_point: no quote"),
        ({"alpha": 0.1, "convergence_years": 40}, "convergence_years: this has no effect"),
        ({"convergence_years": 1}, "convergence_years: no α"),
        ({"credit_adjustment": 0.1}, "credit_adjustment: .*0.001"),
        ({"alpha": 0.01, "ultimate_forward_rate": -0.05}, "alpha: .*negative discount factor"),
    ],
)
def test_impossible_smith_wilson_terms_are_named(terms, message):
    with pytest.raises(InputError, match=message):
        SmithWilson(**{"quotes": SWAPS, "ultimate_forward_rate": 0.04} | terms)


@pytest.mark.parametrize("decay", [0.8, 2.5, 9])
def test_nelson_siegel_is_recovered_from_its_own_zero_rates_and_par_yields(decay):
    true = NelsonSiegel(level=0.045, slope=-0.02, curvature=0.03, decay=decay)
    terms = [1, 2, 3, 5, 7, 10, 20, 30]
    zeros = ZeroCurve(maturities=terms, rates=np.expm1(true.zero_rate(terms)).tolist())
    pars = ParCurve(maturities=terms, rates=[par_yield(true, term) for term in terms])
    for found in map(NelsonSiegel.fit, (zeros, pars)):
        values = found.level, found.slope, found.curvature, found.decay
        assert values == pytest.approx((0.045, -0.02, 0.03, decay), rel=1e-5)


def test_a_poor_or_impossible_nelson_siegel_fit_says_so():
    jagged = ZeroCurve(maturities=[1, 2, 3, 5, 7, 10], rates=[0.03, 0.03, 0.045, 0.03, 0.04, 0.03])
    with pytest.warns(LongevaWarning, match="misses a quote by .* at 3 years"):
        NelsonSiegel.fit(jagged)
    with pytest.raises(InputError, match="four maturities"):
        NelsonSiegel.fit(ZeroCurve(maturities=[1, 2, 3], rates=[0.03] * 3))


def test_forward_rates_compound_year_by_year():
    growth = 1 / ForwardCurve(rates=[0.02, 0.05]).discount([0, 0.5, 1, 1.5, 4])
    assert growth == pytest.approx([1, 1.02**0.5, 1.02, 1.02 * 1.05**0.5, 1.02 * 1.05**3])


def test_each_payment_takes_its_segments_rate_for_its_whole_term():
    times = np.array([0, 59 / 12, 5 - 1e-14, 19.9, 20, 70])
    rates = np.array([0.04, 0.04, 0.05, 0.05, 0.06, 0.06])
    curve = SegmentRates(rates=[0.04, 0.05, 0.06])
    assert curve.discount(times) == pytest.approx((1 + rates) ** -times)


def test_a_spread_is_added_to_annual_rates():
    curve = FlatCurve(rate=0.04, compounding="semi-annual").with_spread(0.005)
    assert curve.discount(10) == pytest.approx((1.02**2 + 0.005) ** -10)
