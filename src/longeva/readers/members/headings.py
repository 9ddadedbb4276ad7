"""The headings and words that member files use."""

import json
import re

from longeva.books.columns import COLUMNS, NEVER_BLANK
from longeva.readers.intake import Column, Table, full_headings, heading_key
from longeva.readers.intake.column import Kind
from longeva.readers.intake.headings import setting_for
from longeva.readers.intake.stacked import as_heading
from longeva.readers.intake.units import split_unit

AMOUNTS = ("annual_amount", "monthly_amount", "instalment", "sum_assured")
SPOUSE_AMOUNTS = ("spouse_annual_amount", "spouse_monthly_amount")

WORDS: dict[str, dict[str, str | float]] = {
    "frequency": {
        **dict.fromkeys(("annual", "annually", "yearly"), 1),
        **dict.fromkeys(("semi-annual", "semi-annually", "half-yearly"), 2),
        "quarterly": 4,
        "monthly": 12,
        "four-weekly": 13,
        "fortnightly": 26,
        "weekly": 52,
    },
    "timing": {
        **dict.fromkeys(("arrears", "arrear", "in arrears", "in arrear"), "arrears"),
        **dict.fromkeys(("advance", "in advance", "due"), "advance"),
    },
    "reduction": {"member": "member", "primary": "member", "either": "either"},
    "death_cover": {"always": "always", "deferment": "deferment"},
    "form": {
        "life only": "life only",
        **dict.fromkeys(("life and certain", "life certain"), "life and certain"),
        **dict.fromkeys(("certain", "certain only"), "certain"),
        "cash refund": "cash refund",
        **dict.fromkeys(("instalment refund", "installment refund"), "instalment refund"),
    },
    "product": {
        **dict.fromkeys(("term", "term life", "term assurance", "term insurance"), "term"),
        **dict.fromkeys(("whole-life", "whole of life"), "whole-life"),
        "endowment": "endowment",
    },
}


def _of_spouse(*words: str) -> tuple[str, ...]:
    spouses = ("spouse", "spouse's", "dependant", "dependant's", "dependent", "partner", "joint")
    return tuple(f"{spouse} {word}" for spouse in spouses for word in words)


def _timed(*names: str) -> tuple[str, ...]:
    """Headings for a length of time. One that says months is read as months."""
    return tuple(f"{name} {unit}" for name in names for unit in ("", "months", "mth", "mths"))


def _a_month(*words: str) -> tuple[str, ...]:
    endings = ("monthly", "per month", "a month", "pm", "pcm")
    return (*(f"monthly {w}" for w in words), *(f"{w} {end}" for w in words for end in endings))


