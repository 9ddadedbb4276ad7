"""Flags that several commands share, and the parsing of their text."""

import re
from collections.abc import Iterable, Mapping
from typing import Annotated, Any

import typer

from longeva.errors import InputError

READING = "Reading the file"


def option(text: str, metavar: str, panel: str | None = None, default: str | bool = False) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel=panel, show_default=default)


Text = str | None
Whole = int | None

Columns = Annotated[
    list[str] | None,
    option("The file's heading for a column; repeatable.", "NAME=HEADING", READING),
]
IgnoreColumns = Annotated[
    list[str] | None, option("A column to leave unread; repeatable.", "HEADING", READING)
]
Sheet = Annotated[Text, option("The workbook's sheet.", "NAME", READING)]
Encoding = Annotated[Text, option("The text encoding, such as cp1250.", "NAME", READING)]
Delimiter = Annotated[Text, option("What separates cells.", "MARK", READING)]
Decimal = Annotated[Text, option("The decimal mark: . or ,", "MARK", READING)]
AmountsIn = Annotated[
    Text, option("The amounts' scale, such as ones, thousands or millions.", "SCALE", READING)
]
HeaderRow = Annotated[Whole, option("The row of headings, from 1.", "ROW", READING)]
SkipRows = Annotated[
    list[int] | None, option("A row that is not data; repeatable.", "ROW", READING)
]


def given(**values: Any) -> dict[str, Any]:
    """The flags that the user set."""
    return {key: value for key, value in values.items() if value is not None and value is not False}


def refuse(flags: Iterable[str], has_no_effect: bool, because: str) -> None:
    for key in flags if has_no_effect else ():
        flag = f"--{key.replace('_', '-')}"
        raise InputError(f"this has no effect here, because {because}.", flag)


def span(text: str | None, flag: str, example: str) -> tuple[int, int] | None:
    if text is None:
        return None
    if not (found := re.fullmatch(r"\s*(\d{1,4})\s*[-–:,]\s*(\d{1,4})\s*", text)):
        raise InputError(f'"{text}" is not a range. Write it like {example}.', flag)
    return int(found[1]), int(found[2])


def pairs(items: Iterable[str] | None, flag: str, example: str) -> Mapping[str, Any] | None:
    found: dict[str, Any] = {}
    for item in items or ():
        key, _, value = (part.strip() for part in item.partition("="))
        if not (key and value):
            raise InputError(f'"{item}" is not a pair. Write it like {example}', flag)
        if key in found:
            raise InputError(f"{key} is given twice.", flag)
        found[key] = value
    return found or None


def as_flags(message: str, flags: Mapping[str, str]) -> str:
    """A message about a study's keys, with those that are among `flags` spelled as flags.

    >>> as_flags('per: set `where = { Sex = "M" }`.', {"per": "--per", "where": "--where"})
    '--per: set `--where Sex="M"`.'
    """

    def respell(found: re.Match[str]) -> str:
        if (flag := flags.get(found[1])) is None:
            return found[0]
        values = re.findall(r'(?:\w+ = )?(?:"[^"]*"|[\w.]+)', found[2] or "")
        spelled = [f"{flag} {value.replace(' = ', '=', 1)}" for value in values if value != "true"]
        return f"`{' '.join(spelled) or flag}`"

    message = re.sub(r"^\w+(?=: )", lambda key: flags.get(key[0], key[0]), message)
    return re.sub(r"`(\w+)(?: = ([^`]+))?`", respell, message)
