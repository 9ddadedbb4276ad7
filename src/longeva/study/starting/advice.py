"""Following the settings that a reader's refusal advises, and keeping the reason for each."""

import re
import tomllib
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from longeva.errors import InputError
from longeva.readers.intake import ReadOptions, read_grid
from longeva.study.starting.entries import Setting

Found = TypeVar("Found")

_FOLLOWED = {*ReadOptions.model_fields, "in_force_only"}
_USUAL_CODES = {
    "pensioner": "P PEN PENS R RET",
    "dependant": "S SP W WID B BEN DEP",
    "deferred": "D DEF DV TV VT",
    "active": "A ACT",
}
_MOST_TRIES = 40
_LEFT_OUT = (
    "Some rows are dead, ended or not yet begun at the valuation date, and are left out. "
    "`longeva check` lists them. A surviving spouse needs a row of their own."
)


class ReadingSettings:
    """The settings for reading one file, as far as they are known."""

    def __init__(self, file: Path, year: int) -> None:
        self.file, self.year = file, year
        self.values: dict[str, Any] = {}
        self._doubts: dict[str, list[str]] = {}

    @property
    def options(self) -> ReadOptions:
        return ReadOptions(**{k: v for k, v in self.values.items() if k != "in_force_only"})

    def settings(self) -> list[Setting]:
        return [
            Setting(key, value, " ".join(self._doubts.get(key, ())))
            for key, value in self.values.items()
        ]

    def add(self, key: str, value: Any, doubt: str = "") -> None:
        """Entries of `columns` and of lists join those that are there already."""
        if key == "columns":
            known = self.values.get(key, {})
            value = {
                name: text for name, text in known.items() if text not in value.values()
            } | value
        elif isinstance(value, list):
            value = list(dict.fromkeys([*self.values.get(key, []), *value]))
        elif doubt:
            self._doubts.pop(key, None)
        self.values[key] = value
        if doubt:
            self._doubts.setdefault(key, []).append(doubt)

    def tried(self, read: Callable[[], Found]) -> Found:
        """Read, and follow the advice of each refusal. One with no new advice is raised."""
        for _ in range(_MOST_TRIES):
            try:
                return read()
            except InputError as error:
                if not self._follow(str(error)):
                    raise
        return read()

    def _follow(self, message: str) -> bool:
        for line in message.splitlines():
            for key, value, doubt in islice(self._guesses(line), 1):
                before = dict(self.values)
                self.add(key, value)
                if self.values != before:
                    self.add(key, value, doubt)
                    return True
        return False

    def _guesses(self, line: str) -> Iterator[tuple[str, Any, str]]:
        """What one line of a refusal suggests, the likeliest first, each with its doubt."""
        said = line.strip().replace(f"{self.file}: ", "").replace(str(self.file), "The file")
        advised = _settings_in(line)
        # Where the file speaks of a shorter time than a year, that reading is the second.
        for key, value in advised[:: -1 if "could be for a year or for" in line else 1]:
            if key == "in_force_only":
                yield key, value, _LEFT_OUT
            elif key != "status_codes":
                yield key, value, f"This is a guess. {said[0].upper()}{said[1:]}"
            elif codes := _statuses(value["pensioner"]):  # the message only lists the file's words
                yield key, codes, "What each status code means is a guess from its letters."
        if "Set `date_order`" in line:
            yield "date_order", "dmy", 'Days are taken to come before months; the other is "mdy".'
        if "set `latest_year` to" in line:
            doubt = "Two-digit years are taken to be no later than the valuation."
            yield "latest_year", self.year, doubt
        if "Set `decimal`" in line:
            delimiter = read_grid(self.file, self.options).details.get("delimiter")
            mark = "," if delimiter == "semicolon" else "."
            doubt = (
                f'The decimal mark is taken to be "{mark}". The other changes amounts 1,000-fold.'
            )
            yield "decimal", mark, doubt


def _statuses(codes: list[str]) -> dict[str, list[str]]:
    """Empty unless every code is a usual one."""
    found = {
        status: [code for code in codes if code.upper() in usual.split()]
        for status, usual in _USUAL_CODES.items()
    }
    is_whole = sum(map(len, found.values())) == len(codes)
    return {status: own for status, own in found.items() if own and is_whole}


def _settings_in(text: str) -> list[tuple[str, Any]]:
    """
    >>> _settings_in('Set `sheet = "A"`, `columns = { sex = "..." }` or `header_row`.')
    [('sheet', 'A')]
    """
    found: list[tuple[str, Any]] = []
    for snippet in re.findall(r"`(\w+ = [^`]+)`", text):
        with suppress(tomllib.TOMLDecodeError):
            found += tomllib.loads(snippet).items() if '"..."' not in snippet else ()
    return [(key, value) for key, value in found if key in _FOLLOWED]
