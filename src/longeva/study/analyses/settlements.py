"""The study's `[settlements.NAME]` tables, which replay a deal on the mortality that came about."""

from collections.abc import Mapping
from typing import Annotated, Any

from longeva.errors import InputError
from longeva.instruments.instrument import Instrument
from longeva.instruments.settlement import Settlement, settle
from longeva.study.format.form import Form, refuse_keys
from longeva.study.inputs import sources
from longeva.terms import Terms, Year, named


class Replay(Terms):
    instrument: Annotated[Instrument, named("instrument")]
    """The deal to settle."""
    start_year: Year | None = None
    """The year in which the deal was struck; by default the valuation year."""
    data: Any = None
    """The observed mortality, as for a model."""
    index: float | tuple[float, ...] | dict[str, float | tuple[float, ...]] | None = None
    """In place of `data`, the realised index: a number, one for each payment, or such by leg."""


SETTLEMENT = Form("`[settlements.NAME]`", (Replay, *sources.READING), ("options",))


def build_settlement(table: Mapping[str, Any], valuation_year: int) -> Settlement:
    own, stated, options = SETTLEMENT.split(table)
    replay = Replay(**own)
    realised: Any = replay.index
    if replay.data is None:
        refuse_keys(stated | options, "without `data`")
    elif replay.index is not None:
        raise InputError("give this or `data`, not both.", "index")
    else:
        realised = sources.by_country(sources.read_data(replay.data, stated | options))
    return settle(replay.instrument, realised, replay.start_year or valuation_year)
