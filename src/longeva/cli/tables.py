"""`longeva tables`: find and show standard tables, or show one of the user's own."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from longeva.cli import flags
from longeva.cli.console import console, reporting_problems, warnings_last
from longeva.cli.flags import READING, Text, Whole, given, option, pairs, refuse
from longeva.errors import InputError

if TYPE_CHECKING:
    from longeva.readers.standard.soa import Entry

_LISTED = 40
_FILE = re.compile(r".+\.(?:csv|tsv|txt|xls[xbm]?|ods|parquet|gz|zip)(?:[/\\]\d+)?", re.IGNORECASE)


def tables(
    context: typer.Context,
    words: Annotated[
        list[str] | None,
        typer.Argument(
            help="Words to search for, or a table to show: soa:885, 885 or a file.",
            show_default=False,
        ),
    ] = None,
    list_all: Annotated[bool, typer.Option("--all", help="List every match.")] = False,
    sex: Annotated[Text, option("male, female or total.", "NAME", READING)] = None,
    holds: Annotated[Text, option("Whether the rates are m or q.", "NAME", READING)] = None,
    per: Annotated[Whole, option("Lives that rates are per, such as 1000.", "N", READING)] = None,
    where: Annotated[
        list[str] | None, option("The rows to read; repeatable.", "HEADING=VALUE", READING)
    ] = None,
    columns: flags.Columns = None,
    ignore_columns: flags.IgnoreColumns = None,
    sheet: flags.Sheet = None,
    encoding: flags.Encoding = None,
    delimiter: flags.Delimiter = None,
    decimal: flags.Decimal = None,
    header_row: flags.HeaderRow = None,
    skip_rows: flags.SkipRows = None,
) -> None:
    """Find the Society of Actuaries' standard tables, and show one or a file of your own."""
    from longeva.readers.standard.load import is_standard

    query = " ".join(words or ()).strip()
    with reporting_problems(context):
        reading = given(sex=sex, holds=holds, per=per, where=pairs(where, "--where", "geo=DE"))
        layout = given(
            columns=pairs(columns, "--columns", "female=C"),
            ignore_columns=ignore_columns,
            sheet=sheet,
            encoding=encoding,
            delimiter=delimiter,
            decimal=decimal,
            header_row=header_row,
            skip_rows=skip_rows,
        )
        is_file = _FILE.fullmatch(query) or ("." in query[:255] and Path(query[:255]).is_file())
        is_own = bool(is_file) and not is_standard(query)
        refuse(reading | layout, not is_own, "it is for a file of your own")
        if is_own:
            with warnings_last():
                _show_file(query, reading, layout)
        elif is_standard(query):
            _show(query)
        elif re.fullmatch(r"\d+/\d+", query):
            _show(f"soa:{query}")
        elif query or list_all:
            _search(query, list_all)
        else:
            _introduce()


def _introduce() -> None:
    from longeva.readers.standard.soa import catalogue

    common = {885, 884, 2581, 2582, 2583, 2584, 3534, 3533, 3610, 3609, 1501, 1502}
    _print_entries([entry for entry in catalogue() if entry.id in common])
    console().print(
        f"These are {len(common)} of {len(catalogue()):,} tables. Search them with "
        '"longeva tables annuity 2000 male", and show one with "longeva tables soa:885".'
    )


def _search(query: str, list_all: bool) -> None:
    from longeva.readers.standard.soa import catalogue, search

    found = search(query)
    # A bare number is an id, but may be meant as a year.
    exact = next((entry for entry in catalogue() if str(entry.id) == query), None)
    if exact and not (found and (list_all or exact.holding == "other")):
        _show(f"soa:{query}")
        if found:
            console().print(f'Add --all to list the {len(found)} tables that mention "{query}".')
        return
    if not found:
        raise InputError(f'no table matches "{query}". Try fewer or shorter words.')
    shown = found if list_all else found[:_LISTED]
    _print_entries(shown)
    more = "Add words, or --all for the rest. " if len(shown) < len(found) else ""
    console().print(
        f'{len(shown)} of {len(found)} shown. {more}Show one with "longeva tables '
        f'soa:{found[0].id}".'
    )


def _show(source: str) -> None:
    from longeva.cli.table_view import print_table
    from longeva.readers.standard.interpret import ChoiceNeededError
    from longeva.readers.standard.load import load_standard

    try:
        print_table(load_standard(source))
    except ChoiceNeededError as error:
        if re.search(r"[/\\]\d+$", source):
            raise
        console().print(str(error))


def _show_file(source: str, reading: dict[str, Any], layout: dict[str, Any]) -> None:
    """Show a file as a table, or else as the scale or the deaths and exposures that it holds."""
    from longeva.cli.table_view import print_figures, print_reading
    from longeva.readers import ReadOptions, read_mortality, read_scale, read_table
    from longeva.readers.by_age.columns.choice import OtherContentError
    from longeva.readers.provenance import recording

    readers: list[Any] = [read_table] + [read_scale, read_mortality] * ("holds" not in reading)
    refusals = []
    for reader in readers:
        try:
            with recording() as readings:
                content = reader(source, **reading, options=ReadOptions(**layout))
        except OtherContentError as refusal:
            refusals.append(refusal)
            continue
        if isinstance(content, dict):
            held = {sex.capitalize(): data.describe() for sex, data in content.items()}
            print_reading(readings[0], held)
            console().print('This is observed mortality. Fit a model to it with "longeva fit".')
        else:
            print_reading(readings[0], {"Read as": content.describe()})
            print_figures(content)
        return
    raise refusals[0]


def _print_entries(entries: "list[Entry]") -> None:
    from longeva.cli.table_view import print_rows

    rows = [
        (
            f"soa:{entry.id}",
            entry.name,
            entry.content + " (not usable)" * (entry.holding == "other"),
        )
        for entry in entries
    ]
    print_rows(("Table", "Name", "Content"), rows)
