"""Write docs/api.md from what the packages export: `python tools/api_page.py`.

A name is an everyday one if `longeva` itself exports it, and so is the result that it returns. An
abstract class, or the machinery that its subclasses use, is for extension. The rest is research.
"""

import dataclasses
import importlib
import inspect
import re
import typing
from functools import cache, cached_property
from pathlib import Path

import longeva
from longeva.terms import Terms

PAGE = Path(__file__).parents[1] / "docs" / "api.md"
INTRODUCTION = """\
# The public API

Every name, argument and member on this page keeps working in later versions, whichever group it is
in; anything else may change. A name marked ★ is also in `longeva` itself. [From Python](python.md)
shows the names in use, and `help()` gives each one's parameters. Terms also have
`replace(**changes)`, and results have `to_frame()` and `plot()`. `python tools/api_page.py` writes
this page, and a test holds the code to it.
"""
GROUPS = {
    "Everyday names": "What most scripts need: read the inputs, value, price, hedge and report.",
    "Extension names": "For writing [your own basis, instrument or principle](extending.md).",
    "Research names": "Further models, readers and analyses, and the methods of published papers.",
}
PACKAGES = [name for name in longeva.__all__ if inspect.ismodule(getattr(longeva, name))]
# Where the machinery of extension lives.
_EXTENSION_MODULES = (
    "longeva.simulation.",
    "longeva.instruments.traits",
    "longeva.study.extension.",
)
# Members that one package needs from another, and that users are not promised.
PLUMBING = {
    *("age_function", "block_sizes", "bootstrap_refits", "by_population", "by_source"),
    *("candidates", "cautions", "cells", "check_complete", "conventions", "country_levels"),
    *("covers", "describe_closure", "describe_dynamics", "digest", "estimates", "factor"),
    *("filled", "fingerprint", "free_terms", "given_value", "groups", "has_common_trend"),
    *("has_ridge", "is_lee_carter", "of", "of_blocks", "period_labels", "points", "refits"),
    *("refuse", "search_range", "shares", "solutions", "steering", "steerings"),
    *("trial_pricer", "under", "value_at", "window"),
}
_METHODS = (property, cached_property, classmethod, staticmethod)


def arguments(thing):
    """The names of the arguments, with `=` after each that is optional."""
    if inspect.isclass(thing) and issubclass(thing, Terms):
        fields = thing.model_fields.items()
        return ", ".join(
            ["*", *(key + "=" * (not f.is_required()) for key, f in fields)]
        ).removesuffix("*")
    parameters = [
        one.replace(annotation=one.empty, default=one.empty if one.default is one.empty else 0)
        for one in inspect.signature(thing).parameters.values()
        if one.name not in ("self", "cls")
    ]
    return str(inspect.Signature(parameters))[1:-1].replace("=0", "=")


def members(owner):
    """What the class itself adds: a result's figures, and methods that no public base has."""
    names = [field.name for field in dataclasses.fields(owner)] if is_result(owner) else []
    found = [name for name in names if not name.startswith("_") and name not in PLUMBING]
    inherited = {name for base in owner.__mro__[1:] if is_listed(base) for name in dir(base)}
    for name in sorted(set(dir(owner)) - inherited - PLUMBING):
        member = inspect.getattr_static(owner, name)
        if not name.startswith("_") and name not in ("plot", "to_frame"):
            if inspect.isfunction(member):
                found.append(f"{name}({arguments(member)})")
            elif isinstance(member, _METHODS):
                found.append(name)
    return found


def is_result(thing):
    return inspect.isclass(thing) and dataclasses.is_dataclass(thing)


def is_listed(base):
    module = importlib.import_module(".".join(base.__module__.split(".")[:2]))
    is_ours = base.__module__.startswith("longeva")
    return base is Terms or not is_ours or base.__name__ in getattr(module, "__all__", ())


def entry(name, thing):
    if typing.get_origin(thing):
        return f"- `{name}`: A type for the fields of your own classes."
    is_called = not is_result(thing) and not inspect.isabstract(thing)
    is_called &= not (inspect.isclass(thing) and issubclass(thing, Exception))
    call = f"{name}({arguments(thing)})" if is_called else name
    summary = " ".join(inspect.getdoc(thing).split("\n\n")[0].split())
    line = f"- `{call}`{' ★' * (name in longeva.__all__)}: {summary}"
    if inspect.isclass(thing) and (found := members(thing)):
        line += f"\n  Has {', '.join(f'`{member}`' for member in found)}."
    return line


def exports():
    """Each public name with its object, by the package that it is imported from."""
    packages = [getattr(longeva, name) for name in PACKAGES]
    own = set(longeva.__all__).difference(PACKAGES, *(package.__all__ for package in packages))
    listed = {longeva: own} | {package: package.__all__ for package in packages}
    return {
        module.__name__: {name: getattr(module, name) for name in sorted(names, key=str.lower)}
        for module, names in listed.items()
    }


@cache
def everyday_results():
    """The names of what the functions in `longeva` itself return."""
    functions = filter(inspect.isfunction, (getattr(longeva, name) for name in longeva.__all__))
    returned = " ".join(str(function.__annotations__.get("return")) for function in functions)
    return set(re.findall(r"\w+", returned))


def group(name, thing):
    everyday, extension, research = GROUPS
    if typing.get_origin(thing) or inspect.isabstract(thing):
        return extension
    if thing.__module__.startswith(_EXTENSION_MODULES):
        is_everyday = name in longeva.__all__ and not inspect.isfunction(thing)
        return everyday if is_everyday else extension
    return everyday if name in longeva.__all__ or name in everyday_results() else research


def page():
    lines = [INTRODUCTION]
    for heading, purpose in GROUPS.items():
        lines += [f"## {heading}", "", purpose, ""]
        for package, things in exports().items():
            entries = [entry(*named) for named in things.items() if group(*named) == heading]
            lines += [f"### `{package}`", "", *entries, ""] if entries else []
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
