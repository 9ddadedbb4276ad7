"""What a reader asks of one column."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

Kind = Literal["number", "whole", "rate", "text", "sex", "date", "flag"]
NUMERIC: tuple[Kind, ...] = ("number", "whole", "rate")


@dataclass(frozen=True)
class Column:
    """A column to find and convert.

    | Kind | Array | A blank or bad cell holds |
    |---|---|---|
    | number; rate, where "3%" is 0.03 | float64 | NaN |
    | whole | int64 | 0 |
    | text; sex, as "male" or "female" | strings | "" |
    | date | datetime64[D] | NaT |
    | flag | bool | False |
    """

    name: str
    kind: Kind = "number"
    synonyms: tuple[str, ...] = ()
    """Other headings for it. Case, spaces and punctuation never matter."""
    _: KW_ONLY
    required: bool = True
    blanks: bool = False
    """Whether a cell may be empty, or hold a mark such as "NA" or "."."""
    money: bool = False
    """Whether it holds amounts that are added to others, and so must share their currency."""
    personal: bool = False
    """Whether its cells tell of a person, as an id or a birth date does. No message shows them."""
    minimum: float | None = None
    maximum: float | None = None
    choices: tuple[str, ...] = ()
    """The values that text may take. For sex, `SEXES` admits "total" as well."""
    position: int | None = None
    """Its place from the left, counting from 0, when it is not found by its heading."""
