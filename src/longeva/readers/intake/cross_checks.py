"""What the rows that are not data say about those that are."""

from collections.abc import Collection

import numpy as np

from longeva.errors import warn
from longeva.readers.intake.numbers import parse_number
from longeva.readers.intake.table import Table


def _amounts(table: Table) -> list[str]:
    return [c.name for c in table.columns if c.kind == "number" and c.name in table]


def warn_of_totals(table: Table, proved: Collection[int]) -> None:
    """A total that no column adds up to is the only trace that lost rows leave."""
    totals, names = table.skipped.get("total", []), _amounts(table)
    if not totals or not all((table.given(name) | table.blank(name)).all() for name in names):
        return
    with np.errstate(all="ignore"):
        running = {name: np.append(0, np.nancumsum(table[name])) for name in names}
    ends = np.searchsorted(table.rows, totals).tolist()
    for number, start, end in zip(totals, [0, *ends], ends, strict=False):
        if number in proved:
            continue
        # It may be of the rows since the last total, of all those above it, or of the whole file.
        spans = np.array([(start, end), (0, end), (0, len(table))])
        counts, row, doubts = spans[:, 1] - spans[:, 0], table.grid.row(number), list[str]()
        for name in names:
            text, unit = row[table.positions[name]], table.scales.get(name)
            stated = np.array(parse_number(text, unit.exponent if unit else 0)[:2])[:, None]
            with np.errstate(all="ignore"):
                sums = running[name][spans[:, 1]] - running[name][spans[:, 0]]
                rounded = (abs(stated - sums) <= 0.5).any()
                if rounded or np.isclose(stated, [*sums, *sums / counts, *counts], rtol=1e-3).any():
                    doubts = []
                    break
            if not np.isnan(stated).all():
                total = sums[0] if counts[0] else sums[2]
                doubts.append(f'"{table.headings[name]}" adds up to {total:,.2f}, not {text}')
        if doubts:
            warn(
                f"{table.grid.place}: row {number} is skipped as a total, but {doubts[-1]}. "
                "Check that no rows are missing, and that this one is not data."
            )
            return
