import os
import shutil
from pathlib import Path

import example_study
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real data, which is not part of the project."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("LONGEVA_DATA", default)).resolve()
    if not folder.is_dir():
        reason = "no real data: set LONGEVA_DATA to the folder that holds hmd/ and peer-results/"
        if os.environ.get("LONGEVA_NO_SKIPS"):
            pytest.fail(reason)
        pytest.skip(reason)
    return folder


@pytest.fixture(scope="session")
def _example_inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    example_study.write_inputs(folder)
    return folder


@pytest.fixture
def study_file(_example_inputs, tmp_path):
    """The example study and its inputs, in a folder of the test's own."""
    shutil.copytree(_example_inputs, tmp_path, dirs_exist_ok=True)
    (tmp_path / "study.toml").write_text(example_study.STUDY, encoding="utf-8")
    return tmp_path / "study.toml"


@pytest.fixture
def own_registries():
    """Forget the plug-ins that the test registers."""
    from longeva.study.extension import plugins

    names = ("INSTRUMENTS", "PRINCIPLES", "OTHER_MODELS", "KINDS", "_registered")
    before = [(getattr(plugins, name), dict(getattr(plugins, name))) for name in names]
    yield
    for registry, entries in before:
        registry.clear()
        registry.update(entries)
