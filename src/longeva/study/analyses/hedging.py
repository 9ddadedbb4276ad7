"""The study's `[hedging]` section: stated and designed deals, set against the books."""

from typing import Any

from pydantic import Field

from longeva.errors import InputError, LongevaError, under_key, warn
from longeva.pricing.principle import Expected
from longeva.risk.deals import Deal, instruments_in
from longeva.risk.hedging.design import DesignSettings, choose
from longeva.risk.hedging.effectiveness import compare
from longeva.risk.hedging.exposure import Exposure, cover_requirements
from longeva.simulation.runner import Request
from longeva.statistics.spread import DEFAULT_LEVEL, Level
from longeva.study.analyses.deal_names import Names, WithDeals, chosen, refuse_taken
from longeva.study.analyses.interface import Holdings, Valued
from longeva.study.format.form import Form


class Design(DesignSettings):
    instruments: Names | None = None
    """The instruments to size; by default, all of the study's."""


class Hedging(WithDeals):
    books: Names | None = None
    """The books that are hedged, taken together; by default, all of the study's."""
    level: Level = DEFAULT_LEVEL
    """The level of the value at risk and the expected shortfall."""
    designs: dict[str, Design] = Field(default_factory=dict)
    """Hedges to size and then compare, by name."""

    @classmethod
    def runs_unasked(cls, holdings: Holdings) -> bool:
        return bool(holdings.books and holdings.instruments)

    def check(self, holdings: Holdings) -> None:
        chosen(self.books, holdings.books, "books", "books")
        stated = self.stated_deals(holdings)
        for name, design in self.designs.items():
            with under_key(f"designs.{name}"):
                refuse_taken(name, stated)
                design.candidates(_offered(design, holdings))
        if not stated and not self.designs:
            raise InputError("there is no deal to compare. Add an [instruments.NAME] table.")

    def requirements(self, holdings: Holdings) -> list[Request]:
        designed = [one.candidates(_offered(one, holdings)) for one in self.designs.values()]
        deals = [*self.stated_deals(holdings).values(), *designed]
        return cover_requirements(instruments_in(deals), holdings.valuation)

    def _candidates(self, holdings: Holdings) -> list[Deal]:
        offered = [_offered(design, holdings) for design in self.designs.values()]
        return [*self.stated_deals(holdings).values(), *offered]

    def run(self, valued: Valued) -> dict[str, Any]:
        try:
            return self._run(valued)
        except LongevaError as error:
            if self.model_fields_set:
                raise
            warn(f"The instruments were not compared as hedges: {error}")
            return {"skipped": str(error)}

    def _run(self, valued: Valued) -> dict[str, Any]:
        books = chosen(self.books, valued.books, "books", "books")
        hedges = [name for deal in self._candidates(valued) for name in deal.instruments]
        stated = [valued.pricing, *(valued.prices[name].principle for name in hedges)]
        charging = (one for one in stated if not isinstance(one, Expected))
        exposure = Exposure(books, valued.valuation, next(charging, valued.cost_of_capital))

        def priced(deal: Deal) -> Deal:
            return deal.replace(
                pricing={name: valued.prices[name].principle for name in deal.instruments}
            )

        deals = {name: priced(deal) for name, deal in self.stated_deals(valued).items()}
        designs = {}
        for name, design in self.designs.items():
            with under_key(f"designs.{name}"):
                candidates = design.candidates(priced(_offered(design, valued)))
                choice = choose(exposure, candidates, design, self.level)
            deals[name], designs[name] = choice.deal, choice.to_dict()
            valued.designed[name] = choice.deal
        return {
            "books": list(books),
            **compare(exposure, deals, self.level).to_dict(),
            "designs": designs,
        }


FORMS = (Form("`[hedging]`", (Hedging,)), Form("`[hedging.designs.NAME]`", (Design,)))


def _offered(design: Design, holdings: Holdings) -> Deal:
    known = holdings.instruments
    return Deal(instruments=chosen(design.instruments, known, "instruments", "instruments"))
