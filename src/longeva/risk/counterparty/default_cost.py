"""Each side's exposure to the other by year, the collateral called, and the cost of default."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import Field

from longeva.arrays import Floats, Ints
from longeva.display import Displayable
from longeva.errors import InputError, warn
from longeva.instruments.following.dates import payment_date, years_between
from longeva.instruments.following.start_terms import start_of
from longeva.instruments.instrument import Instrument
from longeva.risk.counterparty.future_values import owed_by_date
from longeva.simulation.block import Block
from longeva.simulation.outcome import INSTANT
from longeva.simulation.position import Leg
from longeva.simulation.sharing import sharing
from longeva.simulation.valuation import Valuation
from longeva.statistics.ranking import Ranking
from longeva.statistics.sample import Estimate, Sample, as_json
from longeva.terms import Terms

if TYPE_CHECKING:
    import pandas as pd

LEVEL = 0.95
_SIDES = {"hedger": 1, "investor": -1}
_FEWEST_PATHS = 1000
# Every path's whole history is kept, and more would be finer than the regression's own error.
_MOST_PATHS = 16_384
_Chance = Annotated[float, Field(ge=0, lt=1)]


class CreditTerms(Terms):
    default_rate: _Chance
    """The yearly chance that the investor, who is the reinsurer or the bank, defaults."""
    recovery: Annotated[float, Field(ge=0, le=1)]
    """The share of an unsecured claim that is recovered after a default."""
    hedger_default_rate: _Chance | None = None
    """The yearly chance that the hedger defaults; by default, the same as `default_rate`."""
    threshold: Annotated[float, Field(ge=0)] = 0.0
    """The amount, for experience and again for fees, that may be owed before any collateral is
    called. At 0, all is secured."""


@dataclass(frozen=True, eq=False)
class CounterpartyRisk(Displayable):
    """What each side of a swap or forward stands to lose if the other defaults."""

    dates: tuple[str, ...]
    """The deal's anniversaries after the valuation date."""
    by_year: dict[str, tuple[Estimate, ...]]
    """On each date, in its own money: the `_expected` and `_95` amounts of `hedger_exposure` and
    `investor_exposure`, which are owed to that side, and of the `experience_collateral_to_hedger`
    and `experience_collateral_to_investor`; and the `fee_collateral`, which the hedger posts."""
    default_costs: dict[str, Estimate]
    """The present value of each side's expected loss, as `hedger_uncollateralised`,
    `hedger_collateralised`, and the same for the `investor`."""
    _assumptions: dict[str, str]

    def assumptions(self) -> dict[str, str]:
        return dict(self._assumptions)

    def to_dict(self) -> dict[str, Any]:
        rows = [
            {"date": day, **as_json({name: column[row] for name, column in self.by_year.items()})}
            for row, day in enumerate(self.dates)
        ]
        costs = as_json(self.default_costs)
        return {"by_year": rows, "default_costs": costs, "assumptions": self.assumptions()}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each date, and a column for each figure of `by_year`."""
        import pandas as pd

        columns = {name: [one.value for one in column] for name, column in self.by_year.items()}
        return pd.DataFrame(columns, index=pd.Index(self.dates, name="date"))

    def __repr__(self) -> str:
        bare, secured = (
            self.default_costs[f"hedger_{key}"].value
            for key in ("uncollateralised", "collateralised")
        )
        return (
            f"<CounterpartyRisk: default costs the hedger {bare:,.2f}, or {secured:,.2f} secured>"
        )


@sharing()
def counterparty_risk(
    deal: Instrument,
    valuation: Valuation,
    *,
    default_rate: float,
    recovery: float,
    hedger_default_rate: float | None = None,
    threshold: float = 0.0,
) -> CounterpartyRisk:
    """Who will owe whom on a swap or forward, and what a default is expected to cost each side.

    Parameters:
        deal: A swap or a forward, new or in force. Its `side` makes no difference.
        valuation: The date, the discount curve and the settings of the simulation.
        default_rate: The yearly chance that the investor, who is the reinsurer or bank, defaults.
        recovery: The share of an unsecured claim that is recovered after a default.
        hedger_default_rate: The hedger's yearly chance of default; by default, the same.
        threshold: What may be owed, for experience and again for fees, before collateral is called.

    Example:
        >>> import longeva as lv
        >>> data = lv.read_mortality("bundled:us")
        >>> us = lv.fit(data, "lc", ages=(50, 100), years=(1970, 2017)).forecast()
        >>> swap = lv.SurvivorSwap(mortality=us, sex="male", age=65, term=20, notional=1_000_000)
        >>> few = lv.Simulation(paths=2_000)
        >>> today = lv.Valuation(year=2018, curve=lv.FlatCurve(rate=0.04), simulation=few)
        >>> found = lv.counterparty_risk(swap, today, default_rate=0.01, recovery=0.4)
        >>> len(found.dates), found.default_costs["hedger_collateralised"].value
        (20, 0.0)
    """
    terms = CreditTerms(
        default_rate=default_rate,
        recovery=recovery,
        hedger_default_rate=hedger_default_rate,
        threshold=threshold,
    )
    legs, (times, days) = exchanged_legs(deal, valuation), _anniversaries(deal, valuation)
    paths = min(valuation.simulation.paths, _MOST_PATHS)
    valuation = valuation.replace(simulation=valuation.simulation.replace(paths=paths))
    experience = owed_by_date([leg for leg in legs if leg.name != "fee"], times, valuation)
    fees = -owed_by_date([leg for leg in legs if leg.name == "fee"], times, valuation)
    for_experience, for_fees = (
        owed - np.clip(owed, -terms.threshold, terms.threshold) for owed in (experience, fees)
    )
    claims = {
        "uncollateralised": experience - fees,
        "collateralised": (experience - for_experience) - (fees - for_fees),
    }
    sizes = valuation.simulation.block_sizes() if experience.shape[1] > 1 else np.ones(1, int)
    by_year, costs, chances = {}, {}, _first_defaults(terms, times)
    for side, sign in _SIDES.items():
        for name, owed in (
            (f"{side}_exposure", claims["uncollateralised"]),
            (f"experience_collateral_to_{side}", for_experience),
        ):
            amounts = np.maximum(sign * owed, 0)
            by_year[f"{name}_expected"] = tuple(Sample(row, sizes).mean() for row in amounts)
            by_year[f"{name}_95"] = _highs(amounts, sizes)
        weights = (1 - terms.recovery) * chances[side] * valuation.curve.discount(times)
        for name, owed in claims.items():
            costs[f"{side}_{name}"] = Sample(weights @ np.maximum(sign * owed, 0), sizes).mean()
    by_year["fee_collateral"] = tuple(Estimate(float(one)) for one in for_fees[:, 0])
    return CounterpartyRisk(days, by_year, costs, _assumptions(terms))


def is_exchange(legs: Sequence[Leg]) -> bool:
    """Whether a deal exchanges a floating amount for a fixed one."""
    return {"floating", "fixed"} <= {leg.name for leg in legs}


def exchanged_legs(deal: Instrument, valuation: Valuation) -> tuple[Leg, ...]:
    """The hedger's legs, once the deal is known to suit the method."""
    if not isinstance(deal, Instrument) or not isinstance(valuation, Valuation):
        raise InputError("give an instrument and then a Valuation.")
    if not is_exchange(legs := deal.hedger_legs(valuation.year)):
        raise InputError(
            'exposure is worked out for a swap or a forward, which has a "floating" leg and a '
            '"fixed" one. Leave this deal out.'
        )
    if any(leg.is_random for leg in legs) and valuation.simulation.paths < _FEWEST_PATHS:
        warn(
            "each path's exposure is estimated from the other paths, and so few overstate it. Run "
            f"at least {_FEWEST_PATHS:,} paths."
        )
    return legs


