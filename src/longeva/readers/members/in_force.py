"""Which rows are in force at the valuation date, and for how long they have been."""

import numpy as np

from longeva.arrays import Bools
from longeva.books.columns import COLUMNS
from longeva.errors import InputError, warn
from longeva.readers.members.draft import Draft
from longeva.readers.members.headings import SPOUSE_AMOUNTS

_SPOUSE_BENEFITS = ("spouse_share", *SPOUSE_AMOUNTS)
_FAR_AHEAD = 150
"""Years. A date of death such as 9999-12-31 says that none is recorded."""


def read_status(draft: Draft) -> None:
    table = draft.table
    died = np.full(len(table), np.nan)
    status = draft.values("status") if "status" in table else np.array("")
    if "date_of_death" in table:
        died = draft.years_since("date_of_death")
        died[died < -_FAR_AHEAD] = np.nan
        table.refuse(
            (died > 0) & (status == "dependant"),
            "date_of_death",
            "could be the dependant's or the member's. Clear it if the dependant is alive, or "
            'else give the status as "dead".',
        )
        _leave_out(draft, died > 0, "date_of_death", "is before the valuation date", "dead")
    if "status" not in table:
        return
    ended = status == "ended"
    _leave_out(draft, ended & np.isnan(died), "status", "is not in force", "no longer in force")
    # Beside pensioners, an active member has yet to retire. Otherwise the word means in force.
    in_scheme = np.isin(status, COLUMNS["status"].choices).any()
    status = np.where(status == "active", "deferred" if in_scheme else "", status)
    draft.keep("status", "status", np.where(ended, "", status))


def read_duration(draft: Draft) -> None:
    source = draft.one_of("duration", "issue_date", "issue_year")
    if source is None:
        return
    durations = draft.values(source) if source == "duration" else draft.years_since(source)
    if source != "duration":
        since = "1 January of " * (source == "issue_year")
        draft.notes["durations"] = f'since {since}"{draft.table.headings[source]}"'
    _leave_out(draft, durations < 0, source, "starts after the valuation date", "not yet in force")
    draft.keep("duration", source, durations)


def check_in_force(draft: Draft) -> None:
    if not draft.in_force_only:
        return
    place = draft.table.grid.place
    telling = ("status", "date_of_death", "duration", "issue_date", "issue_year")
    if not any(name in draft.table for name in telling):
        raise InputError(
            f"this has no effect, because {place} has no status, durations, or dates of issue "
            "or death. Remove it.",
            "in_force_only",
        )
    if draft.left_out.all():
        raise InputError(f"{place} has no row in force at the valuation date.")


def warn_of_spouses(draft: Draft) -> None:
    """A member who has died may have left a pension that no other row holds."""
    table = draft.table
    stated = [draft.values(name) > 0 for name in _SPOUSE_BENEFITS if name in table]
    if draft.in_force_only and stated and (lost := draft.left_out & np.any(stated, axis=0)).any():
        warn(
            f"{table.grid.place}: {lost.sum():,} of the rows left out, from row "
            f"{table.rows[lost][0]} on, give a spouse's pension. It is not valued unless the "
            "surviving spouse has a row of their own."
        )


def _leave_out(draft: Draft, rows: Bools, source: str, problem: str, reason: str) -> None:
    rows = rows & ~draft.left_out
    draft.left_out |= rows
    if not draft.in_force_only:
        advice = "Set `in_force_only = true` to leave out such rows."
        draft.table.refuse(rows, source, f"{problem}. {advice}")
    elif rows.any():
        draft.table.skipped[reason] = draft.table.rows[rows].tolist()
        draft.notes["rows used"] = f"{(~draft.left_out).sum():,}"
