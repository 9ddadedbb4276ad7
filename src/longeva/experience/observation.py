"""Cutting a history down to the period, years and ages that are studied."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from longeva.arrays import Floats
from longeva.errors import InputError
from longeva.experience.at_risk import YEAR, AtRisk
from longeva.experience.record_checks import OLDEST, LeftOut, counted

_EPOCH = date(1970, 1, 1)
# For comparing one stretch of time with another, mortality is taken to rise this fast with age.
_AGEING = 0.1
_TAILS_IN_MONTHS = (1, 3, 6, 12)
_YEARS_BEFORE_TAIL = 3


def observed(
    lines: AtRisk,
    period: tuple[date, date] | None,
    excluded: Sequence[int],
    ages: tuple[int, int] | None,
) -> tuple[AtRisk, list[LeftOut]]:
    """The part of each line that is studied, and what each rule left out."""
    left_out: list[LeftOut] = []

    def keep(rule: str, parts: list[AtRisk]) -> AtRisk:
        kept = parts[0].joined(parts[1:]) if len(parts) > 1 else parts[0]
        rows = _rows(lines) - _rows(kept)
        years = float(lines.exposure.sum() - kept.exposure.sum())
        deaths = float(lines.deaths.sum() - kept.deaths.sum())
        if rows or deaths or years > 1e-6:
            left_out.append(LeftOut(rule, rows, deaths, years))
        if not len(kept):
            raise InputError(f"nobody is left once time {rule} is taken out. Widen the study.")
        return kept

    for key, given in (("period", period), ("exclude_years", excluded)):
        if given and lines.birth is None:
            raise InputError("the records have no dates or years for this to apply to.", key)
    if period is not None:
        first, end = _period_in_days(lines, period)
        still_in = np.maximum(lines.age_on(end), lines.entry)
        lines = replace(lines, exit=np.where(np.isinf(lines.exit), still_in, lines.exit))
        lines = keep("outside the period", [_between_days(lines, first, end)])
    elif np.isinf(lines.exit).any():
        raise InputError(
            "some records have no exit date, so the study's first and last days are needed. The "
            "last is the day up to which deaths have been reported.",
            "period",
        )
    if excluded:
        spans = _spans_outside(lines, excluded)
        lines = keep("in the excluded years", [_between_days(lines, *span) for span in spans])
    low, high = ages or (0, OLDEST - 1)
    if lines.entry.min() < low or lines.exit.max() > high + 1:
        deaths = lines.deaths * ((lines.exit > low) & (lines.exit <= high + 1))
        lines = keep(f"outside ages {low} to {high}", [_cut(lines, low, high + 1.0, deaths)])
    return lines, left_out


def late_reporting(lines: AtRisk) -> str | None:
    """A warning if the last months have far fewer deaths than the years before them imply."""
    from scipy.special import bdtr

    if lines.birth is None or lines.weight is not None:
        return None
    days = lines.day_at(lines.exit)
    end, died = days.max(), days[lines.deaths > 0]

    def since(years: float) -> tuple[int, float]:
        start = np.clip(lines.age_on(end - years * YEAR), lines.entry, lines.exit)
        risk = (np.exp(_AGEING * lines.exit) - np.exp(_AGEING * start)).sum()
        return int((died > end - years * YEAR).sum()), float(risk)

    all_deaths, all_risk = since(1 + _YEARS_BEFORE_TAIL)
    worst, message = 0.002, None  # four looks are taken, so each must be the more surprising
    for months in _TAILS_IN_MONTHS:
        deaths, risk = since(months / 12)
        if not 0 < risk < all_risk / 2:
            continue
        implied = (all_deaths - deaths) * risk / (all_risk - risk)
        chance = bdtr(deaths, all_deaths, risk / all_risk)
        # A summer is about a tenth lighter than its year, which is no cause for a warning.
        if chance < worst and deaths < 0.8 * implied:
            worst = chance
            message = (
                f"deaths look under-reported in the last {counted(months, 'month')} of the study: "
                f"there are {deaths:,}, where the years before imply {implied:,.0f}. That makes "
                "mortality look too light. End `period` earlier, or use a later extract."
            )
    return message


def _spans_outside(lines: AtRisk, excluded: Sequence[int]) -> list[tuple[float, float]]:
    if idle := sorted(set(excluded) - set(lines.years().tolist())):
        raise InputError(f"the study has no time in {idle[0]} to leave out.", "exclude_years")
    years = np.unique(excluded)
    starts = np.append(-np.inf, lines.new_year(years + 1))
    ends = np.append(lines.new_year(years), np.inf)
    return [(start, end) for start, end in zip(starts, ends, strict=True) if start < end]


def _period_in_days(lines: AtRisk, period: tuple[date, date]) -> tuple[float, float]:
    """From the start of the first day to the end of the last."""
    first, last = period
    is_whole = (first.month, first.day, last.month, last.day) == (1, 1, 12, 31)
    if lines.weight is not None and not is_whole:
        raise InputError(
            "grouped data come in whole years: use 1 January to 31 December.", "period"
        )

    def day(when: date, extra: int) -> float:
        if lines.has_dates:
            return (when - _EPOCH).days + extra
        start = date(when.year, 1, 1)
        share = ((when - start).days + extra) / (date(when.year + 1, 1, 1) - start).days
        return (when.year - 1970 + share) * YEAR

    return day(first, 0), day(last, 1)


def _between_days(lines: AtRisk, first: float, end: float) -> AtRisk:
    """A death counts if it is dated on the day `first` or later, and before the day `end`."""
    low, high, ages = lines.age_on(first), lines.age_on(end), lines.death_ages
    return _cut(lines, low, high, lines.deaths * ((ages >= low) & (ages < high)))


def _cut(lines: AtRisk, low: Floats | float, high: Floats | float, deaths: Floats) -> AtRisk:
    entry, exit = np.maximum(lines.entry, low), np.minimum(lines.exit, high)
    return replace(lines, entry=entry, exit=exit, deaths=deaths).at((exit > entry) | (deaths > 0))


def _rows(lines: AtRisk) -> int:
    return int(np.count_nonzero(np.bincount(lines.record)))
