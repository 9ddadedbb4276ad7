"""A study's findings in plain sentences. Each must be true of any study that it is said of."""

import re
from collections.abc import Sequence

from longeva.report.numbers import Figure, Unit, counted, percent
from longeva.report.sections.risk import SOURCES
from longeva.report.text import quoted
from longeva.report.vocabulary import Entry, figure, figure_if_any, kind_of

_MOST_NAMED = 5


def paragraphs(result: Entry) -> list[str]:
    hedging, risk = result.get("hedging", {}), result.get("risk", {})
    hedges = hedging["deals"] if hedging.get("has_risk") else {}
    priced = {name: deal for name, deal in result["instruments"].items() if name not in hedges}
    found = [
        *_few([_book(name, book) for name, book in result["books"].items()], "Books"),
        _sources(risk.get("variance_split")),
        _natural_hedge(risk.get("natural_hedge")),
        _shortfall(hedging) if hedges else "",
        *_few([_hedge(name, deal) for name, deal in hedges.items()], "Hedging"),
        *_few([_price(name, deal) for name, deal in priced.items()], "Prices"),
        _capital(result.get("capital", {})),
        _worst_stress(result.get("stresses", {})),
        *_few([_settlement(*named) for named in result["settlements"].items()], "Settlements"),
    ]
    return [text for text in found if text] or ["This study has no books or deals to value."]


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
    best = figure(book, "best_estimate")
    text = (
        f"The {kind_of(book)} book {quoted(name)}, with {counted(book['member_count'], 'member')}, "
        f"has a best estimate of {best.brief}"
    )
    text += ": its premiums are worth more than its payments." if best.value < 0 else "."
    if not book["standard_deviation"]:
        return f"{text} It has that value on every path, so this study measures no risk in it."
    top = book["quantiles"][-1]
    excess = Figure(top["value"] - best.value, Unit.MONEY, top["value_standard_error"])
    spread = f"{text} Its standard deviation is {figure(book, 'standard_deviation').brief}"
    if not is_measurable(excess) or excess.value < 0:
        return f"{spread}."
    odds = round(1 / (1 - top["level"]))
    return f"{spread}, and the 1-in-{odds} outcome is {excess.brief} worse than the best estimate."


def _sources(split: Entry | None) -> str:
    if not split or not split["has_risk"]:
        return ""
    name, source = max(split["sources"].items(), key=lambda item: item[1]["share"] or 0)
    return (
        f"The largest source of the variance of {_listed(split['books'])} is "
        f"{SOURCES.get(name, name).lower()}, at {figure(source, 'share').brief}."
    )


def _natural_hedge(hedge: Entry | None) -> str:
    if not hedge:
        return ""
    mix = hedge["under_shocks"]
    before, after = (figure(mix, key, Unit.PERCENT).brief for key in ("stated_risk", "risk"))
    return (
        f"Life insurance makes up {figure(hedge, 'life_share').brief} of the benefits of "
        f"{_listed([hedge['life_book'], hedge['annuity_book']])}. Under common shocks to mortality "
        f"the least risky share is {figure(mix, 'life_share').brief}, where the typical gain or "
        f"loss is {after} of the benefits, against {before} today."
    )


def _shortfall(hedging: Entry) -> str:
    return (
        f"In the worst {percent(1 - hedging['level'])} of outcomes the liability for "
        f"{_listed(hedging['books'])} is on average "
        f"{figure(hedging['unhedged'], 'expected_shortfall').brief} above its mean. This is the "
        "expected shortfall, by which the hedges are judged."
    )


def _hedge(name: str, deal: Entry) -> str:
    cost, share = figure(deal, "cost"), figure_if_any(deal, "expected_shortfall_reduction")
    costs = f"has an expected {'cost' if cost.value > 0 else 'gain'} of {abs(cost).brief}"
    if not is_measurable(cost):
        costs = "has no measurable expected cost"
    tail = "the shortfall"
    effect = f"makes no measurable difference to {tail}"
    if share is not None and is_measurable(share):
        effect = f"removes {share.brief} of {tail}"
        if share.value < 0:
            effect = f"adds risk: it raises {tail} by {abs(share).brief}"
    return f"The hedge {quoted(name)} {costs} and {effect}."


