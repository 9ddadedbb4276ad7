"""Newton's method for the small likelihoods of this package."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from longeva.arrays import Floats
from longeva.errors import ConvergenceError

Slopes = tuple[float, Floats, Floats]
"""A log-likelihood, its gradient, and minus its matrix of second derivatives."""


class Summit(NamedTuple):
    point: Floats
    height: float
    covariance: Floats


def climb(slopes: Callable[[Floats], Slopes], start: Floats) -> Summit:
    """The maximum nearest to `start`. Its covariance is the inverse of the observed information."""
    point = start
    with np.errstate(all="ignore"):
        height, gradient, information = slopes(point)
        for _ in range(100):
            if not np.isfinite(information).all():
                break
            scale = np.sqrt(np.abs(information.diagonal())) + 1e-150
            curvatures, axes = np.linalg.eigh(information / np.outer(scale, scale))
            # Where the surface curves upwards, the step still goes uphill.
            inverse = axes / np.maximum(np.abs(curvatures), 1e-12) @ axes.T / np.outer(scale, scale)
            step = inverse @ gradient
            if gradient @ step < 1e-9:
                if curvatures[0] < 1e-10:
                    break
                return Summit(point + step, height, inverse)
            step /= max(1.0, np.abs(step).max() / 2)
            for _ in range(30):
                tried = slopes(point + step)
                if tried[0] >= height - 1e-12 * abs(height):
                    break
                step /= 2
            else:
                break
            point, (height, gradient, information) = point + step, tried
    raise ConvergenceError(
        "the likelihood has no clear maximum. Use fewer factors or a simpler law, or more data."
    )


def poisson_maximum(
    design: Floats, deaths: Floats, expected: Floats, precision: Floats | None = None
) -> Summit:
    """Fit deaths with mean `expected` × exp(`design` @ β), under a normal prior if one is given."""
    size = design.shape[1]
    prior = np.zeros((size, size)) if precision is None else precision

    def slopes(point: Floats) -> Slopes:
        logs = design @ point
        mean = expected * np.exp(logs)
        height = float(deaths @ logs - mean.sum() - point @ prior @ point / 2)
        return height, (deaths - mean) @ design - prior @ point, design.T * mean @ design + prior

    return climb(slopes, np.zeros(size))
