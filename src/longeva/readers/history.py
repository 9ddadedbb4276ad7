"""Read a scheme's history of lives and deaths, or its deaths and exposures already grouped."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from longeva.arrays import Floats
from longeva.errors import InputError
from longeva.experience.categories import Category
from longeva.experience.history import AGED, DATED, GROUPED, MemberHistory
from longeva.experience.record_checks import OLDEST
from longeva.mortality.sex import SEXES
from longeva.readers.intake import (
    Column,
    ReadOptions,
    Source,
    Table,
    find_header,
    heading_key,
    read_columns,
    read_grid,
)
from longeva.readers.intake.cells import BLANKS
from longeva.readers.intake.headings import has_columns, locate
from longeva.readers.intake.time_units import periods_a_year
from longeva.readers.intake.words import FLAG_WORDS, plain_word
from longeva.readers.members.headings import MEMBER_COLUMNS
from longeva.readers.members.periods import period_in_heading, stated_period

_STATUS_WORDS = (
    dict.fromkeys(("dead", "deceased", "died", "death"), True)
    | dict.fromkeys(("alive", "living", "active", "in force", "in payment", "censored"), False)
    | dict.fromkeys(("other", "left", "transfer", "transferred", "withdrawal", "withdrawn"), False)
    | dict.fromkeys(("surrender", "surrendered", "lapse", "lapsed", "commuted", "matured"), False)
)


def _as_for_members(name: str, **changes: Any) -> Column:
    return replace(next(one for one in MEMBER_COLUMNS if one.name == name), **changes)


def _optional(name: str, kind: Any, *synonyms: str, **terms: Any) -> Column:
    return Column(name, kind, synonyms, required=False, **terms)


def _ages(*words: str) -> list[str]:
    forms = [form for word in words for form in (f"{word} age", f"age at {word}")]
    return [f"{form} {unit}" for form in forms for unit in ("", "months", "years")]


def _dates(*words: str) -> list[str]:
    return [form.format(word) for word in words for form in ("{} date", "date {}", "date of {}")]


_AMOUNTS = (
    *_as_for_members("annual_amount").synonyms,
    *("monthly pension", "monthly amount", "monthly benefit"),
)
_EXPOSURES = ("central exposure", "initial exposure", "exposures", "person years")
_INITIAL = re.compile(r"initial expos|expos\w+[^.;]{0,20}\binitial", re.IGNORECASE)
# Systems that cannot leave a date blank write the first or last day that they can hold.
_LONG_AGO, _FAR_AHEAD = np.datetime64("1900-01-01"), np.datetime64("2500-01-01")
_COLUMNS = (
    _as_for_members("id"),
    _as_for_members("sex", choices=SEXES),
    _as_for_members("date_of_birth", personal=True),
    _as_for_members("annual_amount", blanks=False, personal=True, synonyms=_AMOUNTS),
    _as_for_members("date_of_death", personal=True),
    _optional("entry_date", "date", *_dates("entry", "in", "start", "commencement"), personal=True),
    _optional("exit_date", "date", *_dates("exit", "out", "end"), blanks=True, personal=True),
    _optional("entry_age", "number", *_ages("entry", "start"), personal=True),
    _optional("exit_age", "number", *_ages("exit", "end"), personal=True),
    _optional("birth_year", "number", "year of birth", minimum=1600, maximum=2300, personal=True),
    _optional("died", "text", "dead", "death", "deceased", "event", "exit reason", blanks=True),
    _optional("age", "whole", "age last birthday", minimum=0, maximum=OLDEST),
    _optional("year", "whole", "calendar year", minimum=1600, maximum=2300),
    _optional("deaths", "number", "actual deaths", "number of deaths", minimum=0),
    _optional("exposure", "number", *_EXPOSURES, minimum=0),
)
_USED = {
    DATED: ("id", "annual_amount", "date_of_death"),
    AGED: ("id", "annual_amount", "birth_year"),
    GROUPED: ("year",),
}
_STATUS = _optional("status", "text", blanks=True)


def read_history(
    source: Source,
    options: ReadOptions | None = None,
    *,
    factors: Sequence[str] = (),
    numbers: Sequence[str] = (),
    drop_bad_rows: bool = False,
) -> MemberHistory:
    """Read a scheme's records from a CSV, Excel or Parquet file, or from a DataFrame.

    The file has `sex` and one of the sets of columns that `MemberHistory` lists. A date of death,
    or a status such as "deceased", may stand for `died`.

    Parameters:
        source: The file's path, or a DataFrame.
        options: How to read a file that does not explain itself.
        factors: Further columns to read as text, for grouping or rating the lives.
        numbers: Further columns to read as numbers, for cutting into bands.
        drop_bad_rows: Whether rows that cannot be right, such as an exit before entry, are left
            out with a warning. By default they are listed in one error.

    Example:
        >>> import pandas as pd
        >>> import longeva as lv
        >>> lives = {"Gender": ["M", "F"], "Entry age": 65, "Exit age": [70.5, 72], "Died": [1, 0]}
        >>> lv.read_history(pd.DataFrame(lives))
        <MemberHistory: 2 rows, 1 death>
    """
    own = {column.name for column in _COLUMNS}
    extra = [
        Column(name, "number" if name in numbers else "text", blanks=True, personal=True)
        for name in dict.fromkeys([*factors, *numbers])
        if name not in own
    ]
    table = _read(source, options, extra)
    _clear_stand_ins(table)
    layout = next(names for names in _USED if names[0] in table)
    columns = {n: table[n] for n in ("sex", *layout, *_USED[layout]) if n in table}
    notes: dict[str, str] = {}
    if layout == GROUPED:
        table.refuse(
            (table["deaths"] > 0) & (table["exposure"] == 0), None, "it has deaths and no exposure."
        )
        columns["exposure"] = _central_years(table, notes)
    else:
        columns["died"], notes["deaths"] = _deaths(table)
    if layout == DATED:
        columns.pop("date_of_death", None)
        columns["exit_date"] = _exits(table, columns["died"])
        if not drop_bad_rows:
            _refuse_wrong_centuries(table)
    for name in (name for name in AGED[:2] if name in columns):
        columns[name] = columns[name] / periods_a_year(table, name, "age")
    if "annual_amount" in columns:
        columns["annual_amount"] = columns["annual_amount"] * _payments_a_year(table)
    if "id" in columns:
        columns["id"] = np.where(np.isin(columns["id"], list(BLANKS)), "", columns["id"])
    table.dismiss()
    table.finish("grouped experience" if layout == GROUPED else "member history", notes)
    rated = {column.name: table[column.name] for column in extra}
    return MemberHistory._from_file(columns, rated, drop_bad_rows, table.rows, table.grid.place)


def _read(source: Source, options: ReadOptions | None, extra: list[Column]) -> Table:
    """The columns of whichever layout the file has. Those of the others stay unread."""
    taken = {heading_key(column.name) for column in extra}
    known = [
        replace(one, synonyms=tuple(s for s in one.synonyms if heading_key(s) not in taken))
        for one in (*_COLUMNS, *[_STATUS] * ("status" not in taken))
    ]
    grid = read_grid(source, options, suits=lambda sheet: has_columns(sheet, known))
    header = find_header(grid, [*known, *extra])
    found = set(locate(grid, header, [*known, *extra]))
    if "died" in found:
        known = [one for one in known if one.name != "status"]
    elif "status" in found - taken:
        found.add("died")
    if found >= {"date_of_birth", "date_of_death"}:
        found |= {"exit_date", "died"}
    layout = max(_USED, key=lambda names: (found >= set(names), len(found & set(names))))
    if missing := [name for name in layout if name not in found]:
        sets = "; or ".join(", ".join(names) for names in _USED)
        raise InputError(
            f"{grid.place} has no column for {' or '.join(missing)}. Beside sex, a history needs "
            f'{sets}. Add it, or name its heading with `columns = {{ {missing[0]} = "..." }}`.'
        )
    wanted = ("sex", *layout, *_USED[layout], *["status"] * (layout != GROUPED))
    columns = [*(one for one in known if one.name in wanted), *extra]
    return read_columns(grid, columns, header_row=header)


def _clear_stand_ins(table: Table) -> None:
    """Left as bad rows, these would be dropped, and they are the very lives that survived."""
    for name in (name for name in ("exit_date", "date_of_death") if name in table):
        dates = table[name]
        unset = (dates >= _FAR_AHEAD) | ((dates <= _LONG_AGO) & (dates < table["date_of_birth"]))
        if unset.any():
            table.add(
                name, np.where(unset, np.datetime64("NaT", "D"), dates), table.blank(name) | unset
            )
            table.details[name.replace("_", " ")] = f"{dates[unset][0]} is read as a blank"


def _refuse_wrong_centuries(table: Table) -> None:
    """Dropping these rows as impossible would lose the oldest lives."""
    if table.grid.options.latest_year:
        problem = "is after the entry date. If it is a century out, write its year in full."
        table.refuse(table["date_of_birth"] > table["entry_date"], "date_of_birth", problem)


def _central_years(table: Table, notes: dict[str, str]) -> Floats:
    heading, years = (
        table.headings["exposure"],
        table["exposure"] / periods_a_year(table, "exposure"),
    )
    if "initial" in heading.casefold():
        notes["exposure"] = "initial, made central by taking off half of the deaths"
        return np.asarray(years - table["deaths"] / 2)
    for where, text in table.remarks():
        if _INITIAL.search(text) and "central" not in heading.casefold():
            raise InputError(
                f'{table.grid.place}: {where} speaks of initial exposure. Head "{heading}" as '
                '"initial exposure" or "central exposure".'
            )
    return np.asarray(years)


def _payments_a_year(table: Table) -> int:
    """Bands and rating factors by amount are in amounts a year, as a book's are."""
    heading = table.headings["annual_amount"]
    period = stated_period(table, heading)
    if period and not period_in_heading(heading):
        raise InputError(
            f'{table.grid.place}: "{heading}" could be for a year or for a shorter time, as '
            f'{period.where} says "{period.words}". Head it "annual pension" or "monthly pension".'
        )
    if (times := (period and period.per_year) or 1) > 1:
        table.details["annual amount"] = f'{times} × "{heading}"'
    return times


