"""A study's findings in plain sentences. Each must be true of any study that it is said of."""

import re
from collections.abc import Sequence

from longeva.report.caveats import (
    lee_carter,
    left_out,
    left_out_of_one_year,
    left_out_of_ruin,
    named_books,
    past_years,
)
from longeva.report.numbers import Figure, Unit, counted, percent
from longeva.report.sections.capital import credit_given, first_reading, has_index_credit
from longeva.report.sections.deal_progress import progress_in_words
from longeva.report.sections.default_risk import default_in_words
from longeva.report.sections.experience import in_words
from longeva.report.sections.hedging import common_principle
from longeva.report.sections.risk import SOURCES
from longeva.report.text import joined, quoted
from longeva.report.vocabulary import Entry, figure, figure_if_any, kind_of, loss_period, money
from longeva.study.capital_fee import FEES

_MOST_NAMED = 5
_COSTS = {
    "quoted": "a quoted",
    "modelled": "a modelled",
    "mixed": "a part quoted, part modelled",
    None: "an expected",
}


def paragraphs(result: Entry) -> list[str]:
    hedging, risk = result.get("hedging", {}), result.get("risk", {})
    hedges = _hedges(result)
    fees = (_break_even(name, deal) for name, deal in result["instruments"].items())
    found = [
        *_few([_book(name, book) for name, book in result["books"].items()], "Books"),
        lee_carter(result),
        *_few([in_words(*named) for named in result.get("experience", {}).items()], "Experience"),
        _sources(risk.get("variance_split")),
        _natural_hedge(risk.get("natural_hedge")),
        _shortfall(hedging, result) if hedges else "",
        *_few([_hedge(name, deal) for name, deal in hedges.items()], "Hedging"),
        _one_footing(hedging) if hedges else "",
        *_prices(result),
        *_few([text for text in fees if text], "Prices"),
        *_in_force(result),
        _capital(result.get("capital", {}), result),
        _worst_stress(result.get("stresses", {})),
        *_few([_settlement(*named) for named in result["settlements"].items()], "Settlements"),
    ]
    return [text for text in found if text] or ["This study has no books or deals to value."]


def other_findings(result: Entry) -> list[str]:
    """What the trustees' page must not miss, beside the books' risk and the options."""
    found = [
        *_prices(result),
        *_in_force(result),
        _capital(result.get("capital", {}), result),
        _worst_stress(result.get("stresses", {})),
        *_few([_settlement(*named) for named in result["settlements"].items()], "Settlements"),
    ]
    return [text for text in found if text]


def _hedges(result: Entry) -> Entry:
    hedging = result.get("hedging", {})
    return hedging["deals"] if hedging.get("has_risk") else {}


def _prices(result: Entry) -> list[str]:
    """Of the deals that are not described as hedges or as deals in force."""
    told, deals = {*_hedges(result), *result.get("in_force", {})}, result["instruments"].items()
    return _few([_price(name, deal) for name, deal in deals if name not in told], "Prices")


def _in_force(result: Entry) -> list[str]:
    started, owed = (result.get(key, {}).items() for key in ("in_force", "counterparty"))
    return [
        *_few([progress_in_words(name, deal, result) for name, deal in started], "Deals in force"),
        *_few([default_in_words(*named) for named in owed], "Who owes whom"),
    ]


def is_measurable(change: Figure) -> bool:
    """Whether a change is both beyond its sampling error and more than rounding."""
    return abs(change.value) > 2 * change.error and bool(re.search("[1-9]", change.text))


def _few(sentences: list[str], section: str) -> list[str]:
    if len(sentences) <= _MOST_NAMED:
        return sentences
    others = len(sentences) - _MOST_NAMED + 1
    return [
        *sentences[: _MOST_NAMED - 1],
        f"The other {others} are in the tables of {section.lower()}.",
    ]


def _book(name: str, book: Entry) -> str:
    best = money(book, "best_estimate")
    text = (
        f"The {kind_of(book)} book {quoted(name)}, with {counted(book['member_count'], 'member')}, "
        f"has a best estimate of {best.brief}"
    )
    text += ": its premiums are worth more than its payments." if best.value < 0 else "."
    if not book["standard_deviation"]:
        return f"{text} It has that value on every path, so this study measures no risk in it."
    top = book["quantiles"][-1]
    excess = Figure(top["value"] - best.value, Unit.MONEY, top["value_standard_error"])
    spread = f"{text} Its standard deviation is {money(book, 'standard_deviation').brief}"
    if not is_measurable(excess) or excess.value < 0:
        return f"{spread}."
    odds = round(1 / (1 - top["level"]))
    return (
        f"{spread}, and the 1-in-{odds} outcome is {excess.brief} worse than the best estimate, "
        f"leaving out {left_out([book])}. {past_years(book)}"
    ).strip()


