"""`result.plot()`: the chart for each kind of result."""

from typing import Any

from longeva.display import Displayable
from longeva.errors import LongevaError
from longeva.report.comparison_report import waterfall
from longeva.report.drawing import notebook_figure
from longeva.report.plots import experience, mortality, risks, surveys, values
from longeva.study.movement.steps import StudyComparison

_CHARTS: dict[type, Any] = {
    kind: chart
    for module in (mortality, experience, values, risks, surveys)
    for kind, chart in module.CHARTS.items()
} | {StudyComparison: lambda comparison: waterfall(comparison.content)}


def plot(result: Displayable) -> Any:
    """Drawn as its class is, or as the nearest class that it comes from."""
    maker = next((_CHARTS[kind] for kind in type(result).__mro__ if kind in _CHARTS), None)
    chart = maker(result) if maker else None
    if chart is None or not chart.panels:
        raise LongevaError(f"this {type(result).__name__} has nothing to draw; see to_frame().")
    return notebook_figure(chart)
