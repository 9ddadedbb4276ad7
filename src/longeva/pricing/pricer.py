"""The price of any position under any principle."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import get_args

from longeva.errors import InputError, one_of, warn
from longeva.instruments.instrument import Instrument
from longeva.models.forecast.dependence import warn_of_separate_fits
from longeva.pricing.principle import Expected, LegValue, Principle, expected_values, value_all
from longeva.pricing.remembering import Remembering
from longeva.pricing.result import LegPrice, Price
from longeva.simulation.position import Leg, Position
from longeva.simulation.valuation import Valuation
from longeva.statistics.figure_units import FigureUnit
from longeva.statistics.replicates import Replicates, apply, estimate, total


def price(position: Position, valuation: Valuation, principle: Principle | None = None) -> Price:
    """Price a book or an instrument; by default at its expected value.

    A principle that holds a quote is calibrated to it first.
    """
    return PricedLegs.expected(position, valuation).under(principle).summary()


@dataclass(frozen=True, eq=False)
class PricedLegs:
    """A position's legs with their values, from which its price and its measures follow."""

    position: Position
    valuation: Valuation
    principle: Principle
    legs: Sequence[Leg]
    values: Sequence[LegValue]
    expected_values: Sequence[LegValue]

    @classmethod
    def expected(cls, position: Position, valuation: Valuation) -> "PricedLegs":
        for argument, kind in ((position, Position), (valuation, Valuation)):
            _require(argument, kind)
        legs = position.legs(valuation.year)
        warn_of_separate_fits(basis for leg in legs for basis in leg.bases)
        valuation = Remembering.of(valuation, legs)
        values = expected_values(legs, valuation)
        return cls(position, valuation, Expected(), legs, values, values)

    def under(self, principle: Principle | None) -> "PricedLegs":
        """The same legs under `principle`; the expected values are not simulated again."""
        if principle is None or type(principle) is Expected:
            return self
        _require(principle, Principle)
        principle.check(self.position)
        principle = principle.calibrated(self.valuation)
        values = value_all(self.legs, self.valuation, principle)
        for value in values:
            if value.caution:
                warn(value.caution)
        return PricedLegs(
            self.position, self.valuation, principle, self.legs, values, self.expected_values
        )

    def net(self, values: Sequence[LegValue]) -> Replicates:
        """The signed sum of one value for each leg."""
        return total(leg.sign * one.value for leg, one in zip(self.legs, values, strict=True))

    def summary(self) -> Price:
        whole, expected = self.net(self.values), self.net(self.expected_values)
        quoted = {name: estimate(figure) for name, figure in self._quotations().items()}
        details = {name: estimate(figure) for name, figure in self._details().items()}
        legs = zip(self.legs, self.values, self.expected_values, strict=True)
        return Price(
            *estimate(whole),
            *estimate(expected),
            *estimate(whole - expected),
            legs={
                leg.name: LegPrice(leg.sign, leg.risk, *estimate(one.value), *estimate(mean.value))
                for leg, one, mean in legs
            },
            quotations={name: figure.value for name, figure in quoted.items()},
            quotation_standard_errors={name: one.standard_error for name, one in quoted.items()},
            details=self.principle.calibration | details,
            principle=self.principle,
            units=self._units(details),
        )

    def _units(self, details: Iterable[str]) -> dict[str, FigureUnit]:
        units: dict[str, FigureUnit] = dict.fromkeys(details, "money")
        if isinstance(self.position, Instrument):
            for name, unit in self.position.quotation_units.items():
                one_of(unit, get_args(FigureUnit), f"quotation_units.{name}")
                units[name] = unit
        return {**self.principle.calibration_units, **units}

    def _quotations(self) -> dict[str, Replicates]:
        position, curve = self.position, self.valuation.curve
        if not isinstance(position, Instrument):
            return {}
        values = {leg.name: one.value for leg, one in zip(self.legs, self.values, strict=True)}
        return apply(lambda plain: position.quotations(plain, curve), values)

    def _details(self) -> dict[str, Replicates]:
        """Other versions of the price. A leg that has no such version counts at its value."""
        details = [one.details() for one in self.values]
        legs = list(zip(self.legs, self.values, details, strict=True))
        return {
            name: total(leg.sign * own.get(name, one.value) for leg, one, own in legs)
            for name in dict.fromkeys(name for own in details for name in own)
        }


def _require(argument: object, kind: type) -> None:
    if not isinstance(argument, kind):
        raise InputError(
            f"a {kind.__name__} is needed, not {type(argument).__name__}. The order is position, "
            "valuation, principle, as in price(bond, valuation, Expected())."
        )
