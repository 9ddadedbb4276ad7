"""One-year value at risk, by simulating a year's data, refitting and revaluing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from longeva.arrays import Floats
from longeva.books.book import Book
from longeva.display import Displayable
from longeva.errors import InputError, warn
from longeva.market.curve import Curve
from longeva.models.forecast.continuation import Continuation
from longeva.risk.arguments import Books, Deals, by_name, deals_by_name
from longeva.risk.capital.next_level import LevelNews, uncertain_levels
from longeva.risk.capital.next_year import NextYear, SideBySide, refittable
from longeva.risk.revaluation import Change, anchored, on_forecasts, path_values
from longeva.simulation.basis import Basis
from longeva.simulation.block import Block
from longeva.simulation.position import Leg
from longeva.simulation.timeline import Timeline
from longeva.simulation.valuation import Valuation
from longeva.statistics.replicates import Replicates, estimate, mean, quantile
from longeva.statistics.sample import Estimate, Sample, as_json
from longeva.terms import Terms

if TYPE_CHECKING:
    import pandas as pd

_INNER_PATHS = 256
_LEVEL_ERROR = "error in the books' own level of mortality"


class OneYearTerms(Terms):
    level: Annotated[float, Field(ge=0.5, lt=1)] = 0.995
    """The chance that the year's loss is within the value at risk."""
    refits: Annotated[int, Field(ge=32, le=1_000_000)] = 1000
    """How many years are simulated, each with its own refit."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.refits * (1 - self.level) < 1 - 1e-9:
            fewest = np.ceil(1 / (1 - self.level) - 1e-9)
            raise InputError(
                f"a level of {self.level:g} lies beyond the worst of {self.refits} refits. Give at "
                f"least {fewest:,.0f}, and better five times that.",
                "refits",
            )
        return self


@dataclass(frozen=True, eq=False)
class OneYearLoss:
    """The change in value over the year, less its mean, for some books or with one hedge."""

    value_at_risk: Estimate
    """The loss at the result's level."""
    standard_deviation: Estimate
    """The standard deviation of the losses."""
    released: Estimate | None
    """How much a hedge lowers the value at risk; None without a hedge."""
    losses: Sample
    """One for each refit."""

    @property
    def figures(self) -> dict[str, Estimate]:
        return {name: value for name, value in vars(self).items() if isinstance(value, Estimate)}

    def to_dict(self) -> dict[str, Any]:
        return as_json(self.figures)


