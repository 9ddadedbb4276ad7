"""A book's payments on the central scenario, taken apart so that its value can be checked."""

from dataclasses import dataclass

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.books.annuity_terms import AnnuityTerms
from longeva.books.benefits.streams import time_of
from longeva.books.book import Book
from longeva.books.cohorts.outlook import Outlook
from longeva.books.tranche_flows import TrancheFlows
from longeva.simulation.block import Block
from longeva.simulation.valuation import Valuation


@dataclass(frozen=True, eq=False)
class MemberPayments:
    """Every payment that one life of a row may get, in order of time, and what it depends on."""

    ticks: int
    """Steps in a year."""
    times: Floats
    names: list[str]
    """Each payment's tranche or kind."""
    seen: Ints
    """The tick at which each needs the lives to be alive."""
    amounts: dict[str, Floats]
    """Each payment if "member" alone is alive and, for a couple, "spouse" alone or "both"."""
    alive: dict[str, Floats]
    """The survival of "member", and of any "spouse", at each tick."""
    ages: dict[str, float]
    spouse_chance: float


def payments_by_tranche(book: Book, valuation: Valuation) -> tuple[Floats, dict[str, Floats]]:
    """The times of the book's payments, and each tranche's or kind's payment at each of them."""
    policies, year = book._policies(valuation.year), valuation.year
    if not _has_tranches(book):
        parts, times = book.parts(year), time_of(policies.dates, policies.ticks)
        found = {part.name: np.zeros(len(times)) for part in parts}
        for part, outcome in zip(parts, valuation.run_central(parts), strict=True):
            found[part.name][np.searchsorted(times, outcome.times)] = outcome.payments
        return times, found
    leg = book.legs(year)[0].averaged()
    flows = leg.cash_flows(Block(year, leg.years, central=True))
    assert isinstance(flows, TrancheFlows)
    return flows.times, {name: part.mean() for name, part in flows.by_tranche().items()}


def member_payments(book: Book, valuation: Valuation, position: int) -> MemberPayments:
    """The payments of the row at `position`, counted from 0."""
    policies, row = book._policies(valuation.year), np.array([position])
    own: dict[tuple[int, str, int], dict[str, float]] = {}
    for streams in policies.streams:
        if not (found := streams.positions(row)[1]).size:
            continue
        name = policies.layers[streams.layer].tranche if _has_tranches(book) else streams.part
        paid = policies.instalments(streams.shapes.of(streams.shape[found]), streams.layer)
        sizes = paid.size * streams.amounts[found]
        for date, seen, size in zip(paid.date.tolist(), paid.seen.tolist(), sizes, strict=True):
            needing = own.setdefault((date, name, seen), {"member": 0, "spouse": 0, "both": 0})
            needing[streams.status] += size
    keys = sorted(own)
    member, spouse, both = (
        np.array([own[key][status] for key in keys], dtype=float)
        for status in ("member", "spouse", "both")
    )
    outlook = Outlook.central(policies.cohorts, book.bases, valuation.year, policies.years)
    curves = outlook.curves(policies.years, policies.ticks)[:, :, 0].T
    amounts, ages = {"member": member}, {"member": float(policies.people.members.age[position])}
    alive = {"member": policies.member.of(row).mixed(curves)[0]}
    if policies.has_spouse[position]:
        # The streams are the terms of a X + b Y + c XY, with X and Y for being alive.
        amounts |= {"spouse": spouse, "both": member + spouse + both}
        alive["spouse"] = policies.spouse.of(row).mixed(curves)[0]
        ages["spouse"] = float(policies.people.of(row).spouses.age[0])
    dates, seen_at = (np.array([key[at] for key in keys], dtype=np.int64) for at in (0, 2))
    return MemberPayments(
        policies.ticks,
        time_of(dates, policies.ticks),
        [name for _, name, _ in keys],
        seen_at,
        amounts,
        alive,
        ages,
        float(policies.spouse_chances[position]),
    )


def _has_tranches(book: Book) -> bool:
    """Any other book is taken apart by kind of payment."""
    return isinstance(book, AnnuityTerms) and len(book.tranches) > 1
