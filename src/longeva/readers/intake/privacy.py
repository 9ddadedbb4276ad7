"""What a message may repeat of a file that holds people's records."""

import re
from collections.abc import Sequence

from longeva.readers.intake.column import Column
from longeva.readers.intake.dates import is_date
from longeva.readers.intake.numbers import is_number

_ERROR = re.compile(r"#[A-Z/0_]+[!?]?")
_PLAIN_NUMBER = re.compile(r"[-+]?\d{0,3}(?:[.,]\d{1,4})? ?%?")
_SEX = re.compile(r"m|f|male|female", re.IGNORECASE)
_REFERENCE = re.compile(r"\d{5}|\d[-/.]\d\d?[-/.]\d|@")


def may_quote(text: str, column: Column, columns: Sequence[Column]) -> bool:
    """Whether a message may show a cell.

    In a file with any personal column, that leaves codes and small numbers. A name or a date may
    have slipped into any column, so the cell itself is judged as well as its column.
    """
    if not any(other.personal for other in columns) or _ERROR.fullmatch(text):
        return True
    return not column.personal and (len(text) <= 2 or bool(_PLAIN_NUMBER.fullmatch(text)))


def is_a_record(row: Sequence[str], columns: Sequence[Column]) -> bool:
    """Whether the row that was taken for a personal file's headings has a sex and a figure."""
    is_personal = any(column.personal for column in columns)
    return is_personal and any(map(_SEX.fullmatch, row)) and any(map(_is_figure, row))


def may_be_a_record(row: Sequence[str], columns: Sequence[Column]) -> bool:
    """Whether a row that does not name the columns could be somebody's data."""
    figures, sexes = sum(map(_is_figure, row)), sum(bool(_SEX.fullmatch(cell)) for cell in row)
    if any(column.personal for column in columns):
        return bool(figures or sexes)
    # A file of members may be given where a table or a curve belongs.
    return figures > 0 and (sexes == 1 or (figures > 1 and any(map(is_date, row[1:]))))


def _is_figure(cell: str) -> bool:
    return bool(cell) and (is_date(cell[:200]) or is_number(cell) or bool(_REFERENCE.search(cell)))
