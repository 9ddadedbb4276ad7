"""What a report is made of, apart from how the terminal, the page or the workbook shows it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum

from longeva.report.charts import Chart
from longeva.report.numbers import Figure

Cell = Figure | str | None


class Depth(IntEnum):
    """The briefest output in which a table appears. It is in the fuller ones too."""

    TERMINAL = 1
    PAGE = 2
    WORKBOOK = 3


@dataclass(frozen=True)
class Table:
    """Without `headings`, a list of labels and what they label."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    depth: Depth = Depth.PAGE

    @classmethod
    def of_facts(cls, title: str, facts: Mapping[str, Cell], depth: Depth = Depth.PAGE) -> "Table":
        return cls(title, (), list(facts.items()), depth=depth)

    @property
    def columns(self) -> list[int]:
        """The columns that hold anything."""
        filled = zip(*([cell is not None for cell in row] for row in self.rows), strict=True)
        return [column for column, cells in enumerate(filled) if any(cells)]

    def figures(self, column: int) -> list[Figure]:
        return [cell for row in self.rows if isinstance(cell := row[column], Figure)]


@dataclass(frozen=True)
class Section:
    title: str
    items: Sequence[Table | Chart]

    def shown(self, depth: Depth) -> list[Table | Chart]:
        """The items that have content, down to `depth`."""
        return [
            item
            for item in self.items
            if (item.panels if isinstance(item, Chart) else item.rows and item.depth <= depth)
        ]

    def tables(self, depth: Depth) -> list[Table]:
        return [item for item in self.shown(depth) if isinstance(item, Table)]


@dataclass(frozen=True)
class Headline:
    """One of the few figures that open a report."""

    label: str
    figure: Figure
    note: str = ""


@dataclass(frozen=True)
class Passage:
    """A part of the trustees' page: some sentences under a heading, and perhaps a table."""

    title: str
    sentences: Sequence[str]
    table: Table | None = None
    is_list: bool = False


@dataclass(frozen=True)
class Report:
    title: str
    subtitle: str
    headlines: Sequence[Headline]
    answer: Sequence[str]
    """The findings in plain sentences, a paragraph to each."""
    reading_note: str
    """What applies to every figure, such as the currency."""
    sections: Sequence[Section]
    assumptions: Section
    warnings: Sequence[str]
    provenance: Section
    opening_chart: Chart | None = None
    """Stands beside the answer."""
    first_page: Sequence[Passage] = ()
    """What trustees read, after the headlines. The answer then follows it, as detail."""
