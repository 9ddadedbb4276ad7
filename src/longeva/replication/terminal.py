"""A replication as tables for the terminal."""

from rich.console import Console

from longeva.replication.figure import Figure, Replication, count_statuses, in_words, notes, verdict
from longeva.replication.tolerances import RULES
from longeva.report.content import Table
from longeva.report.terminal_tables import TerminalTables, plain

# A longer table shows only the rows that are furthest from their published figures.
_MOST_ROWS, _FURTHEST = 30, 8


def print_replication(replication: Replication, console: Console) -> None:
    """Each group of figures with its notes, then the rules and the counts by status."""
    rules = Table.of_facts("", {str(status): f"{rule}." for status, rule in RULES.items()})
    tables = [*map(_figures, replication.groups()), _summary(replication), rules]
    console.print(TerminalTables(tables))
    total = f"{len(replication.figures)} figures: {in_words(replication.counts)}"
    console.print(plain(""), plain(total, "bold"), sep="\n")


def _figures(group: list[Figure]) -> Table:
    shown, note = group, notes(group)
    if len(group) > _MOST_ROWS:
        furthest = sorted(group, key=_distance)[-_FURTHEST:]
        shown = [figure for figure in group if figure in furthest]
        note += (
            f" These are the furthest of {len(group)} figures: "
            f"{in_words(count_statuses(group))}. --json lists them all."
        )
    rows = [[cell or None for cell in figure.cells()] for figure in shown]
    headings = "Figure", "Published", "Computed", "Std error", "Status"
    return Table(group[0].source, headings, rows, note)


def _distance(figure: Figure) -> float:
    if figure.computed is None or figure.tolerance is None:
        return 0.0
    beyond = abs(figure.computed - figure.published) - figure.tolerance
    return beyond / (abs(figure.published) or figure.tolerance)


def _summary(replication: Replication) -> Table:
    verdicts = {
        source: verdict(one for one in replication.figures if one.source == source)
        for source in replication.by_source()
    }
    return Table.of_facts(
        "As the papers state them", verdicts | {"All": verdict(replication.figures)}
    )
