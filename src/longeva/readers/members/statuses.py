"""The words that member files use for a status."""

import json
import re

import numpy as np

from longeva.arrays import Bools
from longeva.books.columns import ColumnValues
from longeva.readers.intake import Table, heading_key
from longeva.readers.intake.words import plain_word

_PARTNERS = "spouse, widow, widower, widow(er), surviving spouse, partner, civil partner"
_CHILDREN = "child, children, orphan, dependent child, dependant child, child dependant"
_WORDS = {
    "pensioner": "pensioner, in payment, in pay, in pay status, retired, retiree, annuitant, "
    "normal retirement, early retirement, late retirement, early retiree, service retirement, "
    "disabled, disability, disabled retiree, disability retiree, disability retirement, "
    "ill health, ill health retirement, ill health retiree, ill health early retirement, "
    "incapacity, current pensioner",
    "dependant": f"{_PARTNERS}, {_CHILDREN}, dependant, dependent, adult dependant, beneficiary, "
    "survivor, contingent survivor, surviving beneficiary, alternate payee, qdro",
    "deferred": "deferred, deferred pensioner, preserved, deferred vested, vested deferred, "
    "terminated vested, vested terminated, term vested, vested term, terminated with vested rights",
    "": "in force, live, alive, current",
    "active": "active, in service, employed",
    "ended": "dead, deceased, died, transferred, transferred out, transfer out, lapsed, "
    "surrendered, matured, expired, cancelled, commuted, fully commuted, trivially commuted, "
    "cashed out, refunded, no liability, terminated non-vested, non-vested terminated",
}
_STATUSES = {
    heading_key(word): status for status, words in _WORDS.items() for word in words.split(", ")
}
_ENDING = re.compile(r"(?:s?pension(?:er)?s?|members?|participants?|inpay(?:ment)?|s)$")
_TRADE_WORD = re.compile(r"pension|retire|defer|vested|benefi|member|depend|leaver|\bpay", re.I)
_MOST_LISTED = 8


def read_statuses(table: Table) -> ColumnValues:
    """Each row's status: one that a book takes, "active", "ended" or blank."""
    texts, which, counts = np.unique(
        np.array(table["status"].tolist()), return_inverse=True, return_counts=True
    )
    codes = {plain_word(code): status for code, status in table.grid.options.statuses()}
    found = [codes.get(plain_word(text)) or _usual(text) for text in texts.tolist()]
    unknown = np.array([status is None for status in found]) & (texts != "")
    if unknown.any():
        words = [
            text
            for text, count in zip(texts[unknown].tolist(), counts[unknown], strict=True)
            if count > 1 or _is_a_status(text)
        ]
        is_names = len(words) > _MOST_LISTED
        listed = json.dumps(["..."] if is_names or not words else words, ensure_ascii=False)
        table.refuse(
            unknown[which],
            "status",
            "is not a known status. List each of the file's words under pensioner, dependant, "
            f"deferred, active or ended, as in `status_codes = {{ pensioner = {listed} }}`.",
        )
    return np.array([status or "" for status in found])[which]


def says_child(table: Table) -> Bools:
    return _says(table, _CHILDREN)


def says_partner(table: Table) -> Bools:
    return _says(table, _PARTNERS)


def _says(table: Table, words: str) -> Bools:
    if "status" not in table:
        return np.zeros(len(table), dtype=bool)
    keys, texts = set(map(heading_key, words.split(", "))), table["status"].tolist()
    saying = {text for text in set(texts) if keys & set(_keys(text))}
    return np.fromiter(map(saying.__contains__, texts), bool, len(texts))


def _keys(text: str) -> tuple[str, str]:
    """A word whole, and without an ending such as that of "Spouse's pension"."""
    return heading_key(text), _ENDING.sub("", heading_key(text))


def _usual(text: str) -> str | None:
    return next((_STATUSES[key] for key in _keys(text) if key in _STATUSES), None)


def _is_a_status(text: str) -> bool:
    """Whether a text that comes only once is surely no name, date or reference."""
    if len(text) <= 3:
        return True
    is_words = _TRADE_WORD.search(text) or re.fullmatch(r"[^\W\d]+(?:[ -][a-z]+)*", text)
    return bool(is_words) and len(text) <= 40
