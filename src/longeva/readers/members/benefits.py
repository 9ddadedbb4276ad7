"""The member's and the spouse's benefits, however the file states them."""

import numpy as np

from longeva.books.columns import COLUMNS
from longeva.errors import InputError
from longeva.readers.members.draft import Draft
from longeva.readers.members.headings import AMOUNTS, SPOUSE_AMOUNTS
from longeva.readers.members.periods import period_in_heading, stated_period


def read_amounts(draft: Draft) -> None:
    table = draft.table
    for name in AMOUNTS:
        if name in table:
            table.refuse(table.blank(name) & ~draft.left_out, name, "is blank; give an amount.")
    source = draft.one_of("annual_amount", "monthly_amount", "instalment")
    if source == "monthly_amount":
        draft.keep("annual_amount", source, 12 * draft.values(source))
        draft.notes["annual amount"] = f'12 × "{table.headings[source]}"'
    elif source == "instalment":
        _read_instalments(draft)


def _read_instalments(draft: Draft) -> None:
    """The period is the one in the heading, else each row's frequency, else the file's."""
    table, heading = draft.table, draft.table.headings["instalment"]
    said = period_in_heading(heading) if "frequency" in table else stated_period(table, heading)
    if said and said.per_year:
        draft.keep("annual_amount", "instalment", said.per_year * draft.values("instalment"))
        draft.notes["annual amount"] = f'{said.per_year} × "{heading}", as it is "{said.words}"'
        return
    unknown = table.blank("frequency") & ~draft.left_out
    table.refuse(unknown, "instalment", "is one payment, so the row needs a frequency.")
    frequency = draft.columns.get("frequency", np.nan)
    draft.keep("annual_amount", "instalment", frequency * draft.values("instalment"))
    draft.notes["annual amount"] = f'the frequency × "{heading}"'


def read_spouse_amount(draft: Draft) -> None:
    source = draft.one_of("spouse_share", *SPOUSE_AMOUNTS)
    if source not in SPOUSE_AMOUNTS:
        return
    assert source is not None
    table = draft.table
    if "annual_amount" not in draft.columns:
        raise InputError(
            f'{table.grid.place} has "{table.headings[source]}", but no pension of '
            f"the member's. Add annual_amount, or set {table.ignoring([source])}."
        )
    monthly = source == "spouse_monthly_amount"
    spouse = draft.values(source) * (12 if monthly else 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.where(spouse == 0, 0, spouse / draft.columns["annual_amount"])
    draft.keep("spouse_share", source, share)
    draft.notes["spouse's share"] = (
        f'{"12 × " * monthly}"{table.headings[source]}" ÷ the annual amount'
    )


def read_spouse_flag(draft: Draft) -> None:
    table = draft.table
    if "has_spouse" not in table:
        return
    married = table.given("has_spouse") & table["has_spouse"]
    single = table.given("has_spouse") & ~married
    blank = np.full(len(table), np.nan)
    # A multiplier marks a spouse whose other cells are blank, so that the book asks for them.
    multipliers = draft.columns.get("spouse_multiplier", blank)
    draft.columns["spouse_multiplier"] = np.where(married & np.isnan(multipliers), 1, multipliers)
    draft.columns["spouse_share"] = np.where(single, 0, draft.columns.get("spouse_share", blank))
    for name in ("spouse_age", "spouse_sex", "spouse_multiplier"):
        if name in draft.columns:
            nothing = "" if COLUMNS[name].is_text else np.nan
            draft.columns[name] = np.where(single, nothing, draft.columns[name])
    ageless = married & np.isnan(draft.columns.get("spouse_age", blank))
    if ageless.any() or "proportion_married" in draft.columns:
        chances = draft.columns.get("proportion_married", blank)
        draft.columns["proportion_married"] = np.select([married, single], [1, np.nan], chances)
    draft.notes["spouses"] = f'none where "{table.headings["has_spouse"]}" is false'


def refuse_spouses_aged_zero(draft: Draft) -> None:
    if "spouse_age" in draft.columns:
        zero = (draft.columns["spouse_age"] == 0) & (draft.columns.get("spouse_share") != 0)
        problem = "is not a spouse's age; leave it blank if it is not known."
        draft.table.refuse(zero & ~draft.left_out, draft.sources["spouse_age"], problem)
