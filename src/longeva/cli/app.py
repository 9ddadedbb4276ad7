"""The `longeva` command and its subcommands."""

import gc
import io
import sys

import typer

from longeva.cli.compare import compare
from longeva.cli.experience import experience
from longeva.cli.fit import fit
from longeva.cli.household import household
from longeva.cli.regress import regress
from longeva.cli.replicate import replicate
from longeva.cli.starting import schema
from longeva.cli.study import check, demo, init, run
from longeva.cli.tables import tables

app = typer.Typer(
    help="Mortality and longevity risk transfer: model, price, hedge and hold capital.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode="markdown",  # which refills paragraphs to the terminal's width
    pretty_exceptions_enable=False,
)
for command in (
    demo,
    init,
    schema,
    check,
    run,
    compare,
    fit,
    experience,
    tables,
    household,
    regress,
    replicate,
):
    app.command()(command)


def main() -> None:
    # Redirected output on Windows is in a code page that lacks λ, and many users' names.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    # Imports make many objects and no garbage, so collecting early or at exit only costs time.
    gc.set_threshold(500_000)
    try:
        app()
    finally:
        gc.freeze()
