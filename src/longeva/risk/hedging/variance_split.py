"""Where a book's variance comes from: trend, parameters, jumps and individual lives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from longeva.display import Displayable
from longeva.models.bases.shock import Shock
from longeva.models.forecast.basis import Forecast
from longeva.models.jumps.diffusion import JumpDiffusion
from longeva.models.jumps.overlay import Jumps
from longeva.risk.arguments import Books
from longeva.risk.hedging.exposure import Exposure, present_values, weighted_sum
from longeva.simulation.basis import Basis
from longeva.simulation.position import Leg
from longeva.simulation.valuation import Valuation
from longeva.statistics.replicates import estimate, total
from longeva.statistics.sample import Estimate, Sample, as_json
from longeva.statistics.spread import covariance, varies

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class VarianceSplit(Displayable):
    """The variance of the books' present value, by source. The parts add up to `variance`."""

    variance: Estimate
    standard_deviation: Estimate
    parts: dict[str, Estimate]
    """The variance from "trend", "parameter", "jumps" and "individual" risk."""
    shares: dict[str, Estimate | None]
    """Each part over `variance`; None when there is no risk."""

    @property
    def has_risk(self) -> bool:
        return self.variance.value > 0

    def assumptions(self) -> dict[str, str]:
        return {
            "Trend": "the variance with known parameters, no jumps and individual deaths averaged",
            "Parameter": "what uncertain drifts and bootstrap refits add to that",
            "Jumps": "what pandemics, other jumps and random shocks then add",
            "Individual": "the variance of each path's value about its scenario's mean",
            "Total": "the shares are those of the four parts' sum, and are applied to the books' "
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


def split_variance(books: Books, valuation: Valuation) -> VarianceSplit:
    """Split the variance of `books` together, by switching each source off on the same paths."""
    return split(Exposure(books, valuation))


def split(exposure: Exposure) -> VarianceSplit:
    valuation, whole = exposure.valuation, exposure.liability

    def value(legs: Sequence[Leg], before: Sequence[Leg], known: Sample) -> Sample:
        if all(leg is other for leg, other in zip(legs, before, strict=True)):
            return known
        values = present_values(legs, valuation, "Splitting the variance")
        return weighted_sum([(1.0, one) for one in values], valuation)

    averaged = [leg.averaged() for leg in exposure.legs]
    calm = _changed(averaged, _without_jumps)
    certain = _changed(calm, _without_parameter_risk)
    systematic = value(averaged, exposure.legs, whole)
    without_jumps = value(calm, averaged, systematic)
    trend = value(certain, calm, without_jumps)
    # Deaths have mean 0 given the scenario, so their own variance is the part that they add. It
    # has far less sampling error than the difference between two large variances.
    stages = (trend, without_jumps, systematic, whole - systematic, whole)
    first, second, third, deaths, variance = (covariance(one, one) for one in stages)
    parts = {
        "trend": first,
        "parameter": second - first,
        "jumps": third - second,
        "individual": deaths,
    }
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


def _changed(legs: Sequence[Leg], change: Callable[[Basis], Basis]) -> list[Leg]:
    """Each leg on changed mortality, or the leg itself where nothing changes."""
    bases = {id(basis): basis for leg in legs for basis in leg.bases}
    changed = {key: basis.transformed(change) for key, basis in bases.items()}
    return [
        leg
        if all(changed[id(basis)] is basis for basis in leg.bases)
        else leg.on(lambda basis: changed[id(basis)])
        for leg in legs
    ]


def _without_jumps(basis: Basis) -> Basis:
    if isinstance(basis, Jumps):
        return basis.base
    if isinstance(basis, Shock) and basis.standard_deviation is not None:
        return Shock(base=basis.base, improvement=basis.improvement)
    if isinstance(basis, JumpDiffusion) and basis.jump_rate:
        return basis.replace(jump_rate=0, jump_mean=0, jump_deviation=0)
    return basis


def _without_parameter_risk(basis: Basis) -> Basis:
    if isinstance(basis, Forecast) and basis.parameter_risk:
        return basis.replace(parameter_risk=False)
    return basis
