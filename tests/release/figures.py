"""Flatten a result into figures with their errors, and compare it with a pinned one."""

import math
import re
from collections import defaultdict

STANDARD_ERRORS = 5
"""A simulated figure may move by this many standard errors of the difference between two runs."""
EXACT = {"rel_tol": 1e-9, "abs_tol": 1e-7}
"""What rounding may do to an exact figure."""
EXACT_IN_A_SERIES = 1e-12
"""And to a small entry of a series, which is a difference of large sums: a share of the largest."""
PRESENT = "(present)"

# Prose, facts about the machine, and the extremes of a sample: the key is promised, not the value.
_FREE = re.compile(
    r"(^|\.)(assumptions|conventions|warnings|inputs|longeva_version|histogram|minimum|maximum)$"
)
_MOST_ENTRIES = 6


def flatten(node, path="", every=True):
    """Each value by its path. Without `every`, long lists give a few evenly spaced entries."""
    if isinstance(node, dict) and node and not _FREE.search(path):
        for key, value in node.items():
            yield from flatten(value, f"{path}.{key}" if path else key, every)
    elif isinstance(node, list) and node and not _FREE.search(path):
        last, steps = len(node) - 1, _MOST_ENTRIES - 1
        few = sorted({round(last * step / steps) for step in range(_MOST_ENTRIES)})
        for place in range(len(node)) if every else few:
            yield from flatten(node[place], f"{path}[{place}]", every)
    else:
        is_word = isinstance(node, str) and " " not in node
        is_figure = (is_word or isinstance(node, int | float)) and not _FREE.search(path)
        yield path, node if is_figure else PRESENT


def error_path(path):
    """Where a result keeps the standard error of the figure at `path`."""
    stem, places = re.fullmatch(r"(.*?)((?:\[\d+\])*)", path).groups()
    if stem.endswith(".price"):
        return stem.removesuffix("price") + "standard_error"
    if ".by_year.legs." in stem:
        return f"{stem.partition('.legs.')[0]}.value_standard_error{places}"
    return f"{stem}_standard_error{places}"


def differences(pinned, result):
    """What `result` has lost or changed, by path. A pinned pair is a figure and its error."""
    figures = dict(flatten(result))
    branches = {path[: cut.start()] for path in figures for cut in re.finditer(r"[.\[]", path)}
    largest = defaultdict(float)
    for path, value in figures.items():
        if isinstance(value, float):
            largest[_series(path)] = max(largest[_series(path)], abs(value))
    found = {}
    for path, then in pinned.items():
        if path not in figures and not (then == PRESENT and path in branches):
            found[path] = "is gone"
        elif then != PRESENT and not _agrees(
            then, figures[path], figures.get(error_path(path)), largest[_series(path)]
        ):
            found[path] = f"is {figures[path]!r}, and was {then!r}"
    return found


def _series(path):
    return re.sub(r"\[\d+\]", "[]", path)


def _agrees(then, now, error, largest):
    if isinstance(then, str) or isinstance(now, str):
        return then == now
    if not isinstance(then, list):
        return math.isclose(then, now, **EXACT) or abs(now - then) <= EXACT_IN_A_SERIES * largest
    value, pinned_error = then
    error = error if isinstance(error, int | float) else pinned_error
    # A figure may come from fewer paths, but may not hide behind a huge error.
    error = min(error, max(10 * pinned_error, 1e-4 * abs(value)))
    allowed = STANDARD_ERRORS * math.hypot(pinned_error, error)
    return abs(now - value) <= allowed + EXACT["rel_tol"] * abs(value)
