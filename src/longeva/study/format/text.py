"""A study file's text, as editors on any system save it, turned into tables."""

import re
import tomllib
from pathlib import Path
from typing import Any

from longeva.errors import InputError
from longeva.readers.intake.files import decode, load_bytes
from longeva.readers.provenance import Reading, record

MAX_STUDY_BYTES = 10 * 2**20
# The parser's memory grows with the square of a dotted key's length.
_MOST_KEY_PARTS = 16

# A literal string or a comment, which are left alone; a one-line string in double quotes; or a
# no-break space, as pasted from an email.
_TOKEN = re.compile(r'''"""[\s\S]*?"""|'[^'\n]*'|#.*|(?P<quoted>"(?:[^"\\\n]|\\.)*")|\xa0''')
_ESCAPE = re.compile(r'\\(?:[btnfr"\\]|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})')
# Strings and comments, in which dots mean nothing, and the marks that start or end a key.
_AROUND_KEYS = re.compile(
    r'''"""(?:[^\\]|\\[\s\S])*?(?:"{3,5}|\Z)|'{3}[\s\S]*?(?:'{3,5}|\Z)'''
    r"""|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*'?|#.*|[.=,\n]"""
)
_SEPARATORS = {"\\": "/", "\b": "/b", "\t": "/t", "\n": "/n", "\f": "/f", "\r": "/r"}


def read_tables(path: Path) -> dict[str, Any]:
    """The study's TOML, recorded as an input."""
    content = load_bytes(path, MAX_STUDY_BYTES)
    try:
        file = decode(content, str(path))
    except InputError as error:  # whose advice, to set `encoding`, a study cannot follow
        raise InputError(f"{error.problem.partition('. ')[0]}. Save it as UTF-8.") from None
    text = _TOKEN.sub(_as_meant, file.text)
    _refuse_long_keys(text, path)
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.{_advice(error, file.text)}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path} has a value that is far too long or too deeply nested.") from None
    record(Reading(str(path), file.sha256, "study", {"encoding": file.encoding}))
    return tables


def portable_path(text: str) -> Path:
    r"""A path written for any system. In "data\new.csv", TOML has read \n as a line break."""
    return Path(text.translate(str.maketrans(_SEPARATORS))).expanduser()


def _refuse_long_keys(text: str, path: Path) -> None:
    dots = 0
    for token in _AROUND_KEYS.finditer(text):
        dots = 0 if token[0] in ("=", ",", "\n") else dots + (token[0] == ".")
        if dots >= _MOST_KEY_PARTS:
            line = text.count("\n", 0, token.start()) + 1
            raise InputError(
                f"{path}, line {line}: a key has more than {_MOST_KEY_PARTS} parts joined by "
                "dots, and no key of a study has so many. Correct or remove it."
            )


def _as_meant(token: re.Match[str]) -> str:
    """A string with a backslash that TOML cannot read is a Windows path, and means what it says."""
    if token[0] == "\xa0":
        return " "
    if token["quoted"] and "\\" in _ESCAPE.sub("", token[0]):
        return token[0].replace("\\", "\\\\")
    return token[0]


def _advice(error: tomllib.TOMLDecodeError, text: str) -> str:
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1 if place else -1].strip()
    fixes = {
        "[“”‘’]": 'Use straight quotes: "text".',
        r"=\s*[\d.]+\s*%": "Write a rate as a decimal: 4% is 0.04.",
        r"=\s*\d+(,\d+)+": "Write numbers as 10_000 or 0.04, with no commas.",
        r"=\s*\d+\s*-\s*\d+\s*(#|$)": "Write a range as [50, 100].",
        r"=\s*\d+[/.]\d+[/.]\d+": "Write a date as 2025-09-26.",
        r"=\s*([£$€]|[\d._]+\s*(k|m|bn)\b)": "Write an amount in digits alone, as 10_000_000.",
        r"=\s*-?\.\d": "Write a 0 before the decimal point.",
        r"^\[.*\w +\w.*\]": "Write a name with no spaces, as in [books.my_scheme].",
        r"=\s*(True|False)": "Write true and false in lower case.",
        r'\\"': "Leave out the backslash at the end of a path.",
        r"=\s*(?!true|false)[A-Za-z]": 'Put text in quotes: "text".',
    }
    fix = next((fix for pattern, fix in fixes.items() if re.search(pattern, line)), "")
    if "overwrite" in str(error) or "twice" in str(error):
        fix = "Give each key and each [table] once."
    return f" The line reads: {line[:120]}\n{fix}".rstrip() if line else ""
