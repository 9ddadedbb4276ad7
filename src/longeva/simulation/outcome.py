"""What a run keeps of one leg: each path's present value and each date's mean payment."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.market.curve import Curve
from longeva.statistics.replicates import Replicates, means_from_sums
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
class Outcome:
    """One leg's simulated results, before its sign."""

    present_values: Sample
    times: Floats
    block_payments: Floats
    """Each block's mean payment at each of `times`, blocks × dates."""

    @property
    def payments(self) -> Floats:
        """The mean payment at each of `times`."""
        return mean_of_blocks(self.block_payments, self.present_values.block_sizes)[0]

    @single_blas_thread()
    def by_year(self, curve: Curve | None = None) -> Yearly:
        """Mean payments summed by `year_of` their dates; discounted if given a `curve`."""
        years = year_of(self.times)
        spread = np.zeros((len(years), years.max(initial=0) + 1))
        spread[np.arange(len(years)), years] = 1 if curve is None else curve.discount(self.times)
        return Yearly(
            *mean_of_blocks(self.block_payments @ spread, self.present_values.block_sizes)
        )


def yearly(outcome: Outcome, curve: Curve | None) -> Replicates:
    """Mean payments as replicates × years; discounted if given a `curve`."""
    years, sizes = year_of(outcome.times), outcome.present_values.block_sizes
    spread = np.zeros((len(years), years.max(initial=0) + 1))
    spread[np.arange(len(years)), years] = 1 if curve is None else curve.discount(outcome.times)
    by_block = outcome.block_payments @ spread
    if (by_block == by_block[0]).all():
        return by_block[:1]
    return means_from_sums(by_block * sizes[:, None], sizes)


def year_of(times: Floats) -> Ints:
    """Years after the valuation year. A whole time ends a year; an `INSTANT` later starts one."""
    return np.asarray(np.maximum(np.ceil(times - INSTANT / 2) - 1, 0), dtype=np.int64)
