"""A market price of risk on the period factors' drift."""

from collections.abc import Sequence

from longeva.instruments.divergence_bond import DivergenceBond
from longeva.models.forecast.basis import Forecast
from longeva.models.jumps.diffusion import JumpDiffusion
from longeva.pricing.calibration.parametric import Parametric
from longeva.pricing.calibration.search import SearchRange
from longeva.pricing.principle import LegValue, expected_values
from longeva.pricing.principles.distorted_lifetimes import PRICE_OF_RISK_RANGE, PriceOfRisk
from longeva.pricing.principles.trend import Trended
from longeva.simulation.basis import Basis
from longeva.simulation.position import Leg, Position
from longeva.simulation.valuation import Valuation


class Drift(Parametric):
    """The expected value when each year's step moves by λ standard deviations against the payer."""

    name = "drift"
    parameter = "market_price_of_risk"
    takes_a_mean = True

    market_price_of_risk: PriceOfRisk | None = None
    """λ, in standard deviations of a year's step in the period factors; give this or a `quote`."""

    def check(self, position: Position) -> None:
        if isinstance(position, DivergenceBond):
            raise self.refusal(
                "a divergence bond",
                "its loss follows the gap between two populations, and a drift moves "
                'both alike. Use "wang-payoff".',
            )

    def value_at(self, value: float, legs: Sequence[Leg], valuation: Valuation) -> list[LegValue]:
        return expected_values([self._drifted(leg, value) for leg in legs], valuation)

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
        parts = [part for basis in leg.bases for part in basis.parts()]
        if not any(isinstance(part, Forecast | JumpDiffusion) for part in parts):
            raise self.refusal(
                f'the leg "{leg.name}"',
                "its mortality has no period factor whose drift could move. Use a fitted model, "
                'or a table improved by one, or "wang-lifetime".',
            )
        shift = price_of_risk if leg.risk == "longevity" else -price_of_risk

        def move(part: Basis) -> Basis:
            if isinstance(part, Forecast):
                return part.replace(drift_shift=part.drift_shift + shift)
            if isinstance(part, JumpDiffusion):
                return Trended(base=part, fall=shift * part.volatility, known_until=part.base_year)
            return part

        return leg.on(lambda basis: basis.transformed(move))
