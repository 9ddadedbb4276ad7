"""The first page, for trustees: the liability, its risk and the options, in plain words."""

from collections.abc import Iterator

from longeva.report import options
from longeva.report.answer import other_findings
from longeva.report.caveats import lee_carter, left_out, past_years
from longeva.report.content import Headline, Passage
from longeva.report.numbers import Figure, Unit, counted
from longeva.report.text import joined
from longeva.report.vocabulary import Entry, amount, label_for, money

_SEXES = {"male": "Men", "female": "Women", "total": "Members"}
_SOURCES = {
    "trend": "how fast mortality improves",
    "parameter": "error in the estimated trend",
    "model": "the choice of model",
    "level": "not knowing today's level of mortality",
    "jumps": "pandemics and other jumps",
    "individual": "chance in who dies",
    "interest": "interest rates",
    "inflation": "inflation",
    "other": "other causes",
}
_MOST_BOOKS, _LEAST_SHARE = 3, 0.005


def headlines(result: Entry) -> list[Headline]:
    books = result["books"]
    total = Figure(
        sum(book["best_estimate"] for book in books.values()),
        Unit.MONEY,
        sum(money(book, "best_estimate").error for book in books.values()),
    )
    members = counted(sum(book["member_count"] for book in books.values()), "member")
    note = "premiums are worth more than payments" if total.value < 0 else "best estimate"
    found = [Headline("Liability", amount(result, total), f"{note}, for {members}")]
    name, largest = max(books.items(), key=lambda item: item[1]["best_estimate"])
    for sex, one in largest.get("life_expectancy", {}).items():
        now, later = (Figure(one[key], Unit.YEARS) for key in ("now", "in_20_years"))
        whose = f", in {label_for(result, name)}" * (len(books) > 1)
        note = f"expected to live; {later.text} for those who are {one['age']} in 20 years{whose}"
        found.append(Headline(f"{_SEXES[sex]} aged {one['age']}", now, note))
    for names, loss, level in list(_losses(result))[:1]:
        whose = f" of {_labels(result, names)}" * (len(names) < len(books))
        note = f"above the best estimate{whose}; it leaves out the risks named below"
        found.append(Headline(f"{options.odds(level)} loss", amount(result, loss), note))
    return found


def first_page(result: Entry) -> list[Passage]:
    passages = [
        Passage("The risk", list(_risk(result))),
        *options.passages(result),
        Passage("Also in this study", other_findings(result)),
    ]
    return [passage for passage in passages if passage.sentences]


def _losses(result: Entry) -> Iterator[tuple[list[str], Figure, float]]:
    """The hedged books' loss together, or else each book's own, the largest first."""
    hedging = result.get("hedging", {})
    if hedging.get("has_risk"):
        yield hedging["books"], money(hedging["unhedged"], "value_at_risk"), hedging["level"]
        return
    risky = [item for item in result["books"].items() if item[1]["standard_deviation"]]
    for name, book in sorted(risky, key=lambda item: -item[1]["standard_deviation"])[:_MOST_BOOKS]:
        top = book["quantiles"][-1]
        excess = top["value"] - book["best_estimate"]
        yield [name], Figure(excess, Unit.MONEY, top["value_standard_error"]), top["level"]


def _risk(result: Entry) -> Iterator[str]:
    losses, split = list(_losses(result)), result.get("risk", {}).get("variance_split")
    if not losses:
        yield "The value is the same on every path, so this study measures no risk in it."
    for names, loss, level in losses:
        books = [result["books"][name] for name in names]
        subject = _labels(result, names) if len(result["books"]) > 1 else "the payments"
        text = (
            f"There is a {options.odds(level)} chance that, over their whole life, {subject} cost "
            f"at least {amount(result, loss).text} more than the best estimate, leaving out "
            f"{left_out(books)}."
        )
        if split and split["has_risk"] and split["books"] == names:
            text += f" {_sources(split)}"
        yield f"{text} {past_years(books[0]) if len(books) == 1 else ''}".strip()
    if record := lee_carter(result):
        yield record


def _sources(split: Entry) -> str:
    shares = sorted(
        ((one["share"] or 0, name) for name, one in split["sources"].items()), reverse=True
    )
    named = [f"{_SOURCES[name]} ({share:.0%})" for share, name in shares if share >= _LEAST_SHARE]
    return f"As shares of the variance, that risk comes from {joined(named)}."


def _labels(result: Entry, names: list[str]) -> str:
    return joined([label_for(result, name) for name in names])
