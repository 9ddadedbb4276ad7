"""Read couples, household surveys and insurers' annuity quotes."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from longeva.arrays import Floats
from longeva.errors import InputError, under_key, warn
from longeva.household.demand import ASSETS
from longeva.household.households import OVERRIDES, REQUIRED, Households
from longeva.household.index import VulnerabilityIndex
from longeva.household.regression import name_list
from longeva.household.result import Vulnerability
from longeva.mortality.life_table import LifeTable
from longeva.mortality.select_table import SelectTable
from longeva.readers.intake import Column, ReadOptions, Source, Table, read_columns
from longeva.readers.intake.headings import closest_heading
from longeva.readers.intake.money import A_YEAR, PART_OF_A_YEAR
from longeva.readers.intake.units import is_only_units, units_in
from longeva.readers.intake.words import FLAG_WORDS, plain_word
from longeva.readers.tables import read_table

if TYPE_CHECKING:
    import pandas as pd

# The Society of Actuaries' 1990-95 Basic Table, age nearest birthday, as in Lin (2006).
MALE_TABLE, FEMALE_TABLE = "soa:371", "soa:369"


def _spouse_synonyms(spouse: str, *words: str) -> tuple[str, ...]:
    forms = ("{spouse} {word}", "{spouse}'s {word}", "{word} {spouse}", "{word} of {spouse}")
    return tuple(form.format(spouse=spouse, word=word) for word in words for form in forms)


_PAY = ("wage", "wages", "salary", "earnings")
_SYNONYMS = {
    "husband_age": _spouse_synonyms("husband", "age"),
    "wife_age": _spouse_synonyms("wife", "age"),
    "husband_wage": _spouse_synonyms("husband", *_PAY),
    "wife_wage": _spouse_synonyms("wife", *_PAY),
    "other_income": ("non-labor income", "non-labour income", "unearned income"),
    "children": ("kids", "number of children", "no. of children", "dependent children"),
    "husband_q": _spouse_synonyms("husband", "q"),
    "wife_q": _spouse_synonyms("wife", "q"),
    "year": ("survey year",),
    "weight": ("survey weight", "wgt"),
}
_INCOMES = ("husband_wage", "wife_wage", "other_income")
_ABOUT_MONEY = re.compile(r"income|wage|salar|earning|pay|amount|figure|budget|dollar|[$£€]", re.I)
_LIMITS = REQUIRED | OVERRIDES
_INDEX_COLUMNS = [
    Column(
        name,
        "rate" if name in OVERRIDES else "number",
        _SYNONYMS.get(name, ()),
        required=name in REQUIRED,
        money=name in _INCOMES,
        personal=name in _INCOMES,
        blanks=True,  # refused later, with advice that suits the column
    )
    for name in _LIMITS
]
_ID = Column(
    "id", "text", ("household", "household id", "hh id"), required=False, blanks=True, personal=True
)
_NAME = Column("name", "text", ("client", "family"), required=False, blanks=True, personal=True)

_SURVEY_NUMBERS = (
    *("year", "implicate", "weight", "total_wages", "husband_education", "wife_education"),
    *("term_face", "whole_life_face", "cash_value", "vulnerability"),
    *(*ASSETS, "inheritance", "debt", "other_assets"),
)
_SURVEY_FLAGS = ("irregular_pay", "bequest_motive", "obligations")
_MARITAL_WORDS = (
    FLAG_WORDS
    | {"married": True}
    | dict.fromkeys(("single", "never married", "divorced", "separated", "widowed"), False)
    | {str(code): False for code in range(2, 10)}
)

_NAMES_AN_INSURER = re.compile(r"company|insurer|firm|naic|code|(?<![a-z])id$", re.IGNORECASE)
_QUOTE_COLUMNS = [
    Column("year", "whole", required=False, minimum=1700, maximum=2300),
    Column("monthly_payout", "number", ("payout", "quote", "monthly benefit"), minimum=0),
    Column("life_reserve", "number", ("reslife", "life reserves"), minimum=0),
    Column("annuity_reserve", "number", ("resann", "annuity reserves"), minimum=0),
    Column("total_assets", "number", ("tasset", "assets"), minimum=0),
    Column("rating", "text", ("lrate", "a. m. best rating", "best rating")),
    Column("expense_ratio", "rate", ("comexp",), minimum=0),
]


def assess_households(
    source: "Source | Households",
    options: ReadOptions | None = None,
    *,
    male_table: str | Path | LifeTable | SelectTable = MALE_TABLE,
    female_table: str | Path | LifeTable | SelectTable = FEMALE_TABLE,
    **terms: Any,
) -> Vulnerability:
    """The vulnerability of the couples in a file, a DataFrame or `Households`.

    A table is "soa:ID", a file or an object. `terms` are those of `VulnerabilityIndex`.

    Parameters:
        source: A file, a pandas DataFrame or `Households`.
        options: How to read the file where it does not say: its sheet, encoding, columns and so on.
        male_table: The husbands' life table.
        female_table: The wives' life table.
        **terms: Terms of `VulnerabilityIndex`, such as `interest` or `retirement_age`.
    """
    for key, table in ("male_table", male_table), ("female_table", female_table):
        with under_key(key):
            terms[key] = read_table(table) if isinstance(table, str | Path) else table
            if not isinstance(terms[key], LifeTable | SelectTable):
                raise InputError("give a table of q by age alone, not by age and calendar year.")
    index = VulnerabilityIndex(**terms)
    if not isinstance(source, Households):
        return index.assess(read_households(source, options))
    if options is not None:
        raise InputError("these apply only to a file or a DataFrame. Remove them.", "options")
    return index.assess(source)


def read_households(source: Source, options: ReadOptions | None = None) -> Households:
    """Couples for the vulnerability index, labelled by the column `id` or `name` if it is there.

    Parameters:
        source: A file, or a pandas DataFrame.
        options: How to read the file where it does not say: its sheet, encoding, columns and so on.
    """
    table = read_columns(source, [*_INDEX_COLUMNS, _ID, _NAME], options)
    _refuse_part_years(table)
    for name, limits in _LIMITS.items():
        if name in REQUIRED:
            table.refuse(table.blank(name), name, f"is missing. {limits.advice}")
        if name in table:
            table.refuse(limits.broken_by(table[name]), name, f"is not allowed. {limits.advice}")
    table.check()
    if isinstance(source, str | os.PathLike):
        table.warn_unused()
    else:  # which may be a survey
        _warn_of_near_misses(table)
    table.dismiss({*_SURVEY_NUMBERS, *_SURVEY_FLAGS, "married", "row"}.__contains__)
    table.finish("households")
    label, ids = "id" if "id" in table else "name", None
    if label in table:
        numbers = np.arange(1, len(table) + 1).astype(str)
        ids = np.where(table.blank(label), numbers, table[label]).tolist()
    return Households(**{name: table[name] for name in _LIMITS if name in table}, ids=ids)


def read_survey(
    source: Source, options: ReadOptions | None = None, *, extra: Sequence[str] = ()
) -> "pd.DataFrame":
    """A household survey's known columns, and the numeric columns named in `extra`.

    Only the two ages are required. Blanks stay as NaN for `select_sample` to count, and each
    row is labelled with its number in the file.

    Parameters:
        source: A file, or a pandas DataFrame.
        options: How to read the file where it does not say: its sheet, encoding, columns and so on.
        extra: Further numeric columns to keep.
    """
    columns = [
        *(replace(c, required=c.name in ("husband_age", "wife_age")) for c in _INDEX_COLUMNS),
        *(
            Column(n, "number", _SYNONYMS.get(n, ()), required=False, blanks=True)
            for n in _SURVEY_NUMBERS
        ),
        *(Column(name, "flag", required=False, blanks=True) for name in _SURVEY_FLAGS),
        Column("married", "text", ("marital status",), required=False, blanks=True),
        _ID,
    ]
    known = {column.name for column in columns}
    columns += [Column(n, blanks=True) for n in name_list(extra, "extra") if n not in known]
    table = read_columns(source, columns, options)
    _refuse_part_years(table)
    values: dict[str, Any] = {name: table[name] for name in table.positions}
    values |= {name: table.filled(name, np.nan) for name in _SURVEY_FLAGS if name in table}
    if "married" in table:
        values["married"] = _married(table)
    table.check()
    _warn_of_near_misses(table)
    table.dismiss(columns=bool)
    table.finish("household survey")
    return _frame(table, values)


def read_annuity_quotes(source: Source, options: ReadOptions | None = None) -> "pd.DataFrame":
    """Insurers' quotes and accounts for `price_regression`, labelled by row in the file.

    Parameters:
        source: A file, or a pandas DataFrame.
        options: How to read the file where it does not say: its sheet, encoding, columns and so on.
    """
    table = read_columns(source, _QUOTE_COLUMNS, options)
    table.dismiss(_NAMES_AN_INSURER.search)
    table.finish("annuity quotes")
    return _frame(table, {name: table[name] for name in table.positions})


def _warn_of_near_misses(table: Table) -> None:
    """A survey has many other columns, so only one that is nearly ours suggests a mistake."""
    # Any other column is named in an error or a warning when it is needed.
    absent = [c for c in table.columns if c.name in (*OVERRIDES, "year") and c.name not in table]
    near = {closest_heading(column, table.unused, 0.8) for column in absent}
    table.warn_unused(near.__contains__)


def _refuse_part_years(table: Table) -> None:
    place, unsure = table.grid.place, False
    for name in (name for name in _INCOMES if name in table):
        heading = table.headings[name]
        periods = {one.per_year for one in table.stated_units(name) if one.per_year}
        if 1 in periods or A_YEAR.search(heading):
            continue
        if periods or PART_OF_A_YEAR.search(heading):
            raise InputError(
                f'{place}: "{heading}" does not look like an amount a year; convert and rename it.'
            )
        unsure = True
    for where, text in table.remarks() if unsure else ():
        for stated in (one for one in units_in(text) if (one.per_year or 1) > 1):
            problem = (
                f'{place}, {where} says "{stated.words}", but incomes are read as amounts a year. '
                f"If they are not, multiply them by {stated.per_year}; then take those words out."
            )
            if _ABOUT_MONEY.search(text) or is_only_units(text):
                raise InputError(problem)
            warn(problem)  # as for a "monthly review"


def _married(table: Table) -> Floats:
    words, codes = np.unique(table["married"], return_inverse=True)
    meanings = [_MARITAL_WORDS.get(plain_word(word), np.nan) for word in words.tolist()]
    married: Floats = np.array(meanings, dtype=float)[codes]
    problem = "is not known. Write yes or no, or a code from 0 to 9 in which 1 is married."
    table.refuse(np.isnan(married) & ~table.blank("married"), "married", problem)
    return married


def _frame(table: Table, values: dict[str, Any]) -> "pd.DataFrame":
    import pandas as pd

    # pandas does not take NumPy's variable-width strings.
    plain = {name: v.tolist() if v.dtype.kind in "TU" else v for name, v in values.items()}
    return pd.DataFrame(plain, index=pd.Index(table.rows, name="row"))
