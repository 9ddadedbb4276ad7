"""Run the benchmarks, each in a process of its own, and print one table of ratios.

The exit status is 1 if a job fails or answers differ that should agree. A missed target is only
reported, because timings depend on the machine.
"""

import argparse
import compileall
import dataclasses
import importlib
import json
import os
import platform
import subprocess
import sys
import time
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from harness import ROOT, Row, SkippedError, table

JOBS = (
    "books",
    "cold_start",
    "jumps",
    "sampling",
    "fits",
    "bond",
    "startup",
    "demo",
    "studies",
    "scheme",
    "ensemble",
    "one_year",
    "hedging",
    "experience",
    "reading",
    "households",
)


def hardware():
    processor, details = platform.processor(), Path("/proc/cpuinfo")
    if details.exists():
        names = [
            line
            for line in details.read_text(encoding="utf-8").splitlines()
            if line.startswith("model name")
        ]
        processor = names[0].split(":", 1)[1].strip() if names else processor
    gigabytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 1e9
    installed = [name for name in ("Longeva", "NumPy", "SciPy", "Numba") if find_spec(name.lower())]
    libraries = ", ".join(f"{name} {version(name)}" for name in installed)
    return (
        f"{processor}, {os.cpu_count()} cores, {gigabytes:.0f} GB, {platform.system()} "
        f"{platform.machine()}; Python {platform.python_version()}, {libraries}."
    )


def measure_here(name, quick):
    try:
        rows = importlib.import_module(name).rows(quick)
        return {"rows": [dataclasses.asdict(row) for row in rows]}
    except SkippedError as reason:
        return {"skipped": str(reason)}


def measure_apart(name, quick):
    """A fresh process keeps one job's imports, caches and peak memory out of the next one's."""
    print(f"{name}...", file=sys.stderr, flush=True)
    command = [sys.executable, __file__, name, "--here", *["--quick"] * quick]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    return None if done.returncode else json.loads(done.stdout.splitlines()[-1])


def report(names, quick):
    # pip compiles what it installs, peers included, but not an editable install.
    compileall.compile_dir(ROOT / "src", quiet=1)
    load, start = os.getloadavg()[0], time.perf_counter()
    results = {name: measure_apart(name, quick) for name in names}
    rows = [Row(**row) for result in results.values() if result for row in result.get("rows", [])]
    print(f"\n{table(rows)}\n\n{hardware()}")
    minutes = (time.perf_counter() - start) / 60
    print(f"The run took {minutes:.1f} minutes, and the load average before it was {load:.1f}.")
    if quick:
        print("Sizes were reduced, so these figures do not test the targets.")
    for name, result in results.items():
        if result is None:
            print(f"`{name}` failed; its error is above.")
        elif "skipped" in result:
            print(f"`{name}` was skipped: {result['skipped']}.")
    return int(None in results.values() or any(row.agreed is False for row in rows))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", help=f"some of {', '.join(JOBS)}; by default all")
    parser.add_argument("--quick", action="store_true", help="use reduced sizes")
    parser.add_argument("--here", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.jobs if name not in JOBS]:
        parser.error(f"there is no job {unknown[0]}. Choose from: {', '.join(JOBS)}.")
    if not arguments.here:
        return report(arguments.jobs or JOBS, arguments.quick)
    result = measure_here(*arguments.jobs, arguments.quick)
    print(json.dumps(result, default=lambda number: number.item()))  # NumPy's scalars
    return 0


if __name__ == "__main__":
    sys.exit(main())