_BORN = ("dob", "date of birth", "birth date")
_SYNONYMS = {
    "id": (
        *("member id", "member no", "member number", "member ref", "policy id", "policy no"),
        *("policy number", "ref", "reference"),
    ),
    "age": (
        *("current age", "attained age", "exact age", "age at valuation", "member age"),
        *("annuitant age", "primary age", "age months", "age in months"),
    ),
    "date_of_birth": (*_BORN, "born", "member dob"),
    "age_at_entry": ("entry age", "issue age", "age at issue"),
    "sex": ("gender", "member sex", "annuitant sex", "primary sex"),
    "count": ("lives", "number of lives", "policy count", "member count", "pols if init"),
    "multiplier": ("mortality multiplier", "rating multiplier", "rating factor"),
    "duration": _timed("duration", "policy duration"),
    "issue_year": ("start year", "annuity year", "entry year"),
    "issue_date": ("date of issue", "entry date", "inception date"),
    "term": _timed("term", "remaining term", "term remaining", "outstanding term"),
    "policy_term": _timed("policy term", "original term"),
    "frequency": ("payment frequency", "premium frequency", "payments per year", "freq"),
    "annual_amount": (
        *("annual income", "annual pension", "annual benefit", "annual annuity", "annual payment"),
        *("pension", "pension pa", "pension amount", "annuity", "amount"),
    ),
    "monthly_amount": _a_month("pension", "income", "benefit", "payment", "amount", "annuity"),
    "instalment": ("installment", "instalment amount", "installment amount", "amount per payment"),
    "status": (
        *("member status", "membership status", "policy status", "pension status"),
        "status description",
    ),
    "date_of_death": ("dod", "death date", "date died"),
    "timing": ("payment timing",),
    "escalation": ("escalation rate", "cola", "cola rate", "increase", "pension increase"),
    "revaluation": ("revaluation rate",),
    "deferral": _timed("deferral", "deferment", "deferral period", "remaining deferral"),
    "original_deferral": _timed("original deferral", "income start"),
    "retirement_age": ("nra", "normal retirement age", "normal pension age", "start age"),
    "guarantee": _timed(
        "guarantee", "guarantee period", "remaining guarantee", "certain", "certain period"
    ),
    "original_guarantee": _timed("original guarantee"),
    "has_spouse": ("married", "joint", "joint life", *_of_spouse("present")),
    "spouse_share": (
        *_of_spouse("share", "pct", "fraction", "proportion", "percentage"),
        *("survivor pct", "survivor share", "reversion", "spouse", *_of_spouse("pension")),
    ),
    # A bare "spouse's pension" is listed for both, so that the user is asked which it is.
    "spouse_annual_amount": _of_spouse("pension", "annual pension", "pension pa"),
    "spouse_monthly_amount": _of_spouse(*_a_month("pension")),
    "spouse_age": _of_spouse("age", "current age"),
    "spouse_date_of_birth": _of_spouse(*_BORN),
    "spouse_age_at_entry": _of_spouse("age at entry", "issue age"),
    "spouse_sex": _of_spouse("sex", "gender"),
    "spouse_multiplier": _of_spouse("multiplier", "rating"),
    "reduction": ("reduction trigger",),
    "overlap": (),
    "proportion_married": ("married proportion", "percent married"),
    "commutation": ("commutation share", "commuted share"),
    "commutation_factor": (),
    "retirement_lump_sum": ("retirement cash", "cash at retirement"),
    "death_lump_sum": ("lump sum on death",),
    "death_cover": (),
    "refund": ("remaining refund",),
    "refund_share": ("vp pct", "value protection"),
    "purchase_price": (),
    "form": ("annuity form",),
    "sum_assured": ("sum insured", "face amount", "face", "death benefit"),
    "product": ("product type", "policy type"),
    "annual_premium": ("yearly premium", "annualised premium", "annualized premium"),
    "premium_term": _timed("premium term", "premium paying term", "remaining premium term"),
    "original_premium_term": _timed("original premium term"),
}
_KINDS: dict[str, Kind] = {
    **dict.fromkeys(("id", "status", *WORDS), "text"),
    **dict.fromkeys(("sex", "spouse_sex"), "sex"),
    **dict.fromkeys(("date_of_birth", "spouse_date_of_birth"), "date"),
    **dict.fromkeys(("issue_date", "date_of_death"), "date"),
    **dict.fromkeys(("has_spouse", "overlap"), "flag"),
    **dict.fromkeys(("escalation", "revaluation", "spouse_share"), "rate"),
    **dict.fromkeys(("multiplier", "spouse_multiplier"), "rate"),
    **dict.fromkeys(("proportion_married", "commutation", "refund_share"), "rate"),
}
_MONEY = (
    *(*AMOUNTS, *SPOUSE_AMOUNTS, "annual_premium"),
    *("retirement_lump_sum", "death_lump_sum", "refund", "purchase_price"),
)
LENGTHS_OF_TIME = (
    *("duration", "term", "policy_term", "deferral", "original_deferral", "guarantee"),
    *("original_guarantee", "premium_term", "original_premium_term"),
)
AGES = ("age", "spouse_age", "age_at_entry", "spouse_age_at_entry", "retirement_age")


def _column(name: str) -> Column:
    kind = _KINDS.get(name, "number")
    # A negative duration is a policy not yet issued, which the reader deals with itself.
    low = 0.0 if kind == "number" and name != "duration" else None
    high: float | None = None
    if kind in ("number", "rate") and name in COLUMNS and name not in LENGTHS_OF_TIME:
        # An age may be in months, so its limit waits until it is in years.
        low, high = COLUMNS[name].low, None if name in AGES else COLUMNS[name].high
    if name == "refund_share":
        low, high = 0, 1
    return Column(
        name,
        kind,
        _SYNONYMS[name],
        required=name == "sex",
        # An amount may be blank in a row that has ended, so the reader checks those itself.
        blanks=name in AMOUNTS or name not in (*NEVER_BLANK, "date_of_birth", "age_at_entry"),
        money=name in _MONEY,
        personal=name in (*_MONEY, "id") or kind == "date",
        minimum=low,
        maximum=high,
    )


MEMBER_COLUMNS = [_column(name) for name in _SYNONYMS]


def saying(parts: str, words: str) -> re.Pattern[str]:
    """Finds `parts` anywhere in a heading, and `words` only on their own."""
    return re.compile(rf"{parts}|(?<![a-z])(?:{words})(?![a-z])", re.IGNORECASE)


def has_usual_heading(table: Table, name: str) -> bool:
    """Whether a column would be found without `columns`."""
    key = heading_key(split_unit(as_heading(table.headings[name]).own)[0])
    return key in map(heading_key, (name, *_SYNONYMS[name]))


def mapping(table: Table, name: str, column: str) -> str:
    """The `columns` setting that reads a column as `name`, with the user's other entries.

    `column` is the name that it is read under, or its heading if it is unread.
    """
    at = table.positions[column] if column in table else table.unread[column]
    entries = {key: text for key, text in table.grid.options.columns.items() if key != column}
    entries[name] = setting_for(full_headings(table.grid, table.header_row), at)
    pairs = (f"{key} = {json.dumps(text, ensure_ascii=False)}" for key, text in entries.items())
    return f"`columns = {{ {', '.join(pairs)} }}`"
