"""The third protocol: a principle gives each risky leg a price."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Self

from longeva.arrays import Floats
from longeva.errors import InputError
from longeva.simulation.outcome import Mean, tilted_years
from longeva.simulation.position import Leg, Position
from longeva.simulation.runner import Request, means, outcomes
from longeva.simulation.valuation import Valuation
from longeva.statistics.figure_units import FigureUnit
from longeva.statistics.replicates import Replicates, mean
from longeva.statistics.sample import Estimate, Sample
from longeva.terms import Terms

_MOST_PATH_YEARS = 2**22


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

    def requirements(self, legs: Sequence[Leg], valuation: Valuation) -> list[Request]:
        """What `value_legs` will ask the runner for, so that a study can merge it with the rest.

        Leaving a request out costs time and changes no price.
        """
        return []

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
    """The discounted expected payments, with no charge for risk.

    Example:
        >>> import longeva as lv
        >>> table = lv.read_table("soa:885")
        >>> bond = lv.LongevityBond(mortality=table, sex="male", age=65, term=25, payment=100)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04))
        >>> principle = lv.Expected()
        >>> round(lv.price(bond, today, principle).risk_loading, 1)
        0.0
    """

    name = "expected"

    def value_legs(self, legs: Sequence[Leg], valuation: Valuation) -> list[LegValue]:
        return expected_values(legs, valuation)

    def requirements(self, legs: Sequence[Leg], valuation: Valuation) -> list[Request]:
        return valuation.request(legs, "mean")

    def assumptions(self) -> dict[str, str]:
        return {"Principle": "expected value, with no charge for risk"}


def expected_values(legs: Sequence[Leg], valuation: Valuation) -> list[LegValue]:
    """Each leg's mean present value; exact where only individual deaths are random."""
    return values_of(valuation.request(legs, "mean"))


def values_of(requests: Sequence[Request]) -> list[LegValue]:
    """The prices that are plain means."""
    return [
        LegValue(found.value, partial(found.by_year, request.curve))
        for request, found in zip(requests, means(requests, "Pricing"), strict=True)
    ]


def distributions(legs: Sequence[Leg], valuation: Valuation) -> list[Request]:
    """Requests for each leg's values on the paths that suit it best, which no other need share."""
    return valuation.request([leg.alone() for leg in legs], "distribution")


def with_years(requests: Sequence[Request]) -> list[Request]:
    """The requests, keeping any distribution by year too where that takes little memory."""

    def is_small(request: Request) -> bool:
        simulation, years = request.simulation, request.leg.years
        return simulation is not None and simulation.paths * years <= _MOST_PATH_YEARS

    return [
        replace(one, need="years") if one.need == "distribution" and is_small(one) else one
        for one in requests
    ]


def requirements_of(
    legs: Sequence[Leg], valuation: Valuation, principle: Principle
) -> list[Request]:
    """What `value_all` will ask for. A refusal is left for the price itself to make."""
    risky = [leg for leg in legs if leg.risk is not None]
    try:
        return principle.requirements(risky, valuation)
    except InputError:
        return []


def value_all(legs: Sequence[Leg], valuation: Valuation, principle: Principle) -> list[LegValue]:
    """Every leg's value: the risky ones under `principle`, and the certain ones discounted."""
    risky = [leg for leg in legs if leg.risk is not None]
    certain = [leg for leg in legs if leg.risk is None]
    values = [*principle.value_legs(risky, valuation), *expected_values(certain, valuation)]
    by_leg = dict(zip([*risky, *certain], values, strict=True))
    return [by_leg[leg] for leg in legs]


def tilted_by_year(leg: Leg, valuation: Valuation, tilt: Floats, sample: Sample) -> Replicates:
    """A leg's discounted payments by year, with the paths of `sample` reweighted by `tilt`."""
    (request,) = with_years(distributions([leg], valuation))
    if request.need == "years":
        by_year = tilted_years(outcomes([request], "Splitting by year")[0], tilt)
    else:
        (outcome,) = valuation.run([leg.alone()], tilt=tilt, task="Splitting by year")
        by_year = Mean.of(outcome).by_year(valuation.curve)
    return by_year / mean(sample.with_values(tilt))[:, None]
