"""`longeva household`: the vulnerability index and the cover that each couple needs."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from longeva.cli import flags
from longeva.cli.console import JsonFlag, console, print_json, reporting_problems
from longeva.cli.flags import given, option, pairs

if TYPE_CHECKING:
    from longeva.household.result import Vulnerability
    from longeva.readers.provenance import Reading

_FILES = ("vulnerability.html", "vulnerability.csv")


def _index(text: str, default: str, metavar: str = "NUMBER") -> Any:
    return option(text, metavar, "The index's inputs", default)


def household(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="A CSV, xlsx or Parquet file of couples.")],
    json: JsonFlag = False,
    out: Annotated[
        Path | None,
        typer.Option(help="Write vulnerability.html and vulnerability.csv here.", metavar="DIR"),
    ] = None,
    interest: Annotated[float | None, _index("The yearly discount rate.", "0.05")] = None,
    retirement_age: Annotated[float | None, _index("The age when wages stop.", "65")] = None,
    scale_exponent: Annotated[
        float | None, _index("Needs are the number of adults to this power.", "0.678")
    ] = None,
    child_weight: Annotated[float | None, _index("A child's needs over an adult's.", "0.5")] = None,
    male_table: Annotated[str | None, _index("Husbands' mortality.", "soa:371", "TABLE")] = None,
    female_table: Annotated[str | None, _index("Wives' mortality.", "soa:369", "TABLE")] = None,
    consumption_ratios: Annotated[
        str | None,
        _index("Spending over income from each income up: 0=1,50000=0.8", "US bands", "BANDS"),
    ] = None,
    columns: flags.Columns = None,
    ignore_columns: flags.IgnoreColumns = None,
    sheet: flags.Sheet = None,
    encoding: flags.Encoding = None,
    delimiter: flags.Delimiter = None,
    decimal: flags.Decimal = None,
    header_row: flags.HeaderRow = None,
    skip_rows: flags.SkipRows = None,
    amounts_in: flags.AmountsIn = None,
) -> None:
    """Measure each couple's financial vulnerability, and the life cover that it needs.

    The file has husband_age, wife_age, husband_wage, wife_wage, other_income and children, with
    money in dollars a year. Optional columns are id, and consumption_ratio, widow_ratio,
    widower_ratio, husband_q and wife_q, which replace the look-ups.
    """
    from longeva.readers.households import assess_households
    from longeva.readers.intake import ReadOptions
    from longeva.readers.output import check_targets
    from longeva.readers.provenance import recording
    from longeva.report.household import vulnerability_table

    with reporting_problems(context), recording() as readings:
        options = given(
            columns=pairs(columns, "--columns", "wife_wage=Salary"),
            ignore_columns=ignore_columns,
            sheet=sheet,
            encoding=encoding,
            delimiter=delimiter,
            decimal=decimal,
            header_row=header_row,
            skip_rows=skip_rows,
            amounts_in=amounts_in,
        )
        terms = given(
            interest=interest,
            retirement_age=retirement_age,
            scale_exponent=scale_exponent,
            child_weight=child_weight,
            male_table=male_table,
            female_table=female_table,
        )
        if consumption_ratios is not None:
            bands = consumption_ratios.split(",")
            terms["consumption_ratios"] = pairs(bands, "--consumption-ratios", "0=1,50000=0.8")
        if out is not None:
            check_targets(out, _FILES, [file])
        result = assess_households(file, ReadOptions(**options), **terms)
        if out is not None:
            _write(result, out, readings)
        if json:
            print_json(result.to_dict())
        else:
            console().print(vulnerability_table(result))


def _write(result: "Vulnerability", folder: Path, readings: list["Reading"]) -> None:
    from longeva.readers.output import csv_text, write_files
    from longeva.report.household import vulnerability_page

    frame = result.to_frame()
    rows = csv_text(["household", *frame.columns], frame.itertuples(name=None))
    files = dict(zip(_FILES, (vulnerability_page(result), rows), strict=True))
    for path in write_files(folder, files, readings):
        typer.echo(f"Wrote {path}", err=True)
