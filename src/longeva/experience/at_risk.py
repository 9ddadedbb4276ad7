"""Stretches of time at risk, as lines in age and calendar time."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from longeva.arrays import Floats, Ints

YEAR = 365.25
"""Days in a year of age or of exposure."""


@dataclass(frozen=True, eq=False)
class AtRisk:
    """One line for each stretch in which a life, or a group of lives, was watched.

    Grouped data take the same form: a line spans its year of age, and `weight` is its exposure.
    """

    record: Ints
    """The position of the record whose sex and factors the line has."""
    entry: Floats
    exit: Floats
    """Exact ages. The exit is infinite for a life that has not left."""
    deaths: Floats
    birth: Floats | None = None
    """In days from 1970, if the records place their lives in the calendar."""
    amount: Floats | None = None
    weight: Floats | None = None
    has_dates: bool = False
    """Whether years begin on the true 1 January, and not every 365.25 days."""

    def __len__(self) -> int:
        return len(self.record)

    def at(self, rows: Any) -> Self:
        return replace(self, **{name: values[rows] for name, values in self._arrays().items()})

    def joined(self, others: list[Self]) -> Self:
        parts = [one._arrays() for one in (self, *others)]
        whole: dict[str, Any] = {key: np.concatenate([p[key] for p in parts]) for key in parts[0]}
        return replace(self, **whole)

    @property
    def exposure(self) -> Floats:
        return (self.exit - self.entry) * (1.0 if self.weight is None else self.weight)

    @property
    def death_ages(self) -> Floats:
        """A group's deaths are taken to fall in the middle of its year of age."""
        return self.exit if self.weight is None else (self.entry + self.exit) / 2

    def age_on(self, day: ArrayLike) -> Floats:
        """Worked out as the records' own ages are, so that equal dates give equal ages."""
        assert self.birth is not None
        return np.asarray((np.asarray(day) - self.birth) / YEAR)

    def day_at(self, ages: Floats) -> Floats:
        assert self.birth is not None
        return np.round(self.birth + ages * YEAR, 6)

    def new_year(self, years: ArrayLike) -> Floats:
        """The day on which each of `years` begins."""
        since = np.asarray(years, dtype=np.int64) - 1970
        if self.has_dates:
            return np.asarray(since.astype("datetime64[Y]").astype("datetime64[D]").astype(float))
        return np.asarray(since * YEAR)

    def years(self) -> Ints:
        """Every calendar year from the first entry to the last exit."""
        first, last = self.day_at(self.entry).min(), self.day_at(self.exit).max()
        years = np.arange(int(first // YEAR) + 1969, int(last // YEAR) + 1972)
        latest = max(last, self.day_at(self.entry).max() + 1e-3)
        return years.compress((self.new_year(years + 1) > first) & (self.new_year(years) < latest))

    def _arrays(self) -> dict[str, Any]:
        values = ((field.name, getattr(self, field.name)) for field in fields(self))
        return {name: value for name, value in values if isinstance(value, np.ndarray)}
