"""The rule by which a pension rises each year."""

from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from longeva.arrays import Floats
from longeva.errors import InputError
from longeva.market.inflation import Inflation
from longeva.terms import Rate, Terms, named

_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)


class Increases(Terms):
    """Yearly increases at a fixed `rate`, or in line with an `index` between a floor and a cap.

    A cap costs something even when the expected rise is below it, so the best estimate is the
    expected value of the limited rises. Here the index is expected to rise by 3.2% a year:

    Example:
        >>> import longeva as lv
        >>> rpi = lv.Inflation(flat=0.032, volatility=0.015)
        >>> lpi5 = lv.Increases(index=rpi, floor=0, cap=0.05, month=4)
        >>> lpi5.expected_factors([0.25, 1.25]).round(5).tolist()
        [1.03125, 1.06347]
        >>> lpi5.factors([0.10, -0.01, 0.02]).round(5).tolist()
        [1.05, 1.05, 1.071]
    """

    rate: Rate | None = None
    """A fixed yearly increase, as a decimal; 0 for a level pension."""
    index: Annotated[Inflation | None, named("inflation")] = None
    """The price index that the increases follow, in place of `rate`."""
    floor: Rate | None = None
    """The least increase. Without it, a pension falls when the index does."""
    cap: Rate | None = None
    """The greatest increase."""
    cumulative: bool = False
    """Whether the floor and cap compound and limit the total since the valuation date, as in
    deferment, rather than each year's increase."""
    month: Annotated[int, Field(ge=1, le=12)] = 1
    """Increases take effect on the first of this month, for the periods that begin from then on."""
    next_increase: Rate | None = None
    """The first increase after the valuation date, where it is already known."""

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        if self.rate is None and self.index is None:
            raise InputError("one of these keys is required: rate, index.")
        if self.rate is not None and self.index is not None:
            raise InputError("give this or `rate`, not both.", "index")
        limits = [key for key in ("floor", "cap") if getattr(self, key) is not None]
        if limits and self.index is None:
            raise InputError("this has no effect on a fixed `rate`; remove it.", limits[0])
        if self.cumulative and not limits:
            raise InputError("this has no effect without a `cap` or a `floor`.", "cumulative")
        if self.floor is not None and self.cap is not None and self.cap < self.floor:
            raise InputError(
                f"{self.cap:g} is below the floor of {self.floor:g}. Correct one of them.", "cap"
            )
        stated = self.next_increase
        if stated is not None and not self.cumulative and self._limited(stated) != stated:
            raise InputError(
                f"{stated:g} is outside the floor and cap. Give the increase that will be paid, "
                "not the rise in the index.",
                "next_increase",
            )
        return self

    @property
    def is_certain(self) -> bool:
        """Whether every increase is known in advance."""
        return self.index is None or not self.index.uncertainty[0]

    def factors(self, rises: ArrayLike) -> Floats:
        """What a pension of 1 has become after each increase, given the index's `rises`.

        The last axis of `rises` has one for each increase, from the first after the valuation
        date. Any other axis is for paths.
        """
        rises = np.array(rises, dtype=float, ndmin=1)
        if self.rate is not None:
            rises[...] = self.rate
        if self.next_increase is not None:
            rises[..., :1] = self.next_increase
        if not self.cumulative:
            return np.asarray(np.cumprod(1 + self._limited(rises), axis=-1))
        least, most = self._compounded_limits(rises.shape[-1])
        return np.asarray(np.clip(np.cumprod(1 + rises, axis=-1), least, most))

    def expected_factors(self, times: ArrayLike) -> Floats:
        """The expected value of `factors`, for increases at `times`.

        `times` are in years from the valuation date: the first increase after it, and then one a
        year. With `cumulative`, the factor for a pension that starts after n increases is the nth.
        """
        times = _yearly(times)
        if self.index is None or self.is_certain:
            return self.factors(self.index.forward_rises(times) if self.index else times * 0)
        from longeva.market import normal_rises  # SciPy is slow to load, and often not needed

        means, uncertainty = self._means(times), self.index.uncertainty
        known = np.full(len(times) - len(means), 1 + (self.next_increase or 0))
        limits = (None, None) if self.cumulative else (self.floor, self.cap)
        products = normal_rises.expected_products(means, *uncertainty, *limits)
        totals = np.r_[known, known.prod() * products]
        if not self.cumulative:
            return np.asarray(totals)
        spread = np.r_[known * 0, normal_rises.log_deviations(means, *uncertainty)]
        least, most = self._compounded_limits(len(times))
        result = totals
        if least is not None:
            result = least + normal_rises.lognormal_call(totals, spread, least)
        if most is not None:
            result = result - normal_rises.lognormal_call(totals, spread, most)
        return np.asarray(result)

    def path_factors(self, times: ArrayLike, shocks: ArrayLike) -> Floats:
        """`factors` on each path, as paths × `times`. They average to `expected_factors`.

        `shocks` are independent standard normal draws, as paths × years. The nth increase takes
        the nth year's, so rules that are given the same draws share one history of inflation.
        """
        times, shocks = _yearly(times), np.array(shocks, dtype=float, ndmin=2)
        if shocks.shape[1] < len(times):
            raise InputError(f"give a draw for each of {len(times)} increases.", "shocks")
        if self.index is None or self.is_certain:
            return np.tile(self.expected_factors(times), (len(shocks), 1))
        from longeva.market.normal_rises import persistent

        means, (volatility, persistence) = self._means(times), self.index.uncertainty
        rises = volatility * persistent(shocks[:, : len(times)], persistence)
        rises[:, len(times) - len(means) :] += means
        return self.factors(rises)

    def describe(self) -> str:
        """The rule in a sentence, for the report."""
        rule = "In line with the index" if self.rate is None else f"{self.rate * 100:g}% a year"
        limits = [
            f"{words} {limit * 100:g}%"
            for words, limit in (("at least", self.floor), ("at most", self.cap))
            if limit is not None
        ]
        if limits:
            span = "a year compounded from the valuation date" if self.cumulative else "each year"
            rule += f", {' and '.join(limits)} {span}"
        stated = (
            "" if self.next_increase is None else f" The next is {self.next_increase * 100:g}%."
        )
        return f"{rule}, on 1 {_MONTHS[self.month - 1]}.{stated}"

    def _means(self, times: Floats) -> Floats:
        """The index's mean rise at each of `times` but one whose increase is stated."""
        from longeva.market.normal_rises import centred_means

        assert self.index is not None
        unknown = times if self.next_increase is None else times[1:]
        return centred_means(self.index.forward_rises(unknown), *self.index.uncertainty)

    def _limited(self, rises: ArrayLike) -> Floats:
        return np.asarray(np.clip(rises, self.floor, self.cap))

    def _compounded_limits(self, count: int) -> list[Floats | None]:
        years = np.arange(1.0, count + 1)
        return [None if limit is None else (1 + limit) ** years for limit in (self.floor, self.cap)]


NamedIncreases = Annotated[Increases, named("increases")]
"""A field that holds `Increases` in Python and, in a study, the name of `[increases.NAME]`."""


def _yearly(times: ArrayLike) -> Floats:
    times = np.array(times, dtype=float, ndmin=1)
    if times.ndim > 1 or not (np.abs(np.diff(times) - 1) < 0.01).all():
        raise InputError("give the time of every increase in years, one year apart.", "times")
    return times
