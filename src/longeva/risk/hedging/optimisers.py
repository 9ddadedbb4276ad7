"""The multiples of some covers that leave a liability the least variance or expected shortfall."""

from typing import NamedTuple

import numpy as np

from longeva.arrays import Floats
from longeva.errors import ConvergenceError

# Covers can be copies of each other. This much curvature picks one of the equal answers.
_RIDGE = 1e-10


class Limits(NamedTuple):
    """Bounds on each multiple, which include 0, and a budget of at least 0 for their cost."""

    lower: Floats
    upper: Floats
    costs: Floats
    budget: float | None


def best_multiples(
    liability: Floats, covers: Floats, limits: Limits, level: float | None = None
) -> Floats:
    """Least expected shortfall at `level`, or without one least variance. `covers` is n × paths."""
    multiples = np.zeros(len(covers))
    live = np.ptp(covers, axis=1) > 0
    if not live.any():
        return multiples
    # In units of standard deviations, so that the solvers' tolerances mean the same in any money.
    size, sizes = liability.std(), covers[live].std(axis=1)
    target = (liability - liability.mean()) / size
    columns = (covers[live] - covers[live].mean(axis=1, keepdims=True)) / sizes[:, None]
    units = size / sizes
    scaled = Limits(
        limits.lower[live] / units,
        limits.upper[live] / units,
        limits.costs[live] / sizes,
        None if limits.budget is None else limits.budget / size,
    )
    if level is None:
        found = _least_variance(target, columns, scaled)
    else:
        found = _least_shortfall(target, columns, scaled, level)
    multiples[live] = np.where(np.abs(found) < 1e-9, 0, found) * units
    for bound in (limits.lower, limits.upper):
        multiples = np.where(np.isclose(multiples, bound, rtol=1e-12, atol=0), bound, multiples)
    return np.clip(multiples, limits.lower, limits.upper)


def _least_variance(target: Floats, columns: Floats, limits: Limits) -> Floats:
    from scipy.optimize import brentq, lsq_linear

    root = np.linalg.cholesky(columns @ columns.T / len(target) + _RIDGE * np.eye(len(columns)))
    moments = columns @ target / len(target)

    def charged(rate: float) -> Floats:
        """The best multiples when each unit of cost counts as 2 × `rate` of variance."""
        aim = np.linalg.solve(root, moments - rate * limits.costs)
        bounds = limits.lower, limits.upper
        return np.asarray(lsq_linear(root.T, aim, bounds, method="bvls", tol=1e-14).x)

    def overspend(rate: float) -> float:
        return float(limits.costs @ charged(rate)) - (limits.budget or 0.0)

    if limits.budget is None or overspend(0) <= 0:
        return charged(0)
    rate = 1.0
    while overspend(rate) > 0:
        rate *= 4
    return charged(brentq(overspend, 0, rate, xtol=1e-14))


def _least_shortfall(target: Floats, columns: Floats, limits: Limits, level: float) -> Floats:
    """The dual of Rockafellar and Uryasev's (2000) programme, which has a row for each cover in
    place of one for each path. Its variables are the paths' weights in the tail and a price for
    each limit, and the multiples are its rows' marginal values.
    """
    from scipy.optimize import linprog

    count, paths = columns.shape
    sides = np.vstack([-np.eye(count), np.eye(count), limits.costs])
    ends = np.r_[-limits.lower, limits.upper, np.inf if limits.budget is None else limits.budget]
    sides, ends = sides[np.isfinite(ends)], ends[np.isfinite(ends)]
    tail_paths = paths * (1 - level)
    solved = linprog(
        np.r_[-target, ends],
        A_eq=np.block([[columns, -sides.T], [np.ones((1, paths)), np.zeros((1, len(ends)))]]),
        b_eq=np.r_[np.zeros(count), tail_paths],
        bounds=np.c_[
            np.zeros(paths + len(ends)), np.r_[np.ones(paths), np.full(len(ends), np.inf)]
        ],
        options={"presolve": False},
    )
    if not solved.success:
        raise ConvergenceError(
            f"the search for the least expected shortfall failed ({solved.message}). Leave out "
            'instruments that nearly copy each other, or use "variance".'
        )
    return np.asarray(-solved.eqlin.marginals[:count])
