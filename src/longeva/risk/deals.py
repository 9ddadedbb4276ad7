"""A deal: instruments held at multiples of their stated size, and what a hedger pays for them."""

import math
from collections.abc import Iterable, Mapping
from typing import Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from longeva.errors import InputError, suggest
from longeva.instruments.following.start_terms import is_in_force
from longeva.instruments.instrument import Instrument
from longeva.pricing.principle import Principle
from longeva.pricing.result import Price
from longeva.simulation.valuation import Valuation
from longeva.statistics.sample import Estimate
from longeva.terms import Terms

COST_RULE = (
    "what the hedger pays less the cover's expected value; the hedger pays the fixed leg, fee or "
    "spread in the terms, topped up to the principle's price of the cover where that is higher; "
    "a buy-in, or a swap on the reinsurer's fixed leg, is never topped up"
)


class Deal(Terms):
    """Instruments that are held together, always on the hedger's side."""

    instruments: Annotated[dict[str, Instrument], Field(min_length=1)]
    """The instruments, by name."""
    multiples: dict[str, float] = Field(default_factory=dict)
    """How many times each is held, by name; 1 where it is left out."""
    pricing: dict[str, Principle] = Field(default_factory=dict)
    """An instrument's own principle, by name."""

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        for key in ("multiples", "pricing"):
            for name in getattr(self, key):
                if name not in self.instruments:
                    advice = suggest(name, self.instruments)
                    raise InputError(f'the deal has no instrument "{name}". {advice}', key)
        return self

    @classmethod
    def of(cls, deal: "Deal | Instrument", name: str = "instrument") -> "Deal":
        """`deal` itself, or one instrument as stated."""
        if isinstance(deal, Instrument):
            return cls(instruments={name: deal})
        if not isinstance(deal, Deal):
            raise InputError(f"give an instrument or a Deal, not {type(deal).__name__}.", name)
        return deal

    def multiple(self, name: str) -> float:
        return self.multiples.get(name, 1.0)

    def held(self) -> list[tuple[Instrument, float]]:
        """Each instrument with its multiple."""
        return [(one, self.multiple(name)) for name, one in self.instruments.items()]


class Outlay(NamedTuple):
    """What a hedger pays for one instrument as stated, and gets on average, as present values."""

    agreed: float
    """The net certain payments in the terms: a fixed leg, fee or spread."""
    upfront: Estimate
    """What is paid on top of them, or in their place, to reach the principle's price."""
    expected_cover: Estimate
    cost: Estimate
    loading: Estimate
    """The principle's own charge for risk, whatever the terms ask."""
    is_quoted: bool
    """Whether the terms set the cost, as a quote or by asking more than the principle does."""


def outlay(instrument: Instrument, priced: Price, valuation: Valuation) -> Outlay:
    """Apply `COST_RULE` to an instrument whose price, for either side, is `priced`."""
    legs = instrument.hedger_legs(valuation.year)
    risky = [(leg.sign, priced.legs[leg.name]) for leg in legs if leg.risk is not None]
    asked = math.fsum(sign * leg.value for sign, leg in risky)
    expected = Estimate(
        math.fsum(sign * leg.expected_value for sign, leg in risky),
        priced.expected_value_standard_error,
    )
    certain = [leg for leg in legs if leg.risk is None]
    agreed = math.fsum(
        -leg.sign * outcome.present_values.mean().value
        for leg, outcome in zip(certain, valuation.run_central(certain), strict=True)
    )
    loading = Estimate(asked - expected.value, priced.risk_loading_standard_error)
    is_settled = instrument.traits.is_quote or is_in_force(instrument, valuation.timeline.date)
    if is_settled or (certain and agreed > asked):
        margin = Estimate(agreed - expected.value, expected.standard_error)
        return Outlay(agreed, Estimate(0.0), expected, margin, loading, True)
    upfront = Estimate(asked - agreed, priced.standard_error)
    return Outlay(agreed, upfront, expected, loading, loading, False)


def combined(figures: Mapping[str, Estimate], multiples: Mapping[str, float]) -> Estimate:
    """Σ multiple × figure. The errors are added, which bounds them whatever their correlation."""
    return Estimate(
        math.fsum(multiples[name] * figure.value for name, figure in figures.items()),
        math.fsum(abs(multiples[name]) * figure.standard_error for name, figure in figures.items()),
    )


def instruments_in(deals: Iterable[Deal]) -> list[Instrument]:
    return [instrument for deal in deals for instrument in deal.instruments.values()]
