"""Bases whose level of mortality is an estimate, drawn once on each path."""

from abc import abstractmethod
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from longeva.arrays import Floats, Ints
from longeva.models.bases.layered import AlteredScenarios, OwnStream, added
from longeva.simulation.basis import Basis, RiskSource, Wrapper
from longeva.simulation.block import Block
from longeva.simulation.force import Force
from longeva.simulation.scenarios import Cells, Scenarios

LevelDeviation = Annotated[float, Field(ge=0, le=1)]


class LevelTerms(NamedTuple):
    """How some ages' force differs from that of `population` in the base."""

    population: str
    multipliers: Floats
    """The best estimate, as ages × 1."""
    loadings: Floats
    """Of ln μ on independent standard normal errors, as ages × errors."""


class EstimatedLevel(OwnStream, Wrapper):
    """The base's μ times an estimated multiplier, whose errors are lognormal with mean 1."""

    @property
    @abstractmethod
    def error_count(self) -> int:
        """How many normal numbers each path draws; 0 if the level is taken as known."""

    @abstractmethod
    def level_terms(self, population: str, ages: Ints) -> LevelTerms:
        """The multipliers and their errors, which are the same in every year."""

    @property
    def _draws_numbers(self) -> bool:
        return self.error_count > 0

    @property
    def own_sources(self) -> frozenset[RiskSource]:
        return frozenset(["level"] if self.error_count else [])

    def simulate(self, block: Block) -> Scenarios:
        return _LevelScenarios(self, block)


class UncertainLevel(EstimatedLevel):
    """A basis whose level may be wrong for these lives: μ × exp(σZ − σ²/2).

    Each path draws one standard normal Z for all ages, years and sexes. The multiplier has mean 1,
    and the central scenario is the base's own. It is the study key `level_uncertainty`.

    >>> import longeva as lv
    >>> table = lv.mortality.gompertz(2e-5, 1.1)
    >>> sorted(lv.models.UncertainLevel(base=table, level_uncertainty=0.05).sources)
    ['level']
    """

    level_uncertainty: LevelDeviation
    """σ, the standard deviation of the logarithm of the level: 0.05 is about 5% of the rates."""

    @property
    def error_count(self) -> int:
        return int(self.level_uncertainty > 0)

    def level_terms(self, population: str, ages: Ints) -> LevelTerms:
        ones = np.ones((len(ages), 1))
        return LevelTerms(population, ones, ones * self.level_uncertainty)

    def switched_off(self, source: RiskSource) -> Basis:
        return self.base

    def assumptions(self) -> dict[str, str]:
        text = (
            f"μ × exp(σZ − σ²/2) with σ = {self.level_uncertainty:g}, and one Z on each path for "
            "all ages and both sexes"
        )
        return added(self.base.assumptions(), "Level uncertainty", text)


def with_errors(force: Force, loadings: Floats, errors: Floats) -> Force:
    """`force` × exp(`loadings` @ `errors`), scaled to have mean 1 if the errors are standard."""
    return force.times(np.exp(-(loadings**2).sum(1, keepdims=True) / 2)).times_exp(loadings, errors)


class _LevelScenarios(AlteredScenarios):
    basis: EstimatedLevel

    def __init__(self, basis: EstimatedLevel, block: Block) -> None:
        super().__init__(basis, block, basis.base)
        if basis.stream is not None and not block.central:
            from scipy.special import ndtri

            self._factors = ndtri(block.draws(basis.stream).uniforms(basis.error_count))

    def force(self, cells: Cells) -> Force:
        population, multipliers, loadings = self.basis.level_terms(cells.population, cells.ages)
        force = self._base.force(cells._replace(population=population)).times(multipliers)
        return force if self._factors is None else with_errors(force, loadings, self._factors)
