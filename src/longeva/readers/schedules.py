"""A quote's dated amounts: one column of them, or one for each tranche."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from longeva.books.benefits.pensions import LUMP_SUMS
from longeva.errors import InputError
from longeva.instruments.payment_schedule import PaymentSchedule
from longeva.readers.intake import Column, ReadOptions, Source, read_columns

_DATE = Column("date", "date", ("payment_date", "due_date", "settlement_date"))
_TOTAL = ("total", "total_amount", "payment", "cash_flow")


def read_schedule(
    source: Source,
    options: ReadOptions | None = None,
    *,
    tranches: Sequence[str] = (),
    heading: str = "fixed_leg",
) -> PaymentSchedule:
    """Read a swap's fixed leg or fee: a `date`, with an `amount` or a column for each tranche.

    Parameters:
        source: A file, or a pandas DataFrame.
        options: How to read the file where it does not say: its sheet, encoding, columns and so on.
        tranches: The names of the book's tranches. An `amount` beside them must be their total.
        heading: Another heading for the column of amounts, such as "fee".

    Example:
        >>> import longeva as lv
        >>> import pandas as pd
        >>> quote = pd.DataFrame({"Date": ["2026-12-31", "2027-12-31"], "Amount": [900, 850]})
        >>> lv.read_schedule(quote).amounts
        (900.0, 850.0)
    """
    names = [*tranches, LUMP_SUMS] if tranches else []
    columns = [
        Column("amount", "number", (heading, *_TOTAL), required=not names, money=True, minimum=0),
        *(Column(name, required=False, money=True, minimum=0) for name in names),
    ]
    table = read_columns(source, [_DATE, *columns], options)
    found = [name for name in names if name in table]
    if not found and "amount" not in table:
        raise InputError(
            f"{table.grid.place} needs a column for each of {', '.join(tranches)}, or one called "
            f"amount.{table.near_misses(table.unused)} Add them, or name them in `columns`."
        )
    table.check()
    days, first = np.unique(table["date"], return_index=True)
    repeated = ~np.isin(np.arange(len(table)), first)
    table.refuse(repeated, "date", "is in an earlier row too. Keep one row for each date.")
    if found and "amount" in table:
        parts = np.sum([table[name] for name in found], axis=0)
        differs = ~np.isclose(parts, table["amount"], rtol=1e-3, atol=len(found))
        table.refuse(differs, "amount", f"is not the total of {', '.join(found)}.")
    table.finish(heading.replace("_", " "), {"dates": f"{days[0]} to {days[-1]}"})
    by_tranche = {name: table[name][first].tolist() for name in found}
    return PaymentSchedule(
        dates=days.tolist(),
        amounts=by_tranche or table["amount"][first].tolist(),
        name=Path(table.grid.source).name,
    )
