"""`help()` on every export says what its parameters or attributes mean."""

import dataclasses
import inspect
import pydoc
import re
import subprocess
import sys
import typing

import api_page
import pytest

import longeva
from longeva.terms import Terms

EXPORTS = {
    name: thing
    for package in api_page.exports().values()
    for name, thing in package.items()
    if not typing.get_origin(thing)
    and not (inspect.isclass(thing) and issubclass(thing, Exception))
}


def names_to_explain(thing):
    if dataclasses.is_dataclass(thing):
        fields = [field.name for field in dataclasses.fields(thing)]
        return [name for name in fields if name[0] != "_" and name not in api_page.PLUMBING]
    if inspect.isabstract(thing) and not issubclass(thing, Terms):
        return []
    return list(inspect.signature(thing).parameters)


def explained(docstring):
    """The names that have an entry with some words of their own."""
    return re.findall(r"^ +\*{0,2}(\w+): (?!Required\.|Default: |Values: )\S", docstring, re.M)


@pytest.mark.parametrize("name", EXPORTS)
def test_every_parameter_and_attribute_is_explained(name):
    thing = EXPORTS[name]
    assert set(names_to_explain(thing)) - set(explained(inspect.getdoc(thing))) == set()


@pytest.mark.parametrize("name", [name for name in EXPORTS if name in longeva.__all__])
def test_an_everyday_name_has_an_example(name):
    assert ">>> " in EXPORTS[name].__doc__


def test_an_example_can_be_pasted_after_one_import():
    examples = {name: thing.__doc__ for name, thing in EXPORTS.items() if ">>> " in thing.__doc__}
    assert [
        name
        for name, text in examples.items()
        if ">>> import longeva as lv" not in text or ">>> from longeva" in text
    ] == []


@pytest.mark.parametrize("thing", [longeva.AnnuityBook, longeva.WangPayoff, longeva.TableBasis])
def test_help_on_terms_leaves_out_pydantic(thing):
    text = pydoc.render_doc(thing, renderer=pydoc.plaintext)
    assert f"{thing.__name__}(*, {next(iter(thing.model_fields))}" in text
    assert re.findall(r"model_\w+|__pydantic\w+", text) == []


def test_help_on_fit_explains_its_settings():
    assert {"ages", "years", "link"} <= set(explained(longeva.fit.__doc__))


def test_importing_a_class_reads_no_source():
    script = """
import longeva as lv
lv.AnnuityBook, lv.pricing.Price, lv.FlatCurve(rate=0)
assert lv.helptext._texts_in.cache_info().misses == 0
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_class_without_a_source_file_still_has_help():
    made = type("Made", (Terms,), {"__doc__": "Typed in.", "__annotations__": {"size": int}})
    assert "Made(*, size)" in pydoc.render_doc(made, renderer=pydoc.plaintext)
