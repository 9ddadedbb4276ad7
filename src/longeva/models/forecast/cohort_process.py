"""The effects of cohorts not yet estimated: an ARIMA for each population, with joint errors.

Every array ends in an axis of paths, of length one unless each path has its own parameters.
"""

from dataclasses import dataclass

import numpy as np

from longeva.arrays import Floats
from longeva.errors import InputError
from longeva.models.forecast.dynamics import correlate, covariance_root

Order = tuple[int, int, int]


@dataclass(frozen=True, eq=False)
class CohortProcess:
    """g(c) = `constant` + Σ `lags`ᵢ g(c − i) + e(c) + Σ `error_lags`ⱼ e(c − j).

    Differencing is multiplied out into `lags`. Lagged arrays are lags × populations, oldest first.
    """

    constant: Floats
    lags: Floats
    error_lags: Floats
    recent: Floats
    recent_errors: Floats
    root: Floats

    def effects(self, normals: Floats) -> Floats:
        """The next cohorts' effects, cohorts × populations × paths, from normals of that shape."""
        count, shape = len(normals), normals.shape[1:]
        p, q = len(self.lags), len(self.error_lags)
        past_errors = np.broadcast_to(self.recent_errors, (q, *shape))
        errors = np.concatenate([past_errors, correlate(self.root, normals)])
        values = np.concatenate([np.broadcast_to(self.recent, (p, *shape)), errors[q:]])
        values[p:] += self.constant
        for lag in range(q):
            values[p:] += self.error_lags[lag] * errors[lag : lag + count]
        for step in range(count):
            for lag in range(p):
                values[p + step] += self.lags[lag] * values[step + lag]
        return values[p:]


def estimate_cohort_process(effects: Floats, order: Order) -> CohortProcess:
    """ARIMA(p, d, q) with a mean, which for d = 1 is a drift, for populations × cohorts."""
    p, d, q = order
    if effects.shape[1] < 2 * (p + q) + d + 4:
        raise InputError(
            f"{effects.shape[1]} estimated cohorts are too few for ARIMA{order}; lower the order.",
            "cohort_order",
        )
    constants, lags, error_lags, errors = [], [], [], []
    for series in np.diff(effects, d):
        # A mean in second differences would be a quadratic trend, carried on for ever.
        mean = series.mean() if d < 2 else 0.0
        ar, ma, residuals = _fit_arma(series - mean, p, q)
        constants.append(mean * ar.sum())
        for _ in range(d):
            ar = np.convolve(ar, [1.0, -1.0])
        lags.append(-ar[:0:-1])
        error_lags.append(ma[:0:-1])
        errors.append(residuals)
    joint = np.array(errors)
    count = joint.shape[1]
    parts = (
        np.array(constants),
        np.array(lags).T,
        np.array(error_lags).T,
        effects[:, effects.shape[1] - p - d :].T,
        joint[:, count - q :].T,
        covariance_root(joint @ joint.T / (count - p - q - (d < 2))),
    )
    return CohortProcess(*(part[..., None] for part in parts))


def _fit_arma(series: Floats, p: int, q: int) -> tuple[Floats, Floats, Floats]:
    """The lag polynomials and the residuals.

    Burg's method fits an autoregression, and conditional least squares takes over for a moving
    average. Both work on partial correlations, so the process is always stationary.
    """
    partials = _burg(series, p)
    if not q:
        ar = _polynomial(partials)
        return ar, np.ones(1), np.convolve(series, ar, "valid")
    from scipy.optimize import least_squares
    from scipy.signal import lfilter

    def residuals(values: Floats) -> Floats:
        filtered = np.convolve(series, _polynomial(values[:p]), "valid")
        return np.asarray(lfilter([1.0], _polynomial(values[p:]), filtered))

    start = np.r_[np.clip(partials, -0.98, 0.98), np.zeros(q)]
    scale = series.std() or 1.0
    best = least_squares(lambda x: residuals(x) / scale, start, bounds=(-0.99, 0.99)).x
    return _polynomial(best[:p]), _polynomial(best[p:]), residuals(best)


def _burg(series: Floats, order: int) -> Floats:
    partials = np.zeros(order)
    forward, backward = series, series
    for lag in range(order):
        forward, backward = forward[1:], backward[:-1]
        size = forward @ forward + backward @ backward
        partials[lag] = partial = 2 * (forward @ backward) / size if size else 0.0
        forward, backward = forward - partial * backward, backward - partial * forward
    return partials


def _polynomial(partials: Floats) -> Floats:
    """1 − φ₁B − … from partial correlations, by the Durbin-Levinson recursion."""
    polynomial = np.ones(1)
    for partial in partials:
        padded = np.append(polynomial, 0.0)
        polynomial = padded - partial * padded[::-1]
    return polynomial
