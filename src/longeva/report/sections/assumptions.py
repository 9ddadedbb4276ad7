"""Every convention that moves a number, as each part of the study states it."""

from longeva.report.content import Section, Table
from longeva.report.sections.prices import priced_positions
from longeva.report.vocabulary import Entry, label_of, valuation_day

_STATED_BY_NAME = {
    "experience": "Experience",
    "mortality": "Mortality",
    "books": "Book",
    "instruments": "Deal",
}
_ANALYSES = "risk", "hedging", "capital", "stresses", "counterparty"


def section(result: Entry) -> Section:
    stated: dict[str, Entry] = {
        "Valuation": {
            "Time 0": valuation_day(result),
            "Discount curve": result["curve"],
            "Economy": result.get("economy") or "interest and inflation are certain",
        }
    }
    for key, noun in _STATED_BY_NAME.items():
        stated |= {
            f"{noun}: {name}": entry["assumptions"] for name, entry in result.get(key, {}).items()
        }
    for name, deal in result["instruments"].items():
        stated |= _nested(f"Quote: {name}", deal.get("quote"))
    priced = priced_positions(result)
    for entry in priced.values():
        principle = entry["pricing_assumptions"]
        sharing = [name for name, e in priced.items() if e["pricing_assumptions"] == principle]
        stated[f"Pricing of {', '.join(sharing)}"] = principle
    for name, entry in result["principles"].items():
        stated[f"Principle: {name}"] = entry["assumptions"]
    for key in _ANALYSES:
        stated |= _nested(label_of(key), result.get(key))
    return Section("Assumptions", [Table.of_facts(title, facts) for title, facts in stated.items()])


def _nested(title: str, entry: object) -> dict[str, Entry]:
    """The assumptions anywhere inside an analysis, titled by the keys that lead to them."""
    if not isinstance(entry, dict):
        return {}
    found: dict[str, Entry] = {}
    for key, inner in entry.items():
        # A user may call a deal "assumptions"; that one holds figures, not only text.
        is_text = isinstance(inner, dict) and all(isinstance(text, str) for text in inner.values())
        if key == "assumptions" and is_text:
            found = {title: inner} | found
        else:
            found |= _nested(f"{title}: {key}", inner)
    return found
