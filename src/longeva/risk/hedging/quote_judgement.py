"""What a quote for a swap or a buy-in costs, and what it implies."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from longeva.books.profile import life_expectancy
from longeva.display import Displayable
from longeva.errors import InputError
from longeva.instruments.book_cover import Indemnity
from longeva.market.curve import Curve, FlatCurve
from longeva.models.improvement.converging import ConvergingProjection
from longeva.pricing.pricer import price, price_requirements
from longeva.pricing.principles.cost_of_capital import CostOfCapital
from longeva.risk.deals import Deal
from longeva.risk.hedging import break_even as views
from longeva.risk.hedging.break_even import Direction, as_multiplier, break_even, chance_of_gain
from longeva.risk.hedging.exposure import cover_requirements, covers_at_risk, signed_sum
from longeva.risk.revaluation import mean_values
from longeva.simulation.position import Leg
from longeva.simulation.runner import Request, means, plan
from longeva.simulation.sharing import sharing
from longeva.simulation.timeline import Timeline
from longeva.simulation.valuation import Valuation
from longeva.statistics.groups import means_from_sums
from longeva.statistics.replicates import Replicates, estimate, total
from longeva.statistics.sample import Estimate, as_json
from longeva.statistics.spread import Spread, varies

if TYPE_CHECKING:
    import pandas as pd

_AGE = 65
_WIDEST_SPREAD = 0.5
_RATE = 0.06  # any rate serves, since a risk margin is in proportion to it
_UNITS = {
    "money": ("paid", "expected_cover", "cost", "difference_of_view", "fee"),
    "percent": (
        *("cost_share", "break_even_multiplier", "break_even_long_term_rate"),
        *("long_term_rate_change", "extra_improvement", "return_on_capital"),
        *("chance_of_paying_off", "implied_yield"),
    ),
    "basis-points": ("yield_over_curve",),
}


@dataclass(frozen=True, eq=False)
class QuoteJudgement(Displayable):
    """A quote as the hedger sees it. A figure that has no meaning or no solution is None."""

    paid: Estimate
    """The present value of the fixed leg and the fee, or the premium."""
    expected_cover: Estimate
    """The best estimate of the covered payments."""
    cost: Estimate
    """`paid` less `expected_cover`. It is negative for a quote below the best estimate."""
    cost_share: Estimate
    """The cost as a share of the size of `expected_cover`."""
    difference_of_view: Estimate | None
    """For a swap, the part of the cost by which its fixed leg exceeds the best estimate."""
    fee: Estimate | None
    """For a swap, the rest of the cost: the present value of its fee."""
    break_even_multiplier: Estimate | None
    """The multiple of the book's force of mortality at which the cost is nothing."""
    break_even_long_term_rate: Estimate | None
    """The long-term rate at which it is nothing, if the book's basis has a single one."""
    long_term_rate_change: Estimate | None
    """The rise in every long-term rate of the book's basis at which it is nothing."""
    extra_improvement: Estimate | None
    """For a basis with no long-term rate, the further yearly fall in mortality that does it."""
    market_price_of_risk: Estimate | None
    """The cost over the standard deviation of the covered payments' value on today's curve."""
    return_on_capital: Estimate | None
    """The yearly return above the curve that the cost pays on standard-formula capital."""
    chance_of_paying_off: Estimate
    """The chance that the cover turns out to be worth more than what is paid for it."""
    implied_yield: Estimate | None
    """For a buy-in, the flat yearly rate at which the expected payments are worth the premium."""
    yield_over_curve: Estimate | None
    """For a buy-in, the spread over the valuation's curve at which they are."""
    pays_off_if: Direction | None
    """Whether mortality must be "lighter" or "heavier" than at the break-even."""
    life_expectancy: dict[str, dict[str, float]]
    """By sex: an "age", and the cohort's years of life from it on the book's `mortality`, at the
    "best_estimate" and at the "break_even" multiplier, with the "change" between them."""

    def assumptions(self) -> dict[str, str]:
        return {
            "Cost": "what the terms ask less the best estimate of the cover; nothing is topped up",
            "Break-evens": "each is one change alone, to every basis of the book, from the "
            "valuation year on; the rise in value is the central scenario's",
            "Market price of risk": "the cost over the standard deviation for the whole run-off, "
            "which is Wang's λ if the value is normal",
            "Return on capital": "above the curve, on the standard formula's capital for this "
            "cover alone, with no diversification, taper, expenses or tax",
        }

    def to_dict(self) -> dict[str, Any]:
        return as_json(self._figures()) | {
            "pays_off_if": self.pays_off_if,
            "life_expectancy": self.life_expectancy,
            "units": {key: unit for unit, keys in _UNITS.items() for key in keys},
            "assumptions": self.assumptions(),
        }

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        rows = {name: figure for name, figure in self._figures().items() if figure is not None}
        return pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), name="figure"))

    def _figures(self) -> dict[str, Estimate | None]:
        figures = {key: one for key, one in vars(self).items() if key != "pays_off_if"}
        return {key: one for key, one in figures.items() if isinstance(one, Estimate | None)}


