"""Refunds and guarantees that a file of bought annuities states through their price."""

import numpy as np

from longeva.errors import InputError
from longeva.readers.members.draft import Draft


def read_refunds(draft: Draft) -> None:
    table = draft.table
    source = draft.one_of("refund", "refund_share", "form")
    if source not in ("refund_share", "form"):
        if "purchase_price" in table:
            raise InputError(
                f'{table.grid.place}: "{table.headings["purchase_price"]}" matters only to a '
                f"refund. Add refund_share or form, or set {table.ignoring(['purchase_price'])}."
            )
        return
    stated = draft.values(source)
    share = stated if source == "refund_share" else (stated == "cash refund") * 1.0
    by_instalments = (
        stated == "instalment refund" if source == "form" else np.zeros(len(table), bool)
    )
    needs_price = ((share > 0) | by_instalments) & ~draft.left_out
    if needs_price.any() and "purchase_price" not in table:
        raise InputError(
            f'{table.grid.place}: "{table.headings[source]}" gives refunds, which need the price. '
            'Add purchase_price, or name its heading with `columns = { purchase_price = "..." }`.'
        )
    price = draft.values("purchase_price") if "purchase_price" in table else np.nan
    table.refuse(needs_price & table.blank("purchase_price"), source, "needs a purchase price.")
    table.refuse(
        needs_price & (draft.columns.get("duration", np.nan) > 0),
        source,
        "is as at issue, and the file does not say what has been paid since. Give what is left "
        "at the valuation date as `refund` or `guarantee`.",
    )
    draft.keep("refund", source, np.where(share > 0, share * price, np.nan))
    draft.notes["refunds"] = f'from "{table.headings[source]}" and the purchase price'
    if source == "refund_share":
        return
    blank = np.full(len(table), np.nan)
    guarantee = draft.columns.get("guarantee", blank)
    is_certain = np.isin(stated, ("life and certain", "certain"))
    table.refuse(is_certain & ~(guarantee > 0) & ~draft.left_out, source, "needs a guarantee.")
    problem = "does not go with the row's guarantee."
    table.refuse(~is_certain & (stated != "") & (guarantee > 0) & ~draft.left_out, source, problem)
    if by_instalments.any():
        rises = np.abs(draft.columns.get("escalation", blank)) > 0
        problem = "is worked out only for a level annuity; give the years as `guarantee`."
        table.refuse(by_instalments & rises, source, problem)
        with np.errstate(divide="ignore", invalid="ignore"):
            years = np.ceil(12 * price / draft.columns.get("annual_amount", blank) - 1e-9) / 12
        draft.keep("guarantee", source, np.where(by_instalments, years, guarantee))
    if (stated == "certain").any():
        term = np.where(stated == "certain", guarantee, draft.columns.get("term", blank))
        draft.keep("term", source, term)
