"""How each standard-formula shock moves books and covers, started now and in each later year."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from longeva.arrays import Bools
from longeva.books.book import Book
from longeva.errors import warn
from longeva.instruments.instrument import Instrument
from longeva.pricing.principles.solvency_shock import STANDARD_SHOCKS, SolvencyShock, SubModule
from longeva.risk.deals import Deal
from longeva.risk.revaluation import mean_values, path_values
from longeva.simulation.basis import Basis, Wrapper
from longeva.simulation.block import Block
from longeva.simulation.force import Force, LogLinearForce
from longeva.simulation.position import Leg
from longeva.simulation.scenarios import Cells, Scenarios
from longeva.simulation.valuation import Valuation
from longeva.statistics.replicates import Replicates, mean, padded

LATER_PATHS = 256
# A change this small beside the value itself is rounding.
ROUNDING = 1e-11


class Rows(NamedTuple):
    """A book's rows by whether a shock raises or lowers their provisions; some do neither."""

    rising: Bools
    falling: Bools


class Effects:
    """Changes in value at time 0, as replicates × the year in which the shock starts.

    Each is worked out once, when first asked for. A shock that starts now is valued over all the
    valuation's scenarios. Later ones, of which there are hundreds, are valued on the central
    scenario for linear legs and on one small block for legs that may be options.
    """

    def __init__(self, books: Mapping[str, Book], valuation: Valuation, years: int) -> None:
        self.books, self._valuation, self._years = books, valuation, years
        self._legs = {name: book.legs(valuation.year)[0] for name, book in books.items()}
        self.rows = {name: _rows(book, valuation) for name, book in books.items()}
        self._subsets: dict[tuple[str, bytes], Leg] = {}
        self._covers: dict[tuple[int, Leg | None], tuple[Leg, ...]] = {}
        self._unshocked: dict[Leg, Replicates] = {}
        self._changes: dict[tuple[Leg, SubModule], Replicates] = {}

    @property
    def nothing(self) -> Replicates:
        return np.zeros((1, self._years))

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
        shares: dict[str | None, float] = defaultdict(float)
        for one, multiple in hedge.held():
            shares[self.covered_book(one)] += multiple * one.traits.share
        is_bought = all(multiple >= 0 for _, multiple in hedge.held())
        return is_bought and None not in shares and max(shares.values()) <= 1

    def gain(self, instrument: Instrument, shock: SubModule) -> Replicates:
        """The hedger's gain if the shock applies to every life that the instrument refers to."""
        book = self.covered_book(instrument)
        if instrument.traits.is_linear and book is not None:
            return self._swap_gain(instrument, self._legs[book], shock)
        key = id(instrument), None
        if key not in self._covers:
            self._covers[key] = instrument.cover(self._valuation.year)
        return sum((self._change(leg, shock, False) for leg in self._covers[key]), self.nothing)

    def gain_on_shocked(self, instrument: Instrument, book: str, shock: SubModule) -> Replicates:
        """The gain on a book's own cover when only the policies that rise are shocked."""
        leg = self._shocked_policies(book, shock)
        if leg is None:
            return self.nothing
        if instrument.traits.is_linear:
            return self._swap_gain(instrument, leg, shock)
        if leg is not self._legs[book]:
            warn(
                f'the {shock} shock applies to only some policies of "{book}", but a cover on '
                "that book's total payments is revalued with all of them shocked."
            )
        return self.gain(instrument, shock)

    def _swap_gain(self, swap: Instrument, policies: Leg, shock: SubModule) -> Replicates:
        """From the very legs that give the book's loss, so that the two cancel."""
        key, passes_on = (id(swap), policies), swap.traits.passes_on
        assert passes_on is not None
        if key not in self._covers:
            self._covers[key] = (passes_on(policies),)
        return self._change(self._covers[key][0], shock)

    def _shocked_policies(self, book: str, shock: SubModule) -> Leg | None:
        rising, falling = self.rows[book][shock]
        if not rising.any():
            return None
        if not falling.any():
            return self._legs[book]
        key = book, rising.tobytes()
        if key not in self._subsets:
            part = self.books[book].subset(rising)
            self._subsets[key] = part.legs(self._valuation.year)[0]
        return self._subsets[key]

    def _change(self, leg: Leg, shock: SubModule, is_linear: bool = True) -> Replicates:
        if (leg, shock) not in self._changes:
            if leg not in self._unshocked:
                self._unshocked[leg] = mean_values([leg], self._valuation)[0]
            (now,) = mean_values([leg.on(partial(shocked, shock=shock))], self._valuation)
            changes = [now - self._unshocked[leg], *self._later_changes(leg, shock, is_linear)]
            columns = np.stack(np.broadcast_arrays(*changes), axis=1)
            self._changes[leg, shock] = padded(columns, self._years)
        return self._changes[leg, shock]

    def _later_changes(self, leg: Leg, shock: SubModule, is_linear: bool) -> list[Replicates]:
        year, curve = self._valuation.year, self._valuation.curve
        simulation, years = self._valuation.simulation, min(leg.years, self._years)
        if years <= 1:
            return []
        if is_linear:
            # One path for each year in which the shock could start, and one for no shock.
            delays = (*range(1, years), leg.years + 1)
            block = Block(year, 1, len(delays), central=True)
            staggered = partial(_staggered, shock=shock, delays=delays)
            values = path_values(leg, staggered, block, curve).values
            moves = values[:-1] - values[-1]
            return list(np.where(np.abs(moves) > ROUNDING * abs(values[-1]), moves, 0)[:, None])
        block = Block(year, 1, min(LATER_PATHS, simulation.paths), simulation.seed)
        changes = [partial(shocked, shock=shock, delay=delay) for delay in range(1, years)]
        unshocked = mean(path_values(leg, lambda basis: basis, block, curve))
        return [mean(path_values(leg, one, block, curve)) - unshocked for one in changes]


