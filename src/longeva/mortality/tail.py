"""Rates at single ages for the end of a life table, which a file gives as one figure or none."""

import numpy as np

from longeva.arrays import Floats
from longeva.mortality.rates import force_from_q, q_from_force

GROWTH = 0.09
"""The yearly rise in the log of the force of mortality, by Gompertz's law."""


def tail_with_expectancy(expectancy: float, ages: int) -> Floats:
    """q for so many `ages`, the last of them 1, that give a life expectancy at the first.

    Deaths are spread uniformly within each year, so it cannot be under half a year.

    >>> q = tail_with_expectancy(4.0, 31)
    >>> round(0.5 + float(np.cumprod(1 - q).sum()), 9)
    4.0
    """
    from scipy.optimize import brentq

    def excess(log_force: float) -> float:
        return 0.5 + float(np.cumprod(1 - _tail(np.exp(log_force), ages)).sum()) - expectancy

    if excess(3.0) >= 0:
        return np.ones(ages)
    return _tail(np.exp(brentq(excess, -20.0, 3.0, xtol=1e-13)), ages)


def tail_after(q: float, years: float, ages: int) -> Floats:
    """q for so many `ages`, the last of them 1, starting some `years` of age after a rate `q`."""
    return _tail(float(force_from_q(q) * np.exp(GROWTH * years)), ages)


def _tail(force: float, ages: int) -> Floats:
    return np.append(q_from_force(force * np.exp(GROWTH * np.arange(ages - 1))), 1.0)
