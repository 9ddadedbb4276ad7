"""Poisson deaths with a linear log rate and a quadratic penalty, by reweighted least squares."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from longeva.arrays import Floats
from longeva.errors import ConvergenceError

_MOST_STEPS = 60
_FAILED = "the smooth fit did not converge. Choose ages and years with more deaths."


@dataclass(frozen=True, eq=False)
class PenalisedFit:
    coefficients: Floats
    log_rates: Floats
    deviance: float
    information: Floats
    """Of the data alone."""
    penalty: Floats

    @cached_property
    def covariance(self) -> Floats:
        """Of the coefficients, with the penalty read as a prior."""
        return np.asarray(np.linalg.inv(self.information + self.penalty), dtype=float)

    @property
    def effective_dimension(self) -> float:
        """How many free parameters the fit is worth."""
        return float(np.vdot(self.covariance, self.information))


def difference_matrix(size: int, order: int) -> Floats:
    return np.diff(np.eye(size), order, axis=0)


def penalised_poisson(
    deaths: Floats,
    exposures: Floats,
    *,
    predict: Callable[[Floats], Floats],
    gather: Callable[[Floats], Floats],
    information: Callable[[Floats], Floats],
    roughness: Floats,
) -> PenalisedFit:
    """The coefficients θ that minimise the deviance plus |`roughness` @ θ|².

    For a design X, `predict` gives Xθ by cell, `gather` X′v and `information` X′ diag(w) X. A
    cell's weight multiplies its deaths and its exposure.
    """
    from scipy.linalg import LinAlgError, cho_factor, cho_solve
    from scipy.special import xlogy

    penalty = roughness.T @ roughness

    def solve(matrix: Floats, vector: Floats) -> Floats:
        try:
            return np.asarray(cho_solve(cho_factor(matrix + penalty), vector))
        except (LinAlgError, ValueError):
            raise ConvergenceError(_FAILED) from None

    def evaluate(terms: Floats) -> tuple[Floats, float, float]:
        mean = exposures * np.exp(np.clip(predict(terms), -100, 50))
        deviance = 2 * float((xlogy(deaths, deaths) - xlogy(deaths, mean) - deaths + mean).sum())
        return mean, deviance, deviance + float(np.sum((roughness @ terms) ** 2))

    padded = np.where(exposures > 0, deaths + 0.1 * np.minimum(exposures, 1), 0.0)
    crude = np.log(np.divide(padded, exposures, out=np.ones_like(padded), where=exposures > 0))
    terms = solve(information(padded), gather(padded * crude))
    mean, deviance, value = evaluate(terms)
    for _ in range(_MOST_STEPS):
        curvature = information(mean)
        slope = gather(deaths - mean) - roughness.T @ (roughness @ terms)
        step = solve(curvature, slope)
        if (gain := step @ slope) < 1e-12:
            return PenalisedFit(terms, predict(terms), deviance, curvature, penalty)
        # A small step is safe, and what it gains would be lost in the rounding of the deviance.
        while (tried := evaluate(terms + step))[2] > value and gain > 1e-3:
            step, gain = step / 2, gain / 2
        terms, (mean, deviance, value) = terms + step, tried
    raise ConvergenceError(_FAILED)
