"""Whether the compiled loop repays its loading: whole processes with it and on NumPy alone."""

import json
import math
import sys
import tempfile
from pathlib import Path

from harness import LONGEVA, ONE_THREAD, Row, quickest, run_process
from made_up import member_file

ONE_VALUATION = """
format = 1
valuation_year = 2026
curve = { flat = 0.04 }
mortality.us = { data = "bundled:us", model = "lc", ages = [50, 100], years = [1970, 2017] }
books.pensions = { kind = "annuity", file = "members.csv", mortality = "us" }
"""
ON_NUMPY_ALONE = """
from longeva.books.engine import expected
from longeva.cli.app import main

expected.LEAST_COMPILED_WORK = float("inf")
main()
"""


def rows(quick):
    turns = 1 if quick else 3
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run_process(LONGEVA, "init", "pension-hedge", "demo", folder=folder)
        (folder / "book.toml").write_text(ONE_VALUATION, encoding="utf-8")
        member_file(10_000).to_csv(folder / "members.csv", index=False)
        yield from compare("One valuation of single lives", "book.toml", 100_000, folder, turns)
        if not quick:
            yield from compare("The demo", "demo/study.toml", 10_000, folder, turns)
            yield from compare("The demo", "demo/study.toml", 100_000, folder, turns=1)


def compare(job, study, paths, folder, turns):
    terms = "run", study, "--json", "--workers", 1, "--paths", paths
    commands = [LONGEVA], [LONGEVA], [sys.executable, "-c", ON_NUMPY_ALONE]
    rounds = []
    for _ in range(turns):
        # The first command of each round finds this cache empty, and the second finds it filled.
        environment = ONE_THREAD | {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=folder)}
        rounds.append(
            [run_process(*c, *terms, folder=folder, environment=environment) for c in commands]
        )
    first, later, alone = quickest(rounds)
    values = (json.loads(r.output)["books"]["pensions"]["best_estimate"] for r in (later, alone))
    yield Row(
        f"{job} on {paths:,} paths, whole process",
        "without the compiled loop",
        later.cpu_seconds / alone.cpu_seconds,
        agreed=math.isclose(*values, rel_tol=1e-12),
        note=f"{later.cpu_seconds:.1f} s and {alone.cpu_seconds:.1f} s; "
        f"{first.cpu_seconds:.1f} s the first time; "
        f"{later.peak_bytes / 1e6:.0f} MB and {alone.peak_bytes / 1e6:.0f} MB",
    )
