"""A life table for each calendar year."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from longeva.arrays import Floats, Ints
from longeva.errors import InputError
from longeva.mortality.life_table import LifeTable, life_table_like
from longeva.mortality.observed import ObservedMortality
from longeva.mortality.rates import WithinYear, force_from_q
from longeva.mortality.table import Closure, MortalityTable, stops_short

if TYPE_CHECKING:
    import pandas as pd


class PeriodTables(MortalityTable):
    """q by age × calendar year, from `first_age` and `first_year` on. Other years are refused.

    Parameters:
        q: The probabilities of dying within a year, as ages × years.
        first_age: The age of the first row.
        first_year: The calendar year of the first column.
        name: What reports and messages call it.
        within_year: How survival runs between whole ages: "linear" or "constant-force".
        closure: What happens after the last age: all die in the "next-age", all die at the "last-
            age", or "auto", which is "next-age" unless the table stops short of old age.
    """

    def __init__(
        self,
        q: ArrayLike,
        first_age: int,
        first_year: int,
        *,
        name: str = "period tables",
        within_year: WithinYear = "linear",
        closure: Closure = "auto",
    ) -> None:
        super().__init__(q, first_age, name, within_year, closure)
        if self._q.ndim != 2:
            raise InputError(f"{name} needs q as ages × years.")
        self.first_year = int(first_year)
        self._short_years = stops_short(self._q, self.first_age)

    @property
    def last_year(self) -> int:
        return self.first_year + int(self._q.shape[1]) - 1

    def rates(self, ages: Ints, year: int, durations: Ints | None = None) -> Floats:
        return self._rows(self._column(year), ages)

    def period(self, year: int) -> LifeTable:
        """The table of one calendar year."""
        return self._ending_in(year, self._column(year), self.first_age, str(year))

    def cohort(self, age: int, year: int) -> LifeTable:
        """The table of those aged `age` at the start of `year`, for as long as there are rates."""
        span = max(min(self.last_age - age, self.last_year - year), 0) + 1
        q = [self.rates(np.array([age + step]), year + step)[0] for step in range(span)]
        if age + span <= self.last_age:
            raise InputError(
                f"{self.name} ends in {self.last_year}, when those aged {age} in {year} are only "
                f"{age + span - 1}. Choose an older cohort, or project the rates."
            )
        return self._ending_in(year + span - 1, np.array(q), age, f"aged {age} in {year}")

    def observed(self) -> ObservedMortality:
        """The rates as data to fit, with m = −log(1 − q). A q of 1 is a closure, so is missing."""
        return ObservedMortality(
            np.arange(self.first_age, self.last_age + 1),
            np.arange(self.first_year, self.last_year + 1),
            m=np.where(self._q < 1, force_from_q(self._q), np.nan),
            name=self.name,
        )

    def to_frame(self) -> "pd.DataFrame":
        """q by age and year."""
        import pandas as pd

        ages = pd.RangeIndex(self.first_age, self.last_age + 1, name="age")
        years = pd.RangeIndex(self.first_year, self.last_year + 1, name="year")
        return pd.DataFrame(self._q, index=ages, columns=years)

    def _ending_in(self, year: int, q: Floats, first_age: int, label: str) -> LifeTable:
        """A life table that is left open only if the rates of `year` stop short."""
        table = life_table_like(self, q, first_age, f"{self.name}, {label}")
        table._stops_short = bool(self._short_years[year - self.first_year])
        return table

    def _extent(self) -> str:
        return f"{super()._extent()}, years {self.first_year}-{self.last_year}"

    def _column(self, year: int) -> Floats:
        if not self.first_year <= year <= self.last_year:
            raise InputError(
                f"{self.name} covers {self.first_year} to {self.last_year}, and {year} is needed. "
                "Take one year's table and give it an improvement basis."
            )
        return self._q[:, year - self.first_year]
