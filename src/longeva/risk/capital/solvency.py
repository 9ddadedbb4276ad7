"""Solvency II's standard formula for mortality risks, and its risk margin, around any hedges."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np

from longeva.books.book import Book
from longeva.display import Displayable
from longeva.errors import one_of, warn
from longeva.pricing.principles.risk_margin import Regime, RiskMargin
from longeva.pricing.principles.run_off import RunOff, best_estimate_run_off
from longeva.pricing.principles.solvency_shock import STANDARD_SHOCKS, SubModule, aggregate
from longeva.risk.arguments import Books, Deals, by_name, deals_by_name
from longeva.risk.capital.later_shocks import LATER_PATHS, ROUNDING
from longeva.risk.capital.solvency_effects import Effects
from longeva.risk.deals import Deal
from longeva.simulation.runner import means, plan
from longeva.simulation.sharing import sharing
from longeva.simulation.valuation import Valuation
from longeva.statistics.replicates import Replicates, estimate, padded
from longeva.statistics.sample import Estimate, as_json

if TYPE_CHECKING:
    import pandas as pd

HedgeLosses = Literal["net", "gross"]
Reading = Literal["no_index_credit", "net", "gross"]
_Charges = dict[SubModule, Replicates]


@dataclass(frozen=True, eq=False)
class Requirement:
    """The capital for some books, or for all of them with one hedge."""

    longevity: Estimate
    """The loss under the longevity shock."""
    mortality: Estimate
    """The loss under the mortality shock."""
    catastrophe: Estimate
    """The loss under the catastrophe shock."""
    total: Estimate
    """The three together, under the regulation's correlations."""
    risk_margin: Estimate
    """The cost of holding the capital until the books have run off."""
    released: Estimate | None
    """How much a hedge lowers `total`, below 0 if it raises it; None without a hedge."""
    risk_margin_released: Estimate | None
    """How much a hedge lowers `risk_margin`; None without a hedge."""
    by_year: dict[int, Estimate]
    """`total` on the valuation date and each anniversary of it, in that year's money."""
    readings: "dict[Reading, Requirement]" = field(default_factory=dict, kw_only=True)
    """A hedge's figures under each reading of the regulation. "no_index_credit" counts only covers
    on the books' own payments; "net" and "gross" give index covers full credit. The hedge's own
    figures are those of the reading that `hedge_losses` names."""

    @property
    def figures(self) -> dict[str, Estimate]:
        return {name: value for name, value in vars(self).items() if isinstance(value, Estimate)}

    def to_dict(self) -> dict[str, Any]:
        by_year = [{"year": year, **as_json({"total": scr})} for year, scr in self.by_year.items()]
        found = {**as_json(self.figures), "by_year": by_year}
        readings = {name: one.to_dict() for name, one in self.readings.items()}
        return found | ({"readings": readings} if readings else {})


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
        frame = pd.DataFrame.from_dict(
            {name: {k: v.value for k, v in row.figures.items()} for name, row in rows.items()},
            orient="index",
        )
        if self.hedges:
            frame["released_with_no_index_credit"] = {
                f"with {name}": hedge.readings["no_index_credit"].figures["released"].value
                for name, hedge in self.hedges.items()
            }
        return frame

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