def _sources(split: Entry | None) -> str:
    if not split or not split["has_risk"]:
        return ""
    name, source = max(split["sources"].items(), key=lambda item: item[1]["share"] or 0)
    return (
        f"The largest source of the variance of {_listed(split['books'])} is "
        f"{SOURCES.get(name, name).lower()}, at {figure(source, 'share', Unit.PERCENT).brief}."
    )


def _natural_hedge(hedge: Entry | None) -> str:
    if not hedge:
        return ""
    mix = hedge["under_shocks"]
    before, after = (figure(mix, key, Unit.PERCENT).brief for key in ("stated_risk", "risk"))
    today, best = (figure(entry, "life_share", Unit.PERCENT).brief for entry in (hedge, mix))
    return (
        f"Life insurance makes up {today} of the benefits of "
        f"{_listed([hedge['life_book'], hedge['annuity_book']])}. Under common shocks to mortality "
        f"the least risky share is {best}, where the typical gain or "
        f"loss is {after} of the benefits, against {before} today."
    )


def _shortfall(hedging: Entry, result: Entry) -> str:
    return (
        f"In the worst {percent(1 - hedging['level'])} of outcomes the liability for "
        f"{_listed(hedging['books'])} is on average "
        f"{money(hedging['unhedged'], 'expected_shortfall').brief} above its mean, leaving out "
        f"{left_out(named_books(result, hedging['books']))}. This is the "
        "expected shortfall, by which the hedges are judged."
    )


def _hedge(name: str, deal: Entry) -> str:
    cost, source = money(deal, "cost"), _COSTS[deal.get("cost_source")]
    costs = f"has {source} {'cost' if cost.value > 0 else 'gain'} of {abs(cost).brief}"
    if not is_measurable(cost):
        costs = "has no measurable expected cost"
    tail, share = "the shortfall", figure_if_any(deal, "expected_shortfall_reduction", Unit.PERCENT)
    effect = f"makes no measurable difference to {tail}"
    if share is not None and is_measurable(share):
        effect = f"removes {share.brief} of {tail}"
        if share.value < 0:
            effect = f"adds risk: it raises {tail} by {abs(share).brief}"
    return f"The hedge {quoted(name)} {costs} and {effect}."


def _one_footing(hedging: Entry) -> str:
    """The deals under one principle, wherever their stated costs are not already."""
    deals, key = hedging["deals"], "modelled_cost_per_shortfall_removed"
    if all(deal.get("modelled_cost") in (None, deal["cost"]) for deal in deals.values()):
        return ""
    ranked = sorted((n for n in deals if deals[n][key] is not None), key=lambda n: deals[n][key])
    costs = [
        f"{figure(deals[name], key, Unit.PERCENT).brief} for {quoted(name)} "
        f"({money(deals[name], 'modelled_cost').brief})"
        for name in ranked[:_MOST_NAMED]
    ]
    lead = f"On one footing, with every deal modelled by {common_principle(hedging)}, the cost"
    return f"{lead} as a share of the shortfall removed is {joined(costs)}." if costs else ""


def _break_even(name: str, deal: Entry) -> str:
    key = next((key for key in FEES if key in deal), None)
    if key is None or deal["principle"] != "expected":
        return ""
    text = f"The break-even fee for {quoted(name)}, with no charge for risk, is "
    with_capital = figure_if_any(deal, "cost_of_capital_fee")
    rest = (
        f"; a fee that pays for the cost of capital is {with_capital.brief}" if with_capital else ""
    )
    return f"{text}{figure(deal, key).brief}{rest}."


def _price(name: str, deal: Entry) -> str:
    price, loading = figure(deal, "price"), figure(deal, "risk_loading")
    side = re.split("[,;]", deal["assumptions"].get("Side", "its holder"))[0]
    text = f"The {kind_of(deal)} {quoted(name)} is worth {price.brief} to {side}"
    if is_measurable(loading):
        text += (
            f", {abs(loading).brief} {'above' if loading.value > 0 else 'below'} its expected value"
        )
    text += "."
    unloaded = ", with no charge for risk" * (deal["principle"] == "expected")
    if premium := figure_if_any(deal, "reinsurance_premium"):
        text += f" The reinsurance premium is {premium.brief}{unloaded}."
    elif spread := figure_if_any(deal, "par_spread"):
        text += f" Its par spread is {spread.brief}{unloaded}."
    if (chance := figure_if_any(deal, "attachment_probability")) and is_measurable(chance):
        text += f" The chance that its cover pays is {chance.brief} {loss_period(deal)}"
        if annual := figure_if_any(deal, "annual_expected_loss"):
            whole = figure(deal, "expected_loss").brief
            text += f", when the expected loss is {whole}, or {annual.brief} a year"
        text += "."
    return text


