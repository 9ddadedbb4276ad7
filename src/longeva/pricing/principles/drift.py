"""A market price of risk on the period factors' drift."""

from collections.abc import Sequence

from longeva.instruments.instrument import traits_of
from longeva.pricing.calibration.parametric import Parametric
from longeva.pricing.calibration.search import SearchRange
from longeva.pricing.principles.distorted_lifetimes import PRICE_OF_RISK_RANGE, PriceOfRisk
from longeva.simulation.position import Leg, Position
from longeva.simulation.runner import Request
from longeva.simulation.valuation import Valuation


class Drift(Parametric):
    """The expected value when each year's step moves by λ standard deviations against the payer.

    Example:
        >>> import longeva as lv
        >>> data = lv.read_mortality("bundled:us")
        >>> us = lv.fit(data, "lc", ages=(50, 100), years=(1970, 2017)).forecast()
        >>> bond = lv.LongevityBond(mortality=us, sex="male", age=65, term=25, payment=100)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04))
        >>> principle = lv.Drift(market_price_of_risk=0.1)
        >>> round(lv.price(bond, today, principle).risk_loading)
        3
    """

    name = "drift"
    parameter = "market_price_of_risk"
    takes_a_mean = True

    market_price_of_risk: PriceOfRisk | None = None
    """λ, in standard deviations of a year's step in the period factors; give this or a `quote`."""

    def check(self, position: Position) -> None:
        if traits_of(position).index_kind == "two-populations":
            raise self.refusal(
                "a divergence bond",
                "its loss follows the gap between two populations, and a drift moves "
                'both alike. Use "wang-payoff".',
            )

    def requirements_at(
        self, value: float, legs: Sequence[Leg], valuation: Valuation
    ) -> list[Request]:
        return valuation.request([self._drifted(leg, value) for leg in legs], "mean")

    def search_range(self, size: float) -> SearchRange:
        return PRICE_OF_RISK_RANGE

    def conventions(self) -> dict[str, str]:
        given = self.market_price_of_risk
        value = "from the quote" if given is None else f"= {given:.6g}"
        return {
            "Principle": f"market price of risk on the period factors' drift, λ {value}",
            "Change of measure": "λ standard deviations a year from the valuation year on; "
            "jumps, parameter risk and individual deaths carry no charge",
        }

    def _drifted(self, leg: Leg, price_of_risk: float) -> Leg:
        shift = price_of_risk if leg.risk == "longevity" else -price_of_risk
        drifted = leg.on(lambda basis: basis.transformed(lambda part: part.drifted(shift)))
        if all(new is old for new, old in zip(drifted.bases, leg.bases, strict=True)):
            raise self.refusal(
                f'the leg "{leg.name}"',
                "its mortality has no period factor whose drift could move. Use a fitted model, "
                'or a table improved by one, or "wang-lifetime".',
            )
        return drifted
