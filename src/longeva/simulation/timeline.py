"""Time as an object: the valuation date, its calendar years and the dates that follow it."""

import calendar
import datetime
import math
from typing import Any, Self

import numpy as np

from longeva.arrays import Floats
from longeva.market.curve import Curve


class Timeline(int):
    """The valuation year, which also knows the valuation `date` and the `curve` on that date.

    Times are in years from `date`, and each anniversary of it is a whole number. Mortality still
    moves in calendar years. A timeline is an `int`, so code written for a plain year takes one
    unchanged and hands the date on to whatever it calls. Two timelines in one year are therefore
    equal: key anything that depends on the day by `date`.

    Parameters:
        date: The day at whose start time is 0.
        curve: The discount curve on that day, if there is one.

    Example:
        >>> import datetime
        >>> import longeva as lv
        >>> timeline = lv.simulation.Timeline(datetime.date(2026, 3, 31))
        >>> timeline + 1, timeline.time_of(datetime.date(2028, 3, 31)), timeline.date_at(0.25)
        (2027, 2.0, datetime.date(2026, 6, 30))
    """

    date: datetime.date
    """The day at whose start time is 0."""
    curve: Curve | None
    """The discount curve, for terms that are agreed from it; None outside a valuation."""

    def __new__(cls, date: datetime.date, curve: Curve | None = None) -> Self:
        timeline = super().__new__(cls, date.year)
        timeline.date, timeline.curve = date, curve
        return timeline

    def __reduce__(self) -> tuple[Any, ...]:
        return Timeline, (self.date, self.curve)

    @staticmethod
    def of(when: int | datetime.date) -> "Timeline":
        """`when` as a timeline. A plain year means its 1 January."""
        if isinstance(when, Timeline):
            return when
        return Timeline(when if isinstance(when, datetime.date) else datetime.date(when, 1, 1))

    @property
    def elapsed(self) -> float:
        """The share of the calendar year that has passed at time 0."""
        return (self.date.timetuple().tm_yday - 1) / (365 + calendar.isleap(self))

    def time_of(self, day: datetime.date) -> float:
        """The years from the valuation date to `day`, counting days between anniversaries."""
        years = day.year - self - (day < self._anniversary(day.year - self))
        start, end = self._anniversary(years), self._anniversary(years + 1)
        return years + (day - start) / (end - start)

    def date_at(self, time: float) -> datetime.date:
        """The day that is nearest to `time` years after the valuation date."""
        years = math.floor(time)
        start, end = self._anniversary(years), self._anniversary(years + 1)
        return start + datetime.timedelta(round((time - years) * (end - start).days))

    def increase_times(self, month: int, years: int) -> Floats:
        """The times of the next `years` firsts of `month` after the valuation date."""
        first = self + (datetime.date(self, month, 1) <= self.date)
        days = (datetime.date(year, month, 1) for year in range(first, first + years))
        return np.array([self.time_of(day) for day in days])

    def describe(self) -> str:
        """The valuation date in words, such as "31 March 2026"."""
        return f"{self.date.day} {_MONTHS[self.date.month - 1]} {self.date.year}"

    def _anniversary(self, years: int) -> datetime.date:
        year, month = self + years, self.date.month
        return datetime.date(year, month, min(self.date.day, calendar.monthrange(year, month)[1]))


# The calendar module's names follow the machine's language.
_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
