"""Quotes on an instrument: its price, its spread, or any other figure that it is quoted by."""

from collections.abc import Mapping
from typing import Annotated

from longeva.errors import InputError, suggest
from longeva.instruments.instrument import Instrument
from longeva.market.curve import Curve
from longeva.pricing.calibration.quote import Quote, net_value
from longeva.simulation.position import Leg, Position
from longeva.terms import Rate, named


class PriceQuote(Quote):
    """What an instrument trades at, for its stated side."""

    instrument: Annotated[Position, named("instrument")]
    """The instrument; in a study, its name."""
    price: float
    """The quoted figure."""
    quotation: str | None = None
    """The quotation that `price` stands for, such as "fair_fixed_rate", if not the price."""

    @property
    def position(self) -> Position:
        return self.instrument

    @property
    def target(self) -> tuple[str, float]:
        return "price", self.price

    def implied(self, leg_values: Mapping[Leg, float], curve: Curve) -> float:
        if self.quotation is None:
            return net_value(leg_values)
        quoted = _quotations(self.instrument, leg_values, curve)
        if self.quotation not in quoted:
            raise InputError(
                f'the instrument has no "{self.quotation}". {suggest(self.quotation, quoted)}',
                "quotation",
            )
        return quoted[self.quotation]

    def describe(self) -> str:
        kind = type(self.instrument).__name__
        return f"a {self.quotation or 'price'} of {self.price:,.10g} for a {kind}"


class SpreadQuote(Quote):
    """The yearly spread at which a bond is issued at par."""

    instrument: Annotated[Instrument, named("instrument")]
    """The bond; in a study, its name."""
    spread: Rate
    """The par spread, as a decimal: 135 basis points is 0.0135."""

    @property
    def position(self) -> Position:
        return self.instrument

    @property
    def target(self) -> tuple[str, float]:
        return "spread", self.spread

    def implied(self, leg_values: Mapping[Leg, float], curve: Curve) -> float:
        quoted = _quotations(self.instrument, leg_values, curve)
        if "par_spread" not in quoted:
            raise InputError(
                'this instrument has no par spread. Use kind = "price", for its price or with '
                f"`quotation` set to one of: {', '.join(quoted)}.",
                "instrument",
            )
        return quoted["par_spread"]

    def describe(self) -> str:
        return (
            f"a spread of {self.spread * 1e4:g} basis points on a {type(self.instrument).__name__}"
        )


def _quotations(position: Position, values: Mapping[Leg, float], curve: Curve) -> dict[str, float]:
    if not isinstance(position, Instrument):
        return {}
    return position.quotations({leg.name: value for leg, value in values.items()}, curve)
