"""What `longeva experience` prints and writes."""

import json

from rich.console import Console

from longeva.report.content import Depth, Report, Section, Table
from longeva.report.sections import experience
from longeva.report.sections.provenance import input_tables
from longeva.report.terminal_tables import TerminalTables, plain
from longeva.report.vocabulary import Entry


def print_experience(result: Entry, console: Console) -> None:
    """Print the findings and every table of them but the rates by single age."""
    for name, found in result["experience"].items():
        console.print(plain(experience.in_words(name, found)))
    console.print(TerminalTables(experience.section(result).tables(Depth.PAGE)))


def experience_files(result: Entry) -> list[str | bytes]:
    """The page, the JSON and the workbook."""
    from longeva.report.page import page
    from longeva.report.workbook import workbook

    found = result["experience"]
    stated = [Table.of_facts(name, one["assumptions"]) for name, one in found.items()]
    report = Report(
        title="Mortality experience",
        subtitle=", ".join(found),
        headlines=[],
        answer=[experience.in_words(name, one) for name, one in found.items()],
        reading_note="Deaths that have not been reported are in none of these figures.",
        sections=[experience.section(result)],
        assumptions=Section("Assumptions", stated),
        warnings=result["warnings"],
        provenance=Section("Provenance", input_tables(result["inputs"])),
    )
    return [page(report), json.dumps(result, indent=2, allow_nan=False) + "\n", workbook(report)]
