"""An ultimate life table and the factors calculated on it."""

import math
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from longeva.arrays import Floats, Ints
from longeva.errors import InputError, one_of
from longeva.mortality.rates import WithinYear, force_from_q, survival_between
from longeva.mortality.table import Closure, MortalityTable, whole_numbers

if TYPE_CHECKING:
    import pandas as pd

Timing = Literal["arrears", "advance"]
AnnuityMethod = Literal["exact", "woolhouse"]
_LONGEST_TERM = 200


class LifeTable(MortalityTable):
    """q by age alone, from `first_age` on. Ages and times may be fractional.

    Parameters:
        q: The probability of dying within a year, at each age in turn.
        first_age: The age of the first rate.
        name: What reports and messages call it.
        within_year: How survival runs between whole ages: "linear" or "constant-force".
        closure: What happens after the last age: all die in the "next-age", all die at the "last-
            age", or "auto", which is "next-age" unless the table stops short of old age.

    Example:
        >>> import longeva as lv
        >>> table = lv.LifeTable([0.5, 0.5, 1.0], first_age=100)
        >>> table.survival(100, 2), table.annuity(100, rate=0)
        (0.25, 0.75)
    """

    def __init__(
        self,
        q: ArrayLike,
        first_age: int = 0,
        *,
        name: str = "life table",
        within_year: WithinYear = "linear",
        closure: Closure = "auto",
    ) -> None:
        super().__init__(q, first_age, name, within_year, closure)
        if self._q.ndim != 1:
            raise InputError(f"{name} needs one q for each age; use PeriodTables for age × year.")

    def rates(self, ages: Ints, year: int = 0, durations: Ints | None = None) -> Floats:
        return self._rows(self._q, ages)

    def joined(self, older: "LifeTable", age: int) -> "LifeTable":
        """This table's rates below `age`, and those of `older` from it on, with its conventions."""
        age = int(whole_numbers(age, "joining_age"))
        low, high = max(self.first_age + 1, older.first_age), min(self.last_age + 1, older.last_age)
        if not low <= age <= high:
            fix = f"give an age from {low} to {high}" if low <= high else "they cannot be joined"
            raise InputError(
                f"{self.name} has {self._extent()} and {older.name} has {older._extent()}; {fix}.",
                "joining_age",
            )
        q = np.r_[self._q[: age - self.first_age], older._q[age - older.first_age :]]
        name = f"{self.name} below age {age}, then {older.name}"
        return life_table_like(older, q, self.first_age, name)

    def q(self, age: float) -> float:
        """The probability that a life aged `age` dies within a year."""
        if float(age).is_integer():
            return float(self.rates(np.array([int(age)]))[0])
        return 1 - self.survival(age, 1)

    def survival(self, age: float, years: float) -> float:
        """The probability that a life aged `age` is alive `years` later."""
        return float(self._survival(age, np.array([years], dtype=float))[0])

    def life_expectancy(self, age: float, *, curtate: bool = False) -> float:
        """The expected years of life left; with `curtate`, completed years only."""
        if curtate:
            return self.annuity(age, rate=0)
        self._check_reached(age)
        knots = np.unique(np.r_[age, np.arange(math.ceil(age), self.closing_age + 2)]) - age
        alive = self._survival(age, knots)
        start, end = alive[:-1], alive[1:]
        mean_alive = (start + end) / 2
        if self.within_year == "constant-force":
            falling = (end > 0) & (end < start)
            mean_alive[end == 0] = 0
            mean_alive[falling] = (start - end)[falling] / np.log(start[falling] / end[falling])
        return float(np.diff(knots) @ mean_alive)

    def annuity(
        self,
        age: float,
        rate: float,
        *,
        timing: Timing = "arrears",
        frequency: int = 1,
        term: float | None = None,
        deferral: float = 0,
        method: AnnuityMethod = "exact",
    ) -> float:
        """The value of 1 a year while alive, in `frequency` parts, at annual effective `rate`.

        The "exact" `method` values each instalment. "woolhouse" adjusts the yearly annuity in
        advance, as the Society of Actuaries does: monthly in advance, it is 11/24 less.
        """
        one_of(timing, get_args(Timing), "timing")
        one_of(method, get_args(AnnuityMethod), "method")
        if not 0 <= deferral < math.inf:
            raise InputError(f"{deferral} is not allowed: give zero or more years.", "deferral")
        starts = deferral + self._period_starts(age, term, frequency)
        if method == "woolhouse":
            years = deferral + self._period_starts(age, term, 1)
            times = np.r_[years, deferral + len(years)]
            values = _discount(rate, times) * self._survival(age, times)
            lag = (frequency + (1 if timing == "arrears" else -1)) / (2 * frequency)
            return float(values[:-1].sum() - lag * (values[0] - values[-1]))
        times = starts + (timing == "arrears") / frequency
        return float(_discount(rate, times) @ self._survival(age, times)) / frequency

    def insurance(
        self,
        age: float,
        rate: float,
        *,
        term: float | None = None,
        endowment: bool = False,
        frequency: int = 1,
    ) -> float:
        """The value of 1 paid at the end of the 1/`frequency` year of death.

        With `endowment`, 1 is also paid on survival to the end of `term`.
        """
        if endowment and term is None:
            raise InputError("an endowment needs a term.", "term")
        times = np.r_[0.0, self._period_starts(age, term, frequency) + 1 / frequency]
        alive, discount = self._survival(age, times), _discount(rate, times)
        return float(discount[1:] @ -np.diff(alive) + endowment * discount[-1] * alive[-1])

    def to_frame(self) -> "pd.DataFrame":
        """q, μ and the survivors of 100,000 lives, by age."""
        import pandas as pd

        ages = np.arange(self.first_age, min(self.last_age, self.closing_age) + 1)
        q = self.rates(ages)
        survivors = 100_000 * np.cumprod(np.r_[1.0, 1 - q[:-1]])
        columns = {"q": q, "mu": force_from_q(q), "survivors": survivors}
        return pd.DataFrame(columns, index=pd.Index(ages, name="age"))

    def _period_starts(self, age: float, term: float | None, frequency: int) -> Floats:
        self._check_reached(age)
        if not (1 <= frequency <= 366 and frequency == int(frequency)):
            raise InputError("give a whole number of payments a year, such as 12.", "frequency")
        if term is None:
            return np.arange(math.ceil((self.closing_age + 1 - age) * frequency)) / frequency
        if not 0 <= term <= _LONGEST_TERM:
            raise InputError(f"give 0 to {_LONGEST_TERM} years, or leave it out for life.", "term")
        periods = round(term * frequency)
        if not math.isclose(periods, term * frequency):
            raise InputError(f"{term} is not a whole number of payment periods.", "term")
        return np.arange(periods) / frequency

    def _survival(self, age: float, years: Floats) -> Floats:
        if not (years >= 0).all():
            raise InputError("a length of time must be zero or more.")
        self._check_reached(age)
        first = math.floor(age)
        # Rounding keeps a birthday such as 65 1/12 + 11/12 from slipping into the next year.
        offsets = (np.minimum(np.r_[0.0, years] + age, self.closing_age + 1) - first).round(12)
        span = max(math.ceil(offsets.max()), 1)
        alive = np.cumprod(np.r_[1.0, 1 - self.rates(first + np.arange(span))])
        whole = np.minimum(offsets.astype(int), span - 1)
        values = survival_between(alive[whole], alive[whole + 1], offsets - whole, self.within_year)
        if values[0] == 0:
            raise self._unreached(age)
        return np.asarray(values[1:] / values[0])

    def _check_reached(self, age: float) -> None:
        if not 0 <= age < self.closing_age + 1:
            raise self._unreached(age)

    def _unreached(self, age: float) -> InputError:
        return InputError(f"nobody reaches age {age:g} on {self.name}: {self.describe_closure()}.")


def life_table_like(source: MortalityTable, q: Floats, first_age: int, name: str) -> LifeTable:
    """A life table of `q` that keeps the conventions of the table it came from."""
    table = LifeTable(
        q, first_age, name=name, within_year=source.within_year, closure=source.closure
    )
    table._stops_short = source._stops_short
    return table


def _discount(rate: float, times: Floats) -> Floats:
    if not -1 < rate < 1:
        raise InputError(f"{rate} is not allowed. Rates are decimals: 5% is 0.05.", "rate")
    return (1.0 + rate) ** -times