def _anniversaries(deal: Instrument, valuation: Valuation) -> tuple[Floats, tuple[str, ...]]:
    """The deal's own, from the next until its last payment."""
    today = valuation.timeline
    start = start_of(deal) or today.date
    elapsed, last = years_between(start, today.date), 0.0
    for leg in deal.hedger_legs(today):
        flows = leg.averaged().cash_flows(Block(today, max(leg.years, 1), central=True))
        last = max(last, flows.times.max())
    if deal.members_at_start is not None:
        elapsed = round(elapsed * 12) / 12
    first = math.floor(elapsed + INSTANT) + 1
    years = range(first, max(math.ceil(elapsed + last - INSTANT / 2), first) + 1)
    days = tuple(payment_date(start, year).isoformat() for year in years)
    return np.array([year - elapsed for year in years]), days


def _first_defaults(terms: CreditTerms, times: Floats) -> dict[str, Floats]:
    """By the side that loses, the chance that the other is the first to default in each period."""
    own = terms.default_rate if terms.hedger_default_rate is None else terms.hedger_default_rate
    forces = {"hedger": -math.log1p(-terms.default_rate), "investor": -math.log1p(-own)}
    both = sum(forces.values())
    either = -np.diff(np.exp(-both * np.r_[0, times]))
    return {side: either * (force / both if both else 0) for side, force in forces.items()}


def _highs(amounts: Floats, sizes: Ints) -> tuple[Estimate, ...]:
    if amounts.shape[1] == 1:
        return tuple(Estimate(float(one)) for one in amounts[:, 0])
    (values,), (errors,) = Ranking(np.array([LEVEL]), sizes, None)([amounts])
    return tuple(map(Estimate, values.tolist(), errors.tolist()))


def _assumptions(terms: CreditTerms) -> dict[str, str]:
    own = terms.default_rate if terms.hedger_default_rate is None else terms.hedger_default_rate
    return {
        "Exposure": "the expected value of what is left, just before each anniversary's payment, "
        "given the path's mortality and payments so far; by least squares across at "
        f"most {_MOST_PATHS:,} paths",
        "Collateral": f"what is owed above {terms.threshold:,.0f}, for experience and for fees "
        "apart; a premium within a fixed rate counts as experience",
        "Default": f"{terms.default_rate * 100:g}% a year for the investor and {own * 100:g}% for "
        f"the hedger, independent of each other and of mortality, with {terms.recovery * 100:g}% "
        "recovered; the first ends the deal, which is closed out on the next anniversary",
        "Left out": "moves in interest and inflation, any charge for risk in replacing the deal, "
        "the delay in calling collateral, the cost of funding it, and the regression's own error",
    }
