"""Each quote for a swap or a buy-in: what it costs, and what it implies."""

from longeva.report.content import Cell, Depth, Section, Table
from longeva.report.numbers import Figure, Unit
from longeva.report.vocabulary import Entry, figure_if_any, label_for

_COSTS = {
    "paid": "Fixed leg and fee, or premium",
    "expected_cover": "Less the best estimate of the payments covered",
    "cost": "Expected cost",
    "difference_of_view": "Of which difference of view",
    "fee": "Of which fee",
    "cost_share": "Cost, as a share of the best estimate",
}
_BREAK_EVENS = {
    "break_even_multiplier": "Break-even mortality, as a share of the book's",
    "break_even_long_term_rate": "Break-even long-term rate",
    "long_term_rate_change": "Break-even rise in the long-term rate",
    "extra_improvement": "Break-even extra improvement a year (the basis has no long-term rate)",
}
_RETURNS = {
    "market_price_of_risk": "Market price of risk",
    "return_on_capital": "Seller's return on capital, above the curve",
    "chance_of_paying_off": "Chance of paying off",
    "implied_yield": "Implied yield",
    "yield_over_curve": "Implied yield over the curve",
}


def section(result: Entry) -> Section:
    quotes = {name: one["quote"] for name, one in result["instruments"].items() if "quote" in one}
    if not quotes:
        return Section("Quotes", [])
    labels = [label_for(result, name) for name in quotes]
    costs = Table(
        "What each quote costs",
        ("Present value", *labels),
        _rows(quotes, _COSTS),
        "A negative cost is a quote below your best estimate. The difference of view is the fixed "
        "leg less that estimate, which is a mean over paths: so it is small, and not zero, for a "
        "fixed leg on your own central scenario. Expenses and the seller's default are left out.",
        Depth.TERMINAL,
    )
    implied = Table(
        "What each quote implies",
        ("Figure", *labels),
        [*_rows(quotes, _BREAK_EVENS), *_life_expectancies(quotes), *_rows(quotes, _RETURNS)],
        "Each break-even is the one change of belief at which the cost would be nothing. The "
        "market price of risk is the cost in standard deviations of the covered payments' value. "
        "It and the return, which is on standard-formula capital, set the whole cost against "
        "mortality alone, though a buy-in also takes on interest and inflation.",
        Depth.TERMINAL,
    )
    return Section("Quotes", [costs, implied])


def _rows(quotes: Entry, labels: dict[str, str]) -> list[tuple[Cell, ...]]:
    return [
        (label, *(figure_if_any(quote, key) for quote in quotes.values()))
        for key, label in labels.items()
        if any(quote[key] is not None for quote in quotes.values())
    ]


def _life_expectancies(quotes: Entry) -> list[tuple[Cell, ...]]:
    rows: dict[str, dict[str, Figure]] = {}
    for name, quote in quotes.items():
        for sex, one in quote["life_expectancy"].items():
            label = (
                f"Break-even change in life expectancy, {sex} at {one['age']}, "
                f"from {one['best_estimate']:.1f} years"
            )
            rows.setdefault(label, {})[name] = Figure(one["change"], Unit.YEARS)
    return [(label, *map(row.get, quotes)) for label, row in rows.items()]
