"""An annuity book's conventions in words, for the report."""

import datetime

from longeva.books.annuity_terms import AnnuityTerms
from longeva.books.columns import is_blank, row_count
from longeva.simulation.timeline import Timeline


def conventions(book: AnnuityTerms) -> dict[str, str]:
    return _of_payments(book) | _of_spouses(book) | _of_lump_sums(book)


def _stated(book: AnnuityTerms, key: str) -> str:
    value, blank = getattr(book, key), is_blank(book.members[key])
    shown = f"{value:g}" if isinstance(value, float) else str(value).lower()
    if blank.all():
        return shown
    return f"by member ({shown} where blank)" if blank.any() else "by member"


def _of_payments(book: AnnuityTerms) -> dict[str, str]:
    is_deferred = bool(book._deferral.any())
    stated = {
        "Payments": f"frequency {_stated(book, 'frequency')}; timing {_stated(book, 'timing')}; "
        "periods run from the pension's start or the valuation date; nothing for a part period at "
        "death"
    }
    for name, tranche in book.tranches.items():
        stated[f"Tranche {name}"] = tranche.describe(is_deferred)
    if book._falls_back("increases").any():
        month = Timeline(datetime.date(2000, book.escalation_month, 1)).describe().split()[1]
        stated["Escalation"] = f"{_stated(book, 'escalation')}, each 1 {month}"
    if is_deferred:
        early = "nothing is paid before the start, even to a spouse"
        if book.spouse_in_deferment:
            early = "a spouse's pension begins on the member's death, and is revalued to the start"
        stated["Deferment"] = (
            f"starts to the nearest 1/{book._ticks} year; retirement age "
            f"{_stated(book, 'retirement_age')}; revaluation {_stated(book, 'revaluation')}; "
            f"first rise pro rata; {early}"
        )
    if not is_blank(book._column("term")).all():
        stated["Term"] = f"{_stated(book, 'term')}, in years; otherwise for life"
    if book._column("guarantee").any():
        stated["Guarantee"] = (
            f"{_stated(book, 'guarantee')}, in years from the valuation date or a deferred "
            "pension's start, during which the pension is paid as it then stood; overlap with "
            f"a spouse's pension {_stated(book, 'overlap')}"
        )
    return stated


def _of_spouses(book: AnnuityTerms) -> dict[str, str]:
    stated, married = {}, book._married
    if married.any():
        stated["Spouses"] = (
            f"in {row_count(married.sum())}, with independent lifetimes; share "
            f"{_stated(book, 'spouse_share')}; reduction {_stated(book, 'reduction')}"
        )
    if assumed := (married & is_blank(book.members["spouse_sex"])).sum():
        stated["Spouse's sex"] = f"the opposite of the member's in {row_count(assumed)}"
    if assumed := (married & is_blank(book.members["spouse_age"])).sum():
        gap = f"{book.spouse_age_gap:g} years below a man's age or above a woman's"
        stated["Spouse's age"] = f"taken as {gap} in {row_count(assumed)}"
    if unsure := (book._spouse_chances() < 1).sum():
        stated["Proportion married"] = (
            f"{_stated(book, 'proportion_married')} at the valuation date, in {row_count(unsure)}; "
            "nobody marries later"
        )
    return stated


def _of_lump_sums(book: AnnuityTerms) -> dict[str, str]:
    stated = {}
    if book._commuted.any():
        stated["Commutation"] = (
            f"share {_stated(book, 'commutation')} of a deferred pension, at a factor of "
            f"{_stated(book, 'commutation_factor')}; a spouse's pension is not cut"
        )
    for column, heading, text in (
        ("retirement_lump_sum", "Cash at retirement", "raised by `revaluation` until the start"),
        (
            "death_lump_sum",
            "Lump sum on death",
            f"level, at the end of the month of death; cover {_stated(book, 'death_cover')}",
        ),
        ("refund", "Refund on death", "less the member's instalments from the valuation date on"),
    ):
        if rows := (book.members[column] > 0).sum():
            stated[heading] = f"in {row_count(rows)}, {text}"
    return stated
