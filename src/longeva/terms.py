"""Frozen, validated terms: one class serves Python callers and is the study file's schema."""

import inspect
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Generic, Self, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    ValidationError,
    ValidationInfo,
    field_validator,
)
from pydantic_core import CoreSchema, ErrorDetails, core_schema

from longeva.errors import InputError, suggest
from longeva.terms_help import TermsType

Resolvers = Mapping[str, Callable[[Any], Any]]
_resolvers: ContextVar[Resolvers | None] = ContextVar("resolvers", default=None)

# In a study's words, where pydantic's are Python's.
_EXPECTED = {
    **dict.fromkeys(("int_type", "int_parsing", "int_from_float"), "it should be a whole number"),
    **dict.fromkeys(("float_type", "float_parsing"), "it should be a plain number"),
    **dict.fromkeys(("tuple_type", "list_type"), "it should be a list, written as [a, b]"),
    **dict.fromkeys(("bool_type", "bool_parsing"), "it should be true or false"),
    "string_type": "it should be text, in quotes",
    "dict_type": "it should be a table, under a [heading] or written as { key = value }",
}


class Terms(BaseModel, metaclass=TermsType):
    """Keyword-only, immutable settings. A mistake raises `InputError` naming the key and the fix.

    The docstring under a field is its description in the manual and in `help()`.
    """

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        arbitrary_types_allowed=True,
        defer_build=True,
    )

    def __init__(self, /, **terms: Any) -> None:
        try:
            super().__init__(**terms)
        except ValidationError as error:
            raise _explain(error, type(self), terms) from None

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        # A field of an abstract type takes an instance: a table cannot say which kind to build.
        return core_schema.is_instance_schema(cls) if inspect.isabstract(cls) else handler(source)

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_true_as_one(cls, value: Any, info: ValidationInfo) -> Any:
        annotation = cls.model_fields[str(info.field_name)].annotation
        if isinstance(value, bool) and not re.search(r"\b(bool|Any)\b", str(annotation)):
            raise InputError(
                f"{str(value).lower()} is not a value for this key; give a number or text."
            )
        return value

    def replace(self, **changes: Any) -> Self:
        """A copy with some terms changed, validated afresh."""
        given = {name: getattr(self, name) for name in self.model_fields_set}
        return type(self)(**(given | changes))


AnyTerms = TypeVar("AnyTerms", bound=Terms)


def build_kind(
    kinds: Mapping[str, type[AnyTerms]], table: Any, key: str = "kind", default: str | None = None
) -> AnyTerms:
    """Build the class that `table[key]` names from the rest of `table`."""
    kind, terms = kind_named(kinds, table, key, default)
    if key not in table and terms and not kinds[kind].model_fields:
        raise InputError(
            f"`{next(iter(terms))}` needs this key. Choose from: {', '.join(kinds)}.", key
        )
    return kinds[kind](**terms)


def kind_named(
    kinds: Collection[str], table: Any, key: str = "kind", default: str | None = None
) -> tuple[str, dict[str, Any]]:
    """Which of `kinds` `table[key]` names, and the rest of `table`."""
    if not isinstance(table, Mapping):
        raise InputError(f'expected a table such as {{ {key} = "{next(iter(kinds))}" }}.')
    terms = dict(table)
    if key not in terms and (slips := get_close_matches(key, map(str, terms), 1, cutoff=0.75)):
        raise InputError(f'this key is not known. Did you mean "{key}"?', slips[0])
    kind = terms.pop(key, default)
    if kind is None:
        raise InputError(f"this key is required. Choose from: {', '.join(kinds)}.", key)
    if not isinstance(kind, str) or kind not in kinds:
        raise InputError(f'"{kind}" is not known. {suggest(kind, kinds)}', key)
    return kind, terms


@contextmanager
def resolving(resolvers: Resolvers) -> Iterator[None]:
    """While a study loads, let its terms refer to files and to each other by name."""
    token = _resolvers.set(resolvers)
    try:
        yield
    finally:
        _resolvers.reset(token)


