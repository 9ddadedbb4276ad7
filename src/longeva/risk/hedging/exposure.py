"""Books and covers on the same paths, each simulated and priced at most once."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from longeva.books.book import Book
from longeva.errors import InputError, under_key, warn
from longeva.instruments.instrument import Instrument
from longeva.models.forecast.dependence import warn_of_separate_fits
from longeva.pricing.pricer import price
from longeva.pricing.principle import Expected, Principle
from longeva.pricing.result import Price
from longeva.risk.arguments import Books, by_name
from longeva.risk.deals import Deal, Outlay, outlay
from longeva.simulation.block import Block
from longeva.simulation.draws import Draws
from longeva.simulation.position import Leg
from longeva.simulation.valuation import Valuation
from longeva.statistics.sample import Sample
from longeva.statistics.spread import varies

_FEWEST_HITS = 100
_ROUNDING = 1e-12


class Exposure:
    """Some books under one valuation. Paths depend only on the seed, the stream and the block,
    so values from separate runs, such as `distributions` already simulated, line up.
    """

    def __init__(
        self,
        books: Books,
        valuation: Valuation,
        principle: Principle | None = None,
        distributions: Sequence[Sample] | None = None,
    ) -> None:
        self.books, self.valuation = by_name(books, Book, "books"), valuation
        if not isinstance(valuation, Valuation):
            raise InputError(f"give a Valuation, not {type(valuation).__name__}.", "valuation")
        self.principle = Expected() if principle is None else principle.calibrated(valuation)
        self.legs = [leg for book in self.books.values() for leg in book.legs(valuation.year)]
        warn_of_separate_fits(basis for leg in self.legs for basis in leg.bases)
        if distributions is None:
            distributions = present_values(self.legs, valuation, "Valuing books")
        self.liability = weighted_sum([(1.0, one) for one in distributions], valuation)
        # Instruments are not hashable, so they are known by identity, and kept alive here.
        self._covers: dict[int, tuple[Instrument, Sample]] = {}
        self._prices: list[tuple[Instrument, Principle, Price]] = []

    def record_price(self, instrument: Instrument, priced: Price) -> None:
        self._prices.append((instrument, priced.principle, priced))

    def outlays(self, deal: Deal) -> dict[str, Outlay]:
        """What the hedger pays for each of the deal's instruments, as stated."""
        found = {}
        for name, instrument in deal.instruments.items():
            with under_key(name):
                priced = self._price(instrument, deal.pricing.get(name, self.principle))
            found[name] = outlay(instrument, priced, self.valuation)
        return found

    def covers(self, instruments: Iterable[Instrument]) -> list[Sample]:
        """What the hedger receives from each instrument. New ones are simulated in one run."""
        wanted = list(instruments)
        new = {id(one): one for one in wanted if id(one) not in self._covers}
        legs = {key: one.cover(self.valuation.year) for key, one in new.items()}
        every = [leg for own in legs.values() for leg in own]
        values = iter(present_values(every, self.valuation, "Simulating covers"))
        for key, own in legs.items():
            signed = [(float(leg.sign), next(values)) for leg in own]
            self._covers[key] = new[key], weighted_sum(signed, self.valuation)
        return [self._covers[id(one)][1] for one in wanted]

    def cover(self, deal: Deal) -> Sample:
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
        if not varies(self.liability):
            return
        year, (cover,) = self.valuation.year, self.covers([instrument])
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

    def _price(self, instrument: Instrument, principle: Principle) -> Price:
        for known, applied, priced in self._prices:
            if known is instrument and applied is principle:
                return priced
        self._prices.append((instrument, principle, price(instrument, self.valuation, principle)))
        return self._prices[-1][2]


def present_values(legs: Sequence[Leg], valuation: Valuation, task: str) -> list[Sample]:
    return [outcome.present_values for outcome in valuation.run(legs, task=task)]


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
