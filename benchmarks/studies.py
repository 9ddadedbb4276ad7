"""Whole studies against the first release, each a process of its own on one thread."""

import json
import math
import shutil
import sys
import tempfile
from pathlib import Path

from harness import LONGEVA, ONE_THREAD, Row, quickest, real_data, released_source, run_process

_STANDARD_ERRORS = 5
# The compiled loop is loaded first, so that neither side pays for it.
_ONE_VALUATION = """
import sys, time
import longeva as lv
study = lv.load_study(sys.argv[1], workers=1, paths=int(sys.argv[2]))
(book,) = study.books.values()
lv.value_book(book, study.valuation)
seconds = []
for _ in range(2):
    start = time.process_time()
    value = lv.value_book(book.replace(), study.valuation)
    seconds.append(time.process_time() - start)
print(min(seconds), value.best_estimate)
"""


def agree(runs):
    """Whether each deal's two prices are within their errors, and the grouping's, of each other."""
    old, new = (json.loads(run.output) for run in runs)
    size = sum(book["best_estimate"] for book in old["books"].values())
    return all(
        abs(one["price"] - other["price"])
        <= _STANDARD_ERRORS * math.hypot(one["standard_error"], other["standard_error"])
        + 1e-5 * size
        for one, other in zip(old["instruments"].values(), new["instruments"].values(), strict=True)
    )


def whole_processes(study, paths, sides, rounds):
    command = LONGEVA, "run", study, "--out", study.parent / "results", "--json", "--workers", 1
    return quickest(
        [run_process(*command, "--paths", paths, environment=side) for side in sides]
        for _ in range(rounds)
    )


def rows(quick):
    realistic = real_data("../cases/realistic-study")
    sides, paths = [ONE_THREAD | released_source(), ONE_THREAD], 2_000 if quick else 10_000
    with tempfile.TemporaryDirectory() as folder:
        demo, study = Path(folder, "demo", "study.toml"), Path(folder, "study.toml")
        run_process(LONGEVA, "init", "pension-hedge", demo.parent, environment=sides[0])
        for name in ("study.toml", "members.csv"):
            shutil.copyfile(realistic / name, Path(folder, name))
        # The first round compiles, and the quicker one is warm.
        demos = whole_processes(demo, paths, sides, rounds=3)
        (old_time, old_value), (new_time, new_value) = (
            map(
                float,
                run_process(
                    sys.executable, "-c", _ONE_VALUATION, study, paths, environment=side
                ).output.split(),
            )
            for side in sides
        )
        old, new = whole_processes(study, paths, sides, rounds=2)
    job, faster = "A study of 20,000 members who all differ", "× as fast"
    note = f"{new.cpu_seconds:.1f} s and {old.cpu_seconds:.1f} s of CPU"
    ratio = old.cpu_seconds / new.cpu_seconds
    yield Row(job, "the first release", ratio, faster, 8, agreed=agree([old, new]), note=note)
    yield Row(job, "one valuation of its book", new.cpu_seconds / new_time, at_most=8)
    yield Row(f"{job}, peak memory", "", new.peak_bytes / 1e6, "MB", at_most=500)
    yield Row(
        "One valuation of that book",
        "the first release",
        old_time / new_time,
        faster,
        2.5,
        agreed=math.isclose(old_value, new_value, rel_tol=2e-4),
        note=f"{new_time:.2f} s and {old_time:.2f} s of CPU",
    )
    old, new = demos
    yield Row(
        "The first release's demo, warm",
        "the first release",
        old.cpu_seconds / new.cpu_seconds,
        faster,
        2.5,
        agreed=agree(demos),
        note=f"{new.cpu_seconds:.1f} s and {old.cpu_seconds:.1f} s of CPU",
    )
