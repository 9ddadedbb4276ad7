"""Measures of how a sample is spread, as jackknife replicates that cost one pass over the paths."""

import math
from collections.abc import Mapping
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from longeva.errors import InputError, warn
from longeva.statistics.groups import group_of_blocks
from longeva.statistics.replicates import Replicates, estimate, mean, quantile
from longeva.statistics.sample import Estimate, Sample

Level = Annotated[float, Field(ge=0.5, lt=1)]
DEFAULT_LEVEL = 0.995
REDUCED = ("variance", "standard_deviation", "value_at_risk", "expected_shortfall")
_FEWEST_TAIL_PATHS = 20


class Spread(NamedTuple):
    """A liability's mean, and its risk about that mean."""

    mean: Replicates
    variance: Replicates
    standard_deviation: Replicates
    value_at_risk: Replicates
    expected_shortfall: Replicates

    @classmethod
    def of(cls, sample: Sample, level: float) -> "Spread":
        centre, variance = mean(sample), covariance(sample, sample)
        threshold, shortfall = tail(sample, level)
        return cls(centre, variance, np.sqrt(variance), threshold - centre, shortfall - centre)

    def estimates(self) -> dict[str, Estimate]:
        return {name: estimate(figure) for name, figure in self._asdict().items()}

    def reductions(self, hedged: "Spread") -> dict[str, Replicates | None]:
        """The share of each measure that `hedged` is without; None where there is none to lose."""
        return {
            f"{name}_reduction": ratio(
                getattr(self, name) - getattr(hedged, name), getattr(self, name)
            )
            for name in REDUCED
        }


def varies(sample: Sample) -> bool:
    return bool(sample.values.min() < sample.values.max())


def covariance(one: Sample, other: Sample) -> Replicates:
    if not (varies(one) and varies(other)):
        return np.zeros(1)
    left, right = one - one.plain_mean(), other - other.plain_mean()
    product = mean(left.with_values(left.values * right.values)) - mean(left) * mean(right)
    return np.maximum(product, 0) if one is other else product


def correlation(one: Sample, other: Sample) -> Replicates | None:
    return ratio(covariance(one, other), np.sqrt(covariance(one, one) * covariance(other, other)))


def tail(sample: Sample, level: float) -> tuple[Replicates, Replicates]:
    """The quantile and expected shortfall, as `Sample` defines them, of equally weighted paths."""
    values = sample.values
    if not varies(sample):
        return values[:1].copy(), values[:1].copy()
    groups = np.repeat(group_of_blocks(sample.block_sizes), sample.block_sizes)
    sizes = np.bincount(groups)
    # Whichever group is left out, its tail lies among this many of the largest values.
    needed = min(math.ceil((1 - level) * len(values)) + int(sizes.max()) + 1, len(values))
    largest = np.argpartition(values, -needed)[-needed:]
    largest = largest[np.argsort(-values[largest])]
    falling, owners = values[largest], groups[largest]
    shortfalls = []
    for group, left_out in enumerate([0, *sizes.tolist()], -1):
        kept, count = falling[owners != group], len(values) - left_out
        above = count - math.ceil(level * count - 1e-9)
        shortfalls.append(kept[above] + (kept[:above] - kept[above]).sum() / (count * (1 - level)))
    return quantile(sample, level), np.array(shortfalls)


def ratio(top: Replicates, bottom: Replicates) -> Replicates | None:
    """None unless `bottom` is above 0 on all paths and with any group of them left out."""
    return top / bottom if (bottom > 0).all() else None


def estimates(figures: Mapping[str, Replicates | None]) -> dict[str, Estimate | None]:
    return {name: None if one is None else estimate(one) for name, one in figures.items()}


def check_level(level: float) -> None:
    if not 0.5 <= level < 1:
        raise InputError(f"give a level from 0.5 to below 1, such as 0.995, not {level}.", "level")


def warn_of_thin_tail(paths: int, level: float) -> None:
    if (beyond := round(paths * (1 - level), 6)) < _FEWEST_TAIL_PATHS:
        warn(
            f"Only {beyond:.0f} of {paths:,} paths lie beyond the {level * 100:g}% level, so the "
            "value at risk, the expected shortfall and their standard errors are unreliable. Run "
            f"at least {round(_FEWEST_TAIL_PATHS / (1 - level)):,} paths, or lower the level."
        )


def describe_measures(level: float) -> str:
    return (
        f"of the present value over the whole run-off; value at risk and expected shortfall are at "
        f"{level * 100:g}%, less the mean, so a deal's cost does not move them"
    )
