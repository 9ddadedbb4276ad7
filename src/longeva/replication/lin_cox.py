"""Lin and Cox (2004), section 3: the market price of annuity risk, and the survivor bond."""

from functools import partial
from pathlib import Path
from typing import Any

from longeva.instruments import LongevityBond, SurvivorBond
from longeva.market import FlatCurve
from longeva.pricing import AnnuityQuote, WangLifetime, calibrate, price
from longeva.readers import read_curve, read_table
from longeva.replication.check import H15, Check, Search, Values, grid, suffixed
from longeva.risk import expense_sensitivity
from longeva.simulation import Valuation

PAPER = "Lin and Cox 2004"
SEXES = ("male", "female")
PRICES_OF_RISK = {"male": 0.1792, "female": 0.2312}
_PAYMENT_RATES = {"male": 7.48, "female": 6.94}
# The name of each curve that stands in for the paper's, its description, and the files it needs.
CURVES = (
    ("at 7%", "Interest is 7%, at which the straight bond is at par, as in the paper.", ()),
    ("on Treasuries", "Interest is from the Treasury par yields of 15 August 1996.", (H15,)),
)
_TABLES = {"male": "soa:885", "female": "soa:884"}
_MARKET_VALUES = {"male": 125.73, "female": 135.25}


def annuitants(sex: str) -> dict[str, Any]:
    return {"mortality": read_table(_TABLES[sex]), "sex": sex, "age": 65}


def august_1996(h15: Path | None = None) -> Valuation:
    curve = FlatCurve(rate=0.07) if h15 is None else read_curve(h15, "1996-08-15")
    return Valuation(year=1996, curve=curve)


def survivor_bond(sex: str, method: str = "normal") -> SurvivorBond:
    terms: dict[str, Any] = annuitants(sex) | {
        "strike_improvement": [{"years": 10, "rate": rate} for rate in (0.0070, 0.0093, 0.0103)],
        "method": method,
    }
    return SurvivorBond(lives=10_000, payment=1000, term=30, face=1e7, coupon_rate=0.07, **terms)


def annuity_payments(sex: str) -> LongevityBond:
    """What the 10,000 annuitants are paid during the bond's term."""
    return LongevityBond(**annuitants(sex), payment=1e7, term=30)


def prices_of_risk(h15: Path | None = None, *, freedom: int | None = None) -> Values:
    valuation = august_1996(h15)
    for sex in SEXES:
        quote = AnnuityQuote(**annuitants(sex), payment=1, premium=_MARKET_VALUES[sex])
        solved = calibrate(WangLifetime(degrees_of_freedom=freedom), quote, valuation)
        yield solved.calibration["market_price_of_risk"]


def _quote(sex: str, expenses: float = 0) -> AnnuityQuote:
    return AnnuityQuote(**annuitants(sex), payment=_PAYMENT_RATES[sex], expense_factor=expenses)


def _yearly_quote(sex: str, expenses: float) -> AnnuityQuote:
    """The monthly annuity as the yearly one plus 11/24, which comes off the premium."""
    yearly = 12 * _PAYMENT_RATES[sex]
    premium = 1000 * (1 - expenses) - yearly * 11 / 24
    return AnnuityQuote(**annuitants(sex), payment=yearly, frequency=1, premium=premium)


def _prices_of_risk_by_11_24() -> Values:
    for sex in SEXES:
        solved = calibrate(WangLifetime(), _yearly_quote(sex, 0.06), august_1996())
        yield solved.calibration["market_price_of_risk"]


def _table_4_by_11_24() -> Values:
    for expenses in (0.04, 0.06, 0.08):
        for sex in SEXES:
            wang = WangLifetime(quote=_yearly_quote(sex, expenses))
            bond = price(survivor_bond(sex), august_1996(), wang)
            yield from (bond.price, bond.quotations["reinsurance_premium"])


def beyond_par(name: str, published: float) -> float:
    """Nearly all of a bond's value is certain, so only the rest says anything."""
    is_a_value = name.startswith(("Straight bond", "Mortality bond", "Bond"))
    return published - 1e7 if is_a_value and "deviation" not in name else published


def _market_values() -> Values:
    quotes = (_quote(sex, expenses=0.06) for sex in SEXES)
    return [quote.premium * (1 - quote.expense_factor) / quote.payment for quote in quotes]


def _table_2(h15: Path | None = None) -> Values:
    valuation = august_1996(h15)
    for sex in SEXES:
        wang = WangLifetime(market_price_of_risk=PRICES_OF_RISK[sex])
        yield price(annuity_payments(sex), valuation, wang).price
        bond = price(survivor_bond(sex), valuation, wang)
        yield from (bond.quotations["straight_bond"], bond.price)
        yield bond.quotations["reinsurance_premium"]
        exact = price(survivor_bond(sex, "binomial"), valuation, wang)
        yield exact.quotations["reinsurance_premium"]


def _table_4() -> Values:
    by_sex = [
        expense_sensitivity(survivor_bond(sex), _quote(sex), august_1996()).rows for sex in SEXES
    ]
    for expenses in (0.04, 0.06, 0.08):
        for rows in by_sex:
            yield from (rows[expenses][key] for key in ("bond_price", "reinsurance_premium"))


_BY_11_24 = partial(
    Search,
    suffixed("with 11/24"),
    reading="Interest is 7%, the market value is the net premium over the payment rate, and the "
    "monthly annuity is the yearly one plus 11/24.",
    tried=240,
)

CHECKS = (
    Check(
        f"{PAPER}, table 1",
        {"Market value, male": "125.73", "Market value, female": "135.25"},
        _market_values,
        "The premium of 1,000 less 6% for expenses, over the monthly payment.",
    ),
    *(
        Check(
            f"{PAPER}, table 1",
            {f"λ, male, {curve}": "0.1792", f"λ, female, {curve}": "0.2312"},
            prices_of_risk,
            "Annuity 2000 Basic, monthly in arrears for life, solved from the printed market "
            f"values. {interest}",
            "the text names this curve, but the figures follow from a flat 7%.",
            files,
            None if files else _BY_11_24(_prices_of_risk_by_11_24),
        )
        for curve, interest, files in CURVES
    ),
    *(
        Check(
            f"{PAPER}, table 2",
            grid(
                f"{{column}}, {{row}}, {curve}",
                [
                    *("Total premium", "Straight bond", "Mortality bond"),
                    *("Reinsurance premium", "Binomial reinsurance premium"),
                ],
                {
                    "male": "99,650,768 10,000,000 9,988,507 11,493 11,493",
                    "female": "107,232,089 10,000,000 9,955,663 44,337 44,337",
                },
            ),
            _table_2,
            "The published λ and strikes, with the paper's normal formula unless marked binomial. "
            f"The total premium is the value of 30 yearly payments. {interest}",
            "the paper sets its straight 7% bond at par, which on these yields it is not.",
            files,
            size=beyond_par,
            trivial=("Straight bond",),
        )
        for curve, interest, files in CURVES
    ),
    Check(
        f"{PAPER}, table 4",
        grid(
            "{column}, {row} expenses",
            [f"{n}, {sex}" for sex in SEXES for n in ("Mortality bond", "Reinsurance premium")],
            {
                "4%": "9,316,726 683,274 9,279,932 720,068",
                "6%": "9,988,507 11,493 9,955,663 44,337",
                "8%": "10,000,000 0 10,000,000 0",
            },
        ),
        _table_4,
        "λ is solved from the payment rate at each level of expenses, at 7%.",
        search=_BY_11_24(_table_4_by_11_24),
        size=beyond_par,
        trivial=("8% expenses",),
    ),
)
