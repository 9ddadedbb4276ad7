"""Ages and terms, brought to the valuation date."""

import numpy as np

from longeva.arrays import Floats
from longeva.errors import InputError
from longeva.readers.members.doubts import says_now
from longeva.readers.members.draft import Draft
from longeva.readers.members.headings import mapping

_AS_AT_ISSUE = {
    "term": "policy_term",
    "premium_term": "original_premium_term",
    "deferral": "original_deferral",
    "guarantee": "original_guarantee",
    "age": "age_at_entry",
    "spouse_age": "spouse_age_at_entry",
}


def read_age(draft: Draft, prefix: str, label: str) -> None:
    """From the date of birth if there is one, then the age, then the age at entry."""
    table = draft.table
    age, born, entry = (prefix + name for name in ("age", "date_of_birth", "age_at_entry"))
    stated = draft.columns.get(age, np.full(len(table), np.nan))
    if born in table and (age not in table or draft.year is not None):
        exact = draft.years_since(born)
        draft.keep(age, born, np.where(np.isnan(exact), stated, exact))
        problem = f"is more than a year from the age that the birth date gives in {draft.year}."
        differs = (np.abs(exact - stated) > 1) & table.given(born)
        table.refuse(differs & ~draft.left_out, age, problem)
        assert draft.year is not None
        draft.notes[label] = f'exact on {draft.year.describe()}, from "{table.headings[born]}"'
    elif age in table:
        as_stated = f'"{table.headings[age]}", as exact ages at the valuation date'
        draft.notes.setdefault(label, as_stated)
    if entry not in table:
        return
    if age not in draft.columns:
        draft.keep(age, entry, draft.values(entry) + _elapsed(draft, entry))
        draft.notes[label] = f'"{table.headings[entry]}" plus the duration'
    elif "duration" in draft.columns:
        now, implied = draft.columns[age], draft.values(entry) + draft.columns["duration"]
        problem = "plus the duration is more than two years from the age; check all three."
        table.refuse((np.abs(now - implied) > 2) & ~draft.left_out, entry, problem)
        draft.keep(age, draft.sources[age], np.where(np.isnan(now), implied, now))
    elif not prefix:
        draft.keep("duration", entry, draft.columns[age] - draft.values(entry))
        draft.notes["durations"] = f'the age less "{table.headings[entry]}"'


def read_terms_left(draft: Draft) -> None:
    table = draft.table
    for name in ("term", "premium_term", "deferral", "guarantee"):
        source = draft.one_of(name, _AS_AT_ISSUE[name])
        if source == name:
            _refuse_undated(draft, name)
        elif source is not None:
            spent = _elapsed(draft, source)
            if name == "guarantee" or (name == "term" and "annual_amount" in draft.columns):
                spent = _years_in_payment(draft, spent)
            left = np.round(draft.values(source) - spent, 9)
            draft.keep(name, source, left if name == "term" else np.maximum(left, 0))
            draft.notes[name] = f'"{table.headings[source]}" less the time since it began'
    if draft.sources.get("age") == "age_at_entry" and "spouse_age" in table:
        _refuse_undated(draft, "spouse_age")
    # A record of issue, unlike one with a duration, may never have been brought up to date.
    elif draft.sources.get("duration", "").startswith("issue") and not (
        "date_of_birth" in table or "age_at_entry" in table or draft.has_dated_ages
    ):
        _refuse_undated(draft, "age")


def _elapsed(draft: Draft, needed_by: str) -> Floats:
    """Years since issue, for a column that is stated as at issue."""
    table, heading = draft.table, draft.table.headings[needed_by]
    if "duration" not in draft.columns:
        now = {at_issue: name for name, at_issue in _AS_AT_ISSUE.items()}[needed_by]
        raise InputError(
            f'{table.grid.place}: "{heading}" is as at issue, and no column says how long ago '
            "that was. Add duration, issue_date or issue_year; or, if it holds at the "
            f"valuation date, set {mapping(table, now, needed_by)}."
        )
    source = draft.sources["duration"]
    problem = f'is blank, and "{heading}" needs it.'
    table.refuse(table.blank(source) & table.given(needed_by), source, problem)
    return draft.columns["duration"]


def _years_in_payment(draft: Draft, elapsed: Floats) -> Floats:
    if "original_deferral" in draft.table:
        deferral = np.nan_to_num(draft.values("original_deferral"))
        return np.asarray(np.maximum(elapsed - deferral, 0))
    waiting = draft.columns.get("retirement_age", np.nan) - draft.columns["age"]
    status = draft.columns.get("status", np.array(""))
    waiting = np.where(status == "", waiting, status == "deferred")
    return np.where(np.fmax(draft.columns.get("deferral", np.nan), waiting) > 0, 0, elapsed)


def _refuse_undated(draft: Draft, name: str) -> None:
    """Once a policy has been in force, a bare "term" could run from issue or from now."""
    table, heading = draft.table, draft.table.headings[name]
    matters = (draft.columns.get("duration", np.nan) > 0) & (draft.columns[name] > 0)
    if matters.any() and not says_now(table, name):
        raise InputError(
            f'{table.grid.place}: "{heading}" could be as at issue or as at the valuation '
            f"date. Set {mapping(table, _AS_AT_ISSUE[name], name)} for the first, or "
            f"{mapping(table, name, name)} for the second."
        )
