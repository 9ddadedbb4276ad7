"""One case of the annuity backtest: what an annuity cost, beside what a model said it would."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from longeva.arrays import Floats
from longeva.mortality.observed import ObservedMortality
from longeva.simulation.basis import Basis
from longeva.simulation.block import Block
from longeva.simulation.draws import BLOCK_PATHS
from longeva.simulation.settings import Simulation


class AnnuityCase(NamedTuple):
    """An annuity to lives of `age` for `term` years, from 1 January of the year after `origin`."""

    origin: int
    age: int
    term: int


STANDARD_CASES = tuple(
    AnnuityCase(origin, age, term)
    for age, term, origins in (
        (70, 15, (1984, 1994, 2004)),
        (65, 25, (1974, 1984, 1994)),
        (75, 10, (2009,)),
    )
    for origin in origins
)


class CaseScore(NamedTuple):
    """How one model's forecast of one annuity turned out."""

    model: str
    data: str
    population: str
    origin: int
    age: int
    term: int
    realised: float
    forecast: float
    """The mean of the simulated values."""
    place: float
    """The share of the simulated values that lie below the realised one."""
    crps: float
    """The continuous ranked probability score of the simulated value over the realised one."""


def realised_value(data: ObservedMortality, case: AnnuityCase, rate: float) -> float | None:
    """The annuity on the cohort's observed rates; None unless the data hold every one of them."""
    steps = np.arange(case.term)
    ages, years = case.age + steps, case.origin + 1 + steps
    rows = np.searchsorted(data.ages, ages, "right") - 1
    last = len(data.ages) - 1 - data.open_ended
    is_held = (rows >= 0) & (rows <= last) & (ages < (data.ages + data.age_widths)[rows])
    if not (is_held.all() and np.isin(years, data.years).all()):
        return None
    survival = np.exp(-np.cumsum(data.m[rows, np.searchsorted(data.years, years)]))
    value = float(_discounts(case, rate) @ survival)
    return value if np.isfinite(value) else None


def simulated_values(
    basis: Basis,
    wanted: Sequence[tuple[str, AnnuityCase]],
    rate: float,
    simulation: Simulation,
) -> Iterator[tuple[Floats, Floats]]:
    """Each population's annuity by path, with each path's chance. The cases share an origin."""
    first_year, years = wanted[0][1].origin + 1, max(case.term for _, case in wanted)
    values, weights = [], []
    for index, done in enumerate(range(0, simulation.paths, BLOCK_PATHS)):
        paths = min(BLOCK_PATHS, simulation.paths - done)
        block = Block(first_year, years, paths, simulation.seed, index, simulation.sampling)
        scenarios = block.scenarios(basis)
        by_case = [
            _discounts(case, rate) @ scenarios.survivor_index(name, case.age, case.term)[1:]
            for name, case in wanted
        ]
        values.append(np.broadcast_to(by_case, (len(wanted), paths)))
        weights.append(np.ones(paths) if (own := block.weights()) is None else own)
    chances = np.concatenate(weights)
    return ((row, chances / chances.sum()) for row in np.hstack(values))


def scores(values: Floats, chances: Floats, realised: float) -> tuple[float, float, float]:
    """The forecast's mean, the realised value's place in it, and the CRPS.

    The CRPS is E|X − 1| − E|X − X′| / 2, where X and X′ are simulated values over the realised one.
    """
    order = np.argsort(values)
    ratios, chances = values[order] / realised, chances[order]
    half_spread = chances @ (ratios * (2 * np.cumsum(chances) - chances - 1))
    crps = chances @ np.abs(ratios - 1) - half_spread
    return float(chances @ ratios) * realised, float(chances @ (ratios < 1)), float(crps)


def _discounts(case: AnnuityCase, rate: float) -> Floats:
    return (1.0 + rate) ** -np.arange(1.0, case.term + 1)
