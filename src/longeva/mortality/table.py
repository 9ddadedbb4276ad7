"""What every kind of mortality table has in common: rates by age, and a closure."""

import copy
from abc import ABC, abstractmethod
from typing import Literal, Self, get_args

import numpy as np
from numpy.typing import ArrayLike

from longeva.arrays import Bools, Floats, Ints
from longeva.display import Displayable
from longeva.errors import InputError, one_of
from longeva.mortality.rates import WithinYear

Closure = Literal["auto", "next-age", "last-age"]

OLDEST_AGE = 150
# A table whose last q is lower stops short of old age, as employee tables do.
_LOWEST_CLOSING_Q = 0.2
# Crude rates past this age rest on a few lives, so the last of them may be low by chance.
_NOISY_AGE = 100


class MortalityTable(Displayable, ABC):
    """One-year death probabilities q, with a stated end.

    A table that reaches q = 1 closes there. Otherwise `closure` decides: "next-age" has survivors
    of the last age die in the following year, "last-age" raises the last q to 1, and "auto" is
    "next-age" unless the last q is below 0.2, as are any others from age 100, when going past the
    last age is refused. That is judged once, on the rates as given: scaling or improving them
    neither opens nor closes a table.
    """

    def __init__(
        self,
        q: ArrayLike,
        first_age: int,
        name: str,
        within_year: WithinYear,
        closure: Closure,
    ) -> None:
        self.first_age = int(whole_numbers(first_age, "first_age"))
        self.name = name
        self._set_rates(checked_probabilities(q, self.first_age, name))
        self._stops_short = bool(stops_short(self._q, self.first_age).any())
        self.within_year = one_of(within_year, get_args(WithinYear), "within_year")
        self.closure = one_of(closure, get_args(Closure), "closure")

    @property
    def last_age(self) -> int:
        """The oldest age that the table states."""
        return self.first_age + len(self._q) - 1

    @property
    def youngest_age(self) -> int:
        """The youngest age with any rate."""
        return self.first_age

    @property
    def closing_age(self) -> int:
        """The age at which q is 1, or `OLDEST_AGE` for a table left open."""
        if self._certain_age is not None:
            return self._certain_age
        if self.closure == "last-age":
            return self.last_age
        if self.closure == "auto" and self._stops_short:
            return OLDEST_AGE
        return self.last_age + 1

    @abstractmethod
    def rates(self, ages: Ints, year: int, durations: Ints | None = None) -> Floats:
        """q at whole `ages` in calendar `year`, `durations` years after selection.

        A table ignores the arguments that its rates do not vary by.
        """

    def scaled(self, factor: float) -> Self:
        """The table with every q below 1 multiplied by `factor`, and capped at 1."""
        if not 0 < factor < np.inf:
            raise InputError(f"{factor} is not allowed: give a positive factor, 0.75 for 75%.")
        table = copy.copy(self)
        table.name = f"{factor * 100:g}% of {self.name}"
        table._set_rates(scale_probabilities(self._q, factor))
        return table

    def rated(self, years: int) -> Self:
        """The table with an age rating: a life aged x takes the rates of age x + `years`."""
        years = int(whole_numbers(years, "age_rating"))
        first, lost = max(self.first_age - years, 0), max(years - self.first_age, 0)
        table = copy.copy(self)
        table.name, table.first_age = f"{self.name}, rated {years:+} years", first
        table._set_rates(checked_probabilities(self._q[lost:], first, table.name))
        return table

    def assuming(
        self, *, within_year: WithinYear | None = None, closure: Closure | None = None
    ) -> Self:
        """The same rates under another within-year rule or closure."""
        table = copy.copy(self)
        if within_year is not None:
            table.within_year = one_of(within_year, get_args(WithinYear), "within_year")
        if closure is not None:
            table.closure = one_of(closure, get_args(Closure), "closure")
        return table

    def describe(self) -> str:
        """The table's extent and conventions in words."""
        return f"{self._extent()}, {self.describe_closure()}, {self.within_year} within the year"

    def describe_closure(self) -> str:
        """The closure in words."""
        if self.closing_age == OLDEST_AGE:
            return f"left open after age {self.last_age}"
        return f"q = 1 at age {self.closing_age}"

    def _extent(self) -> str:
        return f"ages {self.first_age}-{self.last_age}"

    def _set_rates(self, q: Floats) -> None:
        self._q = q
        certain = np.flatnonzero((q.reshape(len(q), -1) == 1).all(axis=1))
        self._certain_age = self.first_age + int(certain[0]) if certain.size else None

    def _rows(self, q: Floats, ages: ArrayLike) -> Floats:
        """Rows of `q` at `ages`, with the closure applied."""
        ages, closing_age = whole_numbers(ages, "age"), self.closing_age
        if ages.size and ages.min() < self.first_age:
            raise InputError(
                f"{self.name} starts at age {self.first_age}, so it has no rate for age "
                f"{ages.min()}. Use a table that covers that age."
            )
        if ages.size and closing_age == OLDEST_AGE and ages.max() > self.last_age:
            raise InputError(
                f"{self.name} stops at age {self.last_age}, short of old age, and age "
                f"{ages.max()} is needed. Use a table that goes on, or set closure = "
                '"next-age" to have all survivors die there.'
            )
        rows = q[np.minimum(ages, self.last_age) - self.first_age]
        return np.where(ages >= closing_age, 1.0, rows)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}: {self.describe()}>"


def stops_short(q: Floats, first_age: int) -> Bools:
    """Whether `q`, or each of its columns, ends before the rates of old age."""
    oldest = q[min(max(_NOISY_AGE - first_age, 0), len(q) - 1) :]
    return np.asarray(oldest.max(axis=0) < _LOWEST_CLOSING_Q)


def whole_numbers(values: ArrayLike, key: str) -> Ints:
    """Ages, years or durations as integers, refused where that would change them."""
    given = np.asarray(values)
    if given.dtype.kind != "i":
        given = given.astype(float)
        if (bad := given[~np.isfinite(given) | (given != np.round(given))]).size:
            raise InputError(f"{bad[0]:g} is not allowed: give a whole number.", key)
    return given.astype(np.int64, copy=False)


def checked_probabilities(q: ArrayLike, first_age: int, name: str) -> Floats:
    """A read-only copy of `q`, whose first axis is age, refused unless all lie in [0, 1]."""
    values = np.array(q, dtype=float, ndmin=1)
    if values.size == 0:
        raise InputError(f"{name} has no rates.")
    if first_age < 0 or first_age + len(values) >= OLDEST_AGE:
        raise InputError(f"{name} must lie within ages 0 to {OLDEST_AGE - 2}.")
    if (bad := np.argwhere(~((values >= 0) & (values <= 1)))).size:
        raise InputError(
            f"{name} has q = {values[tuple(bad[0])]:g} at age {first_age + bad[0][0]}. Give "
            "probabilities from 0 to 1, not rates per hundred or per thousand."
        )
    values.flags.writeable = False
    return values


def scale_probabilities(q: Floats, factor: ArrayLike) -> Floats:
    """`q` × `factor`, capped at 1. Certain death stays certain."""
    return np.where(q == 1, 1.0, np.minimum(q * np.asarray(factor, dtype=float), 1.0))
