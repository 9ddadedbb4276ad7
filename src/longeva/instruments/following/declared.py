"""What a deal in force declares about itself, beyond what the new deal does."""

import dataclasses
from collections.abc import Sequence

from longeva.instruments.book_cover import portion
from longeva.instruments.following.dates import in_words, years_between
from longeva.instruments.following.start_terms import has_book_of_start, start_of
from longeva.instruments.instrument import Instrument
from longeva.instruments.traits import Traits
from longeva.simulation.block import Block
from longeva.simulation.cash_flows import CashFlows
from longeva.simulation.outcome import year_of
from longeva.simulation.position import Leg
from longeva.simulation.scenarios import Scenarios
from longeva.simulation.timeline import Timeline


def traits_in_force(deal: Instrument, new: Traits) -> Traits:
    if new.book is not None and has_book_of_start(deal):
        # It does not pay what that book would pay from today.
        return Traits(largest_multiple=new.largest_multiple, is_quote=new.is_quote)
    start, term, passes_on = start_of(deal), vars(deal).get("term"), new.passes_on
    if start is None or term is None or passes_on is None:
        return dataclasses.replace(new, reference_rate=None)

    def until_maturity(policies: Leg) -> Leg:
        leg = passes_on(policies)

        def payoff(block: Block, scenarios: Sequence[Scenarios]) -> CashFlows:
            flows, today = leg.payoff(block, scenarios), Timeline.of(block.valuation_year)
            elapsed = round(12 * years_between(start, today.date)) / 12
            dates = int((year_of(flows.times + elapsed) < term).sum())
            return portion(flows, 1, dates) if dates else portion(flows, 0)

        return dataclasses.replace(leg, payoff=payoff)

    return dataclasses.replace(new, passes_on=until_maturity)


def assumptions_in_force(deal: Instrument, new: dict[str, str]) -> dict[str, str]:
    start = start_of(deal)
    assert start is not None
    agreed = "today's mortality" if deal.mortality_at_start is None else "the mortality agreed then"
    stated = {
        key: text.replace("the valuation date", "the start").replace("valuation year", "start year")
        for key, text in new.items()
    }
    stated["In force"] = (
        f"since {in_words(start)}; ages and the term run from then, and any strike or fixed leg "
        f"that the terms leave out is set on {agreed}. The value is of the payments still to come"
    )
    if deal.observed is not None:
        stated["The past"] = (
            "observed mortality up to the last calendar year before today's, with no chance in who "
            "died; the rest is simulated, and is not refitted to it"
        )
    if deal.members_at_start is not None:
        later = ", and today's the payments to come" * (deal.traits.book is not None)
        stated["Members"] = f"those of the start set what was agreed{later}"
    elif has_book_of_start(deal):
        how = "observed rates"
        if deal.payments_made is not None:
            how = "agreed rates, times the last year's actual over expected payments"
        stated["Members"] = f"those of the start, rolled on at the {how}; no chance in who dies"
    return stated
