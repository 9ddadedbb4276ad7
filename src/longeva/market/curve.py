"""What every discount curve does, and the flat one."""

import datetime
from abc import abstractmethod
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from longeva.arrays import Floats
from longeva.terms import Rate, Terms

Compounding = Literal["annual", "semi-annual", "quarterly", "monthly", "continuous"]
PERIODS_A_YEAR = {"annual": 1, "semi-annual": 2, "quarterly": 4, "monthly": 12}


def continuous_rate(rate: ArrayLike, compounding: Compounding) -> Floats:
    """The continuously compounded equivalent of `rate`."""
    rates = np.asarray(rate, dtype=float)
    if compounding == "continuous":
        return rates
    periods = PERIODS_A_YEAR[compounding]
    return np.asarray(periods * np.log1p(rates / periods))


class Curve(Terms):
    """Discount factors by time in years from the valuation date."""

    @abstractmethod
    def zero_rate(self, times: ArrayLike) -> Floats:
        """Continuously compounded zero rates."""

    @abstractmethod
    def describe(self) -> str:
        """The curve and its conventions in a sentence, for the report."""

    def discount(self, times: ArrayLike) -> Floats:
        """The value now of 1 paid at each of `times`."""
        return np.asarray(np.exp(-self.zero_rate(times) * np.asarray(times, dtype=float)))

    def shifted(self, spread: float) -> "Curve":
        """The curve with `spread` added to every continuously compounded zero rate."""
        return _ShiftedCurve(curve=self, spread=spread)

    def with_spread(self, spread: float) -> "Curve":
        """The curve with `spread` added to every annually compounded zero rate.

        >>> import longeva as lv
        >>> float(lv.FlatCurve(rate=0.2).with_spread(0.05).discount(2).round(6))
        0.64
        """
        return _SpreadCurve(curve=self, spread=spread)

    def forward(self, years: float) -> "Curve":
        """The curve that today's rates imply for a date `years` from now."""
        return _RolledCurve(curve=self, start=years)


class DatedCurve(Curve):
    """A curve that can say where its rates come from, and on which day they were quoted."""

    source: str = ""
    """Where the rates come from and their date, for the report."""
    date: datetime.date | None = None
    """The day of the quotes, which a study checks against its valuation date."""

    def _origin(self) -> str:
        return f"{self.source}. " if self.source else ""


class FlatCurve(Curve):
    """One rate at every term.

    >>> import longeva as lv
    >>> float(lv.FlatCurve(rate=0.25).discount(2).round(6))
    0.64
    """

    rate: Rate
    """The rate, as a decimal."""
    compounding: Compounding = "annual"
    """How often the rate compounds."""

    def zero_rate(self, times: ArrayLike) -> Floats:
        return np.full(np.shape(times), continuous_rate(self.rate, self.compounding))

    def describe(self) -> str:
        return f"Flat at {self.rate * 100:g}%, {self.compounding} compounding."


class _ShiftedCurve(Curve):
    curve: Curve
    spread: Rate

    def zero_rate(self, times: ArrayLike) -> Floats:
        return self.curve.zero_rate(times) + self.spread

    def describe(self) -> str:
        return f"{self.curve.describe()} Zero rates moved by {self.spread * 1e4:+g} basis points."


class _SpreadCurve(_ShiftedCurve):
    def zero_rate(self, times: ArrayLike) -> Floats:
        return np.log1p(np.expm1(self.curve.zero_rate(times)) + self.spread)

    def describe(self) -> str:
        spread = f"{self.spread * 1e4:g} basis points"
        return f"{self.curve.describe()} A spread of {spread} is added to annual zero rates."


class _RolledCurve(Curve):
    curve: Curve
    start: float

    def zero_rate(self, times: ArrayLike) -> Floats:
        ahead = np.maximum(np.asarray(times, dtype=float), 1e-6)  # the limit, at time 0
        growth = self.curve.discount(self.start) / self.curve.discount(self.start + ahead)
        return np.asarray(np.log(growth) / ahead)

    def describe(self) -> str:
        return f"{self.curve.describe()} Rolled forward {self.start:g} years."
