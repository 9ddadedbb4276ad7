"""Headings that take several rows, read as one heading for each column."""

import re
from collections.abc import Sequence

from longeva.readers.intake.grid import Grid
from longeva.readers.intake.units import is_only_units

_MOST_UPPER_ROWS = 4
_ROWS_SAMPLED = 20
_CAPTION = re.compile(r"\W*(?:units?|einheit|unité|unidad|source|notes?)\b.*:|#|.*:$", re.I)


class Heading(str):
    """A column's whole heading, such as "Females / qx", which also knows its parts."""

    parts: tuple[str, ...]
    """The texts from the top down, without those of a row of units."""
    units: tuple[str, ...]
    """The column's cells in rows of units under the headings."""
    spanned: tuple[str, ...]
    """Those parts that stand further left, and reach this column only across blank cells."""

    def __new__(
        cls, parts: Sequence[str], units: Sequence[str] = (), spanned: Sequence[str] = ()
    ) -> "Heading":
        heading = super().__new__(cls, " / ".join([*parts, *units]))
        heading.parts, heading.units, heading.spanned = tuple(parts), tuple(units), tuple(spanned)
        return heading

    @property
    def own(self) -> str:
        """The lowest part."""
        return self.parts[-1] if self.parts else ""


def as_heading(text: str) -> Heading:
    return text if isinstance(text, Heading) else Heading([_one_line(text)] if text else [])


def full_headings(grid: Grid, header_row: int) -> list[Heading]:
    r"""Each column's heading, with the rows above `header_row` and any row of units below it.

    An upper cell covers the columns that it is merged across. If it is not merged, it covers
    those up to the next cell of its row or the next empty column.

    >>> from longeva.readers.intake import parse_grid
    >>> full_headings(parse_grid(b"Age,Men,,Women,\n,mx,qx,mx,qx\n60,1,2,3,4", "t.csv"), 2)
    ['Age', 'Men / mx', 'Men / qx', 'Women / mx', 'Women / qx']
    """
    index = header_row - grid.first_row
    own = _with_merges(grid, index)[0]
    in_use = (grid.cells[index : index + _ROWS_SAMPLED] != "").any(axis=0).tolist()
    parts: list[list[str]] = [[] for _ in own]
    spanned: list[list[str]] = [[] for _ in own]
    starts: set[int] = set()
    for number in upper_rows(grid, header_row):
        row, merged = _with_merges(grid, number - grid.first_row)
        carried = ""
        for at, text in enumerate(row):
            if text or at in starts or not in_use[at]:
                # A heading with nothing under it, as "Age" beside "Males", spans nothing.
                spans = at not in merged and (own[at] or not in_use[at] or number < header_row - 1)
                carried = text if spans else ""
            if text:
                starts.add(at)
            elif carried:
                spanned[at].append(carried)
            parts[at].append(text or carried)
    units = [grid.row(number) for number in unit_rows(grid, header_row)]
    return [
        Heading(
            list(dict.fromkeys(filter(None, [*parts[at], own[at]]))),
            [_one_line(row[at]) for row in units if row[at]],
            spanned[at],
        )
        for at in range(len(own))
    ]


def upper_rows(grid: Grid, header_row: int) -> list[int]:
    """The numbers of the rows directly above `header_row` that head columns, and are no titles."""
    index, rows = header_row - grid.first_row, list[int]()
    columns = [at for at, text in enumerate(_with_merges(grid, index)[0]) if text]
    for above in range(index - 1, max(index - 1 - _MOST_UPPER_ROWS, -1), -1):
        row = _with_merges(grid, above)[0]
        filled = [at for at, text in enumerate(row) if text]
        if not filled or not columns or any(_CAPTION.match(row[at][:200]) for at in filled):
            break
        if len({row[at] for at in filled}) == 1 and filled[0] <= columns[0]:
            is_group = len(filled) > 1 and filled[-1] < columns[-1] and _repeats(grid, index)
            if not is_group:
                break
        if grid.delimiter == " " or holds_data(row):
            break
        rows.insert(0, above + grid.first_row)
    return rows


def unit_rows(grid: Grid, header_row: int) -> list[int]:
    """The numbers of the rows directly under `header_row` that hold nothing but units."""
    rows: list[int] = []
    for number in range(header_row + 1, min(header_row + 3, len(grid.cells) + grid.first_row)):
        cells = list(filter(None, grid.row(number)))
        if number in grid.options.skip_rows:
            break
        if not cells or not all(map(is_only_units, cells)):
            break
        rows.append(number)
    return rows


def _repeats(grid: Grid, index: int) -> bool:
    texts = list(filter(None, grid.cells[index].tolist()))
    return len(set(texts)) < len(texts)


def holds_data(row: list[str]) -> bool:
    """Whether a row has a date, or a number that is not a year and so heads nothing."""
    return any(
        re.fullmatch(r"[-+£$€]?\d[\d.,/: -]*%?", text)
        and not re.fullmatch(r"[12]\d{3}(?:[-/]\d\d(?:\d\d)?)?|[£$€]000", text)
        for text in row
    )


def _with_merges(grid: Grid, index: int) -> tuple[list[str], set[int]]:
    """A row with each merged range's text in all its cells, and the positions of those cells."""
    row, merged = [_one_line(text) for text in grid.cells[index].tolist()], set[int]()
    for top, left, bottom, right in grid.merged:
        if top <= index <= bottom:
            row[left : right + 1] = [_one_line(grid.cells[top, left])] * (right + 1 - left)
            merged.update(range(left, right + 1))
    return row, merged


def _one_line(text: str) -> str:
    return " ".join(text.split())
