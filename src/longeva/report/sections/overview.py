"""What follows the trustees' page: the main sensitivities, and the member data to reconcile."""

from longeva.report.charts import Axis, Bars, Chart
from longeva.report.content import Cell, Depth, Section, Table
from longeva.report.numbers import Figure, Unit
from longeva.report.vocabulary import Entry, label_for, label_of


def section(result: Entry) -> Section:
    rows = result.get("sensitivities", [])
    effects = {"Change in the liability": [row["effect"] for row in rows]}
    bars = Bars(
        "", Axis("Change in the liability", Unit.MONEY), [row["change"] for row in rows], effects
    )
    chart = Chart(
        "What the liability is sensitive to",
        "Each bar changes one assumption, on the central scenario and before any hedge. A bar to "
        "the right is a higher liability.",
        [bars] if rows else [],
    )
    table = Table(
        "Sensitivities",
        ("Change", "Effect on the liability"),
        [(row["change"], Figure(row["effect"], Unit.MONEY)) for row in rows],
        depth=Depth.WORKBOOK,
    )
    members = [_members(result, name) for name in result["books"]]
    return Section("Sensitivities and members", [chart, table, *members])


def _members(result: Entry, name: str) -> Table:
    summary = result["books"][name].get("member_summary", [])
    columns = list(summary[0]["amounts"]) if summary else []
    rows: list[tuple[Cell, ...]] = [
        (
            " ".join(filter(None, [row["sex"], row["status"]])).capitalize() or "All",
            Figure(row["members"], Unit.COUNT, digits=12),
            *(
                row[key] and Figure(row[key], Unit.YEARS)
                for key in ("mean_age", "mean_age_by_amount")
            ),
            # In whole units of currency, since they are to be matched with the administrator's.
            *(Figure(one, Unit.COUNT, last_place=0) for one in _amounts(row)),
        )
        for row in summary
    ]
    amounts = [*map(label_of, columns), *["Total"] * (len(columns) > 1)]
    return Table(
        f"{label_for(result, name)}: the member data as they were read",
        ("Members", "Number", "Mean age", "Mean age by amount", *amounts),
        rows,
        "Check these against the administrator's own totals. Pensions are yearly amounts at the "
        "valuation date, and spouses who have none yet are not counted.",
        Depth.TERMINAL,
    )


def _amounts(row: Entry) -> list[float]:
    each = list(row["amounts"].values())
    return [*each, sum(each)] if len(each) > 1 else each
