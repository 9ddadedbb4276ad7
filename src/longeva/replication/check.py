"""A group of published figures, and the calculation that should give them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from longeva.replication.tolerances import Computed
from longeva.simulation import Estimate

Values = Iterable[float | Estimate | Computed | None]

# Files and folders within the data folder.
H15 = "yields/FRB_H15.csv"
HMD_USA = "hmd/USA"


@dataclass(frozen=True)
class Search:
    """A reading that departs from a paper's text or fills a gap in it, chosen because it fits."""

    rename: Callable[[str], str]
    """A figure's name under the reading, from its name as stated."""
    compute: Callable[..., Values]
    """As a check's own, with None for each figure on which the reading has no bearing."""
    reading: str
    tried: int
    """How many readings were tried in all."""
    fitted: str = "No number was fitted."

    @property
    def basis(self) -> str:
        return f"{self.reading} Readings tried: {self.tried:,}. {self.fitted}"


def suffixed(label: str) -> Callable[[str], str]:
    return lambda name: f"{name}, {label}"


@dataclass(frozen=True)
class Check:
    """Figures from one table that share their assumptions."""

    source: str
    published: Mapping[str, str]
    """Each figure's name, and the figure exactly as printed."""
    compute: Callable[..., Values]
    """Takes the path of each of `files`, and gives the figures in the order of `published`."""
    basis: str
    """The inputs and conventions of the calculation."""
    reason: str = "unknown."
    """Why a figure that differs does so."""
    files: tuple[str, ...] = ()
    search: Search | None = None
    reasons: Mapping[str, str] = field(default_factory=dict)
    """In place of `reason`, for the figures whose names start with each key."""
    size: Callable[[str, float], float] = lambda _, published: published
    """From a figure's name and published value, the amount that "close" takes its share of."""
    trivial: tuple[str, ...] = ()
    """Parts of the names of figures that hardly any calculation could miss."""

    def reason_for(self, name: str) -> str:
        return next((why for key, why in self.reasons.items() if name.startswith(key)), self.reason)


def grid(name: str, columns: Sequence[str], rows: Mapping[Any, str]) -> dict[str, str]:
    """A printed table's cells, row by row, named by filling in `name`.

    >>> grid("{column} at {row}", ["men", "women"], {65: "3.89% 3.67%"})
    {'men at 65': '3.89%', 'women at 65': '3.67%'}
    """
    return {
        name.format(row=row, column=column): cell
        for row, cells in rows.items()
        for column, cell in zip(columns, cells.split(), strict=True)
    }
