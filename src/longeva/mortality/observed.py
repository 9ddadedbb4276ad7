"""Observed mortality of one population, by age and calendar year."""

import copy
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from longeva.arrays import Bools, Floats, Ints
from longeva.display import Displayable
from longeva.errors import InputError
from longeva.mortality.rates import q_from_force

if TYPE_CHECKING:
    import pandas as pd


class ObservedMortality(Displayable):
    """Period mortality as ages × years: `deaths` with central `exposures`, or rates `m` alone.

    NaN marks a missing cell, and `m` is NaN where nobody was exposed. `ages` holds each band's
    first age, so bands are as wide as the gaps between them unless `age_widths` says otherwise.
    `open_ended` says that the last band holds all older ages too. Years may have gaps. The force
    of mortality is taken as constant in each cell, so μ = m and q = 1 − exp(−m).

    Parameters:
        ages: The first age of each row.
        years: The calendar year of each column.
        deaths: The number of deaths in each cell.
        exposures: The years lived in each cell.
        m: The central death rate in each cell, in place of deaths and exposures.
        age_widths: The number of ages in each row.
        open_ended: Whether the last row holds all older ages too.
        name: What reports and messages call it.
    """

    def __init__(
        self,
        ages: ArrayLike,
        years: ArrayLike,
        *,
        deaths: ArrayLike | None = None,
        exposures: ArrayLike | None = None,
        m: ArrayLike | None = None,
        age_widths: ArrayLike | None = None,
        open_ended: bool = False,
        name: str = "observed mortality",
    ) -> None:
        self.name = name
        self.ages = self._labels(ages, "ages")
        self.years = self._labels(years, "years")
        self.open_ended = open_ended
        gaps = np.diff(self.ages)
        widths = np.r_[gaps, gaps[-1:] if gaps.size else 1] if age_widths is None else age_widths
        self.age_widths: Ints = np.broadcast_to(np.asarray(widths, dtype=np.int64), self.ages.shape)
        if (self.age_widths < 1).any() or (self.age_widths[:-1] > gaps).any():
            raise InputError(f"{name}: age bands must be at least a year wide and not overlap.")
        self.deaths: Floats | None = None
        self.exposures: Floats | None = None
        if m is not None and deaths is None and exposures is None:
            self.m = self._cells(m, "rates")
        elif m is None and deaths is not None and exposures is not None:
            self.deaths = self._cells(deaths, "deaths")
            self.exposures = self._cells(exposures, "exposures")
            missing = np.full_like(self.deaths, np.nan)
            self.m = np.divide(self.deaths, self.exposures, out=missing, where=self.exposures > 0)
        else:
            raise InputError(f"{name} needs either deaths and exposures, or rates m alone.")

    @property
    def q(self) -> Floats:
        """One-year death probabilities, ages × years."""
        return q_from_force(self.m)

    def select(
        self, *, ages: tuple[int, int] | None = None, years: tuple[int, int] | None = None
    ) -> Self:
        """The cells within inclusive ranges, which the data must cover.

        A band of ages is kept when its first age is in the range.
        """
        last_age = int(self.ages[-1] + self.age_widths[-1] - 1)
        rows = self._within(self.ages, ages, last_age, "ages")
        columns = self._within(self.years, years, int(self.years[-1]), "years")
        part, cells = copy.copy(self), np.ix_(rows, columns)
        part.ages, part.age_widths = self.ages[rows], self.age_widths[rows]
        part.years, part.m = self.years[columns], self.m[cells]
        part.open_ended = self.open_ended and bool(rows[-1])
        if self.deaths is not None and self.exposures is not None:
            part.deaths, part.exposures = self.deaths[cells], self.exposures[cells]
        return part

    def describe(self) -> str:
        """What the data holds, in words."""
        content = "rates" if self.deaths is None else "deaths and exposures"
        last = f"{self.ages[-1]}+" if self.open_ended else self.ages[-1] + self.age_widths[-1] - 1
        bands = f" in {len(self.ages)} bands" if self.age_widths.max() > 1 else ""
        return f"{content}, ages {self.ages[0]}-{last}{bands}, {self.years[0]}-{self.years[-1]}"

    def to_frame(self) -> "pd.DataFrame":
        """One row for each age and year."""
        import pandas as pd

        index = pd.MultiIndex.from_product(
            [list(self.ages), list(self.years)], names=["age", "year"]
        )
        columns = {"deaths": self.deaths, "exposure": self.exposures, "m": self.m}
        return pd.DataFrame(
            {k: v.ravel() for k, v in columns.items() if v is not None}, index=index
        )

    def _labels(self, values: ArrayLike, what: str) -> Ints:
        labels = np.asarray(values, dtype=float)
        if (
            labels.ndim != 1
            or not labels.size
            or not np.isfinite(labels).all()
            or (labels % 1).any()
            or (np.diff(labels) <= 0).any()
        ):
            raise InputError(f"{self.name}: {what} must be whole numbers in rising order.")
        return labels.astype(np.int64)

    def _cells(self, values: ArrayLike, what: str) -> Floats:
        cells = np.array(values, dtype=float)
        if cells.shape != (len(self.ages), len(self.years)):
            raise InputError(
                f"{self.name}: {what} must be {len(self.ages)} ages × {len(self.years)} years, "
                f"not {' × '.join(map(str, cells.shape))}."
            )
        if (bad := np.argwhere((cells < 0) | np.isinf(cells))).size:
            row, column = bad[0]
            raise InputError(
                f"{self.name}: {what} at age {self.ages[row]} in {self.years[column]} are "
                f"{cells[row, column]:g}. Give a finite number from zero up, or leave it missing."
            )
        return cells

    def _within(self, labels: Ints, span: tuple[int, int] | None, last: int, key: str) -> Bools:
        low, high = span or (labels[0], last)
        inside = (labels >= low) & (labels <= high)
        if low < labels[0] or high > last or not inside.any():
            raise InputError(
                f"{self.name} covers {key} {labels[0]}-{last}; choose a range within that, "
                f"not {low}-{high}.",
                key,
            )
        return inside

    def __repr__(self) -> str:
        return f"<ObservedMortality {self.name}: {self.describe()}>"
