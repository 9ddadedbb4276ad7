"""`longeva schema`, held against the studies that Longeva ships and documents."""

import json
import re
import tomllib
from importlib.metadata import EntryPoint, EntryPoints
from pathlib import Path

import example_study
import pytest
import report_cases
from jsonschema import Draft7Validator
from jsonschema.exceptions import best_match
from typer.testing import CliRunner

from longeva.cli.app import app
from longeva.study import json_schema
from longeva.study.schema import FORMS

ROOT = Path(__file__).parents[2]
TEMPLATES = sorted((ROOT / "src" / "longeva" / "data" / "templates").glob("*/study.toml"))
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PLUG_INS = "survivor-digital", "winters"  # the manual's own
EXAMPLES = {
    f"{page.name}-{number}": text
    for page in PAGES
    for number, text in enumerate(
        re.findall(r"^```toml\n(.*?)^```$", page.read_text(encoding="utf-8"), re.M | re.S), 1
    )
}
STUDIES = EXAMPLES | {file.parent.name: file.read_text(encoding="utf-8") for file in TEMPLATES}
STUDIES |= {
    "example": example_study.STUDY,
    "everything": report_cases.HEAD.format(title="") + report_cases.EVERYTHING,
    "format-1": (ROOT / "tests/fixtures/format-1/study.toml").read_text(encoding="utf-8"),
}
KEYS = {key for form in FORMS for key in form.keys}


def as_json(text):
    """An editor hands the schema each date as text."""
    return json.loads(json.dumps(tomllib.loads(text), default=str))


@pytest.fixture(scope="module")
def schema():
    installed = EntryPoints(EntryPoint(name, "own:Thing", "longeva.plugins") for name in PLUG_INS)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(json_schema, "entry_points", lambda group: installed)
        return json.loads(CliRunner().invoke(app, ["schema"]).stdout)


@pytest.fixture(scope="module")
def validator(schema):
    return Draft7Validator(schema)


def test_it_is_a_schema_that_describes_every_key(schema):
    Draft7Validator.check_schema(schema)
    keys = {name: one for name, one in schema["definitions"].items() if "." in name}
    assert {name.split(".")[1] for name in keys} >= KEYS
    assert [name for name, one in keys.items() if not one["description"]] == []
    assert keys["AnnuityBook.frequency"] == {
        "description": "Payments a year.",
        "type": "integer",
        "minimum": 1,
        "maximum": 365,
        "default": 12,
    }


@pytest.mark.parametrize("name", STUDIES)
def test_every_template_and_every_study_in_the_manual_is_valid(name, validator):
    error = best_match(validator.iter_errors(as_json(STUDIES[name])))
    assert error is None, f"{error.json_path}: {error.message}"


def misspelt(table, depth=0):
    """Copies of `table` in which one of Longeva's keys has a letter too many."""
    for key, value in table.items():
        is_users_name = depth == 1 and isinstance(value, dict)
        if key in KEYS and not is_users_name:
            yield key, {f"{own}x" if own == key else own: one for own, one in table.items()}
        if isinstance(value, dict) and (depth == 0 or is_users_name):
            for wrong, inner in misspelt(value, depth + 1):
                yield f"{key}.{wrong}", table | {key: inner}


@pytest.mark.parametrize("template", TEMPLATES, ids=lambda file: file.parent.name)
def test_no_misspelt_key_is_valid(template, validator):
    slips = [
        slip
        for key, section in as_json(STUDIES[template.parent.name]).items()
        for slip in misspelt({key: section})
    ]
    assert len(slips) > 15
    assert [key for key, study in slips if validator.is_valid(study)] == []


@pytest.mark.parametrize(
    "text",
    [
        "format = 2",
        "curve.flat = 4",
        'books.a = { kind = "anuity" }',
        'books.a = { kind = "life", spouse_share = 0.5 }',
        'books.a = { kind = "annuity", timing = "late" }',
        'books.a.tranches.old = { increase = "fixed" }',
        'mortality.a.table.male = { file = "t.csv", shet = "Men" }',
        'mortality.a = { model = "jumps", pandemics = [{ frequenzy = 0.01 }] }',
        'instruments.a.pricing = { principle = "wang-lifetime", quote = { payent = 6 } }',
        "stresses.a.replay = { yaer = 1918 }",
        "capital.one_year = { refit = 200 }",
    ],
)
def test_mistakes_deeper_down_are_not_valid(text, validator):
    assert not validator.is_valid(as_json(text))
