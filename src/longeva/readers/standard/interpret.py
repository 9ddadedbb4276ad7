"""Turn the cells of an XTbML file into the table or scale that they describe."""

from dataclasses import dataclass

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.errors import InputError, warn
from longeva.mortality.abridged import q_from_bands, q_from_survivors
from longeva.mortality.improvement import ImprovementScale
from longeva.mortality.life_table import LifeTable
from longeva.mortality.period_tables import PeriodTables
from longeva.mortality.select_table import SelectTable
from longeva.mortality.table import OLDEST_AGE
from longeva.readers.standard.kinds import SURVIVORS_CODE, Layout, classify, quirk_of
from longeva.readers.standard.xtbml import Document, LabelledValues, Part

AnyTable = LifeTable | SelectTable | PeriodTables
_EARLIEST_YEAR = 1600


class ChoiceNeededError(InputError):
    """The file holds several tables, and none of them was picked."""


@dataclass(frozen=True)
class Interpretation:
    content: AnyTable | ImprovementScale
    note: str = ""
    """What was done to the file's numbers, if anything."""


def interpret(document: Document, pick: int | None, source: str) -> Interpretation:
    """`pick` is a sub-table's number from 1, or a year of birth. `source` is for messages."""
    holding, content = classify(
        document.identity, document.name, document.content_code, document.content
    )
    quirk = quirk_of(document.identity, document.name)
    if holding == "other":
        raise InputError(
            f'"{document.name}" is not a mortality table or a scale of yearly improvement: its '
            f'content is "{content}". Find another with "longeva tables WORDS".'
        )
    if quirk is Layout.SURVIVORS_BY_BIRTH_YEAR:
        return _generation(document, pick, source)
    name, parts = document.name, document.parts
    if pick is not None:
        if not 1 <= pick <= len(parts):
            raise ChoiceNeededError(f"there is no sub-table {pick}. {_choices(parts, source)}")
        if len(parts) > 1:
            name, parts = parts[pick - 1].description or name, (parts[pick - 1],)
    if holding == "scale" and len(parts) == 1:
        return _scale(parts[0], name, quirk)
    if holding == "mortality" and (table := _mortality(document, parts, name, quirk)):
        return table
    raise ChoiceNeededError(f'"{name}" holds several tables. {_choices(parts, source)}')


def _mortality(
    document: Document, parts: tuple[Part, ...], name: str, quirk: object
) -> Interpretation | None:
    if len(parts) == 1 < len(document.parts) and _is_select(parts[0]):
        raise InputError(f'"{name}" is only the select part of a table. Leave off its number.')
    if len(parts) == 1 and len(parts[0].axes) > 1:
        return Interpretation(_by_year(parts[0], name))
    if len(parts) > 1 and parts[-1].axes == ("age",) and all(map(_is_select, parts[:-1])):
        return _select(parts, name, quirk)
    if any(part.axes != ("age",) for part in parts):
        if len(parts) == 1:
            raise InputError(f'"{name}" is by {parts[0].axes[0]}; a mortality table is by age.')
        return None
    steps = {int(np.diff(_labels(part.cells, 0)).max(initial=1)) for part in parts}
    cells = {labels: value for part in parts for labels, value in part.cells.items()}
    # XTbML allows one age step in a sub-table, so an abridged table is split into several.
    if len(steps) < len(parts) or len(cells) < sum(len(part.cells) for part in parts):
        return None
    ages, values = _by_age(cells)
    if document.content_code == SURVIVORS_CODE and values[0] >= 1:
        return _from_survivors(ages, values, name)
    if len(parts) == 1 or values[-1] != 1:
        _check_every(ages, "age", name)
        return Interpretation(LifeTable(values, int(ages[0]), name=name))
    _warn_abridged(name)
    return Interpretation(
        LifeTable(q_from_bands(ages, values[:-1]), int(ages[0]), name=name),
        f"q for age bands, spread at constant force; the open band {ages[-1]}+ gives no rate",
    )


def _from_survivors(ages: Ints, survivors: Floats, name: str) -> Interpretation:
    note = "survivors l(x), turned into q"
    if (np.diff(ages) > 1).any():
        _warn_abridged(name)
        note += " at constant force between the stated ages"
    table = LifeTable(q_from_survivors(ages, survivors), int(ages[0]), name=name)
    return Interpretation(table, note)


def _warn_abridged(name: str) -> None:
    warn(f"{name} is abridged: rates at single ages assume a constant force within each band.")


def _generation(document: Document, born: int | None, source: str) -> Interpretation:
    cells = document.parts[0].cells
    years = _labels(cells, -1)
    if born is None or born not in years:
        raise ChoiceNeededError(
            f'"{document.name}" holds a table for each year of birth from {years[0]} to '
            f'{years[-1]}. Pick one, such as "{source}/{years[len(years) // 2]}".'
        )
    ages, survivors = _by_age({key[:1]: value for key, value in cells.items() if key[-1] == born})
    return _from_survivors(ages, survivors, f"{document.name}, born {born}")


def _is_select(part: Part) -> bool:
    if part.axes == ("age",):
        return "select" in part.description.lower() and "ultimate" not in part.description.lower()
    return sorted(part.axes) == ["age", "duration"]


