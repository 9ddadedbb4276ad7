"""Charts in Plotly's terms, in the one style that pages and notebooks share."""

import math
from collections.abc import Iterable
from typing import Any, TypeGuard

from longeva.report.charts import GREY, Axis, Bars, Chart, HeatMap, Panel, Plot, Series, Values
from longeva.report.numbers import Figure, Unit, scale_of
from longeva.report.text import chart_label

Json = dict[str, Any]

# Blue and orange first, which stay apart in grey print and for colour-blind readers.
_PALETTE = "#1f5f8b", "#d9822b", "#2f8f75", "#8a5a9e", "#b5473c", "#b79a1e", "#58a6d6"
_INK, _MUTED, _GRID = "#1c2733", "#5b6876", "#e8ecf0"
_FONT = {"family": "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif", "size": 12, "color": _INK}
_LEGEND = {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal"}
_STYLE = {
    "font": _FONT,
    "paper_bgcolor": "white",
    "plot_bgcolor": "white",
    "hovermode": "closest",
    "barmode": "relative",
    "bargap": 0.25,
}
_HEIGHT, _AROUND_AXES, _BETWEEN_PANELS = 310, 60, 100  # pixels
_FORMATS = {Unit.CALENDAR: "d", Unit.COUNT: ",.6~r"}


class _Scale:
    """An axis with the divisor that suits its values, such as millions."""

    def __init__(self, axis: Axis, values: Iterable[Values]) -> None:
        self.axis = axis
        self.known = [v for part in values for v in part if self._can_show(v)]
        size = max(map(abs, self.known), default=0)
        # Labels such as 0.2m fit on a phone, where 200,000 would run into the next.
        self.divisor, suffix = scale_of(axis.unit, max(size, 1e6) if size >= 1e5 else size)
        self.suffix = "" if axis.unit is Unit.YEARS else suffix

    def __call__(self, values: Values) -> list[float | None]:
        return [v / self.divisor if self._can_show(v) else None for v in values]

    def _can_show(self, value: float | None) -> TypeGuard[float]:
        return value is not None and math.isfinite(value) and (value > 0 or not self.axis.log)

    def hover(self, letter: str) -> str:
        form = _FORMATS.get(self.axis.unit, ",.5~r")
        return f"{chart_label(self.axis.title)}: %{{{letter}:{form}}}{self.suffix}"

    def layout(self) -> Json:
        title = {"text": chart_label(self.axis.title), "font": {"size": 12, "color": _MUTED}}
        layout = {
            "title": title | {"standoff": 8},
            "tickformat": _FORMATS.get(self.axis.unit, ",.8~r"),
            "ticksuffix": self.suffix,
            "tickfont": {"size": 11, "color": _MUTED},
            "tickangle": 0,
            "ticklabelstandoff": 3,
            "gridcolor": _GRID,
            "zerolinecolor": "#b8c1cb",
            "automargin": True,
        }
        low, high = min(self.known, default=0), max(self.known, default=0)
        if self.axis.unit is Unit.CALENDAR:
            layout |= {"showgrid": False, "zeroline": False} | (
                {"dtick": 1} if high - low < 6 else {}
            )
        elif max(high, -low) / self.divisor >= 10_000:
            layout["nticks"] = 4
        if self.axis.ceiling is not None and high > self.axis.ceiling:
            layout["range"] = [0, self.axis.ceiling / self.divisor]
        if self.axis.log and self.known:
            layout |= {"type": "log"} | _log_ticks(
                low / self.divisor, high / self.divisor, self.suffix
            )
        return layout


def draw(panel: Panel) -> Json:
    """One panel as Plotly's `data` and `layout`, in plain JSON values. Its title is left out."""
    if isinstance(panel, Plot):
        data, layout = _plot(panel)
    else:
        data, layout = _bars(panel) if isinstance(panel, Bars) else _heat_map(panel)
    legend = sum(bool(trace.get("showlegend")) for trace in data) > 1
    frame = {"height": _HEIGHT, "margin": {"l": 8, "r": 20, "t": 22, "b": 8}, "showlegend": legend}
    return {"data": data, "layout": _STYLE | frame | {"legend": _LEGEND} | layout}


def notebook_figure(chart: Chart) -> Any:
    """A chart's panels as one Plotly figure, one below another, each with its own legend."""
    from plotly.subplots import make_subplots

    drawn = [draw(panel) for panel in chart.panels]
    heights = [panel["layout"]["height"] - _AROUND_AXES for panel in drawn]
    inside = sum(heights) + _BETWEEN_PANELS * (len(drawn) - 1)
    figure = make_subplots(
        len(drawn),
        subplot_titles=[chart_label(panel.title) for panel in chart.panels],
        row_heights=heights,
        vertical_spacing=_BETWEEN_PANELS / inside if len(drawn) > 1 else 0,
    ).update_annotations(font_size=13)
    for row, panel in enumerate(drawn, 1):
        layout, place = panel["layout"], {"row": row, "col": 1}
        legend = f"legend{row}" if row > 1 else "legend"
        bottom, top = figure.get_subplot(row, 1).yaxis.domain
        for trace in panel["data"]:
            if "colorbar" in trace:
                trace["colorbar"] |= {"y": top, "yanchor": "top", "len": top - bottom}
            shown = layout["showlegend"] and trace["showlegend"]
            figure.add_trace(trace | {"legend": legend, "showlegend": shown}, **place)
        figure.update_layout({legend: {"y": top, "yanchor": "top", "traceorder": "normal"}})
        figure.update_xaxes(layout["xaxis"], **place).update_yaxes(layout["yaxis"], **place)
        for line, note in zip(layout.get("shapes", ()), layout.get("annotations", ()), strict=True):
            figure.add_vline(line["x0"], line=line["line"], annotation_text=note["text"], **place)
    caption = {"text": chart_label(chart.caption, 85, 3), "font": {"color": _MUTED}}
    return figure.update_layout(
        _STYLE,
        template="none",
        title={"text": chart_label(chart.title, 80), "subtitle": caption, "x": 0.02},
        margin={"t": 140, "b": 60},
        height=200 + inside,
    )


def _log_ticks(low: float, high: float, suffix: str) -> Json:
    """Plotly's own labels on a logarithmic axis drop the unit between powers of ten."""
    ratio = high / low
    steps = (1,) if ratio > 300 else (1, 2, 5) if ratio > 8 else (1, 1.2, 1.5, 2, 3, 4, 5, 6, 8)
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    ticks = [step * 10.0**power for power in powers for step in steps]
    if sum(low <= tick <= high for tick in ticks) < 2:
        ticks = [low, high]
    return {"tickvals": ticks, "ticktext": [Figure(tick, digits=3).text + suffix for tick in ticks]}


def _plot(plot: Plot) -> tuple[list[Json], Json]:
    x = _Scale(plot.x, [series.x for series in plot.series])
    y = _Scale(plot.y, [series.y for series in plot.series])
    hover = f"{x.hover('x')}<br>{y.hover('y')}<extra>%{{fullData.name}}</extra>"
    data = []
    for number, series in enumerate(plot.series):
        trace = {
            "type": "scatter",
            "name": chart_label(series.name, 36),
            "legendgroup": chart_label(series.name),
            "showlegend": series.in_legend,
            "x": x(series.x),
            "y": y(series.y),
        }
        colour = _colour(number if series.colour is None else series.colour)
        if series.style == "band":
            outline = {
                "x": x([*series.x, *series.x[::-1]]),
                "y": y([*series.y, *series.lower[::-1]]),
            }
            data.append(trace | outline | _look(series, colour))
        else:
            data.append(trace | {"hovertemplate": hover} | _look(series, colour))
    layout: Json = {"xaxis": x.layout(), "yaxis": y.layout()}
    if plot.marks:  # room for their labels
        layout["legend"] = _LEGEND | {"y": 1.09}
    return data, layout | _marks(plot.marks, x)


def _look(series: Series, colour: str) -> Json:
    pale = f"rgba({', '.join(str(part) for part in bytes.fromhex(colour[1:]))}, 0.17)"
    line = {"mode": "lines" if len(series.x) > 1 else "markers", "line": {"color": colour}}
    filled = {"mode": "lines", "fillcolor": pale}
    looks: dict[str, Json] = {
        "line": line,
        "dashed": line | {"line": {"color": colour, "dash": "dash", "width": 1.5}},
        "area": filled | {"fill": "tozeroy", "line": {"color": colour, "width": 1.3}},
        "band": filled | {"fill": "toself", "line": {"width": 0}, "hoverinfo": "skip"},
        "columns": {"type": "bar", "marker": {"color": colour}},
        "rings": {
            "mode": "markers",
            "marker": {"color": colour, "size": 11, "symbol": "circle-open", "line": {"width": 2}},
            "cliponaxis": False,
        },
        "points": {
            "mode": "markers",
            "marker": {"color": colour, "size": 11 if len(series.x) < 5 else 4},
            "cliponaxis": False,
        },
    }
    return looks[series.style]


def _bars(bars: Bars) -> tuple[list[Json], Json]:
    x = _Scale(bars.axis, bars.groups.values())
    # Bars stand at numbers, because Plotly would merge labels that are cut to the same text.
    places = list(range(len(bars.labels)))
    data: list[Json] = [
        {
            "type": "bar",
            "orientation": "h",
            "offsetgroup": str(number),
            "name": chart_label(name, 36),
            "legendgroup": chart_label(name),
            "showlegend": True,
            "x": x(values),
            "y": places,
            "customdata": [chart_label(label) for label in bars.labels],
            "hovertemplate": f"%{{customdata}}<br>{x.hover('x')}<extra>%{{fullData.name}}</extra>",
            "marker": {"color": _colour(number)},
        }
        for number, (name, values) in enumerate(bars.groups.items())
    ]
    for trace in data if bars.starts else ():
        trace["base"] = x(bars.starts)
        trace["hovertemplate"] = "%{customdata}<extra>%{fullData.name}</extra>"
        del trace["offsetgroup"]
    if any(bars.errors):
        whiskers = x([2 * (error or 0) for error in bars.errors])
        data[0]["error_x"] = {"array": whiskers, "color": _INK, "thickness": 1, "width": 3}
    labels = [chart_label(label, 22, 2) for label in bars.labels]
    lines = max((label.count("<br>") + 1 for label in labels), default=1)
    row = max(12 + 13 * lines, 10 + 11 * len(data))
    layout = {
        "xaxis": x.layout() | {"rangemode": "tozero"},
        "yaxis": {
            "tickvals": places,
            "ticktext": labels,
            "ticklabelstandoff": 6,
            "range": [len(places) - 0.4, -0.6],
            "automargin": True,
            "showgrid": False,
            "zeroline": False,
        },
        "height": 85 + 25 * (len(data) > 1) + row * len(places),
    }
    if bars.starts:
        data = [trace for trace in data if any(value is not None for value in trace["x"])]
        layout |= {"barmode": "overlay", "height": 110 + 30 * len(places)}
    return data, layout | _marks(bars.marks, x)


def _heat_map(heat: HeatMap) -> tuple[list[Json], Json]:
    x, y = _Scale(heat.x, [heat.columns]), _Scale(heat.y, [heat.rows])
    z = _Scale(heat.z, heat.values)
    trace = {
        "type": "heatmap",
        "x": x(heat.columns),
        "y": y(heat.rows),
        "z": [z(row) for row in heat.values],
        "hovertemplate": f"{x.hover('x')}<br>{y.hover('y')}<br>{z.hover('z')}<extra></extra>",
        "hoverongaps": False,
        "colorscale": [[0, "#f3f7fa"], [1, _PALETTE[0]]],
        "colorbar": {"thickness": 10, "outlinewidth": 0, "ticksuffix": z.suffix},
    }
    if heat.limit:
        trace["colorscale"] = [[0, _PALETTE[0]], [0.5, "#fafafa"], [1, "#c2611a"]]
        trace |= {"zmin": -heat.limit / z.divisor, "zmax": heat.limit / z.divisor}
    return [trace], {"xaxis": x.layout(), "yaxis": y.layout()}


def _marks(marks: Iterable[tuple[str, float]], x: _Scale) -> Json:
    shapes, notes = [], []
    for label, value in marks:
        at, line = value / x.divisor, {"color": _MUTED, "width": 1, "dash": "dot"}
        shapes.append(
            {"type": "line", "x0": at, "x1": at, "yref": "paper", "y0": 0, "y1": 1, "line": line}
        )
        notes.append(
            {"text": chart_label(label), "x": at, "yref": "paper", "y": 1, "showarrow": False}
            | {"yanchor": "bottom", "yshift": -2, "font": {"size": 11, "color": _MUTED}}
        )
    return {"shapes": shapes, "annotations": notes}


def _colour(number: int) -> str:
    return "#7d8894" if number == GREY else _PALETTE[number % len(_PALETTE)]
