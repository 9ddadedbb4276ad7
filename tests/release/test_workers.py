"""No figure of a released template depends on the number of workers."""

import pytest
from release.figures import flatten
from release.pins import TEMPLATES, template

from longeva import load_study, run_study

pytestmark = pytest.mark.filterwarnings("ignore::longeva.errors.LongevaWarning")


@pytest.mark.parametrize("name", TEMPLATES)
def test_workers_change_nothing(name):
    def figures(workers):
        study = load_study(template(name), paths=512, workers=workers)
        return dict(flatten(run_study(study).to_dict()))

    assert figures(1) == figures(3)
