"""The few figures that open a study's report."""

from collections.abc import Iterator
from itertools import chain, islice

from longeva.report.answer import is_measurable
from longeva.report.caveats import left_out, left_out_of_one_year, named_books
from longeva.report.content import Headline
from longeva.report.numbers import Unit, percent
from longeva.report.sections.capital import credit_given, first_reading, has_index_credit
from longeva.report.text import shortened
from longeva.report.vocabulary import Entry, figure, money, quotation_label, unit_of

_MOST = 5
_MOST_BOOKS = 2


def headlines(result: Entry) -> list[Headline]:
    hedging = result.get("hedging", {})
    books = list(result["books"].items())[:_MOST_BOOKS]
    hedges = list(_hedging(hedging, result)) if hedging.get("has_risk") else []
    found = chain(
        (_named("Best estimate", name, book, "best_estimate") for name, book in books),
        hedges
        or (
            _named("Standard deviation", name, book, "standard_deviation")
            for name, book in books
            if book["standard_deviation"]
        ),
        _capital(result.get("capital", {}), result),
        () if hedges else _prices(result["instruments"]),
    )
    return list(islice(found, _MOST))


def _named(label: str, name: str, entry: Entry, key: str, unit: Unit = Unit.MONEY) -> Headline:
    return Headline(label, figure(entry, key, unit), shortened(name, 64))


def _by(name: str, among: Entry) -> str:
    return f"by {name}, the most of any deal" if len(among) > 1 else f"by {name}"


def _prices(deals: Entry) -> Iterator[Headline]:
    """Each deal's price and, if there is room for them all, what the market would quote."""
    for name, deal in deals.items():
        yield _named("Price", name, deal, "price")
        key = next((key for key in ("reinsurance_premium", "par_spread") if key in deal), None)
        if key and 2 * len(deals) <= _MOST:
            yield _named(quotation_label(deal, key), name, deal, key, unit_of(deal, key))


def _hedging(hedging: Entry, result: Entry) -> Iterator[Headline]:
    worst = f"mean excess in the worst {percent(1 - hedging['level'])}"
    note = f"{worst}, leaving out {left_out(named_books(result, hedging['books']))}"
    yield Headline("Expected shortfall", money(hedging["unhedged"], "expected_shortfall"), note)
    deals, key = hedging["deals"], "expected_shortfall_reduction"
    name = max(deals, key=lambda name: deals[name][key] or 0)
    if (deals[name][key] or 0) > 0 and is_measurable(figure(deals[name], key, Unit.PERCENT)):
        yield _named("Shortfall removed", _by(name, deals), deals[name], key, Unit.PERCENT)


def _capital(capital: Entry, result: Entry) -> Iterator[Headline]:
    if "total" in capital:
        yield _named("Solvency II capital", "before hedges", capital, "total")
        hedges = {name: first_reading(hedge) for name, hedge in capital["hedges"].items()}
        name = max(hedges, key=lambda name: hedges[name]["released"], default="")
        on_index = any(map(has_index_credit, capital["hedges"].values()))
        if hedges and (hedges[name]["released"] > 0 or on_index):
            notes = [shortened(_by(name, hedges), 64)] * (hedges[name]["released"] > 0)
            notes += [credit_given(capital["hedges"])] * on_index
            yield Headline("Capital released", money(hedges[name], "released"), ", ".join(notes))
    if one_year := capital.get("one_year"):
        missing = left_out_of_one_year(named_books(result, one_year["books"]))
        note = f"at {percent(one_year['level'])}, leaving out {missing}"
        yield Headline("One-year value at risk", money(one_year, "value_at_risk"), note)
