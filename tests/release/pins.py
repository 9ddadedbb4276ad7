"""Where the pinned release is stored."""

import json
import re
from pathlib import Path

FOLDER = Path(__file__).parent
TEMPLATES = sorted(path.parent.name for path in FOLDER.glob("templates/*/study.toml"))
# A block after `<!-- file: NAME -->` is saved under that name for the page's later examples.
BLOCK = re.compile(r"^(?:<!-- file: (\S+) -->\n)?```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def pinned(name):
    return json.loads((FOLDER / "pinned" / f"{name}.json").read_text(encoding="utf-8"))


def template(name):
    return FOLDER / "templates" / name / "study.toml"
