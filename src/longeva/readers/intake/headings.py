"""Finding the row of headings, each column in it, and the unit that a heading states."""

import difflib
import re
import unicodedata
from collections.abc import Sequence

from longeva.errors import InputError, suggest
from longeva.readers.intake.column import Column
from longeva.readers.intake.grid import Grid, column_letters
from longeva.readers.intake.options import ReadOptions
from longeva.readers.intake.privacy import is_a_record, may_be_a_record
from longeva.readers.intake.stacked import Heading, as_heading, full_headings, unit_rows
from longeva.readers.intake.units import Unit, units_in
from longeva.readers.intake.units import split_unit as split_unit

_FIGURE = re.compile(r"[-+£$€]?\d[\d.,/: -]*%?$")
_LETTERS = re.compile(r"(?:[Cc]olumn )?([A-Z]{1,3})")


def heading_key(heading: str) -> str:
    """A heading without its case, spaces and punctuation.

    >>> heading_key("Annual Amount") == heading_key("annual_amount")
    True
    """
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", heading).casefold())


def heading_unit(text: str, column: Column) -> Unit | None:
    """The scale that a heading gives its column, in its own row, one above it or a row of units."""
    heading = as_heading(text)
    if unit := split_unit(heading.own)[1]:
        return unit
    for part in (*heading.units, *reversed(heading.parts)):
        # "£000" over one amount need not hold for the next, nor for an age beside it.
        if part not in heading.spanned or column.kind == "rate":
            for stated in units_in(part):
                if stated.scale and stated.scale.kind == column.kind:
                    return stated.scale
    return None


def label(headings: Sequence[str], position: int) -> str:
    """A column's heading on one line, or its letter when it has none."""
    return as_heading(headings[position]) or f"column {column_letters(position)}"


def _candidates(
    headings: Sequence[str], columns: Sequence[Column], options: ReadOptions
) -> dict[str, list[int]]:
    """The positions that each column could be at."""
    mapped = {name: named_positions(text, headings) for name, text in options.columns.items()}
    taken = ignored_positions(headings, options).union(*mapped.values())
    found: dict[str, list[int]] = {column.name: [] for column in columns}
    by_key: dict[str, list[Column]] = {}
    for column in columns:
        if column.name in mapped:
            found[column.name] = mapped[column.name]
        elif column.position is not None:
            found[column.name] = [column.position]
        for key in {heading_key(name) for name in (column.name, *column.synonyms)}:
            by_key.setdefault(key, []).append(column)
    for position, text in enumerate(headings):
        if position in taken or not any(map(str.isalnum, text)):
            continue
        for column in _headed(as_heading(text), by_key):
            if column.name not in mapped and column.position is None:
                found[column.name].append(position)
    return found


def _headed(heading: Heading, by_key: dict[str, list[Column]]) -> set[Column]:
    """The columns that the fullest wording of a heading names."""
    for wording in _wordings(heading):
        keys = {heading_key(wording), heading_key(split_unit(wording)[0])}
        if suited := {c for key in keys for c in by_key.get(key, ()) if _unit_suits(wording, c)}:
            return suited
    return set()


def _wordings(heading: Heading) -> list[str]:
    """Ways to read a heading, fullest first: "Spouse / Age" is a spouse's age before an age."""
    parts, wordings = heading.parts, []
    for start in range(len(parts) - 1):
        wordings += [" ".join(parts[start:]), " ".join(reversed(parts[start:]))]
    return [*wordings, heading.own]


def _unit_suits(heading: str, column: Column) -> bool:
    """A heading such as "Pension (%)" is not the pension, nor "Deaths per 1000" the deaths."""
    unit = split_unit(heading)[1]
    return unit is None or column.kind == unit.kind


