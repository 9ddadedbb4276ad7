"""A covered book's payments from a deal's start: those made, and then those still to come."""

import math
from collections.abc import Sequence

import numpy as np

from longeva.arrays import Floats
from longeva.books.book import Book
from longeva.books.tranche_flows import TrancheFlows
from longeva.errors import InputError, under_key, warn
from longeva.instruments.following.dates import in_words, payment_date, years_between
from longeva.instruments.instrument import Instrument
from longeva.instruments.payment_schedule import PaymentSchedule
from longeva.simulation.block import Block, paid_once
from longeva.simulation.cash_flows import CashFlows
from longeva.simulation.outcome import INSTANT, year_of
from longeva.simulation.position import Leg
from longeva.simulation.scenarios import Scenarios
from longeva.simulation.timeline import Timeline

NOTHING = CashFlows(np.zeros(1), np.zeros((1, 1)))

_PLAUSIBLE = 0.5, 1.5
_FEW_DAYS = 5 / 365


class BookHistory:
    """Stands in for the payments of the book that a deal was struck on, wherever it reads them."""

    def __init__(
        self, deal: Instrument, struck: Instrument, start: Timeline, today: Timeline
    ) -> None:
        book, self._start = struck.traits.book, start
        assert book is not None
        self.elapsed = years_between(start.date, today.date)
        self.at_start = _covered(book, struck, start)
        self.today: list[Leg] = []
        """Today's book's legs, in the same order; none if the start's book is rolled on."""
        if deal.members_at_start is not None:
            assert deal.traits.book is not None
            self.today = _covered(deal.traits.book, deal, today)
            self.elapsed = _in_whole_months(self.elapsed, deal.traits.book, start)
        elif deal.observed is None and deal.payments_made is None:
            raise InputError(
                f"nothing says what has happened to the book since {in_words(start.date)}. Give "
                "the members then as members_at_start, or payments_made, or `observed` mortality."
            )
        self.expected = [_central(leg, start) for leg in self.at_start]
        self.index_ratios = {}
        if self.today and isinstance(flows := _central(self.today[0], today), TrancheFlows):
            self.index_ratios = dict(flows.index_ratios)
        self._times = self.expected[0].times
        self._is_due = self._times <= self.elapsed + INSTANT / 2
        self._made: Floats | None = None
        self._ratio = 1.0
        if deal.payments_made is not None:
            with under_key("payments_made"):
                if book.risk != "longevity" and not self.today:
                    raise InputError("past claims do not say who is left; add members_at_start.")
                self._made, self._ratio = self._spread(deal.payments_made, today)
        self.is_observed = deal.observed is not None
        self.is_past_known = self.is_observed or self._made is not None or not self._is_due.any()

    def cut_for(self, times: Floats) -> float:
        """The time up to which a leg's payments count as made.

        A schedule's payment within days of the valuation date goes the way of the book's own.
        """
        cut = self.elapsed + INSTANT / 2
        if np.isin(times, self._times).all():
            return cut
        in_advance = ((self._times > cut) & (self._times < cut + _FEW_DAYS)).any()
        return cut - _FEW_DAYS if in_advance else cut + _FEW_DAYS

    def lay_in(self, block: Block, on: Sequence[Scenarios], future: Sequence[CashFlows]) -> None:
        """Have `block` give the book's payments as they were made, and then `future`, which holds
        those of the `today` legs. Without any, the start's book is rolled on through `on`.
        """
        for number, (leg, expected) in enumerate(zip(self.at_start, self.expected, strict=True)):
            due = expected.times <= self.elapsed + INSTANT / 2
            flows, made = expected, None if number else self._made
            if not self.today or (self.is_observed and due.any()):
                flows = paid_once(leg.averaged().payoff, block, on)
            if self.today:
                past = flows.mean()[due] if made is None else made
                later = future[number] if number < len(future) else NOTHING
                flows = _joined(expected.times[due], past, later, self.elapsed)
            elif made is not None:
                amounts = self._ratio * flows.payments()
                amounts[due] = made[:, None]
                flows = CashFlows(flows.times, amounts)
            for payoff in {leg.payoff, leg.averaged().payoff}:
                paid_once(payoff, block, on, flows)

    def _spread(self, made: PaymentSchedule, today: Timeline) -> tuple[Floats, float]:
        """Each year's payments laid on the book's own dates, and the last year's over expected."""
        start, due = self._start.date, self._times[self._is_due]
        for day in made.dates[0], made.dates[-1]:
            if not start <= day <= today.date:
                raise InputError(
                    f"{made.name} has a payment on {day}, outside the time from the start, "
                    f"{start}, to the valuation date, {today.date}. Leave it out."
                )
        if not due.size:
            raise InputError("the book has had no payment date since the start; remove this.")
        net = self.expected[0].mean()
        premiums = np.zeros(len(net))
        for flows in self.expected[1:]:
            premiums[np.searchsorted(self._times, flows.times)] = flows.mean()
        benefits, premiums, years = (net - premiums)[: len(due)], premiums[: len(due)], year_of(due)
        # A payment on an anniversary starts a year if the book pays in advance, and else ends one.
        nudge = INSTANT * (due[0] < _FEW_DAYS)
        paid_in = year_of(np.array([years_between(start, day) + nudge for day in made.dates]))
        if paid_in[-1] > years[-1]:
            raise InputError(
                f"the payment on {made.dates[-1]} is valued as still to come; leave it out."
            )
        columns = made.amounts.values() if isinstance(made.amounts, dict) else [made.amounts]
        expected = np.bincount(years, benefits)
        actual = np.bincount(paid_in, np.sum(list(columns), axis=0), len(expected))
        lacking = [
            f"the year to {in_words(payment_date(start, min(year + 1, self.elapsed)))}"
            for year in range(len(expected))
            if expected[year] > 0 and year not in paid_in
        ]
        if not lacking and due[-1] - years_between(start, made.dates[-1]) > 1 / 12 - _FEW_DAYS:
            lacking = [f"the time from {made.dates[-1]} to {payment_date(start, due[-1])}"]
        gaps = np.diff(np.array(made.dates, "datetime64[D]")).astype(int)
        if not lacking and gaps.size and gaps.max() > 1.7 * np.median(gaps):
            before, after = made.dates[gaps.argmax() :][:2]
            lacking = [f"the time from {before} to {after}"]
        if lacking:
            raise InputError(
                f"{made.name} has no payment for {', '.join(lacking)}. Give a row for every "
                "period, with 0 if nothing was paid, and date any total at its period's end."
            )
        ratios = np.divide(actual, expected, out=np.ones(len(expected)), where=expected > 0)
        odd = np.flatnonzero((ratios < _PLAUSIBLE[0]) | (ratios > _PLAUSIBLE[1]))
        if odd.size and self.at_start[0].risk == "longevity":
            raise InputError(
                f"{made.name} has {actual[odd[0]]:,.0f} in year {odd[0] + 1}, and the book "
                f"expected {expected[odd[0]]:,.0f}. Check its units, that no row is missing, and "
                "that it is for the covered people in full, before any `share`."
            )
        return benefits * ratios[years] + premiums, float(ratios[-1])


