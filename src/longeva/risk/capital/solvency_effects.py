"""How each standard-formula shock moves books and covers, started now and in each later year."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from longeva.arrays import Bools, Floats
from longeva.books.book import Book
from longeva.errors import warn
from longeva.instruments.instrument import Instrument
from longeva.pricing.principles.solvency_shock import STANDARD_SHOCKS, SubModule
from longeva.risk.capital.later_shocks import (
    ROUNDING,
    on_central_path,
    on_few_paths,
    on_moved_payments,
    shocked,
)
from longeva.risk.deals import Deal, instruments_in
from longeva.risk.revaluation import mean_values
from longeva.simulation.position import Leg
from longeva.simulation.runner import Request
from longeva.simulation.sharing import shared
from longeva.simulation.valuation import Valuation
from longeva.statistics.replicates import Replicates, padded


class Rows(NamedTuple):
    """A book's rows by whether a shock raises or lowers their provisions; some do neither."""

    rising: Bools
    falling: Bools


class Effects:
    """Changes in value at time 0, as replicates × the year in which the shock starts.

    A shock that starts now is valued over the valuation's scenarios, and later ones more cheaply.
    """

    def __init__(self, books: Mapping[str, Book], valuation: Valuation, years: int) -> None:
        self.books, self._valuation, self._years = books, valuation, years
        self._legs = {name: book.legs(valuation.year)[0] for name, book in books.items()}
        self.rows = {name: _rows(book, valuation) for name, book in books.items()}

    @property
    def nothing(self) -> Replicates:
        return np.zeros((1, self._years))

    def requirements(self, deals: Collection[Deal]) -> list[Request]:
        """The shocked books with the covers on them, which then share their payments.

        The policies that a shock leaves out matter only beside a deal that reaches beyond them.
        """
        requests, covers = [], instruments_in(deals)
        needs_whole = not all(map(self.is_within_books, deals))
        for name, whole in self._legs.items():
            own = [one for one in covers if self.covered_book(one) == name]
            for shock in STANDARD_SHOCKS:
                for policies in filter(
                    None, [self._shocked_policies(name, shock), whole if needs_whole else None]
                ):
                    rows = None if policies is whole else self.rows[name][shock].rising
                    paid = (leg for one in own for leg in self._cover(one, policies, rows))
                    legs = [policies, *paid]
                    changed = [leg.on(partial(shocked, shock=shock)) for leg in legs]
                    requests += self._valuation.request([*legs, *changed], "mean")
        return requests

    def rise(self, book: str, shock: SubModule) -> Replicates:
        """The rise in provisions on the policies that the shock applies to."""
        leg = self._shocked_policies(book, shock)
        return self.nothing if leg is None else np.maximum(self._change(leg, shock), 0)

    def fall(self, book: str, shock: SubModule) -> Replicates:
        """The fall in provisions on the other policies, which the standard formula leaves out."""
        if not self.rows[book][shock].falling.any():
            return self.nothing
        leg = self._shocked_policies(book, shock)
        counted = self.nothing if leg is None else self._change(leg, shock)
        return np.maximum(counted - self._change(self._legs[book], shock), 0)

    def covered_book(self, instrument: Instrument) -> str | None:
        """Which of the books the instrument pays on, if any; otherwise it pays on an index."""
        covered = instrument.traits.book
        return next((name for name, book in self.books.items() if book is covered), None)

    def is_within_books(self, hedge: Deal) -> bool:
        """Whether it only passes on shares of the books' own payments, and at most all of them."""
        shares: dict[str | None, Floats | float] = defaultdict(float)
        for one, multiple in hedge.held():
            book, rows = self.covered_book(one), one.traits.rows
            shares[book] = shares[book] + multiple * one.traits.share * (rows is None or rows)
        is_bought = all(multiple >= 0 for _, multiple in hedge.held())
        return is_bought and None not in shares and bool(max(map(np.max, shares.values())) <= 1)

    def gain(self, instrument: Instrument, shock: SubModule) -> Replicates:
        """The hedger's gain if the shock applies to every life that the instrument refers to."""
        book = self.covered_book(instrument)
        return self._gain(instrument, None if book is None else self._legs[book], shock)

    def gain_on_shocked(self, instrument: Instrument, book: str, shock: SubModule) -> Replicates:
        """The gain on a book's own cover when only the policies that rise are shocked."""
        leg = self._shocked_policies(book, shock)
        if leg is None:
            return self.nothing
        if leg is not self._legs[book] and not instrument.traits.is_linear:
            warn(
                f'the {shock} shock applies to only some policies of "{book}", but a cover on '
                "that book's total payments is revalued with all of them shocked."
            )
        rows = None if leg is self._legs[book] else self.rows[book][shock].rising
        return self._gain(instrument, leg, shock, rows)

    def _gain(
        self,
        instrument: Instrument,
        policies: Leg | None,
        shock: SubModule,
        rows: Bools | None = None,
    ) -> Replicates:
        legs = self._cover(instrument, policies, rows)
        return sum((self._change(leg, shock, instrument) for leg in legs), self.nothing)

    def _cover(
        self, instrument: Instrument, policies: Leg | None, rows: Bools | None
    ) -> Sequence[Leg]:
        """A linear cover is taken from the very leg that gives the loss, so that the two cancel.

        `policies` is the leg of the book's `rows`. A cover on a part pays on those within it.
        """
        traits, year = instrument.traits, self._valuation.year
        if policies is None or not traits.is_linear:
            return _cover_of(instrument, year)
        if traits.book is not None and traits.rows is not None:
            if not (both := traits.rows & (rows is None or rows)).any():
                return []
            policies = traits.book.leg_of(both, year)
        return [_passed_on(instrument, policies)]

    def _shocked_policies(self, book: str, shock: SubModule) -> Leg | None:
        rising, falling = self.rows[book][shock]
        if not rising.any():
            return None
        if not falling.any():
            return self._legs[book]
        return _subset_leg(self.books[book], rising.tobytes(), self._valuation.year)

    def _change(self, leg: Leg, shock: SubModule, deal: Instrument | None = None) -> Replicates:
        return _change(leg, shock, deal, self._years, self._valuation)


