"""The series behind a report's charts, kept in the results so that a saved result can draw them."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from longeva.arrays import Floats
from longeva.errors import InputError
from longeva.models.fitting.on_data import FittedToData
from longeva.models.jumps.diffusion import JumpDiffusion
from longeva.simulation.basis import Basis
from longeva.simulation.block import Block
from longeva.simulation.scenarios import Scenarios
from longeva.simulation.valuation import Valuation
from longeva.statistics.ranking import Ranking
from longeva.statistics.sample import Sample

FAN_LEVELS = (0.025, 0.25, 0.5, 0.75, 0.975)
_MOST_PATHS = 4_096  # a picture needs fewer than a price
_FAN_AGE, _FAN_YEARS, _FAN_POPULATIONS = 65, 40, 4
_BINS = 60


def fans(basis: Basis, valuation: Valuation) -> list[dict[str, Any]]:
    """Quantiles by year of one cohort's survival, and of q at its starting age, by population."""
    named = [name for name in basis.populations if name != "total"] or list(basis.populations)
    is_index = is_bare_index(basis)
    found = []
    for population in named[: 1 if is_index else _FAN_POPULATIONS]:
        try:
            found.append(_fans(basis, population, valuation, is_index))
        except InputError:
            continue  # a short table or history has no forty years to draw
    return found


def is_bare_index(basis: Basis) -> bool:
    """Whether the basis models only an index of mortality, with no rates by age."""
    return isinstance(basis, JumpDiffusion) and basis.base is None


def _fans(basis: Basis, population: str, valuation: Valuation, is_index: bool) -> dict[str, Any]:
    first, closing = basis.age_range(population)
    age = min(max(_FAN_AGE, first), closing - 1)
    count = min(_FAN_YEARS, closing + 1 - age)
    years = list(range(valuation.year, valuation.year + count))

    def rates(scenarios: Scenarios) -> Floats:
        rate = scenarios.mu if is_index else scenarios.q
        return np.concatenate([rate(population, age, year) for year in years])

    def survival(scenarios: Scenarios) -> Floats:
        return scenarios.survivor_index(population, age, count)[1:]

    series = {"index": rates} if is_index else {"q": rates, "survival": survival}
    fan = {"population": population, "age": age, "years": years, "levels": list(FAN_LEVELS)}
    return fan | _quantiles(basis, valuation, count, series)


def _quantiles(
    basis: Basis,
    valuation: Valuation,
    years: int,
    series: Mapping[str, Callable[[Scenarios], Floats]],
) -> dict[str, Any]:
    """Each series' quantiles as levels × years, with their standard errors."""

    def work(block: Block) -> Floats:
        return np.vstack([values(block.scenarios(basis)) for values in series.values()])

    if basis.is_stochastic:
        simulation = valuation.simulation.replace(
            paths=min(valuation.simulation.paths, _MOST_PATHS)
        )
        rows = np.hstack(simulation.map_blocks(work, valuation.year, years, "Drawing fans"))
        values, errors = Ranking(np.array(FAN_LEVELS), simulation.block_sizes(), None)([rows])
    else:
        values = np.tile(work(Block(valuation.year, years, central=True)).T, (len(FAN_LEVELS), 1))
        errors = np.zeros_like(values)
    found: dict[str, Any] = {}
    for number, name in enumerate(series):
        own = slice(number * years, (number + 1) * years)
        found |= {
            name: _rounded(values[:, own]),
            f"{name}_standard_error": _rounded(errors[:, own]),
        }
    return found


def fit_surfaces(fitted: FittedToData) -> dict[str, Any]:
    """Each population's residuals by age and year, and observed and fitted q at a few ages."""
    surfaces, window = {}, fitted.window
    for population, data in fitted.data.items():
        fitted_q, residuals = fitted._cells(population)
        observed_q = data.q[:, np.isin(data.years, window.grid.years)]
        rows = np.unique([np.abs(data.ages - age).argmin() for age in (_FAN_AGE, 75, 85)])
        surfaces[population] = {
            "ages": window.grid.ages.tolist(),
            "years": window.grid.years.tolist(),
            "residuals": _rounded(residuals, 2),
            "shown_ages": data.ages[rows].tolist(),
            "observed_q": _rounded(observed_q[rows]),
            "fitted_q": _rounded(fitted_q[rows]),
        }
    return surfaces


def histogram(sample: Sample) -> dict[str, Any] | None:
    """The chance of each of some equal ranges of value; None when every path has the same."""
    if sample.values.min() == sample.values.max():
        return None
    weights = np.ones(len(sample.values)) if sample.weights is None else sample.weights
    chances, edges = np.histogram(sample.values, _BINS, weights=weights / len(weights))
    return {"edges": edges.tolist(), "probabilities": chances.tolist()}


def _rounded(values: Floats, decimals: int = 8) -> Any:
    """Nested lists, with null where there is no figure."""
    return np.where(np.isfinite(values), values.round(decimals), np.array(None)).tolist()