def named_positions(wanted: str, headings: Sequence[str]) -> list[int]:
    """Where the column is that a setting names, by its heading or else by its letter.

    A heading may be typed whole or without its upper rows, and in any case and spacing.

    >>> named_positions("AGE", ["Ref", "Age"]), named_positions("A", ["Ref", "Age"])
    ([1], [0])
    """
    stacks = [as_heading(text) for text in headings]
    forms = [
        {stack, *(" / ".join(stack.parts[start:]) for start in range(len(stack.parts)))}
        for stack in stacks
    ]
    key, letters = heading_key(wanted), _LETTERS.fullmatch(wanted)
    return (
        [at for at, stack in enumerate(stacks) if wanted and stack == wanted]
        or [at for at, texts in enumerate(forms) if wanted and wanted in texts]
        or [at for at, texts in enumerate(forms) if key and key in map(heading_key, texts)]
        or [at for at in range(len(stacks)) if letters and column_letters(at) == letters[1]]
    )


def setting_for(headings: Sequence[str], position: int) -> str:
    """What to type in `columns` or `ignore_columns` to name this column and no other."""
    text = label(headings, position)
    plain = not re.search(r'["\\]', text) and named_positions(text, headings) == [position]
    return text if plain else f"column {column_letters(position)}"


def has_columns(grid: Grid, columns: Sequence[Column]) -> bool:
    """Whether some row near the top names every required column."""
    try:
        found = _candidates(full_headings(grid, find_header(grid, columns)), columns, grid.options)
    except InputError:
        return False
    return any(found.values()) and all(found[c.name] for c in columns if c.required)


def find_header(grid: Grid, columns: Sequence[Column]) -> int:
    """The number of the first row that names most of `columns`, unless the user has set it."""
    if grid.first_row == 0:
        return 0
    if (stated := grid.options.header_row) is not None:
        if stated > len(grid.cells):
            raise InputError(f"{grid.place} has only {len(grid.cells)} rows.", "header_row")
        return stated
    by_name = [column for column in columns if column.position is None]
    rows, best, most, complete = grid.top(), 0, 0, False
    for number, row in enumerate(rows, start=1):
        continues = bool(best) and number == best + 1
        # A fuller row further down would be a second table, and must not hide this one.
        if complete and not continues:
            break
        if best and number in grid.options.skip_rows:
            continue
        has_figures = any(map(_FIGURE.match, row))
        if not any(row) or (complete and has_figures) or (best and number in unit_rows(grid, best)):
            continue
        headings = row if has_figures else full_headings(grid, number)
        found = _candidates(headings, by_name, grid.options)
        # A letter names a column in any row, so it counts only where that row has something.
        found = {name: [at for at in places if headings[at]] for name, places in found.items()}
        named = sum(map(bool, found.values()))
        by_words = [at for name in found if not _is_letter(grid, name) for at in found[name]]
        adds = named == most and any(row[at] for at in by_words)
        if named > most or (continues and (adds or (named > 1 and _divides(row, headings)))):
            best, most = number, named
            complete = most > 1 and all(found[c.name] for c in by_name if c.required)
    return best or 1 + max(range(len(rows)), key=lambda at: sum(map(bool, rows[at])))


def _divides(row: Sequence[str], headings: Sequence[str]) -> bool:
    """Whether a row splits a heading above it, as "Pre 97" and "Post 97" do "Pension"."""
    stacks = [as_heading(text) for text in headings]
    return not row[0] and any(
        row[at - 1]
        and row[at]
        and len(stack.parts) > 1
        and stack.parts[:-1] == stacks[at - 1].parts[:-1]
        for at, stack in enumerate(stacks)
        if at
    )


def _is_letter(grid: Grid, name: str) -> bool:
    letters = _LETTERS.fullmatch(grid.options.columns.get(name, ""))
    return letters is not None and letters[1] in map(column_letters, range(grid.cells.shape[1]))


def only_by_letter(grid: Grid, columns: Sequence[Column]) -> bool:
    """Whether the user has given a letter for every column that is required."""
    names = [*grid.options.columns, *(column.name for column in columns if column.required)]
    return bool(names) and all(_is_letter(grid, name) for name in names)


