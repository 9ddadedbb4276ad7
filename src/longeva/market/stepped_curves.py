"""Curves whose rate changes in steps: one-year forward rates, and the IRS's three segments."""

from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from longeva.arrays import Floats
from longeva.market.curve import Compounding, DatedCurve, continuous_rate
from longeva.market.zero_curve import LONGEST_MATURITY
from longeva.terms import Rate, Year

SEGMENT_STARTS = (0.0, 5.0, 20.0)


class ForwardCurve(DatedCurve):
    """A rate for each year in turn from the valuation date. The last holds for every later year.

    Example:
        >>> import longeva as lv
        >>> float(lv.ForwardCurve(rates=[0.25, 0.6]).discount(2).round(6))
        0.5
    """

    rates: Annotated[tuple[Rate, ...], Field(min_length=1, max_length=LONGEST_MATURITY)]
    """The forward rate of each year, as a decimal."""
    compounding: Compounding = "annual"
    """How often the rates compound."""
    first_year: Year | None = None
    """The calendar year in which the first rate's year starts or ends, for a study to check."""

    @property
    def maturities(self) -> tuple[float, ...]:
        """The term at which each rate's year ends."""
        return tuple(map(float, range(1, len(self.rates) + 1)))

    def zero_rate(self, times: ArrayLike) -> Floats:
        times = np.maximum(np.asarray(times, dtype=float), 1)  # the first year has one rate
        forwards = continuous_rate(self.rates, self.compounding)
        within = np.interp(times, np.arange(1, len(forwards) + 1), np.cumsum(forwards))
        return np.asarray((within + forwards[-1] * np.maximum(times - len(forwards), 0)) / times)

    def describe(self) -> str:
        return (
            f"{self._origin()}One-year forward rates for {len(self.rates)} years, "
            f"{self.compounding} compounding; the last, {self.rates[-1] * 100:g}%, holds after."
        )


class SegmentRates(DatedCurve):
    """The IRS's three rates, for payments due within 5 years, from 5 to 20, and from 20 on.

    A payment is discounted at its own segment's rate for the whole of its term.

    Example:
        >>> import longeva as lv
        >>> curve = lv.SegmentRates(rates=[0.04, 0.05, 0.06])
        >>> float(curve.discount(5).round(6)) == round(1.05**-5, 6)
        True
    """

    rates: Annotated[tuple[Rate, ...], Field(min_length=3, max_length=3)]
    """The first, second and third segment rates, as decimals that compound yearly."""

    @property
    def maturities(self) -> tuple[float, ...]:
        """The term from which each rate applies."""
        return SEGMENT_STARTS

    def zero_rate(self, times: ArrayLike) -> Floats:
        # Sixty twelfths may add up to just under five years.
        segments = np.searchsorted(SEGMENT_STARTS[1:], np.asarray(times, dtype=float) + 1e-9)
        return np.asarray(np.log1p(self.rates)[segments])

    def describe(self) -> str:
        first, second, third = (f"{rate * 100:g}%" for rate in self.rates)
        return (
            f"{self._origin()}Segment rates: {first} for payments due within 5 years, {second} "
            f"from 5 to 20 years and {third} from 20 years on, each for the payment's whole term."
        )