@dataclass(frozen=True, eq=False)
class OneYearVar(OneYearLoss, Displayable):
    """Its own figures are for all the books together, before hedges."""

    level: float
    """The level of the value at risk."""
    central_value: float
    """The books' value today on the central scenario, for scale."""
    books: dict[str, OneYearLoss]
    """Each book standing alone."""
    hedges: dict[str, OneYearLoss]
    """All the books with each hedge in turn."""
    _assumptions: dict[str, str]
    sources: dict[str, OneYearLoss] = field(default_factory=dict)
    """Where a book's level is uncertain: the loss from the "trend" and from the "level" alone."""

    def assumptions(self) -> dict[str, str]:
        return dict(self._assumptions)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each book, for all of them, and for each hedge."""
        import pandas as pd

        rows = self.books | {"all books": self} | {f"with {n}": h for n, h in self.hedges.items()}
        return pd.DataFrame.from_dict({n: as_json(r.figures) for n, r in rows.items()}, "index")

    def to_dict(self) -> dict[str, Any]:
        return {
            "level": self.level,
            "refits": len(self.losses.values),
            "central_value": self.central_value,
            **super().to_dict(),
            "books": {name: book.to_dict() for name, book in self.books.items()},
            "hedges": {name: hedge.to_dict() for name, hedge in self.hedges.items()},
            "sources": {name: one.to_dict() for name, one in self.sources.items()},
            "assumptions": self.assumptions(),
        }

    def __repr__(self) -> str:
        value, error = self.value_at_risk
        return f"<OneYearVar {value:,.2f} ± {error:,.2f} at {self.level * 100:g}%>"


def one_year_var(
    books: Books,
    valuation: Valuation,
    hedges: Deals | None = None,
    *,
    level: float = 0.995,
    refits: int = 1000,
) -> OneYearVar:
    """How much the books' value could rise once their model has seen one more year of data.

    A hedge is an instrument, or a `Deal` of several at multiples. The valuation's seed,
    sampling and workers apply, and `refits` takes the place of its paths.

    Parameters:
        books: One book, or several by name, which are added together.
        valuation: The date, the discount curve and the settings of the simulation.
        hedges: The hedges to try, one at a time, by name. Each is an instrument or a `Deal`.
        level: The level of the value at risk; 0.995 is 1 in 200.
        refits: How many times a year of data is simulated and the model refitted.

    Example:
        >>> import longeva as lv
        >>> data = lv.read_mortality("bundled:us")
        >>> us = lv.fit(data, "lc", ages=(50, 100), years=(1970, 2017)).forecast()
        >>> members = lv.Members(age=[65, 75], sex="male", annual_amount=10_000, count=500)
        >>> book = lv.AnnuityBook(members=members, mortality=us, frequency=1)
        >>> today = lv.Valuation(year=2018, curve=lv.FlatCurve(rate=0.04))
        >>> lv.one_year_var(book, today, level=0.9, refits=100).value_at_risk.value > 0
        True
    """
    terms = OneYearTerms(level=level, refits=refits)
    named = by_name(books, Book, "books")
    stated = {} if hedges is None else deals_by_name(hedges, "hedges")
    holdings = {name: deal.held() for name, deal in stated.items()}
    check_refittable(named, valuation.year)
    deals = {id(deal): deal for holding in holdings.values() for deal, _ in holding}
    positions = [_Position.of(book.legs(valuation.year), True) for book in named.values()] + [
        _Position.of(deal.cover(valuation.year), deal.traits.is_linear) for deal in deals.values()
    ]
    forecasts = refittable([b for one in positions for leg in one.legs for b in leg.bases])
    years = NextYear.for_each_fit(forecasts, valuation.year)
    simulation = valuation.simulation.replace(paths=terms.refits)
    news = LevelNews.of(list(named.values()), valuation.year)

    def changes(years: list[NextYear], positions: list[_Position]) -> list[Sample]:
        work = _Refits(years, news, positions, valuation.curve)
        rows = np.hstack(simulation.map_blocks(work, valuation.year, 1, "Refitting"))
        return [Sample(row - row.mean(), simulation.block_sizes()) for row in rows]

    samples = changes(years, positions)
    own, gains = samples[: len(named)], dict(zip(deals, samples[len(named) :], strict=True))
    gross = sum(own[1:], own[0])
    net = {
        name: sum((gains[id(deal)] * -multiple for deal, multiple in holding), gross)
        for name, holding in holdings.items()
    }
    sources = {}
    if news.roots:
        first, *others = changes([], positions[: len(named)])
        from_level = sum(others, first)
        sources = {"trend": gross - from_level, "level": from_level}
    _warn_of_what_is_left_out(named, forecasts)
    if idle := [n for n, h in holdings.items() if not any(gains[id(d)].values.any() for d, _ in h)]:
        warn(f"no refit changes the value of {', '.join(idle)}, so no capital is released.")
    central = valuation.run_central([book.legs(valuation.year)[0] for book in named.values()])
    return OneYearVar(
        **vars(_loss(gross, terms.level)),
        level=terms.level,
        central_value=sum(outcome.present_values.mean().value for outcome in central),
        books={name: _loss(one, terms.level) for name, one in zip(named, own, strict=True)},
        hedges={name: _loss(one, terms.level, gross) for name, one in net.items()},
        _assumptions=_assumptions(years, terms, valuation.year, bool(holdings), bool(sources)),
        sources={name: _loss(one, terms.level) for name, one in sources.items()},
    )


def check_refittable(books: Mapping[str, Book], valuation_year: int) -> None:
    """Refuse a book whose value no new year of data could change."""
    for name, book in books.items():
        forecasts = refittable(book.bases)
        sources = {source for basis in book.bases for source in basis.sources}
        if not forecasts and sources - {"jumps"} != {"level"}:
            raise InputError(
                f'"{name}" has no model to refit. The one-year value at risk needs a book on a '
                "model such as Lee-Carter that is fitted to data, or on a table that takes such a "
                "model's improvement. Change its mortality, or leave it out of `books`."
            )
        NextYear.for_each_fit(forecasts, valuation_year)


@dataclass(frozen=True, eq=False)
class _Position:
    legs: tuple[Leg, ...]
    is_linear: bool
    """Whether the central scenario values it, as it does a book; otherwise it may be an option."""

    @classmethod
    def of(cls, legs: Sequence[Leg], is_linear: bool) -> Self:
        moving = (
            leg.averaged() for leg in legs if refittable(leg.bases) or uncertain_levels(leg.bases)
        )
        anchor = partial(anchored, only_projected=True)
        return cls(tuple(leg.on(anchor) for leg in moving), is_linear)


class _Refits:
    """A block's work: each position's change in value on each path, as positions × paths."""

    def __init__(
        self, years: list[NextYear], news: LevelNews, positions: list[_Position], curve: Curve
    ) -> None:
        self._years, self._news, self._positions, self._curve = years, news, positions, curve
        central = Block(1, 1, central=True)
        self._no_news = [new for year in years for new in year.refitted(year.data(central)[0])]

    def __call__(self, block: Block) -> Floats:
        refits, news = [self._no_news], self._news.drawn(block)
        seen = [(year, year.data(block)) for year in self._years]
        for path in range(block.paths):
            refits.append([new for year, data in seen for new in year.refitted(data[path])])
        values = np.zeros((len(self._positions), len(refits)))
        # Linear legs take all the refits' central scenarios at once, as the paths of one block.
        central = Block(block.valuation_year, 1, len(refits), central=True)
        by_forecast = zip(*refits, strict=True)
        together = self._swap([SideBySide(base=each[0], refits=each) for each in by_forecast], news)
        # One set of inner paths serves the whole block, so that their noise cancels in the changes.
        inner = replace(block, paths=_INNER_PATHS)
        apart = [self._swap(one, news.on_path(path)) for path, one in enumerate(refits)]
        for row, position in zip(values, self._positions, strict=True):
            for leg in position.legs:
                if position.is_linear:
                    row += path_values(leg, together, central, self._curve).values
                else:
                    row += [mean(path_values(leg, one, inner, self._curve))[0] for one in apart]
        return values[:, 1:] - values[:, :1]

    def _swap(self, refitted: Sequence[Basis], news: LevelNews) -> Change:
        old = (id(forecast) for year in self._years for forecast in year.forecasts)
        new = dict(zip(old, refitted, strict=True))
        return lambda basis: news.revise(on_forecasts(basis, lambda one: new.get(id(one), one)))


def _loss(losses: Sample, level: float, unhedged: Sample | None = None) -> OneYearLoss:
    def at_risk(sample: Sample) -> Replicates:
        ranked = quantile(sample, level)
        return ranked + (_smooth_quantile(sample.values, level) - float(ranked[0])) - mean(sample)

    own = at_risk(losses)
    released = None if unhedged is None else estimate(at_risk(unhedged) - own)
    return OneYearLoss(estimate(own), losses.standard_deviation(), released, losses)


def _smooth_quantile(values: Floats, level: float) -> float:
    """Harrell and Davis's estimate. With five values in the tail, one order statistic is jumpy."""
    from scipy.special import betainc

    count = len(values)
    shares = betainc((count + 1) * level, (count + 1) * (1 - level), np.arange(count + 1) / count)
    return float(np.diff(shares) @ np.sort(values))


