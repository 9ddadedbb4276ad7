"""Tranches of pension, in a column each or a row each, and other columns of the user's own."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from longeva.arrays import Bools, Floats, Ints
from longeva.books.columns import COLUMNS, is_blank
from longeva.errors import InputError
from longeva.readers.intake import Column, heading_key
from longeva.readers.members.draft import Draft
from longeva.readers.members.headings import AMOUNTS, MEMBER_COLUMNS, SPOUSE_AMOUNTS
from longeva.readers.members.periods import period_in_heading, stated_period

LABEL = "tranche"
# Shares that are worked out from amounts in pence differ by about this from row to row.
_SHARE_ROUNDING = 0.002
_WORDS_BESIDE = ("pension", "annual", "annual pension", "pa", "monthly", "monthly pension", "pm")
_TOTALS = ("total", "total pension", "total annual pension", "total pension pa")
_OF_A_TRANCHE = ("escalation", "revaluation", "spouse_share")
"""Terms that a scheme may set for each tranche, so that a blank need not mean "as above"."""


def columns_to_read(tranches: Sequence[str], extra: Sequence[str]) -> list[Column]:
    """The standard columns, less any heading that one of the user's own has taken, and those."""
    for key, names in (("tranches", tranches), ("extra", extra)):
        for name in names:
            if name == LABEL or any(name == column.name for column in MEMBER_COLUMNS):
                raise InputError(
                    f'"{name}" has another meaning; give the column another name.', key
                )
    taken = {heading_key(name) for name in (*tranches, *extra)}
    columns = []
    for column in MEMBER_COLUMNS:
        totals = _TOTALS if tranches and column.name == "annual_amount" else ()
        free = [text for text in (*column.synonyms, *totals) if heading_key(text) not in taken]
        columns.append(dataclasses.replace(column, synonyms=tuple(free)))
    taken |= {heading_key(text) for column in columns for text in column.synonyms}
    columns += [Column(name, "text", blanks=True) for name in extra]
    columns += [
        Column(
            name,
            synonyms=tuple(text for text in _headings_of(name) if heading_key(text) not in taken),
            required=False,
            blanks=True,
            money=True,
            personal=True,
            minimum=0,
        )
        for name in tranches
    ]
    return columns + [Column(LABEL, "text", required=False)] * bool(tranches)


def _headings_of(tranche: str) -> list[str]:
    return [text for word in _WORDS_BESIDE for text in (f"{tranche} {word}", f"{word} {tranche}")]


def check_layout(draft: Draft, tranches: Sequence[str]) -> None:
    table = draft.table
    place, found = table.grid.place, [name for name in tranches if name in table]
    if LABEL in table:
        heading = table.headings[LABEL]
        if found:
            raise InputError(
                f'{place} has both "{heading}" and a column for "{found[0]}". Give each tranche a '
                "row or a column, not both."
            )
        if "id" not in table or not any(name in table for name in AMOUNTS[:3]):
            raise InputError(
                f'{place} has a row for each "{heading}", so it needs annual_amount, and an id '
                "that says which rows are one person."
            )
    elif missing := [name for name in tranches if name not in found]:
        raise InputError(
            f'{place} has no column for the tranche "{missing[0]}".'
            f"{table.near_misses(table.unused)} Add it, name its heading with "
            f'`columns = {{ {missing[0]} = "..." }}`, or add a column "{LABEL}" that names each '
            "row's tranche."
        )
    for name in found:
        period = stated_period(table, table.headings[name])
        if period and not period_in_heading(table.headings[name]):
            raise InputError(
                f'{place}: "{table.headings[name]}" could be for a year or for a shorter time, as '
                f'{period.where} says "{period.words}". End the heading of each tranche with '
                '"annual" or "monthly".'
            )


