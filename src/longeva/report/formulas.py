"""Spreadsheet formulas that also work out their own values, for viewers that calculate nothing.

A formula is built only from numbers and references to cells, so no user's text can get into one.
"""

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from xlsxwriter.utility import xl_range_abs, xl_rowcol_to_cell

_OPERATIONS: dict[str, tuple[int, Callable[[float, float], float]]] = {
    "+": (1, operator.add),
    "-": (1, operator.sub),
    "*": (2, operator.mul),
    "/": (2, operator.truediv),
    "^": (3, operator.pow),
}
_TIGHTEST = 4


@dataclass(frozen=True)
class Formula:
    """
    >>> rate = Formula.cell("Curve", 0, 1, 0.25)
    >>> (1 / (1 + rate) ** 2).on("Curve"), (1 / (1 + rate) ** 2).value
    ('=1/(1+B1)^2', 0.64)
    """

    text: str
    value: float
    binding: int = _TIGHTEST
    """How tightly its outermost operation binds, which says where it needs brackets."""

    @classmethod
    def cell(cls, sheet: str, row: int, column: int, value: float) -> "Formula":
        return cls(f"'{sheet}'!{xl_rowcol_to_cell(row, column)}", value)

    def on(self, sheet: str) -> str:
        """As it is written in a cell of `sheet`."""
        return "=" + self.text.replace(f"'{sheet}'!", "")

    def __add__(self, other: "Formula | int") -> "Formula":
        return _applied(self, "+", other)

    def __radd__(self, other: int) -> "Formula":
        return _applied(other, "+", self)

    def __sub__(self, other: "Formula | int") -> "Formula":
        return _applied(self, "-", other)

    def __rsub__(self, other: int) -> "Formula":
        return _applied(other, "-", self)

    def __mul__(self, other: "Formula | int") -> "Formula":
        return _applied(self, "*", other)

    def __truediv__(self, other: "Formula | int") -> "Formula":
        return _applied(self, "/", other)

    def __rtruediv__(self, other: int) -> "Formula":
        return _applied(other, "/", self)

    def __pow__(self, other: "Formula | int") -> "Formula":
        return _applied(self, "^", other)


def _applied(left: Formula | int, sign: str, right: Formula | int) -> Formula:
    binding, operation = _OPERATIONS[sign]
    first, second = (Formula(str(x), x) if isinstance(x, int) else x for x in (left, right))
    before = first.text if first.binding >= binding else f"({first.text})"
    after = second.text if second.binding > binding else f"({second.text})"
    return Formula(before + sign + after, operation(first.value, second.value), binding)


def added(terms: Iterable[Formula]) -> Formula:
    first, *others = terms
    return sum(others, first)


@dataclass(frozen=True)
class CellRange:
    """Cells one below another, which hold `values`."""

    sheet: str
    top: int
    column: int
    values: Sequence[float]

    def __getitem__(self, index: int) -> Formula:
        return Formula.cell(self.sheet, self.top + index, self.column, self.values[index])

    def __len__(self) -> int:
        return len(self.values)

    @property
    def text(self) -> str:
        last = self.top + max(len(self), 1) - 1
        return f"'{self.sheet}'!{xl_range_abs(self.top, self.column, last, self.column)}"

    def total(self) -> Formula:
        return Formula(f"SUM({self.text})", math.fsum(self.values))

    def weighted_by(self, other: "CellRange") -> Formula:
        products = map(operator.mul, self.values, other.values)
        return Formula(f"SUMPRODUCT({self.text},{other.text})", math.fsum(products))

    def total_where(self, labels: "CellRange", label: Formula) -> Formula:
        pairs = zip(labels.values, self.values, strict=True)
        total = math.fsum(value for own, value in pairs if own == label.value)
        return Formula(f"SUMIF({labels.text},{label.text},{self.text})", total)
