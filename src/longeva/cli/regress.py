"""`longeva regress`: the Tobit, Heckman and price regressions of Lin (2006) on a user's file."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from longeva.cli import flags
from longeva.cli.console import JsonFlag, console, print_json, reporting_problems
from longeva.cli.flags import given, option, pairs, refuse

if TYPE_CHECKING:
    import pandas as pd

    from longeva.readers.intake import ReadOptions


class Regression(StrEnum):
    DEMAND = "demand"
    HOUSEWORK = "housework"
    PRICES = "prices"


_FLAGS = {
    Regression.DEMAND: (
        *("specification", "insurance", "controls", "weights", "pooled"),
        *("housework", "spouses", "selection_terms"),
    ),
    Regression.HOUSEWORK: ("spouses", "selection_terms"),
    Regression.PRICES: ("ratio_below", "robust", "pooled"),
}
_DEMAND, _HOUSEWORK, _PRICES = "Demand", "Housework", "Prices"
Names = list[str] | None


def _switch(name: str, text: str, panel: str | None = None) -> Any:
    return typer.Option(name, help=text, rich_help_panel=panel)


def regress(
    context: typer.Context,
    regression: Annotated[Regression, typer.Argument(help="Which regression to fit.")],
    file: Annotated[Path, typer.Argument(help="A survey of couples, or insurers' quotes.")],
    json: JsonFlag = False,
    pooled: Annotated[bool, _switch("--pooled", "Do not tell the years apart.")] = False,
    specification: Annotated[
        flags.Text, option("age, age-groups or portfolio.", "NAME", _DEMAND, "age")
    ] = None,
    insurance: Annotated[
        flags.Text, option("total, term or whole-life.", "KIND", _DEMAND, "total")
    ] = None,
    controls: Annotated[Names, option("A further term; repeatable.", "COLUMN", _DEMAND)] = None,
    weights: Annotated[flags.Text, option("Survey weights.", "COLUMN", _DEMAND)] = None,
    housework: Annotated[
        bool, _switch("--housework", "Count unpaid housework as wages first.", _DEMAND)
    ] = False,
    spouses: Annotated[Names, option("husband or wife.", "SPOUSE", _HOUSEWORK, "both")] = None,
    selection_terms: Annotated[
        Names, option("Affects working but not the wage; repeatable.", "COLUMN", _HOUSEWORK)
    ] = None,
    ratio_below: Annotated[
        float | None, option("Keep insurers whose life share is below this.", "SHARE", _PRICES)
    ] = None,
    robust: Annotated[bool, _switch("--robust", "Allow for unequal variances.", _PRICES)] = False,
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
    """Regress the demand for life insurance, the value of housework, or annuity prices.

    `demand` is a Tobit regression and `housework` Heckman's two steps, both on a survey of couples.
    `prices` is least squares on insurers' annuity quotes.
    """
    from longeva.readers.intake import ReadOptions
    from longeva.report.regressions import regression_dict, regression_tables

    with reporting_problems(context):
        stated = given(
            pooled=pooled,
            specification=specification,
            insurance=insurance,
            controls=controls,
            weights=weights,
            housework=housework,
            spouses=spouses,
            selection_terms=selection_terms,
            ratio_below=ratio_below,
            robust=robust,
        )
        unused = [key for key in stated if key not in _FLAGS[regression]]
        refuse(unused, True, f"the {regression} regression lacks it")
        reading = given(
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
        fitted, sample = _fit(regression, file, ReadOptions(**reading), stated)
        figures = regression_dict(fitted, sample)
        if json:
            print_json(figures)
        else:
            console().print(regression_tables(figures))


def _fit(
    regression: Regression, file: Path, options: "ReadOptions", stated: dict[str, Any]
) -> tuple[Any, "pd.DataFrame | None"]:
    """The fit and, for a survey, the rows that each filter dropped."""
    from longeva import household
    from longeva.readers.households import assess_households, read_annuity_quotes, read_survey

    by_year = not stated.pop("pooled", False)
    if regression == Regression.PRICES:
        quotes = read_annuity_quotes(file, options)
        return household.price_regression(quotes, year_effects=by_year, **stated), None
    extra = [*stated.get("controls", ()), *stated.get("selection_terms", ())]
    extra += [stated["weights"]] if "weights" in stated else []
    sample = household.select_sample(read_survey(file, options, extra=list(dict.fromkeys(extra))))
    survey = sample.survey
    wages = {key: stated.pop(key) for key in _FLAGS[Regression.HOUSEWORK] if key in stated}
    if regression == Regression.HOUSEWORK:
        return household.impute_housework(survey, **wages), sample.to_frame()
    imputes = stated.pop("housework", False)
    refuse(wages, not imputes, "--housework is not given")
    refuse(["housework"], imputes and "vulnerability" in survey, "the file has its own index")
    if imputes:
        survey = household.impute_housework(survey, **wages).survey
    if "vulnerability" not in survey:
        survey = survey.assign(vulnerability=assess_households(survey).vulnerability)
    return household.InsuranceDemand(by_year=by_year, **stated).fit(survey), sample.to_frame()
