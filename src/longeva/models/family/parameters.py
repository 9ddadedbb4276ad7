"""The ages and years that a model covers, and one population's parameters on them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from longeva.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Grid:
    """Age bands, by first age and width, and the years that have a period index."""

    ages: Ints
    widths: Ints
    years: Ints

    @cached_property
    def midpoints(self) -> Floats:
        """The age that stands for each band."""
        return self.ages + (self.widths - 1) / 2

    @cached_property
    def time(self) -> Floats:
        """t − t̄."""
        return np.asarray(self.years - self.years.mean())

    @cached_property
    def cohorts(self) -> Ints:
        """Every year of birth from the oldest cell's to the youngest's."""
        return np.arange(self.years[0] - self.ages[-1], self.years[-1] - self.ages[0] + 1)

    @cached_property
    def cohort_of_cell(self) -> Ints:
        """Each cell's position in `cohorts`, ages × years."""
        return np.asarray(self.years - self.ages[:, None] - self.cohorts[0])

    @property
    def last_age(self) -> int:
        return int(self.ages[-1] + self.widths[-1] - 1)

    @property
    def is_single_ages(self) -> bool:
        return bool((self.widths == 1).all())

    def by_cohort(self, cells: Floats) -> Floats:
        """The sum of `cells` over each cohort."""
        return np.asarray(np.bincount(self.cohort_of_cell.ravel(), cells.ravel()), dtype=float)


@dataclass(frozen=True, eq=False)
class Parameters:
    """a(x) + beta(x)(t − t̄) + b(x)·k(t) + b0(x)g(t − x). Terms a model lacks are zero or None."""

    a: Floats
    b: Floats
    """Ages × terms."""
    k: Floats
    """Terms × years."""
    beta: Floats | None = None
    b0: Floats | None = None
    g: Floats | None = None
    """By `Grid.cohorts`; zero for a cohort with no weight."""

    def predictor(self, grid: Grid) -> Floats:
        """log m or logit q, ages × years."""
        values = self.b @ self.k
        values += self.a[:, None]
        if self.beta is not None:
            values += self.beta[:, None] * grid.time
        if self.b0 is not None and self.g is not None:
            values += self.b0[:, None] * self.g[grid.cohort_of_cell]
        return values

    def cohort_span(self) -> float:
        """The most that the cohort term can differ between two cells of one age."""
        if self.b0 is None or self.g is None:
            return 0.0
        return float(np.ptp(self.g) * np.abs(self.b0).max())