def named(kind: str, written: type = str) -> BeforeValidator:
    """Mark a field that holds an object in Python and, in a study, that object's name.

    With `written` as `dict`, a study may give a table that says how to work the value out.
    """
    # Not a closure: a class from a notebook is sent to a cluster whole, with its validators.
    return BeforeValidator(partial(_resolve, kind, written))


def _resolve(kind: str, written: type, value: Any) -> Any:
    resolvers = _resolvers.get()
    return resolvers[kind](value) if resolvers and isinstance(value, written) else value


Kept = TypeVar("Kept")
Given = TypeVar("Given")


class Converted(Generic[Kept, Given]):
    """For type checkers only: a field that is handed a `Given` and then holds a `Kept`."""

    def __get__(self, instance: object, owner: type) -> Kept:
        raise NotImplementedError

    def __set__(self, instance: object, value: Given) -> None:
        raise NotImplementedError


FilePath = Annotated[Path, named("path")]
"""A file or folder; in a study, relative to the study file."""

Rate = Annotated[float, Field(gt=-1, lt=1)]
"""A yearly rate as a decimal. The bounds catch a percentage."""

Year = Annotated[int, Field(ge=1700, le=2300)]
"""A calendar year."""


def _explain(error: ValidationError, owner: type[Terms], terms: Mapping[str, Any]) -> InputError:
    """Reduce pydantic's list of errors to the one most likely to be the cause."""

    def priority(detail: ErrorDetails) -> int:
        # A misspelt key also shows as a missing one; a union reports each failed branch.
        if detail["type"] == "extra_forbidden":
            return 0
        if detail["type"] == "value_error":
            return 1
        return 3 if detail["type"].endswith(("_type", "instance_of")) else 2

    detail = min(error.errors(), key=priority)
    key = _dotted_key(detail, terms)
    cause = detail.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return cause.under(key)
    return InputError(_problem(detail, owner), key)


def _dotted_key(detail: ErrorDetails, terms: Any) -> str:
    """The error's place in the input, without the labels pydantic adds for union branches."""
    key = ""
    for depth, step in enumerate(detail["loc"]):
        if isinstance(terms, Mapping) and (step in terms or depth == 0):
            key, terms = f"{key}.{step}" if key else str(step), terms.get(step)
        elif isinstance(terms, list | tuple) and isinstance(step, int) and step < len(terms):
            key, terms = f"{key}[{step}]", terms[step]
    return key


def _problem(detail: ErrorDetails, owner: type[Terms]) -> str:
    kind, given, context = detail["type"], detail["input"], detail.get("ctx", {})
    if kind == "extra_forbidden":
        return f"this key is not known. {suggest(detail['loc'][-1], owner.model_fields)}"
    if kind == "missing":
        return "this key is required; add it." if len(detail["loc"]) == 1 else "a value is missing."
    if kind == "value_error":
        return str(context["error"])
    shown = f'"{given}"' if isinstance(given, str) else repr(given)
    shown = str(given) if isinstance(given, date) else shown
    shown = shown if len(shown) <= 60 else f"{shown[:57]}..."
    if kind == "literal_error":
        choices = [choice.strip("'") for choice in re.split(r", | or ", context["expected"])]
        return f"{shown} is not allowed. {suggest(given, choices)}"
    rule = _EXPECTED.get(kind) or re.sub(
        r"^(Input|Tuple|List|Dictionary|String) should| after validation",
        lambda found: "it should" if found[1] else "",
        detail["msg"],
    )
    return f"{shown} is not allowed: {rule}.{_as_decimal(given, context)}"


def _as_decimal(given: Any, bounds: Mapping[str, Any]) -> str:
    """A hint for what looks like a percentage."""
    if isinstance(given, str) and re.fullmatch(r"-?\d+(\.\d+)? ?%", given):
        given = float(given[:-1])
    else:
        most = bounds.get("lt", bounds.get("le"))
        numbers = isinstance(given, int | float) and isinstance(most, int | float)
        if not (numbers and given / 100 <= most <= 1):
            return ""
    return f" Rates and shares are decimals: write {given:g}% as {given / 100:g}."
