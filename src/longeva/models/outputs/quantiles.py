"""Quantiles of any basis' projected rates, for many ages and years, in bounded memory."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.display import Displayable
from longeva.errors import InputError, one_of
from longeva.mortality.rates import q_from_force
from longeva.simulation.basis import Basis
from longeva.simulation.block import Block
from longeva.simulation.factors import Factored, FactorIndex, factored
from longeva.simulation.scenarios import Cells, Scenarios
from longeva.simulation.settings import Simulation
from longeva.statistics.ranking import Ranking

if TYPE_CHECKING:
    import pandas as pd

# Paths are ranked in batches of up to about 65,000; a longer run averages its batches' quantiles.
_BATCH_BLOCKS = 64
_AGES_AT_ONCE = 32
_CACHED_VALUES = 2**19  # ranking passes over its rows several times


@dataclass(frozen=True, eq=False)
class RateQuantiles(Displayable):
    """Quantiles of q, as levels × ages × years, with their Monte Carlo standard errors."""

    population: str
    """Whose rates they are."""
    levels: tuple[float, ...]
    """The probability of each quantile."""
    ages: Ints
    """The ages."""
    years: Ints
    """The calendar years."""
    q: Floats
    """The quantiles of the probability of dying within a year."""
    q_standard_error: Floats
    """The Monte Carlo standard error of `q`."""

    def to_frame(self) -> "pd.DataFrame":
        """One row for each level, age and year."""
        import pandas as pd

        labels: list[Any] = [self.levels, self.ages, self.years]
        index = pd.MultiIndex.from_product(labels, names=["level", "age", "year"])
        columns = {"q": self.q.ravel(), "q_standard_error": self.q_standard_error.ravel()}
        return pd.DataFrame(columns, index)


def rate_quantiles(
    basis: Basis,
    population: str,
    years: tuple[int, int],
    *,
    ages: tuple[int, int] | None = None,
    levels: Sequence[float] = (0.05, 0.5, 0.95),
    simulation: Simulation | None = None,
) -> RateQuantiles:
    """Quantiles of q over inclusive ranges. The first of `years` is the valuation year.

    By default it covers every age below the closing age, on 10,000 paths.

    Parameters:
        basis: The mortality basis, such as a forecast.
        population: Whose rates to take, such as "male".
        years: The first and last calendar year.
        ages: The first and last age.
        levels: The probabilities at which to take quantiles.
        simulation: The number of paths, the seed and the workers.
    """
    first, closing = basis.age_range(one_of(population, basis.populations, "population"))
    youngest, oldest = ages or (first, closing - 1)
    if not first <= youngest <= oldest < closing:
        raise InputError(f"give a first and a last age within {first}-{closing - 1}.", "ages")
    if years[0] > years[1]:
        raise InputError("give the first year and then the last.", "years")
    if not (len(levels) and all(0 < level < 1 for level in levels)):
        raise InputError("give levels between 0 and 1; write 99.5% as 0.995.", "levels")
    simulation = simulation or Simulation(paths=10_000)
    sizes = simulation.block_sizes() if basis.is_stochastic else np.ones(1, dtype=np.int64)
    span = years[1] - years[0] + 1
    blocks = [
        (years[0], span, paths, simulation.seed, index, simulation.sampling)
        for index, paths in enumerate(sizes.tolist())
    ]
    count = -(-len(blocks) // _BATCH_BLOCKS)
    batches = [blocks[start::count] for start in range(count)]
    all_ages = np.arange(youngest, oldest + 1)
    work = partial(_rank_batch, basis, population, all_ages, np.array(levels, dtype=float))
    ranked = np.array(simulation.map(work, batches, "Ranking scenarios"))
    force, error = ranked[:, 0].mean(axis=0), np.linalg.norm(ranked[:, 1], axis=0) / count
    all_years = np.arange(years[0], years[1] + 1)
    q = q_from_force(force)
    return RateQuantiles(population, tuple(levels), all_ages, all_years, q, error * (1 - q))


def _rank_batch(
    basis: Basis, population: str, ages: Ints, levels: Floats, batch: list[Any]
) -> Floats:
    """μ's quantiles and their errors over one batch, as 2 × levels × ages × years."""
    blocks = [Block(*terms) for terms in batch]
    scenarios = [block.scenarios(basis) for block in blocks]
    sizes = np.array([block.paths for block in blocks])
    by_block = [weights for block in blocks if (weights := block.weights()) is not None]
    ranking = Ranking(levels, sizes, np.concatenate(by_block) if by_block else None)
    factors = _SideBySide(scenarios)
    result = np.empty((2, len(levels), len(ages), blocks[0].years))
    for step in range(blocks[0].years):
        year = blocks[0].valuation_year + step
        # Factors build no array of ages × paths, so all ages can go at once.
        if (shared := factors.force(Cells(population, ages, year))) is not None:
            result[..., step] = _rank_factors(shared, ranking)
            continue
        for start in range(0, len(ages), _AGES_AT_ONCE):
            some = slice(start, start + _AGES_AT_ONCE)
            values = [
                item.force(Cells(population, ages[some], year)).values() for item in scenarios
            ]
            if all(part.shape[1] == 1 for part in values) and np.ptp(values, axis=0).max() == 0:
                result[0, :, some, step], result[1, :, some, step] = values[0].T, 0
            else:
                whole = zip(values, sizes.tolist(), strict=True)
                rows = np.hstack([np.broadcast_to(v, (len(v), paths)) for v, paths in whole])
                result[:, :, some, step] = ranking([rows])
    return result


class _SideBySide:
    """The forces of several blocks as one, where they differ only in their factors."""

    def __init__(self, scenarios: Sequence[Scenarios]) -> None:
        self._scenarios = scenarios
        self._arrays = [item.factor_arrays or () for item in scenarios]
        self._index = FactorIndex(self._arrays[0])

    def force(self, cells: Cells) -> Factored | None:
        forces = (factored(s.force(cells), len(cells.ages), s.paths) for s in self._scenarios)
        # On one path, a level that varies by path would pass for one that does not.
        if self._scenarios[0].paths == 1 or (first := next(forces)) is None:
            return None
        if (places := self._index.places(first)) is not None:
            rows = [np.concatenate([own[p.array][p.row] for own in self._arrays]) for p in places]
            return first._replace(factors=(np.array(rows),))
        by_block = [np.concatenate(first.factors)]
        for force in forces:
            if force is None or not force.differs_only_in_factors(first):
                return None
            by_block.append(np.concatenate(force.factors))
        return first._replace(factors=(np.hstack(by_block),))


def _rank_factors(force: Factored, ranking: Ranking) -> Floats:
    """μ rises with its exponent, so rank that. A single factor ranks every age at once."""
    is_logit, level, loadings, (factors,) = force
    if len(factors) == 1:
        either_way = ranking([np.vstack([factors, -factors])])
        exponents, errors = either_way[..., (loadings[:, 0] < 0) * 1] * np.abs(loadings[:, 0])
    else:
        count = max(_CACHED_VALUES // factors.shape[1], 1)
        groups = (loadings[start : start + count] for start in range(0, len(loadings), count))
        exponents, errors = ranking(group @ factors for group in groups)
    rates = level[:, 0] * np.exp(exponents)
    if is_logit:
        return np.array([np.log1p(rates), rates / (1 + rates) * errors])
    return np.array([rates, rates * errors])
