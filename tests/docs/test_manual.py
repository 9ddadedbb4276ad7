"""Every example in the README and the manual runs, and every link leads somewhere."""

import doctest
import math
import re
import shlex
import shutil
import tomllib
from operator import attrgetter
from pathlib import Path

import api_page
import pictures
import pytest
import study_keys
import tomli_w
from example_study import STUDY
from typer.testing import CliRunner

import longeva
from longeva import load_study, run_study
from longeva.cli.app import app

pytestmark = pytest.mark.filterwarnings("ignore::longeva.errors.LongevaWarning")

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# A block after `<!-- file: NAME -->` is saved under that name for the page's later examples.
BLOCK = re.compile(r"^(?:<!-- file: (\S+) -->\n)?```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FEW_PATHS = 128
# These pages quote their studies' results, so their commands run on the paths that they state.
RUN_IN_FULL = "tutorial-insurer.md", "tutorial-investor.md"
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


class WithinSimulationError(doctest.OutputChecker):
    """The same words, and numbers within 5%: other random numbers must not outdate a tutorial."""

    def check_output(self, want, got, optionflags):
        number = re.compile(r"\d+(?:\.\d+)?")
        pairs = zip(number.findall(want), number.findall(got), strict=True)
        return number.split(want) == number.split(got) and all(
            math.isclose(float(stated), float(found), rel_tol=0.05) for stated, found in pairs
        )


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if BLOCK.search(page.read_text(encoding="utf-8"))],
    ids=lambda page: page.name,
)
def test_examples_run(page, study_file, monkeypatch, own_registries):
    monkeypatch.chdir(study_file.parent)
    namespace, in_full = {}, page.name in RUN_IN_FULL
    checker = WithinSimulationError() if in_full else None
    for name, language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if name:
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_text(text, encoding="utf-8")
        if language == "python":
            exec(compile(text, page.name, "exec"), namespace)
        elif language == "pycon":
            example = doctest.DocTestParser().get_doctest(text, namespace, page.name, None, 0)
            runner = doctest.DocTestRunner(checker, optionflags=doctest.ELLIPSIS)
            assert runner.run(example, clear_globs=False).failed == 0
            namespace = example.globs
        elif language == "toml":
            if not in_full:
                run_toml(text, Path(name or "example.toml"))
        elif language == "console":
            for line in text.splitlines():
                run_command(shlex.split(line, comments=True), in_full)
        else:
            assert language in ("csv", "json", "text", "sh", "powershell"), "not a tested language"


def run_toml(text, file):
    """A whole study runs as it stands. A fragment's tables are laid over the example study."""
    tables = tomllib.loads(text)
    if "format" not in tables:
        study = tomllib.loads(STUDY)
        for deal in study["instruments"].values():
            deal["measures"] = False
        for key, table in tables.items():
            if key in ("mortality", "books", "instruments"):
                study[key] |= {name: study[key].get(name, {}) | one for name, one in table.items()}
            else:
                study[key] = table
        file.write_text(tomli_w.dumps(study), encoding="utf-8")
    else:
        file.write_text(text, encoding="utf-8")
    assert run_study(load_study(file, paths=FEW_PATHS, workers=1))["mortality"]


def run_command(words, in_full):
    if words[0] == "cp":
        shutil.copytree(*words[-2:]) if "-r" in words else shutil.copy(*words[1:])
        return
    assert words[0] == "longeva"
    few = ["--paths", str(FEW_PATHS)] if words[1] == "run" and not in_full else []
    ran = CliRunner().invoke(app, [*words[1:], *few])
    assert ran.exit_code == 0, ran.output


@each_page
def test_links_lead_to_a_file_and_a_heading(page):
    broken = []
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose(page)):
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{file}#{anchor}")
    assert broken == []


@each_page
def test_longeva_is_imported_as_lv_and_has_every_name_that_is_cited(page):
    text = page.read_text(encoding="utf-8")
    imports = re.findall(r"^(?:>>> )?((?:from|import) longeva.*)", text, re.MULTILINE)
    assert set(imports) <= {"import longeva as lv"}
    for name in set(re.findall(r"\blv\.([\w.]*\w)", text)) - {"name", "package.name"}:
        attrgetter(name)(longeva)


def test_each_picture_has_a_recipe_and_is_shown_with_words_for_it():
    text = "".join(map(prose, PAGES))
    shown = re.findall(r"!\[[^\]]{40,}\]\(pictures/(\w+)\.png\)", text)
    made = {name for study in pictures.PICTURES.values() for name in study}
    assert set(shown) == made == {file.stem for file in pictures.FOLDER.iterdir()}


def prose(page):
    return re.sub(
        r"^    .*", "", BLOCK.sub("", page.read_text(encoding="utf-8")), flags=re.MULTILINE
    )


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_list_of_keys_is_the_schemas():
    assert study_keys.PAGE.read_text(encoding="utf-8") == study_keys.page(), (
        "run python tools/study_keys.py"
    )


def test_the_public_api_is_as_pinned():
    advice = "Nothing may be removed or renamed. For an addition, run python tools/api_page.py"
    assert api_page.PAGE.read_text(encoding="utf-8") == api_page.page(), advice
