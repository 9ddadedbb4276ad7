"""The user's settings for a file that does not explain itself."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from longeva.errors import InputError
from longeva.mortality.sex import Sex
from longeva.terms import Terms, Year

RowNumber = Annotated[int, Field(ge=1)]
Code = int | str
Status = Literal["pensioner", "dependant", "deferred", "active", "ended"]
Scale = Literal[
    "ones",
    "hundredths",
    "hundreds",
    "thousands",
    "ten thousands",
    "lakhs",
    "millions",
    "crores",
    "billions",
]


class ReadOptions(Terms):
    """How to read a table. Whatever is left out is worked out from the file, or asked for."""

    sheet: str | None = None
    """The workbook's sheet, needed when more than one could be meant."""
    encoding: str | None = None
    """The text encoding, such as "cp1250"."""
    delimiter: Literal[",", ";", "\t", "|", " "] | None = None
    """What separates cells; a space stands for any run of spaces and tabs."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, which settles whether 1,234 is more than a thousand."""
    date_order: Literal["dmy", "mdy"] | None = None
    """Whether the day or the month comes first in a date such as 01/02/1960."""
    latest_year: Year | None = None
    """The latest year that a two-digit year can stand for."""
    header_row: RowNumber | None = None
    """The row that holds the headings, counting from 1."""
    skip_rows: tuple[RowNumber, ...] = ()
    """Rows below the headings that are not data, counting from the top of the file."""
    columns: dict[str, str] = Field(default_factory=dict)
    """The file's heading or column letter for each of Longeva's, such as `{ age = "Alter" }`."""
    ignore_columns: tuple[str, ...] = ()
    """Headings or letters of columns to leave unread."""
    sex_codes: dict[Sex, int | str] = Field(default_factory=dict)
    """The file's code for each sex, such as `{ male = 1, female = 2 }`."""
    status_codes: dict[Status, Code | tuple[Code, ...]] = Field(default_factory=dict)
    """A member file's words for each status, such as `{ pensioner = "P", ended = ["X", "T"] }`."""
    amounts_in: Scale | None = None
    """The scale of members' or households' amounts whose own headings state none."""

    @field_validator("status_codes", mode="before")
    @classmethod
    def _statuses_on_the_left(cls, codes: object) -> object:
        if isinstance(codes, dict) and (unknown := codes.keys() - set(get_args(Status))):
            raise InputError(
                f'"{min(map(str, unknown))}" is not one of {", ".join(get_args(Status))}. These go '
                'on the left and the file\'s words on the right, as in `{ pensioner = "P" }`.'
            )
        return codes

    @model_validator(mode="after")
    def _codes_differ(self) -> Self:
        if len({str(code).casefold() for code in self.sex_codes.values()}) < len(self.sex_codes):
            raise InputError("each sex needs a code of its own.", "sex_codes")
        codes = [code.casefold() for code, _ in self.statuses()]
        if len(set(codes)) < len(codes):
            raise InputError("each code can be given only once.", "status_codes")
        return self

    def statuses(self) -> list[tuple[str, Status]]:
        """Each of the `status_codes`, with the status that it stands for."""
        return [
            (str(code), status)
            for status, codes in self.status_codes.items()
            for code in (codes if isinstance(codes, tuple) else (codes,))
        ]

    def refuse(self, *keys: str, because: str) -> None:
        """Refuse any of `keys` that is set, since it would have no effect."""
        for key in keys:
            if getattr(self, key):
                raise InputError(f"this has no effect, because {because}. Remove it.", key)
