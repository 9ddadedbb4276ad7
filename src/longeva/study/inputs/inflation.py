"""The study's `[inflation.NAME]`, `[increases.NAME]` and `[economy]` tables."""

from collections.abc import Mapping
from typing import Any

from longeva.market.economy import Economy
from longeva.market.increases import Increases
from longeva.market.inflation import Inflation
from longeva.study.format.form import Form, require_one_of

STATED = Form("`[inflation.NAME]`", (Inflation,), ("curve",))
FORMS = (STATED, Form("`[increases.NAME]`", (Increases,)), Form("`[economy]`", (Economy,)))


def build_inflation(table: Mapping[str, Any]) -> Inflation:
    require_one_of(table, ("flat", "below"), [STATED])
    return Inflation(**STATED.split(table)[0])
