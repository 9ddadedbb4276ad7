"""What a run keeps of one leg: each path's present value and each date's mean payment."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.helptext import Documented
from longeva.market.curve import Curve
from longeva.statistics.groups import means_from_sums
from longeva.statistics.replicates import Replicates, mean
from longeva.statistics.sample import Estimate as Estimate
from longeva.statistics.sample import Sample as Sample
from longeva.statistics.sample import mean_of_blocks
from longeva.threads import single_blas_thread

INSTANT = 2.0**-40
"""Added to a whole time to date a payment in advance: too short to discount, but in a new year."""


class Yearly(NamedTuple):
    """Mean amounts by year from the valuation date, with their standard errors."""

    values: Floats
    standard_errors: Floats


@dataclass(frozen=True, eq=False)
class Outcome(Documented):
    """One leg's simulated results, before its sign."""

    present_values: Sample
    """The leg's present value on each path."""
    times: Floats
    """The dates of its payments, in years from the valuation date."""
    block_payments: Floats
    """Each block's mean payment at each of `times`, blocks × dates."""
    _path_years: Floats | None = field(default=None, repr=False)
    """Each path's present value by year, years × paths, where that was asked for."""

    @property
    def payments(self) -> Floats:
        """The mean payment at each of `times`."""
        return mean_of_blocks(self.block_payments, self.present_values.block_sizes)[0]

    @single_blas_thread()
    def by_year(self, curve: Curve | None = None) -> Yearly:
        """Mean payments summed by `year_of` their dates; discounted if given a `curve`."""
        by_block = self.block_payments @ into_years(self.times, curve)
        return Yearly(*mean_of_blocks(by_block, self.present_values.block_sizes))


@dataclass(frozen=True, eq=False)
class Mean:
    """One leg's mean present value and payments, before its sign, without the paths."""

    value: Replicates
    times: Floats
    block_payments: Floats
    block_sizes: Ints

    @classmethod
    def of(cls, outcome: Outcome) -> "Mean":
        sample = outcome.present_values
        return cls(mean(sample), outcome.times, outcome.block_payments, sample.block_sizes)

    @single_blas_thread()
    def by_year(self, curve: Curve | None) -> Replicates:
        """Mean payments as replicates × years; discounted if given a `curve`."""
        return self._replicated(self.block_payments @ into_years(self.times, curve))

    def value_until(self, time: float, curve: Curve) -> Replicates:
        """The present value of the payments up to `time`, but for one in advance on that day.

        Dates lie on whole months, and `time` on a day, so it is taken to the nearest month.
        """
        is_paid = self.times <= round(12 * time) / 12 + INSTANT / 2
        return self._replicated(self.block_payments @ (curve.discount(self.times) * is_paid))

    def _replicated(self, by_block: Floats) -> Replicates:
        if (by_block == by_block[0]).all():
            return by_block[:1]
        return means_from_sums((by_block.T * self.block_sizes).T, self.block_sizes)


@single_blas_thread()
def tilted_years(outcome: Outcome, tilt: Floats) -> Replicates:
    """The mean present value by year with the paths reweighted by `tilt`, as replicates × years."""
    sample, by_path = outcome.present_values, outcome._path_years
    assert by_path is not None, "the years were not asked for"
    starts = np.cumsum(sample.block_sizes) - sample.block_sizes
    weighted = by_path * (tilt if sample.weights is None else tilt * sample.weights)
    return means_from_sums(np.add.reduceat(weighted, starts, axis=1).T, sample.block_sizes)


def into_years(times: Floats, curve: Curve | None) -> Floats:
    """Dates × years: what sums payments by year, and discounts them if given a `curve`."""
    years = year_of(times)
    spread = np.zeros((len(years), years.max(initial=0) + 1))
    spread[np.arange(len(years)), years] = 1 if curve is None else curve.discount(times)
    return spread


def year_of(times: Floats) -> Ints:
    """Years after the valuation year. A whole time ends a year; an `INSTANT` later starts one."""
    return np.asarray(np.maximum(np.ceil(times - INSTANT / 2) - 1, 0), dtype=np.int64)
