"""The rows and terms of an annuity book that are missing, contradict each other or do nothing."""

import numpy as np

from longeva.arrays import Bools
from longeva.books.annuity_terms import AnnuityTerms
from longeva.books.benefits.pensions import LUMP_SUMS
from longeva.books.columns import COLUMNS, Fault, faults_where, is_blank
from longeva.errors import InputError, suggest

_Check = tuple[Bools, str, str]
_MOST_TICKS = 366


def check_tranche_columns(book: AnnuityTerms) -> None:
    members = book.members
    for name in book.tranches:
        key = f"tranches.{name}"
        if name == "annual_amount" and len(book.tranches) > 1:
            raise InputError(
                "this is the total of the tranches; give its column another name.", key
            )
        if name == LUMP_SUMS or (name in COLUMNS and name != "annual_amount"):
            raise InputError("this name has another meaning; give the column another.", key)
        if name not in members:
            advice = suggest(name, members.extra) if members.extra else "Add it under `extra`."
            raise InputError(f'the members have no column "{name}". {advice}', key)
        if members[name].dtype.kind != "f":
            raise InputError("its column holds text, and must hold yearly amounts.", key)


def find_faults(book: AnnuityTerms) -> list[Fault]:
    """Once every row is sound, a term that has no effect is refused as well."""
    if book._ticks > _MOST_TICKS:
        raise InputError(
            "these frequencies share too few dates; put them in separate books.", "frequency"
        )
    checks = [*_of_spouses(book), *_of_timing(book), *_of_tranches(book), *_of_lump_sums(book)]
    faults = [fault for check in checks for fault in faults_where(*check)]
    if not faults:
        _refuse_unused_terms(book)
    return faults


def _of_spouses(book: AnnuityTerms) -> list[_Check]:
    members, married = book.members, book._married
    ageless, share = is_blank(members["spouse_age"]), book._column("spouse_share")
    described = ~is_blank(members["spouse_sex"]) | ~is_blank(members["spouse_multiplier"])
    described |= members["proportion_married"] > 0
    unplaced = ageless & ~married & (members["status"] != "dependant")
    return [
        (
            unplaced & ((members["spouse_share"] > 0) | (described & (share > 0))),
            "spouse_age",
            "it is blank for a spouse; give it, or set the book's spouse_age_gap.",
        ),
        (
            ageless & married & (members["sex"] == "total"),
            "spouse_age",
            'it is blank, and spouse_age_gap has no direction for sex "total"; give it.',
        ),
        (
            (~ageless | described) & is_blank(share),
            "spouse_share",
            "it is blank for a spouse; give it, 0 for none, or set the book's spouse_share.",
        ),
        (
            book._is_cut_on_either & (book._spouse_chances() < 1),
            "proportion_married",
            'a pension that falls on "either" death needs a spouse who is known to exist.',
        ),
    ]


def _of_timing(book: AnnuityTerms) -> list[_Check]:
    members = book.members
    no_start = is_blank(members["deferral"]) & is_blank(book._column("retirement_age"))
    return [
        (
            ~is_blank(members["deferral"]) & ~is_blank(members["retirement_age"]),
            "deferral",
            "the row also has a retirement age; give one or the other.",
        ),
        (
            no_start & (members["status"] == "deferred"),
            "status",
            "the pension has no start; give a deferral or a retirement_age.",
        ),
        (
            book._in_payment & (members["deferral"] > 0),
            "deferral",
            "the row's status says that the pension is in payment; correct one of them.",
        ),
        (
            book._column("guarantee") > book._column("term"),
            "guarantee",
            "it is longer than the term; shorten it.",
        ),
    ]


