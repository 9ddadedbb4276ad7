"""One position under several principles, side by side."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from longeva.display import Displayable
from longeva.errors import InputError
from longeva.pricing.pricer import price, price_requirements, ready
from longeva.pricing.principle import Principle
from longeva.pricing.result import Price
from longeva.simulation.position import Position
from longeva.simulation.runner import Request, plan
from longeva.simulation.sharing import sharing
from longeva.simulation.valuation import Valuation

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class PriceComparison(Displayable):
    """The price under each principle that has one, and why each of the others has none."""

    labels: tuple[str, ...]
    """The principles' labels, in the order given."""
    prices: dict[str, Price]
    """The price under each principle that has one."""
    refusals: dict[str, str]
    """Why each of the others cannot price the position."""

    def to_dict(self) -> dict[str, Any]:
        return {
            label: self.prices[label].to_dict()
            if label in self.prices
            else {"refused": self.refusals[label]}
            for label in self.labels
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row for each principle. A refused one has its reason in place of figures."""
        import pandas as pd

        rows = {
            label: {
                "price": one.price,
                "standard_error": one.standard_error,
                "risk_loading": one.risk_loading,
                **one.quotations,
            }
            for label, one in self.prices.items()
        }
        frame = pd.DataFrame.from_dict(rows, orient="index").reindex(self.labels)
        if self.refusals:
            frame["refused"] = [self.refusals.get(label, "") for label in self.labels]
        return frame.rename_axis("principle")


@sharing()
def compare_principles(
    position: Position,
    valuation: Valuation,
    principles: Sequence[Principle] | Mapping[str, Principle],
) -> PriceComparison:
    """Price `position` under each principle on the same paths. A mapping gives them labels.

    Parameters:
        position: A book or an instrument.
        valuation: The date, the discount curve and the settings of the simulation.
        principles: The principles, as a list or by label.

    Example:
        >>> import longeva as lv
        >>> table = lv.read_table("soa:885")
        >>> bond = lv.LongevityBond(mortality=table, sex="male", age=65, term=25, payment=100)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04))
        >>> principles = {"fair": lv.Expected(), "wang": lv.WangLifetime(market_price_of_risk=0.18)}
        >>> compared = lv.compare_principles(bond, today, principles)
        >>> {label: round(priced.price) for label, priced in compared.prices.items()}
        {'fair': 1191, 'wang': 1256}
    """
    labelled = principles if isinstance(principles, Mapping) else _labelled(principles)
    ready(position, valuation, None)
    plan(comparison_requirements(position, valuation, labelled), "Pricing")
    price(position, valuation)  # a mistake in the position is no principle's refusal
    prices, refusals = {}, {}
    for label, principle in labelled.items():
        try:
            prices[label] = price(position, valuation, principle)
        except InputError as refusal:
            refusals[label] = refusal.problem if refusal.key == "principle" else str(refusal)
    return PriceComparison(tuple(labelled), prices, refusals)


def comparison_requirements(
    position: Position, valuation: Valuation, principles: Mapping[str, Principle]
) -> list[Request]:
    """What the principles that can price `position` need."""
    requests = []
    for principle in principles.values():
        with suppress(InputError):
            requests += price_requirements(
                position, valuation, ready(position, valuation, principle)
            )
    return requests


def _labelled(principles: Sequence[Principle]) -> dict[str, Principle]:
    seen: Counter[str] = Counter()
    labelled = {}
    for principle in principles:
        seen[principle.name] += 1
        suffix = f" ({seen[principle.name]})" if seen[principle.name] > 1 else ""
        labelled[principle.name + suffix] = principle
    return labelled
