"""What the benchmarks share: a row of results, and ways to measure time and memory.

A job is a module with `rows(quick)`, which yields `Row`s. With `quick` it works on reduced sizes,
to show that it runs. `run.py` gives each job a process of its own and prints one table.

This module needs only the standard library, because peers import it in their own environments.
"""

import compileall
import io
import math
import os
import resource
import subprocess
import sys
import tempfile
import time
import tracemalloc
import venv
import zipfile
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
LONGEVA = Path(sys.executable).with_name("longeva")
ONE_THREAD = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], "1")
_BYTES_IN_MAXRSS = 1 if sys.platform == "darwin" else 1024


@dataclass(frozen=True)
class Row:
    """One measurement. Its target is `at_least` or `at_most`; with neither it only informs.

    `unit` completes the figure, as in 5.2 "× as fast". `agreed` says whether both sides gave the
    same answer, and is None where they need not. `note` holds the figures behind the ratio.
    """

    job: str
    beside: str
    ratio: float
    unit: str = "× the time"
    at_least: float | None = None
    at_most: float | None = None
    agreed: bool | None = None
    note: str = ""

    @property
    def met(self):
        if self.at_least is not None:
            return self.ratio >= self.at_least
        return None if self.at_most is None else self.ratio <= self.at_most

    def cells(self):
        bounds = {"≥": self.at_least, "≤": self.at_most}
        figure = f"{self.ratio:,.0f}" if self.ratio >= 100 else f"{self.ratio:.3g}"
        return [
            self.job,
            self.beside,
            figure + ("" if self.unit.startswith("×") else " ") + self.unit,
            "".join(f"{sign} {bound:g}" for sign, bound in bounds.items() if bound is not None),
            {None: "", True: "met", False: "**missed**"}[self.met],
            {None: "", True: "agree", False: "**differ**"}[self.agreed],
            self.note,
        ]


def table(rows):
    """The rows in Markdown, as docs/performance.md holds them."""
    lines = [["Job", "Beside", "Measured", "Target", "Result", "Answers", "Note"], ["---"] * 7]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines + [r.cells() for r in rows])


class SkippedError(Exception):
    """A job cannot run here. The message says what it needs."""


def real_data(name):
    """A file or folder under LONGEVA_DATA. Without it the job is skipped."""
    path = Path(os.environ.get("LONGEVA_DATA") or ROOT.parent / "shared" / "data", name)
    if not path.exists():
        raise SkippedError(f"it needs {name} in the folder that LONGEVA_DATA names")
    return path.resolve()


def best_times(*works, repeats=5, clock=time.process_time):
    """Each work's least time. They take turns, so that a busy spell falls on all alike.

    The default clock counts CPU seconds; give `time.perf_counter` to compare numbers of threads.
    """
    best = [math.inf] * len(works)
    for _ in range(repeats):
        for index, work in enumerate(works):
            start = clock()
            work()
            best[index] = min(best[index], clock() - start)
    return best


def peak_allocated(work):
    """The most bytes that Python and NumPy hold for `work` at any moment."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def peak_resident():
    """The most bytes of memory that this process has occupied so far."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * _BYTES_IN_MAXRSS


@dataclass(frozen=True)
class Process:
    """What a finished command cost, and what it printed on standard output and standard error."""

    seconds: float
    cpu_seconds: float
    peak_bytes: int
    output: str
    errors: str


def run_process(*command, folder=None, environment=None):
    """Run a command from start to exit, with `environment` added to this one."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        child = subprocess.Popen(
            [str(part) for part in command],
            cwd=folder,
            env=os.environ | (environment or {}),
            stdout=output,
            stderr=errors,
        )
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if child.returncode:
            raise RuntimeError(f"{' '.join(child.args)} failed:\n{errors.read()}")
        cpu_seconds, peak = usage.ru_utime + usage.ru_stime, usage.ru_maxrss * _BYTES_IN_MAXRSS
        return Process(seconds, cpu_seconds, peak, output.read(), errors.read())


def quickest(rounds):
    """From rounds of the same commands, each command's run with the least CPU time."""
    return [min(runs, key=lambda run: run.cpu_seconds) for runs in zip(*rounds, strict=True)]


def released_source(commit="141c1f9"):
    """An environment in which `LONGEVA` and `sys.executable` run the first release's source."""
    folder = ROOT / f".venv-release-{commit}"
    if not folder.exists():
        command = "git", "archive", "--format=zip", commit, "src"
        archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=False)
        if archive.returncode:
            raise SkippedError(f"it needs a clone whose history has commit {commit}")
        zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)
        compileall.compile_dir(folder, quiet=1)
    return {"PYTHONPATH": str(folder / "src")}


def peer_commands(name, *requirements):
    """The folder of commands in a peer's own environment, which is made on first use."""
    folder = ROOT / f".venv-{name}"
    record, wanted = folder / "installed.txt", "\n".join(requirements)
    if not record.exists() or record.read_text(encoding="utf-8") != wanted:
        print(f"Installing {name} in {folder.name}", file=sys.stderr)
        venv.create(folder, with_pip=True, symlinks=True)
        run_process(folder / "bin" / "python", "-m", "pip", "install", *requirements)
        record.write_text(wanted, encoding="utf-8")
    return folder / "bin"
