"""Books and covers on the same paths."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from longeva.books.book import Book
from longeva.errors import InputError, under_key, warn
from longeva.instruments.following.start_terms import has_book_of_start, is_in_force
from longeva.instruments.instrument import Instrument
from longeva.models.fitting.dependence import warn_of_separate_fits
from longeva.pricing.pricer import price
from longeva.pricing.principle import Expected, Principle
from longeva.risk.arguments import Books, by_name
from longeva.risk.deals import Deal, Outlay, outlay
from longeva.risk.revaluation import mean_values
from longeva.simulation.block import Block
from longeva.simulation.draws import Draws
from longeva.simulation.economic_risk import exposed
from longeva.simulation.position import Leg
from longeva.simulation.runner import Request, outcomes, plan
from longeva.simulation.valuation import Valuation
from longeva.statistics.replicates import total
from longeva.statistics.sample import Sample
from longeva.statistics.spread import varies

_FEWEST_HITS = 100
_ROUNDING = 1e-12


class Exposure:
    """Some books under one valuation, and the `covers` that will be set against them.

    Paths depend only on the seed, the stream and the block, so separate runs line up.
    """

    def __init__(
        self,
        books: Books,
        valuation: Valuation,
        principle: Principle | None = None,
        covers: Iterable[Instrument] = (),
    ) -> None:
        self.books, self.valuation = by_name(books, Book, "books"), valuation
        if not isinstance(valuation, Valuation):
            raise InputError(f"give a Valuation, not {type(valuation).__name__}.", "valuation")
        self.principle = Expected() if principle is None else principle.calibrated(valuation)
        self.legs = [leg for book in self.books.values() for leg in book.legs(valuation.year)]
        warn_of_separate_fits(basis for leg in self.legs for basis in leg.bases)
        at_risk = exposed(self.legs, valuation)
        own = valuation.request(at_risk, "distribution")
        plan(own + cover_requirements(covers, valuation), "Valuing books")
        self.liability = signed_sum(at_risk, valuation, "Valuing books")

    def outlays(self, deal: Deal) -> dict[str, Outlay]:
        """What the hedger pays for each of the deal's instruments, as stated."""
        found = {}
        for name, instrument in deal.instruments.items():
            with under_key(name):
                priced = price(instrument, self.valuation, deal.pricing.get(name, self.principle))
            found[name] = outlay(instrument, priced, self.valuation)
        return found

    def covers(self, instruments: Iterable[Instrument]) -> list[Sample]:
        """What the hedger receives from each instrument."""
        return covers_at_risk(instruments, self.valuation)

    def cover(self, deal: Deal) -> Sample:
        _warn_of_unrelated_parts(deal, self.valuation.year)
        multiples = map(deal.multiple, deal.instruments)
        parts = zip(multiples, self.covers(deal.instruments.values()), strict=True)
        return weighted_sum(list(parts), self.valuation)

    def net_of(self, cover: Sample) -> Sample:
        """The liability less `cover`. What is only rounding error is not left as risk."""
        net = self.liability - cover
        if np.ptp(net.values) <= _ROUNDING * np.abs(self.liability.values).max():
            return net.with_values(np.full(len(net.values), net.values[0]))
        return net

    def warn_of_doubtful_cover(self, name: str, instrument: Instrument) -> None:
        if has_book_of_start(instrument) and is_in_force(instrument, self.valuation.timeline.date):
            warn(
                f'"{name}" reads its book as it stood at the start, so its payments do not match '
                "today's. Give it today's book, and the earlier members as members_at_start."
            )
        if not varies(self.liability):
            return
        year = self.valuation.year
        cover = signed_sum(instrument.cover(year), self.valuation, "Simulating covers")
        paths = len(cover.values)
        if not streams(self.legs, year) & streams(instrument.cover(year), year):
            warn(
                f'"{name}" shares no source of randomness with the books, so it cannot remove any '
                "of their risk: it is on another model's random numbers, or on lives of its own. "
                "Build both on one model, or write the deal on the `book` itself."
            )
        elif (hits := (cover.values != np.median(cover.values)).sum()) < min(
            _FEWEST_HITS, paths / 10
        ):
            warn(
                f'"{name}" pays on {hits or "none"} of the {paths:,} paths, so the risk that it '
                "removes cannot be measured. Run more paths, or check that its terms can be met."
            )


