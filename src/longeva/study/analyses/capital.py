"""The study's `[capital]` table: Solvency II, one-year value at risk, ruin and mispricing."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from longeva.books.book import Book
from longeva.errors import InputError, under_key
from longeva.pricing.principles.risk_margin import RiskMargin
from longeva.pricing.principles.run_off import RunOff
from longeva.risk.capital.one_year import OneYearTerms, check_refittable, one_year_var
from longeva.risk.capital.ruin import RuinTerms, listed, ruin_markup
from longeva.risk.capital.solvency import HedgeLosses, best_estimate_shares, solvency_capital
from longeva.risk.deals import Deal
from longeva.risk.stress.definition import Stress
from longeva.risk.stress.stress_testing import mispricing, stressed_legs
from longeva.simulation.basis import Mortality
from longeva.simulation.valuation import for_changes
from longeva.study.analyses.deal_names import Names, WithDeals, chosen, refuse_taken
from longeva.study.analyses.interface import Holdings, Valued
from longeva.study.format.form import Form, refuse_keys
from longeva.terms import Terms

Method = Literal["solvency2", "one-year", "ruin", "mispricing"]

_ENOUGH_PATHS = 4_096
_USED_BY: dict[str, tuple[Method, ...]] = {
    "instruments": ("solvency2", "one-year"),
    "deals": ("solvency2", "one-year"),
    "risk_margin": ("solvency2",),
    "run_off": ("solvency2",),
    "hedge_losses": ("solvency2",),
    "paths": ("solvency2",),
    "one_year": ("one-year",),
    "ruin": ("ruin",),
    "mispricing": ("mispricing",),
}


def _regime(value: Any) -> Any:
    return {"regime": value} if isinstance(value, str) else value


class OneYear(OneYearTerms):
    books: Names | None = None
    """The books to revalue, each of which needs a fitted model; by default, all."""


class Mispricing(Terms):
    priced_on: Mortality
    """The basis on which the books are priced, while they die on their own."""
    books: Names | None = None
    """The books to compare; by default, all."""


class Capital(WithDeals):
    """The capital that the study's books need, before and after each candidate hedge."""

    method: Annotated[tuple[Method, ...], Field(min_length=1), BeforeValidator(listed)] = (
        "solvency2",
    )
    """One of "solvency2", "one-year", "ruin" and "mispricing", or a list of them."""
    risk_margin: Annotated[RiskMargin, BeforeValidator(_regime)] = Field(default_factory=RiskMargin)
    """The regime, "eu", "eu-2027" or "uk", or a table that also sets its inputs. By default it is
    the EU's rule on the valuation date."""
    run_off: RunOff = "projected"
    """Later years' capital: "projected" by shocking each, or in step with the "best-estimate"."""
    hedge_losses: HedgeLosses = "net"
    """Whether an index hedge's loss is "net" of gains on the policies not shocked, or "gross"."""
    paths: Annotated[int, Field(ge=2, le=10_000_000)] | None = None
    """The scenarios on which Solvency II's shocks are valued; a tenth of the study's, and from
    1,024 to 4,096 if it has so many."""
    one_year: OneYear = Field(default_factory=OneYear)
    """The settings of the method "one-year"."""
    ruin: RuinTerms = Field(default_factory=RuinTerms)
    """The settings of the method "ruin"."""
    mispricing: Mispricing | None = None
    """The settings of the method "mispricing"."""

    @model_validator(mode="after")
    def _check_methods(self) -> Self:
        for key, methods in _USED_BY.items():
            if key in self.model_fields_set and not set(methods) & set(self.method):
                listing = " or ".join(f'"{method}"' for method in methods)
                refuse_keys([key], f"unless `method` includes {listing}")
        if "mispricing" in self.method and self.mispricing is None:
            raise InputError(
                "this key is required; name the pricing basis.", "mispricing.priced_on"
            )
        return self

    def check(self, holdings: Holdings) -> None:
        valuation = holdings.valuation
        if not holdings.books:
            raise InputError(
                "capital is held against books, and the study has none. Add a [books.NAME] table, "
                "or use [stresses.NAME] to revalue instruments alone."
            )
        if not self.stated_deals(holdings):
            refuse_keys({"hedge_losses"} & self.model_fields_set, "without a hedge")
        if self.run_off == "best-estimate":
            for name, book in holdings.books.items():
                best_estimate_shares({name: book}, valuation)
            best_estimate_shares(holdings.books, valuation)
        if "one-year" in self.method:
            with under_key("one_year"):
                check_refittable(_chosen(holdings, self.one_year.books), valuation.year)
        if "ruin" in self.method:
            with under_key("ruin"):
                self.ruin.legs(holdings.books, valuation)
        if self.mispricing is not None:
            with under_key("mispricing"):
                stress = Stress(mortality=self.mispricing.priced_on)
                for name, book in _chosen(holdings, self.mispricing.books).items():
                    if all(basis is stress.mortality for basis in book.bases):
                        raise InputError(
                            f'"{name}" is on this basis already. Name another, or leave that book '
                            "out of `books`.",
                            "priced_on",
                        )
                    stressed_legs({name: book.legs(valuation.year)}, stress, valuation.year)

    def run(self, valued: Valued) -> dict[str, Any]:
        valuation = valued.valuation
        results: dict[str, Any] = {"methods": list(dict.fromkeys(self.method))}
        if "solvency2" in self.method:
            results |= self._solvency(valued)
        if "one-year" in self.method:
            terms = self.one_year
            books, hedges = _chosen(valued, terms.books), self._hedges(valued)
            found = one_year_var(books, valuation, hedges, level=terms.level, refits=terms.refits)
            results["one_year"] = self._with_holdings(found.to_dict(), valued)
        if "ruin" in self.method:
            results["ruin"] = self._ruin(valued)
        if self.mispricing is not None:
            results["mispricing"] = {
                name: mispricing(book, valuation, self.mispricing.priced_on).to_dict()
                for name, book in _chosen(valued, self.mispricing.books).items()
            }
        return results

    def _hedges(self, valued: Valued) -> dict[str, Deal]:
        """The stated deals and, unless `instruments` narrows the list, the designed ones."""
        stated = self.stated_deals(valued)
        if self.instruments is not None:
            return stated
        for name in valued.designed:
            with under_key(f"deals.{name}"):
                refuse_taken(name, self.deals)
        return stated | {name: deal for name, deal in valued.designed.items() if name not in stated}

    def _solvency(self, valued: Valued) -> dict[str, Any]:
        simulation = valued.valuation.simulation
        paths = self.paths or min(for_changes(valued.valuation).simulation.paths, _ENOUGH_PATHS)
        found = solvency_capital(
            valued.books,
            valued.valuation.replace(simulation=simulation.replace(paths=paths)),
            self._hedges(valued),
            risk_margin=self.risk_margin,
            run_off=self.run_off,
            hedge_losses=self.hedge_losses,
        )
        return self._with_holdings(found.to_dict(), valued)

    def _ruin(self, valued: Valued) -> dict[str, Any]:
        chances, lives = self.ruin.probability, self.ruin.individual_risk
        found = ruin_markup(valued.books, valued.valuation, chances, individual_risk=lives)
        return found.to_dict() | {"individual_risk": lives}

    def _with_holdings(self, results: dict[str, Any], valued: Valued) -> dict[str, Any]:
        for name, deal in self._hedges(valued).items():
            results["hedges"][name]["instruments"] = {n: deal.multiple(n) for n in deal.instruments}
        return results


def _chosen(holdings: Holdings, names: Names | None) -> dict[str, Book]:
    return chosen(names, holdings.books, "books", "books")


FORMS = (
    Form("`[capital]`", (Capital,)),
    Form("`[capital.risk_margin]`", (RiskMargin,)),
    Form("`[capital.one_year]`", (OneYear,)),
    Form("`[capital.ruin]`", (RuinTerms,)),
    Form("`[capital.mispricing]`", (Mispricing,)),
)
