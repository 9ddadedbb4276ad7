"""Print pip constraints that hold each dependency at the lowest version that is allowed."""

import re
import sys
import tomllib
from pathlib import Path

PROJECT = Path(__file__).parents[1] / "pyproject.toml"


def lowest_versions() -> list[str]:
    """One `name==version` for each requirement that has a floor, with the extras'."""
    project = tomllib.loads(PROJECT.read_text(encoding="utf-8"))["project"]
    groups = [project["dependencies"], *project["optional-dependencies"].values()]
    floors = (re.match(r"([\w.-]+)>=([\w.]+)", line) for group in groups for line in group)
    return [f"{floor[1]}=={floor[2]}" for floor in floors if floor]


if __name__ == "__main__":
    sys.stdout.writelines(f"{line}\n" for line in lowest_versions())
