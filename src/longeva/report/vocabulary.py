"""Reading a figure from the results, with its label, its unit and its standard error."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from longeva.report.numbers import Figure, Unit, counted
from longeva.report.text import shortened
from longeva.simulation.timeline import Timeline
from longeva.study.capital_fee import FEES

Entry = Mapping[str, Any]
"""One object of `results.json`."""

_LABELS = {
    "aic": "AIC",
    "bic": "BIC",
    "central_value": "Value on the central scenario",
    "annual_attachment_probability": "Attachment probability, a year",
    "annual_expected_loss": "Expected loss a year, of the amount at risk",
    "cost_of_capital_fee": "Fee that pays for the cost of capital",
    "implied_market_price_of_risk": "Implied market price of risk",
    "interest_sensitivity": "Change if interest is 1 bp higher",
    "loss_to_date": "Principal lost to date",
    "loglik": "Log-likelihood",
    "mortality_sensitivity": "Change if mortality is 1% lower",
    "nobs": "Observations",
    "npar": "Parameters",
    "key_q_duration": "Key q-duration",
    "rmse": "RMSE",
}

_SYMBOLS = {"GBP": "£", "USD": "$", "EUR": "€", "£": "£", "$": "$", "€": "€"}
_OVER_THE_TERM = {
    "attachment_probability": "Attachment probability {}",
    "exhaustion_probability": "Exhaustion probability {}",
    "expected_loss": "Expected loss {}, of the amount at risk",
}


def quotation_label(priced: Entry, key: str) -> str:
    """The label of a price's quotation or measure, with its period or its lack of a loading."""
    if key in _OVER_THE_TERM:
        return _OVER_THE_TERM[key].format(loss_period(priced))
    if priced["principle"] == "expected" and key in FEES:
        return "Break-even fee, with no charge for risk"
    if priced["principle"] == "expected" and key in ("par_spread", "reinsurance_premium"):
        return f"{label_of(key)}, with no charge for risk"
    return label_of(key)


def loss_period(priced: Entry) -> str:
    years = priced.get("loss_period_years")
    return f"over {counted(years, 'year')}" if years else "over the whole term"


def label_of(key: str) -> str:
    return _LABELS.get(key) or key.replace("_", " ").capitalize()


def unit_of(entry: Entry, key: str) -> Unit:
    """The unit that `entry` declares for `key`, or else a plain number."""
    return Unit(entry["units"].get(key, "number"))


def figure(entry: Entry, key: str, unit: Unit | None = None) -> Figure:
    """The figure under `key`, with the standard error beside it and the unit that `entry` declares.

    Give `unit` only where the results' format fixes it, as it does for a book's best estimate.
    """
    error = entry.get("standard_error" if key == "price" else f"{key}_standard_error")
    return Figure(entry[key], unit or unit_of(entry, key), error or 0.0)


def figure_if_any(entry: Entry, key: str, unit: Unit | None = None) -> Figure | None:
    return None if entry.get(key) is None else figure(entry, key, unit)


def money(entry: Entry, key: str) -> Figure:
    return figure(entry, key, Unit.MONEY)


def valuation_day(result: Entry) -> str:
    return Timeline(date.fromisoformat(result["valuation_date"])).describe()


def estimated_keys(entry: Entry) -> list[str]:
    """The keys of the numbers that have a standard error, such as a deal's quotations."""
    return [
        key
        for key, value in entry.items()
        if f"{key}_standard_error" in entry and isinstance(value, int | float)
    ]


def kind_of(entry: Entry) -> str:
    """A book's or deal's kind in words."""
    kind: str = entry["kind"]
    return kind if kind.startswith("q-") else kind.replace("-", " ")


def label_for(result: Entry, name: str) -> str:
    """What a book or a deal is called on the trustees' page: its `label`, or its name as words."""
    entry = result["instruments"].get(name) or result["books"].get(name) or {}
    words = name.replace("_", " ")
    return shortened(entry.get("label") or words[:1].upper() + words[1:], 60)


def amount(result: Entry, money: Figure) -> Figure:
    """An amount as trustees see it: with the study's currency, few digits and no error."""
    currency = result.get("currency") or ""
    return money.for_trustees(_SYMBOLS.get(currency, currency and f"{currency}\u00a0"))
