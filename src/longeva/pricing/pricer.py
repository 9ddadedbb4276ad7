"""The price of any position under any principle."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np

from longeva.errors import InputError, one_of, warn
from longeva.instruments.following.followed import followed
from longeva.instruments.following.start_terms import is_in_force
from longeva.instruments.instrument import Instrument
from longeva.models.fitting.dependence import warn_of_separate_fits
from longeva.pricing.principle import (
    Expected,
    LegValue,
    Principle,
    expected_values,
    requirements_of,
    value_all,
)
from longeva.pricing.result import LegPrice, Price
from longeva.simulation.position import Leg, Position, legs_of
from longeva.simulation.runner import Request, plan
from longeva.simulation.sharing import shared, sharing
from longeva.simulation.valuation import Valuation
from longeva.statistics.figure_units import FigureUnit
from longeva.statistics.replicates import Replicates, apply, estimate, total


@sharing()
def price(position: Position, valuation: Valuation, principle: Principle | None = None) -> Price:
    """Price a book or an instrument; by default at its expected value.

    A principle that holds a quote is calibrated to it first.

    Parameters:
        position: A book or an instrument.
        valuation: The date, the discount curve and the settings of the simulation.
        principle: How risk is priced. By default it is the expected value, with no charge for risk.

    Example:
        >>> import longeva as lv
        >>> table = lv.read_table("soa:885")
        >>> bond = lv.LongevityBond(mortality=table, sex="male", age=65, term=25, payment=100)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04))
        >>> priced = lv.price(bond, today, lv.WangLifetime(market_price_of_risk=0.18))
        >>> round(priced.price), round(priced.expected_value)
        (1256, 1191)
    """
    return priced_legs(position, valuation, ready(position, valuation, principle)).summary()


def ready(position: Position, valuation: Valuation, principle: Principle | None) -> Principle:
    """The principle with any quote solved, once the arguments are known to suit each other."""
    principle = Expected() if principle is None else principle
    for argument, kind in ((position, Position), (valuation, Valuation), (principle, Principle)):
        _require(argument, kind)
    principle.check(position)
    return principle.calibrated(valuation)


def price_requirements(
    position: Position, valuation: Valuation, principle: Principle
) -> list[Request]:
    """What the price needs, under a principle that is already calibrated."""
    legs = legs_of(position, valuation.year)
    return valuation.request(legs, "mean") + requirements_of(legs, valuation, principle)


@shared
def priced_legs(position: Position, valuation: Valuation, principle: Principle) -> "PricedLegs":
    """The position's legs and their values, under a principle that is `ready`."""
    legs = legs_of(position, valuation.year)
    warn_of_separate_fits(basis for leg in legs for basis in leg.bases)
    plan(price_requirements(position, valuation, principle), "Pricing")
    expected, values = expected_values(legs, valuation), value_all(legs, valuation, principle)
    for value in values:
        if value.caution:
            warn(value.caution)
    return PricedLegs(position, valuation, principle, legs, values, expected)


@dataclass(frozen=True, eq=False)
class PricedLegs:
    """A position's legs with their values, from which its price and its measures follow."""

    position: Position
    valuation: Valuation
    principle: Principle
    legs: Sequence[Leg]
    values: Sequence[LegValue]
    expected_values: Sequence[LegValue]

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
            if self.position.principal_loss_leg is not None:
                units["loss_to_date"] = "money"
            for name, unit in self.position.quotation_units.items():
                one_of(unit, get_args(FigureUnit), f"quotation_units.{name}")
                units[name] = unit
        return {**self.principle.calibration_units, **units}

    def _quotations(self) -> dict[str, Replicates]:
        position, curve = self.position, self.valuation.curve
        if not isinstance(position, Instrument):
            return {}
        if is_in_force(position, self.valuation.timeline.date):
            # A fair rate or a par spread is a figure for a new deal.
            lost = followed(position, self.valuation.timeline).loss_to_date
            return {} if lost is None else {"loss_to_date": np.array([lost])}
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
