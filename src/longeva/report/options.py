"""The options before the trustees: their table, the rule for choosing, and what would change it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from longeva.report.content import Cell, Passage, Table
from longeva.report.numbers import Figure, Unit
from longeva.report.sections.hedging import common_principle
from longeva.report.text import joined
from longeva.report.vocabulary import Entry, amount, label_for, money

_NOTHING = "Do nothing"
# A belief further than this from the best estimate is no reason to doubt a ranking.
_PLAUSIBLE = 0.25


@dataclass(frozen=True)
class _Option:
    label: str
    deal: Entry
    removed: Figure
    """The fall in the 1-in-200 loss."""

    @property
    def cost(self) -> float:
        return float(self.deal["cost"])

    @property
    def unit_cost(self) -> float:
        return self.cost / self.removed.value

    @property
    def unit_error(self) -> float:
        error = math.hypot(self.deal["cost_standard_error"], self.unit_cost * self.removed.error)
        return error / self.removed.value


def passages(result: Entry) -> list[Passage]:
    hedging = result.get("hedging", {})
    if not hedging.get("has_risk") or not hedging["deals"]:
        return []
    options = [_option(result, name) for name in hedging["deals"]]
    useful = [one for one in options if one.removed.value > 2 * one.removed.error]
    useful.sort(key=lambda one: one.unit_cost)
    return [
        Passage("The options", _rule(result, options, useful), _table(result, options)),
        Passage("What would change the ranking", list(_doubts(result, useful)), is_list=True),
    ]


def _option(result: Entry, name: str) -> _Option:
    deal, whole = result["hedging"]["deals"][name], result["hedging"]["unhedged"]["value_at_risk"]
    share, error = (deal[f"value_at_risk_reduction{end}"] or 0.0 for end in ("", "_standard_error"))
    return _Option(
        label_for(result, name), deal, Figure(whole * share, Unit.MONEY, abs(whole) * error)
    )


def _table(result: Entry, options: list[_Option]) -> Table:
    hedging = result["hedging"]
    loss = amount(result, money(hedging["unhedged"], "value_at_risk"))
    is_mixed = any(one.deal.get("modelled_cost") not in (None, one.cost) for one in options)
    rows: list[tuple[Cell, ...]] = [(_NOTHING, None, None, None, loss, None)]
    for one in options:
        has_common = is_mixed and one.deal.get("modelled_cost") is not None
        rows.append(
            (
                one.label,
                amount(result, money(one.deal, "cost")),
                one.deal.get("cost_source"),
                amount(result, money(one.deal, "modelled_cost")) if has_common else None,
                amount(result, money(one.deal, "value_at_risk")),
                _belief(one.deal),
            )
        )
    headings = "Option", "Cost", "Cost is", "On one footing", f"{odds(hedging['level'])} loss left"
    note = (
        "The cost is what is paid beyond what the deal is expected to pay back. A quoted cost has "
        "been offered, and a modelled one has not."
    )
    if is_mixed:
        note += f" The one footing models them all by {common_principle(hedging).rstrip('.')}."
    return Table("", (*headings, "It pays for itself if"), rows, note)


def odds(level: float) -> str:
    return f"1-in-{round(1 / (1 - level))}"


def _belief(deal: Entry) -> str | None:
    if "break_even_multiplier" not in deal:
        return None
    chance = f"{deal['chance_of_paying_off']:.0%} chance"
    if (multiplier := deal["break_even_multiplier"]) is None:
        return f"no lasting change in death rates is enough ({chance} all the same)"
    is_lighter = deal["pays_off_if"] == "lighter"
    bound = "at least" if is_lighter == (multiplier < 1) else "at most"
    return f"death rates are {bound} {_departure(multiplier)} than assumed ({chance})"


def _departure(multiplier: float) -> str:
    return f"{abs(multiplier - 1):.0%} {'lower' if multiplier < 1 else 'higher'}"


def _frontier(useful: list[_Option]) -> list[tuple[float, _Option]]:
    """Each option that is best at some price of risk, with the price from which it is."""
    steps: list[tuple[float, _Option]] = []
    cost = removed = 0.0
    while larger := [one for one in useful if one.removed.value > removed * (1 + 1e-6)]:
        prices = [(one.cost - cost) / (one.removed.value - removed) for one in larger]
        price, best = min(zip(prices, larger, strict=True), key=lambda pair: pair[0])
        steps.append((price, best))
        cost, removed = best.cost, best.removed.value
    # Where the next step costs nothing more, nobody would stop at this one.
    return [
        step for step, after in pairwise([*steps, None]) if step and (not after or after[0] > 0)
    ]


def _rule(result: Entry, options: list[_Option], useful: list[_Option]) -> list[str]:
    if not useful:
        return ["No option measurably lowers that loss, so none is worth paying for as a hedge."]
    (price, first), *later = _frontier(useful)
    if price <= 0:
        text = f"{first.label} lowers the loss and is expected to cost nothing or less."
    else:
        footing = ", at its modelled cost" * (first.deal.get("cost_source") == "modelled")
        text = (
            f"{first.label} is the best value{footing}: it costs {_per_hundred(result, price)} of "
            "that loss removed. If that is more than the protection is worth to you, do nothing."
        )
    for price, option in later:
        text += (
            f" {option.label} removes more, at {_per_hundred(result, price, 'further ')}"
            ", and is the choice if you would pay that."
        )
    best = {first.label, *(option.label for _, option in later)}
    if beaten := [one.label for one in options if one.label not in best]:
        text += (
            f" On cost and risk alone, one of these or doing nothing always beats {joined(beaten)}."
        )
    return [text]


def _per_hundred(result: Entry, price: float, further: str = "") -> str:
    cost, hundred = (
        amount(result, Figure(float(f"{one:.2g}"), Unit.MONEY)).text for one in (100 * price, 100)
    )
    return f"{cost} for each {further}{hundred}"


def _doubts(result: Entry, useful: list[_Option]) -> Iterator[str]:
    if len(useful) < 2:
        return
    best, second, *_ = useful
    if second.unit_cost - best.unit_cost < 2 * math.hypot(best.unit_error, second.unit_error):
        yield (
            f"{best.label} and {second.label} are within the simulation's error of each other. Run "
            "more paths before choosing between them."
        )
    for one in [one for one in useful[1:] if one.deal.get("cost_source") == "quoted"] or [second]:
        cut = Figure(one.cost - best.unit_cost * one.removed.value, Unit.MONEY)
        yield f"{one.label} would be the best value if it cost {amount(result, cut).text} less."
    yield from _under_another_level(best, useful[1:])
    key = "modelled_cost"
    if all(one.deal.get(key) is not None for one in useful):
        rival = min(useful, key=lambda one: one.deal[key] / one.removed.value)
        if rival is not best:
            yield f"On one footing, {rival.label} is the best value: the prices decide it."
    if best.deal.get("cost_source") == "modelled":
        yield f"Nobody has offered {best.label} at its modelled cost. A real quote may be dearer."
    if not result.get("economy") and any(
        one["kind"] == "buy-in" for one in result["instruments"].values()
    ):
        yield "A buy-in also removes interest and inflation risk, which this study does not count."


def _under_another_level(best: _Option, others: list[_Option]) -> Iterator[str]:
    """Each cost is taken to run in a straight line in ln μ, to nothing at its break-even."""

    def slope(one: _Option) -> float | None:
        multiplier = one.deal.get("break_even_multiplier")
        return None if multiplier in (None, 1) else -one.unit_cost / math.log(multiplier)

    crossings = [
        (-(one.unit_cost - best.unit_cost) / (own - first), one.label)
        for one in others
        if (own := slope(one)) is not None and (first := slope(best)) is not None and own != first
    ]
    if (
        crossings
        and abs((nearest := min(crossings, key=lambda pair: abs(pair[0])))[0]) < _PLAUSIBLE
    ):
        yield (
            f"At today's prices, {nearest[1]} is the best value if death rates are about "
            f"{_departure(math.exp(nearest[0]))} than assumed."
        )
    elif crossings:
        yield f"An error of up to {_PLAUSIBLE:.0%} in death rates leaves the same best value."
