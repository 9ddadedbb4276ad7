"""The study's `[risk]` section: the variance split, basis risk, natural hedging and shocks."""

from typing import Any, Self

from pydantic import Field, model_validator

from longeva.books.book import Book
from longeva.errors import InputError, under_key
from longeva.instruments.survivor_bond import SurvivorBond
from longeva.pricing.calibration.policy_quotes import AnnuityQuote
from longeva.pricing.principles.wang_lifetime import WangLifetime
from longeva.risk.deals import Deal
from longeva.risk.hedging.basis_risk import against_own, on_own_population
from longeva.risk.hedging.natural_hedging import ShockRange, check_books, natural_hedge
from longeva.risk.hedging.variance_split import split_requirements, split_variance
from longeva.risk.stress.expenses import ExpenseSettings, expense_sensitivity
from longeva.risk.stress.shock_tables import ShockSettings, shock_table, survivor_bond
from longeva.simulation.runner import Request
from longeva.statistics.spread import DEFAULT_LEVEL, Level
from longeva.study.analyses.deal_names import Multiples, Names, chosen
from longeva.study.analyses.interface import Analysis, Holdings, Valued
from longeva.study.format.form import Form
from longeva.terms import Terms


class BasisKeys(Terms):
    book: str
    """The book that is hedged."""
    instruments: Multiples
    """The hedge: a table of instruments on another population, and their multiples."""
    level: Level = DEFAULT_LEVEL
    """The level of the value at risk and the expected shortfall."""

    def deals(self, holdings: Holdings) -> tuple[Deal, Deal]:
        """The hedge as stated, and on the book's own population."""
        (book,) = chosen([self.book], holdings.books, "books", "book")
        held = chosen(self.instruments, holdings.instruments, "instruments", "instruments")
        stated = Deal(instruments=held, multiples=self.instruments)
        with under_key("instruments"):
            return stated, on_own_population(stated, holdings.books[book])

    def check(self, holdings: Holdings) -> None:
        self.deals(holdings)

    def run(self, valued: Valued) -> dict[str, Any]:
        found = against_own(
            valued.books[self.book], *self.deals(valued), valued.valuation, self.level
        )
        return {"book": self.book, "multiples": self.instruments} | found.to_dict()


class NaturalHedgeKeys(ShockRange):
    life: str
    """The book of life insurance."""
    annuity: str
    """The book of annuities."""

    def check(self, holdings: Holdings) -> None:
        for key in ("life", "annuity"):
            chosen([getattr(self, key)], holdings.books, "books", key)
        check_books(holdings.books[self.life], holdings.books[self.annuity])

    def run(self, valued: Valued) -> dict[str, Any]:
        life, annuity = valued.books[self.life], valued.books[self.annuity]
        found = natural_hedge(life, annuity, valued.valuation, shocks=self.shocks)
        return {"life_book": self.life, "annuity_book": self.annuity} | found.to_dict()


class _OnBond(Terms):
    instrument: str
    """The survivor bond."""

    def bond(self, holdings: Holdings) -> SurvivorBond:
        chosen([self.instrument], holdings.instruments, "instruments", "instrument")
        return survivor_bond(holdings.instruments[self.instrument], "instrument")


class ShockKeys(ShockSettings, _OnBond):
    def check(self, holdings: Holdings) -> None:
        self.check_bond(self.bond(holdings))

    def run(self, valued: Valued) -> dict[str, Any]:
        own = valued.prices[self.instrument].principle
        settings = {key: getattr(self, key) for key in ShockSettings.model_fields}
        market = own if isinstance(own, WangLifetime) else None
        table = shock_table(self.bond(valued), valued.valuation, market, **settings)
        return {"instrument": self.instrument} | table.to_dict()


class ExpenseKeys(ExpenseSettings, _OnBond):
    def check(self, holdings: Holdings) -> None:
        self.bond(holdings)

    def run(self, valued: Valued) -> dict[str, Any]:
        found = expense_sensitivity(
            self.bond(valued),
            self.quote,
            valued.valuation,
            expense_factors=self.expense_factors,
            degrees_of_freedom=self.degrees_of_freedom,
        )
        return {"instrument": self.instrument} | found.to_dict()


class Risk(Analysis):
    variance_split: bool = True
    """Whether to split the books' variance by source, if the study has books."""
    books: Names | None = None
    """The books whose variance is split, taken together; by default, all of the study's."""
    basis_risk: dict[str, BasisKeys] = Field(default_factory=dict)
    """Hedges on another population, by name, each set against the same on the book's own."""
    natural_hedge: NaturalHedgeKeys | None = None
    """A life book and an annuity book under common shocks, and their least risky mix."""
    shock_table: ShockKeys | None = None
    """A survivor bond's insurer and investors under random shocks to mortality."""
    expense_sensitivity: ExpenseKeys | None = None
    """A survivor bond's price for several levels of expenses in an annuity quote."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.books and not self.variance_split:
            raise InputError("this has no effect without the variance split; remove it.", "books")
        return self

    def check(self, holdings: Holdings) -> None:
        for key, part in self._parts().items():
            with under_key(key):
                part.check(holdings)
        if not self._split_books(holdings) and not self._parts():
            raise InputError(
                "there is nothing to report. Split a book's variance, or add a table such as "
                "[risk.shock_table]."
            )

    def requirements(self, holdings: Holdings) -> list[Request]:
        books = self._split_books(holdings)
        return split_requirements(books, holdings.valuation) if books else []

    def run(self, valued: Valued) -> dict[str, Any]:
        found: dict[str, Any] = {}
        if books := self._split_books(valued):
            split = split_variance(books, valued.valuation)
            found["variance_split"] = {"books": list(books)} | split.to_dict()
        for key, part in self._parts().items():
            heading, dot, name = key.partition(".")
            with under_key(key):
                figures = part.run(valued)
            found.setdefault(heading, {}).update({name: figures} if dot else figures)
        return found

    def _split_books(self, holdings: Holdings) -> dict[str, Book]:
        asked = self.books or "variance_split" in self.model_fields_set
        if not self.variance_split or not (asked or holdings.books):
            return {}
        return chosen(self.books, holdings.books, "books", "books")

    def _parts(self) -> dict[str, BasisKeys | NaturalHedgeKeys | ShockKeys | ExpenseKeys]:
        single = ("natural_hedge", "shock_table", "expense_sensitivity")
        return {f"basis_risk.{name}": keys for name, keys in self.basis_risk.items()} | {
            key: part for key in single if (part := getattr(self, key)) is not None
        }


FORMS = (
    Form("`[risk]`", (Risk,)),
    Form("`[risk.basis_risk.NAME]`", (BasisKeys,)),
    Form("`[risk.natural_hedge]`", (NaturalHedgeKeys,)),
    Form("`[risk.shock_table]`", (ShockKeys,)),
    Form("`[risk.expense_sensitivity]`", (ExpenseKeys,)),
    Form("`[risk.expense_sensitivity.quote]`", (AnnuityQuote,), ("expense_factor",)),
)
