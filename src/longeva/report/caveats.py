"""What a tail figure leaves out, in the words that go wherever the figure is shown."""

from collections.abc import Iterable

from longeva.models.outputs.track_record import lee_carter_record
from longeva.report.text import joined, quoted
from longeva.report.vocabulary import Entry

_RISKS = {
    "trend": "all trend risk",
    "trend_in_part": "trend risk for some lives",
    "parameter": "error in the trend's parameters",
    "level": "error in today's level of mortality",
    "model": "the choice of model",
    "jumps": "pandemics",
    "individual": "chance in who dies",
    "economy": "changes in interest rates or inflation",
}
_NOTABLE_SHARE = 0.2
_CATASTROPHES = "catastrophe-bond", "loss-ratio-bond"


def left_out(books: Iterable[Entry]) -> str:
    """What the distribution of the books' value together does not hold."""
    each = [book.get("risks_left_out") for book in books]
    if not each or None in each:
        return "any risk that the study does not simulate"
    missing = {risk for risk in _RISKS if all(risk in (own or ()) for own in each)}
    if "trend" in missing:
        missing.discard("parameter")
    elif any({"trend", "trend_in_part"} & set(own or ()) for own in each):
        missing.add("trend_in_part")
    return joined([text for risk, text in _RISKS.items() if risk in missing] or ["asset returns"])


def left_out_of_one_year(books: Iterable[Entry]) -> str:
    """The same for the one-year value at risk, which refits a model to one more year of data."""
    books = list(books)
    texts = dict(_RISKS)
    # Each refit of the ensemble weighs its members afresh.
    if not any(_leaves_out(book, "model") for book in books):
        texts["model"] = "any model outside the ensemble"
    if not any(_leaves_out(book, "level") for book in books):
        texts["level"] = "the error in the level that one year cannot reveal"
    risks = [texts[risk] for risk in ("level", "model", "jumps", "individual")]
    spans = [span for book in books if (span := book.get("past_years"))]
    unseen = [f"catching up on all of {_years(min(spans))} at once"] if spans else []
    return joined([*risks, *unseen, _RISKS["economy"]])


def _leaves_out(book: Entry, risk: str) -> bool:
    stated = book.get("risks_left_out")
    return stated is None or risk in stated


def left_out_of_ruin(result: Entry) -> str:
    """The same for the capital against ruin, which may have been asked to average deaths."""
    books = list(result["books"].values())
    if result["capital"]["ruin"].get("individual_risk", True):
        return left_out(books)
    stated = (book.get("risks_left_out") for book in books)
    return left_out(
        {"risks_left_out": None if own is None else [*own, "individual"]} for own in stated
    )


def past_years(book: Entry) -> str:
    """A sentence on the variance from years already past, if it is much of the whole."""
    if (book.get("past_variance_share") or 0) < _NOTABLE_SHARE:
        return ""
    return (
        f"About {book['past_variance_share']:.0%} of its variance comes from "
        f"{_years(book['past_years'])}, already past but not in the fitted data."
    )


def lee_carter(result: Entry) -> str:
    """What the backtest found, if the study has anything to value and fits Lee-Carter."""
    bases = result["mortality"].items()
    names = [quoted(name) for name, basis in bases if basis.get("fit", {}).get("model") == "lc"]
    # The backtest is of long-term trends, which say little about a bond on catastrophes.
    others = [one for one in result["instruments"].values() if one["kind"] not in _CATASTROPHES]
    if not names or not (result["books"] or others):
        return ""
    return (
        f"Longevity risk that rests on {joined(names)} is likely to be understated. "
        f'{lee_carter_record()} Compare with model = "ensemble".'
    )


def named_books(result: Entry, names: Iterable[str]) -> list[Entry]:
    return [result["books"][name] for name in names]


def _years(span: list[int]) -> str:
    return " to ".join(dict.fromkeys(map(str, span)))