def _price(name: str, deal: Entry) -> str:
    price, loading = figure(deal, "price"), figure(deal, "risk_loading")
    side = re.split("[,;]", deal["assumptions"].get("Side", "its holder"))[0]
    text = f"The {kind_of(deal)} {quoted(name)} is worth {price.brief} to {side}"
    if is_measurable(loading):
        text += (
            f", {abs(loading).brief} {'above' if loading.value > 0 else 'below'} its expected value"
        )
    text += "."
    if premium := figure_if_any(deal, "reinsurance_premium"):
        text += f" The reinsurance premium is {premium.brief}."
    elif spread := figure_if_any(deal, "par_spread"):
        text += f" Its par spread is {spread.brief}."
    if (chance := figure_if_any(deal, "attachment_probability")) and is_measurable(chance):
        text += f" The chance that its cover pays is {chance.brief}."
    return text


def _capital(capital: Entry) -> str:
    sentences = []
    if "total" in capital:
        total, margin = (figure(capital, key, Unit.MONEY).brief for key in ("total", "risk_margin"))
        sentences.append(
            f"Solvency II's standard formula asks for capital of {total} against longevity, "
            f"mortality and catastrophe, with a risk margin of {margin}."
        )
        sentences.append(_released(capital["hedges"]))
    if one_year := capital.get("one_year"):
        sentences.append(
            f"The one-year value at risk of {_listed(list(one_year['books']))} is "
            f"{figure(one_year, 'value_at_risk').brief} at {percent(one_year['level'])}."
        )
    if ruin := capital.get("ruin"):
        row = min(ruin["total"], key=lambda row: row["probability"])
        if (held := figure(row, "capital", Unit.MONEY)).value > 0:
            sentences.append(
                f"Holding {held.brief} above the mean keeps the chance of ruin to "
                f"{percent(row['probability'])} over the whole run-off."
            )
    return " ".join(filter(None, sentences))


def _released(hedges: Entry) -> str:
    def effect(name: str) -> str:
        released = figure(hedges[name], "released", Unit.MONEY)
        if not is_measurable(released):
            return f"{quoted(name)} releases none"
        return (
            f"{quoted(name)} {'releases' if released.value > 0 else 'adds'} {abs(released).brief}"
        )

    best = sorted(hedges, key=lambda name: -hedges[name]["released"])[:_MOST_NAMED]
    return f"Of that capital, {_joined(list(map(effect, best)))}." if hedges else ""


def _worst_stress(stresses: Entry) -> str:
    changes = {
        name: figure(stress["all_books"], "change", Unit.MONEY)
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
    total, waiting = figure(entry, "total", Unit.MONEY), len(entry["outstanding"])
    start = f"In {quoted(name)}, a deal struck in {entry['start_year']},"
    rest = f", with {counted(waiting, 'date')} not yet known" if waiting else ""
    if entry.get("loss_to_date"):
        lost, principal, net = (
            figure(entry, key, Unit.MONEY)
            for key in ("loss_to_date", "principal", "net_after_loss")
        )
        is_all = lost.value >= principal.value * (1 - 1e-12)
        part = f"all {lost.brief} of the" if is_all else f"{lost.brief} of the {principal.brief} of"
        return (
            f"{start} investors have lost {part} principal. With the coupons over the whole term, "
            f"the settled side is {abs(net).brief} {'down' if net.value < 0 else 'up'}"
            f"{', if no more is lost' if waiting and not is_all else ''}."
        )
    if waiting == len(entry["net"]):
        return f"{start} no date's payments are known yet."
    verb = "pays" if total.value < 0 else "receives"
    intact = " No principal is lost to date." if "loss_to_date" in entry else ""
    return f"{start} the settled side {verb} a net {abs(total).brief}{rest}.{intact}"


def _listed(names: Sequence[str]) -> str:
    return _joined(list(map(quoted, names))) if len(names) <= _MOST_NAMED else f"{len(names)} books"


def _joined(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
