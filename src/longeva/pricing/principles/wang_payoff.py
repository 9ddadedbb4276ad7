"""Wang's transform on the distribution of a leg's present value (Wang 2000; Lin 2006, ch. 4)."""

from collections.abc import Sequence

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.pricing.calibration.parametric import Parametric
from longeva.pricing.calibration.search import SearchRange
from longeva.pricing.principle import LegValue, distributions, tilted_by_year, values_of
from longeva.pricing.principles.distorted_lifetimes import (
    PRICE_OF_RISK_RANGE,
    DegreesOfFreedom,
    PriceOfRisk,
    describe_transform,
)
from longeva.pricing.principles.distortion import Distortion
from longeva.simulation.position import Leg
from longeva.simulation.runner import Request, outcomes
from longeva.simulation.valuation import Valuation
from longeva.statistics.groups import group_of_blocks
from longeva.statistics.replicates import Replicates
from longeva.statistics.sample import Sample

_JACKKNIFE_LEVELS = 1024
_LARGEST_SHARE_OF_ONE_PATH = 0.1


class WangPayoff(Parametric):
    """The mean present value when each chance of exceeding a value, S, becomes Q(Φ⁻¹(S) + λ).

    Example:
        >>> import longeva as lv
        >>> data = lv.read_mortality("bundled:us")
        >>> us = lv.fit(data, "lc", ages=(50, 100), years=(1970, 2017)).forecast()
        >>> bond = lv.LongevityBond(mortality=us, sex="male", age=65, term=25, payment=100)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04))
        >>> principle = lv.WangPayoff(market_price_of_risk=0.25)
        >>> round(lv.price(bond, today, principle).risk_loading)
        4
    """

    name = "wang-payoff"
    parameter = "market_price_of_risk"

    market_price_of_risk: PriceOfRisk | None = None
    """Wang's λ, the loading in standard deviations of a normal payoff; give this or a `quote`."""
    degrees_of_freedom: DegreesOfFreedom | None = None
    """Student's t with these degrees of freedom gives the two-factor form."""

    def requirements_at(
        self, value: float, legs: Sequence[Leg], valuation: Valuation
    ) -> list[Request]:
        for leg in legs:
            if not leg.is_random:
                raise self.refusal(
                    f'the leg "{leg.name}"',
                    "on a deterministic basis its payments are known, so there is no distribution "
                    'to distort. Use a stochastic basis, or "wang-lifetime".',
                )
        if self._is_neutral(value):
            return valuation.request(legs, "mean")
        return distributions(legs, valuation)

    def value_at(self, value: float, legs: Sequence[Leg], valuation: Valuation) -> list[LegValue]:
        requests = self.requirements_at(value, legs, valuation)
        if self._is_neutral(value):
            return values_of(requests)
        distortion = Distortion(value, self.degrees_of_freedom)
        return [
            _distorted(leg, outcome.present_values, distortion, valuation)
            for leg, outcome in zip(legs, outcomes(requests, "Pricing"), strict=True)
        ]

    def _is_neutral(self, value: float) -> bool:
        return value == 0 and self.degrees_of_freedom is None

    def search_range(self, size: float) -> SearchRange:
        return PRICE_OF_RISK_RANGE

    def conventions(self) -> dict[str, str]:
        form = describe_transform(self.market_price_of_risk, self.degrees_of_freedom)
        return {
            "Principle": f"Wang transform on the payoff: {form}",
            "Distortion": "of each risky leg's whole present value, towards larger payments",
        }


def _distorted(leg: Leg, sample: Sample, distortion: Distortion, valuation: Valuation) -> LegValue:
    levels, level_of_path, counts = np.unique(
        sample.values, return_inverse=True, return_counts=True
    )
    weights = np.ones(len(sample.values)) if sample.weights is None else sample.weights
    chances = np.bincount(level_of_path, weights) / len(weights)
    distorted = _distorted_chances(chances, distortion)
    value = float(levels[0] + distorted @ (levels - levels[0]))

    def by_year() -> Replicates:
        tilt = np.divide(distorted, chances, out=np.zeros_like(chances), where=chances > 0)
        return tilted_by_year(leg, valuation, tilt[level_of_path], sample)

    changes = _jackknife_changes(levels, level_of_path, weights, sample, distortion)
    return LegValue(value + changes, by_year, caution=_caution(leg, levels, counts, distorted))


def _distorted_chances(chances: Floats, distortion: Distortion) -> Floats:
    """The distorted chance of each of some rising levels, which run along the last axis.

    Sums start from the top and the lowest level takes the rest, so weights need no rescaling.
    """
    at_least = np.minimum(np.cumsum(chances[..., ::-1], axis=-1)[..., ::-1], 1)
    at_least[np.cumsum(chances, axis=-1) == chances] = 1
    return np.asarray(-np.diff(distortion(at_least), axis=-1, append=0))


def _jackknife_changes(
    levels: Floats,
    level_of_path: Ints,
    weights: Floats,
    sample: Sample,
    distortion: Distortion,
) -> Replicates:
    """How the value moves as each group of blocks is left out, on levels merged for speed."""
    # Merged levels are narrowest in the tails, where the distortion is steep.
    spacing = np.linspace(-1, 1, _JACKKNIFE_LEVELS) * np.log(len(levels) + 1)
    edges = np.unique((len(levels) / (1 + np.exp(-spacing))).astype(int).clip(0, len(levels) - 1))
    merged = np.searchsorted(edges, np.arange(len(levels)), side="right") - 1
    heights = np.bincount(merged, levels - levels[0]) / np.bincount(merged)
    group = np.repeat(group_of_blocks(sample.block_sizes), sample.block_sizes)
    groups, width = int(group.max()) + 1, len(edges)
    # The first row leaves out nothing.
    cells = (group + 1) * width + merged[level_of_path]
    left_out = np.bincount(cells, weights, (groups + 1) * width).reshape(-1, width)
    paths = len(group) - np.bincount(group + 1)
    chances = np.maximum(left_out.sum(axis=0) - left_out, 0) / paths[:, None]
    values = _distorted_chances(chances, distortion) @ heights
    return np.asarray(values - values[0])


def _caution(leg: Leg, levels: Floats, counts: Ints, distorted: Floats) -> str | None:
    if len(levels) == 1:
        return (
            f'"{leg.name}" has the same value on every path, so the transform found no risk to '
            "charge for. If it can vary, use more paths."
        )
    median = levels[np.searchsorted(np.cumsum(distorted), 0.5)]
    spread = distorted * np.abs(levels - median)
    if (
        not spread.any()
        or (share := (spread / counts).max() / spread.sum()) < _LARGEST_SHARE_OF_ONE_PATH
    ):
        return None
    return (
        f'One path carries {share:.0%} of the distorted risk in "{leg.name}", so the price misses '
        "part of the tail and its standard error is unreliable. Use more paths."
    )
