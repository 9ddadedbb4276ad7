"""The jump-diffusion's exact likelihood, for many sets of parameters at once.

Parameters are rows of (drift, volatility, jump rate, jump mean, jump deviation). `changes` are
differences of the log index, over `gaps` of one or more years.
"""

import math

import numpy as np

from longeva.arrays import Floats

_LOG_TWO_PI = math.log(2 * math.pi)


def permanent_loglik(parameters: Floats, changes: Floats, gaps: Floats) -> Floats:
    """Lin (2006), equation 4.10: each change is a Poisson mixture of normals."""
    from scipy.special import gammaln

    drift, volatility, rate, mean, deviation = parameters.T[:, :, None, None]
    counts = np.arange(10 + 3 * gaps.max())[:, None]
    trend = drift - volatility**2 / 2 - rate * np.expm1(mean + deviation**2 / 2)
    chances = counts * np.log(rate * gaps) - rate * gaps - gammaln(counts + 1)
    densities = _log_normal(
        changes - trend * gaps - counts * mean, volatility**2 * gaps + counts * deviation**2
    )
    return np.asarray(_log_sum(chances + densities).sum(axis=1))


def one_year_filter(parameters: Floats, changes: Floats, gaps: Floats) -> tuple[Floats, Floats]:
    """The log-likelihood when jumps last one year, and the mean jump in the last observed year.

    A change is trend + noise + this year's jump − last year's. A year with no jump starts afresh,
    so the last jump given the data is a mixture of normals, one for each length of the current run
    of jump years, and a Kalman step updates each of them exactly.
    """
    drift, volatility, rate, mean, deviation = parameters.T[:, :, None]
    none, one, zero, spread = np.log1p(-rate), np.log(rate), np.zeros_like(rate), deviation**2
    # Column 0 is "no jump in the latest year".
    logs, means, variances = np.hstack((none, one)), np.hstack((zero, mean)), np.c_[zero, spread]
    for change, gap in zip(changes, gaps, strict=True):
        surprise = change - (drift - volatility**2 / 2) * gap + means
        noise = volatility**2 * gap + variances
        quiet = _log_sum(logs + _log_normal(surprise, noise))[:, None]
        jumped = logs + _log_normal(surprise - mean, noise + spread)
        gain = spread / (noise + spread)
        logs = np.hstack((none + quiet, one + jumped))
        means = np.hstack((zero, mean + gain * (surprise - mean)))
        variances = np.hstack((zero, gain * noise))
    loglik = _log_sum(logs)
    return loglik, (np.exp(logs - loglik[:, None]) * means).sum(axis=1)


def _log_normal(distance: Floats, variance: Floats) -> Floats:
    return np.asarray(-(distance**2 / variance + np.log(variance) + _LOG_TWO_PI) / 2)


def _log_sum(logs: Floats) -> Floats:
    """ln Σ exp along axis 1; SciPy's own costs more than the rest of a filter step."""
    largest = logs.max(axis=1, keepdims=True)
    return np.asarray(largest[:, 0] + np.log(np.exp(logs - largest).sum(axis=1)))
