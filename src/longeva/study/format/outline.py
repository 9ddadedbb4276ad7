"""The top of a study file: its format, date and simulation, and which sections it may have."""

from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from longeva.errors import InputError
from longeva.simulation.settings import Simulation
from longeva.terms import Terms, Year

STUDY_FORMAT = 1

Table = dict[str, Any]


class Outline(Terms):
    format: int
    """The version of the study format, which is 1."""
    title: str = "Longevity study"
    """The report's title."""
    valuation_year: Year
    """Time 0 is 1 January of this year."""
    curve: Table
    """The discount curve."""
    mortality: Table = Field(default_factory=dict)
    """Tables and models, by name."""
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
    simulation: Table = Field(default_factory=dict)
    """Paths, seed and workers."""

    @model_validator(mode="before")
    @classmethod
    def _check_format(cls, tables: Any) -> Any:
        # First, because a newer file may well have keys that this version does not know.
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
        for key in ("valuation_date", "valuation_year"):
            if isinstance(day := tables.get(key), date):
                nearest = day.year + (day.month > 6)
                raise InputError(
                    "a study is valued at 1 January. For the one nearest to this date, write "
                    f"valuation_year = {nearest}.",
                    key,
                )
        return tables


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
