"""Expected values of yearly rises that are normal, held between limits, and perhaps persistent.

Year k's rise is mean(k) + volatility × s(k). Each s is standard normal, and those of years j and
k have the correlation persistence^|j − k|.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from longeva.arrays import Floats

_STATES = np.linspace(-8, 8, 241)
_WEIGHTS = np.exp(-(_STATES**2) / 2) / np.exp(-(_STATES**2) / 2).sum()


def persistent(shocks: Floats, persistence: float) -> Floats:
    """The s of each year, on the last axis, from independent standard normal `shocks`."""
    states = np.array(shocks, dtype=float)
    for year in range(1, states.shape[-1] if persistence else 0):
        states[..., year] *= math.sqrt(1 - persistence**2)
        states[..., year] += persistence * states[..., year - 1]
    return states


def expected_between(
    mean: ArrayLike, deviation: float, floor: float | None, cap: float | None
) -> Floats:
    """The expected value of a normal rise once it is held between `floor` and `cap`."""
    mean = np.asarray(mean, dtype=float)

    def above(strike: float) -> Floats:
        if not deviation:
            return np.asarray(np.maximum(mean - strike, 0))
        z = np.clip((mean - strike) / deviation, -40, 40)
        density = np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
        return np.asarray((mean - strike) * ndtr(z) + deviation * density)

    floored = mean if floor is None else floor + above(floor)
    return np.asarray(floored if cap is None else floored - above(cap))


def lognormal_call(mean: ArrayLike, log_deviation: ArrayLike, strike: ArrayLike) -> Floats:
    """The expected excess of a lognormal amount over `strike`: Black's formula, undiscounted."""
    mean, deviation = np.asarray(mean, dtype=float), np.maximum(log_deviation, 1e-100)
    upper = np.log(mean / strike) / deviation + deviation / 2
    return np.asarray(mean * ndtr(upper) - strike * ndtr(upper - deviation))


def centred_means(forwards: Floats, volatility: float, persistence: float) -> Floats:
    """The mean rises with which the expected index grows by `forwards`.

    Persistent rises compound to more than their means do, so the means are a little lower.
    """
    if not (volatility and persistence):
        return forwards

    def growth(year: int, weights: Floats) -> Floats:
        means[year] -= volatility * (weights * _STATES).sum()
        return np.asarray(1 + means[year] + volatility * _STATES)

    means = forwards.copy()
    _products(growth, len(means), persistence)
    return means


def expected_products(
    means: Floats, volatility: float, persistence: float, floor: float | None, cap: float | None
) -> Floats:
    """The expected product of 1 + rise up to each year, with every rise held between limits."""
    alone = expected_between(means, volatility, floor, cap)
    if not (volatility and persistence):
        return np.asarray(np.cumprod(1 + alone))
    rises = np.clip(means[:, None] + volatility * _STATES, floor, cap)
    # The grid is too coarse for the kinks at the limits, so each year's mean is put right.
    rises += (alone - (rises * _WEIGHTS).sum(axis=1))[:, None]
    return _products(lambda year, _: 1 + rises[year], len(means), persistence)


def log_deviations(means: Floats, volatility: float, persistence: float) -> Floats:
    """The σ of the lognormal that has the mean and variance of the product up to each year."""
    growth = 1 + means[:, None] + volatility * _STATES
    first = _products(lambda year, _: growth[year], len(means), persistence)
    second = _products(lambda year, _: growth[year] ** 2, len(means), persistence)
    spread = np.sqrt(np.log(np.maximum(second / first**2, 1)))
    return np.asarray(spread if volatility else np.zeros_like(spread))


def _products(growth: Callable[[int, Floats], Floats], years: int, persistence: float) -> Floats:
    """Expected products of `growth`, by carrying the weight of each state from year to year."""
    moves = np.exp(-((_STATES - persistence * _STATES[:, None]) ** 2) / (2 - 2 * persistence**2))
    moves /= moves.sum(axis=1, keepdims=True)
    weights, steps = _WEIGHTS, np.empty(years)
    for year in range(years):
        weights = weights * growth(year, weights)
        steps[year] = weights.sum()
        weights = np.einsum("i,ij->j", weights / steps[year], moves)  # BLAS would vary last digits
    return np.asarray(np.cumprod(steps))
