"""What a hedge loses by being written on another population's mortality."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from longeva.books.book import Book
from longeva.display import Displayable
from longeva.errors import InputError, under_key
from longeva.instruments.instrument import Instrument
from longeva.risk.deals import Deal, instruments_in
from longeva.risk.hedging.exposure import Exposure
from longeva.simulation.sharing import sharing
from longeva.simulation.valuation import Valuation
from longeva.statistics.replicates import Replicates
from longeva.statistics.sample import Estimate, as_json
from longeva.statistics.spread import (
    DEFAULT_LEVEL,
    Spread,
    check_level,
    correlation,
    describe_measures,
    estimates,
    varies,
    warn_of_thin_tail,
)

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class BasisRisk(Displayable):
    """One hedge on two populations. Each has its reductions in risk, its correlation with the
    book, and its "best_variance_reduction", which it would give at the best multiple.
    """

    level: float
    """The level of the value at risk and the expected shortfall."""
    index: dict[str, Estimate | None]
    """The hedge as stated."""
    own: dict[str, Estimate | None]
    """The same hedge on the book's own mortality."""
    lost: dict[str, Estimate | None]
    """`own` less `index`, which is the basis risk."""

    def assumptions(self) -> dict[str, str]:
        return {
            "Own population": "the same terms on the book's mortality; strikes and fixed rates "
            "that the terms leave out are set afresh, and stated ones are kept",
            "Best variance reduction": "the squared correlation, which the hedge's size does not "
            "affect",
            "Risk measures": describe_measures(self.level),
        }

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        columns = {
            side: {name: figure and figure.value for name, figure in figures.items()}
            for side, figures in self._sides().items()
        }
        return pd.DataFrame(columns, dtype=float).rename_axis("figure")

    def to_dict(self) -> dict[str, Any]:
        sides = {side: as_json(figures) for side, figures in self._sides().items()}
        units = {name: "percent" for name in self.index if name != "correlation"}
        return {"level": self.level, **sides, "units": units, "assumptions": self.assumptions()}

    def _sides(self) -> dict[str, dict[str, Estimate | None]]:
        return {"index": self.index, "own": self.own, "lost": self.lost}


@sharing()
def measure_basis_risk(
    book: Book, deal: Deal | Instrument, valuation: Valuation, *, level: float = DEFAULT_LEVEL
) -> BasisRisk:
    """Hedge `book` with `deal`, and with the same deal on the book's own mortality.

    Parameters:
        book: An annuity book or a life book.
        deal: A hedge on an index: an instrument or a `Deal`.
        valuation: The date, the discount curve and the settings of the simulation.
        level: The level of the value at risk and the expected shortfall, such as 0.995.
    """
    check_level(level)
    stated = Deal.of(deal, "deal")
    own = on_own_population(stated, book)
    return against_own(book, stated, own, valuation, level)


def on_own_population(deal: Deal, book: Book) -> Deal:
    moved = {}
    for name, instrument in deal.instruments.items():
        if instrument.traits.index_mortality is None:
            raise InputError(
                f'"{name}" is not written on one `mortality`, so it cannot be moved to the '
                "book's. Choose an index deal, such as a q-forward or a survivor swap."
            )
        with under_key(name):
            moved[name] = instrument.replace(mortality=book.mortality)
    if all(one.traits.index_mortality is book.mortality for one in deal.instruments.values()):
        raise InputError(
            "the deal is already on the book's own mortality, so it has no basis risk. Choose "
            "one on another population."
        )
    return deal.replace(instruments=moved)


def against_own(
    book: Book, stated: Deal, own: Deal, valuation: Valuation, level: float
) -> BasisRisk:
    exposure = Exposure(book, valuation, covers=instruments_in([stated, own]))
    liability = exposure.liability
    if not varies(liability):
        raise InputError(
            "the book is worth the same on every path, so it has no risk to hedge. Give it "
            "stochastic mortality."
        )
    for name, instrument in stated.instruments.items():
        exposure.warn_of_doubtful_cover(name, instrument)
    warn_of_thin_tail(len(liability.values), level)
    before = Spread.of(liability, level)

    def figures(deal: Deal) -> dict[str, Replicates | None]:
        cover = exposure.cover(deal)
        linked = correlation(liability, cover)
        return before.reductions(Spread.of(exposure.net_of(cover), level)) | {
            "correlation": linked,
            "best_variance_reduction": None if linked is None else linked**2,
        }

    on_index, on_own = figures(stated), figures(own)
    lost = {
        name: None if figure is None or (other := on_index[name]) is None else figure - other
        for name, figure in on_own.items()
    }
    return BasisRisk(level, estimates(on_index), estimates(on_own), estimates(lost))
