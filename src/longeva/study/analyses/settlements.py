"""The study's `[settlements.NAME]` tables, which replay a deal on the mortality that came about."""

import datetime
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field

from longeva.errors import InputError
from longeva.instruments.following.start_terms import start_of
from longeva.instruments.instrument import Instrument
from longeva.instruments.settlement import Settlement, settle
from longeva.simulation.timeline import Timeline
from longeva.study.format.form import Form, refuse_keys
from longeva.study.format.outline import Outline
from longeva.study.inputs import sources
from longeva.study.inputs.deal_history import book_on
from longeva.terms import Terms, Year, named


class Replay(Terms):
    instrument: Annotated[Instrument, named("instrument")]
    """The deal to settle."""
    start_year: Year | None = None
    """The year in which the deal was struck; by default its own start, or else the valuation's."""
    start_date: Annotated[datetime.date, Field(strict=True)] | None = None
    """The day on which it was struck, in place of `start_year`."""
    data: Any = None
    """The observed mortality, as for a model; by default, the deal's own `observed`."""
    index: float | tuple[float, ...] | dict[str, float | tuple[float, ...]] | None = None
    """In place of `data`, the realised index: a number, one for each payment, or such by leg."""


SETTLEMENT = Form("`[settlements.NAME]`", (Replay, *sources.READING), ("options",))


def build_settlement(table: Mapping[str, Any], outline: Outline) -> Settlement:
    own, stated, options = SETTLEMENT.split(table)
    replay = Replay(**own)
    realised: Any = replay.index
    if replay.data is None:
        refuse_keys(stated | options, "without `data`")
    elif replay.index is not None:
        raise InputError("give this or `data`, not both.", "index")
    else:
        realised = sources.by_country(sources.read_data(replay.data, stated | options))
    deal, year, day = replay.instrument, replay.start_year, replay.start_date
    if start_of(deal) is not None:
        return settle(deal, realised, year, start_date=day)
    if year is None and day is None:
        return settle(deal, realised, outline.timeline)
    start = Timeline.of(day or year or outline.timeline)
    book = outline.instruments[own["instrument"]].get("book")
    if isinstance(book, str) and start.date != outline.timeline.date:
        deal = deal.replace(book=book_on(start, book, outline))  # ages are those of the start
    return settle(deal, realised, year, start_date=day)
