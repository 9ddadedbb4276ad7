"""What every command shares: where text goes, and how errors become exit codes."""

import json
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any, TextIO

import typer

from longeva.cli.flags import as_flags
from longeva.errors import InputError, LongevaError, LongevaWarning, SpeedWarning

if TYPE_CHECKING:
    from rich.console import Console

JsonFlag = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.")]


def console(*, stderr: bool = False) -> "Console":
    """A console on which users' names and titles stay plain text."""
    from rich.console import Console

    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() else 110
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def print_json(content: Any) -> None:
    typer.echo(json.dumps(content, indent=2, allow_nan=False))


@contextmanager
def reporting_problems(context: typer.Context | None = None) -> Iterator[None]:
    """Run a command's body: warnings and errors go to standard error, without a traceback.

    With the command's `context`, a setting that a message names is spelled as its flag.
    """
    show_other = warnings.showwarning
    options = context.command.params if context else []
    flags = {str(one.name): one.opts[0] for one in options if one.opts[0].startswith("--")}

    def show(
        message: Warning | str,
        category: type[Warning],
        filename: str,
        lineno: int,
        file: TextIO | None = None,
        line: str | None = None,
    ) -> None:
        if issubclass(category, LongevaWarning | SpeedWarning):
            _say(f"Warning: {as_flags(str(message), flags)}")
        else:
            show_other(message, category, filename, lineno, file, line)

    with warnings.catch_warnings():
        warnings.simplefilter("default", LongevaWarning)
        warnings.showwarning = show
        try:
            yield
        except (LongevaError, OSError) as error:
            if isinstance(error, BrokenPipeError):
                raise
            _say(f"Error: {as_flags(str(error), flags)}")
            raise typer.Exit(2 if isinstance(error, InputError) else 1) from None


def _say(message: str) -> None:
    """A message may quote a name from a file, which must not steer the terminal."""
    typer.echo(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", message), err=True)


@contextmanager
def warnings_last() -> Iterator[None]:
    """Hold warnings back until the output is printed, so that they do not scroll out of sight."""
    with warnings.catch_warnings(record=True) as held:
        yield
    for one in held:
        warnings.showwarning(one.message, one.category, one.filename, one.lineno)


@contextmanager
def progress_bar() -> Iterator[None]:
    """Show the simulations inside the context on standard error, when it is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

    from longeva.simulation.progress import listening

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeRemainingColumn()
    with Progress(*columns, console=console(stderr=True), transient=True) as progress:
        bar = progress.add_task("Reading inputs", total=None)

        def advance(task: str, done: int, total: int) -> None:
            if done == 1:
                progress.reset(bar)
            progress.update(bar, description=task, completed=done, total=total)

        with listening(advance):
            yield
