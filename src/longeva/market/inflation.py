"""A price index: how it is expected to rise, and how uncertain each year's rise is."""

from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, field_validator, model_validator

from longeva.arrays import Floats
from longeva.errors import InputError
from longeva.market.curve import Curve
from longeva.terms import Rate, Terms, named


class Inflation(Terms):
    """A price index, whose expected rises are `flat`, follow a `curve`, or lie `below` another's.

    Each year's rise is normal. Whatever its `volatility` and `persistence`, the expected level of
    the index is the one that the rate or the curve gives.

    Example:
        >>> import longeva as lv
        >>> rpi = lv.Inflation(flat=0.032, volatility=0.015)
        >>> cpi = lv.Inflation(below=rpi, wedge=[0.01, 0.01, 0.001])
        >>> cpi.forward_rises([1, 2, 3, 4]).round(4).tolist()
        [0.022, 0.022, 0.031, 0.031]
    """

    flat: Rate | None = None
    """The expected rise in every year, as a decimal."""
    curve: Curve | None = None
    """Zero rates of inflation: the expected index is one over the curve's discount factor."""
    below: Annotated["Inflation | None", named("inflation")] = None
    """Another index, whose rises this one follows, less `wedge`."""
    wedge: Annotated[tuple[Rate, ...], Field(min_length=1)] | None = None
    """How far each rise is below the other index's: a rate, or one a year with the last held."""
    volatility: Annotated[float, Field(ge=0, le=0.1)] | None = None
    """The standard deviation of each year's rise; by default that of `below`, or else zero."""
    persistence: Annotated[float, Field(ge=0, le=0.95)] | None = None
    """The correlation of one year's rise with the next; by default that of `below`, or zero."""

    @field_validator("wedge", mode="before")
    @classmethod
    def _one_for_every_year(cls, value: Any) -> Any:
        return (value,) if isinstance(value, int | float | str) else value

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        if self.wedge is not None and self.below is None:
            raise InputError("name the index that the `wedge` is taken from.", "below")
        given = [key for key in ("flat", "curve", "below") if getattr(self, key) is not None]
        if not given:
            raise InputError("one of these keys is required: flat, curve, below.")
        if len(given) > 1:
            raise InputError(f"give this or `{given[0]}`, not both.", given[1])
        if self.below is not None and self.wedge is None:
            raise InputError("say how far below the other index this one is, as 0.01.", "wedge")
        if self.wedge is not None and max(map(abs, self.wedge)) > 0.1:
            raise InputError("this is over 10% a year. Write 0.8% as 0.008.", "wedge")
        if self.persistence and not self.uncertainty[0]:
            raise InputError("this has no effect without `volatility`.", "persistence")
        return self

    @property
    def uncertainty(self) -> tuple[float, float]:
        """The volatility and the persistence that apply, whether stated or inherited."""
        volatility, persistence = self.below.uncertainty if self.below else (0.0, 0.0)
        return (
            volatility if self.volatility is None else self.volatility,
            persistence if self.persistence is None else self.persistence,
        )

    def forward_rises(self, times: ArrayLike) -> Floats:
        """The growth of the expected index in the year to each of `times`.

        Times are in years from the valuation date. One within the first year, whose twelve months
        began before that date, takes the first year's rise.
        """
        ends = np.maximum(np.asarray(times, dtype=float), 1)
        if self.curve is not None:
            return np.asarray(self.curve.discount(ends - 1) / self.curve.discount(ends) - 1)
        if self.below is not None and self.wedge is not None:
            wedges = np.interp(ends, np.arange(1, len(self.wedge) + 1), self.wedge)
            return np.asarray(self.below.forward_rises(ends) - wedges)
        return np.full(ends.shape, self.flat)

    def describe(self) -> str:
        """The index and its uncertainty in words, for the report."""
        volatility, persistence = self.uncertainty
        if not volatility:
            return f"{self._describe_level()} Every rise is certain."
        link = (
            f"a correlation of {persistence:g} with the year before"
            if persistence
            else "is independent of other years'"
        )
        return (
            f"{self._describe_level()} Each year's rise is normal with a standard deviation of "
            f"{volatility * 100:g}%, and {link}."
        )

    def _describe_level(self) -> str:
        if self.curve is not None:
            return self.curve.describe()
        if self.below is not None and self.wedge is not None:
            wedges = ", ".join(f"{wedge * 100:g}%" for wedge in self.wedge)
            when = "in turn, and then the last," if len(self.wedge) > 1 else "a year"
            return f"{self.below._describe_level()} Less {wedges} {when} for the wedge."
        return f"Expected to rise by {(self.flat or 0) * 100:g}% a year."
