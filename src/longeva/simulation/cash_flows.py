"""Dated cash flows on a block of paths."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from longeva.arrays import Floats
from longeva.helptext import Documented
from longeva.market.curve import Curve

if TYPE_CHECKING:
    from longeva.market.economy import EconomyPaths

_DATES_AT_ONCE = 48


@dataclass(frozen=True, eq=False)
class CashFlows(Documented):
    """`amounts`, dates × paths, paid at `times` in years. One column stands for all paths.

    With a `schedule`, dates × rows, the payments are `schedule @ amounts`. Twelve monthly
    payments that follow from two yearly rows are then never written out path by path.
    """

    times: Floats
    """When each payment is made, in years from the valuation date."""
    amounts: Floats
    """The payments as dates × paths or, with a `schedule`, the rows that they follow from."""
    schedule: Floats | None = None
    """How much of each row of `amounts` is paid on each date."""

    def projected(self, curve: Curve) -> "CashFlows":
        """The flows with any that depend on interest rates fixed at `curve`'s forward rates."""
        return self

    def indexed(self, paths: "EconomyPaths") -> "CashFlows":
        """The flows with any that follow a price index put on each path's own increases."""
        return self

    def present_values(self, curve: Curve) -> Floats:
        """Each path's value at time 0."""
        discount = curve.discount(self.times)
        return (discount if self.schedule is None else discount @ self.schedule) @ self.amounts

    def mean(self, weights: Floats | None = None) -> Floats:
        """The payment at each date, averaged over paths with `weights` of mean 1."""
        if weights is None or self.amounts.shape[1] == 1:
            rows = self.amounts.mean(axis=1)
        else:
            rows = self.amounts @ weights / len(weights)
        return np.asarray(rows if self.schedule is None else self.schedule @ rows)

    def payments(self) -> Floats:
        """Every payment, dates × paths."""
        if self.schedule is None:
            return self.amounts
        payments = np.empty((len(self.times), self.amounts.shape[1]))
        # Neighbouring dates draw on the same few rows, so most of the schedule can be skipped.
        for start in range(0, len(payments), _DATES_AT_ONCE):
            dates = slice(start, start + _DATES_AT_ONCE)
            used = np.flatnonzero(self.schedule[dates].any(axis=0))
            np.matmul(self.schedule[dates, used], self.amounts[used], out=payments[dates])
        return payments


class FloatingInterest(CashFlows):
    """Interest at the risk-free rate on a principal, held as its equal in value on any curve:
    the principal now, less the principal at the last coupon date."""

    @classmethod
    def on(cls, principal: float, dates: Floats) -> "FloatingInterest":
        amounts = np.zeros((len(dates) + 1, 1))
        amounts[0], amounts[-1] = principal, -principal
        return cls(np.r_[0.0, dates], amounts)

    def projected(self, curve: Curve) -> CashFlows:
        discount = curve.discount(self.times)[:, None]
        return CashFlows(self.times[1:], self.amounts[0] * (discount[:-1] / discount[1:] - 1))
