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
    """Print a report's answer and, `in_full`, its main tables."""
    console.print(plain(report.title, "bold"), plain(report.subtitle, "dim"), sep="\n")
    for paragraph in report.answer:
        console.print(plain(""), plain(paragraph), sep="\n")
    tables = [table for section in report.sections for table in section.tables(Depth.TERMINAL)]
    console.print(TerminalTables(tables if in_full else []))
    console.print(plain(""), plain(report.reading_note, "dim"), sep="\n")
    if report.warnings:  # they go to standard error, so a saved summary must say that they exist
        count = counted(len(report.warnings), "warning")
        console.print(plain(f"This run has {count}.", "bold yellow"))
