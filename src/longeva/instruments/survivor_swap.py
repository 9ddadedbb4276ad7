"""Forwards and swaps on a survivor index."""

from collections.abc import Mapping
from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from longeva.arrays import Floats
from longeva.instruments.cohort_index import CohortIndexInstrument
from longeva.instruments.exchange import describe_exchange, exchange
from longeva.instruments.fixed_rates import check_yearly, year_ends
from longeva.instruments.instrument import Amount, Probability, Side
from longeva.market.curve import Curve
from longeva.simulation.position import Leg, Risk
from longeva.terms import Rate


class _SurvivorExchange(CohortIndexInstrument):
    notional: Amount
    """The amount that the index and the fixed rate are multiplied by."""
    hedges: Risk = "longevity"
    """A hedger of "longevity" receives the index, and a hedger of "mortality" pays it."""
    side: Side = "hedger"
    """Whose value is given: the hedger's, or that of the investor on the other side."""

    @property
    def buys_protection(self) -> bool:
        return self.side == "hedger"

    def assumptions(self) -> dict[str, str]:
        return {
            "Side": describe_exchange(self.side, self.hedges, "longevity"),
            "Index": self._describe_index(),
        }

    def _exchange(self, times: Floats, fixed_rates: Floats) -> tuple[Leg, ...]:
        notional = self.notional
        floating = self._index_leg(
            "floating", times, lambda index: notional * index, self._hedger_sign, "longevity"
        )
        return exchange(floating, notional * fixed_rates, self.hedges)

    def _floating_value(self, leg_values: Mapping[str, float]) -> float:
        return leg_values["floating"] * (1 if self.hedges == "longevity" else -1)


class SForward(_SurvivorExchange):
    """Exchanges `notional` × the survivor index for `notional` × a fixed rate, at `term`.

    Example:
        >>> import longeva as lv
        >>> data = lv.read_mortality("bundled:us")
        >>> us = lv.fit(data, "lc", ages=(50, 100), years=(1970, 2017)).forecast()
        >>> lives = {"mortality": us, "sex": "male", "age": 65}
        >>> forward = lv.SForward(**lives, term=10, notional=1_000_000, fixed_rate=0.8)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04))
        >>> round(lv.price(forward, today).price, -3)
        17000.0
    """

    quotation_units: ClassVar = {"fixed_rate": "percent", "fair_fixed_rate": "percent"}

    fixed_rate: Probability | None = None
    """The agreed share alive at maturity; by default, the central scenario's."""

    def legs(self, valuation_year: int) -> tuple[Leg, ...]:
        rate = self.fixed_rate
        fixed = self._central_index(valuation_year)[-1:] if rate is None else np.array([rate])
        return self._exchange(year_ends(self.term)[-1:], fixed)

    def quotations(self, leg_values: Mapping[str, float], curve: Curve) -> dict[str, float]:
        unit = self.notional * float(curve.discount(self.term))
        return {
            "fixed_rate": leg_values["fixed"] / unit,
            "fair_fixed_rate": self._floating_value(leg_values) / unit,
        }

    def assumptions(self) -> dict[str, str]:
        rate = "the central scenario's index" if self.fixed_rate is None else f"{self.fixed_rate:g}"
        return super().assumptions() | {
            "Floating": f"{self.notional:,.0f} × the index, after {self.term} years",
            "Fixed rate": rate,
        }


class SurvivorSwap(_SurvivorExchange):
    """Exchanges `notional` × the survivor index for fixed amounts, at each year's end.

    Example:
        >>> import longeva as lv
        >>> data = lv.read_mortality("bundled:us")
        >>> us = lv.fit(data, "lc", ages=(50, 100), years=(1970, 2017)).forecast()
        >>> lives = {"mortality": us, "sex": "male", "age": 65}
        >>> swap = lv.SurvivorSwap(**lives, term=20, notional=1_000_000, premium=0.01)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04))
        >>> round(lv.price(swap, today).price, -4)
        -110000.0
    """

    quotation_units: ClassVar = {"fair_premium": "percent"}

    fixed_rates: tuple[Probability, ...] | None = None
    """The agreed share alive at each year's end; by default, the central scenario's."""
    premium: Rate = 0.0
    """The fixed leg pays the fixed rates times 1 + `premium`."""

    @model_validator(mode="after")
    def _check_rates(self) -> Self:
        check_yearly(self.fixed_rates, self.term, "fixed_rates")
        return self

    def legs(self, valuation_year: int) -> tuple[Leg, ...]:
        rates = self.fixed_rates
        fixed = self._central_index(valuation_year) if rates is None else np.array(rates)
        return self._exchange(year_ends(self.term), (1 + self.premium) * fixed)

    def quotations(self, leg_values: Mapping[str, float], curve: Curve) -> dict[str, float]:
        before_premium = leg_values["fixed"] / (1 + self.premium)
        if before_premium == 0:
            return {}
        return {"fair_premium": self._floating_value(leg_values) / before_premium - 1}

    def assumptions(self) -> dict[str, str]:
        rates = "the central scenario's index" if self.fixed_rates is None else "the stated rates"
        return super().assumptions() | {
            "Floating": f"{self.notional:,.0f} × the index at the end of each of {self.term} years",
            "Fixed": f"{rates}, with a premium of {self.premium * 100:g}%",
        }
