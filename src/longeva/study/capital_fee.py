"""The fee that pays for capital, which a study shows beside a swap's break-even fee."""

from collections.abc import Iterable
from typing import Any

from longeva.errors import InputError
from longeva.instruments.instrument import Instrument
from longeva.pricing.pricer import price, price_requirements
from longeva.pricing.principle import Expected, Principle
from longeva.pricing.principles.cost_of_capital import CostOfCapital
from longeva.simulation.position import Position
from longeva.simulation.runner import Request
from longeva.simulation.valuation import Valuation
from longeva.study.analyses.capital import Capital
from longeva.study.loading import Study

FEES = "fair_fee", "fair_premium"
"""The quotations that only break even when a deal is priced at its expected value."""


def cost_of_capital(study: Study, stated: Iterable[Principle]) -> CostOfCapital:
    """The study's own such principle, or one with the risk margin of its `[capital]`."""
    if own := next((one for one in stated if isinstance(one, CostOfCapital)), None):
        return own
    capital = study.analyses.get("capital")
    return CostOfCapital(**dict(capital.risk_margin) if isinstance(capital, Capital) else {})


def fee_requirements(
    position: Position, valuation: Valuation, used: Principle, charged: CostOfCapital
) -> list[Request]:
    if _break_even_fee(position, used) is None:
        return []
    try:
        return price_requirements(position, valuation, charged.calibrated(valuation))
    except InputError:  # `capital_fee` says why
        return []


def capital_fee(
    position: Position, valuation: Valuation, used: Principle, charged: CostOfCapital
) -> dict[str, Any]:
    """The fee under `charged`, for a swap whose own principle `used` is the expected value."""
    if (key := _break_even_fee(position, used)) is None:
        return {}
    try:
        priced = price(position, valuation, charged)
    except InputError as refusal:
        return {"cost_of_capital_basis": f"none, because {refusal.problem}"}
    if key not in priced.quotations:
        return {}
    return {
        "cost_of_capital_fee": priced.quotations[key],
        "cost_of_capital_fee_standard_error": priced.quotation_standard_errors[key],
        "cost_of_capital_basis": priced.principle.assumptions()["Principle"],
        "units": {"cost_of_capital_fee": priced.units[key]},
    }


def _break_even_fee(position: Position, used: Principle) -> str | None:
    if isinstance(used, Expected) and isinstance(position, Instrument):
        return next((key for key in FEES if key in position.quotation_units), None)
    return None
