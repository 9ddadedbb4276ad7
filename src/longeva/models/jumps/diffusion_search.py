"""Maximising the jump-diffusion's likelihood within bounds, from several starting points."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from longeva.arrays import Bools, Floats
from longeva.errors import ConvergenceError
from longeva.models.jumps.diffusion import JumpKind
from longeva.models.jumps.diffusion_likelihood import one_year_filter, permanent_loglik
from longeva.threads import single_blas_thread

PARAMETERS = ("drift", "volatility", "jump_rate", "jump_mean", "jump_deviation")

LOWEST_RATE = 1e-4
_LARGEST = 0.99
_STARTING_RATES = (0.03, 0.2)
_STARTING_JUMPS = ((0, 3), (0, 8), (4, 1), (-4, 1))
_RESTARTS = 5
_FLOOR_SHARE = 0.25
_DEVIATIONS_PER_MAD = 1.4826


@dataclass(frozen=True, eq=False)
class Search:
    """Changes in the log index over `gaps` of years, and the model to fit to them."""

    changes: Floats
    gaps: Floats
    jumps: JumpKind
    minimum_volatility: float | None
    maximum_jump_rate: float

    def loglik(self, parameters: Floats) -> Floats:
        if self.jumps == "permanent":
            return permanent_loglik(parameters, self.changes, self.gaps)
        return one_year_filter(parameters, self.changes, self.gaps)[0]

    def without_jumps(self) -> tuple[float, float, float]:
        """The drift, volatility and log-likelihood of geometric Brownian motion, in closed form."""
        variance = float(np.mean(self._residuals() ** 2))
        loglik = -float(np.sum(np.log(2 * math.pi * variance * self.gaps) + 1)) / 2
        return self._trend() + variance / 2, math.sqrt(variance), loglik

    def typical_change(self) -> float:
        """A standard deviation of the changes that a few jumps do not inflate."""
        residuals = self._residuals()
        robust = _DEVIATIONS_PER_MAD * float(np.median(np.abs(residuals - np.median(residuals))))
        return max(robust, float(residuals.std()) / 20)

    def volatility_floor(self) -> float:
        return self.minimum_volatility or _FLOOR_SHARE * self.typical_change()

    def maximum(self) -> tuple[Floats, float]:
        """The best parameters from all the starts, and their log-likelihood."""
        from scipy.optimize import minimize

        units, (low, high) = self._units(), self._bounds()
        nudges = 1e-5 * np.r_[np.zeros((1, 5)), np.eye(5), -np.eye(5)]

        def objective(point: Floats) -> tuple[float, Floats]:
            values = -self.loglik((point + nudges) * units)
            return float(values[0]), (values[1:6] - values[6:]) / 2e-5

        def climb(start: Floats, **options: float) -> Any:
            bounds = np.c_[low / units, high / units]
            return minimize(objective, start, jac=True, bounds=bounds, options=options)

        scale = units[0]
        starts = [
            np.clip([self._trend(), scale, rate, mean * scale, deviation * scale], low, high)
            / units
            for rate, (mean, deviation) in itertools.product(_STARTING_RATES, _STARTING_JUMPS)
        ]
        with single_blas_thread():
            best = min((climb(start, ftol=1e-7) for start in starts), key=lambda found: found.fun)
            # A restart forgets the curvature, which frees a search that has stalled on a ridge.
            for _ in range(_RESTARTS):
                best = climb(best.x, ftol=1e-14, gtol=1e-5)
                if np.abs(best.jac[~self.on_bounds(best.x * units)]).max(initial=0) < 1e-3:
                    return best.x * units, -float(best.fun)
        raise ConvergenceError(
            "The jump-diffusion's likelihood did not reach a maximum. Try more years, a higher "
            "minimum_volatility, or the other kind of jumps."
        )

    def on_bounds(self, parameters: Floats) -> Bools:
        low, high = self._bounds()
        return np.asarray(np.minimum(parameters - low, high - parameters) < 1e-3 * self._units())

    def standard_errors(self, parameters: Floats) -> Floats:
        """From the observed information; NaN for a parameter on a bound, or if it is singular."""
        free = ~self.on_bounds(parameters)
        steps = np.diag(1e-3 * self._units())[free]
        corners = [
            parameters + first * steps[:, None] + second * steps[None, :]
            for first, second in ((0.5, 0.5), (0.5, -0.5), (-0.5, 0.5), (-0.5, -0.5))
        ]
        values = self.loglik(np.reshape(corners, (-1, 5))).reshape(4, len(steps), len(steps))
        information = values[1] + values[2] - values[0] - values[3]
        errors = np.full(5, np.nan)
        if free.any() and np.linalg.eigvalsh(information).min() > 1e-11:
            errors[free] = np.sqrt(np.diag(np.linalg.inv(information))) * steps.sum(axis=1)
        return errors

    def _trend(self) -> float:
        return float(self.changes.sum() / self.gaps.sum())

    def _residuals(self) -> Floats:
        return np.asarray((self.changes - self._trend() * self.gaps) / np.sqrt(self.gaps))

    def _units(self) -> Floats:
        scale = self.typical_change()
        return np.array([scale, scale, 0.1, 3 * scale, 3 * scale])

    def _bounds(self) -> tuple[Floats, Floats]:
        low = np.array([-_LARGEST, self.volatility_floor(), LOWEST_RATE, -_LARGEST, 0])
        return low, np.array([_LARGEST, _LARGEST, self.maximum_jump_rate, _LARGEST, _LARGEST])
