"""Lin (2006), chapter 2: life insurance as a hedge of annuities, and a swap between the two."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from longeva.books import AnnuityBook, LifeBook, Members
from longeva.household import implied_payout
from longeva.instruments import NaturalHedgeSwap
from longeva.market import FlatCurve
from longeva.mortality import LifeTable
from longeva.pricing import AnnuityQuote, ByLeg, TermInsuranceQuote, WangLifetime, calibrate, price
from longeva.readers import read_curve, read_table
from longeva.replication.check import H15, Check, Search, Values, grid, suffixed
from longeva.replication.lin_cox import annuitants
from longeva.risk import NaturalHedge, natural_hedge
from longeva.simulation import Valuation

_PAPER = "Lin 2006"
_CURVES = (
    ("at 6.5%", "Interest is a flat 6.5%.", ()),
    ("on Treasuries", "Interest is from the Treasury par yields of 30 December 1996.", (H15,)),
)


def _insured(first_year: bool = False) -> dict[str, Any]:
    """With `first_year`, the lives are newly selected at every age."""
    table = read_table("soa:371")
    if first_year:
        ages = np.arange(35, 100)
        table = LifeTable(table.rates(ages, 1997, np.zeros_like(ages)), 35)
    return {"mortality": table, "sex": "male", "age": 35}


def _december_1996(h15: Path | None) -> Valuation:
    curve = FlatCurve(rate=0.065) if h15 is None else read_curve(h15, "1996-12-30")
    return Valuation(year=1997, curve=curve)


def _common_shocks(first_year: bool = False) -> NaturalHedge:
    life = LifeBook(
        members=Members(age=35, sex="male", duration=0, sum_assured=100_000, annual_premium=0),
        mortality=_insured(first_year)["mortality"],
    )
    annuity = AnnuityBook(
        members=Members(age=65, sex="male", annual_amount=510),
        mortality=annuitants("male")["mortality"],
        frequency=1,
        timing="advance",
    )
    valuation = Valuation(year=1997, curve=FlatCurve(rate=0.06))
    return natural_hedge(life, annuity, valuation, shocks=(-0.5, -0.1, 0.1, 0.5))


def _each_book() -> Values:
    hedge = _common_shocks()
    return [*hedge.life[1:], *hedge.annuity[1:]]


def _life_book_on_first_year_rates() -> Values:
    return [*_common_shocks(first_year=True).life[1:], None, None, None]


def _plain_averages() -> Values:
    hedge = _common_shocks()
    return list((hedge.life + hedge.annuity) / 2)


def _prices_of_risk(h15: Path | None = None, *, first_year: bool = False) -> Values:
    annuity = AnnuityQuote(**annuitants("male"), payment=7.48, expense_factor=0.04)
    term = TermInsuranceQuote(
        **_insured(first_year), term=10, sum_assured=250_000, premium=507.48, expense_factor=0.1
    )
    valuation = _december_1996(h15)
    single = term.replace(premiums="single")
    for sign, quote in (1, annuity), (-1, single), (-1, term):
        if first_year and quote is not single:
            yield None
            continue
        solved = calibrate(WangLifetime(), quote, valuation)
        yield sign * solved.calibration["market_price_of_risk"].value


def _swap(h15: Path | None = None, *, first_year: bool = False) -> Values:
    pools: dict[str, Any] = {
        "annuity": annuitants("male") | {"lives": 10_000, "amount": 1},
        "life": _insured(first_year) | {"lives": 10_000, "duration": 0, "amount": 100_000},
    }
    swap = NaturalHedgeSwap(**pools, term=10)
    markets = ByLeg(
        legs={
            "annuity": WangLifetime(market_price_of_risk=0.2134),
            "life": WangLifetime(market_price_of_risk=-0.1933),
        }
    )
    valuation = _december_1996(h15)
    for method in ("normal", "binomial"):
        if first_year and method == "binomial":
            yield from [None] * 3
            continue
        quotations = price(swap.replace(method=method), valuation, markets).quotations
        yield None if first_year else quotations["annuity_leg"]
        yield from (quotations[key] for key in ("life_leg", "balancing_sum_insured"))


_FIRST_YEAR_RATES = partial(
    Search,
    suffixed("on first-year rates"),
    reading="The select table's first-year column is read down by age, as if the insured were "
    "newly selected each year, and the term premium is a single one.",
    tried=36,
)
_TOTALS = {-0.5: "7.0%", -0.1: "1.4%", 0.1: "-1.5%", 0.5: "-7.9%"}

CHECKS = (
    Check(
        f"{_PAPER}, section 2.2",
        grid(
            "{row} at ε = {column}",
            ["-0.1", "0.1", "0.5"],
            {"Life benefits": "4.8% -5.0% -28.0%", "Annuities": "-1.9% 2.0% 12.5%"},
        ),
        _each_book,
        "The change in value at 6% when μ is multiplied by 1 − ε: whole-life cover at 35 on the "
        "1990-95 select table, and an annuity-due at 65 on Annuity 2000 Basic.",
        search=_FIRST_YEAR_RATES(_life_book_on_first_year_rates),
    ),
    Check(
        f"{_PAPER}, section 2.2",
        {f"Both at ε = {shock}": text for shock, text in _TOTALS.items()},
        lambda: list(_common_shocks().both),
        "The two books together. They are worth 9,864 and 5,783, not about the same.",
        search=Search(
            lambda name: name.replace("Both", "Plain average"),
            _plain_averages,
            "The total is the plain average of the two books' changes.",
            tried=2,
        ),
    ),
    Check(
        f"{_PAPER}, section 2.3",
        {"Monthly payout with a full natural hedge": "783"},
        lambda: [implied_payout(765, coefficient=-0.5487, ratio_change=0.45)],
        "From the published coefficient of table 2.2, which is not itself recomputed.",
    ),
    *(
        Check(
            f"{_PAPER}, section 2.4",
            {
                f"Annuity λ, {curve}": "0.2134",
                f"Term insurance λ, single premium, {curve}": "0.1933",
                f"Term insurance λ, annual premiums, {curve}": "0.1933",
            },
            _prices_of_risk,
            "Equations 2.9 and 2.10. A positive λ lengthens insured lives here, as in the "
            f"dissertation; elsewhere in Longeva it shortens them. {interest}",
            "unknown. No reading that was tried gives the annuity's λ.",
            files,
            _FIRST_YEAR_RATES(partial(_prices_of_risk, first_year=True)),
            {
                "Term insurance λ, annual": "equation 2.10 takes the level annual premium as a "
                "single one, and this row does not.",
                "Term insurance λ, single": "unknown.",
            },
        )
        for curve, interest, files in _CURVES
    ),
    *(
        Check(
            f"{_PAPER}, section 2.4",
            grid(
                f"{{column}}, {{row}}, {curve}",
                ["Swap's annuity leg", "Swap's life leg", "Balancing sum insured"],
                dict.fromkeys(("normal", "binomial"), "1,690 52,758 3,203"),
            ),
            _swap,
            "The published λs, for 10 years. The life leg is for a sum insured of 100,000, as in "
            f"the dissertation's arithmetic; its text says 1,000,000. {interest} The binomial life "
            "leg is near the published one by coincidence.",
            files=files,
            search=_FIRST_YEAR_RATES(partial(_swap, first_year=True)),
        )
        for curve, interest, files in _CURVES
    ),
)
