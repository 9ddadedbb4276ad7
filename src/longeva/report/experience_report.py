"""What `longeva experience` prints and writes."""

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


def experience_report(result: Entry) -> Report:
    found = result["experience"]
    stated = [Table.of_facts(name, one["assumptions"]) for name, one in found.items()]
    return Report(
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
