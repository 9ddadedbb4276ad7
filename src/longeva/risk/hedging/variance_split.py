"""Where a book's variance comes from: trend, parameters, jumps and individual lives."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from operator import methodcaller
from typing import TYPE_CHECKING, Any

import numpy as np

from longeva.books.book import Book
from longeva.display import Displayable
from longeva.risk.arguments import Books, by_name
from longeva.risk.hedging.exposure import Exposure, signed_sum
from longeva.simulation.basis import RiskSource
from longeva.simulation.economic_risk import exposed
from longeva.simulation.position import Leg
from longeva.simulation.runner import Request, plan
from longeva.simulation.sharing import sharing
from longeva.simulation.valuation import Valuation
from longeva.statistics.replicates import estimate, total
from longeva.statistics.sample import Estimate, as_json
from longeva.statistics.spread import covariance, varies

if TYPE_CHECKING:
    import pandas as pd

_SWITCHED_OFF_IN_TURN: tuple[RiskSource, ...] = (
    *("other", "jumps", "level"),
    *("model", "parameter", "trend"),
)
_ALWAYS_SHOWN = ("trend", "parameter", "jumps")
_DESCRIPTIONS = {
    "trend": "the variance with known parameters, no jumps and individual deaths averaged",
    "parameter": "what uncertain drifts and bootstrap refits add to that",
    "model": "what the choice between models then adds",
    "level": "what not knowing today's level of mortality then adds",
    "jumps": "what pandemics, other jumps and random shocks then add",
    "other": "what randomness that a basis does not declare then adds",
    "interest": "what interest rates then add, after the scheme's hedge",
    "inflation": "what inflation then adds, after the scheme's hedge; it is below 0 where it "
    "offsets interest rates",
    "individual": "the variance of each path's value about its scenario's mean",
}


@dataclass(frozen=True, eq=False)
class VarianceSplit(Displayable):
    """The variance of the books' present value, by source. The parts add up to `variance`."""

    variance: Estimate
    """The variance of the books' present value."""
    standard_deviation: Estimate
    """Its square root."""
    parts: dict[str, Estimate]
    """The variance from "trend", "parameter", "jumps" and "individual" risk, and from "model",
    "level" and "other" risk where the mortality has them. An economy adds "interest" and
    "inflation"."""
    shares: dict[str, Estimate | None]
    """Each part over `variance`; None when there is no risk."""

    @property
    def has_risk(self) -> bool:
        return self.variance.value > 0

    def assumptions(self) -> dict[str, str]:
        return {name.capitalize(): _DESCRIPTIONS[name] for name in self.parts} | {
            "Total": "the shares are those of the parts' sum, and are applied to the books' "
            "own variance, which differs from that sum only by sampling error",
        }

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        rows = pd.DataFrame.from_dict(self.to_dict()["sources"], orient="index", dtype=float)
        return rows.rename_axis("source")

    def to_dict(self) -> dict[str, Any]:
        return {
            "has_risk": self.has_risk,
            **as_json({"variance": self.variance, "standard_deviation": self.standard_deviation}),
            "sources": {
                name: as_json({"variance": part, "share": self.shares[name]})
                for name, part in self.parts.items()
            },
            "assumptions": self.assumptions(),
        }


@sharing()
def split_variance(books: Books, valuation: Valuation) -> VarianceSplit:
    """Split the variance of `books` together, by switching each source off on the same paths.

    Parameters:
        books: One book, or several by name, which are added together.
        valuation: The date, the discount curve and the settings of the simulation.

    Example:
        >>> import longeva as lv
        >>> table = lv.read_table("soa:885")
        >>> members = lv.Members(age=[65, 75], sex="male", annual_amount=10_000, count=500)
        >>> book = lv.AnnuityBook(members=members, mortality=table)
        >>> few = lv.Simulation(paths=1_000)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04), simulation=few)
        >>> split = lv.split_variance(book, today).to_dict()
        >>> round(split["sources"]["individual"]["share"], 2)  # a table has no other risk
        1.0
    """
    task = "Splitting the variance"
    if isinstance(valuation, Valuation):  # or the exposure refuses it
        plan(split_requirements(books, valuation), task)
    exposure = Exposure(books, valuation)
    stages = _stages(exposure.legs, valuation)
    samples = [signed_sum(legs, valuation, task) for legs in stages.values()]
    whole, systematic = exposure.liability, samples[0]
    # Each source's part is the variance that goes when it is switched off, after those before it.
    variances = [covariance(sample, sample) for sample in samples]
    found = {
        source: before - after
        for source, (before, after) in zip(list(stages)[1:], pairwise(variances), strict=True)
    }
    # Deaths have mean 0 given the scenario, so their own variance is the part that they add. It
    # has far less sampling error than the difference between two large variances.
    deaths, variance = whole - systematic, covariance(whole, whole)
    parts = {source: found[source] for source in _DESCRIPTIONS if source in found}
    parts["individual"] = covariance(deaths, deaths)
    if not varies(whole):
        nothing = Estimate(0.0)
        return VarianceSplit(nothing, nothing, dict.fromkeys(parts, nothing), dict.fromkeys(parts))
    together = total(parts.values())
    # A group of paths that holds all the risk leaves none to share when it is left out.
    shares = {name: part / np.where(together > 0, together, np.inf) for name, part in parts.items()}
    return VarianceSplit(
        estimate(variance),
        estimate(np.sqrt(variance)),
        {name: estimate(share * variance) for name, share in shares.items()},
        {name: estimate(share) for name, share in shares.items()},
    )


def split_requirements(books: Books, valuation: Valuation) -> list[Request]:
    """The books as they are, and with one source after another switched off."""
    legs = [book.legs(valuation.year)[0] for book in by_name(books, Book, "books").values()]
    calmer = [leg for stage in _stages(legs, valuation).values() for leg in stage]
    return valuation.request([*exposed(legs, valuation), *calmer], "distribution")


def _stages(legs: Sequence[Leg], valuation: Valuation) -> dict[str, list[Leg]]:
    """The legs without individual deaths, and then without each further source, by its name."""
    left = [leg.averaged() for leg in legs]
    stages = {"individual": exposed(left, valuation)}
    if valuation.economy is not None:
        fixed_prices = valuation.replace(economy=valuation.economy.replace(inflation_hedged=1))
        stages |= {"inflation": exposed(left, fixed_prices), "interest": left}
    present = {source for leg in legs for basis in leg.bases for source in basis.sources}
    for source in _SWITCHED_OFF_IN_TURN:
        if source in present or source in _ALWAYS_SHOWN:
            stages[source] = left = [leg.on(methodcaller("without", source)) for leg in left]
    return stages
