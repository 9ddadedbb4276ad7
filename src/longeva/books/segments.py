"""Which mortality basis each life dies on: by a column, by role, and before and after an age."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from longeva.arrays import Ints
from longeva.books.columns import COLUMNS, ColumnValues, Fault, faults_where, is_blank, row_count
from longeva.errors import InputError
from longeva.simulation.basis import Basis, Mortality, OptionalMortality
from longeva.terms import Terms


class Segment(Terms):
    """The bases of the rows that have one value in the book's `mortality_by` column."""

    mortality: Mortality
    """The members' basis."""
    deferred_mortality: OptionalMortality = None  # type: ignore[assignment]
    """Their basis until the pension starts; by default, the book's `deferred_mortality`."""
    spouse_mortality: OptionalMortality = None  # type: ignore[assignment]
    """Their spouses' basis; by default, the book's `spouse_mortality` or else its `mortality`."""


def _as_segments(given: Any) -> Any:
    def in_full(one: Any) -> bool:
        return isinstance(one, Segment) or (
            isinstance(one, Mapping) and any(key in one for key in Segment.model_fields)
        )

    if not isinstance(given, Mapping):
        return given
    return {str(key): one if in_full(one) else {"mortality": one} for key, one in given.items()}


if TYPE_CHECKING:
    from longeva.terms import Converted

    Segments = Converted[dict[str, Segment], Mapping[Any, Any]]
else:
    Segments = Annotated[dict[str, Segment], BeforeValidator(_as_segments)]


class BasisChoice(Segment):
    """A book's terms that choose bases. Its own three serve the rows that are in no segment."""

    mortality_by: str | None = None
    segments: Segments = Field(default_factory=dict)  # type: ignore[arg-type]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.segments and self.mortality_by is None:
            raise InputError("`segments` needs the name of the column; add it.", "mortality_by")
        if self.mortality_by is not None and not self.segments:
            raise InputError(
                "give each value of the column its basis, as in "
                '{ blue = "manual", white = "office" }.',
                "segments",
            )
        if len({_label(key) for key in self.segments}) < len(self.segments):
            raise InputError("two segments differ only in case or spaces; remove one.", "segments")
        if len({basis.fractional_ages for basis in self.bases}) > 1:
            raise InputError("a book's bases must share one `within_year` rule.", "mortality")
        return self

    @classmethod
    def among(cls, terms: Mapping[str, Any]) -> Self:
        """From all of a book's terms."""
        return cls(**{key: terms[key] for key in cls.model_fields if terms.get(key) is not None})

    @property
    def bases(self) -> list[Basis]:
        """Every basis that is named, once."""
        holders = self, *self.segments.values()
        named = (getattr(holder, key) for holder in holders for key in Segment.model_fields)
        return list({id(basis): basis for basis in named if basis is not None}.values())

    @property
    def columns(self) -> tuple[str, ...]:
        """The member columns that the choice reads."""
        rated = (column for basis in self.bases for column in basis.member_columns)
        return tuple(dict.fromkeys(filter(None, (self.mortality_by, *rated))))

    def segment_of(self, columns: Mapping[str, ColumnValues], rows: int) -> Ints:
        """Each row's segment, counted from 1: 0 for a blank, and −1 for a value that has none."""
        if (name := self.mortality_by) is None:
            return np.zeros(rows, dtype=np.int64)
        cells, keys = columns[name], list(self.segments)
        if name in COLUMNS and not COLUMNS[name].is_text:
            edges = np.array([_lower_edge(key, name) for key in keys])
            order = np.argsort(edges)
            found = np.r_[-1, order + 1][np.searchsorted(edges[order], cells, side="right")]
        else:
            values, which = np.unique(cells, return_inverse=True)
            places = {_label(key): place for place, key in enumerate(keys, 1)}
            found = np.array([places.get(_label(value), -1) for value in values.tolist()])[which]
        return np.where(is_blank(cells), 0, found)

    def numbers(self, key: str, segment: Ints) -> Ints:
        """The place in `bases` of each row's basis for one role, or −1 if it has none."""
        places = {id(basis): place for place, basis in enumerate(self.bases)}
        named = (getattr(one, key) or getattr(self, key) for one in (self, *self.segments.values()))
        return np.array([places.get(id(basis), -1) for basis in named])[np.maximum(segment, 0)]

    def missing(self, segment: Ints) -> list[Fault]:
        problem = (
            f"no segment has a basis for this value; `segments` has {', '.join(self.segments)}."
        )
        return faults_where(segment < 0, self.mortality_by or "", problem)

    def assumptions(self, segment: Ints) -> dict[str, str]:
        stated = {}
        if self.segments:
            counts = np.bincount(segment, minlength=len(self.segments) + 1)
            parts = [
                f"{key}, {row_count(count)}, on {describe(one.mortality)}"
                for (key, one), count in zip(self.segments.items(), counts[1:], strict=True)
            ]
            if counts[0]:
                parts.append(f"blank, {row_count(counts[0])}, on the book's own")
            stated[f"Mortality by {self.mortality_by}"] = "; ".join(parts)
        for key, heading in (
            ("deferred_mortality", "Mortality until the pension starts"),
            ("spouse_mortality", "Mortality of spouses and dependants"),
        ):
            holders = {"": self} | {f"{name}: ": one for name, one in self.segments.items()}
            named = [
                name + describe(b) for name, one in holders.items() if (b := getattr(one, key))
            ]
            if named:
                stated[heading] = "; ".join(named)
        return stated


def describe(basis: Basis) -> str:
    return f"({next(iter(basis.assumptions().values()), type(basis).__name__)})"


def _label(value: str | float) -> str:
    return (value if isinstance(value, str) else f"{value:.12g}").strip().casefold()


def _lower_edge(key: str, column: str) -> float:
    try:
        return float(key)
    except ValueError:
        raise InputError(
            f'"{column}" holds numbers, so name each segment by the least value in its band, as in '
            '{ 0 = "small", 10000 = "large" }.',
            f"segments.{key}",
        ) from None
