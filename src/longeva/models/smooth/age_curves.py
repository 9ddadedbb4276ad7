"""Each year's ln m as a smooth curve of age, as Hyndman and Ullah's method begins.

The curve is a thin-plate regression spline in age to the power 0.4, weighted by deaths, with its
smoothness chosen by generalised cross-validation. It does not fall above age 65.
"""

import numpy as np

from longeva.arrays import Bools, Floats

POWER, RISING_FROM = 0.4, 65
FEWEST_AGES = 6
_MOST_TERMS, _CHECKED_POINTS = 30, 201


def smooth_curves(ages: Floats, logs: Floats, weights: Floats) -> Floats:
    """`logs`, as ages × years, smoothed one year at a time. Cells of weight 0 are filled in."""
    splines: dict[bytes, _Spline] = {}
    curves = np.empty_like(logs)
    for year, used in enumerate((weights > 0).T):
        if (key := used.tobytes()) not in splines:
            splines[key] = _Spline(ages**POWER, used)
        curves[:, year] = splines[key].fit(logs[used, year], weights[used, year])
    return curves


class _Spline:
    """The few smoothest shapes of a cubic spline with a knot at each used point, and a line."""

    def __init__(self, points: Floats, used: Bools) -> None:
        from scipy.linalg import block_diag, null_space

        self._used, knots = used, points[used]
        count = max(min(round(0.8 * len(knots)), _MOST_TERMS), 4)
        values, vectors = np.linalg.eigh(np.abs(knots[:, None] - knots) ** 3)
        kept = np.argsort(-np.abs(values))[:count]
        natural = null_space(np.vander(knots, 2).T @ vectors[:, kept])
        shapes = vectors[:, kept] @ natural
        self._design = np.hstack(
            [np.abs(points[:, None] - knots) ** 3 @ shapes, np.vander(points, 2)]
        )
        self._penalty = block_diag(natural.T * values[kept] @ natural, np.zeros((2, 2)))
        start = max(RISING_FROM**POWER, points[0])
        old = np.linspace(start, points[-1], _CHECKED_POINTS if points[-1] > start else 0)
        gaps = old[:, None] - knots
        line = np.tile([1.0, 0.0], (len(old), 1))
        self._slopes = np.hstack([3 * gaps * np.abs(gaps) @ shapes, line])

    def fit(self, logs: Floats, weights: Floats) -> Floats:
        roots = np.sqrt(weights / weights.mean())
        orthogonal, triangle = np.linalg.qr(self._design[self._used] * roots[:, None])
        inverse = np.linalg.inv(triangle)
        # In these coordinates the penalty only shrinks each coefficient.
        roughness, turn = np.linalg.eigh(inverse.T @ self._penalty @ inverse)
        roughness[:2], to_terms = 0, inverse @ turn
        raw = turn.T @ (orthogonal.T @ (logs * roots))
        beyond = float(np.sum((logs * roots - orthogonal @ (turn @ raw)) ** 2))
        kept = _cross_validated_shares(np.abs(roughness), raw, beyond, len(logs))
        terms = to_terms @ (kept * raw)
        if ((slopes := self._slopes @ terms) < 0).any():
            scaled = to_terms * np.sqrt(kept)
            terms += scaled @ _shortest(self._slopes @ scaled, -slopes)
        return np.asarray(self._design @ terms)


def _cross_validated_shares(roughness: Floats, raw: Floats, beyond: float, count: int) -> Floats:
    """The share of each coefficient that is kept at the smoothness with the lowest GCV score."""
    powers = np.linspace(-np.log(roughness[-1]) - 8, -np.log(roughness[2]) + 12, 81)
    for _ in range(4):
        kept = 1 / (1 + np.exp(powers)[:, None] * roughness)
        best = int(np.argmin((beyond + (1 - kept) ** 2 @ raw**2) / (count - kept.sum(axis=1)) ** 2))
        powers = np.linspace(powers[max(best - 1, 0)], powers[min(best + 1, len(powers) - 1)], 41)
    return np.asarray(kept[best])


def _shortest(matrix: Floats, least: Floats) -> Floats:
    """The shortest x with `matrix` @ x ≥ `least`, by non-negative least squares on its dual."""
    from scipy.optimize import nnls

    stacked = np.vstack([matrix.T, least]) / np.linalg.norm(matrix, axis=1)
    target = np.eye(len(stacked))[-1]
    left = stacked @ nnls(stacked, target, maxiter=50 * len(least))[0] - target
    return np.asarray(-left[:-1] / left[-1])
