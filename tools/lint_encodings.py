"""Refuse text files opened without an encoding, which Windows would read in its own code page.

Ruff's rule sees only the paths whose type it can infer, and so misses most of them.
"""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path

FOLDERS = ("src", "tests", "tools", "benchmarks")
# These modules' own `open` reads bytes, or no file at all.
BINARY = {"gzip", "os", "tarfile", "webbrowser"}


def lacks_encoding(call: ast.Call) -> bool:
    name = getattr(call.func, "attr", getattr(call.func, "id", None))
    if name not in ("open", "read_text", "write_text"):
        return False
    if getattr(getattr(call.func, "value", None), "id", None) in BINARY:
        return False
    if any(keyword.arg == "encoding" for keyword in call.keywords):
        return False
    if name != "open":
        return len(call.args) == (name == "write_text")
    modes = call.args[isinstance(call.func, ast.Name) :][:1]
    modes += [keyword.value for keyword in call.keywords if keyword.arg == "mode"]
    # Anything but a literal mode is the member of an archive, which is read as bytes.
    return all(isinstance(mode, ast.Constant) and mode.value in tuple("rwax") for mode in modes)


def faults(root: Path) -> Iterator[tuple[Path, ast.Call]]:
    for folder in FOLDERS:
        for path in sorted((root / folder).rglob("*.py")):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.Call) and lacks_encoding(node):
                    yield path.relative_to(root), node


if __name__ == "__main__":
    found = faults(Path(__file__).parents[1])
    sys.exit("\n".join(f'{path}:{call.lineno}: add encoding="utf-8"' for path, call in found) or 0)
