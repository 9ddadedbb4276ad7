"""A select-and-ultimate table."""

from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from longeva.arrays import Floats, Ints
from longeva.errors import InputError
from longeva.mortality.life_table import LifeTable, life_table_like
from longeva.mortality.table import (
    MortalityTable,
    checked_probabilities,
    scale_probabilities,
    whole_numbers,
)

if TYPE_CHECKING:
    import pandas as pd


class SelectTable(MortalityTable):
    """q by issue age and completed years since selection, then `ultimate` by attained age.

    `select` is issue ages × durations from 0. NaN marks a blank cell: at the end of a row it
    means the ultimate rate, and before a row's last rate it means there is no rate.

    Parameters:
        select: The probabilities of dying within a year, as issue ages × durations.
        first_issue_age: The issue age of the first row.
        ultimate: The table that applies after the select period.
        name: What reports and messages call it.
    """

    def __init__(
        self,
        select: ArrayLike,
        first_issue_age: int,
        ultimate: LifeTable,
        *,
        name: str = "select table",
    ) -> None:
        super().__init__(
            ultimate._q, ultimate.first_age, name, ultimate.within_year, ultimate.closure
        )
        self._select = np.array(select, dtype=float, ndmin=2)
        if self._select.ndim != 2:
            raise InputError(f"{name} needs select rates as issue ages × durations.")
        self._stops_short = ultimate._stops_short
        self.first_issue_age = int(whole_numbers(first_issue_age, "first_issue_age"))
        stated = ~np.isnan(self._select)
        checked_probabilities(np.where(stated, self._select, 0), self.first_issue_age, name)
        self._row_lengths = (stated * np.arange(1, self.select_period + 1)).max(axis=1)

    @property
    def select_period(self) -> int:
        """The most years for which selection has an effect."""
        return int(self._select.shape[1])

    @property
    def last_issue_age(self) -> int:
        return self.first_issue_age + len(self._select) - 1

    @property
    def youngest_age(self) -> int:
        return min(self.first_age, self.first_issue_age)

    @property
    def ultimate(self) -> LifeTable:
        """The table that applies once selection has worn off."""
        return life_table_like(self, self._q, self.first_age, f"{self.name}, ultimate")

    def at_issue(self, age: int) -> LifeTable:
        """The life table of those selected at `age`."""
        ages = np.arange(age, max(self.last_age, age) + 1)
        return life_table_like(
            self, self.rates(ages, 0, ages - age), age, f"{self.name}, issued at {age}"
        )

    def rates(self, ages: Ints, year: int = 0, durations: Ints | None = None) -> Floats:
        """Without `durations`, the ultimate rates."""
        if durations is None:
            return self._rows(self._q, ages)
        ages, durations = np.broadcast_arrays(
            whole_numbers(ages, "age"), whole_numbers(durations, "duration")
        )
        if (durations < 0).any():
            raise InputError("the years since selection must be zero or more.", "duration")
        rows = ages - durations - self.first_issue_age
        known = (rows >= 0) & (rows < len(self._select))
        rows = np.where(known, rows, 0)
        lengths = np.where(known, self._row_lengths[rows], 0)
        select = durations < np.where(lengths > 0, lengths, self.select_period)
        select &= ages < self.closing_age
        q = np.where(
            known, self._select[rows, np.minimum(durations, self.select_period - 1)], np.nan
        )
        if (blank := np.flatnonzero(select & np.isnan(q))).size:
            age, duration = ages.flat[blank[0]], durations.flat[blank[0]]
            issue_ages = self.first_issue_age + np.flatnonzero(~np.isnan(self._select[:, duration]))
            nearest = sorted(issue_ages, key=lambda issue_age: abs(issue_age + duration - age))
            hint = f"; the nearest issue age with one is {nearest[0]}" if nearest else ""
            raise InputError(
                f"{self.name} has no select rate for issue age {age - duration} at duration "
                f"{duration}{hint}. Use another table, or its ultimate rates."
            )
        q[~select] = self._rows(self._q, ages[~select])
        return q

    def scaled(self, factor: float) -> Self:
        table = super().scaled(factor)
        table._select = scale_probabilities(self._select, factor)
        return table

    def rated(self, years: int) -> Self:
        table = super().rated(years)
        lost = max(int(years) - self.first_issue_age, 0)
        table.first_issue_age = self.first_issue_age - int(years) + lost
        table._select, table._row_lengths = self._select[lost:], self._row_lengths[lost:]
        return table

    def to_frame(self) -> "pd.DataFrame":
        """The select q by issue age and duration."""
        import pandas as pd

        issue_ages = pd.RangeIndex(self.first_issue_age, self.last_issue_age + 1, name="issue_age")
        durations = pd.RangeIndex(self.select_period, name="duration")
        return pd.DataFrame(self._select, index=issue_ages, columns=durations)

    def _extent(self) -> str:
        return (
            f"{self.select_period}-year select at issue ages {self.first_issue_age}-"
            f"{self.last_issue_age}, ultimate at {super()._extent()}"
        )
