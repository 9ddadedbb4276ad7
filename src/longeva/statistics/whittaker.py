"""Whittaker-Henderson smoothing in one or two dimensions, of any order, with weights.

The smooth values minimise a weighted distance from the data plus, along each axis, a smoothness
times the sum of their squared differences of some order. The equations are banded, so a table of
a hundred ages by seventy years takes a fraction of a second.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.linalg import LinAlgError, cho_solve_banded, cholesky_banded
from scipy.special import xlogy

from longeva.arrays import Floats
from longeva.errors import ConvergenceError, InputError

# The smoothness is searched between these powers of ten, times the mean deaths in a cell.
_SEARCHED = (-4.0, 7.0)
_TOO_SPARSE = (
    "too few cells have data to fix a smooth surface of this order. Use a lower order, or "
    "ages and years with more deaths."
)


@dataclass(frozen=True, eq=False)
class Smoothed:
    """Smooth values in the shape of the data, and what is known of their precision."""

    values: Floats
    smoothness: tuple[float, ...]
    """One for each axis."""
    weights: Floats
    _cholesky: Floats
    at_limit: bool = False
    """Whether a smoothness that was searched for ended at the edge of the search."""

    @cached_property
    def standard_errors(self) -> Floats:
        """Of `values`, when each weight is the inverse of its cell's variance."""
        size = self.values.size
        variances = np.empty(size)
        for start in range(0, size, 256):
            units = np.eye(size, min(256, size - start), -start)
            solved = cho_solve_banded((self._cholesky, True), units)
            variances[start : start + 256] = solved.diagonal(-start)
        return np.sqrt(variances).reshape(self.values.shape)

    @property
    def degrees_of_freedom(self) -> float:
        """How many free parameters the smooth values are worth."""
        return float((self.weights * self.standard_errors**2).sum())


def smooth_values(
    values: ArrayLike,
    weights: ArrayLike,
    smoothness: float | Sequence[float],
    order: int | Sequence[int] = 2,
) -> Smoothed:
    """Smooth `values` by weighted least squares. A cell of weight 0 is filled in from the others.

    `smoothness` and `order` are one number, or one for each axis.

    >>> smooth_values([1.0, 2.0, np.nan, 4.0], [1, 1, 0, 1], 100).values.round(9).tolist()
    [1.0, 2.0, 3.0, 4.0]
    """
    data, weight = _checked(values, weights, "weight")
    roughness = _Roughness(data.shape, order)
    return roughness.solve(data * weight, weight, roughness.by_axis(smoothness))


def smooth_log_rates(
    deaths: ArrayLike,
    exposure: ArrayLike,
    smoothness: float | Sequence[float] | None = None,
    order: int | Sequence[int] = 2,
) -> Smoothed:
    """The smooth logarithm of the death rate, by penalised Poisson likelihood.

    Without a `smoothness`, the one with the highest restricted likelihood (REML) is taken.
    """
    counts, years = _checked(deaths, exposure, "exposure")
    roughness = _Roughness(counts.shape, order)
    if (counts < 0).any() or np.count_nonzero(counts) <= np.prod(roughness.orders):
        raise InputError(_TOO_SPARSE)
    start = np.full(counts.shape, np.log(counts.sum() / years.sum()))
    if smoothness is not None:
        return _poisson(roughness, counts, years, roughness.by_axis(smoothness), start)[0]
    from scipy.optimize import minimize

    def fit(powers: Floats) -> tuple[Smoothed, float]:
        tried = tuple((counts.mean() * 10**powers).tolist())
        found, penalised = _poisson(roughness, counts, years, tried, start)
        start[...] = found.values
        determinant = 2 * np.log(found._cholesky[0]).sum()
        return found, penalised + determinant - roughness.log_determinant(tried)

    # The criterion is flat far from its minimum, so a coarse look comes first.
    first = min(
        (np.full(counts.ndim, power) for power in np.arange(-2.0, 7, 2)), key=lambda p: fit(p)[1]
    )
    simplex = first + np.vstack([np.zeros(counts.ndim), np.eye(counts.ndim)])
    best = minimize(
        lambda powers: fit(powers)[1],
        first,
        method="Nelder-Mead",
        bounds=[_SEARCHED] * counts.ndim,
        options={"xatol": 1e-4 if counts.ndim == 1 else 0.02, "initial_simplex": simplex},
    ).x
    found = fit(best)[0]
    at_limit = bool((np.abs(best[:, None] - _SEARCHED) < 0.5).any())
    return Smoothed(found.values, found.smoothness, found.weights, found._cholesky, at_limit)