def _capital(capital: Entry, result: Entry) -> str:
    sentences = []
    if "total" in capital:
        total, margin = (money(capital, key).brief for key in ("total", "risk_margin"))
        sentences.append(
            f"Solvency II's standard formula asks for capital of {total} against longevity, "
            f"mortality and catastrophe alone, with a risk margin of {margin}."
        )
        sentences.append(_released(capital["hedges"]))
    if one_year := capital.get("one_year"):
        sentences.append(
            f"The one-year value at risk of {_listed(list(one_year['books']))} is "
            f"{money(one_year, 'value_at_risk').brief} at {percent(one_year['level'])}, leaving "
            f"out {left_out_of_one_year(named_books(result, one_year['books']))}."
        )
    if ruin := capital.get("ruin"):
        row = min(ruin["total"], key=lambda row: row["probability"])
        if (held := money(row, "capital")).value > 0:
            sentences.append(
                f"Holding {held.brief} above the mean keeps the chance of ruin to "
                f"{percent(row['probability'])} over the whole run-off, leaving out "
                f"{left_out_of_ruin(result)}."
            )
    return " ".join(filter(None, sentences))


def _released(hedges: Entry) -> str:
    def effect(name: str, hedge: Entry) -> str:
        released = money(hedge, "released")
        if not is_measurable(released):
            return f"{quoted(name)} releases none"
        return (
            f"{quoted(name)} {'releases' if released.value > 0 else 'adds'} {abs(released).brief}"
        )

    if not hedges:
        return ""
    first = {name: first_reading(hedge) for name, hedge in hedges.items()}
    best = sorted(first, key=lambda name: -first[name]["released"])[:_MOST_NAMED]
    effects = joined([effect(name, first[name]) for name in best])
    credited = [effect(n, hedges[n]) for n in best if hedges[n]["released"] != first[n]["released"]]
    if not any(map(has_index_credit, hedges.values())):
        return f"Of that capital, {effects}."
    return f"{credit_given(hedges).capitalize()}, {effects}." + (
        f" Only if a supervisor finds their basis risk immaterial, {joined(credited)}."
        if credited
        else ""
    )


def _worst_stress(stresses: Entry) -> str:
    changes = {
        name: money(stress["all_books"], "change")
        for name, stress in stresses.items()
        if stress["all_books"]
    }
    if not changes:
        return ""
    name = max(changes, key=lambda name: changes[name].value)
    if changes[name].value <= 0 or not is_measurable(changes[name]):
        return "No stress that was tried measurably raises the liability."
    which = "The costliest stress is" if len(changes) > 1 else "The one stress is"
    return (
        f"{which} {quoted(name)}, which adds {changes[name].brief} to the liability before hedges."
    )


def _settlement(name: str, entry: Entry) -> str:
    total, waiting = money(entry, "total"), len(entry["outstanding"])
    start = f"In {quoted(name)}, a deal struck in {entry['start_year']},"
    rest = f", with {counted(waiting, 'date')} not yet known" if waiting else ""
    if entry.get("loss_to_date"):
        lost, principal, net = (
            money(entry, key) for key in ("loss_to_date", "principal", "net_after_loss")
        )
        is_all = lost.value >= principal.value * (1 - 1e-12)
        part = f"all {lost.brief} of the" if is_all else f"{lost.brief} of the {principal.brief} of"
        return (
            f"{start} investors have lost {part} principal. With the coupons over the whole term, "
            f"the settled side is {abs(net).brief} {'down' if net.value < 0 else 'up'}"
            f"{', if no more is lost' if waiting and not is_all else ''}."
        )
    if "loss_to_date" not in entry and any(p["leg"] == "principal lost" for p in entry["payments"]):
        return (
            f"{start} the principal lost to date is not in these saved results, so the cash so far "
            "says nothing of gain or loss. Run the study again to see it."
        )
    if waiting == len(entry["net"]):
        return f"{start} no date's payments are known yet."
    verb = "pays" if total.value < 0 else "receives"
    intact = " No principal is lost to date." if "loss_to_date" in entry else ""
    return f"{start} the settled side {verb} a net {abs(total).brief}{rest}.{intact}"


def _listed(names: Sequence[str]) -> str:
    return joined(list(map(quoted, names))) if len(names) <= _MOST_NAMED else f"{len(names)} books"