def _deaths(table: Table) -> tuple[Any, str]:
    """Who died, and the column that says so."""
    dated, own = ~table.blank("date_of_death"), [c.name for c in table.columns if not c.required]
    name = next((one for one in ("died", "status") if one in table and one in own), None)
    if name is None:
        return dated, f'rows with a date in "{table.headings["date_of_death"]}"'
    # A status of 1 or "yes" could mean either, unless the user names its column as `died`.
    known = _STATUS_WORDS | (FLAG_WORDS if name == "died" else {})
    status = Category.of(table[name])
    words = [known.get(plain_word(re.sub(r"[-_]", " ", text))) for text in status.labels]
    died, lived = (np.array([w is one for w in words])[status.codes] for one in (True, False))
    table.refuse(dated & lived, name, "is not a death, but the row has a date of death.")
    if "date_of_death" not in table:
        blank, heading = table.blank(name), table.headings[name]
        fix = "Write yes or no." if name == "died" else 'Write "died" or "alive".'
        if name == "status":
            fix += f' If 1 or yes is a death, set `columns = {{ died = "{heading}" }}`.'
        # A blank may mean "not yet left", but beside an exit it could hide a death.
        has_left = ~table.blank("exit_date") | ("exit_age" in table)
        table.refuse(~(died | lived) & (has_left | ~blank), name, f"does not say who died. {fix}")
    return died | dated, f'from "{table.headings[name]}"'


def _exits(table: Table, died: Any) -> Any:
    never = np.datetime64("NaT", "D")
    left, death = table.filled("exit_date", never), table.filled("date_of_death", never)
    table.refuse(
        death > left,
        "date_of_death",
        "is after the exit date. A death after leaving is not part of the experience: clear it.",
    )
    exits = np.where(np.isnat(death), left, death)
    undated = died & table.blank("exit_date") & table.blank("date_of_death")
    table.refuse(undated, None, "it has a death with no date.")
    return exits
