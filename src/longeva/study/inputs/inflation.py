"""The study's `[inflation.NAME]`, `[increases.NAME]` and `[economy]` tables."""

import datetime
from collections.abc import Mapping
from typing import Any

from longeva.market.economy import Economy
from longeva.market.increases import Increases
from longeva.market.inflation import Inflation
from longeva.readers.curves import read_inflation
from longeva.readers.intake.options import ReadOptions
from longeva.readers.yields.curve_settings import CurveSettings
from longeva.study.format.form import Form, require_one_of
from longeva.study.inputs.curve import check_curve_date
from longeva.study.inputs.sources import SourceFile

STATED = Form("`[inflation.NAME]`", (Inflation,), ("curve",))
FROM_FILE = Form(
    "`[inflation.NAME]` from a file",
    (SourceFile, CurveSettings, Inflation, ReadOptions),
    ("country", "volatility_adjustment", "flat", "curve", "below", "wedge"),
)
FORMS = (
    STATED,
    FROM_FILE,
    Form("`[increases.NAME]`", (Increases,)),
    Form("`[economy]`", (Economy,)),
)


def build_inflation(table: Mapping[str, Any], day: datetime.date, day_is_stated: bool) -> Inflation:
    if require_one_of(table, ("flat", "file", "below"), [STATED, FROM_FILE]) != "file":
        return Inflation(**STATED.split(table)[0])
    file, settings, uncertainty, options = FROM_FILE.split(table)
    index = read_inflation(
        SourceFile(**file).file, **settings, **uncertainty, options=ReadOptions(**options)
    )
    check_curve_date(index.curve, day, day_is_stated)
    return index