@sharing()
def solvency_capital(
    books: Books,
    valuation: Valuation,
    hedges: Deals | None = None,
    *,
    risk_margin: Regime | RiskMargin | None = None,
    run_off: RunOff = "projected",
    hedge_losses: HedgeLosses = "net",
) -> SolvencyCapital:
    """The longevity, mortality and catastrophe capital of `books`, and what each hedge leaves.

    A hedge is an instrument, or a `Deal` of several at multiples. What it loses under a
    shock is charged "net" of the gain on the policies that the shock leaves out, or "gross".
    Both give full credit for covers on an index. A supervisor gives none where basis risk is
    material, and that figure is each hedge's `readings["no_index_credit"]`. The `risk_margin` is
    by default the EU's on the valuation date.

    Parameters:
        books: One book, or several by name, which are added together.
        valuation: The date, the discount curve and the settings of the simulation.
        hedges: The hedges to try, one at a time, by name. Each is an instrument or a `Deal`.
        risk_margin: The regime of the risk margin: "eu", "eu-2027" or "uk".
        run_off: Whether each later year's capital is "projected", or runs off in proportion to the
            "best-estimate".
        hedge_losses: Whether what a hedge loses under a shock is charged "net" or "gross".

    Example:
        >>> import longeva as lv
        >>> table = lv.read_table("soa:885")
        >>> members = lv.Members(age=[65, 75], sex="male", annual_amount=10_000, count=500)
        >>> book = lv.AnnuityBook(members=members, mortality=table)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04))
        >>> round(lv.solvency_capital(book, today).total.value, -4)
        8610000.0
    """
    named = by_name(books, Book, "books")
    deals = {} if hedges is None else deals_by_name(hedges, "hedges")
    margin = risk_margin if isinstance(risk_margin, RiskMargin) else RiskMargin(regime=risk_margin)
    margin = margin.in_force(valuation.timeline.date)
    is_projected = one_of(run_off, get_args(RunOff), "run_off") == "projected"
    one_of(hedge_losses, get_args(HedgeLosses), "hedge_losses")
    legs = [book.legs(valuation.year)[0] for book in named.values()]
    effects = Effects(named, valuation, max(1, *(leg.years for leg in legs)) if is_projected else 1)
    plan(effects.requirements(deals.values()), "Shocking")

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
        found = _readings(deal, effects, gross, lambda charges: figures(charges, named))
        readings = {key: Requirement(**stated(one, before)) for key, one in found.items()}
        left[name] = Requirement(**stated(found[hedge_losses], before), readings=readings)
    _warn_of_basis_risk(left)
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
    flows = [one.by_year(valuation.curve) for one in means(valuation.request(legs, "central"))]
    years = max(flow.shape[1] for flow in flows)
    return best_estimate_run_off(np.sum([padded(f, years) for f in flows], 0), valuation.curve)


def _readings(
    deal: Deal,
    effects: Effects,
    gross: _Charges,
    figures: Callable[[_Charges], dict[str, Replicates]],
) -> dict[Reading, dict[str, Replicates]]:
    def after(hedge: Deal, losses: HedgeLosses) -> dict[str, Replicates]:
        return figures({s: _after_hedge(gross[s], effects, hedge, s, losses) for s in gross})

    own = {n: one for n, one in deal.instruments.items() if effects.covered_book(one) is not None}
    uncredited = figures(gross)
    if own:
        multiples = {name: deal.multiple(name) for name in own}
        uncredited = after(Deal(instruments=own, multiples=multiples), "net")
    net = after(deal, "net")
    if net["total"][0] > uncredited["total"][0]:
        # An index cover that adds risk still needs capital, though it stays out of the margin.
        uncredited = net | {"risk_margin": uncredited["risk_margin"]}
    return {"no_index_credit": uncredited, "net": net, "gross": after(deal, "gross")}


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


def _warn_of_basis_risk(left: Mapping[str, Requirement]) -> None:
    names = [
        name
        for name, hedge in left.items()
        if hedge.total.value < hedge.readings["no_index_credit"].total.value
    ]
    if names:
        warn(
            f"the capital released by {', '.join(names)} rests on lives other than the books' own. "
            "The standard formula shocks all lives alike and takes no account of basis risk. A "
            "supervisor gives no credit where that risk is material, so rely on the release with "
            "no credit for index covers unless yours agrees otherwise."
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
        later += ", with a large book's payments moved as the central scenario's are" * is_projected
        stated["Hedges"] = f"each cover's change in mean value, with its terms as agreed{later}"
        stated["Index covers"] = (
            "a cover with material basis risk earns no credit (Delegated Regulation 2015/35, "
            "article 210), and only reinsurance and special purpose vehicles lower the risk "
            "margin (article 38); a cover on a book's own payments is taken to be reinsurance"
        )
        stated["Hedges' losses"] = {
            "net": "charged where they exceed the gain on the policies that the shock leaves out",
            "gross": "charged in full, unless the cover is on a book's own payments",
        }[losses]
    return stated
