"""Read a file of members, policies or model points."""

import datetime
from collections.abc import Sequence

import numpy as np

from longeva.books.columns import COLUMNS, Origin, repeats
from longeva.books.members import Members, members_from
from longeva.readers.intake import ReadOptions, Source, read_columns
from longeva.readers.members import benefits, in_force, plausibility, refunds, timing
from longeva.readers.members import tranches as parts
from longeva.readers.members.as_at import move_ages_on, warn_of_ages
from longeva.readers.members.doubts import refuse_unclear
from longeva.readers.members.draft import Draft
from longeva.readers.members.periods import refuse_unclear_periods
from longeva.readers.members.unread import refuse_missing_or_unread, warn_of_unread

_REPEATS_NAMED = 20


def read_members(
    source: Source,
    options: ReadOptions | None = None,
    *,
    valuation_year: int | None = None,
    in_force_only: bool = False,
    ages_as_at: datetime.date | str | None = None,
    tranches: Sequence[str] = (),
    extra: Sequence[str] = (),
) -> Members:
    """Read members from a text file, a workbook or a Parquet file, or from a DataFrame.

    Dates become exact ages and durations on 1 January of `valuation_year`, or on its date if it
    is a `Timeline`. Every bad cell is listed in one error. An unread column that holds money or
    looks like a benefit term is refused until it is named in `columns` or `ignore_columns`. Rows
    that have ended or not yet begun at the valuation date are refused, unless `in_force_only`
    leaves them out.

    Parameters:
        source: A file, or a pandas DataFrame.
        options: How to read the file where it does not say: its sheet, encoding, columns and so on.
        valuation_year: When ages are worked out. It is needed if the file has dates.
        in_force_only: Whether rows that have ended or not yet begun are left out, not refused.
        ages_as_at: The date at which the file's ages hold. They are moved to the valuation date.
        tranches: The names of the parts of a pension. Each is a column of yearly amounts, or a
            value in a column `tranche` of a file that repeats a member's `id` for each.
        extra: Other columns of your own to keep, as text, such as a book's `mortality_by`.

    Example:
        >>> import longeva as lv
        >>> import pandas as pd
        >>> rows = pd.DataFrame({"age": [65, 72], "sex": ["M", "F"], "annual_amount": [9000, 7500]})
        >>> int(lv.read_members(rows).lives)
        2
    """
    tranches = parts.own_columns(tranches, "tranches")
    extra = [name for name in parts.own_columns(extra, "extra") if name not in tranches]
    table = read_columns(source, parts.columns_to_read(tranches, extra), options)
    draft = Draft(table, valuation_year, in_force_only)
    parts.check_layout(draft, tranches)
    refuse_missing_or_unread(table, bool(tranches))
    refuse_unclear_periods(table)
    refuse_unclear(table)
    for name in extra:
        draft.extra[name], draft.sources[name] = np.array(table[name].tolist()), name
    _fill(draft, tranches, ages_as_at)
    table.check()
    warn_of_ages(draft)
    plausibility.warn_of_oddities(draft)
    warn_of_unread(table)
    table.finish("members", draft.notes)
    headers = {name: table.headings[origin] for name, origin in draft.sources.items()}
    kept = ~draft.left_out & ~draft.joined
    origin = Origin(table.rows[kept], table.grid.place, headers)
    own = {name: cells[kept] for name, cells in draft.extra.items()}
    return members_from(origin, own, **{name: cells[kept] for name, cells in draft.columns.items()})


def _fill(draft: Draft, tranches: Sequence[str], ages_as_at: datetime.date | str | None) -> None:
    """Turn the file's ways of stating each term into the one that a book takes."""
    in_force.read_status(draft)
    in_force.warn_of_spouses(draft)
    in_force.read_duration(draft)
    in_force.check_in_force(draft)
    for name in COLUMNS:
        if name in draft.table and name not in ("status", "duration"):
            draft.keep(name, name, draft.values(name))
    if ages_as_at is not None:
        move_ages_on(draft, ages_as_at)
    benefits.read_amounts(draft)
    parts.read_amounts(draft, tranches)
    timing.read_age(draft, "", "ages")
    timing.read_age(draft, "spouse_", "spouses' ages")
    timing.read_terms_left(draft)
    refunds.read_refunds(draft)
    benefits.read_spouse_amount(draft)
    benefits.read_spouse_flag(draft)
    benefits.refuse_spouses_aged_zero(draft)
    plausibility.refuse_infants(draft)
    if parts.LABEL in draft.table:
        parts.join_rows(draft, tranches)
    else:
        _refuse_repeated_ids(draft)


def _refuse_repeated_ids(draft: Draft) -> None:
    if "id" not in draft.columns:
        return
    table = draft.table
    later, earliest = repeats(draft.columns["id"])
    positions = np.arange(len(table))
    for position, first in zip(later[:_REPEATS_NAMED], earliest, strict=False):
        table.refuse(positions == position, "id", f"is also in row {table.rows[first]}.")
    table.refuse(np.isin(positions, later), "id", "is also in an earlier row.")
