"""Deterministic scales of mortality improvement."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from longeva.arrays import Floats, Ints
from longeva.display import Displayable
from longeva.errors import InputError
from longeva.mortality.life_table import LifeTable, life_table_like
from longeva.mortality.table import scale_probabilities, whole_numbers

if TYPE_CHECKING:
    import pandas as pd


class ImprovementScale(Displayable):
    """Yearly falls in q, by age or, with `first_year`, by age × year.

    q(x, Y) = q(x, base) × Π (1 − rate(x, y)) over y = base + 1 … Y. The last year's rates apply
    thereafter, and ages outside the scale take the rate of the nearest age in it.

    Parameters:
        rates: The yearly falls in q as decimals, by age or as ages × years.
        first_age: The age of the first rate.
        first_year: The calendar year of the first column, for rates by age and year.
        name: What reports and messages call it.
    """

    def __init__(
        self,
        rates: ArrayLike,
        first_age: int = 0,
        first_year: int | None = None,
        *,
        name: str = "improvement scale",
    ) -> None:
        values = np.array(rates, dtype=float, ndmin=1)
        if values.size == 0 or values.ndim != (1 if first_year is None else 2):
            raise InputError(f"{name} needs rates by age, or by age × year with `first_year`.")
        self._rates = values.reshape(len(values), -1)
        if (bad := np.argwhere(~(np.abs(self._rates) < 0.5))).size:
            raise InputError(
                f"{name} has a rate of {self._rates[tuple(bad[0])]:g} at age "
                f"{first_age + bad[0][0]}. Rates are decimals: 1.5% is 0.015."
            )
        self.first_age = int(whole_numbers(first_age, "first_age"))
        self.first_year = first_year and int(whole_numbers(first_year, "first_year"))
        self.name = name

    @classmethod
    def between(
        cls,
        earlier: LifeTable,
        later: LifeTable,
        years: float,
        *,
        ages: tuple[int, int] | None = None,
    ) -> "ImprovementScale":
        """The level yearly fall in q that turns `earlier` into `later` in so many `years`.

        `ages` are the first and last; by default, all at which both tables have a q below 1.
        """
        if not 0 < years < np.inf:
            raise InputError("give the years between the tables, above 0.", "years")
        tables = earlier, later
        first, last = max(t.first_age for t in tables), min(t.last_age for t in tables)
        while last >= first and any(t.rates(np.array([last]))[0] == 1 for t in tables):
            last -= 1
        youngest, oldest = ages or (first, last)
        if not first <= youngest <= oldest <= last:
            shared = f"ages {first}-{last}" if first <= last else "no age"
            raise InputError(f"the two tables share {shared}.", "ages")
        before, after = (table.rates(np.arange(youngest, oldest + 1)) for table in tables)
        if (zeros := np.flatnonzero(before * after == 0)).size:
            raise InputError(f"q is 0 at age {youngest + zeros[0]}; leave it out.", "ages")
        name = f"the improvement from {earlier.name} to {later.name}"
        return cls(1 - (after / before) ** (1 / years), youngest, name=name)

    @property
    def last_age(self) -> int:
        return self.first_age + len(self._rates) - 1

    @property
    def last_year(self) -> int | None:
        """The year whose rates apply thereafter, for a scale that varies by year."""
        return None if self.first_year is None else self.first_year + int(self._rates.shape[1]) - 1

    def factors(self, ages: Ints, base_year: int, year: int) -> Floats:
        """q in `year` as a multiple of q in `base_year`; earlier years undo the improvement."""
        nearest = np.clip(whole_numbers(ages, "age"), self.first_age, self.last_age)
        rows = self._rates[nearest - self.first_age]
        if self.first_year is None:
            return np.asarray((1 - rows[:, 0]) ** (year - base_year))
        early, late = sorted((base_year, year))
        if early < late and early + 1 < self.first_year:
            raise InputError(
                f"{self.name} starts in {self.first_year}, so it cannot move rates from {early}. "
                f"Use a base year of {self.first_year - 1} or later."
            )
        columns = np.minimum(np.arange(early + 1, late + 1) - self.first_year, rows.shape[1] - 1)
        product: Floats = (1 - rows[:, columns]).prod(axis=1)
        return product if year >= base_year else 1 / product

    def period(self, table: LifeTable, *, base_year: int, year: int) -> LifeTable:
        """`table` improved from `base_year` to calendar `year`."""
        ages = np.arange(table.first_age, table.last_age + 1)
        q = scale_probabilities(table.rates(ages), self.factors(ages, base_year, year))
        return self._improved(table, q, table.first_age, str(year))

    def cohort(self, table: LifeTable, *, base_year: int, age: int, year: int) -> LifeTable:
        """The improved table of those aged `age` at the start of `year`."""
        ages = np.arange(age, max(table.last_age, age) + 1)
        factors = [self.factors(np.array([x]), base_year, year + x - age)[0] for x in ages.tolist()]
        q = scale_probabilities(table.rates(ages), factors)
        return self._improved(table, q, age, f"aged {age} in {year}")

    def to_frame(self) -> "pd.DataFrame":
        """The rates by age, with a column for each year where they vary by year."""
        import pandas as pd

        ages = pd.RangeIndex(self.first_age, self.last_age + 1, name="age")
        if self.first_year is None:
            return pd.DataFrame({"rate": self._rates[:, 0]}, index=ages)
        years = pd.RangeIndex(self.first_year, self.first_year + self._rates.shape[1], name="year")
        return pd.DataFrame(self._rates, index=ages, columns=years)

    def describe(self) -> str:
        """The scale's extent in words."""
        ages = f"ages {self.first_age}-{self.last_age}"
        if self.first_year is None:
            return ages
        return f"{ages}, years {self.first_year}-{self.last_year}"

    def _improved(self, table: LifeTable, q: Floats, first_age: int, label: str) -> LifeTable:
        return life_table_like(table, q, first_age, f"{table.name} with {self.name}, {label}")

    def __repr__(self) -> str:
        return f"<ImprovementScale {self.name}: {self.describe()}>"
