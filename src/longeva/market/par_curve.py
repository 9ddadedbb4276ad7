"""Zero rates bootstrapped from the yields of bonds priced at par."""

import math
from functools import cached_property
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from longeva.arrays import Floats
from longeva.errors import InputError
from longeva.market.curve import PERIODS_A_YEAR
from longeva.market.zero_curve import QuotedCurve, ZeroCurve


class ParCurve(QuotedCurve):
    """Par yields, interpolated linearly to every coupon date and then bootstrapped.

    >>> import longeva as lv
    >>> curve = lv.ParCurve(maturities=[1, 2], rates=[0.03, 0.04], compounding="annual")
    >>> float((curve.discount([1, 2]) @ [4, 104]).round(10))
    100.0
    """

    compounding: Literal["annual", "semi-annual", "quarterly", "monthly"] = "semi-annual"
    """How often the bonds pay coupons, which is also how their yields compound."""

    @model_validator(mode="after")
    def _check_bootstrap(self) -> Self:
        self._zero_curve  # noqa: B018  (so that impossible yields are refused at once)
        return self

    @cached_property
    def _zero_curve(self) -> ZeroCurve:
        frequency, last = PERIODS_A_YEAR[self.compounding], self.maturities[-1]
        coupons = round(last * frequency)
        if not coupons or abs(last * frequency - coupons) > 1e-3:
            raise InputError(
                f"the longest, {last:g} years, is not a whole number of {self.compounding} "
                "coupon periods. Leave it out, or change `compounding`.",
                "maturities",
            )
        dates = np.arange(1, coupons + 1) / frequency
        zeros, annuity = [], 0.0
        for date, rate in zip(dates, np.interp(dates, self.maturities, self.rates), strict=True):
            discount = (1 - rate / frequency * annuity) / (1 + rate / frequency)
            if discount <= 0 or abs(math.log(discount)) >= date:
                raise InputError(
                    f"no sensible discount factor prices the {date:g}-year bond at par. Check the "
                    "yields near that maturity.",
                    "rates",
                )
            zeros.append(-math.log(discount) / date)
            annuity += discount
        return ZeroCurve(
            maturities=dates.tolist(),
            rates=tuple(zeros),
            compounding="continuous",
            interpolation=self.interpolation,
            extrapolation=self.extrapolation,
        )

    def zero_rate(self, times: ArrayLike) -> Floats:
        return self._zero_curve.zero_rate(times)

    def describe(self) -> str:
        return self._describe(
            f"Par yields at {{}}, interpolated linearly to {self.compounding} coupon dates and "
            "bootstrapped to a point at each."
        )


def coupon_accruals(maturities: Floats, frequency: int) -> tuple[Floats, Floats, Floats]:
    """Some bonds' payment dates, the years of coupon that each pays on them, and its principal.

    Coupons are counted back from maturity, so a bond's first period may be short.
    """
    schedules = [
        (maturity - np.arange(math.ceil(maturity * frequency - 1e-6))[::-1] / frequency).round(9)
        for maturity in maturities.tolist()
    ]
    dates = np.unique(np.concatenate(schedules))
    accruals, principal = np.zeros((2, len(schedules), len(dates)))
    for bond, schedule in enumerate(schedules):
        places = np.searchsorted(dates, schedule)
        accruals[bond, places], principal[bond, places[-1]] = np.diff(schedule, prepend=0), 1
    return dates, accruals, principal
