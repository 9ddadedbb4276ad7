"""What a forecast is made from: a fit, or parameters that are given."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from longeva.arrays import Floats
from longeva.models.family.parameters import Grid
from longeva.models.family.specification import Link
from longeva.models.forecast.cohort_process import CohortProcess, Order
from longeva.models.forecast.dynamics import Walk


@dataclass(frozen=True, eq=False)
class Structure:
    """One population's predictor: a + `loadings` @ its `rows` of the indexes + b0 × g."""

    a: Floats
    loadings: Floats
    rows: list[int]
    b0: Floats | None = None
    g: Floats | None = None
    """From the grid's oldest cohort to the last that is known, with no gaps."""
    observed: Floats | None = None
    """The data on the predictor's scale, ages × years; NaN where there is none."""


@dataclass(frozen=True, eq=False)
class Estimates:
    """One set of parameters for every population, and how their indexes move."""

    grid: Grid
    link: Link
    index_names: tuple[str, ...]
    indexes: Floats
    """Indexes × the grid's years."""
    structures: dict[str, Structure]
    walk: Walk
    cohort_process: CohortProcess | None = None


def level_loadings(structures: Mapping[str, Structure], grid: Grid) -> Floats:
    """The effect of each index on the predictor, summed over every age and population."""
    effects = np.zeros(1 + max(max(structure.rows) for structure in structures.values()))
    for structure in structures.values():
        effects[structure.rows] += grid.widths @ structure.loadings
    return effects


class Source(ABC):
    """Anything that a `Forecast` can project."""

    @property
    @abstractmethod
    def fingerprint(self) -> str:
        """A digest of the content, the same on every machine, that names the random numbers."""

    @property
    def bootstrap_refits(self) -> int:
        """How many other sets of parameters there are to draw from."""
        return 0

    @abstractmethod
    def estimates(
        self, look_back: int | None, cohort_order: Order | None, refit: int | None = None
    ) -> Estimates:
        """The best estimates, or those of one bootstrap `refit`."""

    @abstractmethod
    def assumptions(self) -> dict[str, str]:
        """The model and where its parameters came from, by heading."""

    @abstractmethod
    def describe_dynamics(
        self, look_back: int | None, cohort_order: Order | None
    ) -> dict[str, str]:
        """How the period indexes and cohort effects are projected, by heading."""

    def cautions(self, look_back: int | None) -> list[str]:
        """What makes this a doubtful start for a forecast."""
        return []
