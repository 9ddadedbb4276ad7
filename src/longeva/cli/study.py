"""The commands that work on a study: `demo`, `init`, `check` and `run`."""

from collections.abc import Callable
from contextlib import chdir
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from longeva.cli.console import (
    JsonFlag,
    console,
    print_json,
    progress_bar,
    reporting_problems,
    warnings_last,
)
from longeva.cli.starting import start_from_members

if TYPE_CHECKING:
    from longeva.study.loading import Study

StudyFile = Annotated[Path, typer.Argument(help="The study file.", show_default=False)]
_OUT_HELP = "The folder for report.html, results.json and results.xlsx."


def demo(
    out: Annotated[Path, typer.Option(help=_OUT_HELP, metavar="DIR")] = Path("longeva-demo"),
) -> None:
    """Run the bundled study: a pension scheme weighs a swap, a buy-in and two other hedges."""
    from tempfile import TemporaryDirectory

    from longeva.study.loading import load_study
    from longeva.study.templates import DEMO, write_template

    def load() -> "Study":
        # From inside the folder, so that the results name the files as `longeva init` would.
        with TemporaryDirectory() as folder, chdir(folder):
            return load_study(write_template(DEMO, Path())[0])

    with reporting_problems():
        _run(load, out, json=False)
    console().print(
        f"To change this study, write out a copy with: longeva init {DEMO}", style="dim"
    )


def init(
    context: typer.Context,
    template: Annotated[str, typer.Argument(help="The kind of study.")] = "pension-hedge",
    folder: Annotated[
        Path | None,
        typer.Argument(help="Where to write it.", metavar="[DIR]", show_default="its name"),
    ] = None,
    members: Annotated[
        Path | None,
        typer.Option(help="Fit a study to this member file, with no template.", metavar="FILE"),
    ] = None,
) -> None:
    """Write a commented study and its inputs, ready to run.

    Templates: pension-decision, pension-hedge, lin-cox-bond, catastrophe-bond, natural-hedge,
    longevity-options, annuity-capital.
    """
    from longeva.study.templates import write_template

    with reporting_problems():
        if members is None:
            written = write_template(template, folder or Path(template))
        else:
            written = [start_from_members(members, context)]
    for path in written:
        typer.echo(f"Wrote {path}")
    typer.echo(f'Run it with: longeva run "{written[0]}" --out "{written[0].parent / "results"}"')


def check(study: StudyFile) -> None:
    """Validate a study, and say how each input was read."""
    from longeva.report.inputs import print_check
    from longeva.study.loading import load_study

    with reporting_problems(), warnings_last():
        with progress_bar():
            loaded = load_study(study)
        print_check(loaded, console())


def run(
    study: StudyFile,
    out: Annotated[Path | None, typer.Option(help=_OUT_HELP, metavar="DIR")] = None,
    json: JsonFlag = False,
    paths: Annotated[int | None, typer.Option(help="The number of paths.", metavar="N")] = None,
    seed: Annotated[int | None, typer.Option(help="The random seed.", metavar="N")] = None,
    workers: Annotated[int | None, typer.Option(help="The number of threads.", metavar="N")] = None,
    scheduler: Annotated[
        str | None, typer.Option(help="A Dask scheduler to run on.", metavar="ADDRESS")
    ] = None,
    member_values: Annotated[
        bool, typer.Option("--member-values", help="Add the value of each member to the workbook.")
    ] = False,
    member: Annotated[
        str | None, typer.Option(help="Add this member's calculation to it.", metavar="ID")
    ] = None,
    full: Annotated[
        bool, typer.Option("--full", help="Print every section, not just the first page.")
    ] = False,
) -> None:
    """Run a study. Paths, seed, workers and scheduler replace those of its simulation table."""
    from longeva.errors import InputError
    from longeva.study.loading import load_study

    load = partial(load_study, study, paths=paths, seed=seed, workers=workers, scheduler=scheduler)
    with reporting_problems():
        if (member_values or member is not None) and out is None and not json:
            raise InputError("members' figures go into the workbook or the JSON; add --out DIR.")
        _run(load, out, json, full, member_values=member_values, member=member)


def _run(
    load: Callable[[], "Study"], out: Path | None, json: bool, full: bool = False, **asked: Any
) -> None:
    from longeva.study.running import run_study

    with warnings_last():
        with progress_bar():
            study = load()
            if out is not None:
                from longeva.report.outputs import check_folder, write_report

                check_folder(out, study.inputs)
            result = run_study(study, **asked)
            written = [] if out is None else write_report(result, out)
        if json:
            print_json(result.to_dict())
        else:
            from longeva.report.terminal import print_summary

            print_summary(result, console(), in_full=full)
    if written:
        typer.echo(f"Wrote {', '.join(map(str, written))}", err=json)
