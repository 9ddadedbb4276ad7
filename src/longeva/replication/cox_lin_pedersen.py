"""Cox, Lin and Pedersen (2009): Lee-Carter with jumps, and longevity options by indifference."""

from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal

import numpy as np

from longeva.instruments import QForward, SurvivorCall, SurvivorCallSpread, settle
from longeva.market import FlatCurve, ParCurve
from longeva.models import (
    Fit,
    GivenModel,
    Jumps,
    calibrate_pandemics,
    calibrate_permanent_jumps,
    calibrate_trend_reductions,
    fit,
)
from longeva.mortality import ObservedMortality
from longeva.pricing import AnnuityQuote, ExponentialUtility, calibrate, price
from longeva.readers import read_curve, read_mortality, read_table
from longeva.readers.bundled import cox_lin_pedersen_table_1
from longeva.replication.check import H15, HMD_USA, Check, Search, Values, suffixed
from longeva.simulation import Basis, Estimate, Simulation, TableBasis, Valuation

_PAPER = "Cox, Lin and Pedersen 2009"
_AGES, _YEARS = (0, 103), (1901, 2005)
_STRIKES = (0.775, 0.780, 0.785, 0.790, 0.795)
_VALUATION = Valuation(year=2006, curve=FlatCurve(rate=0.043))
_TABLE_1 = cox_lin_pedersen_table_1()
# Fitted to the published prices, and used only in the rows that say so.
_FITTED_LEVEL, _FITTED_REDUCTION = 0.983, 25.5


def _men(hmd: Path | None = None) -> ObservedMortality:
    if hmd is not None:
        return read_mortality(hmd)["male"]
    return read_mortality("soa:1501", sex="male")["male"].select(ages=_AGES, years=_YEARS)


def _lee_carter(men: ObservedMortality, level: float = 1) -> Basis:
    rates = level * men.select(ages=_AGES, years=(2005, 2005)).m[:, 0]
    return GivenModel(
        ages=_AGES,
        year=2005,
        a=tuple(np.log(rates)),
        b=tuple(_TABLE_1.b),
        drift=-0.2244,
        volatility=0.6123,
    ).forecast()


def _with_jumps(fitted: bool) -> dict[str, Any]:
    """An option's mortality and the lag of its index."""
    men, size = _men(), 0.0211 * (_FITTED_REDUCTION if fitted else 1)
    basis = Jumps(
        base=_lee_carter(men, _FITTED_LEVEL if fitted else 1),
        pandemics=(calibrate_pandemics(men, 1918, size=0.9647),),
        trend_reductions=(calibrate_trend_reductions(men, (1970, 1979), size=size),),
        timing="continuous" if fitted else "yearly",
    )
    return {"mortality": basis, "index_lag": int(fitted)}


def _fitted() -> tuple[Fit, float]:
    """The fit, and the length of b, which rescales Longeva's Σb = 1 to the paper's Σb² = 1."""
    fitted = fit(_men(), "lc", ages=_AGES, years=_YEARS)
    return fitted, float(np.linalg.norm(fitted.parameters().by_age["b"]))


def _table_1() -> Values:
    fitted, length = _fitted()
    by_age = fitted.parameters().by_age
    return [*by_age["a"], *by_age["b"] / length]


def _random_walk() -> Values:
    fitted, length = _fitted()
    return list(fitted.trend(outliers=[1918], lasting=True)["estimate"] * length)


def _episodes() -> Values:
    men, ages = _men(), np.arange(_AGES[1] + 1)
    flu, seventies = calibrate_pandemics(men, 1918), calibrate_trend_reductions(men, (1970, 1979))
    for event in (flu, seventies):
        yield from (event.size, int(event.shares("male", ages).argmax()))
    yield seventies.shares("male", ages)[75]
    yield calibrate_permanent_jumps(men, (1965, 2005)).size


def _table_2() -> Values:
    forward = QForward(
        mortality=TableBasis(table=read_table("soa:885")),
        sex="male",
        age=65,
        term=10,
        index_lag=1,
        notional=50e6,
        fixed_rate=0.012,
    )
    # With no deaths there is no floating amount to set against the fixed one.
    return [settle(forward, rate, 2007).total for rate in (0.0, 0.01)]


