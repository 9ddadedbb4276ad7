"""A select table from columns by duration, laid out by issue age or by attained age."""

from collections.abc import Mapping, Sequence

import numpy as np

from longeva.arrays import Floats
from longeva.errors import InputError, under_key, warn
from longeva.mortality.abridged import q_from_survivors
from longeva.mortality.life_table import LifeTable
from longeva.mortality.rates import q_from_force
from longeva.mortality.select_table import SelectTable
from longeva.readers.by_age.columns.advice import columns_setting
from longeva.readers.by_age.columns.meanings import Stage
from longeva.readers.by_age.columns.notation import plain_words
from longeva.readers.by_age.file import RateFile
from longeva.readers.by_age.row_labels import RateCells
from longeva.readers.by_age.surface import check_unit, surface_of

ByAge = dict[int, float]


def select_table(
    file: RateFile, cells: Sequence[RateCells], name: str, per: int | None
) -> SelectTable:
    """Where no column is marked as ultimate, the last duration's rates serve for all later."""
    place, quantity = file.place, cells[0].quantity
    columns = _by_stage(cells, per)
    stages = sorted(columns, key=lambda stage: (stage.is_ultimate, stage.duration or 0))
    *select, ultimate = stages
    _check_durations(select, ultimate, place)
    by_issue = _is_by_issue_age(file, select, ultimate, columns)
    ahead = len(select) * by_issue if ultimate.ahead is None else ultimate.ahead
    if _has_own_ages(cells, ultimate):
        ahead = 0
    later = {age + ahead: value for age, value in columns[ultimate].items()}
    ages = np.arange(min(later), max(later) + 1)
    by_duration = [
        {
            age + (duration * by_issue if stage.ahead is None else stage.ahead) - duration: value
            for age, value in columns[stage].items()
        }
        for duration, stage in enumerate(select)
    ]
    issue_ages = range(min(by_duration[0]), max(by_duration[0]) + 1)
    rates = np.array([[one.get(age, np.nan) for one in by_duration] for age in issue_ages])
    values = np.array([later[age] for age in ages.tolist()])
    with under_key(place):
        if quantity == "survivors":
            following = [later.get(age + len(select), np.nan) for age in issue_ages]
            rates = _q_along_rows(np.column_stack([rates, following]))
            values = q_from_survivors(ages, values)
        elif quantity == "m":
            rates, values = q_from_force(rates), q_from_force(values)
    return SelectTable(rates, issue_ages[0], LifeTable(values, int(ages[0]), name=name), name=name)


def _by_stage(cells: Sequence[RateCells], per: int | None) -> dict[Stage, ByAge]:
    columns = {}
    for stage in dict.fromkeys(part.stage for part in cells if part.stage):
        surface = surface_of([part for part in cells if part.stage == stage])
        if len(surface.years) > 1:
            raise InputError(
                f"{surface.place} is by calendar year as well as duration. Choose one year with "
                "`where`."
            )
        if surface.widths.max() > 1:
            raise InputError(f"{surface.place} is a select table, which needs every single age.")
        if cells[0].quantity != "survivors":
            check_unit(surface, cells[0].quantity, per)
        pairs = zip(surface.ages.tolist(), surface.values[:, 0].tolist(), strict=True)
        columns[stage] = {age: value for age, value in pairs if not np.isnan(value)}
        stated = columns[stage]
        if gaps := [age for age in range(min(stated), max(stated)) if age not in stated]:
            step = "the ultimate rates" if stage.is_ultimate else f"duration {stage.duration}"
            raise InputError(f"{surface.place} has no figure for {step} at age {gaps[0]}. Add it.")
    return columns


def _check_durations(select: Sequence[Stage], ultimate: Stage, place: str) -> None:
    numbers = [stage.duration for stage in (*select, ultimate) if stage.duration is not None]
    # Numbered columns may start from 1, but the actuary's notation starts from q[x].
    first = 1 if numbers[:1] == [1] and not (select and select[0].ahead) else 0
    in_turn = numbers == list(range(first, first + len(numbers)))
    if not select or not in_turn or any(stage.is_ultimate for stage in select):
        raise InputError(
            f"{place} has figures for durations {', '.join(map(str, numbers))}. A select table "
            "needs each duration in turn from 0 or 1, and then the ultimate rates. To read one "
            'column as the whole table, name it with `columns = { q = "..." }`.'
        )


def _is_by_issue_age(
    file: RateFile, select: Sequence[Stage], ultimate: Stage, columns: Mapping[Stage, ByAge]
) -> bool:
    """Whether a row follows one life from selection, or holds several lives of one age."""
    at, named = file.layout.ages[0], file.grid.options.columns
    words = set(plain_words(file.layout.headings[at]))
    if "issue_age" in named or "attained_age" in named:
        return "issue_age" in named
    if stated := [stage.ahead for stage in (*select[1:], ultimate) if stage.ahead is not None]:
        return any(stated)
    if words & {"issue", "entry", "select", "selection", "attained"}:
        return "attained" not in words
    # By attained age, each duration starts or ends a row later than the one before it.
    for end in min, max:
        ends = [end(columns[stage]) for stage in select]
        if len(ends) > 1 and (np.diff(ends) == 1).all():
            return False
    if len(select) == 1 and select[0].ahead == 0 and ultimate.duration is None:
        return False  # "Select" beside "Ultimate"
    if "duration" not in file.layout.labels and len(file.layout.ages) == 1:
        issue, attained = (
            columns_setting(file.grid, file.layout.headings, {name: at})
            for name in ("issue_age", "attained_age")
        )
        warn(
            f"{file.place} is read as a select table, with a column for each duration. It does "
            "not say whether its ages are at selection or attained, and they are taken as at "
            f"selection. {issue} confirms that. For rows of q[x], q[x-1]+1 and q(x), as the CMI "
            f"prints them, set {attained}. If the columns are separate tables, name one as `q`."
        )
    return True


def _has_own_ages(cells: Sequence[RateCells], ultimate: Stage) -> bool:
    """Whether the ultimate rates were labelled by a second column, of attained ages."""
    names = {name for name in cells[0].table.positions if name.startswith("age")}
    return len(names) > 1 and ultimate.is_ultimate


def _q_along_rows(survivors: Floats) -> Floats:
    if (np.diff(survivors) > 0).any():
        raise InputError("the survivors must fall along each row of a select table.")
    return np.asarray(1 - survivors[:, 1:] / np.where(survivors > 0, survivors, np.nan)[:, :-1])
