"""`longeva compare`: from one valuation to the next."""

from pathlib import Path
from typing import Annotated

import typer

from longeva.cli.console import (
    JsonFlag,
    console,
    print_json,
    progress_bar,
    reporting_problems,
    warnings_last,
)


def compare(
    old: Annotated[Path, typer.Argument(help="The earlier study file.", show_default=False)],
    new: Annotated[Path, typer.Argument(help="The later study file.", show_default=False)],
    out: Annotated[
        Path | None,
        typer.Option(help="Write comparison.html, .json and .xlsx here.", metavar="DIR"),
    ] = None,
    json: JsonFlag = False,
    paths: Annotated[int | None, typer.Option(help="The number of paths.", metavar="N")] = None,
) -> None:
    """Split the change in each book and deal between two studies into steps that add up.

    The steps are time and payments, members, mortality level, improvement, curve and inflation.
    """
    from longeva.report.comparison_report import comparison_report
    from longeva.report.outputs import check_folder, write_documents
    from longeva.report.terminal import print_report
    from longeva.study.loading import load_study
    from longeva.study.movement.steps import compare_studies

    names = "comparison.html", "comparison.json", "comparison.xlsx"
    with reporting_problems(), warnings_last():
        with progress_bar():
            before, after = (load_study(file, paths=paths) for file in (old, new))
            if out is not None:
                check_folder(out, [*before.inputs, *after.inputs], names)
            result = compare_studies(before, after).to_dict()
        report = comparison_report(result)
        if json:
            print_json(result)
        else:
            print_report(report, console(), in_full=True)
        for path in [] if out is None else write_documents(report, result, out, names):
            typer.echo(f"Wrote {path}", err=json)
