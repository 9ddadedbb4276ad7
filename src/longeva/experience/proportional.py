"""Proportional hazards on a standard basis: its force of mortality, times the factors' effects.

The basis' force is constant within a cell of age and year. So the likelihood of every life's own
record is that of Poisson deaths in the cells, and nothing is lost by adding them up first.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.experience.climbing import Summit, poisson_maximum
from longeva.experience.rating import Rating, refuse_confounded
from longeva.experience.ratios import Totals
from longeva.experience.survival_fit import PIVOT_AGE, SurvivalFit, survival_fit
from longeva.experience.tally import Tally

SLOPES = ("age", "year")
# Before the data are seen, a factor's effects on ln μ have this standard deviation. It is wide
# beside real effects, and only keeps a group with few deaths or none from a wild estimate.
EFFECT_DEVIATION = 0.5


@dataclass(frozen=True, eq=False)
class TableModel:
    """The terms of the regression: a rating, and then any slopes for ten years of age or time."""

    rating: Rating
    slopes: tuple[str, ...]
    year: float | None

    @classmethod
    def of(
        cls, cells: Tally, factors: Sequence[str], year: float | None, deaths: Floats | None
    ) -> Self:
        keys = {name: cells.groups[name] for name in factors if name not in SLOPES}
        return cls(Rating.of(keys, deaths), tuple(s for s in SLOPES if s in factors), year)

    @property
    def names(self) -> list[str]:
        return ["level", *self.rating.names, *self.slopes]

    def design(self, rated: Floats, ages: Ints, years: Ints | None = None) -> Floats:
        """Rows of the rating with the slopes' terms. Without `years`, it is the middle year."""
        time = np.zeros(len(ages)) if years is None else years + 0.5 - (self.year or 0.0)
        terms = {"age": ages + 0.5 - PIVOT_AGE, "year": time}
        return np.column_stack([rated, *(terms[name] / 10 for name in self.slopes)])

    def of_cells(self, cells: Tally) -> Floats:
        rated = self.rating.matrix(cells.groups, len(cells.ages))
        return self.design(rated, cells.ages, cells.years)


def fit_table(
    cells: Tally, force: Floats, factors: Sequence[str], year: float | None
) -> tuple[SurvivalFit, Floats]:
    """The fit by maximum likelihood on lives, and its force in each cell."""
    model = TableModel.of(cells, factors, year, cells.deaths[0])
    kept, design = model.rating.fitted(cells.groups, len(force)), model.of_cells(cells)
    refuse_confounded(design[kept])
    summit = poisson_maximum(design[kept], cells.deaths[0, kept], (cells.exposure[0] * force)[kept])
    whole = summit._replace(height=summit.height + float(cells.deaths[0] @ np.log(force)))
    fit = survival_fit("table", model.names, whole, model.rating, year)
    return fit, kept * force * np.exp(design @ summit.point)


def blend(
    cells: Tally,
    force: Floats,
    model: TableModel,
    by_amounts: bool,
    dispersion: float,
    prior: float | None,
) -> Summit:
    """The parameters given the data and a `prior` deviation of the level, or the data alone.

    Each group's deaths count as the number of equal, independent ones that would say as much.
    The prior is a gamma distribution with mean 1, which is the same as having already seen
    1 / `prior`² deaths, just as expected, among lives with the scheme's average factors.
    """
    design, row = model.of_cells(cells), int(by_amounts)
    size = design.shape[1]
    if prior is not None and not cells.deaths[0].any():
        return Summit(np.zeros(size), 0.0, np.diag([prior**2] + [0.0] * (size - 1)))
    group = cells.grouped(list(model.rating.baselines))[0]
    scale = Totals.of(cells, force, group, by_amounts, dispersion).scale[group]
    deaths, expected = cells.deaths[row] * scale, cells.exposure[row] * force * scale
    if prior is None:
        refuse_confounded(design)
        return poisson_maximum(design, deaths, expected)
    average = np.average(design, axis=0, weights=cells.exposure[row] * force)
    return poisson_maximum(
        np.vstack([design, average]),
        np.append(deaths, prior**-2),
        np.append(expected, prior**-2),
        _precision(model),
    )


def _precision(model: TableModel) -> Floats:
    """Of effects that scatter about their own mean, so that no baseline is favoured."""
    owners = np.array(["", *(name for name, _ in model.rating.columns), *model.slopes])
    same = owners[:, None] == owners
    precision = np.eye(len(owners)) - same / (same.sum(axis=1) + 1) * ~np.isin(owners, SLOPES)
    precision[0, 0] = 0
    return np.asarray(precision / EFFECT_DEVIATION**2)
