"""Inflation and pension increases, against closed forms and plain simulation."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from longeva.errors import InputError
from longeva.market import Increases, Inflation, ZeroCurve

TIMES = 0.25 + np.arange(30)
RPI = Inflation(flat=0.032, volatility=0.015)
PERSISTENT = RPI.replace(persistence=0.7)


def test_fixed_and_certain_increases_compound():
    assert Increases(rate=0.03).expected_factors(TIMES) == pytest.approx(1.03 ** np.arange(1, 31))
    capped = Increases(index=Inflation(flat=0.04), cap=0.025, next_increase=0.01)
    assert capped.expected_factors(TIMES[:3]) == pytest.approx(
        [1.01, 1.01 * 1.025, 1.01 * 1.025**2]
    )
    assert Increases(index=RPI, cap=0.05, next_increase=0.01).expected_factors([]).shape == (0,)


def test_a_curve_gives_the_index_and_a_wedge_comes_off_each_rise():
    rpi = Inflation(curve=ZeroCurve(maturities=[1, 2, 3], rates=[0.04, 0.035, 0.03]))
    assert Increases(index=rpi).expected_factors([1, 2, 3]) == pytest.approx(
        [1.04, 1.035**2, 1.03**3]
    )
    cpi = Inflation(below=rpi, wedge=[0.01, 0.002])
    wedges = rpi.forward_rises([0.5, 1.5, 2.5]) - cpi.forward_rises([0.5, 1.5, 2.5])
    assert wedges == pytest.approx([0.01, 0.006, 0.002])
    assert Inflation(below=PERSISTENT, wedge=0.01, volatility=0.01).uncertainty == (0.01, 0.7)


@pytest.mark.parametrize(("floor", "cap"), [(0, 0.05), (None, 0.025), (0.03, None), (0.02, 0.02)])
def test_a_limited_rise_has_its_expected_value(floor, cap):
    def weighted(rise):
        return np.clip(rise, floor, cap) * norm.pdf(rise, 0.032, 0.015)

    mean = quad(weighted, -0.15, 0.2, points=[0, 0.02, 0.025, 0.03, 0.05])[0]
    factors = Increases(index=RPI, floor=floor, cap=cap).expected_factors(TIMES)
    assert factors == pytest.approx((1 + mean) ** np.arange(1, 31), rel=1e-10)


def test_a_cumulative_cap_lets_low_years_make_room_for_high_ones():
    rises = [0.0, 0.0, 0.07, 0.07]
    assert Increases(index=RPI, cap=0.025).factors(rises)[-1] == pytest.approx(1.025**2)
    total = Increases(index=RPI, cap=0.025, cumulative=True).factors(rises)
    assert total == pytest.approx([1, 1, 1.07, 1.025**4])


def test_persistence_leaves_the_expected_index_alone():
    factors = Increases(index=PERSISTENT).expected_factors(TIMES)
    assert factors == pytest.approx(1.032 ** np.arange(1, 31), rel=1e-10)


def test_simulated_rises_have_the_stated_volatility_and_persistence():
    shocks = np.random.default_rng(1).standard_normal((100_000, 6))
    levels = Increases(index=PERSISTENT).path_factors(TIMES[:6], shocks)
    rises = levels[:, 1:] / levels[:, :-1]
    assert rises.std(axis=0) == pytest.approx(0.015, rel=0.01)
    assert np.corrcoef(rises.T)[0, :3] == pytest.approx([1, 0.7, 0.49], abs=0.01)


@pytest.mark.parametrize("index", [RPI, PERSISTENT], ids=["independent", "persistent"])
@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"floor": 0, "cap": 0.05},
        {"floor": 0, "cap": 0.025, "next_increase": 0.01},
        {"floor": 0, "cap": 0.03, "cumulative": True},
        {"floor": 0.03, "cumulative": True, "next_increase": 0.06},
    ],
)
def test_paths_average_to_the_expected_factors(index, terms):
    shocks = np.random.default_rng(2).standard_normal((50_000, 30))
    rule = Increases(index=index, **terms)
    pairs = (rule.path_factors(TIMES, shocks) + rule.path_factors(TIMES, -shocks)) / 2
    error = pairs.std(axis=0) / len(pairs) ** 0.5
    # A cumulative limit takes the index to be lognormal, which the manual puts at 0.01%.
    allowance = 1e-4 if rule.cumulative else 1e-10
    gap = np.abs(pairs.mean(axis=0) - rule.expected_factors(TIMES))
    assert (gap <= 4 * error + allowance * pairs.mean(axis=0)).all()


@pytest.mark.parametrize(
    ("kind", "terms", "message"),
    [
        (Increases, {}, "required: rate, index"),
        (Increases, {"rate": 0.03, "index": RPI}, "index: give this or `rate`"),
        (Increases, {"rate": 0.03, "cap": 0.05}, "cap: this has no effect"),
        (Increases, {"index": RPI, "floor": 0.03, "cap": 0.025}, "cap: 0.025 is below the floor"),
        (Increases, {"index": RPI, "cap": 5}, "write 5% as 0.05"),
        (Increases, {"index": RPI, "cumulative": True}, "cumulative: this has no effect"),
        (Increases, {"index": RPI, "cap": 0.05, "next_increase": 0.1}, "next_increase: .*outside"),
        (Increases, {"rate": 0.03, "month": 13}, "month: 13"),
        (Inflation, {}, "required: flat, curve, below"),
        (Inflation, {"flat": 0.03, "wedge": 0.01}, "below: name the index"),
        (Inflation, {"below": RPI}, "wedge: say how far"),
        (Inflation, {"below": RPI, "wedge": 0.8}, "wedge: .*0.008"),
        (Inflation, {"flat": 0.03, "volatility": 1.5}, "write 1.5% as 0.015"),
        (Inflation, {"flat": 0.03, "persistence": 0.5}, "persistence: this has no effect"),
    ],
)
def test_impossible_terms_are_named(kind, terms, message):
    with pytest.raises(InputError, match=message):
        kind(**terms)
