"""Lin (2006), chapter 4: the two-factor transform, the jump-diffusion, and two real bonds."""

from functools import partial
from math import expm1
from pathlib import Path

from longeva.instruments import CatastropheBond, LongevityBond
from longeva.market import FlatCurve
from longeva.models import JumpDiffusion, fit_jump_diffusion
from longeva.mortality import LifeTable
from longeva.pricing import PriceQuote, SpreadQuote, WangLifetime, WangPayoff, calibrate, price
from longeva.readers import ReadOptions, read_curve, read_mortality, read_series
from longeva.replication.check import Check, Search, Values, suffixed
from longeva.replication.lin_cox import CURVES, prices_of_risk
from longeva.simulation import Estimate, Simulation, TableBasis, Valuation

_PAPER = "Lin 2006"
_FREEDOM = 6
# The index behind the Swiss Re bond, with the parameters of table 4.3.
US_INDEX = JumpDiffusion(
    drift=-0.01,
    volatility=0.0302,
    jump_rate=0.0536,
    jump_mean=-0.0233,
    jump_deviation=0.1028,
    level=0.0087,
)


def _table_4_3(nchs: Path) -> Values:
    index = read_series(
        nchs,
        where={"Race": "All Races", "Sex": "Both Sexes"},
        options=ReadOptions(
            columns={"value": "Age-adjusted Death Rate"},
            ignore_columns=("Average Life Expectancy (Years)",),
        ),
    )
    fitted = fit_jump_diffusion(index, years=(1900, 1998), per=100_000)
    yield from fitted.parameters.values()
    yield expm1(fitted.parameters["jump_mean"] + fitted.parameters["jump_deviation"] ** 2 / 2)
    yield from fitted.parameters_without_jumps.values()


def _swiss_re(from_1998: bool = False) -> Values:
    indexes = [US_INDEX, JumpDiffusion(drift=-0.01, volatility=0.0388, level=0.0087)]
    simulation = Simulation(paths=8192 if from_1998 else 32_768)
    valuation = Valuation(year=2003 + from_1998, curve=FlatCurve(rate=0.025), simulation=simulation)
    bond = CatastropheBond(
        mortality=US_INDEX, term=3, face=400e6, attachment=1.3, exhaustion=1.5, spread=0.0135
    )
    if from_1998:
        indexes = [index.replace(base_year=1998, level=0.008701) for index in indexes]
        bond = bond.replace(mortality=indexes[0], base_level=0.008453)
    wang = WangPayoff(degrees_of_freedom=_FREEDOM)
    for index in indexes:
        quote = SpreadQuote(instrument=bond.replace(mortality=index), spread=0.0135)
        yield calibrate(wang, quote, valuation).calibration["market_price_of_risk"]
    priced = price(bond, valuation, wang.replace(market_price_of_risk=0.45))
    yield Estimate(priced.quotations["par_spread"], priced.quotation_standard_errors["par_spread"])


def _eib(england_and_wales: Path, gilts: Path, day: str = "2004-11-30") -> Values:
    men = read_mortality(england_and_wales)["male"].select(ages=(65, 100), years=(2003, 2003))
    bond = LongevityBond(
        mortality=TableBasis(table=LifeTable(men.q[:, 0], 65)),
        sex="male",
        age=65,
        payment=50e6,
        term=25,
    )
    valuation = Valuation(year=2005, curve=read_curve(gilts, day))
    quote = PriceQuote(instrument=bond, price=540e6)
    solved = calibrate(WangLifetime(degrees_of_freedom=_FREEDOM), quote, valuation)
    yield solved.calibration["market_price_of_risk"]


CHECKS = (
    *(
        Check(
            f"{_PAPER}, table 4.2",
            {f"Two-factor λ, male, {curve}": "0.2318", f"Two-factor λ, female, {curve}": "0.3286"},
            partial(prices_of_risk, freedom=_FREEDOM),
            f"As for table 1 of Lin and Cox, with 6 degrees of freedom. {interest}",
            "unknown. The reading of Lin and Cox's table 1 does not give both sexes' λ.",
            files,
        )
        for curve, interest, files in CURVES
    ),
    Check(
        f"{_PAPER}, table 4.3",
        {
            "Drift α": "-0.0100",
            "Volatility σ, with jumps": "0.0302",
            "Jump rate Λ": "0.0536",
            "Jump mean m": "-0.0233",
            "Jump deviation s": "0.1028",
            "Mean proportional jump k": "-0.0178",
            "Drift without jumps": "-0.0100",
            "Volatility without jumps": "0.0388",
        },
        _table_4_3,
        "Maximum likelihood on the US age-adjusted death rate for 1900-1998, from the National "
        "Center for Health Statistics.",
        files=("published/nchs-age-adjusted-death-rates.csv",),
    ),
    Check(
        f"{_PAPER}, section 4.5.3",
        {
            "Swiss Re bond's λ": "0.8657",
            "Swiss Re bond's λ without jumps": "1.2523",
            "Swiss Re bond's par spread at λ = 0.45": "0.76%",
        },
        _swiss_re,
        "The published parameters, the worst of three yearly steps, 135 basis points paid yearly, "
        "2.5% interest and 6 degrees of freedom, with the tail importance-sampled.",
        "unknown. The two-factor transform magnifies a tail that under 1 path in 1,000 reaches, "
        "so an ordinary simulation cannot price this bond reliably.",
        search=Search(
            suffixed("projected from 1998"),
            partial(_swiss_re, from_1998=True),
            "The index is projected from 1998 and observed in 2004-2006, against a base level of "
            "845.3 in 100,000.",
            tried=60,
        ),
    ),
    Check(
        f"{_PAPER}, section 4.5.4",
        {"EIB bond's λ": "0.2408"},
        _eib,
        "£540 million for 25 coupons of £50 million, on the 2003 rates of men in England and "
        "Wales with no improvement, and 6 degrees of freedom. The Bank of England's spot curve "
        "of 30 November 2004 stands in for the gilt strips of the 18th.",
        "unknown. The paper prints neither its table nor its discount factors, nor says how it "
        "treats the index's lag.",
        ("hmd/GBRTENW", "yields/GLC Nominal month end data_1970 to 2015.xlsx"),
        Search(
            suffixed("on October's curve"),
            partial(_eib, day="2004-10-31"),
            "The curve of 31 October 2004. The two month-ends lie either side of the issue, and "
            "their λs either side of the published one.",
            tried=12,
        ),
    ),
)
