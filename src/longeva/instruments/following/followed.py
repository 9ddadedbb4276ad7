"""A deal's legs as they were struck, valued today on the known past and the simulated future."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from longeva.books.tranche_flows import IndexRatios, TrancheFlows
from longeva.errors import InputError, under_key, warn
from longeva.instruments.following.as_struck import as_struck, refuse_hindsight, swapping
from longeva.instruments.following.book_history import NOTHING, BookHistory
from longeva.instruments.following.dates import in_words, years_between
from longeva.instruments.following.spliced import (
    BlockSinceStart,
    Flat,
    Past,
    Spliced,
    no_past,
    past_of,
)
from longeva.instruments.following.start_terms import start_of
from longeva.instruments.in_force import with_known_past
from longeva.instruments.instrument import Instrument
from longeva.instruments.replay import LIGHTEST, realised_bases
from longeva.mortality.rates import WithinYear
from longeva.simulation.basis import Basis
from longeva.simulation.block import Block, Payoff, paid_once
from longeva.simulation.cash_flows import CashFlows, FloatingInterest
from longeva.simulation.outcome import INSTANT
from longeva.simulation.position import Leg
from longeva.simulation.scenarios import Scenarios
from longeva.simulation.sharing import shared
from longeva.simulation.timeline import Timeline

WRITTEN_DOWN = "principal written down"


def legs_today(deal: Instrument, valuation_year: int) -> tuple[Leg, ...]:
    """What is left of a deal that has a start, with time 0 on the valuation date."""
    today, start = Timeline.of(valuation_year), start_of(deal)
    if start != today.date:
        return followed(deal, today).legs
    struck = as_struck(deal, today)
    return tuple(leg.on(swapping(struck, deal)) for leg in struck.legs(today))


@shared
def followed(deal: Instrument, today: Timeline) -> "Followed":
    return Followed(deal, today)


class Followed:
    """A deal from its start to `today`. Its `agreed` legs have time 0 at the start."""

    def __init__(self, deal: Instrument, today: Timeline) -> None:
        day = start_of(deal)
        key = "start_year" if deal.start_year else "start_date"
        if day is None:
            raise InputError("the deal is new; give it a start_year or a start_date.")
        if day > today.date:
            raise InputError(
                f"the deal starts on {in_words(day)}, after the valuation date, "
                f"{today.describe()}. Value it on its start or later.",
                key,
            )
        self.deal, self.today, self.start = deal, today, Timeline(day, today.curve)
        self.struck = as_struck(deal, self.start, today)
        with with_known_past():
            self.agreed = self.struck.legs(self.start)
        refuse_hindsight(self.struck, self.start)
        self.book = None
        self.elapsed = years_between(day, today.date)
        if self.struck.traits.book is not None:
            self.book = BookHistory(deal, self.struck, self.start, today)
            self.elapsed = self.book.elapsed
            if not (self.book.is_past_known or self.struck.traits.is_linear):
                raise InputError(
                    f"the deal's value depends on what the book has paid since {in_words(day)}. "
                    "Give that here, or give `observed` mortality.",
                    "payments_made",
                )
        self.observed: dict[str, tuple[Basis, ...]] = {}
        if deal.observed is not None:
            with under_key("observed"):
                self.observed = realised_bases(deal.observed, self.struck, self.agreed)
        self.missing: set[int] = set()
        """The past years that the deal reads and the data lack."""
        self.legs = self._legs()

    def cut_for(self, flows: CashFlows) -> float:
        """The time up to which a leg's payments have been made."""
        if self.start.date == self.today.date:
            return -1.0
        return self.book.cut_for(flows.times) if self.book else self.elapsed + INSTANT / 2

    def since_start(self, leg: Leg, force: float | None = None) -> CashFlows:
        """All of a leg's payments, with a future that is central or has one `force` throughout."""
        block, bases = self._central_block(leg), self._bases_today(leg)
        future = [
            block.scenarios(basis) if force is None else Flat(basis, block, force)
            for basis in bases
        ]
        # Payments made in this calendar year are settled on its data too, if there are any.
        last = self.today - (force is not None or not self.today.elapsed)
        pasts = self._pasts(leg, last, set())
        with np.errstate(invalid="ignore", divide="ignore"):
            return _Rest(self, leg, leg.payoff, pasts).whole(block, future, "constant-force")

    def as_expected(self, leg: Leg) -> CashFlows:
        """All of a leg's payments on the central scenario of the basis that was agreed."""
        with with_known_past():
            return leg.averaged().cash_flows(Block(self.start, max(leg.years, 1), central=True))

    def rest_of(self, flows: CashFlows) -> CashFlows:
        """The payments that are still to come, with time 0 today."""
        ratios = self.book.index_ratios if self.book else {}
        return _after(flows, self.cut_for(flows), self.elapsed, ratios)

    @cached_property
    def loss_to_date(self) -> float | None:
        """The principal that is lost whatever happens next, for a bond that can lose it."""
        if (leg := self._loss_leg) is None:
            return None
        lost = self.since_start(leg, LIGHTEST if leg.risk == "mortality" else np.nan)
        return float(np.nansum(lost.payments()))

    @property
    def _loss_leg(self) -> Leg | None:
        return next((leg for leg in self.agreed if leg.name == self.deal.principal_loss_leg), None)

    def _legs(self) -> tuple[Leg, ...]:
        legs = [self._rest(leg) for leg in self.agreed]
        with under_key("observed" if self.deal.observed is not None else ""):
            for leg in legs:
                leg.averaged().cash_flows(Block(self.today, max(leg.years, 1), central=True))
        self._name_what_is_missing()
        if self.loss_to_date:  # a loss in hand is no rare event, and weights would only blur it
            legs = [dataclasses.replace(leg, tail_sampling=None) for leg in legs]
        return (*legs, *self._carried())

    def _rest(self, leg: Leg) -> Leg:
        if not leg.bases:
            flows = self.rest_of(self.as_expected(leg))
            return dataclasses.replace(leg, payoff=lambda block, scenarios: flows)
        pasts, expected = self._pasts(leg, self.today - 1, self.missing), leg.expected_payoff
        rest = dataclasses.replace(
            leg,
            payoff=_Rest(self, leg, leg.payoff, pasts),
            bases=self._bases_today(leg),
            years=self._years_left(leg),
            expected_payoff=expected and _Rest(self, leg, expected, pasts, is_averaged=True),
            log_mgf=None,
        )
        is_rolled_on = self.is_on_book(leg) and self.book and not self.book.today
        return rest.averaged() if is_rolled_on else rest

    def _carried(self) -> list[Leg]:
        """What a bond's past leaves in its value: interest accrued, and principal already taken."""
        legs, now = [], np.zeros(1)
        for leg in self.agreed:
            flows = NOTHING if leg.bases else self.as_expected(leg)
            if isinstance(flows, FloatingInterest) and self.elapsed < flows.times[-1]:
                since = self.elapsed - flows.times[flows.times <= self.elapsed + INSTANT].max()
                if since > INSTANT and self.today.curve is not None:
                    grown = 1 / self.today.curve.discount(since) - 1
                    left = flows.amounts[0] - self._written_down()
                    legs.append(Leg.certain("accrued interest", now, left * grown, leg.sign))
        if taken := self._written_down():
            legs.append(Leg.certain(WRITTEN_DOWN, now, np.array([taken]), -1))
        return legs

    def _written_down(self) -> float:
        """The investor's legs are on the whole principal, with each loss taken off on its date."""
        if (leg := self._loss_leg) is None or self.deal.buys_protection:
            return 0.0
        ends = (self.as_expected(one).times.max() for one in self.agreed if not one.bases)
        if max(ends, default=0) <= self.elapsed + INSTANT / 2:
            return 0.0
        flows = self.since_start(leg)
        return float(flows.mean()[flows.times <= self.cut_for(flows)].sum())

    def _name_what_is_missing(self) -> None:
        if not self.missing:
            return
        years = ", ".join(map(str, sorted(self.missing)))
        if self.deal.unobserved_years == "refused":
            raise InputError(
                f"the deal reads the mortality of {years}, which is past and is not given. Give "
                'data that hold it here, or set unobserved_years = "simulated" to take it from '
                "the deal's own mortality.",
                "observed",
            )
        warn(
            f"the deal in force has no observed mortality for {years}. Its own mortality stands "
            "in, and any payment that followed from those years is an estimate."
        )

    def is_on_book(self, leg: Leg) -> bool:
        own = self.book.at_start[0].bases if self.book else None
        return own is not None and list(map(id, own)) == list(map(id, leg.bases))

    def _bases_today(self, leg: Leg) -> tuple[Basis, ...]:
        if self.book and self.book.today and self.is_on_book(leg):
            return self.book.today[0].bases
        return tuple(map(swapping(self.struck, self.deal), leg.bases))

    def _years_left(self, leg: Leg) -> int:
        left = self.start + leg.years + (self.start.elapsed > self.today.elapsed) - self.today
        is_todays = self.book and self.book.today and self.is_on_book(leg)
        return max(self.book.today[0].years if self.book and is_todays else left, 1)

    def _central_block(self, leg: Leg) -> Block:
        return Block(self.today, self._years_left(leg), central=True)

    def _pasts(self, leg: Leg, last_year: int, missing: set[int]) -> list[Past]:
        if self.observed and leg.bases:
            return [past_of(one, self.start, last_year, missing) for one in self.observed[leg.name]]
        if self.book and self.deal.payments_made is not None and self.is_on_book(leg):
            # The payments made correct for how far the past was from this.
            return [past_of(one, self.start, self.today - 1, missing) for one in leg.bases]
        return [no_past(last_year, missing)] * len(leg.bases)