@sharing()
def judge_quote(quote: Indemnity, valuation: Valuation) -> QuoteJudgement:
    """What a swap or a buy-in costs its hedger, and what one must believe for it to pay off.

    Parameters:
        quote: An `IndemnitySwap` or a `BuyIn`, with the terms that were offered.
        valuation: The date, the discount curve and the settings of the simulation.

    Example:
        >>> import longeva as lv
        >>> table = lv.read_table("soa:885")
        >>> members = lv.Members(age=[65, 75], sex="male", annual_amount=10_000, count=500)
        >>> book = lv.AnnuityBook(members=members, mortality=table)
        >>> theirs = lv.models.Shock(base=table, improvement=0.1)
        >>> swap = lv.IndemnitySwap(book=book, fixed_leg_mortality=theirs)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04))
        >>> round(lv.judge_quote(swap, today).break_even_multiplier.value, 3)
        0.9
    """
    if not isinstance(quote, Indemnity):
        raise InputError(
            "give an indemnity swap or a buy-in. For any other deal, `compare_hedges` gives the "
            "break-even multiplier and the chance of paying off.",
            "quote",
        )
    plan(quote_requirements(quote, valuation), "Judging the quote")
    legs, deal = quote.cover(valuation.year), Deal.of(quote)
    certain = [leg for leg in quote.hedger_legs(valuation.year) if leg.risk is None]
    outgo = {
        leg.name: -one for leg, one in zip(certain, mean_values(certain, valuation), strict=True)
    }
    paid, expected = total(outgo.values()), total(mean_values(legs, valuation))
    cost, fee, is_swap = paid - expected, outgo.get("fee", np.zeros(1)), "fixed" in outgo

    level = break_even(deal, estimate(cost), views.LEVEL, valuation)
    parts = (part for basis in quote.book.bases for part in basis.parts())
    rates = [part.long_term_rate for part in parts if isinstance(part, ConvergingProjection)]
    view = views.LONG_TERM_RATE if rates else views.IMPROVEMENT
    found = break_even(deal, estimate(cost), view, valuation)
    trend = found.change if found else None
    long_term = None
    if trend and rates and isinstance(rates[0], float) and rates.count(rates[0]) == len(rates):
        long_term = Estimate(rates[0] + trend.value, trend.standard_error)

    values = signed_sum(legs, valuation, "Simulating covers")
    deviation = Spread.of(values, 0.5).standard_deviation if varies(values) else None
    yields = [
        None if is_swap else _spread(legs[0], float(paid[0]), curve, valuation)
        for curve in (FlatCurve(rate=0), valuation.curve)
    ]
    return QuoteJudgement(
        paid=estimate(paid),
        expected_cover=estimate(expected),
        cost=estimate(cost),
        cost_share=estimate(cost / np.abs(expected)),
        difference_of_view=estimate(cost - fee) if is_swap else None,
        fee=estimate(fee) if is_swap else None,
        break_even_multiplier=as_multiplier(level),
        break_even_long_term_rate=long_term,
        long_term_rate_change=trend if rates else None,
        extra_improvement=None if rates else trend,
        market_price_of_risk=None if deviation is None else estimate(cost / deviation),
        return_on_capital=_return_on_capital(quote, estimate(cost), valuation),
        chance_of_paying_off=chance_of_gain(covers_at_risk([quote], valuation)[0], float(paid[0])),
        implied_yield=yields[0],
        yield_over_curve=yields[1],
        pays_off_if=level.pays_off_if if level else None,
        life_expectancy=_life_expectancies(quote, level.change.value, valuation) if level else {},
    )


def quote_requirements(quote: Indemnity, valuation: Valuation) -> list[Request]:
    charged = price_requirements(quote, valuation, _on_capital(quote).calibrated(valuation))
    return cover_requirements([quote], valuation) + charged


def _on_capital(quote: Indemnity) -> CostOfCapital:
    """A life book's value changes sign, so its capital cannot run off in proportion to it."""
    is_annuity = quote.book.risk == "longevity"
    run_off: Any = "best-estimate" if is_annuity else "projected"
    return CostOfCapital(rate=_RATE, decay=1, floor=0, run_off=run_off)


def _return_on_capital(quote: Indemnity, cost: Estimate, valuation: Valuation) -> Estimate | None:
    priced = price(quote, valuation, _on_capital(quote))
    if not (margin := abs(priced.risk_loading)):
        return None
    ratio = cost.value / margin
    error = math.hypot(cost.standard_error, ratio * priced.risk_loading_standard_error) / margin
    return Estimate(_RATE * ratio, _RATE * error)


def _spread(leg: Leg, premium: float, curve: Curve, valuation: Valuation) -> Estimate | None:
    """The spread over `curve` at which the leg's mean payments are worth the premium."""
    from scipy.optimize import brentq

    (found,) = means(valuation.request([leg], "mean"), "Pricing")

    def excess(spread: float) -> Replicates:
        by_block = (found.block_payments * curve.with_spread(spread).discount(found.times)).sum(1)
        if (by_block == by_block[0]).all():
            return np.asarray(by_block[:1] - premium)
        return means_from_sums(by_block * found.block_sizes, found.block_sizes) - premium

    if excess(-_WIDEST_SPREAD)[0] * excess(_WIDEST_SPREAD)[0] > 0:
        return None
    spread = float(brentq(lambda x: excess(x)[0], -_WIDEST_SPREAD, _WIDEST_SPREAD))
    slope = (excess(spread + 1e-6)[0] - excess(spread)[0]) / 1e-6
    return Estimate(spread, estimate(excess(spread) / slope).standard_error)


def _life_expectancies(
    quote: Indemnity, change: float, valuation: Valuation
) -> dict[str, dict[str, float]]:
    basis, found = quote.book.mortality, {}
    for sex in np.unique(quote.book.members["sex"]).tolist():
        if sex in basis.populations:
            age = int(np.clip(_AGE, *basis.age_range(sex)))
            before, after = (
                life_expectancy(one, sex, age, Timeline.of(valuation.year))
                for one in (basis, views.LEVEL.moved(basis, change))
            )
            found[sex] = {"age": age, "best_estimate": before, "break_even": after}
            found[sex]["change"] = after - before
    return found