class _Roughness:
    """The sum of squared differences along each axis, as matrices on the flattened cells."""

    def __init__(self, shape: tuple[int, ...], order: int | Sequence[int]) -> None:
        self.shape = shape
        self.orders = [int(one) for one in self.by_axis(order, "order")]
        if any(not 1 <= one < size for one, size in zip(self.orders, shape, strict=True)):
            raise InputError("it must be at least 1, and less than the number of cells.", "order")
        self._differences = [
            np.diff(np.eye(size), one, axis=0) for size, one in zip(shape, self.orders, strict=True)
        ]
        strides = [int(np.prod(shape[axis + 1 :])) for axis in range(len(shape))]
        width = 1 + max(one * stride for one, stride in zip(self.orders, strides, strict=True))
        self._bands = np.zeros((len(shape), width, int(np.prod(shape))))
        for axis, (steps, stride) in enumerate(zip(self._differences, strides, strict=True)):
            before = sparse.identity(int(np.prod(shape[:axis])))
            whole = sparse.kron(sparse.kron(before, steps.T @ steps), sparse.identity(stride))
            for offset in range(0, self.orders[axis] * stride + 1, stride):
                diagonal = whole.diagonal(-offset)
                self._bands[axis, offset, : len(diagonal)] = diagonal

    def by_axis(self, given: float | Sequence[float], key: str = "smoothness") -> tuple[float, ...]:
        numbers = np.atleast_1d(np.asarray(given, dtype=float))
        if len(numbers) not in (1, len(self.shape)) or not np.all((numbers > 0) & (numbers < 1e15)):
            raise InputError("give one positive number, or one for each axis.", key)
        return tuple(np.broadcast_to(numbers, len(self.shape)).tolist())

    def of(self, values: Floats, smoothness: Sequence[float]) -> float:
        axes = enumerate(zip(smoothness, self.orders, strict=True))
        return float(sum(one * (np.diff(values, n, axis) ** 2).sum() for axis, (one, n) in axes))

    def solve(self, weighted: Floats, weights: Floats, smoothness: tuple[float, ...]) -> Smoothed:
        bands = np.tensordot(smoothness, self._bands, 1)
        bands[0] += weights.ravel()
        if np.count_nonzero(weights) < np.prod(self.orders):
            raise InputError(_TOO_SPARSE)
        try:
            cholesky = cholesky_banded(bands, lower=True)
        except LinAlgError:
            raise InputError(_TOO_SPARSE) from None
        values = cho_solve_banded((cholesky, True), weighted.ravel()).reshape(self.shape)
        return Smoothed(values, smoothness, weights, cholesky)

    def log_determinant(self, smoothness: Sequence[float]) -> float:
        """Of the penalty, leaving out the polynomials that it does not see."""
        total = np.zeros(())
        for one, values in zip(smoothness, self._eigenvalues, strict=True):
            total = np.add.outer(total, one * values)
        return float(np.log(total[total > 0]).sum())

    @cached_property
    def _eigenvalues(self) -> list[Floats]:
        return [
            np.append(np.linalg.svd(steps, compute_uv=False) ** 2, np.zeros(order))
            for steps, order in zip(self._differences, self.orders, strict=True)
        ]


def _poisson(
    roughness: _Roughness,
    deaths: Floats,
    exposure: Floats,
    smoothness: tuple[float, ...],
    start: Floats,
) -> tuple[Smoothed, float]:
    """The fit by reweighted least squares, and its deviance plus its penalty."""

    def fitted(logs: Floats) -> Floats:
        return np.asarray(exposure * np.exp(np.clip(logs, -300, 50)))

    def objective(logs: Floats) -> float:
        mean = fitted(logs)
        deviance = 2 * (xlogy(deaths, deaths) - xlogy(deaths, mean) - deaths + mean).sum()
        return float(deviance) + roughness.of(logs, smoothness)

    logs, value = start, objective(start)
    for _ in range(100):
        mean = fitted(logs)
        found = roughness.solve(mean * logs + deaths - mean, mean, smoothness)
        step = found.values - logs
        if (mean * step**2).sum() + roughness.of(step, smoothness) < 1e-9:
            return found, objective(found.values)
        while (tried := objective(logs + step)) > value + 1e-6:
            step = step / 2
        logs, value = logs + step, tried
    raise ConvergenceError(f"the graduation did not converge: perhaps {_TOO_SPARSE}")


def _checked(values: ArrayLike, weights: ArrayLike, word: str) -> tuple[Floats, Floats]:
    data, weight = np.asarray(values, dtype=float), np.asarray(weights, dtype=float)
    if data.ndim not in (1, 2) or data.shape != weight.shape:
        raise InputError(f"give a list or a table, and one {word} for each of its cells.")
    if not (np.isfinite(weight) & (weight >= 0)).all() or not np.isfinite(data[weight > 0]).all():
        raise InputError(f"each {word} must be 0 or more, and each cell that has any be a number.")
    return np.where(weight > 0, data, 0.0), weight
