"""Wang's transform on lifetimes, as Lin and Cox (2004) price a survivor bond."""

from collections.abc import Sequence

from longeva.instruments.instrument import traits_of
from longeva.pricing.calibration.parametric import Parametric
from longeva.pricing.calibration.search import SearchRange
from longeva.pricing.principles.distorted_lifetimes import (
    PRICE_OF_RISK_RANGE,
    DegreesOfFreedom,
    DistortedLifetimes,
    PriceOfRisk,
    describe_transform,
)
from longeva.simulation.position import Leg, Position
from longeva.simulation.runner import Request
from longeva.simulation.valuation import Valuation


class WangLifetime(Parametric):
    """The expected value when each life's survival curve is distorted against the leg's payer.

    Example:
        >>> import longeva as lv
        >>> table = lv.read_table("soa:885")
        >>> bond = lv.LongevityBond(mortality=table, sex="male", age=65, term=25, payment=100)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04))
        >>> principle = lv.WangLifetime(market_price_of_risk=0.18)
        >>> round(lv.price(bond, today, principle).risk_loading, 1)
        64.5
    """

    name = "wang-lifetime"
    parameter = "market_price_of_risk"
    takes_a_mean = True

    market_price_of_risk: PriceOfRisk | None = None
    """Wang's λ; give this or a `quote`."""
    degrees_of_freedom: DegreesOfFreedom | None = None
    """Student's t with these degrees of freedom gives the two-factor form."""

    def check(self, position: Position) -> None:
        if traits_of(position).index_kind == "base-year":
            raise self.refusal(
                "a catastrophe bond",
                "its index compares a year's death rates with a base year's, so distorting "
                'lifetimes would itself count as a catastrophe. Use "wang-payoff".',
            )
        if traits_of(position).index_kind == "two-populations":
            raise self.refusal(
                "a divergence bond",
                "its gap compares death rates with those of a base year, which the distortion "
                'does not reach, so it would itself count as divergence. Use "wang-payoff".',
            )

    def requirements_at(
        self, value: float, legs: Sequence[Leg], valuation: Valuation
    ) -> list[Request]:
        if value == 0 and self.degrees_of_freedom is None:
            return valuation.request(legs, "mean")
        return valuation.request([self._distorted(leg, value) for leg in legs], "mean")

    def search_range(self, size: float) -> SearchRange:
        return PRICE_OF_RISK_RANGE

    def conventions(self) -> dict[str, str]:
        form = describe_transform(self.market_price_of_risk, self.degrees_of_freedom)
        return {
            "Principle": f"Wang transform on lifetimes: {form}",
            "Distortion": "of each cohort's survival from the valuation date, in each scenario, "
            "after the basis' rule for survival within the year",
        }

    def _distorted(self, leg: Leg, price_of_risk: float) -> Leg:
        risk = leg.risk
        assert risk is not None, "only risky legs are priced"
        return leg.on(
            lambda basis: DistortedLifetimes(
                base=basis,
                market_price_of_risk=price_of_risk,
                degrees_of_freedom=self.degrees_of_freedom,
                risk=risk,
            )
        )
