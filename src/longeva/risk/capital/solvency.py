"""Solvency II's standard formula for mortality risks, and its risk margin, around any hedges."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np

from longeva.books.book import Book
from longeva.display import Displayable
from longeva.errors import one_of, warn
from longeva.instruments.instrument import Instrument
from longeva.pricing.principles.risk_margin import Regime, RiskMargin
from longeva.pricing.principles.run_off import RunOff, best_estimate_run_off
from longeva.pricing.principles.solvency_shock import STANDARD_SHOCKS, SubModule, aggregate
from longeva.risk.arguments import Books, Deals, by_name, deals_by_name
from longeva.risk.capital.solvency_effects import LATER_PATHS, ROUNDING, Effects
from longeva.risk.deals import Deal
from longeva.simulation.outcome import yearly
from longeva.simulation.valuation import Valuation
from longeva.statistics.replicates import Replicates, estimate, padded
from longeva.statistics.sample import Estimate, as_json

if TYPE_CHECKING:
    import pandas as pd

HedgeLosses = Literal["net", "gross"]
_Charges = dict[SubModule, Replicates]


@dataclass(frozen=True, eq=False)
class Requirement:
    """The capital for some books, or for all of them with one hedge."""

    longevity: Estimate
    mortality: Estimate
    catastrophe: Estimate
    total: Estimate
    """The three together, under the regulation's correlations."""
    risk_margin: Estimate
    released: Estimate | None
    """How much a hedge lowers `total`, below 0 if it raises it; None without a hedge."""
    risk_margin_released: Estimate | None
    by_year: dict[int, Estimate]
    """`total` on 1 January of each year, in that year's money."""

    @property
    def figures(self) -> dict[str, Estimate]:
        return {name: value for name, value in vars(self).items() if isinstance(value, Estimate)}

    def to_dict(self) -> dict[str, Any]:
        by_year = [{"year": year, **as_json({"total": scr})} for year, scr in self.by_year.items()]
        return {**as_json(self.figures), "by_year": by_year}


