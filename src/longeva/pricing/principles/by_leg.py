"""A different principle for each of a position's risky legs."""

from collections.abc import Sequence
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field

from longeva.errors import InputError, suggest, under_key
from longeva.pricing.principle import LegValue, Principle
from longeva.simulation.position import Leg, Position
from longeva.simulation.runner import Request
from longeva.simulation.valuation import Valuation
from longeva.statistics.figure_units import FigureUnit
from longeva.statistics.sample import Estimate


def _as_principle(value: Any) -> Any:
    from longeva.pricing.registry import build_principle

    return value if isinstance(value, Principle) else build_principle(value)


class ByLeg(Principle):
    """Prices each risky leg under its own principle, as when two markets have their own λ."""

    name = "by-leg"

    legs: Annotated[
        dict[str, Annotated[Principle, BeforeValidator(_as_principle)]], Field(min_length=1)
    ]
    """The principle for each risky leg, by the leg's name."""

    def value_legs(self, legs: Sequence[Leg], valuation: Valuation) -> list[LegValue]:
        names = [leg.name for leg in legs]
        for name in self.legs:
            if name not in names:
                raise InputError(f'there is no risky leg "{name}". {suggest(name, names)}', "legs")
        values = []
        for leg in legs:
            if leg.name not in self.legs:
                raise InputError(f'the risky leg "{leg.name}" has no principle; add one.', "legs")
            with under_key(f"legs.{leg.name}"):
                values += self.legs[leg.name].value_legs([leg], valuation)
        return values

    def requirements(self, legs: Sequence[Leg], valuation: Valuation) -> list[Request]:
        own = [leg for leg in legs if leg.name in self.legs]
        return [one for leg in own for one in self.legs[leg.name].requirements([leg], valuation)]

    def check(self, position: Position) -> None:
        for name, principle in self.legs.items():
            with under_key(f"legs.{name}"):
                principle.check(position)

    def calibrated(self, valuation: Valuation) -> Self:
        solved = {}
        for name, principle in self.legs.items():
            with under_key(f"legs.{name}"):
                solved[name] = principle.calibrated(valuation)
        return self.replace(legs=solved)

    @property
    def calibration(self) -> dict[str, Estimate]:
        return {
            f"{name}_{parameter}": value
            for name, principle in self.legs.items()
            for parameter, value in principle.calibration.items()
        }

    @property
    def calibration_units(self) -> dict[str, FigureUnit]:
        return {
            f"{name}_{parameter}": unit
            for name, principle in self.legs.items()
            for parameter, unit in principle.calibration_units.items()
        }

    def assumptions(self) -> dict[str, str]:
        return {
            f"{heading} ({name})": text
            for name, principle in self.legs.items()
            for heading, text in principle.assumptions().items()
        }
