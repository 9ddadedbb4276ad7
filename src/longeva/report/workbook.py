"""The Excel workbook: the workings behind each book's value, and then the report's tables."""

import io
from typing import Any

import xlsxwriter

from longeva.report.book_sheets import add_workings
from longeva.report.content import Cell, Depth, Report, Table
from longeva.report.numbers import Figure, Unit
from longeva.report.rates_sheet import add_rates
from longeva.report.sheet import HEADING, MUTED, TITLE, WRAPPED, Sheet
from longeva.report.vocabulary import Entry


def workbook(report: Report, result: Entry | None = None) -> bytes:
    """A sheet for the answer, those for any workings in a study's `result`, and the sections'."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        _add_tables(book, "Summary", _opening(report))
        if result is not None and result["kind"] == "result":
            add_workings(book, result)
            add_rates(book, result)
        for section in [*report.sections, report.assumptions, report.provenance]:
            _add_tables(book, section.title, section.tables(Depth.WORKBOOK))
    return file.getvalue()


def _opening(report: Report) -> list[Table]:
    headlines = [(line.label, line.figure, line.note or None) for line in report.headlines]
    opening = [
        Table(report.title, (), [[text] for text in (report.subtitle, *report.answer)]),
        Table("Warnings", (), [[warning] for warning in report.warnings]),
        Table("Headline figures", ("Figure", "Value", "Note"), headlines, report.reading_note),
    ]
    for passage in report.first_page:
        opening.append(Table(passage.title, (), [[text] for text in passage.sentences]))
        opening += [passage.table] if passage.table else []
    return [table for table in opening if table.rows]


def _add_tables(book: Any, name: str, tables: list[Table]) -> None:
    if tables:
        sheet, row = Sheet(book, name), 0
        for table in tables:
            row = _add_table(sheet, row, table)
        sheet.finish()


def _add_table(sheet: Sheet, first: int, table: Table) -> int:
    """Gives the row for the next table. Standard errors have a column beside their figures'."""
    sheet.text(first, 0, table.title, TITLE)
    top, place = first + 1 + bool(table.headings), 0
    for column in table.columns:
        figures = table.figures(column)
        with_errors = any(figure.is_simulated for figure in figures)
        if table.headings:
            style = HEADING | {"align": "right" if figures else "left"}
            sheet.text(top - 1, place, table.headings[column], style)
            if with_errors:
                sheet.text(top - 1, place + 1, "Standard error", style | MUTED)
        elif with_errors:
            sheet.text(top - 1, place + 1, "Standard error", MUTED | {"align": "right"})
        for row, cells in enumerate(table.rows, top):
            _add_cell(sheet, row, place, cells[column], is_prose=len(cells) == 1)
        place += 1 + with_errors
    below = top + len(table.rows)
    if table.note:
        sheet.text(below, 0, table.note, MUTED)
    return below + 1 + bool(table.note)


def _add_cell(sheet: Sheet, row: int, column: int, cell: Cell, is_prose: bool) -> None:
    if isinstance(cell, Figure):
        style = {"num_format": _number_format(cell.unit, cell.place), "valign": "top"}
        sheet.number(row, column, cell.value, style)
        sheet.widen(column, len(f"{cell.value:,.0f}"))
        if cell.is_simulated:
            style |= MUTED | {"num_format": _number_format(cell.unit, cell.error_place)}
            sheet.number(row, column + 1, cell.error, style)
            sheet.widen(column + 1, 0)
    elif cell is not None:
        sheet.text(row, column, cell, WRAPPED)
        sheet.widen(column, len(cell), is_prose)


def _number_format(unit: Unit, place: int) -> str:
    """Shows digits down to 10 ** `place`. Excel has no basis points, so those are percentages."""
    if unit is Unit.CALENDAR:
        return "0"
    is_share = unit in (Unit.PERCENT, Unit.BASIS_POINTS)
    decimals = 0 if unit is Unit.COUNT else max(0, -place - 2 * is_share)
    return f"#,##0.{'0' * decimals}".rstrip(".") + "%" * is_share
