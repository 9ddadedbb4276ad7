"""Figures that carry their own jackknife, so that any function of them has a standard error.

A figure is an array whose first entry uses every path and whose other entries each leave out one
group of blocks. An exact figure has the first entry alone, and NumPy broadcasts it. Runs of one
valuation share their blocks, so sums and ratios across legs and runs keep their correlation.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

import numpy as np

from longeva.arrays import Floats
from longeva.statistics.groups import jackknife_error, means_from_sums
from longeva.statistics.sample import Estimate, Sample

Replicates = Floats
Key = TypeVar("Key")


def estimate(figure: Replicates) -> Estimate:
    """The figure on all paths, with its jackknife standard error."""
    return Estimate(float(figure[0]), float(jackknife_error(figure[1:] - figure[0])))


def mean(sample: Sample) -> Replicates:
    """The sample's mean. Importance weights are not rescaled, which would add noise to a tail."""
    weighted = sample.values if sample.weights is None else sample.values * sample.weights
    if weighted.min() == weighted.max():
        return weighted[:1].copy()
    starts = np.cumsum(sample.block_sizes) - sample.block_sizes
    return means_from_sums(np.add.reduceat(weighted, starts), sample.block_sizes)


def quantile(sample: Sample, level: float) -> Replicates:
    """The sample's quantile at `level`, as `Sample.quantile` defines it."""
    value, changes = sample._ranked(level)
    return np.append(value, value + changes)


def total(figures: Iterable[Replicates]) -> Replicates:
    return sum(figures, np.zeros(1))


def padded(by_year: Replicates, years: int) -> Replicates:
    """Yearly figures extended with zeros to `years` years."""
    return np.pad(by_year, ((0, 0), (0, years - by_year.shape[1])))


def apply(
    function: Callable[[dict[Key, float]], Mapping[str, float]], inputs: Mapping[Key, Replicates]
) -> dict[str, Replicates]:
    """Carry replicates through a function of plain numbers.

    A result that the function leaves out for some replicate has no standard error, and is dropped.
    """
    count = max((len(figure) for figure in inputs.values()), default=1)
    rows = [
        function({name: float(figure[row % len(figure)]) for name, figure in inputs.items()})
        for row in range(count)
    ]
    names = [name for name in rows[0] if all(name in row for row in rows)]
    return {name: np.array([row[name] for row in rows], dtype=float) for name in names}
