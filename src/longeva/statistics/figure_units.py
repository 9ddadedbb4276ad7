"""The units in which a result may declare a figure, for the report to show it in."""

from typing import Literal

FigureUnit = Literal["money", "percent", "basis-points", "years", "count", "number"]
"""How a figure is shown. Its value is the same in each: a rate is always a decimal."""
