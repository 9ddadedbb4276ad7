"""Charts as plain descriptions, so that making one needs no plotting library."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from longeva.report.numbers import Unit

Values = Sequence[float | None]


@dataclass(frozen=True)
class Axis:
    title: str
    unit: Unit = Unit.NUMBER
    log: bool = False
    ceiling: float | None = None
    """Where an axis that starts at 0 is cut off, if its values go higher."""


@dataclass(frozen=True)
class Series:
    name: str
    x: Values
    y: Values
    style: Literal["line", "dashed", "area", "points", "rings", "columns", "band"] = "line"
    colour: int | None = None
    """Its place in the palette; by default, the series' place in the panel."""
    lower: Values = ()
    """A band's lower edge; `y` is its upper one."""
    in_legend: bool = True


@dataclass(frozen=True)
class Plot:
    """Series against two numeric axes. Columns are stacked."""

    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    marks: Sequence[tuple[str, float]] = ()
    """Labelled vertical lines."""


@dataclass(frozen=True)
class Bars:
    """A horizontal bar for each label in each group."""

    title: str
    axis: Axis
    labels: Sequence[str]
    groups: Mapping[str, Values]
    errors: Values = ()
    """The first group's standard errors; whiskers reach two of them each way."""
    marks: Sequence[tuple[str, float]] = ()
    starts: Values = ()
    """Where each bar starts, as in a waterfall; by default, at 0."""


@dataclass(frozen=True)
class HeatMap:
    """`values` has a row for each of `rows`, which run up the vertical axis."""

    title: str
    x: Axis
    y: Axis
    z: Axis
    columns: Values
    rows: Values
    values: Sequence[Values]
    limit: float | None = None
    """Colours run from −limit to limit through white; without it, from low to high."""


Panel = Plot | Bars | HeatMap


@dataclass(frozen=True)
class Chart:
    """Panels that are read together, side by side where there is room."""

    title: str
    caption: str
    """How to read it."""
    panels: Sequence[Panel]


GREY = -1
"""The colour of what others are compared with."""
YEAR = Axis("Year", Unit.CALENDAR)
AGE = Axis("Age", Unit.CALENDAR)
PRESENT_VALUE = Axis("Present value", Unit.MONEY)


def without_empty(panels: list[Bars]) -> list[Bars]:
    """Leave out the panels whose bars are all 0, unless that is every one."""
    return [panel for panel in panels if any(map(any, panel.groups.values()))] or panels


def histogram(name: str, edges: Sequence[float], heights: Values, colour: int = 0) -> Series:
    """The outline of a histogram."""
    steps = [height for height in heights for _ in range(2)]
    corners = [edge for edge in edges for _ in range(2)]
    return Series(name, corners, [0, *steps, 0], "area", colour)


def fan(name: str, x: Values, quantiles: Sequence[Values], colour: int) -> list[Series]:
    """Nested bands between pairs of `quantiles`, lowest first, and a line for any middle one."""
    count = len(quantiles)
    bands = [
        Series(name, x, quantiles[-1 - k], "band", colour, quantiles[k], count % 2 == k == 0)
        for k in range(count // 2)
        if quantiles[k] != quantiles[-1 - k]
    ]
    if count % 2 or not bands:
        return [*bands, Series(name, x, quantiles[count // 2], colour=colour)]
    return bands