def read_amounts(draft: Draft, tranches: Sequence[str]) -> None:
    """Each tranche's amounts, and their total as the annual amount unless the file states that."""
    table = draft.table
    if LABEL in table:
        labels, which = np.unique(np.array(table[LABEL].tolist()), return_inverse=True)
        keys = np.array([heading_key(label) for label in labels.tolist()])[which]
        unknown = ~np.isin(keys, [heading_key(name) for name in tranches]) & ~draft.left_out
        table.refuse(unknown, LABEL, f"is not one of the book's tranches: {', '.join(tranches)}.")
        for name in tranches:
            own = keys == heading_key(name)
            draft.extra[name] = np.where(own, draft.columns["annual_amount"], np.nan)
            draft.sources[name] = draft.sources["annual_amount"]
        return
    for name in tranches:
        period = period_in_heading(table.headings[name])
        times = (period and period.per_year) or 1
        draft.extra[name], draft.sources[name] = times * draft.values(name), name
        if times > 1:
            draft.notes[name] = f'{times} × "{table.headings[name]}"'
    if tranches and "annual_amount" not in draft.columns:
        total = np.nansum([draft.extra[name] for name in tranches], axis=0)
        draft.keep("annual_amount", tranches[0], total)


def join_rows(draft: Draft, tranches: Sequence[str]) -> None:
    """Put each person's rows together in the first of them, so that the person dies once."""
    table, ids, positions = draft.table, draft.columns["id"], np.arange(len(draft.table))
    table.refuse((ids == "") & ~draft.left_out, "id", "is blank; say whose tranche this is.")
    _, first, person = np.unique(ids, return_index=True, return_inverse=True)
    first = np.where(ids == "", positions, first[person])
    problem = "is in force in some of its rows and not in others."
    table.refuse(draft.left_out != draft.left_out[first], "id", problem)
    for name in tranches:
        given = ~is_blank(draft.extra[name])
        again = given & (_first_given(given, first) != positions)
        table.refuse(again & ~draft.left_out, LABEL, "is also in an earlier row with this id.")
    amounts = draft.columns["annual_amount"]
    for columns in (draft.columns, draft.extra):
        for name, cells in columns.items():
            stated = cells[_first_given(~is_blank(cells), first)]
            if name == "annual_amount":
                stated = np.bincount(first, cells, len(first))
            elif name not in tranches and name in draft.sources:
                differs = ~is_blank(cells) & (cells != stated) & ~draft.left_out
                if name == "spouse_share":
                    differs &= np.abs(cells - stated) > _SHARE_ROUNDING
                problem = "differs from an earlier row with this id, and only the amount may."
                table.refuse(differs, draft.sources[name], problem)
                lacks = is_blank(cells) & ~is_blank(stated) & (amounts > 0) & ~draft.left_out
                if draft.sources[name] in SPOUSE_AMOUNTS:
                    stated = stated * (1 - _share_of_pension(lacks, amounts, first))
                elif name in _OF_A_TRANCHE and (lacks := lacks & (stated != 0)).any():
                    problem = "is blank, unlike another row with this id. Repeat that value."
                    table.refuse(lacks, draft.sources[name], problem)
            columns[name] = stated
    draft.joined = first != positions
    draft.notes["members"] = f"{(~draft.joined & ~draft.left_out).sum():,}, each with its tranches"


def _share_of_pension(rows: Bools, amounts: Floats, first: Ints) -> Floats:
    """For each row, the part of its person's pension that lies in `rows`."""
    part, whole = (np.bincount(first, one, len(first))[first] for one in (amounts * rows, amounts))
    return np.asarray(part / np.where(whole > 0, whole, 1))


def own_columns(names: Sequence[str], key: str) -> list[str]:
    """Those of `names` that are not standard columns, which are read in any case."""
    if isinstance(names, str):
        raise InputError(f'give a list of names, as in ["{names}"].', key)
    return [name for name in dict.fromkeys(names) if name not in COLUMNS]


def _first_given(given: Bools, first: Ints) -> Ints:
    """For each row, its person's earliest row with a value; the first row if none has one."""
    earliest = np.full(len(first), len(first))
    np.minimum.at(earliest, first[given], np.flatnonzero(given))
    return np.where(earliest[first] < len(first), earliest[first], first)
