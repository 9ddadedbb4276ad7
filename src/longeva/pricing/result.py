"""A price, and what it is made of."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from longeva.display import Displayable
from longeva.pricing.principle import Principle
from longeva.simulation.position import Risk
from longeva.statistics.figure_units import FigureUnit
from longeva.statistics.sample import Estimate, as_json

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class LegPrice:
    """One leg's value, before its `sign`."""

    sign: int
    risk: Risk | None
    value: float
    value_standard_error: float
    expected_value: float
    expected_value_standard_error: float


@dataclass(frozen=True)
class Price(Displayable):
    """A position's value to its stated side: the signed sum of its legs."""

    price: float
    """The value under the principle."""
    standard_error: float
    """The Monte Carlo standard error of `price`."""
    expected_value: float
    """The value with no charge for risk."""
    expected_value_standard_error: float
    """The Monte Carlo standard error of `expected_value`."""
    risk_loading: float
    """The price less the expected value; negative when the valued side bears the risk."""
    risk_loading_standard_error: float
    """The Monte Carlo standard error of `risk_loading`."""
    legs: dict[str, LegPrice]
    """Each leg's value and expected value, before its sign."""
    quotations: dict[str, float]
    """Figures as the market quotes them, such as a par spread or a reinsurance premium."""
    quotation_standard_errors: dict[str, float]
    """The Monte Carlo standard error of each of `quotations`."""
    details: dict[str, Estimate]
    """The principle's own figures, such as a calibrated parameter."""
    principle: Principle = field(repr=False)
    """The principle as it was applied, with any parameter solved from its quote."""
    units: dict[str, FigureUnit] = field(default_factory=dict, repr=False)
    """The declared units of the quotations and details; any other is a plain number."""

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON, with the price and each quotation at the top level."""
        return {
            "principle": self.principle.name,
            "price": self.price,
            "standard_error": self.standard_error,
            **as_json(self._further_figures()),
            "legs": {name: dict(vars(leg)) for name, leg in self.legs.items()},
            "units": dict.fromkeys(("price", "expected_value", "risk_loading"), "money")
            | self.units,
        }

    def to_frame(self) -> "pd.DataFrame":
        """Each figure with its standard error. Legs are shown with their signs."""
        import pandas as pd

        rows = {"price": Estimate(self.price, self.standard_error), **self._further_figures()}
        for name, leg in self.legs.items():
            rows[f"leg: {name}"] = Estimate(leg.sign * leg.value, leg.value_standard_error)
        return pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), name="figure"))

    def _further_figures(self) -> dict[str, Estimate]:
        errors = self.quotation_standard_errors
        return {
            "expected_value": Estimate(self.expected_value, self.expected_value_standard_error),
            "risk_loading": Estimate(self.risk_loading, self.risk_loading_standard_error),
            **{name: Estimate(value, errors[name]) for name, value in self.quotations.items()},
            **self.details,
        }
