"""From the fitted ages, which may be bands, to every single age below the closing age."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.models.family.likelihood import force_from_predictor, predictor_from_force
from longeva.models.family.parameters import Grid
from longeva.models.family.specification import Link

CLOSING_AGE = 120
# Adult mortality rises by about a tenth for each year of age. A noisy fit is held near that.
SLOPES = (0.08, 0.15)
_SLOPE_AGES = 10


@dataclass(frozen=True, eq=False)
class SingleAges:
    """Arrays here run from age 0, so that an age is its own row. Ages not covered hold NaN.

    Above the oldest fitted age the jump-off rates follow Kannisto's curve, logit μ linear in age,
    which rises but stays below 1. Changes over time are the oldest fitted age's, tapering in a
    straight line to nothing at the closing age.
    """

    grid: Grid
    link: Link

    @property
    def first(self) -> int:
        return int(self.grid.ages[0])

    @property
    def oldest(self) -> int:
        """The oldest age taken from the model: the middle of its last band."""
        return min(int(self.grid.midpoints[-1]), CLOSING_AGE - 1)

    @cached_property
    def cohort_ages(self) -> Ints:
        """The age whose cohort effect each age takes."""
        return np.clip(np.arange(CLOSING_AGE), self.first, self.oldest)

    @cached_property
    def spread(self) -> Floats:
        """The matrix that takes a change in the predictor from fitted ages to single ages."""
        middles, ages = self.grid.midpoints, self.cohort_ages
        # Infant mortality says nothing about a band of children next to it.
        lowest = int(self.first == 0 and middles[1] > 1 and len(middles) > 2 and middles[0] == 0)
        left = np.clip(np.searchsorted(middles, ages, "right") - 1, lowest, len(middles) - 2)
        left[0] = 0
        share = (ages - middles[left]) / (middles[left + 1] - middles[left])
        matrix = np.zeros((CLOSING_AGE, len(middles)))
        rows = np.arange(CLOSING_AGE)
        matrix[rows, left], matrix[rows, left + 1] = 1 - share, share
        matrix *= np.minimum((CLOSING_AGE - rows) / (CLOSING_AGE - self.oldest), 1)[:, None]
        matrix[: self.first] = np.nan
        return matrix

    def extend(self, predictor: Floats) -> Floats:
        """One year's predictor at the fitted ages, carried to every single age."""
        values = self.spread @ predictor
        top = slice(max(self.oldest + 1 - _SLOPE_AGES, self.first), self.oldest + 1)
        force = force_from_predictor(values[top], self.link)
        beyond = np.arange(1, CLOSING_AGE - self.oldest)
        if force.max() >= 1 or len(force) < 2:
            values[self.oldest + 1 :] = values[self.oldest]
            return values
        logits = np.log(force / (1 - force))
        ages = np.arange(len(force)) - (len(force) - 1) / 2
        slope = min(max(ages @ logits / (ages @ ages), SLOPES[0]), SLOPES[1])
        older = 1 / (1 + np.exp(-logits[-1] - slope * beyond))
        values[self.oldest + 1 :] = predictor_from_force(older, self.link)
        return values
