"""A study's answer and main tables, on the terminal."""

from rich.console import Console

from longeva.report.content import Depth, Report
from longeva.report.numbers import counted
from longeva.report.study_report import study_report
from longeva.report.terminal_tables import TerminalTables, plain
from longeva.study.result import StudyResult


def print_summary(result: StudyResult, console: Console, *, in_full: bool = True) -> None:
    print_report(study_report(result), console, in_full=in_full)


def print_report(report: Report, console: Console, *, in_full: bool) -> None:
    """Print a report's first page and, `in_full`, its findings in detail and its main tables."""
    console.print(plain(report.title, "bold"), plain(report.subtitle, "dim"), sep="\n")
    if report.first_page:
        _print_first_page(report, console)
    if in_full or not report.first_page:
        for paragraph in report.answer:
            console.print(plain(""), plain(paragraph), sep="\n")
        tables = [table for section in report.sections for table in section.tables(Depth.TERMINAL)]
        console.print(TerminalTables(tables if in_full else []))
        console.print(plain(""), plain(report.reading_note, "dim"), sep="\n")
    if not in_full:
        console.print(
            plain(""), plain("Add --full for the figures behind this page.", "dim"), sep="\n"
        )
    if report.warnings:  # they go to standard error, so a saved summary must say that they exist
        count = counted(len(report.warnings), "warning")
        console.print(plain(f"This run has {count}.", "bold yellow"))


def _print_first_page(report: Report, console: Console) -> None:
    console.print()
    for line in report.headlines:
        console.print(plain(f"{line.label}: {line.figure.text}", "bold") + plain(f" ({line.note})"))
    for passage in report.first_page:
        console.print(plain(""), plain(passage.title, "bold"), sep="\n")
        for sentence in passage.sentences:
            console.print(plain(f"- {sentence}" if passage.is_list else sentence))
        console.print(TerminalTables([passage.table] if passage.table else []))
