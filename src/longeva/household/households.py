"""Couples with their ages, incomes and children, held as columns."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from longeva.arrays import Bools, Floats
from longeva.display import Displayable
from longeva.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


class Limits(NamedTuple):
    """The values that a column may hold, and how to say so."""

    lowest: float
    highest: float
    advice: str

    def broken_by(self, values: Floats) -> Bools:
        """Where `values` lie outside the limits. A blank breaks none."""
        return (values < self.lowest) | (values > self.highest)


_AGE = Limits(14, 120, "Give an age in years, from 14 to 120.")
_INCOME = Limits(0, 1e12, "Give dollars a year before tax, and 0 where there is none.")
_RATIO = Limits(0.01, 5, "Give spending over income as a decimal from 0.01 to 5: 84% is 0.84.")
_Q = Limits(0, 1, "Give a probability from 0 to 1, not a rate per hundred or per thousand.")

REQUIRED = {
    "husband_age": _AGE,
    "wife_age": _AGE,
    "husband_wage": _INCOME,
    "wife_wage": _INCOME,
    "other_income": _INCOME,
    "children": Limits(0, 30, "Give the number of dependent children, and 0 where there are none."),
}
OVERRIDES = {
    "consumption_ratio": _RATIO,
    "widow_ratio": _RATIO,
    "widower_ratio": _RATIO,
    "husband_q": _Q,
    "wife_q": _Q,
}


class Households(Displayable):
    """One couple, from numbers, or many, from arrays. A single number applies to every couple.

    Money is in dollars a year before tax. `other_income` is what the survivor keeps, such as
    interest. The ratios of spending to income (the couple's, the widow's and the widower's) and
    the death probabilities replace the index's look-ups, except where they are NaN.

    Parameters:
        husband_age: The husband's age in years.
        wife_age: The wife's age in years.
        husband_wage: The husband's yearly wage.
        wife_wage: The wife's yearly wage.
        other_income: Yearly income that either survivor would keep.
        children: The number of dependent children.
        consumption_ratio: The couple's spending over their income.
        widow_ratio: The same ratio if the husband dies.
        widower_ratio: The same ratio if the wife dies.
        husband_q: The probability that the husband dies within a year.
        wife_q: The probability that the wife dies within a year.
        ids: A label for each couple.

    Example:
        >>> import longeva as lv
        >>> couples = lv.household.Households(
        ...     husband_age=[40, 50], wife_age=38, husband_wage=40_000, wife_wage=10_000
        ... )
        >>> len(couples)
        2
    """

    def __init__(
        self,
        *,
        husband_age: ArrayLike,
        wife_age: ArrayLike,
        husband_wage: ArrayLike,
        wife_wage: ArrayLike,
        other_income: ArrayLike = 0,
        children: ArrayLike = 0,
        consumption_ratio: ArrayLike = np.nan,
        widow_ratio: ArrayLike = np.nan,
        widower_ratio: ArrayLike = np.nan,
        husband_q: ArrayLike = np.nan,
        wife_q: ArrayLike = np.nan,
        ids: Sequence[str] | None = None,
    ) -> None:
        given = (
            *(husband_age, wife_age, husband_wage, wife_wage, other_income, children),
            *(consumption_ratio, widow_ratio, widower_ratio, husband_q, wife_q),
        )
        columns = dict(zip(REQUIRED | OVERRIDES, given, strict=True))
        self._columns = _same_length({name: _numbers(v, name) for name, v in columns.items()})
        self.ids = None if ids is None else np.array(ids, dtype=object, ndmin=1)
        if self.ids is not None and self.ids.shape != (len(self),):
            raise InputError(f"give one for each of the {len(self):,} households.", "ids")
        for name, limits in (REQUIRED | OVERRIDES).items():
            self._check(name, limits)

    def __len__(self) -> int:
        return len(self["husband_age"])

    def __getitem__(self, column: str) -> Floats:
        """A read-only column."""
        return self._columns[column]

    def describe(self, which: Bools) -> str:
        """Name the first household marked in `which`, and count the rest."""
        first, others = int(which.argmax()), int(which.sum()) - 1
        name = first + 1 if self.ids is None else f'"{self.ids[first]}"'
        return f"household {name}" + (f" (and {others:,} more)" if others else "")

    def labels(self) -> "pd.Index":
        """The ids or, without them, the numbers from 1."""
        import pandas as pd

        labels = np.arange(1, len(self) + 1) if self.ids is None else self.ids
        index: pd.Index = pd.Index(labels, name="household")
        return index

    def to_frame(self) -> "pd.DataFrame":
        """The columns that were given."""
        import pandas as pd

        given = {name: v for name, v in self._columns.items() if not np.isnan(v).all()}
        return pd.DataFrame(given, index=self.labels())

    def _check(self, name: str, limits: Limits) -> None:
        values = self[name]
        if name in REQUIRED and (blank := np.isnan(values)).any():
            raise InputError(f"{self.describe(blank)} has no value. {limits.advice}", name)
        if (bad := limits.broken_by(values)).any():
            raise InputError(
                f"{self.describe(bad)} has {values[bad][0]:,.10g}. {limits.advice}", name
            )

    def __repr__(self) -> str:
        return f"<Households: {len(self):,}>"


def _numbers(values: ArrayLike, name: str) -> Floats:
    try:
        numbers = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError("give numbers; `read_households` reads text.", name) from None
    if numbers.ndim != 1 or numbers.size == 0:
        raise InputError("give a number, or a flat list with one for each household.", name)
    return numbers


def _same_length(columns: dict[str, Floats]) -> dict[str, Floats]:
    longest = max(columns, key=lambda name: len(columns[name]))
    count = len(columns[longest])
    for name, values in columns.items():
        if len(values) not in (1, count):
            raise InputError(
                f"there are {len(values):,} values, but {longest} has {count:,}.", name
            )
    return {name: np.broadcast_to(values, count) for name, values in columns.items()}
