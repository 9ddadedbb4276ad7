"""The six released templates give the released keys and figures."""

from fnmatch import fnmatchcase

import pytest
from release.corrections import FIGURES
from release.figures import PRESENT, differences
from release.pins import TEMPLATES, pinned, template

from longeva import load_study, run_study

pytestmark = pytest.mark.filterwarnings("ignore::longeva.errors.LongevaWarning")


@pytest.mark.parametrize("name", TEMPLATES)
def test_a_template_gives_its_figures(name):
    then = pinned(name)
    for pattern in FIGURES.get(name, ()):
        corrected = [path for path in then if fnmatchcase(path, pattern.replace("[", "[[]"))]
        assert corrected, f"the correction {pattern} names no figure"
        then |= dict.fromkeys(corrected, PRESENT)
    found = differences(then, run_study(load_study(template(name))).to_dict())
    lines = [f"{path} {change}" for path, change in found.items()]
    assert not lines, "\n".join([f"{len(lines)} figures differ:", *lines[:60]])


def test_the_comparison_passes_noise_and_additions_and_nothing_else():
    then = {"exact": 100.0, "mean": [100.0, 1.0], "kind": "annuity", "note": PRESENT}
    now = {"exact": 100.0, "mean": 106.0, "kind": "annuity", "note": {"in": "parts"}, "new": 1}
    assert differences(then, now) == {}
    assert list(differences(then, now | {"exact": 100.00001})) == ["exact"]
    assert list(differences(then, now | {"mean": 108.0})) == ["mean"]
    assert list(differences(then, now | {"mean": 200.0, "mean_standard_error": 99})) == ["mean"]
    assert list(differences(then, now | {"mean": None, "kind": "life"})) == ["mean", "kind"]
    assert list(differences(then, {})) == list(then)
