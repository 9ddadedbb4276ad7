"""European options on a survivor index (Cox, Lin and Pedersen 2009, section 4.3)."""

from collections.abc import Mapping
from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from longeva.errors import InputError
from longeva.instruments.cohort_index import CohortIndexInstrument
from longeva.instruments.fixed_rates import year_ends
from longeva.instruments.instrument import Amount, Probability, Side
from longeva.market.curve import Curve
from longeva.simulation.position import Leg, Risk


class _SurvivorOption(CohortIndexInstrument):
    quotation_units: ClassVar = {"premium_rate": "percent"}
    _risk: ClassVar[Risk]
    _formula: ClassVar[str]

    notional: Amount
    """The amount paid for a whole unit of the index."""
    strike: Probability | None = None
    """The share alive at which the option starts to pay; by default, the central scenario's."""
    side: Side = "hedger"
    """The hedger holds the option, and the investor writes it."""

    @property
    def buys_protection(self) -> bool:
        return self.side == "hedger"

    def legs(self, valuation_year: int) -> tuple[Leg, ...]:
        strike = self._central_index(valuation_year)[-1] if self.strike is None else self.strike
        notional, width, direction = self.notional, self._width, 1 - 2 * (self._risk == "mortality")
        leg = self._index_leg(
            "payoff",
            year_ends(self.term)[-1:],
            lambda index: notional * np.clip(direction * (index - strike), 0, width),
            self._hedger_sign,
            self._risk,
        )
        return (leg,)

    def quotations(self, leg_values: Mapping[str, float], curve: Curve) -> dict[str, float]:
        return {"premium_rate": leg_values["payoff"] / self.notional}

    def assumptions(self) -> dict[str, str]:
        return {
            "Side": f"the {self.side}; the investor pays the hedger",
            "Index": self._describe_index(),
            "Payoff": f"{self.notional:,.0f} × {self._formula}, after {self.term} years",
            "Strike": "the central scenario's index" if self.strike is None else f"{self.strike:g}",
        }

    @property
    def _width(self) -> float:
        return 1.0


class SurvivorCall(_SurvivorOption):
    """Pays `notional` × the survivor index's excess over the strike, at `term`.

    Example:
        >>> import longeva as lv
        >>> data = lv.read_mortality("bundled:us")
        >>> us = lv.fit(data, "lc", ages=(50, 100), years=(1970, 2017)).forecast()
        >>> lives = {"mortality": us, "sex": "male", "age": 65}
        >>> call = lv.SurvivorCall(**lives, term=10, notional=1_000_000, strike=0.8)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04))
        >>> round(lv.price(call, today).price, -3)
        17000.0
    """

    _risk = "longevity"
    _formula = "max(index − strike, 0)"


class SurvivorPut(_SurvivorOption):
    """Pays `notional` × the survivor index's shortfall below the strike, at `term`.

    Example:
        >>> import longeva as lv
        >>> data = lv.read_mortality("bundled:us")
        >>> us = lv.fit(data, "lc", ages=(50, 100), years=(1970, 2017)).forecast()
        >>> lives = {"mortality": us, "sex": "male", "age": 65}
        >>> put = lv.SurvivorPut(**lives, term=10, notional=1_000_000, strike=0.85)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04))
        >>> round(lv.price(put, today).price, -3)
        17000.0
    """

    _risk = "mortality"
    _formula = "max(strike − index, 0)"


class SurvivorCallSpread(_SurvivorOption):
    """A survivor call that stops growing when the index reaches `cap`.

    Example:
        >>> import longeva as lv
        >>> data = lv.read_mortality("bundled:us")
        >>> us = lv.fit(data, "lc", ages=(50, 100), years=(1970, 2017)).forecast()
        >>> lives = {"mortality": us, "sex": "male", "age": 65}
        >>> spread = lv.SurvivorCallSpread(**lives, term=10, notional=1e6, strike=0.8, cap=0.83)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04))
        >>> round(lv.price(spread, today).price, -3)
        16000.0
    """

    _risk = "longevity"
    _formula = "max(min(index, cap) − strike, 0)"

    strike: Probability
    """The share alive at which the spread attaches."""
    cap: Probability
    """The share alive at which the spread is exhausted."""

    @model_validator(mode="after")
    def _check_cap(self) -> Self:
        if self.cap <= self.strike:
            raise InputError(
                f"{self.cap:g} is not above the strike. Give a cap above {self.strike:g} and up "
                "to 1, or lower the strike.",
                "cap",
            )
        return self

    @property
    def principal_at_risk(self) -> float:
        return self.notional * self._width

    def maximum_loss(self, curve: Curve) -> float:
        return self.principal_at_risk * float(curve.discount(self.term))

    def assumptions(self) -> dict[str, str]:
        return super().assumptions() | {"Cap": f"{self.cap:g}"}

    @property
    def _width(self) -> float:
        return self.cap - self.strike