def covers_at_risk(instruments: Iterable[Instrument], valuation: Valuation) -> list[Sample]:
    """What the hedger receives from each instrument, on each path.

    In a random economy, that includes any fall in the value of what it has agreed to pay.
    """
    found = []
    for instrument in instruments:
        certain = _agreed_at_risk(instrument, valuation)
        legs = exposed([*instrument.cover(valuation.year), *certain], valuation)
        agreed = total(mean_values(certain, valuation))[0]
        found.append(signed_sum(legs, valuation, "Simulating covers") - agreed)
    return found


def cover_requirements(instruments: Iterable[Instrument], valuation: Valuation) -> list[Request]:
    """Each cover's value on the same paths as the books', and its mean."""
    requests = []
    for instrument in instruments:
        legs = instrument.cover(valuation.year)
        at_risk = exposed([*legs, *_agreed_at_risk(instrument, valuation)], valuation)
        requests += valuation.request([*legs, *at_risk], "distribution")
        requests += valuation.request(legs, "mean")
    return requests


def _warn_of_unrelated_parts(deal: Deal, year: int) -> None:
    """Each part's normal noise agrees with its book's and its complement's, but no other part's."""
    held = [one.traits for one, multiple in deal.held() if multiple]
    for one, other in combinations(held, 2):
        book = one.book
        if book is None or book is not other.book or one.rows is None or other.rows is None:
            continue
        is_drawn = book.individual_risk == "none" or book.lives_drawn(year) >= book.members.lives
        if not is_drawn and len(set((one.rows == other.rows).tolist())) > 1:
            warn(
                "A deal holds covers on two different parts of one book, so the risk that it "
                "leaves in individual lives is approximate. For the exact figure, give the book "
                'individual_risk = "each-life".'
            )


def _agreed_at_risk(instrument: Instrument, valuation: Valuation) -> list[Leg]:
    """The hedger's legs that no death moves, if interest and inflation do."""
    if valuation.economy is None:
        return []
    return [leg for leg in instrument.hedger_legs(valuation.year) if leg.risk is None]


def present_values(legs: Sequence[Leg], valuation: Valuation, task: str) -> list[Sample]:
    found = outcomes(valuation.request(legs, "distribution"), task)
    return [outcome.present_values for outcome in found]


def signed_sum(legs: Sequence[Leg], valuation: Valuation, task: str) -> Sample:
    values = zip(legs, present_values(legs, valuation, task), strict=True)
    return weighted_sum([(float(leg.sign), sample) for leg, sample in values], valuation)


def weighted_sum(parts: Sequence[tuple[float, Sample]], valuation: Valuation) -> Sample:
    """Σ weight × sample on all the valuation's paths; a sample of one path is the same on each."""
    values = np.zeros(valuation.simulation.paths)
    for weight, sample in parts:
        values += weight * sample.values
    return Sample(values, valuation.simulation.block_sizes())


@dataclass(eq=False)
class _WatchedBlock(Block):
    drawn: set[str] = field(default_factory=set)

    def draws(self, stream: str) -> Draws:
        self.drawn.add(stream)
        return super().draws(stream)


def streams(legs: Sequence[Leg], valuation_year: int) -> set[str]:
    """The names of the random numbers that the legs draw, found by running two paths."""
    block = _WatchedBlock(valuation_year, max([1, *(leg.years for leg in legs)]), paths=2)
    for leg in legs:
        leg.cash_flows(block)
    return block.drawn
