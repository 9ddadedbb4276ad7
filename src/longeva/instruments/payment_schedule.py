"""Dated amounts that a quote states, and whether they fit the book that it is for."""

import datetime
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from longeva.arrays import Floats
from longeva.books.tranche_flows import TrancheFlows
from longeva.errors import InputError, warn
from longeva.instruments.book_cover import tranches_of
from longeva.simulation.cash_flows import CashFlows
from longeva.simulation.outcome import year_of
from longeva.simulation.timeline import Timeline
from longeva.terms import Terms

Amounts = tuple[Annotated[float, Field(ge=0)], ...]

_EARLY_SHARE = 0.05  # of the book's payments: so soon that no view of mortality moves them much
_EARLY_RATIOS = 0.85, 1.15
_TOTAL_RATIOS = 0.75, 1.5
_NEGLIGIBLE = 0.005
_LARGEST_FEE = 0.5
_MONTHS_APART = 2.0


class PaymentSchedule(Terms):
    """Amounts on stated dates, such as a reinsurer's fixed leg. `read_schedule` reads a file.

    Example:
        >>> import datetime
        >>> import longeva as lv
        >>> days = [datetime.date(2026, 12, 31), datetime.date(2027, 12, 31)]
        >>> lv.PaymentSchedule(dates=days, amounts=[900, 850]).amounts
        (900.0, 850.0)
    """

    dates: Annotated[tuple[datetime.date, ...], Field(min_length=1)]
    """The days of payment, earliest first."""
    amounts: Amounts | dict[str, Amounts]
    """The amount on each date, or those of each of the book's tranches by name. They include the
    increases that the book expects, and an index-linked tranche then follows its index."""
    name: str = "the schedule"
    """What messages and the report call it."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        columns = self.amounts.values() if isinstance(self.amounts, dict) else [self.amounts]
        if {len(column) for column in columns} != {len(self.dates)}:
            raise InputError(f"give one amount for each of the {len(self.dates)} dates.", "amounts")
        if list(self.dates) != sorted(set(self.dates)):
            raise InputError("give each date once, with the earliest first.", "dates")
        return self

    def flows(self, book: CashFlows, timeline: Timeline, share: float) -> CashFlows:
        """A `share` of the amounts, with each tranche on the index that it has in `book`."""
        times = np.array([timeline.time_of(day) for day in self.dates])
        if times[0] < 0:
            raise InputError(
                f"{self.name} starts on {self.dates[0]}, before the valuation date, "
                f"{timeline.date}. Leave out what has been paid, or value at the quote's date."
            )
        if not isinstance(self.amounts, dict):
            return CashFlows(times, share * np.array(self.amounts)[:, None])
        known = tranches_of(book)
        if unknown := [name for name in self.amounts if name not in known]:
            raise InputError(
                f'{self.name} has a tranche "{unknown[0]}", and the book has {", ".join(known)}.'
            )
        parts = {
            name: CashFlows(times, share * np.array(amounts)[:, None])
            for name, amounts in self.amounts.items()
        }
        ratios = book.index_ratios if isinstance(book, TrancheFlows) else {}
        return TrancheFlows(
            times,
            np.sum([part.amounts for part in parts.values()], axis=0),
            by_tranche=lambda: parts,
            index_ratios={name: ratios[name] for name in parts if name in ratios},
        )

    def check_fee(self, stated: CashFlows, book: CashFlows, timeline: Timeline) -> None:
        """Refuse a fee that outlasts the cover, or is too large to be one."""
        self._check_end(stated, book, timeline)
        if (ratio := stated.mean().sum() / np.abs(book.mean()).sum()) > _LARGEST_FEE:
            raise InputError(
                f"{self.name} comes to {ratio:.0%} of the covered payments, which is too much for "
                "a fee. Check its units, and that its column is the fee and not the fixed leg."
            )

    def _check_end(self, stated: CashFlows, book: CashFlows, timeline: Timeline) -> None:
        """Refuse amounts that go on after the cover has ended."""
        amounts, end = stated.payments()[:, 0], year_of(book.times).max()
        if amounts[year_of(stated.times) > end].sum() > _NEGLIGIBLE * amounts.sum():
            raise InputError(
                f"{self.name} runs to {self.dates[-1]}, and the covered payments end on "
                f"{timeline.date_at(book.times[-1])}. Correct the dates, or the swap's `term`."
            )

    def check_fit(self, stated: CashFlows, book: CashFlows, timeline: Timeline) -> None:
        """Refuse a fixed leg that no view of mortality could draw from the `book`'s payments."""
        self._check_end(stated, book, timeline)
        if not isinstance(self.amounts, dict):
            parts = tranches_of(book)
            if isinstance(book, TrancheFlows) and book.index_ratios:
                raise InputError(
                    f"{self.name} has one amount for each date, and the book has index-linked "
                    f"pensions. Give a column for each tranche: {', '.join(parts)}."
                )
        quoted, own = _yearly(stated, book)
        if (left := own[year_of(stated.times).max() + 1 :].sum() / own.sum()) > _NEGLIGIBLE:
            raise InputError(
                f"{self.name} ends on {self.dates[-1]}, with {left:.1%} of the covered payments "
                "still to come. Add the later rows, or give the swap a `term`."
            )
        if len(gaps := np.flatnonzero((quoted == 0) & (own > _NEGLIGIBLE * own.sum()))):
            raise InputError(
                f"{self.name} has nothing in the year to {timeline.date_at(gaps[0] + 1)}, when "
                f"the covered payments are {own[gaps[0]]:,.0f}. Add the missing rows."
            )
        self._check_size("", quoted, own, timeline)
        if isinstance(self.amounts, dict):
            columns = tranches_of(stated)
            for name, part in tranches_of(book).items():
                nothing = CashFlows(stated.times, 0 * stated.amounts)
                theirs, ours = _yearly(columns.get(name, nothing), part)
                if max(theirs.sum(), ours.sum()) > _NEGLIGIBLE * own.sum():
                    self._check_size(f' for "{name}"', theirs, ours, timeline)
        if abs(months := 12 * (_place_in_year(stated) - _place_in_year(book))) > _MONTHS_APART:
            warn(
                f"{self.name} pays {abs(months):.0f} months {'later' if months > 0 else 'earlier'} "
                "in each year than the book does, and the interest on that counts as a difference "
                "of view. If its rows are yearly totals, date each at the middle of its year."
            )

    def _check_size(self, which: str, quoted: Floats, own: Floats, timeline: Timeline) -> None:
        early = int(np.argmax(np.cumsum(own) >= _EARLY_SHARE * own.sum())) + 1
        for years, span, (low, high) in (
            (early, f"up to {timeline.date_at(early)}", _EARLY_RATIOS),
            (len(own), "in all", _TOTAL_RATIOS),
        ):
            theirs, ours = quoted[:years].sum(), own[:years].sum()
            if not low * ours <= theirs <= high * ours:
                raise InputError(
                    f"{self.name} pays {theirs:,.0f}{which} {span}, and the book expects "
                    f"{ours:,.0f}. A fixed leg is from {low:.0%} to {high:.0%} of that. Check its "
                    "units, that it includes expected increases, and that it is for the covered "
                    "people in full, before any `share`."
                )


def _yearly(*flows: CashFlows) -> list[Floats]:
    years = max(year_of(one.times).max() for one in flows) + 1
    return [np.asarray(np.bincount(year_of(f.times), f.mean(), years), float) for f in flows]


def _place_in_year(flows: CashFlows) -> float:
    return float(np.average(flows.times - year_of(flows.times), weights=np.abs(flows.mean())))
