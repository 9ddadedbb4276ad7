"""Help in writing a study: `init --members` and `schema`."""

from pathlib import Path

import typer

from longeva.cli.console import console, print_json


def start_from_members(members: Path, context: typer.Context) -> Path:
    """Write a study that fits a member file, and list what it assumes. Gives the study's file."""
    import datetime

    from rich.padding import Padding

    from longeva.errors import InputError, warn
    from longeva.report.text import printable
    from longeva.study.starting.entries import MARK
    from longeva.study.starting.first_study import write_first_study

    # With no template to name, the command's first argument is the folder.
    if context.params["folder"] is not None:
        raise InputError("give a template or --members, not both: longeva init --members FILE DIR")
    source = context.get_parameter_source("template")
    is_given = source is not None and source.name != "DEFAULT"
    folder = Path(context.params["template"] if is_given else f"{members.stem}-study")
    study, out = write_first_study(members, folder, datetime.date.today()), console()
    out.print(f"The member file does not settle these. Each is marked {MARK} in the study.\n")
    for key, doubt in study.doubts:
        out.print(printable(key), style="bold")
        out.print(Padding(printable(doubt), (0, 0, 0, 2), expand=False))
    out.print()
    for warning in study.warnings:
        warn(warning)
    if study.problem:
        raise InputError(f"{study.file} is written, but does not run yet. {study.problem}")
    return study.file


def schema() -> None:
    """Print a JSON Schema of the study file, for completion and checking in an editor."""
    from longeva.study.json_schema import json_schema

    print_json(json_schema())
