"""Columns that sort lives into groups: by their text, or by bands of a number."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.errors import InputError

BLANK = "(blank)"


@dataclass(frozen=True, eq=False)
class Category:
    """Each row's group, as an index into `labels`."""

    codes: Ints
    labels: tuple[str, ...]
    edges: tuple[float, ...] = ()
    """Where each band after the first begins, if the groups are bands."""

    @classmethod
    def of(cls, values: Any) -> Self:
        """Groups in order of number or alphabet. Case and spacing make no difference."""
        import pandas as pd

        cells = values if isinstance(values, pd.Series) else np.asarray(values)
        if isinstance(cells, np.ndarray) and cells.dtype.kind in "UT":
            cells = cells.astype(object)
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        texts = [BLANK if pd.isna(value) else _label(value) for value in distinct.tolist()]
        spelling = {text.casefold(): text for text in reversed(texts)}
        place = {key: at for at, key in enumerate(sorted(spelling, key=_rank))}
        renumbered = np.array([place[text.casefold()] for text in texts], dtype=np.int64)
        return cls(renumbered[codes], tuple(spelling[key] for key in place))

    @classmethod
    def banded(cls, values: Floats, edges: Sequence[float]) -> Self:
        """Bands that each hold their lower edge. Blanks form a group after the last."""
        shown = [f"{edge:,.10g}" for edge in edges]
        middle = [f"{low} to under {high}" for low, high in pairwise(shown)]
        labels = (f"under {shown[0]}", *middle, f"{shown[-1]} and over", BLANK)
        codes = np.where(np.isnan(values), len(edges) + 1, np.searchsorted(edges, values, "right"))
        return cls(codes, labels, tuple(edges))

    def at(self, rows: Any) -> "Category":
        return Category(self.codes[rows], self.labels, self.edges)

    def in_use(self) -> "Category":
        """Without the labels that no row has."""
        used = np.bincount(self.codes, minlength=len(self.labels)) > 0
        labels = tuple(label for label, kept in zip(self.labels, used, strict=True) if kept)
        return Category((np.cumsum(used) - 1)[self.codes], labels, self.edges)

    def numbers(self) -> Floats:
        """Each row's label as a number, for cutting into bands."""
        try:
            values = [np.nan if label == BLANK else float(label) for label in self.labels]
        except ValueError:
            raise InputError("this column holds text, so it cannot be cut into bands.") from None
        return np.array(values)[self.codes]


def _label(value: object) -> str:
    return " ".join(str(value).split()).removesuffix(".0") or BLANK


def _rank(key: str) -> tuple[int, float, str]:
    try:
        return 0, float(np.nan_to_num(float(key))), key
    except ValueError:
        return 1 + (key == BLANK), 0.0, key