@dataclass(frozen=True, eq=False)
class _Rest:
    """A payoff of the start, as one of today."""

    deal: Followed
    leg: Leg
    payoff: Payoff
    pasts: Sequence[Past]
    is_averaged: bool = False

    def __call__(self, block: Block, scenarios: Sequence[Scenarios]) -> CashFlows:
        return self.deal.rest_of(self.whole(block, scenarios))

    def whole(
        self, block: Block, future: Sequence[Scenarios], within_year: WithinYear | None = None
    ) -> CashFlows:
        deal, leg, book = self.deal, self.leg, self.deal.book
        settings = {key: vars(block)[key] for key in ("paths", "seed", "index", "central")}
        settings |= {"today": block, "known_years": math.floor(deal.elapsed + INSTANT)}
        early = BlockSinceStart(deal.start, max(leg.years, 1), **settings)
        is_todays = book is not None and book.today and deal.is_on_book(leg)
        later = future
        if is_todays:  # the start's book is then read for its past alone
            central = Block(deal.today, max(leg.years, 1), central=True)
            later = [central.scenarios(basis) for basis in leg.bases]
        on = [
            Spliced(early, past, one, within_year, deal.observed.get(leg.name, ())[at : at + 1])
            for at, (past, one) in enumerate(zip(self.pasts, later, strict=True))
        ]
        for basis, one in zip(leg.bases, on, strict=True):
            early._scenarios[id(basis)] = one
        if book is not None and deal.is_on_book(leg):
            is_mean = self.is_averaged or block.central
            legs = [one.averaged() if is_mean else one for one in book.today]
            book.lay_in(early, on, [paid_once(one.payoff, block, future) for one in legs])
        return self.payoff(early, on)


def _after(flows: CashFlows, cut: float, elapsed: float, ratios: IndexRatios) -> CashFlows:
    later = flows.times > cut
    if not later.any():
        return NOTHING
    times = np.maximum(flows.times[later] - elapsed, 0)
    if isinstance(flows, FloatingInterest):
        return FloatingInterest.on(float(flows.amounts[0, 0]), times[times > 0])
    if flows.schedule is None:
        rest = CashFlows(times, flows.amounts[later])
    else:
        rest = CashFlows(times, flows.amounts, flows.schedule[later])
    if not isinstance(flows, TrancheFlows) or not ratios:
        return rest
    return TrancheFlows(
        **vars(rest),
        by_tranche=lambda: {k: _after(v, cut, elapsed, {}) for k, v in flows.by_tranche().items()},
        index_ratios={name: ratios[name] for name in flows.index_ratios if name in ratios},
    )
