"""One population's fitted rates and residuals as ages × years, for callers that need no pandas."""

import math

import numpy as np

from longeva.arrays import Floats
from longeva.models.fitting.newton import Solution
from longeva.models.fitting.window import Window


def rate_cells(window: Window, population: str, solution: Solution) -> Floats:
    """m under the log link and q under the logit; NaN where a cohort's effect has no estimate."""
    found, grid = solution.parameters, window.grid
    predictor = found.predictor(grid)
    if found.g is not None and found.b0 is not None:
        known = window.solvers[population].constraints.estimated_cohorts[grid.cohort_of_cell]
        predictor[~known & (found.b0[:, None] != 0)] = np.nan
    rates = np.exp(predictor)
    return rates if window.link == "log" else rates / (1 + rates)


def residual_cells(window: Window, population: str, solution: Solution) -> Floats:
    """Residuals over the root of the dispersion; NaN without weight."""
    return scaled_residuals(
        window, population, solution.parameters.predictor(window.grid), solution.rank
    )


def scaled_residuals(window: Window, population: str, predictor: Floats, rank: int = 0) -> Floats:
    """The same for any `predictor`, which took `rank` parameters to fit."""
    objective = window.objectives[population]
    used = objective.weights > 0
    raw = objective.residuals(predictor * used) * np.sqrt(objective.weights)
    dispersion = np.sum(raw**2) / max(used.sum() - rank, 1)
    return np.where(used, raw / (math.sqrt(dispersion) or 1.0), np.nan)


def used_predictor(window: Window, population: str, solution: Solution) -> Floats:
    """The predictor, with 0 in cells that have no weight."""
    predictor = solution.parameters.predictor(window.grid)
    return np.asarray(predictor * (window.objectives[population].weights > 0))
