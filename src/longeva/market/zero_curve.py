"""Curves through quoted points, and the one whose points are zero rates."""

from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from longeva.arrays import Floats
from longeva.errors import InputError
from longeva.market.curve import Compounding, DatedCurve, continuous_rate
from longeva.terms import Rate

Interpolation = Literal["linear-zero", "flat-forward"]
Extrapolation = Literal["flat-zero", "flat-forward"]
LONGEST_MATURITY = 150


def extrapolate(times: Floats, inside: Floats, last: float, forward: float | None) -> Floats:
    """Zero rates at `times`, from those `inside`, which are at `times` cut off at `last`."""
    if forward is None:
        return np.asarray(inside)
    return np.asarray(forward + (inside - forward) * last / np.maximum(times, last))


class QuotedCurve(DatedCurve):
    """A rate at each of some maturities, and how to fill the gaps."""

    maturities: tuple[Annotated[float, Field(ge=0, le=LONGEST_MATURITY)], ...]
    """Maturities in years, shortest first."""
    rates: tuple[Rate, ...]
    """The rate at each maturity, as a decimal."""
    interpolation: Interpolation = "linear-zero"
    """Between points: continuous zero rates on a straight line, or a constant forward rate."""
    extrapolation: Extrapolation = "flat-zero"
    """After the last point: its zero rate, or the forward rate between the last two points."""
    compounding: Compounding = "annual"
    """How often the rates compound."""

    @model_validator(mode="after")
    def _check_points(self) -> Self:
        if not any(self.maturities):
            raise InputError("give at least one maturity above zero.", "maturities")
        if len(self.rates) != len(self.maturities):
            raise InputError(
                f"there are {len(self.rates)} rates for {len(self.maturities)} maturities; give "
                "one for each.",
                "rates",
            )
        for earlier, later in pairwise(self.maturities):
            if later <= earlier:
                raise InputError(
                    f"{later:g} follows {earlier:g}; list each maturity once, shortest first.",
                    "maturities",
                )
        return self

    def _describe(self, quotes: str) -> str:
        first, last = self.maturities[0], self.maturities[-1]
        span = f"{len(self.maturities)} maturities from {first:.4g} to {last:.4g} years"
        between = {
            "linear-zero": "Continuous zero rates are linear between points",
            "flat-forward": "Forward rates are constant between points",
        }[self.interpolation]
        held = "zero" if self.extrapolation == "flat-zero" else "forward"
        return (
            self._origin()
            + quotes.format(span if first < last else f"{last:.4g} years")
            + f" {between}; the first zero rate holds before them, and the last {held} rate "
            + f"after {last:.4g} years."
        )


class ZeroCurve(QuotedCurve):
    """Zero-coupon (spot) rates at some maturities.

    >>> import longeva as lv
    >>> curve = lv.ZeroCurve(maturities=[1, 10], rates=[0.03, 0.04])
    >>> float(curve.discount(10).round(6)) == round(1.04**-10, 6)
    True
    """

    def zero_rate(self, times: ArrayLike) -> Floats:
        times = np.asarray(times, dtype=float)
        points, zeros = np.array(self.maturities), continuous_rate(self.rates, self.compounding)
        if points[0] == 0 and self.interpolation == "flat-forward":
            points, zeros = points[1:], zeros[1:]  # no growth is implied by a rate for no time
        within = np.clip(times, points[0], points[-1])
        if self.interpolation == "linear-zero":
            inside = np.interp(within, points, zeros)
        else:
            inside = np.interp(within, points, zeros * points) / within
        forward = None
        if self.extrapolation == "flat-forward" and len(points) > 1:
            forward = float(np.diff(zeros * points)[-1] / np.diff(points)[-1])
        return extrapolate(times, inside, points[-1], forward)

    def describe(self) -> str:
        return self._describe(f"Zero rates at {{}}, {self.compounding} compounding.")
