"""Which of a book's rows a cover is for: a condition on each of some columns."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from longeva.arrays import Bools
from longeva.books.book import Book
from longeva.books.columns import COLUMNS, ColumnValues, is_blank, row_count
from longeva.errors import InputError, suggest, under_key
from longeva.terms import Terms


class Condition(Terms):
    """What one column must hold. A bare value, or a list, stands for `one_of`."""

    one_of: tuple[float | str, ...] = ()
    """The values that are covered."""
    at_least: float | None = None
    """The least number that is covered."""
    below: float | None = None
    """The numbers that are covered lie below this."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.one_of) == (self.at_least is not None or self.below is not None):
            raise InputError("give the values that are covered, or else `at_least` or `below`.")
        return self

    def met_by(self, cells: ColumnValues, choices: tuple[str, ...]) -> Bools:
        if cells.dtype.kind == "U":
            if not self.one_of:
                raise InputError("this column holds text; give the values that are covered.")
            cells = np.char.lower(np.char.strip(cells))
            wanted = [(v if isinstance(v, str) else f"{v:.12g}").lower() for v in self.one_of]
            for value in wanted:
                if value not in (choices or cells):
                    advice = suggest(value, choices) if choices else "Check its spelling."
                    raise InputError(f'no row has "{value}". {advice}')
            return np.isin(cells, wanted)
        if any(isinstance(value, str) for value in self.one_of):
            raise InputError("this column holds numbers; give a range such as { at_least = 65 }.")
        if self.one_of:
            return np.isin(cells, self.one_of)
        low = -np.inf if self.at_least is None else self.at_least
        return np.asarray((cells >= low) & (cells < (np.inf if self.below is None else self.below)))

    def describe(self) -> str:
        bounds = {"at least": self.at_least, "below": self.below}
        values = " or ".join(v if isinstance(v, str) else f"{v:,.10g}" for v in self.one_of)
        return values or " and ".join(f"{k} {v:,.10g}" for k, v in bounds.items() if v is not None)


def _as_conditions(given: Any) -> Any:
    def in_full(one: Any) -> Any:
        if isinstance(one, Condition | Mapping):
            return one
        return {"one_of": one if isinstance(one, list | tuple) else [one]}

    return {k: in_full(one) for k, one in given.items()} if isinstance(given, Mapping) else given


if TYPE_CHECKING:
    from longeva.terms import Converted

    Where = Converted[dict[str, Condition], Mapping[str, Any]]
else:
    Where = Annotated[dict[str, Condition], BeforeValidator(_as_conditions)]


def rows_where(book: Book, where: Mapping[str, Condition]) -> Bools | None:
    """The rows that meet every condition; None if that is all of them."""
    rows = np.ones(len(book.members), dtype=bool)
    for name, condition in where.items():
        with under_key(f"where.{name}"):
            cells = book.cells(name)
            if cells.dtype.kind != "U" and (blanks := is_blank(cells) & rows).any():
                raise InputError(f"this column is blank in {row_count(blanks.sum())}. Fill it in.")
            rows &= condition.met_by(cells, COLUMNS[name].choices if name in COLUMNS else ())
    if not rows.any():
        raise InputError("no row of the book meets these conditions. Widen them.", "where")
    return None if rows.all() else rows


def describe_rows(book: Book, where: Mapping[str, Condition]) -> dict[str, str]:
    """The covered people in words, for `assumptions`."""
    if not where:
        return {}
    rows, size = rows_where(book, where), len(book.members)
    conditions = ", and ".join(f"{name} is {one.describe()}" for name, one in where.items())
    count = size if rows is None else rows.sum()
    return {"Covered people": f"those whose {conditions}: {count:,} of {row_count(size)}"}