@shared
def _change(
    leg: Leg, shock: SubModule, deal: Instrument | None, years: int, valuation: Valuation
) -> Replicates:
    """Of a book's leg, or of one of a `deal`'s."""
    before, after = mean_values([leg, leg.on(partial(shocked, shock=shock))], valuation)
    book, span = None if deal is None else deal.traits.book, min(leg.years, years)
    if span <= 1:
        later = []
    elif deal is None or deal.traits.is_linear:
        later = on_central_path(leg, shock, span, valuation)
    elif book is not None and book.lives_drawn(valuation.year) < book.members.lives / 2:
        covered = book.leg_of(deal.traits.rows, valuation.year)
        later = on_moved_payments(leg, covered, shock, span, valuation)
    else:
        later = on_few_paths(leg, shock, span, valuation)
    return padded(np.stack(np.broadcast_arrays(after - before, *later), axis=1), years)


@shared
def _cover_of(instrument: Instrument, year: int) -> tuple[Leg, ...]:
    return instrument.cover(year)


@shared
def _passed_on(instrument: Instrument, policies: Leg) -> Leg:
    assert instrument.traits.passes_on is not None
    return instrument.traits.passes_on(policies)


@shared
def _subset_leg(book: Book, rows: bytes, year: int) -> Leg:
    return book.subset(np.frombuffer(rows, dtype=bool)).legs(year)[0]


def _rows(book: Book, valuation: Valuation) -> dict[SubModule, Rows]:
    values, found = book.member_values(valuation), {}
    for shock in STANDARD_SHOCKS:
        change = book.member_values(valuation, partial(shocked, shock=shock)) - values
        rounding = ROUNDING * np.abs(values)
        found[shock] = Rows(change > rounding, change < -rounding)
    return found
