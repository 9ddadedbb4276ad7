"""The third protocol: a principle gives each risky leg a price."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

from longeva.arrays import Floats
from longeva.errors import InputError
from longeva.pricing.remembering import Remembering
from longeva.simulation.outcome import Outcome, yearly
from longeva.simulation.position import Leg, Position
from longeva.simulation.valuation import Valuation
from longeva.statistics.figure_units import FigureUnit
from longeva.statistics.replicates import Replicates, mean
from longeva.statistics.sample import Estimate, Sample
from longeva.terms import Terms


@dataclass(frozen=True, eq=False)
class LegValue:
    """One leg's price before its sign. What needs more runs is left as a function to call."""

    value: Replicates
    by_year: Callable[[], Replicates]
    """The value split by year, as replicates × years. What it leaves over is spread pro rata."""
    details: Callable[[], dict[str, Replicates]] = dict
    """Other versions of the value, such as an approximation, by name."""
    caution: str | None = None
    """A warning for the final price, which a calibration's trial prices keep to themselves."""


class Principle(Terms):
    """A rule that prices risky legs. Certain legs are only discounted."""

    name: ClassVar[str]
    """The value of `principle` in a study file."""

    @abstractmethod
    def value_legs(self, legs: Sequence[Leg], valuation: Valuation) -> list[LegValue]:
        """The price of each of a position's risky legs."""

    @abstractmethod
    def assumptions(self) -> dict[str, str]:
        """The parameters and every convention that moves a number, by heading, for the report."""

    def check(self, position: Position) -> None:
        """Refuse a position on which the principle has no meaning, whatever its legs."""

    def check_complete(self) -> None:
        """Refuse a principle that has neither its parameter nor a quote to find it from."""

    def calibrated(self, valuation: Valuation) -> Self:
        """The principle with any quote solved. Do this once to price several positions."""
        return self

    @property
    def calibration(self) -> dict[str, Estimate]:
        """Each parameter that was solved from a quote, with its standard error."""
        return {}

    @property
    def calibration_units(self) -> dict[str, FigureUnit]:
        """How the report shows each parameter in `calibration`; by default as a plain number."""
        return {}

    def refusal(self, subject: str, why: str) -> InputError:
        return InputError(f'"{self.name}" cannot price {subject}: {why}', "principle")


class Expected(Principle):
    """The discounted expected payments, with no charge for risk."""

    name = "expected"

    def value_legs(self, legs: Sequence[Leg], valuation: Valuation) -> list[LegValue]:
        return expected_values(legs, valuation)

    def assumptions(self) -> dict[str, str]:
        return {"Principle": "expected value, with no charge for risk"}


def expected_values(legs: Sequence[Leg], valuation: Valuation) -> list[LegValue]:
    """Each leg's mean present value; exact where only individual deaths are random."""

    def value(outcome: Outcome) -> LegValue:
        return LegValue(mean(outcome.present_values), lambda: yearly(outcome, valuation.curve))

    return [value(outcome) for outcome in run_legs([leg.averaged() for leg in legs], valuation)]


def run_legs(legs: Sequence[Leg], valuation: Valuation) -> list[Outcome]:
    """Each leg's outcome by the best route: one exact path, tail sampling, or a shared run."""
    if isinstance(valuation, Remembering):
        return valuation.outcomes(legs, lambda: _simulate(legs, valuation))
    return _simulate(legs, valuation)


def _simulate(legs: Sequence[Leg], valuation: Valuation) -> list[Outcome]:
    shared = [leg for leg in legs if leg.is_random and leg.tail_sampling is None]
    together = valuation.run(shared, task="Pricing") if shared else []
    outcomes = dict(zip(shared, together, strict=True))
    return [
        outcomes[leg] if leg in outcomes else valuation.run([leg.alone()], task="Pricing")[0]
        for leg in legs
    ]


def value_all(legs: Sequence[Leg], valuation: Valuation, principle: Principle) -> list[LegValue]:
    """Every leg's value: the risky ones under `principle`, and the certain ones discounted."""
    risky = [leg for leg in legs if leg.risk is not None]
    certain = [leg for leg in legs if leg.risk is None]
    values = [*principle.value_legs(risky, valuation), *expected_values(certain, valuation)]
    by_leg = dict(zip([*risky, *certain], values, strict=True))
    return [by_leg[leg] for leg in legs]


def tilted_by_year(leg: Leg, valuation: Valuation, tilt: Floats, sample: Sample) -> Replicates:
    """A leg's discounted payments by year, with the paths of `sample` reweighted by `tilt`."""
    outcome = valuation.run([leg.alone()], tilt=tilt, task="Splitting by year")[0]
    return yearly(outcome, valuation.curve) / mean(sample.with_values(tilt))[:, None]
