"""What `help()` shows for a class: its docstring, with the text written under each of its fields.

The text is read from the source when someone asks for it, so importing a class costs nothing more.
"""

import ast
import dataclasses
import inspect
import itertools
import re
import sys
import textwrap
from abc import ABCMeta
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

_WIDTH = 96
_EXAMPLE = re.compile(r"^(Examples?:|>>> )", re.MULTILINE)


class DocumentedType(ABCMeta):
    """The type of a class whose `__doc__` lists its fields."""

    def _read_doc(cls) -> str | None:
        written: str | None = vars(cls).get("__doc__")
        # `dataclass` reads the docstring while the class is being made, before it has its name.
        if getattr(sys.modules.get(cls.__module__), cls.__name__, None) is not cls:
            return written
        whole: str | None = cls._with_fields(written)
        return whole

    def _write_doc(cls, text: str | None) -> None:
        vars(type)["__doc__"].__set__(cls, text)

    __doc__ = property(_read_doc, _write_doc)

    def __dir__(cls) -> list[str]:
        """What the class offers its users, without Python's special names."""
        return [name for name in super().__dir__() if not name.startswith("__")]

    def _with_fields(cls, written: str | None) -> str | None:
        fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
        texts = field_texts(cls)
        shown = [field.name for field in fields if not field.name.startswith("_")]
        return with_section(written, "Attributes", {k: texts[k] for k in shown if k in texts})


class Documented(metaclass=DocumentedType):
    """A dataclass whose `help()` gives the text written under each field."""


def field_texts(owner: type) -> dict[str, str]:
    """The text under each field of a class and of its bases. It is empty without the source."""
    found: dict[str, str] = {}
    for base in reversed(owner.__mro__):
        if isinstance(base, DocumentedType) or dataclasses.is_dataclass(base):
            found |= _texts_in(base.__module__).get(base.__name__, {})
    return found


def with_section(docstring: str | None, heading: str, entries: Mapping[str, str]) -> str | None:
    """The docstring with a list of names and meanings, which goes before any example."""
    if not entries:
        return docstring
    lines = [
        textwrap.fill(
            f"{name}: {text}".strip(), _WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8
        )
        for name, text in entries.items()
    ]
    text = inspect.cleandoc(docstring or "")
    cut = example.start() if (example := _EXAMPLE.search(text)) else len(text)
    parts = text[:cut].strip(), "\n".join([f"{heading}:", *lines]), text[cut:]
    return "\n\n".join(filter(None, parts))


@cache
def _texts_in(module: str) -> dict[str, dict[str, str]]:
    try:
        tree = ast.parse(Path(str(sys.modules[module].__file__)).read_text(encoding="utf-8"))
    except (KeyError, AttributeError, OSError, ValueError, SyntaxError):  # as in a notebook
        return {}
    return {node.name: _texts(node.body) for node in tree.body if isinstance(node, ast.ClassDef)}


def _texts(body: list[Any]) -> dict[str, str]:
    return {
        ast.unparse(field.target): " ".join(text.value.value.split())
        for field, text in itertools.pairwise(body)
        if isinstance(field, ast.AnnAssign)
        and isinstance(text, ast.Expr)
        and isinstance(text.value, ast.Constant)
        and isinstance(text.value.value, str)
    }
