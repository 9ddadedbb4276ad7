"""`longeva experience`: a scheme's own deaths, against a table and fitted."""

from pathlib import Path
from typing import Annotated, Any

import typer

from longeva.cli import flags
from longeva.cli.console import JsonFlag, console, print_json, reporting_problems, warnings_last
from longeva.cli.flags import READING, given, option, pairs, span

_FILES = ("experience.html", "experience.json", "experience.xlsx")
Names = list[str] | None


def _study(text: str, metavar: str) -> Any:
    return option(text, metavar, "What to study")


def experience(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="A file of records, or a study file.")],
    json: JsonFlag = False,
    out: Annotated[
        Path | None,
        typer.Option(help="Write experience.html, .json and .xlsx here.", metavar="DIR"),
    ] = None,
    expected: Annotated[
        Names, _study("The table to compare with, or one for each sex: male=soa:824", "TABLE")
    ] = None,
    period: Annotated[
        tuple[str, str] | None, _study("The first and last days: 2015-01-01 2024-12-31", "DAY DAY")
    ] = None,
    exclude_years: Annotated[
        list[int] | None, _study("A calendar year to leave out; repeatable.", "YEAR")
    ] = None,
    ages: Annotated[flags.Text, _study("Ages last birthday, such as 60-99.", "RANGE")] = None,
    factors: Annotated[Names, _study("A rating factor; repeatable.", "COLUMN")] = None,
    by: Annotated[
        Names, _study("A further column to give ratios by; repeatable.", "COLUMN")
    ] = None,
    bands: Annotated[
        Names, _study("Where to cut a column: annual_amount=5000,20000", "COLUMN=CUTS")
    ] = None,
    laws: Annotated[Names, _study("A law to fit, in place of all five; repeatable.", "LAW")] = None,
    drop_bad_rows: Annotated[
        bool,
        typer.Option(
            "--drop-bad-rows", help="Leave out rows that cannot be right.", rich_help_panel=READING
        ),
    ] = False,
    columns: flags.Columns = None,
    ignore_columns: flags.IgnoreColumns = None,
    sex_codes: Annotated[Names, option("A sex's code: male=1", "SEX=CODE", READING)] = None,
    date_order: Annotated[flags.Text, option("dmy or mdy.", "ORDER", READING)] = None,
    latest_year: Annotated[
        flags.Whole, option("The latest that a two-digit year can be.", "YEAR", READING)
    ] = None,
    sheet: flags.Sheet = None,
    encoding: flags.Encoding = None,
    delimiter: flags.Delimiter = None,
    decimal: flags.Decimal = None,
    header_row: flags.HeaderRow = None,
    skip_rows: flags.SkipRows = None,
) -> None:
    """Set a scheme's deaths against a table, and fit its own mortality.

    The file has sex, date_of_birth, entry_date, exit_date and died, and optionally id,
    annual_amount and rating factors. Exact entry_age and exit_age may stand for the dates, or it
    may hold deaths and exposure by age. For a basis with improvement, or other terms, give a study
    file: its [experience.NAME] tables are run, and nothing else.
    """
    import warnings

    from longeva.errors import LongevaWarning
    from longeva.readers.output import check_targets
    from longeva.readers.provenance import recording
    from longeva.readers.versioned import document
    from longeva.report.experience_report import experience_report, print_experience

    with reporting_problems(context), warnings_last(), recording() as readings:
        cuts = pairs(bands, "--bands", "annual_amount=5000,20000")
        terms = given(
            expected=expected,
            period=period,
            exclude_years=exclude_years,
            ages=span(ages, "--ages", "60-99"),
            factors=factors,
            by=by,
            bands=cuts and {name: text.split(",") for name, text in cuts.items()},
            laws=laws,
            drop_bad_rows=drop_bad_rows,
            columns=pairs(columns, "--columns", "entry_date=Joined"),
            ignore_columns=ignore_columns,
            sex_codes=pairs(sex_codes, "--sex-codes", "male=1"),
            date_order=date_order,
            latest_year=latest_year,
            sheet=sheet,
            encoding=encoding,
            delimiter=delimiter,
            decimal=decimal,
            header_row=header_row,
            skip_rows=skip_rows,
        )
        if out is not None:
            check_targets(out, _FILES, [file])
        with warnings.catch_warnings(record=True) as held:
            found = _findings(file, terms)
        for one in held:
            warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)
        notes = [str(one.message) for one in held if one.category is LongevaWarning]
        result = document("experience", {"experience": found, "warnings": notes}, readings)
        if out is not None:
            from longeva.report.outputs import write_documents

            for path in write_documents(experience_report(result), result, out, _FILES):
                typer.echo(f"Wrote {path}", err=True)
        if json:
            print_json(result)
        else:
            print_experience(result, console())


def _findings(file: Path, terms: dict[str, Any]) -> dict[str, Any]:
    from longeva.errors import under_key
    from longeva.study.bases import study_experience
    from longeva.study.inputs.experience import build_experience
    from longeva.study.inputs.table_mortality import build_table

    if file.suffix.lower() == ".toml":
        flags.refuse(terms, True, "the study file gives the terms")
        return study_experience(file)
    if tables := terms.get("expected"):
        is_one = len(tables) == 1 and "=" not in tables[0]
        source = tables[0] if is_one else pairs(tables, "--expected", "male=soa:824")
        with under_key("expected"):
            terms["expected"] = build_table("expected", {"table": source})
    return {file.name.partition(".")[0]: build_experience({"file": file} | terms).to_dict()}