def _select(parts: tuple[Part, ...], name: str, quirk: object) -> Interpretation:
    cells: LabelledValues = {}
    for part in parts[:-1]:
        stated = _age_first(part) if len(part.axes) == 2 else part.cells
        more = {(*key, 1)[:2]: value for key, value in stated.items()}
        if more.keys() & cells.keys():
            raise InputError(f'"{name}" has two select rates for the same age and duration.')
        cells |= more
    ages, durations, select = _matrix(cells)
    if durations[0] > 1:
        raise InputError(f'"{name}" starts at duration {durations[0]}; it must start at 0 or 1.')
    notes = [f"the file's duration {durations[0]} is the first year after selection"]
    ultimate_ages, q = _by_age(parts[-1].cells)
    _check_every(ultimate_ages, "age", name)
    if quirk is Layout.SELECT_BY_ATTAINED_AGE or "q[x-t]+t" in parts[0].description:
        select = _by_issue_age(select)
        notes.append("its select rates are listed by attained age")
        if len(select) and np.isnan(select[-1, -1]):
            notes.append(
                f"it lacks the later select rates of issue age {ages[0] + len(select) - 1}, which "
                "are taken to be the ultimate ones"
            )
    if quirk is Layout.ULTIMATE_BY_ISSUE_AGE:
        ultimate_ages = ultimate_ages + len(durations)
        notes.append("its ultimate rates are listed by issue age")
    ultimate = LifeTable(q, int(ultimate_ages[0]), name=name)
    return Interpretation(SelectTable(select, int(ages[0]), ultimate, name=name), "; ".join(notes))


def _by_issue_age(by_attained_age: Floats) -> Floats:
    """Each duration's rates moved up to their issue age, for every one with a first-year rate."""
    rows = int(np.flatnonzero(~np.isnan(by_attained_age[:, 0])).max(initial=-1)) + 1
    period = by_attained_age.shape[1]
    padded = np.pad(by_attained_age, ((0, period), (0, 0)), constant_values=np.nan)
    return np.column_stack([padded[t : t + rows, t] for t in range(period)])


def _by_year(part: Part, name: str) -> PeriodTables:
    if _is_select(part) and _labels(_age_first(part), 1)[0] < _EARLIEST_YEAR:
        raise InputError(f'"{name}" has select rates but no ultimate rates to follow them.')
    ages, years, q = _age_by_year(part, name)
    return PeriodTables(q, int(ages[0]), int(years[0]), name=name)


def _scale(part: Part, name: str, quirk: object) -> Interpretation:
    if part.axes != ("age",):
        ages, years, rates = _age_by_year(part, name)
        return Interpretation(ImprovementScale(rates, int(ages[0]), int(years[0]), name=name))
    ages, rates = _by_age(part.cells)
    _check_every(ages, "age", name)
    if quirk is Layout.FALLS_ARE_NEGATIVE:
        scale = ImprovementScale(0.0 - rates, int(ages[0]), name=name)
        return Interpretation(scale, "the file shows falls in q as negative; signs are reversed")
    return Interpretation(ImprovementScale(rates, int(ages[0]), name=name))


def _age_by_year(part: Part, name: str) -> tuple[Ints, Ints, Floats]:
    # Some files call the calendar year "Duration", so its labels decide.
    if len(part.axes) == 2 and "age" in part.axes:
        ages, years, values = _matrix(_age_first(part))
        if years[0] >= _EARLIEST_YEAR:
            if (blank := np.argwhere(np.isnan(values))).size:
                row, column = blank[0]
                raise InputError(f'"{name}" has no rate for age {ages[row]} in {years[column]}.')
            return ages, years, values
    raise InputError(
        f'"{name}" is by {" and ".join(part.axes)}. Rates must be by age, by age and calendar '
        "year, or select and ultimate."
    )


def _age_first(part: Part) -> LabelledValues:
    if part.axes[0] == "age":
        return part.cells
    return {labels[::-1]: value for labels, value in part.cells.items()}


def _labels(cells: LabelledValues, axis: int) -> Ints:
    return np.array(sorted({labels[axis] for labels in cells}), dtype=np.int64)


def _ages(cells: LabelledValues) -> Ints:
    ages = _labels(cells, 0)
    if ages[-1] >= OLDEST_AGE:
        raise InputError(f"the age axis runs to {ages[-1]}; it must end before {OLDEST_AGE}.")
    return ages


def _by_age(cells: LabelledValues) -> tuple[Ints, Floats]:
    return _ages(cells), np.array([value for _, value in sorted(cells.items())])


def _matrix(cells: LabelledValues) -> tuple[Ints, Ints, Floats]:
    """Every whole label in range on both axes, with NaN where the file has no value."""
    rows, columns = (np.arange(at[0], at[-1] + 1) for at in (_ages(cells), _labels(cells, 1)))
    values = np.full((len(rows), len(columns)), np.nan)
    places = np.array(list(cells))
    values[places[:, 0] - rows[0], places[:, 1] - columns[0]] = list(cells.values())
    return rows, columns, values


def _check_every(labels: Ints, what: str, name: str) -> None:
    if (gaps := np.flatnonzero(np.diff(labels) > 1)).size:
        raise InputError(
            f'"{name}" has no rate for {what} {labels[gaps[0]] + 1}; give one for every {what}.'
        )


def _choices(parts: tuple[Part, ...], source: str) -> str:
    listed = (f"\n  {source}/{n}  {part.description}" for n, part in enumerate(parts, 1))
    return f"Pick one of:{''.join(listed)}"