def locate(grid: Grid, header_row: int, columns: Sequence[Column]) -> dict[str, int]:
    """The position of each column that the file has."""
    headings, options = full_headings(grid, header_row), grid.options
    found = _candidates(headings, columns, options)
    _refuse_a_record(grid, header_row, columns, found)
    _check_settings(grid, header_row, columns)
    owners: dict[int, str] = {}
    for name, positions in found.items():
        if len(positions) > 1:
            rivals = " and ".join(
                f'"{label(headings, at)}" (column {column_letters(at)})' for at in positions
            )
            first = setting_for(headings, positions[0])
            fix = f'Choose with `columns = {{ {name} = "{first}" }}`.'
            raise InputError(f"{grid.place}: {rivals} could each be {name}. {fix}")
        if positions and owners.setdefault(positions[0], name) != name:
            first, shown = owners[positions[0]], setting_for(headings, positions[0])
            raise InputError(
                f'{grid.place}: "{label(headings, positions[0])}" would be read as both {first} '
                f'and {name}. Choose with `columns = {{ {first} = "{shown}" }}` or '
                f'`columns = {{ {name} = "{shown}" }}`.'
            )
    missing = [column for column in columns if column.required and not found[column.name]]
    if missing:
        raise _missing(grid, header_row, missing, owners)
    return {name: position for position, name in owners.items()}


def _refuse_a_record(
    grid: Grid, header_row: int, columns: Sequence[Column], found: dict[str, list[int]]
) -> None:
    """Other messages list the headings, and must not list a person's data in their place."""
    row, options = grid.row(header_row), grid.options
    lacking = [column.name for column in columns if column.required and not found[column.name]]
    headings, named = full_headings(grid, header_row), sum(map(bool, found.values()))
    settings = [*options.columns.values(), *options.ignore_columns]
    is_amiss = lacking or not all(named_positions(text, headings) for text in settings)
    if is_a_record(row, columns) or (is_amiss and named <= 2 and may_be_a_record(row, columns)):
        example = next((column.name for column in columns if column.required), columns[0].name)
        raise InputError(
            f"{grid.place}: row {header_row} looks like data and not like headings. Add a row of "
            "headings, set `header_row`, or give the letter of every column to read, as in "
            f'`columns = {{ {example} = "A", ... }}`.'
        )


def ignored_positions(headings: Sequence[str], options: ReadOptions) -> set[int]:
    return {at for name in options.ignore_columns for at in named_positions(name, headings)}


def _check_settings(grid: Grid, header_row: int, columns: Sequence[Column]) -> None:
    headings = full_headings(grid, header_row)
    labels = [label(headings, position) for position in range(len(headings))]
    names = [column.name for column in columns]
    for name in grid.options.columns:
        if name not in names:
            raise InputError(
                f"this is not a column that is read. {suggest(name, names)} Longeva's name goes "
                "on the left and the file's heading on the right.",
                f"columns.{name}",
            )
    stated = [(f"columns.{name}", heading) for name, heading in grid.options.columns.items()]
    for key, heading in stated + [("ignore_columns", name) for name in grid.options.ignore_columns]:
        if not named_positions(heading, headings):
            hint = suggest(heading, labels[:40])
            raise InputError(f'{grid.place} has no column "{heading}". {hint}', key)


def closest_heading(column: Column, headings: Sequence[str], cutoff: float) -> str | None:
    by_key = {heading_key(heading): heading for heading in headings}
    for name in (column.name, *column.synonyms):
        if close := difflib.get_close_matches(heading_key(name), by_key, n=1, cutoff=cutoff):
            return by_key[close[0]]
    return None


def _missing(
    grid: Grid, header_row: int, missing: Sequence[Column], owners: dict[int, str]
) -> InputError:
    headings: Sequence[str] = full_headings(grid, header_row)
    shown = [f'"{heading[:40]}"' for heading in headings if heading]
    listed = ", ".join(shown[:30]) + (", ..." if len(shown) > 30 else "")
    spare = [heading for at, heading in enumerate(headings) if heading and at not in owners]
    close = closest_heading(missing[0], spare, 0.6)
    where = f"Row {header_row} has" if header_row else "It has"
    return InputError(
        f"{grid.place} has no column for {' or '.join(column.name for column in missing)}. "
        f"{where} {listed or 'no headings'}. "
        + (f'Did you mean "{close}"? ' if close else "")
        + f'Add the column, or name its heading with `columns = {{ {missing[0].name} = "'
        + f'{setting_for(headings, headings.index(close)) if close else "..."}" }}`.'
        + (" If that is not the row of headings, set `header_row`." if not owners else "")
    )
