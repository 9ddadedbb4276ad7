"""How a survivor bond's price turns on the expenses in an annuity quote (Lin and Cox, table 4)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field, model_validator

from longeva.display import Displayable
from longeva.errors import InputError
from longeva.instruments.survivor_bond import SurvivorBond
from longeva.pricing.calibration.policy_quotes import AnnuityQuote
from longeva.pricing.pricer import price
from longeva.pricing.principles.distorted_lifetimes import DegreesOfFreedom, describe_transform
from longeva.pricing.principles.wang_lifetime import WangLifetime
from longeva.risk.stress.shock_tables import survivor_bond
from longeva.simulation.valuation import Valuation
from longeva.statistics.sample import Estimate, as_json
from longeva.terms import Terms

if TYPE_CHECKING:
    import pandas as pd

EXPENSE_FACTORS = (0.04, 0.06, 0.08)


class ExpenseSettings(Terms):
    quote: AnnuityQuote
    """The annuity quote from which λ is solved, without an `expense_factor` of its own."""
    expense_factors: Annotated[
        tuple[Annotated[float, Field(ge=0, lt=1)], ...], Field(min_length=1)
    ] = EXPENSE_FACTORS
    """The share of the quote's premium that goes on expenses, in each row."""
    degrees_of_freedom: DegreesOfFreedom | None = None
    """Student's t with these degrees of freedom gives the two-factor Wang transform."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.quote.expense_factor:
            raise InputError(
                "each row has its own, from `expense_factors`; remove this.", "quote.expense_factor"
            )
        return self


@dataclass(frozen=True, eq=False)
class ExpenseSensitivity(Displayable):
    """By expense factor: the "market_price_of_risk", "bond_price" and "reinsurance_premium"."""

    rows: dict[float, dict[str, Estimate]]
    """The three figures at each expense factor."""
    _assumptions: dict[str, str]

    def assumptions(self) -> dict[str, str]:
        return dict(self._assumptions)

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.to_dict()["rows"]).set_index("expense_factor")

    def to_dict(self) -> dict[str, Any]:
        rows = [{"expense_factor": factor} | as_json(row) for factor, row in self.rows.items()]
        return {"rows": rows, "assumptions": self.assumptions()}


def expense_sensitivity(
    bond: SurvivorBond,
    quote: AnnuityQuote,
    valuation: Valuation,
    *,
    expense_factors: Sequence[float] = EXPENSE_FACTORS,
    degrees_of_freedom: float | None = None,
) -> ExpenseSensitivity:
    """Price `bond` by Wang's lifetime transform, with λ solved from `quote` at each factor.

    Parameters:
        bond: The survivor bond to price.
        quote: The annuity quote from which λ is solved.
        valuation: The date, the discount curve and the settings of the simulation.
        expense_factors: The shares of the annuity's premium that go on expenses.
        degrees_of_freedom: Those of Student's t, for the two-factor form of the transform.
    """
    stated = ExpenseSettings(
        quote=quote, expense_factors=tuple(expense_factors), degrees_of_freedom=degrees_of_freedom
    )
    held = survivor_bond(bond, "bond").replace(side="investor")
    rows = {}
    for factor in stated.expense_factors:
        net = stated.quote.replace(expense_factor=factor)
        priced = price(
            held, valuation, WangLifetime(quote=net, degrees_of_freedom=degrees_of_freedom)
        )
        premium = "reinsurance_premium"
        rows[factor] = {
            "market_price_of_risk": priced.details["market_price_of_risk"],
            "bond_price": Estimate(priced.price, priced.standard_error),
            premium: Estimate(
                priced.quotations[premium], priced.quotation_standard_errors[premium]
            ),
        }
    assumptions = {
        "Principle": f"Wang transform on lifetimes: {describe_transform(None, degrees_of_freedom)}",
        "Quote": f"{stated.quote.describe()}, with each row's expenses in place of those",
    }
    return ExpenseSensitivity(rows, assumptions)
