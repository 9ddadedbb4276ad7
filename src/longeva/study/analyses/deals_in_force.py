"""How each deal in force has gone, and the study's `[counterparty]` table."""

from typing import Any

from longeva.errors import InputError, under_key
from longeva.instruments.following.start_terms import is_in_force
from longeva.instruments.following.to_date import follow
from longeva.instruments.instrument import Instrument
from longeva.risk.counterparty.default_cost import (
    CreditTerms,
    counterparty_risk,
    exchanged_legs,
    is_exchange,
)
from longeva.study.analyses.deal_names import Names, chosen
from longeva.study.analyses.interface import Analysis, Holdings, Valued
from longeva.study.format.form import Form


class InForce(Analysis):
    """It has no table of its own, and runs whenever a deal started before the valuation date."""

    @classmethod
    def runs_unasked(cls, holdings: Holdings) -> bool:
        return bool(_started(holdings))

    def run(self, valued: Valued) -> dict[str, Any]:
        found = {}
        for name, deal in _started(valued).items():
            with under_key(name):
                found[name] = follow(deal, valued.valuation).to_dict()
        return found


class Counterparty(CreditTerms, Analysis):
    instruments: Names | None = None
    """The swaps and forwards, each taken alone; by default, all of them."""

    def check(self, holdings: Holdings) -> None:
        for name, deal in self._deals(holdings).items():
            with under_key(f"instruments.{name}"):
                exchanged_legs(deal, holdings.valuation)

    def run(self, valued: Valued) -> dict[str, Any]:
        terms = {key: value for key, value in self if key in CreditTerms.model_fields}
        return {
            name: counterparty_risk(deal, valued.valuation, **terms).to_dict()
            for name, deal in self._deals(valued).items()
        }

    def _deals(self, holdings: Holdings) -> dict[str, Instrument]:
        deals = chosen(self.instruments, holdings.instruments, "instruments", "instruments")
        if self.instruments is None:
            year = holdings.valuation.year
            deals = {name: one for name, one in deals.items() if is_exchange(one.hedger_legs(year))}
        if not deals:
            raise InputError("the study has no swap or forward. Add one, or remove this table.")
        return deals


COUNTERPARTY = Form("`[counterparty]`", (Counterparty,))


def _started(holdings: Holdings) -> dict[str, Instrument]:
    today = holdings.valuation.timeline.date
    return {name: deal for name, deal in holdings.instruments.items() if is_in_force(deal, today)}
