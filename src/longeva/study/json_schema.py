"""A JSON Schema of the study file, made from the forms that validate a study.

It knows each key's meaning, type and limits. Which keys a table needs is left to the loader.
"""

import datetime
import inspect
import re
from collections.abc import Iterable, Sequence
from functools import partial
from importlib.metadata import entry_points
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BeforeValidator
from pydantic.fields import FieldInfo

from longeva.helptext import field_texts
from longeva.models.family.specification import MODELS, Specification
from longeva.pricing.calibration.quote import Quote
from longeva.pricing.principle import Principle
from longeva.simulation.basis import Basis
from longeva.simulation.position import Position
from longeva.study.extension.plugins import ENTRY_POINT_GROUP
from longeva.study.format.form import Form
from longeva.study.format.outline import STUDY_FORMAT, Outline
from longeva.study.inputs import curve, positions, sources
from longeva.study.schema import FORMS
from longeva.terms import Terms

Schema = dict[str, Any]

_TEXT: Schema = {"type": "string"}
_PLAIN: dict[Any, Schema] = {
    bool: {"type": "boolean"},
    int: {"type": "integer"},
    float: {"type": "number"},
    **dict.fromkeys((str, Path, datetime.date), _TEXT),
}
_LIMITS = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}
_SOURCE_KEYS = ("data", "table", "younger_table", "improvement", "scale", "observed")
_SCHEDULE_KEYS = ("fixed_leg", "fee")
_ON_ANY_CURVE = curve.CHANGES, curve.SMITH_WILSON
_PLUG_IN_KEYS = {"instruments": "kind", "mortality": "model", "pricing": "principle"}
_SHORTHAND: Schema = {"type": ["string", "number", "array"]}


def json_schema() -> Schema:
    """The schema, in draft 7, which editors support most widely."""
    writer = _Writer()
    top = writer.table(Form("A Longeva study", (Outline,)))
    writer.definitions["Outline.format"]["const"] = STUDY_FORMAT
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        **top,
        "definitions": writer.definitions,
    }