def _warn_of_what_is_left_out(books: Mapping[str, Book], refitted: Sequence[Continuation]) -> None:
    streams = {None, *(forecast.stream for forecast in refitted)}
    for name, book in books.items():
        parts = (part for basis in book.bases for part in basis.without("level").parts())
        if any(part.stream not in streams for part in parts):
            warn(
                f'the mortality of "{name}" has jumps or shocks beside its fitted model. The '
                "one-year value at risk leaves them out."
            )


def _assumptions(
    years: Sequence[NextYear],
    terms: OneYearTerms,
    valuation_year: int,
    is_hedged: bool,
    has_level: bool,
) -> dict[str, str]:
    def describe(one: NextYear) -> str:
        deaths = "Poisson deaths on the last exposures" if one.has_deaths else "rates with no noise"
        return f"{one.year}, from the model with its parameter risk, as {deaths}"

    stated = {
        "Simulated year": "; ".join(dict.fromkeys(map(describe, years))),
        "Revaluation": f"{terms.refits:,} refits of every parameter, the drift included; then the "
        f"central value at {Timeline.of(valuation_year).describe()}",
        "Value at risk": f"the {terms.level * 100:g}% Harrell-Davis quantile less the mean",
        "Left out": f"chance in who dies, {_LEVEL_ERROR}, jumps, any change of model, and "
        "interest rates",
    }
    if has_level:
        stated["Level"] = (
            "its estimate moves by what one year of the members' own deaths would add to what is "
            "known; the trend's share is the rest of each path's change"
        )
        unseen = "the error in the level that one year cannot reveal"
        stated["Left out"] = stated["Left out"].replace(_LEVEL_ERROR, unseen)
    if not years:
        stated["Simulated year"] = "the members' deaths only: no trend is modelled or refitted"
        stated["Revaluation"] = f"the central value on each of {terms.refits:,} revised levels"
    if any(one.year < valuation_year for one in years):
        stated["Years not yet seen"] = (
            "one more year of data arrives, so the data lag as far behind in a year as they do "
            "now; the other years up to the valuation year stay projected"
        )
    if is_hedged:
        stated["Hedges"] = (
            f"each cover's mean value on {_INNER_PATHS} paths from each refit; an indemnity swap's "
            "central value; models that are fitted apart move independently"
        )
    return stated
