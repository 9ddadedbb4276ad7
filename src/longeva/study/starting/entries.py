"""The lines of a study that is being written, each with what its reader should know of it."""

import datetime
import json
import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

MARK = "CHECK"
_WIDTH = 100


class Setting(NamedTuple):
    key: str
    value: Any
    doubt: str = ""
    """What was assumed, if the value can move a number and the file did not settle it."""
    remark: str = ""
    is_example: bool = False
    """Whether it is written as a comment, for the user to switch on."""


class StudyTable(NamedTuple):
    name: str
    """Its dotted heading; empty at the top of the file."""
    settings: Sequence[Setting]

    def doubts(self) -> list[tuple[str, str]]:
        """Each doubt, after the dotted key that it concerns."""
        prefix = f"{self.name}." * bool(self.name)
        return [(prefix + one.key, one.doubt) for one in self.settings if one.doubt]

    def text(self) -> str:
        lines = [f"[{self.name}]"] * bool(self.name)
        for key, value, doubt, remark, is_example in self.settings:
            if doubt or remark:
                lines.append(comment(f"{MARK}: {doubt}" if doubt else remark))
            lines.append("# " * is_example + f"{key} = {as_toml(value)}")
        return "\n".join(lines)


def comment(text: str) -> str:
    """No character of a heading or a file's name can end the comment early."""
    plain = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.fill(plain, _WIDTH, initial_indent="# ", subsequent_indent="# ")


def as_toml(value: Any) -> str:
    """
    >>> print(as_toml({"pre 97": [0.5, True], "day": datetime.date(2026, 1, 1)}))
    { "pre 97" = [0.5, true], day = 2026-01-01 }
    """
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{as_key(key)} = {as_toml(item)}" for key, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")


def as_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else as_toml(name)


def in_quotes(headings: Sequence[str]) -> str:
    return ", ".join(f'"{heading}"' for heading in headings)
