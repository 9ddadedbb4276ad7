"""The longevity bond of the European Investment Bank's type."""

from collections.abc import Mapping
from typing import Literal

from longeva.instruments.cohort_index import CohortIndexInstrument
from longeva.instruments.fixed_rates import year_ends
from longeva.instruments.instrument import Amount
from longeva.market.curve import Curve
from longeva.simulation.position import Leg


class LongevityBond(CohortIndexInstrument):
    """Pays `payment` × the survivor index at each year's end, and no principal.

    Example:
        >>> import longeva as lv
        >>> data = lv.read_mortality("bundled:us")
        >>> us = lv.fit(data, "lc", ages=(50, 100), years=(1970, 2017)).forecast()
        >>> bond = lv.LongevityBond(mortality=us, sex="male", age=65, term=25, payment=100)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04))
        >>> round(lv.price(bond, today).price, -1)
        1190.0
    """

    payment: Amount
    """The yearly coupon if the whole cohort were still alive."""
    side: Literal["holder", "issuer"] = "holder"
    """The holder receives the coupons, and is the one who hedges longevity."""

    @property
    def buys_protection(self) -> bool:
        return self.side == "holder"

    def legs(self, valuation_year: int) -> tuple[Leg, ...]:
        payment, times = self.payment, year_ends(self.term)
        return (
            self._index_leg(
                "coupons", times, lambda index: payment * index, self._hedger_sign, "longevity"
            ),
        )

    def quotations(self, leg_values: Mapping[str, float], curve: Curve) -> dict[str, float]:
        return {"annuity_factor": leg_values["coupons"] / self.payment}

    def assumptions(self) -> dict[str, str]:
        return {
            "Side": f"the {self.side}; the issuer pays the holder",
            "Index": self._describe_index(),
            "Coupons": f"{self.payment:,.10g} × the index at the end of each of {self.term} years",
        }
