"""The few figures that open the report of a study with deals and no book."""

from collections.abc import Iterator
from itertools import islice

from longeva.report.content import Headline
from longeva.report.text import shortened
from longeva.report.vocabulary import Entry, figure, money, quotation_label, unit_of

_MOST = 5


def headlines(result: Entry) -> list[Headline]:
    return list(islice(_prices(result["instruments"]), _MOST))


def _prices(deals: Entry) -> Iterator[Headline]:
    """Each deal's price and, if there is room for them all, what the market would quote."""
    for name, deal in deals.items():
        note = shortened(name, 64)
        yield Headline("Price", money(deal, "price"), note)
        key = next((key for key in ("reinsurance_premium", "par_spread") if key in deal), None)
        if key and 2 * len(deals) <= _MOST:
            yield Headline(quotation_label(deal, key), figure(deal, key, unit_of(deal, key)), note)
