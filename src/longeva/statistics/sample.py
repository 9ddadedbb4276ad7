"""Simulated values, and statistics of them that carry a standard error."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from longeva.arrays import Bools, Floats, Ints
from longeva.errors import InputError
from longeva.helptext import Documented
from longeva.statistics.groups import GROUPS, jackknife_error
from longeva.statistics.ranking import Ranking
from longeva.threads import single_blas_thread


class Estimate(NamedTuple):
    """A figure and its Monte Carlo standard error, which is 0 for an exact one.

    Parameters:
        value: The figure.
        standard_error: Its Monte Carlo standard error.
    """

    value: float
    standard_error: float = 0.0


def as_json(figures: Mapping[str, Estimate | None]) -> dict[str, Any]:
    """Each figure with its standard error beside it; both are null where it has no meaning."""
    flat: dict[str, Any] = {}
    for name, figure in figures.items():
        flat[name], flat[f"{name}_standard_error"] = map(float, figure) if figure else (None, None)
    return flat


@dataclass(frozen=True, eq=False)
class Sample(Documented):
    """One value for each path. Samples from the same run add and scale path by path.

    Paths within a block are not independent under Sobol sampling, but blocks are, so every
    standard error comes from the differences between blocks.
    """

    values: Floats
    """The value on each path."""
    block_sizes: Ints
    """The number of paths in each block, in order."""
    weights: Floats | None = None
    """Importance weights with mean 1 in expectation; None when paths count equally."""

    def mean(self) -> Estimate:
        weighted = self.values if self.weights is None else self.values * self.weights
        if weighted.min() == weighted.max():
            return Estimate(float(weighted[0]))
        starts = np.cumsum(self.block_sizes) - self.block_sizes
        means = np.add.reduceat(weighted, starts) / self.block_sizes
        value, error = mean_of_blocks(means, self.block_sizes)
        return Estimate(float(value), float(error))

    def standard_deviation(self) -> Estimate:
        return jackknife(lambda sample: math.sqrt(sample.plain_variance()), self)

    def quantile(self, level: float) -> Estimate:
        value, changes = self._ranked(level)
        return Estimate(value, float(jackknife_error(changes)))

    @single_blas_thread()
    def _ranked(self, level: float) -> tuple[float, Floats]:
        """The quantile, and how far it moves when each group of blocks is left out."""
        ranking = Ranking(np.array([_checked(level)]), self.block_sizes, self.weights)
        value, changes = ranking.with_changes(self.values[None])
        return float(value[0, 0]), changes[:, 0, 0]

    def expected_shortfall(self, level: float) -> Estimate:
        """The mean of the largest 1 − `level` of the values."""
        return jackknife(lambda sample: sample.plain_expected_shortfall(level), self)

    def plain_mean(self) -> float:
        """Like the other `plain_` statistics, a bare number for use inside `jackknife`."""
        return float(np.average(self.values, weights=self.weights))

    def plain_variance(self) -> float:
        if self.values.min() == self.values.max():
            return 0.0
        return float(np.average((self.values - self.plain_mean()) ** 2, weights=self.weights))

    def plain_quantile(self, level: float) -> float:
        level = _checked(level)
        return float(np.quantile(self.values, level, method="inverted_cdf", weights=self.weights))

    def plain_expected_shortfall(self, level: float) -> float:
        threshold = self.plain_quantile(level)
        excess = np.average(np.maximum(self.values - threshold, 0), weights=self.weights)
        return threshold + float(excess) / (1 - level)

    def with_values(self, values: Floats) -> "Sample":
        """Other values on the same paths."""
        return Sample(np.asarray(values, dtype=float), self.block_sizes, self.weights)

    def of_blocks(self, keep: Bools) -> "Sample":
        """The paths of the blocks that `keep` marks true."""
        paths = np.repeat(keep, self.block_sizes)
        weights = None if self.weights is None else self.weights[paths]
        return Sample(self.values[paths], self.block_sizes[keep], weights)

    def __add__(self, other: "Sample | float") -> "Sample":
        return self.with_values(
            self.values + (other.values if isinstance(other, Sample) else other)
        )

    def __sub__(self, other: "Sample | float") -> "Sample":
        return self + other * -1

    def __mul__(self, factor: float) -> "Sample":
        return self.with_values(self.values * factor)


def _checked(level: float) -> float:
    if not 0 < level < 1:
        raise InputError(f"{level} is not a level between 0 and 1; write 99.5% as 0.995.")
    return level


def jackknife(statistic: Callable[..., float], *samples: Sample) -> Estimate:
    """`statistic(*samples)`, with the standard error from leaving out groups of blocks in turn."""
    value = float(statistic(*samples))
    blocks = len(samples[0].block_sizes)
    groups = min(blocks, GROUPS)
    if groups == 1:
        return Estimate(value)
    group_of_block = np.arange(blocks) % groups
    changes = [
        statistic(*(sample.of_blocks(group_of_block != group) for sample in samples)) - value
        for group in range(groups)
    ]
    return Estimate(value, float(jackknife_error(np.array(changes))))


@single_blas_thread()
def mean_of_blocks(means: Floats, sizes: Ints) -> tuple[Floats, Floats]:
    """The overall mean and its standard error, from each block's mean along the first axis."""
    shares = sizes / sizes.sum()
    mean = means[0] + shares @ (means - means[0])
    if len(sizes) == 1:
        return mean, np.zeros_like(mean)
    return mean, np.sqrt(shares**2 @ (means - mean) ** 2 * len(sizes) / (len(sizes) - 1))
