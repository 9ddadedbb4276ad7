"""Members who could exist in a file, but hardly in a scheme."""

import re

import numpy as np

from longeva.arrays import Bools
from longeva.errors import warn
from longeva.readers.intake.grid import row_list
from longeva.readers.intake.stacked import as_heading
from longeva.readers.intake.units import split_unit
from longeva.readers.members.draft import Draft
from longeva.readers.members.statuses import says_child, says_partner

_ADULT, _CHILD_UNTIL, _LATEST_START = 16, 23, 90
_FAR_ABOVE, _ENOUGH_ROWS = 200, 10
_FEWEST_SUMMED, _FEWEST_TYPICAL = 4, 3
_OTHER_BENEFITS = ("sum_assured", "retirement_lump_sum", "death_lump_sum", "refund")
_TINY_PENSION, _HUGE_PENSION = 100, 5e6


def refuse_infants(draft: Draft) -> None:
    """A year of two digits makes a centenarian an infant, whose pension runs for a century."""
    table, columns = draft.table, draft.columns
    if "annual_amount" not in columns:
        return
    status = columns.get("status", np.array(""))
    is_adult = np.isin(status, ("pensioner", "deferred")) | says_partner(table)
    if draft.sources["age"] == "date_of_birth":
        is_deferred = np.greater(columns.get("deferral", np.nan), 0)
        is_adult = is_adult | ((status == "") & _for_life(draft) & ~is_deferred)
    table.refuse(
        (columns["age"] < _ADULT) & is_adult & ~draft.left_out,
        draft.sources["age"],
        f"gives an age under {_ADULT}, too young for this pension. {_century_advice(draft)}For a "
        'child, give the status "child" and a term.',
    )
    if "spouse_age" in columns:
        young = (columns["spouse_age"] < _ADULT) & (columns.get("spouse_share") != 0)
        table.refuse(
            young & ~draft.left_out,
            draft.sources["spouse_age"],
            f"is not a spouse's age, being under {_ADULT}. {_century_advice(draft)}Leave it blank "
            "if it is not known.",
        )


def warn_of_oddities(draft: Draft) -> None:
    columns = draft.columns
    if "annual_amount" in columns:
        status = columns.get("status", np.array(""))
        young = columns["age"] < np.where(status == "dependant", _CHILD_UNTIL, _ADULT)
        _warn(
            draft,
            (young | says_child(draft.table)) & _for_life(draft),
            "a child's pension has no end, so it is valued for life unless the book has a `term`. "
            "Check the age, and give the years left in a column `term`",
        )
        _warn(
            draft,
            (status == "deferred") & (columns["age"] > _LATEST_START),
            f"the pension is deferred beyond age {_LATEST_START}. Check the status and the age",
        )
        _warn_of_sizes(draft)
        _warn_of_no_pension(draft)
    if "date_of_birth" in draft.table and "id" not in draft.table:
        _warn(
            draft,
            _repeated(draft),
            "an earlier row is the same in every cell. Delete any that is a copy, or "
            "add a column of ids",
        )


def _warn_of_sizes(draft: Draft) -> None:
    amounts = draft.columns["annual_amount"]
    paid = amounts[(amounts > 0) & ~draft.left_out]
    if len(paid) >= _ENOUGH_ROWS:
        _warn(
            draft,
            amounts > _FAR_ABOVE * np.quantile(paid, 0.75),
            f"the pension is over {_FAR_ABOVE} times the file's upper quartile. Check that it is "
            "no total, placeholder or slip of the decimal mark",
        )
    if len(paid) > _FEWEST_SUMMED and abs(2 * amounts[-1] - paid.sum()) < 0.5:
        last = np.arange(len(amounts)) == len(amounts) - 1
        _warn(draft, last, "the pension is the sum of all the others. List a total in `skip_rows`")
    scale = draft.table.scales.get(draft.sources["annual_amount"])
    if scale and scale.exponent > 0 and len(paid) and np.median(paid) > _HUGE_PENSION:
        warn(
            f"{draft.table.grid.place}: read in {scale.name}, most pensions are over "
            f"{_HUGE_PENSION:,.0f} a year. Check that the cells do not hold whole amounts already."
        )
    is_tiny = len(paid) >= _FEWEST_TYPICAL and np.median(paid) < _TINY_PENSION
    if is_tiny and not scale and _may_state_a_scale(draft):
        warn(
            f"{draft.table.grid.place}: most pensions are under {_TINY_PENSION} a year, and a "
            "title, note or heading may give a scale that is not understood. Give it in "
            '`amounts_in`, or set `amounts_in = "ones"` if there is none.'
        )


def _warn_of_no_pension(draft: Draft) -> None:
    """LibreOffice saves the 0 of a formula that was never calculated as if it were a result."""
    table, columns = draft.table, draft.columns
    nothing = (columns["annual_amount"] == 0) & ~draft.joined
    for name in _OTHER_BENEFITS:
        nothing &= ~np.greater(columns.get(name, 0), 0)
    fix = "Fill it in, or list the row in `skip_rows`"
    if table.grid.sheet is not None:
        _warn(draft, nothing, f"the pension is 0, as an uncalculated formula can leave it. {fix}")
    elif draft.sources["annual_amount"] in draft.extra:
        _warn(draft, nothing, f"no tranche has an amount. {fix}")


def _may_state_a_scale(draft: Draft) -> bool:
    """No list of wordings is complete, so any words that were not understood could be a scale."""
    table, source = draft.table, draft.sources["annual_amount"]
    if table.grid.options.amounts_in:
        return False
    heading = as_heading(table.headings[source])
    is_plain = len(heading.parts) == 1 and not re.search(r"[(\[]", split_unit(heading.own)[0])
    return not is_plain or any(why in table.skipped for why in ("title", "note", "skip_rows"))


def _repeated(draft: Draft) -> Bools:
    table = draft.table
    repeated = np.zeros(len(table), dtype=bool)
    # Rows can only be the same if their ages are, which few are.
    _, group, counts = np.unique(draft.columns["age"], return_inverse=True, return_counts=True)
    alike, seen = np.flatnonzero(counts[group] > 1), set[int]()
    for at in alike.tolist():
        key = hash(tuple(table.grid.row(table.rows[at])))
        repeated[at] = key in seen
        seen.add(key)
    return repeated


def _for_life(draft: Draft) -> Bools:
    return np.asarray(np.isnan(draft.columns.get("term", np.nan)))


def _century_advice(draft: Draft) -> str:
    table = draft.table
    dates = [c.name for c in table.columns if c.kind == "date" and c.name in table]
    if not dates or draft.year is None:
        return ""
    # An earlier `latest_year` would move dates of issue and death back a century as well.
    if table.grid.options.latest_year and all("birth" in name for name in dates):
        return f"If it is a century out, set `latest_year = {draft.year - _ADULT - 1}`. "
    return "If it is a century out, correct the year and write it in full. "


def _warn(draft: Draft, rows: Bools, problem: str) -> None:
    if (rows := rows & ~draft.left_out).any():
        table = draft.table
        warn(f"{table.grid.place}, {row_list(table.rows[rows].tolist(), 10)}: {problem}.")
