"""One sheet of a workbook: its cells, their styles, and the widths and heights that they need."""

import textwrap
from collections.abc import Sequence
from typing import Any

from longeva.report.formulas import CellRange, Formula
from longeva.report.text import printable

Style = dict[str, Any]

TITLE: Style = {"bold": True, "font_size": 13, "font_color": "#1f5f8b"}
HEADING: Style = {"bold": True, "bottom": 1, "text_wrap": True, "bg_color": "#eef3f7"}
WRAPPED: Style = {"text_wrap": True, "valign": "top"}
MUTED: Style = {"font_color": "#5b6876"}
WHOLE, AMOUNT, TIME, FACTOR, RATE = "0", "#,##0.00", "0.0000", "0.000000", "0.0000%"
_FROM_THE_RUN: Style = {"font_color": "#0b4fd0"}
_WIDTHS = 16, 44, 110
"""The least width of a column, and the most for the first and for any other."""
_LINE_HEIGHT, _MOST_LINES = 15, 27  # in points; a row can be 409 high
_A4 = 9


class Sheet:
    """`name` is never a user's text, because formulas hold it."""

    def __init__(self, book: Any, name: str, least_width: int = _WIDTHS[0]) -> None:
        self.name, self._book, self._sheet = name, book, book.add_worksheet(name)
        self._least_width = least_width
        self._widths: dict[int, int] = {}
        self._wrapped: list[tuple[int, int, str]] = []
        self._formats: dict[str, Any] = {}
        self._sheet.hide_gridlines(2)
        self._sheet.set_landscape()
        self._sheet.set_paper(_A4)
        self._sheet.fit_to_pages(1, 0)

    def text(self, row: int, column: int, text: str, style: Style) -> None:
        """Always a string, so that nothing runs as a formula or becomes a link."""
        text = printable(text)
        if text.startswith("<r>") and text.endswith("</r>"):
            text += " "  # XlsxWriter would take it for its own markup, and not escape it
        if style.get("text_wrap"):
            self._wrapped.append((row, column, text))
        if column and style.get("align", "left") == "left":
            style = style | {"align": "left", "indent": 1}  # clear of a number in the column before
        self._sheet.write_string(row, column, text, self._format(style))

    def number(self, row: int, column: int, value: float, style: Style) -> None:
        self._sheet.write_number(row, column, value, self._format(style))

    def working(
        self, row: int, column: int, cell: Formula | float, shown: str, bold: bool = False
    ) -> Formula:
        """Write a formula, or in blue a number that formulas start from. Gives a reference."""
        return self._workings(row, column, [cell], shown, bold)[0]

    def _workings(
        self, top: int, column: int, cells: Sequence[Formula | float | None], shown: str, bold: bool
    ) -> CellRange:
        style: Style = {"num_format": shown, "bold": bold, "valign": "top"}
        black = self._format(style)
        blue = black if shown == WHOLE else self._format(style | _FROM_THE_RUN)
        values = [cell.value if isinstance(cell, Formula) else cell or 0 for cell in cells]
        for row, cell in enumerate(cells, top):
            if isinstance(cell, Formula):
                self._sheet.write_formula(row, column, cell.on(self.name), black, cell.value)
            elif cell is not None:
                self._sheet.write_number(row, column, cell, blue)
        self.widen(column, len(f"{-max(map(abs, values), default=0):,.2f}"))
        return CellRange(self.name, top, column, values)

    def widen(self, column: int, letters: int, is_prose: bool = False) -> None:
        most = _WIDTHS[2 if column or is_prose else 1]
        width = max(self._widths.get(column, self._least_width), min(letters + 3, most))
        self._widths[column] = width

    def finish(self) -> None:
        """Set the widths, and the heights of wrapped text, which LibreOffice does not work out."""
        for column, width in self._widths.items():
            self._sheet.set_column(column, column, width)
        lines: dict[int, int] = {}
        for row, column, text in self._wrapped:
            needed = len(textwrap.wrap(text, self._widths.get(column, self._least_width) - 2))
            lines[row] = max(lines.get(row, 1), needed)
        for row, count in lines.items():
            if count > 1:
                self._sheet.set_row(row, min(count, _MOST_LINES) * _LINE_HEIGHT)

    def _format(self, style: Style) -> Any:
        if (key := repr(style)) not in self._formats:
            self._formats[key] = self._book.add_format(style)
        return self._formats[key]


class ColumnSheet(Sheet):
    """A title, notes and one long table, which is filled a column at a time."""

    def __init__(self, book: Any, name: str, title: str, notes: str) -> None:
        super().__init__(book, name, least_width=14)
        self.text(0, 0, title, TITLE)
        lines = textwrap.wrap(notes, 125)
        for row, line in enumerate(lines, 1):
            self.text(row, 0, line, MUTED)
        self.top, self.width = len(lines) + 3, 0
        self._sheet.freeze_panes(self.top, 1)
        self._sheet.repeat_rows(self.top - 1)

    def add(self, heading: str, cells: Sequence[Formula | float | None], shown: str) -> CellRange:
        return self._workings(self.top, self._head(heading, "right"), cells, shown, bold=False)

    def add_text(self, heading: str, texts: Sequence[str]) -> None:
        column = self._head(heading, "left")
        for row, text in enumerate(texts, self.top):
            self.text(row, column, text, {})
        self.widen(column, max(map(len, texts), default=0))

    def next_cell(self, index: int, value: float) -> Formula:
        """A reference to a cell of the column that is added next."""
        return Formula.cell(self.name, self.top + index, self.width, value)

    def add_totals(self, *columns: CellRange) -> list[Formula]:
        row = self.top + max(len(columns[0]), 1)
        self.text(row, 0, "Total", {"bold": True})
        return [self.working(row, own.column, own.total(), AMOUNT, bold=True) for own in columns]

    def _head(self, heading: str, align: str) -> int:
        self.text(self.top - 1, self.width, heading, HEADING | {"align": align})
        self.widen(self.width, min(max(map(len, heading.split()), default=0), 20))
        self.width += 1
        return self.width - 1
