"""The study's `[curve]` table."""

import datetime
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Annotated, Any, Literal

from pydantic import Field

from longeva.errors import InputError, warn
from longeva.market.curve import Compounding, Curve, DatedCurve, FlatCurve
from longeva.market.nelson_siegel import NelsonSiegel
from longeva.market.par_curve import ParCurve
from longeva.market.smith_wilson import SmithWilson
from longeva.market.stepped_curves import ForwardCurve, SegmentRates
from longeva.market.zero_curve import QuotedCurve, ZeroCurve
from longeva.readers.curves import read_curve
from longeva.readers.intake.options import ReadOptions
from longeva.readers.yields.curve_settings import CurveSettings
from longeva.study.format.form import Form, as_table, refuse_keys, require_one_of
from longeva.study.inputs.sources import SourceFile
from longeva.terms import Rate, Terms, build_kind

_DAYS_UNREMARKED, _DAYS_ALLOWED = 31, 183
# A plan may hold segment rates for a year, and take them from five months before it starts.
_DAYS_FOR_SEGMENTS = 550


class Flat(Terms):
    flat: Rate
    """One rate for every term, as a decimal."""
    compounding: Compounding = "annual"
    """How often the rate compounds."""


class CurveChanges(Terms):
    fit: Literal["smith-wilson", "nelson-siegel"] | None = None
    """A curve to fit to the zero rates or par yields, in place of interpolating them."""
    spread: Annotated[float, Field(ge=-0.2, le=0.2)] | None = None
    """Added to every annually compounded zero rate, after any fit: 0.005 is 50 basis points."""


CURVES: dict[str, type[Curve]] = {
    "zero": ZeroCurve,
    "par": ParCurve,
    "nelson-siegel": NelsonSiegel,
    "forward": ForwardCurve,
    "segments": SegmentRates,
}

FLAT = Form("`[curve]` at one rate", (Flat,))
FROM_FILE = Form("`[curve]` from a file", (SourceFile, CurveSettings, ReadOptions))
SMITH_WILSON = Form('`[curve]` with `fit = "smith-wilson"`', (SmithWilson,), ("quotes",))
CHANGES = Form("Any `[curve]`", (CurveChanges,))
FORMS = (
    FLAT,
    FROM_FILE,
    *(Form(f'`[curve]` with `kind = "{kind}"`', (curve,)) for kind, curve in CURVES.items()),
    CHANGES,
    SMITH_WILSON,
)


def build_curve(value: Any, day: datetime.date, day_is_stated: bool) -> Curve:
    """The curve for a valuation on `day`, which is either stated or 1 January of a stated year."""
    table = dict(as_table(value))
    changes = CurveChanges(**{key: table.pop(key) for key in CHANGES.keys if key in table})
    fitting = {key: table.pop(key) for key in SMITH_WILSON.keys if key in table}
    if table.get("kind") == "smith-wilson":
        raise InputError('say whether the quotes are "zero" or "par", and set `fit`.', "kind")
    if changes.fit != "smith-wilson":
        refuse_keys(fitting, 'without `fit = "smith-wilson"`')
    for key in table.keys() - {known for form in FORMS for known in form.keys}:
        if close := get_close_matches(key, CHANGES.keys | SMITH_WILSON.keys, n=1, cutoff=0.8):
            raise InputError(f'this key is not known. Did you mean "{close[0]}"?', key)
    curve = _as_given(table)
    check_curve_date(curve, day, day_is_stated)
    if changes.fit:
        if not isinstance(curve, QuotedCurve):
            raise InputError("only zero rates and par yields can be fitted. Remove this.", "fit")
        refuse_keys(sorted({"interpolation", "extrapolation"} & set(table)), "on a fitted curve")
        is_wilson = changes.fit == "smith-wilson"
        curve = SmithWilson(quotes=curve, **fitting) if is_wilson else NelsonSiegel.fit(curve)
    return curve.with_spread(changes.spread) if changes.spread else curve


def _as_given(table: Mapping[str, Any]) -> Curve:
    if "kind" in table and "file" not in table and "flat" not in table:
        return build_kind(CURVES, table)
    if require_one_of(table, ("flat", "file"), FORMS) == "flat":
        flat = Flat(**table)
        return FlatCurve(rate=flat.flat, compounding=flat.compounding)
    file, settings, options = FROM_FILE.split(table)
    return read_curve(SourceFile(**file).file, **settings, options=ReadOptions(**options))


def check_curve_date(curve: Curve | None, day: datetime.date, day_is_stated: bool) -> None:
    """Refuse rates from far off a stated valuation date. A study by year may mean to use them."""
    if isinstance(curve, ForwardCurve) and curve.first_year not in (None, day.year, day.year + 1):
        raise InputError(
            f"the first forward rate is for {curve.first_year}, and the valuation is on {day}. "
            "Start the rates with the year that runs from that date."
        )
    if not isinstance(curve, DatedCurve) or curve.date is None:
        return
    days = (day - curve.date).days
    if isinstance(curve, SegmentRates) and 0 <= days <= _DAYS_FOR_SEGMENTS:
        return
    gap = f"{abs(days):,} days {'before' if days > 0 else 'after'}"
    stale = f"the rates are dated {curve.date}, which is {gap} the valuation date, {day}."
    if day_is_stated and abs(days) > _DAYS_ALLOWED:
        raise InputError(
            f"{stale} Use that date's rates, or correct valuation_date. To use these on purpose, "
            "give valuation_year in its place, or list them in the study with no `date`.",
            "date",
        )
    if abs(days) > (_DAYS_UNREMARKED if day_is_stated else _DAYS_ALLOWED):
        warn(f"{stale} They are used as if they were that day's.")