@dataclass(frozen=True, eq=False)
class SolvencyCapital(Requirement, Displayable):
    """Its own figures are for all the books together, before hedges."""

    books: dict[str, Requirement]
    """Each book standing alone."""
    hedges: dict[str, Requirement]
    """What is left for all the books with each hedge in turn."""
    rows_shocked: dict[str, dict[SubModule, int]]
    """How many of each book's rows each shock applies to."""
    _assumptions: dict[str, str]

    def assumptions(self) -> dict[str, str]:
        return dict(self._assumptions)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each book, for all of them, and for each hedge."""
        import pandas as pd

        rows = self.books | {"all books": self} | {f"with {n}": h for n, h in self.hedges.items()}
        return pd.DataFrame.from_dict(
            {name: {k: v.value for k, v in row.figures.items()} for name, row in rows.items()},
            orient="index",
        )

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "books": {
                name: book.to_dict() | {"rows_shocked": self.rows_shocked[name]}
                for name, book in self.books.items()
            },
            "hedges": {name: hedge.to_dict() for name, hedge in self.hedges.items()},
            "assumptions": self.assumptions(),
        }

    def __repr__(self) -> str:
        total, margin = self.total.value, self.risk_margin.value
        return f"<SolvencyCapital {total:,.2f}, with a risk margin of {margin:,.2f}>"


def solvency_capital(
    books: Books,
    valuation: Valuation,
    hedges: Deals | None = None,
    *,
    risk_margin: Regime | RiskMargin = "eu",
    run_off: RunOff = "projected",
    hedge_losses: HedgeLosses = "net",
) -> SolvencyCapital:
    """The longevity, mortality and catastrophe capital of `books`, and what each hedge leaves.

    A hedge is an instrument, or a `Deal` of several at multiples. What it loses under a
    shock is charged "net" of the gain on the policies that the shock leaves out, or "gross".
    """
    named = by_name(books, Book, "books")
    deals = {} if hedges is None else deals_by_name(hedges, "hedges")
    margin = risk_margin if isinstance(risk_margin, RiskMargin) else RiskMargin(regime=risk_margin)
    is_projected = one_of(run_off, get_args(RunOff), "run_off") == "projected"
    one_of(hedge_losses, get_args(HedgeLosses), "hedge_losses")
    legs = [book.legs(valuation.year)[0] for book in named.values()]
    effects = Effects(named, valuation, max(1, *(leg.years for leg in legs)) if is_projected else 1)

    def figures(charges: _Charges, of: Mapping[str, Book]) -> dict[str, Replicates]:
        capital = aggregate(charges)
        if is_projected:
            capital = capital / valuation.curve.discount(np.arange(capital.shape[1]))
        elif capital.any():
            capital = capital * best_estimate_shares(of, valuation)
        return {
            **{name: charge[:, 0] for name, charge in charges.items()},
            "total": capital[:, 0],
            "risk_margin": margin.inputs.yearly_costs(capital, valuation.curve).sum(axis=1),
            "by_year": capital,
        }

    def stated(found: dict[str, Replicates], before: Any = None) -> dict[str, Any]:
        releases = {"released": "total", "risk_margin_released": "risk_margin"}
        by_year = enumerate(found["by_year"].T, valuation.year)
        return {
            **{name: estimate(figure) for name, figure in found.items() if name != "by_year"},
            **{name: before and estimate(before[k] - found[k]) for name, k in releases.items()},
            "by_year": {year: estimate(capital) for year, capital in by_year},
        }

    own = {name: {shock: effects.rise(name, shock) for shock in STANDARD_SHOCKS} for name in named}
    gross = {s: sum((one[s] for one in own.values()), effects.nothing) for s in STANDARD_SHOCKS}
    before, left = figures(gross, named), {}
    for name, deal in deals.items():
        net = {s: _after_hedge(gross[s], effects, deal, s, hedge_losses) for s in gross}
        left[name] = Requirement(**stated(figures(net, named), before))
    _warn_of_basis_risk(effects, deals, left)
    return SolvencyCapital(
        **stated(before),
        books={n: Requirement(**stated(figures(own[n], {n: named[n]}))) for n in named},
        hedges=left,
        rows_shocked={
            name: {shock: int(rows.rising.sum()) for shock, rows in by_shock.items()}
            for name, by_shock in effects.rows.items()
        },
        _assumptions=_assumptions(valuation, margin, is_projected, hedge_losses if left else None),
    )


def best_estimate_shares(books: Mapping[str, Book], valuation: Valuation) -> Replicates:
    """The books' central value in each year over today's, refused if it changes sign."""
    legs = [book.legs(valuation.year)[0] for book in books.values()]
    flows = [yearly(outcome, valuation.curve) for outcome in valuation.run_central(legs)]
    years = max(flow.shape[1] for flow in flows)
    return best_estimate_run_off(np.sum([padded(f, years) for f in flows], 0), valuation.curve)


def _after_hedge(
    gross: Replicates, effects: Effects, deal: Deal, shock: SubModule, losses: HedgeLosses
) -> Replicates:
    on_shocked = on_others = on_index = effects.nothing
    for instrument, multiple in deal.held():
        if (book := effects.covered_book(instrument)) is None:
            on_index = on_index + multiple * effects.gain(instrument, shock)
            continue
        counted = multiple * effects.gain_on_shocked(instrument, book, shock)
        on_shocked = on_shocked + counted
        if not effects.is_within_books(deal):  # or it cannot lose more than they gain
            on_others = on_others + multiple * effects.gain(instrument, shock) - counted
    index_loss = np.maximum(-on_index, 0)
    # These losses come with gains on the policies that are not shocked; only an excess is a risk.
    matched = (index_loss if losses == "net" else 0) - on_others
    excess = effects.nothing
    if (matched > 0).any():
        falls = sum((effects.fall(book, shock) for book in effects.books), effects.nothing)
        excess = np.maximum(matched - falls, 0)
    left = gross - on_shocked - np.maximum(on_index, 0) + excess
    left = left + (index_loss if losses == "gross" else 0)
    return np.where(left > ROUNDING * (gross + np.abs(matched)), left, 0.0)


def _warn_of_basis_risk(
    effects: Effects, deals: Mapping[str, Deal], left: Mapping[str, Requirement]
) -> None:
    def is_index(instrument: Instrument) -> bool:
        return effects.covered_book(instrument) is None

    names = [
        name
        for name, deal in deals.items()
        if any(map(is_index, deal.instruments.values())) and (left[name].released or (0,))[0] > 0
    ]
    if names:
        warn(
            f"the capital released by {', '.join(names)} rests on lives other than the books' own. "
            "The standard formula shocks all lives alike and takes no account of basis risk; a "
            "supervisor gives no credit where that risk is material."
        )


def _assumptions(
    valuation: Valuation, margin: RiskMargin, is_projected: bool, losses: HedgeLosses | None
) -> dict[str, str]:
    stated = {
        "Shocks": "q −20% for good (longevity), q +15% for good (mortality), and q +0.0015 for "
        "twelve months (catastrophe), each on the rows whose central value it raises",
        "Scenario": f"the change in the mean value over {valuation.simulation.paths:,} scenarios; "
        "exact where nothing is random",
        "Correlations": "mortality with longevity −0.25, mortality with catastrophe 0.25",
        "Risk margin": f"regime {margin.regime}: {margin.inputs.describe()}",
        "Run-off": "each shock is started in each later year in turn, on the same rows and the "
        "central scenario"
        if is_projected
        else "in proportion to the books' central value, as if any hedge lasted as long as they do",
        "Left out": "basis risk, counterparty default, every other module, and tax",
    }
    if losses is not None:
        paths = min(LATER_PATHS, valuation.simulation.paths)
        later = f"; later years on {paths} paths, except for indemnity swaps" * is_projected
        stated["Hedges"] = f"each cover's change in mean value, with its terms as agreed{later}"
        stated["Hedges' losses"] = {
            "net": "charged where they exceed the gain on the policies that the shock leaves out",
            "gross": "charged in full, unless the cover is on a book's own payments",
        }[losses]
    return stated
