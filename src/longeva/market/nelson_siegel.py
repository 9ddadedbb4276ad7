"""The curves of Nelson and Siegel (1987) and Svensson (1994)."""

from collections.abc import Callable
from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from longeva.arrays import Floats
from longeva.errors import InputError, warn
from longeva.market.curve import PERIODS_A_YEAR, Compounding, DatedCurve, continuous_rate
from longeva.market.par_curve import ParCurve, coupon_accruals
from longeva.market.zero_curve import LONGEST_MATURITY, Extrapolation, QuotedCurve, extrapolate
from longeva.terms import Rate

Years = Annotated[float, Field(ge=1e-3, le=1_000)]

_HUMP = 1.79
"""The hump is at this multiple of the decay."""
_LARGEST_MISS = 0.0025


class NelsonSiegel(DatedCurve):
    """Zero rates from a level, a slope and one hump, or with Svensson's second hump.

    >>> import longeva as lv
    >>> curve = lv.NelsonSiegel(level=0.05, slope=-0.02, curvature=0.01, decay=2)
    >>> curve.zero_rate([0, 2]).round(5).tolist()
    [0.03, 0.04]
    """

    level: Rate
    """β₀, the rate at very long maturities, as a decimal."""
    slope: Rate
    """β₁, the rate at maturity zero less the level."""
    curvature: Rate
    """β₂, the size of the hump."""
    decay: Years
    """τ₁ in years, which places the hump; it is 1/λ where a source gives a rate of decay λ."""
    second_curvature: Rate | None = None
    """β₃, the size of Svensson's second hump."""
    second_decay: Years | None = None
    """τ₂ in years, which places the second hump."""
    compounding: Compounding = "continuous"
    """How often the formula's rates compound."""
    last_maturity: Annotated[float, Field(ge=1, le=LONGEST_MATURITY)] | None = None
    """The maturity after which the formula gives way to `extrapolation`; by default, none."""
    extrapolation: Extrapolation = "flat-zero"
    """After `last_maturity`: its zero rate, or the forward rate of the year before it."""

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        if (self.second_curvature is None) != (self.second_decay is None):
            absent = "second_decay" if self.second_decay is None else "second_curvature"
            raise InputError("Svensson's second hump needs this key too; add it.", absent)
        if self.last_maturity is None and "extrapolation" in self.model_fields_set:
            raise InputError(
                "this has no effect unless `last_maturity` says where the formula ends.",
                "extrapolation",
            )
        if np.abs(self._formula(np.append(0, np.geomspace(1e-3, 1e3, 400)))).max() >= 1:
            raise InputError("these terms give rates of 100% or more. Write them as decimals.")
        return self

    @classmethod
    def fit(cls, quotes: QuotedCurve) -> Self:
        """The curve with one hump that is nearest, by least squares, to zero rates or par yields.

        The hump is kept within the quoted maturities. A miss of over 0.25% gives a warning.

        >>> import longeva as lv
        >>> rates = [0.03, 0.033, 0.038, 0.041, 0.043]
        >>> quotes = lv.ParCurve(maturities=[1, 2, 5, 10, 30], rates=rates)
        >>> round(lv.NelsonSiegel.fit(quotes).level, 3)
        0.044
        """
        from scipy.optimize import least_squares

        maturities = np.array([maturity for maturity in quotes.maturities if maturity])
        if len(maturities) < 4:
            raise InputError(
                f"a fit needs four maturities or more, and there are {len(maturities)}."
            )
        misses, zeros = _misses(quotes, maturities), quotes.zero_rate(maturities)
        decays = np.geomspace(max(maturities[0] / _HUMP, 0.1), max(maturities[-1] / _HUMP, 0.2), 12)
        # The decay has several local optima, so the search starts from a range of them.
        starts = [[*np.linalg.lstsq(_design(maturities, d), zeros)[0], d] for d in decays]
        bounds = [-np.inf] * 3 + [decays[0]], [np.inf] * 3 + [decays[-1]]
        fits = (least_squares(misses, x, bounds=bounds, x_scale="jac") for x in starts)
        best = min(fits, key=lambda found: found.cost)
        worst = int(np.abs(best.fun).argmax())
        miss = f"{abs(best.fun[worst]):.1f} basis points, at {maturities[worst]:.4g} years"
        if abs(best.fun[worst]) > _LARGEST_MISS * 1e4:
            warn(f"The Nelson-Siegel curve misses a quote by {miss}. Check it, or interpolate.")
        if np.abs(best.x[:3]).max() >= 0.3:
            raise InputError(
                "these quotes give no sensible level. Add longer ones, or interpolate."
            )
        level, slope, curvature, decay = best.x.tolist()
        source = (
            f"{quotes._origin()}Fitted to {len(maturities)} quotes, and missing by up to {miss}"
        )
        terms = {"level": level, "slope": slope, "curvature": curvature, "decay": decay}
        return cls(**terms, source=source, date=quotes.date)

    def _formula(self, times: Floats) -> Floats:
        fall, hump = _loadings(times / self.decay)
        rates = self.level + self.slope * fall + self.curvature * hump
        if self.second_curvature is not None and self.second_decay is not None:
            rates = rates + self.second_curvature * _loadings(times / self.second_decay)[1]
        return rates

    def zero_rate(self, times: ArrayLike) -> Floats:
        times, last = np.asarray(times, dtype=float), self.last_maturity
        inside = continuous_rate(self._formula(np.clip(times, 0, last)), self.compounding)
        if last is None or self.extrapolation == "flat-zero":
            return inside
        ends = np.array([last - 1, last])
        growth = continuous_rate(self._formula(ends), self.compounding) * ends
        return extrapolate(times, inside, last, float(growth[1] - growth[0]))

    def describe(self) -> str:
        name, second = "Nelson-Siegel", ""
        if self.second_curvature is not None:
            name = "Svensson"
            second = (
                f", second curvature {self.second_curvature * 100:g}% with decay "
                f"{self.second_decay:g} years"
            )
        reach = "The formula holds at every maturity."
        if self.last_maturity is not None:
            held = "zero" if self.extrapolation == "flat-zero" else "forward"
            reach = f"The last {held} rate holds after {self.last_maturity:g} years."
        return (
            f"{self._origin()}{name} zero rates: level {self.level * 100:g}%, "
            f"slope {self.slope * 100:g}%, curvature {self.curvature * 100:g}% with decay "
            f"{self.decay:g} years{second}; {self.compounding} compounding. {reach}"
        )


def _misses(quotes: QuotedCurve, maturities: Floats) -> Callable[[Floats], Floats]:
    """How many basis points the level, slope, curvature and decay are from each quote."""
    rates = np.array(quotes.rates[-len(maturities) :])
    if not isinstance(quotes, ParCurve):
        zeros = continuous_rate(rates, quotes.compounding)
        return lambda terms: 1e4 * (_design(maturities, terms[3]) @ terms[:3] - zeros)
    dates, accruals, principal = coupon_accruals(maturities, PERIODS_A_YEAR[quotes.compounding])

    def misses(terms: Floats) -> Floats:
        discounts = np.exp(np.clip(-dates * (_design(dates, terms[3]) @ terms[:3]), -300, 300))
        return np.asarray(1e4 * ((1 - principal @ discounts) / (accruals @ discounts) - rates))

    return misses


def _design(times: Floats, decay: float) -> Floats:
    return np.column_stack([np.ones(len(times)), *_loadings(times / decay)])


def _loadings(scaled: Floats) -> tuple[Floats, Floats]:
    scaled = np.maximum(scaled, 1e-300)  # gives the limit at time 0
    fall = -np.expm1(-scaled) / scaled
    return fall, fall - np.exp(-scaled)
