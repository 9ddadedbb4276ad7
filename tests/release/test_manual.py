"""The released manual's examples run as they were printed, deep imports and subclasses included.

The runner is the release's own, so that a change to the current manual's tests cannot weaken it.
"""

import doctest
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
import tomli_w
from release.manual_inputs import STUDY, write_inputs
from release.pins import BLOCK, FOLDER
from typer.testing import CliRunner

from longeva import load_study, run_study
from longeva.cli.app import app

pytestmark = pytest.mark.filterwarnings("ignore::longeva.errors.LongevaWarning")

FEW_PATHS = 128


@pytest.mark.parametrize("page", sorted(FOLDER.glob("manual/*.txt")), ids=lambda page: page.stem)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_inputs(tmp_path)
    Path("study.toml").write_text(STUDY, encoding="utf-8")
    namespace = {}
    for name, language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if name:
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_text(text, encoding="utf-8")
        if language == "python":
            exec(compile(text, page.name, "exec"), namespace)
        elif language == "pycon":
            example = doctest.DocTestParser().get_doctest(text, namespace, page.name, None, 0)
            runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
            assert runner.run(example, clear_globs=False).failed == 0
            namespace = example.globs
        elif language == "toml":
            run_toml(text, Path(name or "example.toml"))
        elif language == "console":
            for line in text.splitlines():
                run_command(shlex.split(line, comments=True))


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


def run_command(words):
    if words[0] == "cp":
        shutil.copytree(*words[-2:]) if "-r" in words else shutil.copy(*words[1:])
        return
    assert words[0] == "longeva"
    few = ["--paths", str(FEW_PATHS)] if words[1] == "run" else []
    ran = CliRunner().invoke(app, [*words[1:], *few])
    assert ran.exit_code == 0, ran.output
