"""Smith and Wilson's curve, which EIOPA uses to carry market quotes on to an ultimate rate."""

import math
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from longeva.arrays import Floats
from longeva.errors import InputError
from longeva.market.curve import PERIODS_A_YEAR, Curve, continuous_rate
from longeva.market.par_curve import ParCurve, coupon_accruals
from longeva.market.zero_curve import LONGEST_MATURITY, QuotedCurve
from longeva.terms import Rate

Maturity = Annotated[float, Field(gt=0, le=LONGEST_MATURITY)]

# EIOPA's rule for α, which is counted in millionths.
_LEAST_ALPHA, _MOST_ALPHA, _ALPHA_STRIDE = 50_000, 1_000_000, 10_000
_FORWARD_TOLERANCE = 1e-4


class SmithWilson(Curve):
    """A curve that prices every quote exactly, and whose forward rate tends to an ultimate one.

    Example:
        >>> import longeva as lv
        >>> swaps = lv.ParCurve(maturities=[1, 20], rates=[0.02, 0.028], compounding="annual")
        >>> curve = lv.SmithWilson(quotes=swaps, ultimate_forward_rate=0.033)
        >>> round(float(curve.discount(99) / curve.discount(100)) - 1, 4)
        0.033
    """

    quotes: QuotedCurve
    """The zero rates or par yields to be priced. Their own interpolation is not used."""
    ultimate_forward_rate: Annotated[float, Field(gt=-0.2, lt=0.2)]
    """The yearly rate that forward rates tend to, as a decimal."""
    last_liquid_point: Maturity | None = None
    """The longest maturity whose quote is used; by default, the longest quoted."""
    convergence_years: Maturity | None = None
    """The years from the last liquid point to convergence; by default 40, or up to year 60."""
    credit_adjustment: Rate = 0.0
    """What is taken off every quote for credit risk: 0.001 is 10 basis points."""
    alpha: Annotated[float, Field(ge=0.001, le=1)] | None = None
    """The speed of convergence; by default the least from 0.05 that converges within 0.01%."""

    @model_validator(mode="after")
    def _check_fit(self) -> Self:
        if self.alpha is not None and self.convergence_years is not None:
            raise InputError("this has no effect when `alpha` is given.", "convergence_years")
        if self.last_liquid_point not in (None, *self.quotes.maturities):
            raise InputError("no quote has this maturity. Name one that does.", "last_liquid_point")
        if abs(self.credit_adjustment) > 0.02:
            raise InputError(
                "this is over 2%. Write 10 basis points as 0.001.", "credit_adjustment"
            )
        if self._departure(np.arange(1, 4 * LONGEST_MATURITY) / 2).min() <= -1:
            raise InputError(
                "this fit has a negative discount factor, because the last quotes lie far above "
                "the ultimate rate. Check them, or raise this.",
                "alpha",
            )
        return self

    @cached_property
    def fitted_alpha(self) -> float:
        """`alpha` if it is given, or else the value that EIOPA's rule finds."""
        if self.alpha is not None:
            return self.alpha
        strides = range(_LEAST_ALPHA, _MOST_ALPHA + 1, _ALPHA_STRIDE)
        high = next(filter(self._converges, strides), None)
        if high is None:
            raise InputError("no α up to 1 converges so soon. Lengthen this.", "convergence_years")
        low = max(high - _ALPHA_STRIDE, _LEAST_ALPHA - 1)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self._converges(middle) else (middle, high)
        return high / 1e6

    def zero_rate(self, times: ArrayLike) -> Floats:
        times = np.maximum(np.asarray(times, dtype=float), 1e-9)  # the limit, at time 0
        return np.asarray(self._ultimate - np.log1p(self._departure(times)) / times)

    def describe(self) -> str:
        less = f", less {self.credit_adjustment * 1e4:g} basis points" * bool(
            self.credit_adjustment
        )
        rule = f" (the least that converges by year {self._convergence_point:g})"
        return (
            f"{self.quotes._origin()}"
            f"Smith-Wilson through {'par yields' if self._is_par else 'zero rates'} "
            f"({self.quotes.compounding}) to {self._last:g} years{less}, with an ultimate forward "
            f"rate of {self.ultimate_forward_rate * 100:g}% and α = {self.fitted_alpha:g}"
            f"{rule if self.alpha is None else ''}."
        )

    @property
    def _is_par(self) -> bool:
        return isinstance(self.quotes, ParCurve)

    @property
    def _ultimate(self) -> float:
        return math.log1p(self.ultimate_forward_rate)

    @property
    def _last(self) -> float:
        return self.last_liquid_point or self.quotes.maturities[-1]

    @property
    def _convergence_point(self) -> float:
        return self._last + (self.convergence_years or max(40, 60 - self._last))

    def _instruments(self) -> tuple[Floats, Floats]:
        """The payment dates, and what each instrument pays on them for a price of 1."""
        maturities, rates = np.array([self.quotes.maturities, self.quotes.rates])
        used = (maturities > 0) & (maturities <= self._last)
        maturities, rates = maturities[used], rates[used] - self.credit_adjustment
        if not self._is_par:
            growth = np.exp(continuous_rate(rates, self.quotes.compounding) * maturities)
            return maturities, np.diag(growth)
        dates, accruals, last = coupon_accruals(maturities, PERIODS_A_YEAR[self.quotes.compounding])
        return dates, rates[:, None] * accruals + last

    def _weights(self, alpha: float) -> tuple[Floats, Floats]:
        """The payment dates, and the weight on each one's Wilson function."""
        dates, payments = self._instruments()
        values = payments * np.exp(-self._ultimate * dates)
        matrix = values @ _wilson(dates, dates, alpha) @ values.T
        return dates, np.linalg.solve(matrix, 1 - values.sum(axis=1)) @ values

    @cached_property
    def _fit(self) -> tuple[tuple[float, ...], ...]:
        return tuple(tuple(part.tolist()) for part in self._weights(self.fitted_alpha))

    def _departure(self, times: Floats) -> Floats:
        """How far the discount factor is above that of the ultimate rate, as a share of it."""
        dates, weights = np.array(self._fit)
        return np.asarray((_wilson(times, dates, self.fitted_alpha) * weights).sum(axis=-1))

    def _converges(self, millionths: int) -> bool:
        alpha, time = millionths / 1e6, np.array(self._convergence_point)
        dates, weights = self._weights(alpha)
        slope = alpha * np.exp(-alpha * time) * np.sinh(alpha * dates) @ weights
        level = 1 + _wilson(time, dates, alpha) @ weights
        return bool(abs(slope) <= _FORWARD_TOLERANCE * level)


def _wilson(times: Floats, dates: Floats, alpha: float) -> Floats:
    earlier, later = np.minimum.outer(times, dates), np.maximum.outer(times, dates)
    return np.asarray(alpha * earlier - np.exp(-alpha * later) * np.sinh(alpha * earlier))
