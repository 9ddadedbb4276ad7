"""What every model that is fitted to a window of data has in common."""

import hashlib
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from longeva.arrays import Floats
from longeva.errors import InputError
from longeva.models.fitting.window import Data, Window, by_population, open_window
from longeva.mortality.observed import ObservedMortality

_BOOTSTRAP_KEYS = {"bootstrap", "bootstrap_method", "bootstrap_seed"}


class FittedToData(ABC):
    """A fit that keeps its data, and so can be fitted again when another year arrives."""

    window: Window

    @property
    def data(self) -> dict[str, ObservedMortality]:
        """Each population's data within the fitted ages and years."""
        return dict(self.window.data)

    @property
    def populations(self) -> tuple[str, ...]:
        return tuple(self.window.data)

    @abstractmethod
    def refit(self, data: Data) -> "FittedToData":
        """The same model with the years of `data` added, or replaced."""

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the content, the same on every machine, that names the random numbers."""
        settings = self.window.settings
        text = settings.model_dump_json(exclude=_BOOTSTRAP_KEYS, exclude_defaults=True)
        digest = hashlib.sha256(text.encode())
        for item in self.window.data.values():
            # Single precision hides the last digits, in which machines' logarithms differ.
            digest.update(np.nan_to_num(item.m, nan=-1).astype("<f4").tobytes())
        return digest.hexdigest()

    @abstractmethod
    def _cells(self, population: str) -> tuple[Floats, Floats]:
        """The fitted q and the standardised residuals, as ages × years."""

    def _data_names(self) -> list[str]:
        return [data.name for data in self.window.data.values()]

    def _describe_data(self) -> dict[str, str]:
        grid = self.window.grid
        return {
            "Data": "; ".join(f"{name}: {item.name}" for name, item in self.window.data.items()),
            "Fitted to": f"ages {grid.ages[0]}-{grid.last_age}, {grid.years[0]}-{grid.years[-1]}",
        }

    def _extended(self, data: Data) -> Window:
        """The window with the years of `data` added or replaced, and with no bootstrap."""
        new = by_population(data)
        if isinstance(data, ObservedMortality) and len(self.populations) == 1:
            new = {self.populations[0]: data}
        if missing := [name for name in self.populations if name not in new]:
            raise InputError(f'the fit also covers "{missing[0]}"; add its data.', "data")
        merged = {name: _merged(old, new[name]) for name, old in self.window.data.items()}
        assert self.window.settings.years is not None
        years = self.window.settings.years[0], max(int(item.years[-1]) for item in merged.values())
        changes = {"bootstrap": 0, "bootstrap_method": None, "bootstrap_seed": 1, "years": years}
        return open_window(self.window.settings.model_copy(update=changes), merged, selected=True)


def _merged(old: ObservedMortality, new: ObservedMortality) -> ObservedMortality:
    """`old`, with the years of `new` from its first on added or replaced."""
    rows = np.searchsorted(new.ages, old.ages).clip(max=len(new.ages) - 1)
    if (new.ages[rows] != old.ages).any() or (new.age_widths[rows] != old.age_widths).any():
        raise InputError(f"{new.name} must cover the fitted ages, in the same bands.", "data")
    if old.deaths is not None and new.deaths is None:
        raise InputError(f"{new.name} needs deaths and exposures, as the fit has.", "data")
    columns = np.flatnonzero(new.years >= old.years[0])
    # The first occurrence of a year wins, so the new data come first.
    years, order = np.unique(np.r_[new.years[columns], old.years], return_index=True)
    cells: dict[str, Any] = {
        key: np.hstack([getattr(new, key)[np.ix_(rows, columns)], getattr(old, key)])[:, order]
        for key in (["m"] if old.deaths is None else ["deaths", "exposures"])
    }
    return ObservedMortality(old.ages, years, **cells, age_widths=old.age_widths, name=old.name)
