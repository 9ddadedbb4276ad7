"""Made-up life tables in the layouts that users bring, and a user who follows advice."""

import re
import tomllib

import numpy as np

from longeva.errors import InputError
from longeva.readers import ReadOptions

AGES = np.arange(60, 66)
MEN = np.array([0.0102, 0.0113, 0.0125, 0.0138, 0.0153, 0.0169])
WOMEN = np.array([0.0061, 0.0068, 0.0075, 0.0083, 0.0092, 0.0102])


def survivors(q):
    return 100_000 * np.cumprod(np.r_[1, 1 - q])[:-1]


def table_text(headings, *columns):
    rows = [
        ",".join(cell if isinstance(cell, str) else f"{cell:.12g}" for cell in row)
        for row in zip(*columns, strict=True)
    ]
    return "\n".join([headings, *rows, ""])


def saved(folder, text, name="table.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def advised(message):
    """The keywords that apply the first value that a message suggests for each setting."""
    settings = {}
    for setting in reversed(re.findall(r"`(\w+ = [^`]+)`", str(message))):
        settings |= tomllib.loads(setting)
    assert settings, f"no setting in: {message}"
    options = {key: settings.pop(key) for key in list(settings) if key in ReadOptions.model_fields}
    return settings | {"options": ReadOptions(**options)}


def after_advice(read, path, **terms):
    """What is read once the refusal's own advice is followed."""
    try:
        read(path, **terms)
    except InputError as refusal:
        return read(path, **terms | advised(refusal))
    raise AssertionError("the file was not refused")
