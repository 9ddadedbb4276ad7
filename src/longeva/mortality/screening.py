"""Signs that a table or a scale was mistyped: rates that do not fit those around them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from longeva.arrays import Floats
from longeva.mortality.improvement import ImprovementScale
from longeva.mortality.period_tables import PeriodTables
from longeva.mortality.select_table import SelectTable
from longeva.mortality.table import MortalityTable

_REACH = 5
"""How many ages on each side count as a rate's neighbours."""
_LEAST_RATIO = 1.25
"""A death rate within this factor of its neighbours' line is never doubted."""
_LEAST_IMPROVEMENT_GAP = 0.008
"""Nor is a rate of improvement within this much of theirs."""
_SCATTERS = 8.0
"""How far out a rate must be, in units of the neighbours' own scatter about their line."""
_FIRST_SMOOTH_AGE = 3
"""Death rates fall too steeply in infancy for neighbours to say anything."""
_FIRST_ADULT_AGE = 16
"""Children's rates rest on so few deaths that one must be out by a factor of two."""
_SIBLING_RATIO = 5.0
_PENSION_AGES = np.arange(55, 86)
_MOST_NAMED = 3


class _Outlier(NamedTuple):
    place: str
    rate: float
    expected: float


def doubts_about(content: MortalityTable | ImprovementScale) -> list[str]:
    """Sentences that name any rates far from those at the ages around them; usually none.

    A rate is measured against the scatter of its neighbours, so that a table of crude rates is
    not doubted for its noise. A step, where two tables are joined, is not doubted either.

    >>> from longeva.mortality.life_table import LifeTable
    >>> q = 0.01 * 1.1 ** np.arange(20)
    >>> q[4] *= 10
    >>> doubts_about(LifeTable(q, 60, name="Own table"))[0][:72]
    'Own table has 0.14641 at age 64, where its neighbours suggest about 0.01'
    """
    found = sorted(_outliers(content), key=lambda one: -abs(one.rate - one.expected))
    if not found:
        return []
    named = "; ".join(
        f"{one.rate:g} at {one.place}, where its neighbours suggest about {one.expected:.3g}"
        for one in found[:_MOST_NAMED]
    )
    more = f"; and {len(found) - _MOST_NAMED:,} more" if len(found) > _MOST_NAMED else ""
    return [
        f"{content.name} has {named}{more}. The rates are used as they stand: check them against "
        "the published table."
    ]


def doubts_between(scale: ImprovementScale, sibling: ImprovementScale) -> list[str]:
    """A sentence if `scale` is a small fraction of `sibling`, the same scale for the other sex."""
    own, other = (_mean_improvement(one) for one in (scale, sibling))
    if not 0 < own * _SIBLING_RATIO < other:
        return []
    return [
        f"{scale.name} averages {own:.2%} a year at ages {_PENSION_AGES[0]}-{_PENSION_AGES[-1]}, "
        f"and {sibling.name} averages {other:.2%}, which is {other / own:.0f} times as much. A "
        "decimal point may be misplaced. The rates are used as they stand: check them against "
        "the published scale."
    ]


def _mean_improvement(scale: ImprovementScale) -> float:
    rows = np.clip(_PENSION_AGES, scale.first_age, scale.last_age) - scale.first_age
    return float(scale._rates[rows].mean())


def _outliers(content: MortalityTable | ImprovementScale) -> Iterator[_Outlier]:
    is_scale = isinstance(content, ImprovementScale)
    for rates, first_age, place, first_column in _blocks(content):
        expected = _odd_improvements(rates) if is_scale else _odd_death_rates(rates, first_age)
        for row, column in np.argwhere(~np.isnan(expected)).tolist():
            where = place.format(first_age + row, first_column + column)
            yield _Outlier(where, rates[row, column], expected[row, column])


def _blocks(content: MortalityTable | ImprovementScale) -> Iterator[tuple[Floats, int, str, int]]:
    """Rates with a row for each age, their first age, a cell's name and the first column's."""
    rates = content._rates if isinstance(content, ImprovementScale) else content._q
    year = content.first_year if isinstance(content, ImprovementScale | PeriodTables) else None
    place = "age {} in {}" if year else "age {}"
    yield rates.reshape(len(rates), -1), content.first_age, place, year or 0
    if isinstance(content, SelectTable):
        yield content._select, content.first_issue_age, "issue age {} in policy year {}", 1


def _odd_death_rates(q: Floats, first_age: int) -> Floats:
    """What the neighbours suggest for each q that is far from them, and NaN for the rest."""
    ages = first_age + np.arange(len(q))[:, None]
    closed = np.flip(np.cumprod(np.flip(~(q < 1), axis=0), axis=0), axis=0) > 0
    step = _last_digit(q)
    logs = np.where(closed | (ages < _FIRST_SMOOTH_AGE), np.nan, np.log(np.maximum(q, step / 2)))
    if (q[_FIRST_SMOOTH_AGE:] == 0).sum() > _REACH:  # no deaths were seen, and none is mistyped
        logs[q == 0] = np.nan
    expected = np.exp(_far_from_line(logs, np.log(_LEAST_RATIO)))
    far = np.abs(q - expected) > 4 * step
    far &= (ages >= _FIRST_ADULT_AGE) | (q > 2 * expected) | (2 * q < expected)
    return np.where(far, expected, np.nan)


def _odd_improvements(rates: Floats) -> Floats:
    return _far_from_line(rates, _LEAST_IMPROVEMENT_GAP)


def _last_digit(q: Floats) -> float:
    """The unit that the rates are rounded to. Small rates jump by rounding alone."""
    stated = q[~np.isnan(q)]
    digits = next((n for n in range(2, 7) if np.allclose(stated, stated.round(n), 0, 1e-12)), 7)
    # Crude rates move by one death at a time, whatever their digits.
    gaps = np.diff(np.unique(stated))
    return float(max(10.0**-digits, gaps.min() if len(gaps) else 0))


def _far_from_line(values: Floats, least: float) -> Floats:
    """Where a value is far from the line through its neighbours, the line's value; else NaN."""
    result = np.full(values.shape, np.nan)
    padded = np.pad(values, ((_REACH, _REACH), (0, 0)), constant_values=np.nan)
    windows = sliding_window_view(padded, 2 * _REACH + 1, axis=0)
    # Few values are even this far from those beside them, and only they need a line.
    beside = (windows[..., _REACH - 1] + windows[..., _REACH + 1]) / 2
    offsets = np.delete(np.arange(-_REACH, _REACH + 1), _REACH)
    for row, column in np.argwhere(np.abs(values - beside) > least / 3).tolist():
        around = windows[row, column, offsets + _REACH]
        x, y = offsets[~np.isnan(around)], around[~np.isnan(around)]
        if len(x) < _REACH or not x[0] < 0 < x[-1]:
            continue
        # Medians keep a second mistake nearby from bending the line.
        first, second = np.triu_indices(len(x), 1)
        slope = np.median((y[second] - y[first]) / (x[second] - x[first]))
        levels = y - slope * x
        level, value = np.median(levels), values[row, column]
        scatter = np.quantile(np.abs(levels - level), 0.8, method="lower")
        sides = value - np.array([np.median(levels[x < 0][-3:]), np.median(levels[x > 0][:3])])
        if sides.prod() > 0 and np.abs(sides).min() > max(least, _SCATTERS * scatter):
            result[row, column] = level
    return result
