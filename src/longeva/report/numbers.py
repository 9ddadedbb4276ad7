"""Figures as people read them: in their unit, and no finer than their standard error warrants."""

import math
from dataclasses import dataclass, replace
from enum import Enum


class Unit(Enum):
    """Each value is the name by which a result declares the unit."""

    MONEY = "money"
    """In whatever currency the inputs are."""
    PERCENT = "percent"
    BASIS_POINTS = "basis-points"
    YEARS = "years"
    COUNT = "count"
    CALENDAR = "calendar"
    """A calendar year or an age: whole, and without separators."""
    NUMBER = "number"


_DIGITS = 4
_SCALES = {
    Unit.PERCENT: (0.01, "%"),
    Unit.BASIS_POINTS: (0.0001, " bp"),
    Unit.YEARS: (1.0, " years"),
}
# The place of the last digit that can matter, which also hides floating-point dust.
_FINEST = {
    Unit.MONEY: -4,
    Unit.PERCENT: -10,
    Unit.BASIS_POINTS: -8,
    Unit.YEARS: -1,
    Unit.COUNT: -1,
    Unit.CALENDAR: 0,
    Unit.NUMBER: -15,
}


def scale_of(unit: Unit, size: float) -> tuple[float, str]:
    """What to divide a figure of this size by, and the suffix that says so."""
    if unit is Unit.MONEY and size >= 999_950:
        return (1e9, "bn") if size >= 999.95e6 else (1e6, "m")
    return _SCALES.get(unit, (1.0, ""))


@dataclass(frozen=True)
class Figure:
    """A number with its unit and its standard error, which is 0 for an exact one.

    >>> str(Figure(9_949_203_532, Unit.MONEY)), str(Figure(0.013512, Unit.BASIS_POINTS, 0.00003))
    ('9.949bn', '135.1 bp ± 0.3')
    >>> str(Figure(93_524_586, Unit.MONEY, 620_000)), str(Figure(-12_339.6, Unit.MONEY, 53.1))
    ('93.5m ± 0.6m', '−12,340 ± 50')
    """

    value: float
    unit: Unit = Unit.NUMBER
    error: float = 0.0
    digits: int = _DIGITS
    """The most significant digits to show, where that does not round a whole number."""
    currency: str = ""
    """What stands before an amount of money, such as "£"."""
    last_place: int | None = None
    """The power of ten of the last digit to show, in place of the one that `digits` gives."""

    @property
    def text(self) -> str:
        if self.unit is Unit.CALENDAR:
            return f"{self.value:.0f}"
        scale, suffix = self._scale
        text = _decimal(self.value, self.place, scale)
        if not self.is_simulated and "." in text and not (self.unit is Unit.MONEY and suffix):
            text = text.rstrip("0").rstrip(".")
        if self.unit is not Unit.MONEY:
            return text + suffix
        sign, digits = "−" * text.startswith("−"), text.removeprefix("−")
        return f"{sign}{self.currency}{digits}{suffix * (text != '0')}"

    @property
    def error_text(self) -> str:
        """Such as "± 0.6m"; empty for an exact figure, or if it is far below the last digit."""
        if not self.is_simulated or self.error < 10.0**self.place / 100:
            return ""
        scale, suffix = self._scale
        if self.unit is not Unit.MONEY:
            suffix = suffix if self.unit is Unit.PERCENT else ""
        elif self.error_place < self.place and self.error < scale / 100:
            scale, suffix = scale_of(self.unit, self.error)
        return f"± {_decimal(self.error, self.error_place, scale)}{suffix}"

    @property
    def is_simulated(self) -> bool:
        """Whether the error is more than the rounding of arithmetic."""
        return self.error > max(abs(self.value) * 1e-9, min(10.0 ** (_FINEST[self.unit] - 1), 1e-5))

    @property
    def place(self) -> int:
        """The power of ten of the last digit shown."""
        return max(self._plain_place, self.error_place) if self.is_simulated else self._plain_place

    @property
    def error_place(self) -> int:
        """An error has one digit, or two when the first is 1 and the figure shows both."""
        second = _leading_place(self.error / 2)
        return second if second >= self._plain_place else _leading_place(self.error)

    @property
    def brief(self) -> str:
        """For a sentence: three digits, and no error."""
        return Figure(self.value, self.unit, self.error, 3).text

    def for_trustees(self, currency: str = "") -> "Figure":
        """With at most three digits, none of them finer than its error, and without the error."""
        brief = replace(self, digits=3)
        place = max(brief.place, _leading_place(abs(self.value) or 1) - 2)
        return Figure(self.value, self.unit, currency=currency, last_place=place)

    def __abs__(self) -> "Figure":
        return replace(self, value=abs(self.value))

    def __str__(self) -> str:
        return f"{self.text} {self.error_text}".strip()

    @property
    def _plain_place(self) -> int:
        if self.last_place is not None:
            return self.last_place
        if not self.value:
            return _FINEST[self.unit]
        rounded = float(f"{self.value:.{self.digits}g}")  # 9.9999 has the digits of 10
        significant = _leading_place(rounded) - self.digits + 1
        return max(_FINEST[self.unit], significant if self._scale[0] > 1 else min(significant, 0))

    @property
    def _scale(self) -> tuple[float, str]:
        return scale_of(self.unit, max(abs(self.value), self.error))


def percent(share: float) -> str:
    """A stated level or rate, such as 99.5%."""
    return Figure(share, Unit.PERCENT).text


def counted(count: float, noun: str) -> str:
    return f"{Figure(count, Unit.COUNT).text} {noun}{'' if count == 1 else 's'}"


def _leading_place(number: float) -> int:
    return math.floor(math.log10(abs(number)))


def _decimal(number: float, place: int, scale: float) -> str:
    decimals = max(0, round(math.log10(scale)) - place)
    return f"{round(number, -place) / scale + 0.0:,.{decimals}f}".replace("-", "−")
