"""A deal's own calendar, which runs in months from its start."""

import calendar
import datetime

from longeva.simulation.timeline import Timeline


def months_after(start: datetime.date, months: int) -> datetime.date:
    """The same day of a later month. The last day of a month stays a last day."""
    years, month = divmod(start.month - 1 + months, 12)
    last = calendar.monthrange(start.year + years, month + 1)[1]
    is_last = start.day == calendar.monthrange(start.year, start.month)[1]
    return datetime.date(start.year + years, month + 1, last if is_last else min(start.day, last))


def payment_date(start: datetime.date, time: float) -> datetime.date:
    """The day of a payment that is due `time` years after `start`.

    A deal that starts on the first of a month pays on the last day of each period, and any other
    on its own day of the month.

    >>> str(payment_date(datetime.date(2026, 4, 1), 0.25))
    '2026-06-30'
    >>> str(payment_date(datetime.date(2026, 6, 15), 1))
    '2027-06-15'
    """
    months = round(time * 12)
    return months_after(start, months) - datetime.timedelta(start.day == 1 and months > 0)


def years_between(start: datetime.date, day: datetime.date) -> float:
    """The deal's time on `day`. Every month is a twelfth, as it is for the deal's payments."""
    months = 12 * (day.year - start.year) + day.month - start.month
    months -= months_after(start, months) > day
    before, after = months_after(start, months), months_after(start, months + 1)
    return (months + (day - before) / (after - before)) / 12


def in_words(day: datetime.date) -> str:
    return Timeline(day).describe()
