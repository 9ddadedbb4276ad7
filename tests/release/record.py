"""Write pinned/ and manual/ from a copy of the release. A later version must never be recorded.

PYTHONPATH=RELEASE/src:RELEASE/tools:tests python -m release.record
"""

import dataclasses
import inspect
import json
import re
import statistics
import typing
from pathlib import Path

import api_page
from release import figures, grouped_books, interface
from release.pins import BLOCK, FOLDER, TEMPLATES, template

import longeva as lv

_BUILT_BY_USERS = ("CashFlows", "Leg", "Force", "LogitForce", "LogLinearForce")


def export(thing):
    if typing.get_origin(thing):
        return {}
    if not inspect.isclass(thing):
        return {"arguments": interface.arguments(thing)}
    described = {"members": members(thing), "bases": interface.public_bases(thing)}
    if inspect.isabstract(thing):
        described["abstract"] = sorted(thing.__abstractmethods__)
    is_result = dataclasses.is_dataclass(thing) and thing.__name__ not in _BUILT_BY_USERS
    if not (is_result or inspect.isabstract(thing) or issubclass(thing, Exception)):
        described["arguments"] = interface.arguments(thing)
    return described


def members(owner):
    """The listed members, each with its arguments if it is a method."""
    names = [member.partition("(")[0] for member in api_page.members(owner)]
    names += [name for name in ("replace", "to_frame", "plot") if hasattr(owner, name)]
    found = {name: getattr(owner, name, None) for name in names}
    return {
        name: interface.arguments(member) if inspect.isroutine(member) else None
        for name, member in found.items()
    }


def api():
    packages = {name: getattr(lv, name) for name in api_page.PACKAGES}
    found = {
        f"{package}.{name}": export(getattr(module, name))
        for package, module in packages.items()
        for name in module.__all__
    }
    for name in sorted(set(lv.__all__) - set(packages)):
        home = [package for package, module in packages.items() if name in module.__all__]
        found[name] = {"same_as": f"{home[0]}.{name}"} if home else export(getattr(lv, name))
    return found


def results(name):
    """Other seeds show which figures are simulated, and the errors of those that state none."""

    def run(seed=None):
        return lv.run_study(lv.load_study(template(name), seed=seed)).to_dict()

    result = run()
    whole = dict(figures.flatten(result))
    designs = list(result.get("hedging", {}).get("designs", ()))
    others = [dict(figures.flatten(run(seed))) for seed in range(2, 7 if designs else 3)]
    found = {}
    for path, value in figures.flatten(result, every=False):
        values = [value, *(other[path] for other in others)]
        error = whole.get(figures.error_path(path))
        error = error if isinstance(error, float) else 0
        grid = re.sub(r"\.exceedance\..*", ".exceedance.losses[1]", path)
        has_moving_grid = grid != path and whole.get(grid) != others[0].get(grid)
        if has_moving_grid or re.search(r"standard_error(\[\d+\])*$", path):
            found[path] = figures.PRESENT
        elif not isinstance(value, float):
            found[path] = value
        elif len(set(values)) == 1 and (not error or ".by_year.legs." in path):
            found[path] = float(f"{value:.12g}")
        else:
            # A designed mix's stated errors leave out that of its holdings.
            if not error or any(f".{design}." in path for design in designs):
                error = max(error, statistics.stdev(values))
            found[path] = [float(f"{value:.12g}"), float(f"{error:.3g}")]
    return found


def write(name, entries):
    """One entry to a line, so that a failure is easy to look up."""
    lines = [
        json.dumps({key: value}, separators=(",", ":"), ensure_ascii=False)[1:-1]
        for key, value in entries.items()
    ]
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    (FOLDER / "pinned" / f"{name}.json").write_text(text, encoding="utf-8")


def main():
    root = Path(lv.__file__).parents[2]
    for page in [root / "README.md", *root.glob("docs/*.md")]:
        blocks = BLOCK.finditer(page.read_text(encoding="utf-8"))
        kept = [b[0] for b in blocks if b[1] or b[2] in ("python", "pycon", "toml", "console")]
        if kept:
            stored = FOLDER / "manual" / f"{page.stem}.txt"
            stored.write_text("\n\n".join(kept) + "\n", encoding="utf-8")
    write("api", api())
    write("commands", interface.commands())
    write("study-keys", interface.study_tables())
    write("grouped", {name: grouped_books.value(name) for name in grouped_books.BOOKS})
    for name in TEMPLATES:
        write(name, results(name))


if __name__ == "__main__":
    main()