def _average_yields_of_2005(h15: Path) -> ParCurve:
    import pandas as pd

    # The reader gives one day's curve, which checks the file and names the maturities.
    maturities = read_curve(h15, "2005-12-30").maturities
    days = pd.read_csv(h15, header=None, index_col=0, dtype=str).filter(like="2005-", axis=0)
    percents = days.apply(pd.to_numeric, errors="coerce").mean().dropna()
    return ParCurve(maturities=maturities, rates=tuple(percents / 100))


def _risk_aversion(h15: Path, frequency: Literal[1, 12] = 12) -> Values:
    quote = AnnuityQuote(
        mortality=_lee_carter(_men()),
        sex="male",
        age=65,
        payment=19_200 / frequency,
        frequency=frequency,
        premium=250_000,
        expense_factor=0.1225,
        policies=2240,
    )
    curve = _average_yields_of_2005(h15)
    # The yearly annuity's α is larger, so fewer paths carry its price; each also costs less.
    paths = 8192 if frequency == 12 else 65_536
    valuation = _VALUATION.replace(curve=curve, simulation=Simulation(paths=paths))
    yield calibrate(ExponentialUtility(), quote, valuation).calibration["risk_aversion"]


def _option(kind: type[SurvivorCall | SurvivorCallSpread], **terms: Any) -> Estimate:
    option = kind(sex="male", age=65, term=10, notional=1e8, **terms)
    priced = price(option, _VALUATION, ExponentialUtility(risk_aversion=4.8e-7))
    return Estimate(priced.price, priced.standard_error)


def _table_3(fitted: bool = False) -> Values:
    terms = _with_jumps(fitted)
    return [_option(SurvivorCall, **terms, strike=strike) for strike in _STRIKES]


def _table_4(
    hmd: Path | None = None,
    *,
    strikes: tuple[float, ...] = _STRIKES[:1],
    lag: int = 0,
    level: float = 1,
) -> Values:
    basis = _lee_carter(_men(hmd), level)
    return [_option(SurvivorCall, mortality=basis, strike=s, index_lag=lag) for s in strikes]


def _table_5(fitted: bool = False) -> Values:
    terms = _with_jumps(fitted)
    for strike, cap in pairwise(_STRIKES):
        yield _option(SurvivorCallSpread, **terms, strike=strike, cap=cap)


def _calls(name: str, prices: str) -> dict[str, str]:
    return {f"{name} at {s:.3f}": text for s, text in zip(_STRIKES, prices.split(), strict=True)}


_DATA = "Social Security's tables for men (soa:1501), ages 0-103, 1901-2005"
_OTHER_TABLES = "the paper used other US tables, from the Human Life Table Database."
_OPTIONS = (
    "The published b, drift, σ and α, from Social Security's rates for 2005. The index starts "
    "in 2006, and the payoff is discounted at 4.3% inside the exponential."
)
_JUMPS = f"As table 4, with jumps at the published sizes and rates, and profiles from {_DATA}."
_STARTING_RATES = (
    "the paper does not print its rates for 2005, and a call this far out of the money is very "
    "sensitive to them and to the index's first year, as the variants of the first call show."
)
_THIN_TAIL = (
    "unknown. The published prices need a far heavier tail than the parameters in the text give."
)

_LARGER_REDUCTIONS = partial(
    Search,
    suffixed("with a fitted ζ"),
    reading="As the reading of table 4, with events in continuous time and far larger trend "
    "reductions. The stated parameters cannot give these prices.",
    tried=46,
    fitted=f"ζ × {_FITTED_REDUCTION} was fitted to tables 3 and 5, and the level to table 4.",
)

