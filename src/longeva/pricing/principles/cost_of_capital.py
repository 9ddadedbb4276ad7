"""The best estimate plus the cost of holding standard-formula capital until run-off."""

from collections.abc import Sequence
from typing import Any, Self

from longeva.instruments.instrument import traits_of
from longeva.pricing.calibration.parametric import Parametric
from longeva.pricing.calibration.search import SearchRange
from longeva.pricing.principle import LegValue, expected_values
from longeva.pricing.principles.risk_margin import RiskMargin
from longeva.pricing.principles.run_off import RunOff, capital_by_year, capital_requirements
from longeva.pricing.principles.solvency_shock import STANDARD_SHOCKS, SubModule
from longeva.simulation.position import Leg, Position, Risk
from longeva.simulation.runner import Request
from longeva.simulation.valuation import Valuation
from longeva.statistics.figure_units import FigureUnit
from longeva.statistics.replicates import Replicates, padded

_SUB_MODULES: dict[Risk | None, tuple[SubModule, ...]] = {
    "longevity": ("longevity",),
    "mortality": ("mortality", "catastrophe"),
}


class CostOfCapital(Parametric, RiskMargin):
    """Each risky leg's expected value plus its payer's risk margin. A quote solves `rate`.

    Example:
        >>> import longeva as lv
        >>> table = lv.read_table("soa:885")
        >>> bond = lv.LongevityBond(mortality=table, sex="male", age=65, term=25, payment=100)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04))
        >>> principle = lv.CostOfCapital(regime="uk")
        >>> round(lv.price(bond, today, principle).risk_loading)
        12
    """

    name = "cost-of-capital"
    parameter = "rate"

    run_off: RunOff = "best-estimate"
    """How SCR(t) is found: in proportion to the best estimate, or "projected" year by year."""

    @property
    def calibration_units(self) -> dict[str, FigureUnit]:
        return {"rate": "percent"}

    def given_value(self) -> float | None:
        return self.inputs.rate

    def calibrated(self, valuation: Valuation) -> Self:
        return Parametric.calibrated(self.in_force(valuation.timeline.date), valuation)

    def check(self, position: Position) -> None:
        if traits_of(position).index_kind == "two-populations":
            raise self.refusal(
                "a divergence bond",
                "its loss follows the gap between two populations, and the shocks move "
                'both alike. Use "wang-payoff".',
            )

    def requirements_at(
        self, value: float, legs: Sequence[Leg], valuation: Valuation
    ) -> list[Request]:
        each = (capital_requirements(leg, valuation, _shocks(leg), self.run_off) for leg in legs)
        return [request for requests in each for request in requests]

    def value_at(self, value: float, legs: Sequence[Leg], valuation: Valuation) -> list[LegValue]:
        return [
            self._with_margin(value, leg, expected, valuation)
            for leg, expected in zip(legs, expected_values(legs, valuation), strict=True)
        ]

    def search_range(self, size: float) -> SearchRange:
        return SearchRange(low=0.0, high=1.0, step=1.0)

    def conventions(self) -> dict[str, str]:
        run_off = {
            "best-estimate": "in proportion to each leg's best estimate",
            "projected": "the shocks are started in each future year in turn",
        }
        margin = self.inputs.describe() if self.quote is None else "at the rate from the quote"
        rule = f"regime {self.regime}: {margin}" if self.regime else "by the EU's rule in force"
        return {
            "Principle": f"cost of capital, {rule}",
            "Capital": "standard formula on each risky leg alone: q −20% for longevity risk; "
            "q +15%, and +0.0015 for twelve months, for mortality risk",
            "Run-off": run_off[self.run_off],
        }

    def _with_margin(
        self, rate: float, leg: Leg, expected: LegValue, valuation: Valuation
    ) -> LegValue:
        capital = capital_by_year(leg, valuation, _shocks(leg), self.run_off)
        inputs = self.in_force(valuation.timeline.date).inputs
        costs = inputs._replace(rate=rate).yearly_costs(capital, valuation.curve)

        def by_year() -> Replicates:
            payments = expected.by_year()
            years = max(payments.shape[1], costs.shape[1])
            return padded(payments, years) + padded(costs, years)

        caution = None
        if not capital.any():
            caution = f'The standard shocks do not raise "{leg.name}", so it has no risk margin.'
        return LegValue(expected.value + costs.sum(axis=1), by_year, caution=caution)


def _shocks(leg: Leg) -> dict[SubModule, dict[str, Any]]:
    return {name: STANDARD_SHOCKS[name] for name in _SUB_MODULES[leg.risk]}
