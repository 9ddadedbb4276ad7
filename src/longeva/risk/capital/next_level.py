"""How far one more year of the books' own deaths could move the estimate of their level.

The level's errors are standard normal today. A year's deaths bring the information I about them,
and so move their estimate by a normal amount with covariance 1 − (1 + I)⁻¹. A large book learns
nearly all of its error in one year, and a small one little.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from longeva.arrays import Floats
from longeva.books.book import Book, members_on
from longeva.models.bases.layered import AlteredScenarios
from longeva.models.bases.level import EstimatedLevel
from longeva.simulation.basis import Basis, Wrapper
from longeva.simulation.block import Block
from longeva.simulation.force import Force
from longeva.simulation.scenarios import Cells, Scenarios


def uncertain_levels(bases: Iterable[Basis]) -> list[EstimatedLevel]:
    """The distinct parts of `bases` that draw a level. Several may share their numbers."""
    parts = {id(part): part for basis in bases for part in basis.parts()}
    return [p for p in parts.values() if isinstance(p, EstimatedLevel) and p.stream is not None]


@dataclass(frozen=True, eq=False)
class LevelNews:
    """For each level: the square root of its revision's covariance, and any draws of that."""

    roots: Mapping[str, Floats]
    draws: Mapping[str, Floats]
    """Standard normal numbers, as errors × paths."""

    @classmethod
    def of(cls, books: Sequence[Book], valuation_year: int) -> Self:
        information: dict[str, Floats] = {}
        for book in books:
            for level in uncertain_levels(book.bases):
                seen, name = _information(book, level, valuation_year), str(level.stream)
                information[name] = information.get(name, 0) + seen
        roots = {}
        for name, matrix in information.items():
            values, axes = np.linalg.eigh(matrix)
            values = np.maximum(values, 0)
            roots[name] = axes * np.sqrt(values / (1 + values)) @ axes.T
        return cls(roots, {})

    def drawn(self, block: Block) -> "LevelNews":
        """With a path of no news, and then one for each of the block's."""
        from scipy.special import ndtri

        draws = {
            name: np.pad(ndtri(block.draws(f"{name}/news").uniforms(len(root))), ((0, 0), (1, 0)))
            for name, root in self.roots.items()
        }
        return LevelNews(self.roots, draws)

    def on_path(self, path: int) -> "LevelNews":
        return LevelNews(self.roots, {k: v[:, [path]] for k, v in self.draws.items()})

    def revise(self, basis: Basis) -> Basis:
        """`basis` with each level moved by its draws."""

        def revised(part: Basis) -> Basis:
            name = part.stream or ""
            if not isinstance(part, EstimatedLevel) or name not in self.draws:
                return part
            return _Revised(base=part, root=self.roots[name], draws=self.draws[name])

        return basis.transformed(revised)


def _information(book: Book, level: EstimatedLevel, year: int) -> Floats:
    """Each member's expected deaths in the year, times the square of their loadings."""
    members, central = book.members, level.central(year, 1)
    rows, columns = members_on(book, level)
    if not rows.any():
        return np.zeros((level.error_count,) * 2)
    rated = {name: cells[rows] for name, cells in columns.items()}
    populations, today = level.populations_of(members["sex"][rows], rated), members["age"][rows]
    lives = (members.filled("count", 1.0) * members.filled("multiplier", 1.0))[rows]
    total = np.zeros((level.error_count,) * 2)
    for population in np.unique(populations).tolist():
        first, closing = level.age_range(population)
        own, ages = populations == population, np.arange(first, closing)
        place = np.clip(today[own].astype(np.int64), first, closing - 1) - first
        deaths = np.bincount(place, lives[own], len(ages))
        ages, deaths = ages[deaths > 0], deaths[deaths > 0]
        loadings = level.level_terms(population, ages).loadings
        total += loadings.T * (deaths * central.q(population, ages, year)[:, 0]) @ loadings
    return total


class _Revised(Wrapper):
    base: EstimatedLevel
    root: Floats
    draws: Floats

    def simulate(self, block: Block) -> Scenarios:
        return _RevisedScenarios(self, block, self.base)

    def assumptions(self) -> dict[str, str]:
        return self.base.assumptions()


class _RevisedScenarios(AlteredScenarios):
    basis: _Revised

    @property
    def factor_arrays(self) -> None:
        return None

    def force(self, cells: Cells) -> Force:
        basis = self.basis
        loadings = basis.base.level_terms(cells.population, cells.ages).loadings @ basis.root
        logs = loadings @ basis.draws - (loadings**2).sum(1, keepdims=True) / 2
        return self._base.force(cells).times(np.exp(logs))
