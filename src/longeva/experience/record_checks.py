"""The rules that a history's rows must meet, and the merging of one person's rows."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from longeva.arrays import Bools, Floats, Ints
from longeva.errors import InputError, warn
from longeva.experience.at_risk import YEAR, AtRisk

OLDEST = 125
NO_TIME = "exit on entry, so no time at risk"
# Ages that were rounded may differ by this much and still mean one day.
_SLACK = 0.5 / YEAR
_ROWS_LISTED = 50


class LeftOut(NamedTuple):
    """What one rule took out of the data."""

    rule: str
    rows: int
    """How many rows it took out whole."""
    deaths: float
    exposure: float | None = None
    """Years, from rows taken out whole or cut short. Faulty rows have none to speak of."""


def screened(
    lines: AtRisk, person: Ints | None, sex: Ints, rows: Ints, place: str, drop: bool
) -> tuple[AtRisk, list[LeftOut]]:
    """The sound lines. Faulty ones are all listed in one error or, with `drop`, one warning."""
    rules = {
        "death before birth": (lines.exit < 0) & (lines.deaths > 0),
        "entry before birth": lines.entry < 0,
        "exit before entry": lines.exit < lines.entry,
        f"an age above {OLDEST}": np.where(np.isinf(lines.exit), lines.entry, lines.exit) > OLDEST,
        NO_TIME: lines.exit == lines.entry,
    }
    if person is not None:
        sound = np.flatnonzero(~np.logical_or.reduce(list(rules.values())))
        for rule, found in _contradictions(lines.at(sound), person[sound], sex[sound]).items():
            rules[rule] = np.isin(np.arange(len(lines)), sound[found])
    bad, left_out, listed = np.zeros(len(lines), dtype=bool), [], []
    for rule, broken in rules.items():
        if (new := broken & ~bad).any():
            bad |= new
            left_out.append(LeftOut(rule, int(new.sum()), float(lines.deaths[new].sum())))
            listed.append(f"{rule}: {_listed(rows[new])}, with {counted(left_out[-1].deaths)}")
    if not listed:
        return lines, left_out
    head = f"{place} has {counted(bad.sum(), 'row')} that cannot be used"
    if not drop and any(one.rule != NO_TIME for one in left_out):
        fix = "Correct them, or set `drop_bad_rows = true` to leave them out."
        raise InputError("\n  ".join([f"{head}:", *listed, fix]))
    warn(f"{head}, and they are left out. {'. '.join(t[0].upper() + t[1:] for t in listed)}.")
    return lines.at(~bad), left_out


def merged(lines: AtRisk, person: Ints) -> tuple[AtRisk, int]:
    """Make one life of a person's rows that end together, such as two pensions, and count them.

    The amounts add up for as long as both are paid, and the earliest row gives the factors.
    """
    order = np.lexsort((lines.entry, lines.exit, person))
    lines, person = lines.at(order), person[order]
    follows = np.append(False, (person[1:] == person[:-1]) & (lines.exit[1:] == lines.exit[:-1]))
    if not follows.any():
        return lines, 0
    if lines.amount is not None:
        same = follows[1:] & (np.diff(lines.entry) == 0) & (np.diff(lines.amount) == 0)
        if same.any():
            warn(
                f"another row's id, dates and amount are repeated in {counted(same.sum(), 'row')}. "
                "Each is taken as a second pension, which doubles its weight by amounts. Remove "
                "any that are duplicates."
            )
    first = np.maximum.accumulate(np.where(follows, 0, np.arange(len(lines))))
    is_followed = np.append(follows[1:], False)
    amount = lines.amount
    if amount is not None:
        total = np.cumsum(amount)
        # Rounded, since a long running sum would otherwise blur the edge of a band.
        amount = np.where(follows, np.round(total - total[first] + amount[first], 4), amount)
    joined = replace(
        lines,
        record=lines.record[first],
        exit=np.where(is_followed, np.roll(lines.entry, -1), lines.exit),
        deaths=np.where(is_followed, 0.0, lines.deaths),
        amount=amount,
    )
    return joined.at(joined.exit > joined.entry), int(follows.sum())


def _contradictions(lines: AtRisk, person: Ints, sex: Ints) -> dict[str, Bools]:
    """Each rule marks all the rows of a person who breaks it, since any may be the wrong one."""
    order = np.lexsort((lines.entry, lines.exit, person))
    lines, who, sex = lines.at(order), person[order], sex[order]
    same = who[1:] == who[:-1]
    ends_together = lines.exit[1:] == lines.exit[:-1]
    died, birth = lines.deaths > 0, lines.birth
    differs: Bools = sex[1:] != sex[:-1]
    if birth is not None:
        differs |= np.abs(np.diff(birth)) > 0.5
    pairs = {
        "one id with two sexes or dates of birth": differs,
        "rows of one id that overlap": ~ends_together
        & (lines.entry[1:] < lines.exit[:-1] - _SLACK),
        "one id both alive and dead": np.where(ends_together, died[1:] != died[:-1], died[:-1]),
    }
    return {rule: np.isin(person, who[1:][same & broken]) for rule, broken in pairs.items()}


def counted(number: float, noun: str = "death") -> str:
    return f"{number:,.10g} {noun}{'' if number == 1 else 's'}"


def _listed(rows: Sequence[int] | Ints | Floats) -> str:
    shown = ", ".join(map(str, rows[:_ROWS_LISTED]))
    more = f" and {len(rows) - _ROWS_LISTED:,} more" if len(rows) > _ROWS_LISTED else ""
    return f"row{'s' * (len(rows) > 1)} {shown}{more}"
