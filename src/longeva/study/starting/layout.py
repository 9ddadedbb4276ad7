"""Which kind of book a member file holds, and which of its columns are tranches of pension."""

import itertools
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from longeva.arrays import Floats
from longeva.errors import InputError
from longeva.readers.intake import Table, full_headings, heading_key, read_columns
from longeva.readers.intake.headings import setting_for
from longeva.readers.members.headings import AMOUNTS, MEMBER_COLUMNS, saying
from longeva.readers.members.tranches import LABEL, columns_to_read
from longeva.readers.members.unread import unread_money
from longeva.study.starting.advice import ReadingSettings
from longeva.study.starting.entries import in_quotes

_NOT_A_PENSION = saying(
    "lump|cash|premium|price|salar|earning|contrib|transfer|value|fund|reserve|liabilit|spous"
    "|depend[ae]nt|widow|partner|surviv|death|refund|assured|insured|leaving|original|previous",
    "pay|tv|cetv|pcls|tfc|tax|net|face|dol|mths?",
)
_TOTAL = saying("total|gesamt", "tot|sum|all")
_PRICE = saying("premium|price", "cost")
_MOST_SEARCHED = 12
"""With more columns of money than this, only all of them together are tried as a total's parts."""
_SAMPLE = 500


@dataclass
class Layout:
    kind: str = "annuity"
    tranches: list[str] = field(default_factory=list)
    doubt: str = ""
    """Why the tranches are only a guess."""
    currency: str | None = None


def find_layout(reading: ReadingSettings) -> Layout:
    """Any columns that the layout needs named or ignored are added to `reading`."""
    table = _table(reading, ())
    has_pension = any(name in table for name in AMOUNTS[:3])
    layout = Layout(currency=_currency(table))
    if "sum_assured" in table and not has_pension:
        layout.kind = "life"
        return layout
    if "sum_assured" in table:
        heading = table.headings["sum_assured"]
        doubt = (
            f'"{heading}" is left out, because the file also has pensions. If it is a lump sum on '
            "a pensioner's death, name it in `columns` as death_lump_sum."
        )
        reading.add("ignore_columns", [_setting(table, table.positions["sum_assured"])], doubt)
    prices = [heading for heading in unread_money(table) if _PRICE.search(heading)]
    if ("form" in table or "refund_share" in table) and "purchase_price" not in table and prices:
        doubt = f'"{prices[0]}" is taken to be the price on which any refund is worked out.'
        reading.add("columns", {"purchase_price": _setting(table, table.unread[prices[0]])}, doubt)
    labels = table.unused_cells(lambda heading: heading_key(heading) == LABEL)
    if has_pension and labels:
        (texts,) = labels.values()
        layout.tranches = list({heading_key(text): text for text in reversed(texts)}.values())[::-1]
        return layout
    money = [heading for heading in unread_money(table) if not _NOT_A_PENSION.search(heading)]
    if len(money) > 1:
        _choose_tranches(reading, table, money, layout)
    return layout


def _choose_tranches(
    reading: ReadingSettings, table: Table, money: list[str], layout: Layout
) -> None:
    names = dict(zip(_names(money), money, strict=True))
    columns = {name: _setting(table, table.unread[heading]) for name, heading in names.items()}
    read = _with_amounts(reading, columns)
    amounts = {name: np.nan_to_num(read.filled(name, 0.0)[:_SAMPLE]) for name in names}
    if "annual_amount" in read:
        layout.tranches = _parts_of(read.filled("annual_amount", 0.0)[:_SAMPLE], amounts)
    elif not any(name in read for name in AMOUNTS[:3]):
        whole, layout.tranches = _total_and_parts(names, amounts)
        if whole:
            doubt = f'"{names[whole]}" is taken to be the sum of the tranches, for a year.'
            reading.add("columns", {"annual_amount": columns[whole]}, doubt)
        else:
            layout.doubt = (
                f"The columns {in_quotes(money)} hold money, and are taken as separate parts of a "
                "year's pension. Move any that is not to `ignore_columns`."
            )
    renamed = {n: columns[n] for n in layout.tranches if heading_key(n) != heading_key(names[n])}
    if renamed:
        reading.add("columns", renamed)


def _with_amounts(reading: ReadingSettings, columns: dict[str, str]) -> Table:
    """The file with these columns read as money, once any doubt about its numbers is settled."""
    trial = ReadingSettings(reading.file, reading.year)
    trial.values = reading.values | {"columns": reading.values.get("columns", {}) | columns}
    with suppress(InputError):  # bad cells are reported when the members are read
        trial.tried(lambda: _table(trial, list(columns)).check())
    return _table(trial, list(columns))


def _total_and_parts(
    headings: dict[str, str], amounts: dict[str, Floats]
) -> tuple[str | None, list[str]]:
    """The column that is the sum of the most others or, failing that, is headed as a total.

    A total that does not add up is refused by the book, where as a tranche it would count twice.
    """
    parts = {
        name: _parts_of(total, {key: own for key, own in amounts.items() if key != name})
        for name, total in amounts.items()
    }
    if parts[whole := max(parts, key=lambda name: len(parts[name]))]:
        return whole, parts[whole]
    totals = [name for name, heading in headings.items() if _TOTAL.search(heading)]
    stated = max(totals, key=lambda name: amounts[name].sum(), default=None)
    return stated, [name for name in headings if name != stated]


def _parts_of(total: Floats, amounts: dict[str, Floats]) -> list[str]:
    """The most columns, of at least two, that add up to `total` in nearly every row.

    A few rows that do not are errors in the data, which the book then reports.
    """
    fewest = 2 if len(amounts) <= _MOST_SEARCHED else len(amounts)
    for count in range(len(amounts), fewest - 1, -1):
        for names in itertools.combinations(amounts, count):
            agrees = np.isclose(sum(amounts[name] for name in names), total, rtol=1e-3, atol=0.05)
            if agrees.mean() > 0.9:
                return list(names)
    return []


def _table(reading: ReadingSettings, tranches: Sequence[str]) -> Table:
    columns = columns_to_read(tranches, ())
    return reading.tried(lambda: read_columns(reading.file, columns, reading.options))


def _setting(table: Table, position: int) -> str:
    return setting_for(full_headings(table.grid, table.header_row), position)


def _names(headings: Sequence[str]) -> list[str]:
    """A plain name for each, which no standard column and no other has.

    >>> _names(["Pre-97 (£ pa)", "Pre 97", "Count"])
    ['pre_97', 'pre_97_part', 'count_part']
    """
    taken, names = {LABEL, *(heading_key(column.name) for column in MEMBER_COLUMNS)}, []
    for heading in headings:
        name = "_".join(re.findall(r"[^\W_]+", re.sub(r"\(.*?\)", "", heading.lower()))) or "part"
        while heading_key(name) in taken:
            name += "_part"
        taken.add(heading_key(name))
        names.append(name)
    return names


def _currency(table: Table) -> str | None:
    said = " ".join([*table.headings.values(), *table.unread, *table.units.values()])
    codes = {code for code, sign in (("GBP", "£"), ("EUR", "€"), ("USD", "US$")) if sign in said}
    codes |= set(re.findall(r"\b(?:GBP|EUR|USD|CAD|AUD|CHF)\b", said))
    return codes.pop() if len(codes) == 1 else None
