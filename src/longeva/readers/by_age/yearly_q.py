"""A life table's q at every single age, from bands, survivors and an open last group."""

from collections.abc import Mapping, Sequence

import numpy as np

from longeva.arrays import Floats
from longeva.errors import InputError, under_key, warn
from longeva.mortality.abridged import q_from_bands, q_from_survivors
from longeva.mortality.rates import q_from_force
from longeva.mortality.table import OLDEST_AGE
from longeva.mortality.tail import GROWTH, tail_after, tail_with_expectancy
from longeva.readers.by_age.columns.notation import Measure
from longeva.readers.by_age.row_labels import RateCells
from longeva.readers.by_age.surface import Surface

Expectancies = Mapping[tuple[int, int], float]
"""Life expectancies by age and year."""

_CLOSING_AGE = 120
_OLD_AGE = 85
"""A table that ends younger is not continued on the strength of its last life expectancy."""
_VERY_OLD_AGE = 110
"""So few reach this age that an open group which states no rate is simply closed."""


def expectancies_in(parts: Sequence[RateCells]) -> Expectancies:
    return {
        (age, year): value
        for part in parts
        for age, year, value in zip(
            part.ages.tolist(), part.years.tolist(), part.values.tolist(), strict=True
        )
        if value > 0
    }


def single_age_q(quantity: Measure, surface: Surface, expectancies: Expectancies) -> Floats:
    """q as ages × years, from the surface's first age."""
    if surface.widths.max() > 1:
        if quantity == "q" and not surface.whole_band:
            raise InputError(
                f"{surface.place} has q for bands of ages, which could be for one year or for the "
                "whole band. Head it nqx if it is for the whole band, or give every single age."
            )
        warn(
            f"{surface.place} is abridged: rates at single ages assume a constant force within "
            "each band."
        )
    columns, guessed = [], []
    for values, year in zip(surface.values.T, surface.years.tolist(), strict=True):
        with under_key(surface.place):
            q = _stated_q(quantity, surface, values)
        tail, is_guess = _tail(quantity, surface, values, q, year, expectancies)
        before = surface.ages[-1] - surface.ages[0]
        columns.append(q if tail is None else np.concatenate([q[:before], tail]))
        guessed += [columns[-1][before:]] * is_guess
    _warn_of_sudden_end(surface, columns[-1])
    if guessed:
        expectancy = 0.5 + np.cumprod(1 - guessed[-1]).sum()
        warn(
            f"{surface.place} has no usable rate or life expectancy for its open group "
            f"{surface.ages[-1]}+. The force of mortality is taken to go on rising by "
            f"{GROWTH:.0%} a year, which gives a life expectancy there of {expectancy:.1f}. Add a "
            "column ex with that figure to replace this guess."
        )
    table = np.ones((max(map(len, columns)), len(columns)))
    for at, column in enumerate(columns):
        table[: len(column), at] = column
    return table


def _warn_of_sudden_end(surface: Surface, q: Floats) -> None:
    """A last row such as "90, 1" is often an open group that has lost its plus sign."""
    age = surface.ages[0] + len(q) - 1
    if _OLD_AGE <= age < 100 and len(q) > 10 and q[-1] == 1 and q[-2] < 0.2:
        warn(
            f"{surface.place} has everyone die at age {age}, after a q of only {q[-2]:.3g}. If "
            f"that row is an open group, write it as {age}+."
        )


def _stated_q(quantity: Measure, surface: Surface, values: Floats) -> Floats:
    if quantity == "m":
        return np.repeat(q_from_force(values), surface.widths)
    if quantity == "q":
        return q_from_bands(np.append(surface.ages, surface.ages[-1] + surface.widths[-1]), values)
    stated = q_from_survivors(surface.ages, values)
    return np.append(stated, np.ones(surface.ages[-1] - surface.ages[0] - len(stated)))


def _tail(
    quantity: Measure,
    surface: Surface,
    values: Floats,
    q: Floats,
    year: int,
    expectancies: Expectancies,
) -> tuple[Floats | None, bool]:
    """Rates to replace those from the last stated age on, if any, and whether they are a guess."""
    age, last = int(surface.ages[-1]), float(values[-1])
    ages = min(max(_CLOSING_AGE, age + 10), OLDEST_AGE - 2) + 1 - age
    before = q[: age - surface.ages[0]]
    if ages < 3 or (before == 1).any() or surface.widths[-1] > 1:
        return None, False
    expectancy = _complete_expectancy(expectancies, age, year, before)
    if surface.open_ended and quantity == "m" and last > 0:
        expectancy = 1 / last
    is_usable = 0.5 < expectancy < 0.8 * ages
    has_own_rate = 0 < last < 1 if quantity == "q" else quantity == "m" and not surface.open_ended
    if has_own_rate:
        # What is left of the life expectancy belongs to those who see another birthday.
        later = (expectancy - 1 + q[-1] / 2) / max(1 - q[-1], 1e-9)
        is_cut = (1 - q[-1]) * (later - 0.5) > 0.05 and later < 0.8 * (ages - 1)
        if is_cut and (surface.open_ended or age >= _OLD_AGE):
            return np.append(q[-1], tail_with_expectancy(later, ages - 1)), False
        if surface.open_ended:
            return np.append(np.full(min(ages + 10, OLDEST_AGE - 1 - age) - 1, last), 1.0), False
        return None, False
    if is_usable and (surface.open_ended or (age >= _OLD_AGE and expectancy > 1)):
        return tail_with_expectancy(expectancy, ages), False
    if not surface.open_ended:
        return None, False
    if age >= _VERY_OLD_AGE:
        return np.ones(1), False
    if not (before[-1:] > 0).any():
        raise InputError(
            f"{surface.place} has no rate for its open group {age}+, nor one just before it. Add "
            "a column ex with the life expectancy there."
        )
    return tail_after(before[-1], (surface.widths[-2] + 1) / 2, ages), True


def _complete_expectancy(expectancies: Expectancies, age: int, year: int, before: Floats) -> float:
    """The printed figure, with half a year added if the age before shows it to be curtate."""
    last = expectancies.get((age, year), np.nan)
    if before.size and (previous := expectancies.get((age - 1, year))):
        survival = 1 - before[-1]
        complete, curtate = (1 + survival) / 2 + survival * last, survival * (1 + last)
        if abs(previous - curtate) < min(abs(previous - complete), 0.015) and before[-1] > 0.06:
            return last + 0.5
    return last
