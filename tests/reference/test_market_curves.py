"""Curves, caps and bonds against EIOPA, the Bank of England, USS and QuantLib."""

import json
from datetime import date

import numpy as np
import pandas as pd
import pytest

from longeva.market import (
    Economy,
    FlatCurve,
    Increases,
    Inflation,
    ParCurve,
    SmithWilson,
    ZeroCurve,
)
from longeva.readers import ReadOptions, read_curve, read_inflation

EIOPA = "EIOPA_RFR_20251231_Term_Structures.xlsx"


@pytest.fixture
def rates(data_dir):
    return data_dir / "rates"


def reference(path):
    return json.loads(path.read_text(encoding="utf-8"))


@pytest.mark.parametrize("number", range(9))
def test_eiopas_curves_are_refitted_from_their_swaps(rates, number):
    case = reference(rates / "eiopa_smith_wilson_vectors.json")["cases"][number]
    adjustment = case["cra_bp"] / 1e4
    swaps = ParCurve(
        maturities=case["swap_tenors"],
        rates=[rate + adjustment for rate in case["par_rates_after_cra"]],
        compounding={1: "annual", 2: "semi-annual", 4: "quarterly"}[case["coupons_per_year"]],
    )
    curve = SmithWilson(
        quotes=swaps, ultimate_forward_rate=case["ufr_percent"] / 100, credit_adjustment=adjustment
    )
    assert curve.fitted_alpha == pytest.approx(case["alpha"], abs=1e-9)
    spots = np.expm1(curve.zero_rate(np.arange(1, 151)))
    assert spots == pytest.approx(case["published_spot_1_to_150"], abs=5.001e-6)


@pytest.mark.parametrize("country", ["Euro", "United Kingdom", "United States"])
def test_eiopas_workbook(rates, country):
    cases = reference(rates / "eiopa_smith_wilson_vectors.json")["cases"]
    (case,) = (one for one in cases if (one["date"], one["curve"]) == ("20251231", country))
    curve = read_curve(rates / EIOPA, country=country)
    assert (curve.date, curve.compounding) == (date(2025, 12, 31), "annual")
    assert curve.rates == pytest.approx(case["published_spot_1_to_150"], abs=1e-12)


def test_the_volatility_adjustment_lifts_the_liquid_part(rates):
    basic, adjusted = (
        read_curve(rates / EIOPA, country="Germany", volatility_adjustment=flag).rates[:20]
        for flag in (False, True)
    )
    assert np.subtract(adjusted, basic) == pytest.approx(0.0014, abs=1.1e-5)


def test_the_cash_flows_of_uss_are_worth_the_published_figure(rates):
    path = rates / "uss_2017_cash_flows.csv"
    columns = {"maturity": "year_to_31_march", "rate": "discount_forward"}
    curve = read_curve(path, kind="forward", options=ReadOptions(columns=columns))
    payments = pd.read_csv(path)["cash_flow_gbp"].to_numpy()
    assert round(payments @ curve.discount(np.arange(len(payments)) + 0.5) / 1e9, 1) == 67.5


def test_segment_rates(rates):
    path = rates / "irs_417e_segment_rates.csv"
    row = pd.read_csv(path, index_col=0).loc["2025-11"].to_numpy()
    assert read_curve(path, "2025-11").rates == pytest.approx(row / 100)


def test_an_index_linked_payment_is_worth_what_the_real_curve_says(rates):
    name, day = "GLC {} daily data current month.xlsx", "2025-10-09"
    nominal = read_curve(rates / name.format("Nominal"), day)
    index = read_inflation(rates / name.format("Inflation"), day, volatility=0.015, persistence=0.6)
    years = np.arange(1, 41)
    values = Increases(index=index).expected_factors(years) * nominal.discount(years)
    real = pd.read_csv(rates / "boe_spot_2025-10-09.csv", index_col=0)["real"].loc[years[2:]] / 100
    assert values[2:] == pytest.approx(np.exp(-real.to_numpy() * years[2:]), rel=1e-8)


def test_quantlibs_year_on_year_caps_and_floors(rates):
    peer = reference(rates / "quantlib_yoy_cap_floor.json")
    cases = [case for case in peer["cases"] if case["model"] == "bachelier"]
    assert len(cases) == 12
    for case in cases:
        cap = floor = 0.0
        for year, forward in enumerate(peer["yoy_forwards"][: case["years"]], start=1):
            # QuantLib's variance runs to the fixing date.
            index = Inflation(flat=forward, volatility=case["volatility"] * year**0.5)
            capped, floored = (
                Increases(index=index, **{limit: case["strike"]}).expected_factors([year])[0] - 1
                for limit in ("cap", "floor")
            )
            cap += (forward - capped) * np.exp(-0.04 * year)
            floor += (floored - forward) * np.exp(-0.04 * year)
        assert (cap, floor) == pytest.approx((case["cap"], case["floor"]), rel=1e-9, abs=1e-14)


@pytest.mark.parametrize("number", range(4))
def test_quantlibs_hull_white_bonds_and_options(rates, number):
    case, years = reference(rates / "quantlib_hull_white.json")["cases"][number], np.arange(1, 101)
    curve = FlatCurve(rate=0.04, compounding="continuous")
    if case["curve"] == "sloped":
        curve = ZeroCurve(
            maturities=years.tolist(),
            rates=(0.045 - 0.015 * np.exp(-years / 5)).tolist(),
            compounding="continuous",
            interpolation="flat-forward",
        )
    economy = Economy(interest_volatility=case["sigma"], mean_reversion=case["a"])
    for bond in case["zero_bonds"]:
        price = economy.bond_price(curve, bond["t"], bond["T"], bond["r"])
        assert price == pytest.approx(bond["price"], rel=1e-8)
    for option in case["bond_options"]:
        terms = curve, option["expiry"], option["bond_maturity"], option["strike"]
        for kind in ("call", "put"):
            value = economy.bond_option(*terms, kind)
            assert value == pytest.approx(option[kind], rel=1e-8, abs=1e-15)
