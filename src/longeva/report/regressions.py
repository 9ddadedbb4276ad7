"""A household or price regression, as JSON and for the terminal."""

from typing import TYPE_CHECKING, Any

from longeva.display import readable
from longeva.household.annuity_prices import PriceRegression
from longeva.household.demand import Demand
from longeva.household.housework import Housework
from longeva.report.content import Table
from longeva.report.terminal_tables import TerminalTables

if TYPE_CHECKING:
    import pandas as pd

Rows = list[dict[str, Any]]


def regression_dict(
    fitted: Demand | Housework | PriceRegression, sample: "pd.DataFrame | None"
) -> dict[str, Any]:
    """Each fit's statistics and estimates, by survey year, by spouse or under "all"."""
    fits: dict[Any, Any] = {"all": fitted} if isinstance(fitted, PriceRegression) else fitted.fits
    return {
        "fits": {
            str(name): {
                **{key: one for key, one in vars(fit).items() if isinstance(one, int | float)},
                "estimates": _rows(fit.to_frame()),
            }
            for name, fit in fits.items()
        },
        "sample": [] if sample is None else _rows(sample),
        "assumptions": fitted.assumptions(),
    }


def regression_tables(figures: dict[str, Any]) -> TerminalTables:
    tables = [_table("The sample", figures["sample"])] if figures["sample"] else []
    for name, fit in figures["fits"].items():
        facts = (f"{_words(key)} {_cell(one)}" for key, one in fit.items() if key != "estimates")
        tables.append(_table(f"Estimates: {name}", fit["estimates"], "; ".join(facts)))
    return TerminalTables([*tables, Table.of_facts("Assumptions", figures["assumptions"])])


def _rows(frame: "pd.DataFrame") -> Rows:
    return [
        {str(key): cell if cell == cell else None for key, cell in row.items()}
        for row in frame.reset_index().to_dict("records")
    ]


def _table(title: str, rows: Rows, note: str = "") -> Table:
    cells = [[_cell(cell) for cell in row.values()] for row in rows]
    return Table(title, [_words(key) for key in rows[0]], cells, note)


def _words(key: str) -> str:
    return key.replace("_", " ")


def _cell(cell: Any) -> str:
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    return "" if cell is None else cell if isinstance(cell, str) else readable(cell)
