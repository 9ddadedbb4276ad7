"""The bundled studies that `longeva init` writes out."""

from importlib.resources import files
from pathlib import Path

from longeva.errors import InputError, one_of
from longeva.readers.output import write_files

DEMO = "pension-decision"
STUDY_FILE = "study.toml"
_FOLDER = files("longeva") / "data" / "templates"


def template_names() -> list[str]:
    return sorted(entry.name for entry in _FOLDER.iterdir() if (entry / STUDY_FILE).is_file())


def write_template(name: str, folder: Path) -> list[Path]:
    """Write a template's files into `folder`, the study first. No file is ever replaced."""
    template = _FOLDER / one_of(name, template_names(), "template")
    entries = sorted(template.iterdir(), key=lambda entry: (entry.name != STUDY_FILE, entry.name))
    for entry in entries:
        if (folder / entry.name).exists():
            raise InputError(f"{folder / entry.name} exists already. Name another folder.")
    return write_files(folder, {entry.name: entry.read_bytes() for entry in entries})