class _Writer:
    """Writes each key once, under `definitions`, however many forms have it."""

    def __init__(self) -> None:
        self.definitions: dict[str, Schema] = {}
        self._names: dict[object, str] = {}

    def table(self, form: Form, *others: Form) -> Schema:
        keys = {key: entry for own in (*others, form) for key, entry in own.keys.items()}
        properties = {key: self._key(key, *entry) for key, entry in keys.items()}
        if choice := re.search(r'with `(\w+) = "', form.heading):
            words = re.findall(r'"([\w-]+)"', form.heading)
            properties[choice[1]] = {"description": "Which kind of table this is.", "enum": words}
        title = form.heading.replace("`", "")
        return {"title": title, **_object(False), "properties": properties}

    def _defined(self, identity: object, name: str, write: Any) -> Schema:
        if identity not in self._names:
            while name in self._names.values():
                name += "_"
            self._names[identity] = name  # first, since a definition may refer to itself
            self.definitions[name] = write()
        return {"$ref": f"#/definitions/{self._names[identity]}"}

    def _key(self, key: str, owner: type[Terms], field: FieldInfo) -> Schema:
        def write() -> Schema:
            schema = {"description": field_texts(owner).get(key, "")}
            value = self._value(key, owner, field)
            default = field.default
            return (
                schema
                | ({"allOf": [value]} if "$ref" in value else value)  # a $ref hides its siblings
                | ({"default": default} if isinstance(default, int | float | str) else {})
            )

        return self._defined((owner, key), f"{owner.__name__}.{key}", write)

    def _value(self, key: str, owner: type[Terms], field: FieldInfo) -> Schema:
        if owner is Outline and "dict" in str(field.annotation):
            return self._section(key)
        if key in _SOURCE_KEYS and field.annotation is Any:
            return self._source()
        notes = list(field.metadata)
        for own in owner.__pydantic_decorators__.field_validators.values():
            if own.info.mode == "before" and key in own.info.fields:
                notes.append(BeforeValidator(own.func))
        # A form for one key, such as `replay`, says what a study gives in place of an object.
        stated = [self.table(form) for form in FORMS if _is_for(form, key, owner)]
        if key in _SCHEDULE_KEYS and "PaymentSchedule" in str(field.annotation):
            stated += [_TEXT, self.table(positions.SCHEDULE)]
        elif stated and (field.annotation is Any or get_origin(field.annotation) is tuple):
            stated.append({"type": "array", "items": _any_of(stated)})
        if stated and field.annotation is Any:
            return _any_of(stated)
        return _any_of([*stated, self._type(field.annotation, notes)])

    def _section(self, key: str) -> Schema:
        key = "pricing" if (is_named := key == "principles") else key
        forms = [form for form in FORMS if re.search(rf"`\[{key}(\.NAME)?\]`", form.heading)]
        shared = _ON_ANY_CURVE if key == "curve" else ()

        def write() -> Schema:
            tables = [self.table(form, *shared) for form in forms if form not in shared]
            plug_ins = sorted(entry_points(group=ENTRY_POINT_GROUP).names)
            if plug_ins and (choice := _PLUG_IN_KEYS.get(key)):
                tables.append({"properties": {choice: {"enum": plug_ins}}, "required": [choice]})
            return _any_of(tables)

        one = self._defined(key, key, write)
        return _object(one) if is_named or ".NAME]" in forms[0].heading else one

    def _source(self) -> Schema:
        def write() -> Schema:
            source, alone = self._source(), self.table(sources.SOURCE)
            alone["properties"]["file"] = {"description": "The file or files.", "allOf": [source]}
            by_name = _object(source) | {"not": {"required": ["file"]}}
            return _any_of([_TEXT, {"type": "array", "items": source}, alone, by_name])

        return self._defined("source", "source", write)

    def _type(self, annotation: Any, notes: Sequence[Any] = ()) -> Schema:
        """`notes` are the limits and validators that the type is annotated with."""
        origin, parts = get_origin(annotation), get_args(annotation)
        if origin is Annotated:
            inner = [n for one in parts[1:] for n in getattr(one, "metadata", [one])]
            return self._type(parts[0], [*notes, *inner])
        if origin in (Union, UnionType):
            return _any_of(self._type(part, notes) for part in parts if part is not NoneType)
        steps = [note.func for note in notes if isinstance(note, BeforeValidator)]
        # `named` marks what a study refers to by name. Any other step first takes a shorthand.
        is_named = any(isinstance(step, partial) and step.args[1] is str for step in steps)
        has_shorthand = any(not isinstance(step, partial) for step in steps)
        if origin is Literal:
            return {"enum": list(parts)}
        if origin is tuple:
            items = _any_of(self._type(part) for part in parts if part is not ...)
            size = {} if ... in parts else {"minItems": len(parts), "maxItems": len(parts)}
            return _any_of([{"type": "array", "items": items, **size}, *[items] * has_shorthand])
        if origin is dict:
            values = _any_of([self._type(parts[1]), *[_SHORTHAND] * has_shorthand])
            names = (
                {"propertyNames": self._type(parts[0])} if get_origin(parts[0]) is Literal else {}
            )
            others = [{"type": "array"}] * has_shorthand + [_TEXT] * is_named
            return _any_of([_object(values) | names, *others])
        if annotation in _PLAIN:
            return _PLAIN[annotation] | (_limits(notes) if annotation in (int, float) else {})
        if inspect.isclass(annotation) and issubclass(annotation, Terms):
            return _any_of([*self._terms(annotation), *[_TEXT] * (is_named or has_shorthand)])
        return {}

    def _terms(self, kind: type[Terms]) -> list[Schema]:
        if issubclass(kind, Basis | Position):
            return [_TEXT]
        if kind is Principle:
            return [self._section("pricing")]
        if kind is Quote:
            return [self.table(form) for form in FORMS if "A `quote`" in form.heading]
        own = self._defined(kind, kind.__name__, lambda: self.table(Form(kind.__name__, (kind,))))
        return [own, *[{"enum": list(MODELS)}] * (kind is Specification)]


def _is_for(form: Form, key: str, owner: type[Terms]) -> bool:
    is_named = re.match(rf"(An? )?`(\[[\w.]+\.)?{key}\]?`", form.heading)
    return bool(is_named) and key != "quote" and owner not in form.parts


def _object(values: Schema | bool) -> Schema:
    return {"type": "object", "additionalProperties": values}


def _limits(notes: Iterable[Any]) -> Schema:
    found = {
        word: getattr(note, name)
        for note in notes
        for name, word in _LIMITS.items()
        if hasattr(note, name)
    }
    return {word: limit for word, limit in found.items() if limit is not None}


def _any_of(schemas: Iterable[Schema]) -> Schema:
    found: list[Schema] = []
    for schema in schemas:
        for one in schema["anyOf"] if list(schema) == ["anyOf"] else [schema]:
            if one not in found:
                found.append(one)
    return found[0] if len(found) == 1 else {"anyOf": found}
