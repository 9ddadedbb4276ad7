"""Every name, argument and member of the released docs/api.md is still accepted."""

import dataclasses
import inspect
import pkgutil
from functools import reduce

import pytest
from release.corrections import DEFAULTS
from release.interface import arguments, breaks, public_bases
from release.pins import pinned

import longeva

API = pinned("api")


def find(name):
    return reduce(getattr, name.split("."), longeva)


def has_member(owner, name):
    fields = dataclasses.fields(owner) if dataclasses.is_dataclass(owner) else ()
    declared = [field.name for field in fields] + list(getattr(owner, "model_fields", ()))
    return name in declared or hasattr(owner, name)


@pytest.mark.parametrize("name", API)
def test_an_export_is_still_accepted(name):
    then, thing = API[name], find(name)
    package, _, short = f"longeva.{name}".rpartition(".")
    assert short in pkgutil.resolve_name(package).__all__
    if "same_as" in then:
        assert thing is find(then["same_as"])
    if "arguments" in then:
        assert breaks(then["arguments"], arguments(thing), DEFAULTS.get(name, ())) == []
    if "members" in then:
        assert set(then["bases"]) <= set(public_bases(thing))
        # A user's subclass cannot supply a method that it has never heard of.
        assert set(getattr(thing, "__abstractmethods__", ())) <= set(then.get("abstract", ()))
    for member, its_arguments in then.get("members", {}).items():
        assert has_member(thing, member), f"{member} is gone"
        now = getattr(thing, member, None)
        assert inspect.isroutine(now) == (its_arguments is not None), member
        if its_arguments is not None:
            assert breaks(its_arguments, arguments(now)) == [], member


@pytest.mark.parametrize(
    ("later", "is_break"),
    [
        (lambda a, b=1, d=0, *, c=2, e=3: 0, False),
        (lambda a=0, b=1, c=2: 0, False),
        (lambda a, d=0, b=1, *, c=2: 0, True),
        (lambda a, b=2, *, c=2: 0, True),
        (lambda a, *, b=1, c=2: 0, True),
        (lambda a, b=1: 0, True),
        (lambda a, b=1, *, c=2, d: 0, True),
    ],
)
def test_additions_pass_and_breaks_do_not(later, is_break):
    assert bool(breaks(arguments(lambda a, b=1, *, c=2: 0), arguments(later))) == is_break
