"""An index cover: a call spread on a model book's value under national mortality."""

from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from longeva.arrays import Floats
from longeva.books.book import Book, BookRef
from longeva.errors import InputError, under_key
from longeva.instruments.commutation import CommutedScenarios
from longeva.instruments.conditions import Where, describe_rows, rows_where
from longeva.instruments.fixed_rates import agreed_scenario
from longeva.instruments.indexed_payoff import IndexedPayoff
from longeva.instruments.instrument import Amount, Instrument, Side, Term
from longeva.instruments.traits import Traits
from longeva.market.curve import Curve, FlatCurve
from longeva.models.fitting.fitted import Fit
from longeva.models.forecast.basis import Forecast
from longeva.simulation.basis import Mortality
from longeva.simulation.block import Block
from longeva.simulation.position import Leg
from longeva.simulation.scenarios import Scenarios
from longeva.terms import Rate, Year

_Level = Annotated[float, Field(ge=0.5, le=2)]


class IndexCallSpread(Instrument):
    """Pays at maturity as a model book's value on national mortality passes through a layer.

    That value is the payments up to maturity on the observed rates, and the commutation: the later
    payments on a refit of the projection. The index is that value over its central one.

    Example:
        >>> import longeva as lv
        >>> data = lv.read_mortality("bundled:us")
        >>> us = lv.fit(data, "lc", ages=(50, 100), years=(1970, 2017)).forecast()
        >>> members = lv.Members(age=[65, 75], sex="male", annual_amount=10_000, count=500)
        >>> book = lv.AnnuityBook(members=members, mortality=lv.read_table("soa:885"))
        >>> cover = lv.IndexCallSpread(
        ...     book=book, mortality=us, term=15, discount_rate=0.04,
        ...     attachment=1.01, exhaustion=1.05, notional=8_000_000,
        ... )
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04))
        >>> round(lv.price(cover, today).price, -5)
        200000.0
    """

    size_terms: ClassVar = ("notional", "premium")

    book: BookRef
    """The annuity book whose members and benefits make the model book. Its mortality is unused."""
    where: Where = Field(default_factory=dict)  # type: ignore[arg-type]
    """The people in the model book, by the book's columns. By default, everyone."""
    mortality: Mortality
    """The national mortality, on which every life of the model book dies."""
    term: Term
    """The years to maturity."""
    discount_rate: Rate
    """The flat yearly rate at which the contract values the model book's payments."""
    attachment: _Level
    """The index above which the cover pays: 1.02 is 2% above the value expected at the start."""
    exhaustion: _Level
    """The index at which it pays all of `notional`."""
    notional: Amount
    """The most that it pays, at maturity."""
    trend_from: Year | None = None
    """The first year of the refit's trend; by default, that of the fitted model's own drift."""
    premium: Amount | None = None
    """What the hedger pays on the valuation date, if it has been quoted."""
    side: Side = "hedger"
    """The hedger receives the cover, and the investor pays it."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.book.risk != "longevity":
            raise InputError("the model book holds pensions; give an annuity book.", "book")
        if self.exhaustion <= self.attachment:
            raise InputError(f"give an index above attachment, {self.attachment:g}.", "exhaustion")
        _ = self._model_book, self._first_year
        return self

    @property
    def buys_protection(self) -> bool:
        return self.side == "hedger"

    @property
    def traits(self) -> Traits:
        return Traits(index_mortality=self.mortality, is_quote=self.premium is not None)

    @property
    def principal_at_risk(self) -> float:
        return self.notional

    def maximum_loss(self, curve: Curve) -> float:
        return self.notional * float(curve.discount(self.term))

    def legs(self, valuation_year: int) -> tuple[Leg, ...]:
        (model,), curve = self._model_book.legs(valuation_year), FlatCurve(rate=self.discount_rate)
        years = self._first_year, valuation_year + self.term - 1
        if years[0] >= valuation_year:
            raise InputError(f"give a year before {int(valuation_year)}.", "trend_from")
        horizon, basis = max(model.years, self.term), self.mortality
        low, width, notional = self.attachment, self.exhaustion - self.attachment, self.notional

        def value(block: Block, observed: Scenarios) -> Floats:
            whole = Block(block.valuation_year, horizon, block.paths)
            agreed = basis.central(valuation_year, horizon)
            commuted = CommutedScenarios(whole, observed, agreed, *years)
            return model.payoff(whole, [commuted]).present_values(curve)

        start = value(Block(valuation_year, 1), agreed_scenario(basis, valuation_year, horizon))

        def index(block: Block, scenarios: Sequence[Scenarios]) -> Floats:
            return (value(block, scenarios[0]) / start)[None]

        payoff = IndexedPayoff(
            np.array([float(self.term)]),
            index,
            lambda level: notional * np.clip((level - low) / width, 0, 1),
            bounds=(0, np.inf),
        )
        cover = Leg("cover", payoff, (basis,), self.term, self._hedger_sign, "longevity")
        if self.premium is None:
            return (cover,)
        paid = np.array([self.premium])
        return cover, Leg.certain("premium", np.zeros(1), paid, self._investor_sign)

    def assumptions(self) -> dict[str, str]:
        return {
            "Side": f"the {self.side}; the hedger receives the cover",
            "Model book": "the book's members, multipliers and benefits on the national mortality, "
            "with increases at their expected values, and no risk in individual lives or in level",
            **describe_rows(self.book, self.where),
            "Index": f"the model book's value at {self.discount_rate:.2%}, over its value on the "
            "central scenario",
            "Commutation": "after the last whole calendar year before maturity, each age's ln μ "
            f"goes on from that year's, with its drift re-estimated from {self._first_year}",
            "Pays": f"up to {self.notional:,.0f} after {self.term} years, in a straight line from "
            f"an index of {self.attachment:g} to one of {self.exhaustion:g}",
            **({"Premium": f"{self.premium:,.0f}, on the valuation date"} if self.premium else {}),
        }

    @cached_property
    def _model_book(self) -> Book:
        rows = rows_where(self.book, self.where)
        book = self.book.subset(np.arange(len(self.book.members)) if rows is None else rows)
        others = dict.fromkeys(("mortality_by", "spouse_mortality", "deferred_mortality"))
        with under_key("mortality"):
            terms = {"mortality": self.mortality, "segments": {}, "individual_risk": "none"}
            return book.replace(**terms, **others)

    @cached_property
    def _first_year(self) -> int:
        if self.trend_from is not None:
            return self.trend_from
        for part in self.mortality.parts():
            if isinstance(part, Forecast) and isinstance(part.source, Fit):
                years = part.source.window.grid.years
                return int(years[years > years[-1] - (part.look_back or np.inf)][0])
        raise InputError(
            "this mortality has no one fitted drift, so state the year from which the refit "
            "measures the trend.",
            "trend_from",
        )
