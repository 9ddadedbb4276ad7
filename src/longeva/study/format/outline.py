"""The top of a study file: its format, date and simulation, and which sections it may have."""

from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from longeva.errors import InputError
from longeva.simulation.settings import Simulation
from longeva.simulation.timeline import Timeline
from longeva.terms import Terms, Year

STUDY_FORMAT = 1

Table = dict[str, Any]


def check_format(tables: Mapping[str, Any]) -> None:
    number = tables.get("format")
    if number is None:
        raise InputError(f"this key is required; begin with format = {STUDY_FORMAT}.", "format")
    if isinstance(number, int) and number > STUDY_FORMAT:
        raise InputError(
            f"this study has format {number}, and this Longeva reads up to format "
            f"{STUDY_FORMAT}. Upgrade Longeva to open it.",
            "format",
        )
    if number != STUDY_FORMAT:
        raise InputError(f"write format = {STUDY_FORMAT}.", "format")


class Outline(Terms):
    format: int
    """The version of the study format, which is 1."""
    title: str = "Longevity study"
    """The report's title."""
    valuation_year: Year | None = None
    """Time 0 is 1 January of this year; give this or `valuation_date`."""
    valuation_date: (
        Annotated[date, Field(strict=True, ge=date(1700, 1, 1), le=date(2300, 12, 31))] | None
    ) = None
    """Time 0 is the start of this day, written without quotes as 2026-03-31."""
    currency: Annotated[str, Field(min_length=1, max_length=12)] | None = None
    """A label for amounts, such as "GBP". Nothing is converted."""
    curve: Table
    """The discount curve."""
    inflation: Table = Field(default_factory=dict)
    """Price indices, by name."""
    increases: Table = Field(default_factory=dict)
    """The rules by which pensions rise, by name."""
    economy: Table | None = None
    """Random interest and inflation. Without it, every risk figure is longevity's alone."""
    mortality: Table = Field(default_factory=dict)
    """Tables and models, by name."""
    experience: Table = Field(default_factory=dict)
    """Schemes' own records of deaths, by name."""
    books: Table = Field(default_factory=dict)
    """Liabilities, by name."""
    instruments: Table = Field(default_factory=dict)
    """Deals, by name."""
    pricing: Table = Field(default_factory=dict)
    """The principle for instruments that have none of their own; by default, expected value."""
    principles: Table = Field(default_factory=dict)
    """Further principles, by name, under which every instrument is priced side by side."""
    settlements: Table = Field(default_factory=dict)
    """Deals replayed on realised mortality, by name."""
    hedging: Table | None = None
    """Which deals to compare as hedges, and how to size them."""
    risk: Table | None = None
    """Where the books' risk comes from, natural hedging and shock tables."""
    capital: Table | None = None
    """The capital to hold."""
    stresses: Table | None = None
    """Changes to mortality under which everything is revalued, by name."""
    counterparty: Table | None = None
    """Who will owe whom on each swap or forward, and what a default would cost."""
    simulation: Table = Field(default_factory=dict)
    """Paths, seed and workers."""

    @model_validator(mode="before")
    @classmethod
    def _check_format(cls, tables: Any) -> Any:
        # First, because a newer file may well have keys that this version does not know.
        check_format(tables)
        year, day = tables.get("valuation_year"), tables.get("valuation_date")
        if isinstance(year, date):
            raise InputError(
                f"this is a day; write valuation_date = {year:%Y-%m-%d}.", "valuation_year"
            )
        if year is not None and day is not None:
            raise InputError("give this or valuation_date, not both.", "valuation_year")
        if day is not None and type(day) is not date:
            raise InputError(
                "write the day without quotes or a time, as in valuation_date = 2026-03-31.",
                "valuation_date",
            )
        return tables

    @model_validator(mode="after")
    def _check_date(self) -> Self:
        if self.valuation_year is None and self.valuation_date is None:
            raise InputError("this key is required; add it, or valuation_date.", "valuation_year")
        return self

    @property
    def timeline(self) -> Timeline:
        return Timeline.of(self.valuation_date or self.valuation_year or 0)


class SimulationKeys(Simulation):
    standard_error: Annotated[float, Field(gt=0)] | None = None
    """In place of `paths`: run enough for every price and best estimate to have at most this."""

    @model_validator(mode="after")
    def _check_target(self) -> Self:
        if self.standard_error is not None and "paths" in self.model_fields_set:
            raise InputError("give this or `paths`, not both.", "standard_error")
        return self

    def overridden(self, changes: Mapping[str, Any]) -> "SimulationKeys":
        """With the caller's settings in place of the file's, and of any that they exclude."""
        excludes = {"paths": "standard_error", "workers": "scheduler", "scheduler": "workers"}
        given = {key: value for key, value in changes.items() if value is not None}
        dropped = {excludes.get(key) for key in given}
        kept = {key: getattr(self, key) for key in self.model_fields_set - dropped}
        return SimulationKeys(**kept | given)

    def settings(self) -> Simulation:
        return Simulation(**{key: getattr(self, key) for key in Simulation.model_fields})