def _covered(book: Book, deal: Instrument, timeline: Timeline) -> list[Leg]:
    """The covered payments, and then any premiums among them."""
    parts = book.parts(timeline) if book.risk == "mortality" else ()
    rows = deal.traits.rows
    premiums = [part for part in parts if part.name == "premiums" and rows is None]
    return [book.leg_of(rows, timeline), *premiums]


def _central(leg: Leg, timeline: Timeline) -> CashFlows:
    return leg.averaged().cash_flows(Block(timeline, max(leg.years, 1), central=True))


def _in_whole_months(elapsed: float, book: Book, start: Timeline) -> float:
    """Today's book is paid in periods from today, and those must be the deal's periods too."""
    months, period = round(elapsed * 12), 12 // int(book.cells("frequency").min())
    if months % period and book.risk == "longevity":
        raise InputError(
            f"the book pays every {period} months from the valuation date, and the deal every "
            f"{period} from {in_words(start.date)}, so their dates differ. Value it on one of the "
            "deal's payment dates, or give the book frequency = 12.",
            "members_at_start",
        )
    if not math.isclose(months, elapsed * 12):
        warn(
            f"the valuation date is not a whole number of months after {in_words(start.date)}, so "
            f"the deal is taken to have run for {months}. A pension increase may then fall a "
            "month apart in its two legs, which counts as experience."
        )
    return months / 12


def _joined(times: Floats, past: Floats, future: CashFlows, elapsed: float) -> CashFlows:
    dates, paths = (
        np.r_[times, np.maximum(future.times, INSTANT) + elapsed],
        future.amounts.shape[1],
    )
    if future.schedule is None:
        flows = CashFlows(dates, np.vstack([np.tile(past[:, None], paths), future.amounts]))
    else:
        schedule = np.zeros((len(dates), 1 + len(future.amounts)))
        schedule[: len(times), 0], schedule[len(times) :, 1:] = past, future.schedule
        flows = CashFlows(dates, np.vstack([np.ones(paths), future.amounts]), schedule)
    if not isinstance(future, TrancheFlows):
        return flows
    return TrancheFlows(
        **vars(flows),
        by_tranche=lambda: {
            name: _joined(times, 0 * past, part, elapsed)
            for name, part in future.by_tranche().items()
        },
        index_ratios=future.index_ratios,
    )