def _of_tranches(book: AnnuityTerms) -> list[_Check]:
    if not book.tranches:
        return []
    members, total, checks = book.members, book._total, []
    for name, tranche in book.tranches.items():
        amounts = members[name]
        checks.append(((amounts < 0) | np.isinf(amounts), name, "give an amount of 0 or more."))
        if tranche.increases is not None and tranche.increases.cumulative:
            problem = (
                "its increases in payment have a cumulative limit, which suits only deferment."
            )
            checks.append(((amounts > 0) & (book._deferral > 0), name, problem))
    all_blank = np.all([is_blank(members[name]) for name in book.tranches], axis=0)
    # Each tranche may have been rounded to a penny, and the total to a round figure.
    differs = np.abs(members["annual_amount"] - total) > 0.005 * len(book.tranches) + 1e-3 * total
    checks += [
        (all_blank, next(iter(book.tranches)), "every tranche is blank; give an amount, or 0."),
        (differs, "annual_amount", "it is not the sum of the tranches; is one missing from them?"),
    ]
    for key, column in (("increases", "escalation"), ("revaluation", "revaluation")):
        idle = (np.abs(members[column]) > 0) & (total > 0) & ~book._falls_back(key)
        if key == "revaluation":
            idle &= (book._deferral > 0) & ~(members["retirement_lump_sum"] > 0)
        problem = f"each of the row's tranches has its own `{key}`; leave this blank."
        checks.append((idle, column, problem))
    return checks


def _of_lump_sums(book: AnnuityTerms) -> list[_Check]:
    members, refunded = book.members, book.members["refund"] > 0
    return [
        (
            (book._commuted > 0) & is_blank(book._column("commutation_factor")),
            "commutation_factor",
            "it is blank; give the cash for each 1 a year of pension that is given up.",
        ),
        *(
            (
                (members[name] > 0) & ~book._is_to_retire,
                name,
                "the pension is in payment, so any cash has been taken; leave this blank.",
            )
            for name in ("commutation", "retirement_lump_sum")
        ),
        (
            refunded & (book._column("guarantee") > 0),
            "refund",
            "the row also has a guarantee; give one or the other.",
        ),
        (
            refunded & book._is_cut_on_either,
            "refund",
            'it cannot be valued on a pension that falls on "either" death.',
        ),
    ]


def _refuse_unused_terms(book: AnnuityTerms) -> None:
    members, married, deferred = book.members, book._married, book._deferral > 0
    assumed = married & is_blank(members["spouse_age"])
    by_age = is_blank(members["deferral"]) & ~book._in_payment
    revalued = deferred & (book._falls_back("revaluation") | (members["retirement_lump_sum"] > 0))
    rising = book._falls_back("increases") & (book._column("escalation") != 0)
    rising |= revalued & married & book.spouse_in_deferment & (book._column("revaluation") != 0)
    no_spouse = "no row has a spouse; add the column spouse_age, or set spouse_age_gap"
    uses = {
        "spouse_share": (married | (not book.spouse_share), no_spouse),
        "spouse_age_gap": (assumed, "no spouse with a share lacks an age"),
        "proportion_married": (assumed, "no spouse is assumed from spouse_age_gap"),
        "reduction": (married, "no row has a spouse"),
        "overlap": (
            married & (book._column("guarantee") > 0),
            "no row has both a spouse and a guarantee",
        ),
        "spouse_in_deferment": (married & deferred, "no deferred pension has a spouse"),
        "spouse_mortality": (married | (members["status"] == "dependant"), "no row has a spouse"),
        "deferred_mortality": (
            deferred.any() or (book._lives.joining_age > 0).any(),
            "no pension is deferred",
        ),
        "revaluation": (
            revalued,
            "every tranche has its own" if deferred.any() else "no pension is deferred",
        ),
        "retirement_age": (by_age, "every row has a deferral or is in payment"),
        "escalation": (book._falls_back("increases"), "every tranche has its own increases"),
        "escalation_month": (rising, "no pension has an `escalation`"),
        "commutation": (book._is_to_retire, "no pension is deferred"),
        "commutation_factor": (book._commuted > 0, "no pension is given up for cash"),
        "death_cover": (members["death_lump_sum"] > 0, "no row has a death_lump_sum"),
    }
    for key, (is_used, reason) in uses.items():
        book._refuse_unused(key, is_used, reason)
