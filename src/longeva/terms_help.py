"""How terms present themselves to `help()`: by their own keywords, without pydantic's members."""

import inspect
import json
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, Literal, TypeVar, dataclass_transform, get_args, get_origin

from pydantic import BaseModel, Field, PrivateAttr
from pydantic.fields import FieldInfo

from longeva.helptext import DocumentedType, field_texts, with_section

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass_transform(kw_only_default=True, field_specifiers=(Field, PrivateAttr))
class TermsType(ModelMetaclass, DocumentedType):
    """The type of every class of terms."""

    # Python gives each class a `__doc__` of its own, which would hide the inherited one.
    __doc__ = vars(DocumentedType)["__doc__"]

    def _with_fields(self, written: str | None) -> str | None:
        return with_section(written, "Parameters", parameter_texts(self))

    @property
    def __signature__(self) -> inspect.Signature:
        keyword = inspect.Parameter.KEYWORD_ONLY
        return inspect.Signature(
            [
                inspect.Parameter(key, keyword, default=_default(field))
                for key, field in _fields(self).items()
            ]
        )

    @__signature__.setter
    def __signature__(self, signature: Any) -> None:
        """Pydantic offers that of `__init__`, which says only `**terms`."""

    def __dir__(self) -> list[str]:
        """Pydantic's own members work, and are not listed."""
        theirs = {"model_config", "model_post_init", *dir(BaseModel)}
        return [name for name in super().__dir__() if name not in theirs]


def parameter_texts(terms: type) -> dict[str, str]:
    """What each keyword of a class of terms means, with its allowed words and its default."""
    texts, found = field_texts(terms), {}
    for key, field in _fields(terms).items():
        text, default = texts.get(key, ""), _default(field)
        words = [json.dumps(word) for word in allowed_words(field.annotation)]
        if not all(word in text for word in words):
            text += f" Values: {', '.join(words)}."
        if field.is_required():
            text += " Required."
        elif isinstance(default, bool | int | float | str | tuple) and default not in ((), ""):
            shown = json.dumps(default) if isinstance(default, str) else repr(default)
            text += f" Default: {shown}."
        found[key] = text.strip()
    return found


def takes_settings(terms: type) -> Callable[[Function], Function]:
    """List in a function's docstring the keywords that it passes on to a class of terms."""

    def document(function: Function) -> Function:
        own = inspect.signature(function).parameters
        settings = {key: text for key, text in parameter_texts(terms).items() if key not in own}
        function.__doc__ = with_section(function.__doc__, "Settings", settings)
        return function

    return document


def ingredients(annotation: Any) -> Iterator[Any]:
    """A type, and every type that it is made of."""
    yield annotation
    if get_origin(annotation) is not Literal:
        for part in get_args(annotation):
            yield from ingredients(part)


def allowed_words(annotation: Any) -> list[Any]:
    """The values of every `Literal` in a type."""
    literals = [part for part in ingredients(annotation) if get_origin(part) is Literal]
    return [word for literal in literals for word in get_args(literal)]


def _fields(terms: Any) -> dict[str, FieldInfo]:
    return dict(terms.model_fields)


class _Made:
    """Stands in a signature for a default that is made afresh for each use."""

    def __repr__(self) -> str:
        return "..."


def _default(field: FieldInfo) -> Any:
    if field.is_required():
        return inspect.Parameter.empty
    return _Made() if field.default_factory is not None else field.default