def shocked(basis: Basis, shock: SubModule, delay: int = 0) -> Basis:
    return SolvencyShock(base=basis, delay=delay, **STANDARD_SHOCKS[shock])


def _staggered(basis: Basis, shock: SubModule, delays: tuple[int, ...]) -> Basis:
    return _Staggered(base=basis, shock=shock, delays=delays)


class _Staggered(Wrapper):
    """The central scenario, shocked after another of `delays` on each path."""

    shock: SubModule
    delays: tuple[int, ...]

    def simulate(self, block: Block) -> Scenarios:
        return _StaggeredScenarios(self, replace(block, paths=1))

    def assumptions(self) -> dict[str, str]:
        return self.base.assumptions()


class _StaggeredScenarios(Scenarios):
    basis: _Staggered

    def __init__(self, basis: _Staggered, central: Block) -> None:
        super().__init__(basis, central)
        self.paths, self._central, self._delays = len(basis.delays), central, np.array(basis.delays)

    def force(self, cells: Cells) -> Force:
        raise NotImplementedError("only books and their linear covers are staggered")

    def anniversary_force(self, cells: Cells) -> Force:
        """A shock is yet to start, starts this year, or has started; when makes no difference."""
        elapsed, base, shock = cells.year - self.valuation_year, self.basis.base, self.basis.shock
        stages = (base, shocked(base, shock, max(elapsed, 0)), shocked(base, shock))
        each = [self._central.scenarios(one).anniversary_force(cells) for one in stages]
        forces = np.hstack([force.values() for force in each])
        return LogLinearForce(forces[:, np.sign(elapsed - self._delays) + 1])


def _rows(book: Book, valuation: Valuation) -> dict[SubModule, Rows]:
    values, found = book.member_values(valuation), {}
    for shock in STANDARD_SHOCKS:
        change = book.member_values(valuation, shocked(book.mortality, shock)) - values
        rounding = ROUNDING * np.abs(values)
        found[shock] = Rows(change > rounding, change < -rounding)
    return found