CHECKS = (
    Check(
        f"{_PAPER}, table 1",
        {
            **{f"a({age})": f"{a:.4f}" for age, a in enumerate(_TABLE_1.a)},
            **{f"b({age})": f"{b:.4f}" for age, b in enumerate(_TABLE_1.b)},
        },
        _table_1,
        f"Singular value decomposition of {_DATA}, with Σb² = 1.",
        _OTHER_TABLES,
        size=lambda name, published: 1 if name.startswith("a") else published,
    ),
    Check(
        f"{_PAPER}, section 2.1",
        {"Drift g1": "-0.2244", "Extra step in 1918, g2": "2.2065", "Volatility σ of k": "0.6123"},
        _random_walk,
        "Equation 2.2 on the k of that fit, with a dummy on the step into 1918.",
        "unknown. The paper's tables differ, and it does not say whether it adjusts k to each "
        "year's deaths, which these tables do not have.",
    ),
    Check(
        f"{_PAPER}, sections 2.5 and 2.6",
        {
            "Pandemic's size": "0.9647",
            "Age that the pandemic hits hardest": "28",
            "Trend reduction's size ζ": "0.0211",
            "Age with the largest trend reduction": "0",
            "Trend reduction's profile F(75)": "0.3723",
            "Permanent jump's size y": "0.06506",
        },
        _episodes,
        f"1918 against 1917, 1970-1979 against all years, and 1965-2005, on {_DATA}.",
        _OTHER_TABLES,
    ),
    Check(
        f"{_PAPER}, table 2",
        {"Fixed amount": "60,000,000", "Settlement at a rate of 1%": "10,000,000"},
        _table_2,
        "The notional is for each percentage point, a factor of 100 that the table's formula for "
        "the fixed amount leaves out.",
    ),
    Check(
        f"{_PAPER}, section 4.2",
        {"Risk aversion α": "4.8e-7"},
        _risk_aversion,
        "2,240 annuities of 1,600 a month for a net 219,375, on the Lee-Carter model of table 4. "
        "Interest is from 2005's average Treasury yields, without the paper's Nelson-Siegel fit.",
        files=(H15,),
        search=Search(
            suffixed("paid yearly"),
            partial(_risk_aversion, frequency=1),
            "19,200 is paid yearly in arrears, though the text says monthly.",
            tried=8,
        ),
    ),
    Check(
        f"{_PAPER}, table 3",
        _calls("Call with jumps", "1,121,364 924,288 772,136 652,506 553,345"),
        _table_3,
        _JUMPS,
        _THIN_TAIL,
        search=_LARGER_REDUCTIONS(partial(_table_3, fitted=True)),
    ),
    Check(
        f"{_PAPER}, table 4",
        _calls("Call", "191,962 77,070 23,864 5,522 937"),
        partial(_table_4, strikes=_STRIKES),
        _OPTIONS,
        _STARTING_RATES,
        search=Search(
            suffixed("at a fitted level"),
            partial(_table_4, strikes=_STRIKES, lag=1, level=_FITTED_LEVEL),
            "The index starts in 2005, as section 3.3 says, from lower rates.",
            tried=8,
            fitted=f"The rates for 2005 × {_FITTED_LEVEL} were fitted to the first strike alone.",
        ),
    ),
    Check(
        f"{_PAPER}, table 4",
        {"Call at 0.775, index from 2005": "191,962"},
        partial(_table_4, lag=1),
        "The same, with 2005 as the index's first year, as section 3.3 defines it.",
        _STARTING_RATES,
    ),
    Check(
        f"{_PAPER}, table 4",
        {"Call at 0.775, Human Mortality Database": "191,962"},
        _table_4,
        "The index starts in 2006, from the Human Mortality Database's rates for 2005.",
        _STARTING_RATES,
        (HMD_USA,),
    ),
    Check(
        f"{_PAPER}, table 5",
        {
            "Spread A, 0.775 to 0.780": "122,985",
            "Spread B, 0.780 to 0.785": "70,405",
            "Spread C, 0.785 to 0.790": "39,337",
            "Spread D, 0.790 to 0.795": "25,835",
        },
        _table_5,
        _JUMPS,
        _THIN_TAIL,
        search=_LARGER_REDUCTIONS(partial(_table_5, fitted=True)),
    ),
)
