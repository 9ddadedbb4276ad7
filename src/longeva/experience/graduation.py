"""Smooth death rates from a scheme's own data, by Whittaker and Henderson's method."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from longeva.arrays import Bools, Floats, Ints
from longeva.display import Displayable
from longeva.experience.ratios import divided
from longeva.experience.tally import Tally
from longeva.statistics.whittaker import smooth_log_rates

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Graduation(Displayable):
    """The force of mortality by age, or by age × year, smoothed with no law assumed."""

    ages: Ints
    """Every age last birthday from the youngest with data to the oldest."""
    years: Ints | None
    """None for a graduation by age alone."""
    deaths: Floats
    """In each cell."""
    exposure: Floats
    """The years lived in each cell."""
    force: Floats
    """The graduated μ for each year of age. The death probability is 1 − exp(−μ)."""
    log_standard_errors: Floats
    """Of ln μ."""
    smoothness: tuple[float, ...]
    """Across ages and then years, as given or as chosen."""
    at_boundary: bool
    """Whether the smoothness chosen is the most or least tried. The most gives a polynomial."""
    degrees_of_freedom: float
    """How many free parameters the graduation is worth."""

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        index: pd.Index = pd.Index(self.ages, name="age")
        if self.years is not None:
            axes = [self.ages.tolist(), self.years.tolist()]
            index = pd.MultiIndex.from_product(axes, names=["age", "year"])
        columns = {
            "exposure": self.exposure,
            "deaths": self.deaths,
            "crude": divided(self.deaths, self.exposure),
            "force": self.force,
            "log_standard_error": self.log_standard_errors,
        }
        return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)

    def __repr__(self) -> str:
        span = f"ages {self.ages[0]}-{self.ages[-1]}"
        return f"<Graduation of {span}: {self.degrees_of_freedom:.1f} degrees of freedom>"


def graduate(
    cells: Tally,
    chosen: Bools,
    by_year: bool,
    smoothness: float | Sequence[float] | None,
    order: int | Sequence[int],
) -> Graduation:
    """Graduate the `chosen` cells, filling in any age or year between them that has no data."""
    axes = [cells.ages[chosen]]
    if by_year and cells.years is not None:
        axes.append(cells.years[chosen])
    labels = [np.arange(axis.min(), axis.max() + 1) for axis in axes]
    deaths, exposure = np.zeros((2, *map(len, labels)))
    places = tuple(axis - axis.min() for axis in axes)
    np.add.at(deaths, places, cells.deaths[0, chosen])
    np.add.at(exposure, places, cells.exposure[0, chosen])
    found = smooth_log_rates(deaths, exposure, smoothness, order)
    return Graduation(
        labels[0],
        labels[1] if len(labels) > 1 else None,
        deaths,
        exposure,
        np.exp(found.values),
        found.standard_errors,
        found.smoothness,
        found.at_limit,
        found.degrees_of_freedom,
    )
