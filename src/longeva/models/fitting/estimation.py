"""Parameters for every population of a window: one by one, or around Li and Lee's common trend."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from longeva.errors import ConvergenceError
from longeva.models.family.likelihood import Counts, Objective, SquaredError
from longeva.models.family.parameters import Parameters
from longeva.models.family.specification import MODELS
from longeva.models.fitting.newton import Solution
from longeva.models.fitting.solver import Solver
from longeva.models.fitting.window import Window
from longeva.threads import single_blas_thread


def estimate(
    window: Window,
    objectives: Mapping[str, Objective],
    earlier: Mapping[str, Parameters] | None = None,
) -> dict[str, Solution]:
    """Fit `objectives`, which are the window's or resampled ones, starting near `earlier`."""
    with single_blas_thread():
        method = _li_lee if window.settings.has_common_trend else _one_by_one
        return method(window, objectives, earlier)


def _one_by_one(
    window: Window, objectives: Mapping[str, Objective], earlier: Mapping[str, Parameters] | None
) -> dict[str, Solution]:
    solutions = {}
    for name, objective in objectives.items():
        start = None if earlier is None else earlier[name]
        with _naming(window.data[name].name):
            if objective is window.objectives[name]:
                solution = window.solvers[name].solve(objective, age_functions=start)
            else:
                solution = window.solvers[name].solve(objective, start)
        if window.settings.match_deaths:
            matched = _match_deaths(window, name, objective, solution.parameters)
            solution = solution._replace(parameters=matched)
        solutions[name] = solution
    return solutions


@contextmanager
def _naming(data: str) -> Iterator[None]:
    try:
        yield
    except ConvergenceError as error:
        raise ConvergenceError(f"{data}: {error}") from None


def _li_lee(
    window: Window, objectives: Mapping[str, Objective], earlier: Mapping[str, Parameters] | None
) -> dict[str, Solution]:
    """Lee-Carter on the pooled data, then Lee-Carter on what that leaves of each population."""
    pooled = _pooled(list(objectives.values()))
    with _naming("the pooled populations"):
        first_stage = MODELS["lc"].replace(name="Li-Lee's common trend")
        common = Solver(first_stage, window.grid, pooled.weights > 0).solve(pooled)
    trend = common.parameters
    # The pooled a(x) is not a parameter of the model; the rest are counted with the first.
    shared = common.rank - len(window.grid.ages)
    solutions = {}
    for name, objective in objectives.items():
        start = None if earlier is None else replace(earlier[name], b=earlier[name].b[:, 1:])
        with _naming(window.data[name].name):
            own, rank, iterations = window.solvers[name].solve(
                objective, age_functions=start, offset=trend.b @ trend.k
            )
        both = Parameters(own.a, np.hstack([trend.b, own.b]), np.vstack([trend.k, own.k]))
        solutions[name], shared = Solution(both, rank + shared, iterations), 0
    return solutions


def _pooled(objectives: list[Objective]) -> Objective:
    """Total deaths and exposures, or the mean predictor, where every population has weight."""
    weights = np.min([objective.weights for objective in objectives], axis=0)
    counts = [objective for objective in objectives if isinstance(objective, Counts)]
    if counts:
        deaths = np.sum([objective.deaths for objective in counts], axis=0)
        exposures = np.sum([objective.exposures for objective in counts], axis=0)
        return type(counts[0])(weights, deaths, exposures)
    return SquaredError(weights, np.mean([item.first_guess()[0] for item in objectives], axis=0))


def _match_deaths(window: Window, name: str, objective: Objective, found: Parameters) -> Parameters:
    """Lee and Carter's second stage: k(t) such that fitted and observed deaths agree each year."""
    data = window.data[name]
    assert data.exposures is not None
    used = objective.weights > 0
    exposures = np.where(used, window.on_grid(name, data.exposures), 0)
    deaths = (exposures * np.exp(objective.first_guess()[0])).sum(axis=0)
    k = found.k.copy()
    with np.errstate(all="ignore"):
        for _ in range(50):
            fitted = exposures * np.exp(found.a[:, None] + found.b @ k)
            gap = np.log(fitted.sum(axis=0) / deaths)
            if np.abs(gap).max() < 1e-12:
                return window.solvers[name].constraints.apply(replace(found, k=k))
            k -= gap * fitted.sum(axis=0) / (found.b.T @ fitted)
    raise ConvergenceError(
        f"{data.name}: no k matches the deaths of {window.grid.years[np.abs(gap).argmax()]}, "
        "because b(x) changes sign. Remove `match_deaths`, or fit by likelihood."
    )
