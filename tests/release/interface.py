"""Describe signatures, command flags and study keys as plain data, and compare two descriptions."""

import enum
import inspect
import math
import typing
from collections.abc import Mapping

import study_keys
import typer

import longeva
from longeva.cli.app import app
from longeva.terms import Terms

REQUIRED = "(required)"
_POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def plain(value):
    """A default as JSON can hold it. Terms show only what was set, so they may gain fields."""
    if isinstance(value, Terms):
        given = {key: plain(getattr(value, key)) for key in sorted(value.model_fields_set)}
        return {type(value).__name__: given}
    if isinstance(value, enum.Enum):
        return value.value
    if isinstance(value, Mapping):
        return {str(key): plain(one) for key, one in value.items()}
    if isinstance(value, tuple | list | range):
        return [plain(one) for one in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return value if isinstance(value, bool | int | float | str | None) else str(value)


def choices(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return list(typing.get_args(annotation))
    return [choice for part in typing.get_args(annotation) for choice in choices(part)]


def _argument(default, allowed=(), **more):
    return {"default": default, **({"choices": list(allowed)} if allowed else {}), **more}


def field_argument(field):
    default = REQUIRED if field.is_required() else field.get_default(call_default_factory=True)
    return _argument(plain(default), choices(field.annotation))


def arguments(thing):
    """Each argument's default, its allowed words, and its place if it may be given by place."""
    if inspect.isclass(thing) and issubclass(thing, Terms):
        return {key: field_argument(field) for key, field in thing.model_fields.items()}
    found = {}
    parameters = inspect.signature(thing).parameters.values()
    for place, one in enumerate(p for p in parameters if p.name not in ("self", "cls")):
        if one.kind in (one.VAR_KEYWORD, one.VAR_POSITIONAL):
            found["**" if one.kind is one.VAR_KEYWORD else "*"] = _argument(None)
        else:
            default = REQUIRED if one.default is one.empty else plain(one.default)
            where = {"place": place} if one.kind.name in _POSITIONAL else {}
            name = f"/{place}" if one.kind is one.POSITIONAL_ONLY else one.name
            found[name] = _argument(default, choices(one.annotation), **where)
    return found


def public_bases(owner):
    """The names of the classes that a user may test for or catch."""
    packages = filter(inspect.ismodule, (getattr(longeva, name) for name in longeva.__all__))
    exported = {name for package in packages for name in package.__all__}
    names = [base.__name__ for base in owner.__mro__[1:-1]]
    return names if issubclass(owner, Exception) else [name for name in names if name in exported]


def commands():
    """The arguments and flags of each command."""
    found = {}
    for name, command in typer.main.get_command(app).commands.items():
        found[name] = {}
        for place, one in enumerate(p for p in command.params if p.param_type_name == "argument"):
            found[name][f"/{place}"] = _argument(REQUIRED if one.required else plain(one.default))
        for one in (p for p in command.params if p.param_type_name == "option"):
            default = REQUIRED if one.required else plain(one.default)
            described = _argument(default, is_flag=one.is_flag)
            found[name] |= dict.fromkeys([*one.opts, *one.secondary_opts], described)
    return found


def study_tables():
    """The keys of each way to fill in a table of a study."""
    return {
        form.heading: {key: field_argument(field) for key, (_, field) in form.keys.items()}
        for form in study_keys.with_nested(study_keys.FORMS)
    }


def breaks(pinned, current, corrected=()):
    """How a call that the release accepted could fail, or mean something else."""
    found = [
        f"{name} is new and required"
        for name, now in current.items()
        if name not in pinned and now["default"] == REQUIRED
    ]
    for name, then in pinned.items():
        now = current.get(name)
        if now is None:
            found.append(f"{name} is gone")
            continue
        if name not in corrected and then["default"] not in (REQUIRED, now["default"]):
            found.append(f"{name} defaults to {now['default']!r}, not {then['default']!r}")
        found += [
            f"{name} has {trait} {now.get(trait)}, not {then[trait]}"
            for trait in ("place", "is_flag")
            if trait in then and now.get(trait) != then[trait]
        ]
        if "choices" in now:
            lost = [one for one in then.get("choices", ()) if one not in now["choices"]]
            found += [f"{name} refuses {one!r}" for one in lost]
    return found
