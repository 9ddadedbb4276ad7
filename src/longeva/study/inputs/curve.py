"""The study's `[curve]` table."""

from typing import Any

from longeva.market.curve import Compounding, Curve, FlatCurve
from longeva.market.nelson_siegel import NelsonSiegel
from longeva.market.par_curve import ParCurve
from longeva.market.zero_curve import ZeroCurve
from longeva.readers.curves import read_curve
from longeva.readers.intake.options import ReadOptions
from longeva.readers.yields.curve_settings import CurveSettings
from longeva.study.format.form import Form, as_table, require_one_of
from longeva.study.inputs.sources import SourceFile
from longeva.terms import Rate, Terms, build_kind


class Flat(Terms):
    flat: Rate
    """One rate for every term, as a decimal."""
    compounding: Compounding = "annual"
    """How often the rate compounds."""


CURVES: dict[str, type[Curve]] = {"zero": ZeroCurve, "par": ParCurve, "nelson-siegel": NelsonSiegel}

FLAT = Form("`[curve]` at one rate", (Flat,))
FROM_FILE = Form("`[curve]` from a file", (SourceFile, CurveSettings, ReadOptions))
FORMS = (
    FLAT,
    FROM_FILE,
    *(Form(f'`[curve]` with `kind = "{kind}"`', (curve,)) for kind, curve in CURVES.items()),
)


def build_curve(value: Any) -> Curve:
    table = as_table(value)
    if "kind" in table and "file" not in table and "flat" not in table:
        return build_kind(CURVES, table)
    if require_one_of(table, ("flat", "file"), FORMS) == "flat":
        flat = Flat(**table)
        return FlatCurve(rate=flat.flat, compounding=flat.compounding)
    file, settings, options = FROM_FILE.split(table)
    return read_curve(SourceFile(**file).file, **settings, options=ReadOptions(**options))
