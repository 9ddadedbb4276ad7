"""Rating factors as the columns of a regression."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from longeva.arrays import Bools, Floats
from longeva.errors import InputError
from longeva.experience.categories import Category


@dataclass(frozen=True, eq=False)
class Rating:
    """A constant, then a column for each value of each factor other than its baseline."""

    baselines: dict[str, str]
    columns: tuple[tuple[str, str], ...]
    """The factor and the value that each column after the constant marks."""
    deathless: tuple[tuple[str, str], ...]
    """Values with no deaths, whose most likely effect is minus infinity. They have no column."""

    @classmethod
    def of(cls, keys: Mapping[str, Category], deaths: Floats | None) -> Self:
        """The baseline is a factor's first value with a death. Without `deaths`, all have some."""
        baselines, columns, deathless = {}, [], []
        for name, key in keys.items():
            counts = np.bincount(key.codes, deaths, len(key.labels))
            for label, count in zip(key.labels, counts, strict=True):
                if not count:
                    deathless.append((name, label))
                elif name in baselines:
                    columns.append((name, label))
                else:
                    baselines[name] = label
        return cls(baselines, tuple(columns), tuple(deathless))

    @property
    def names(self) -> list[str]:
        return [f"{name}: {label}" for name, label in self.columns]

    def matrix(self, keys: Mapping[str, Category], size: int) -> Floats:
        marks = [_marks(keys[name], label) for name, label in self.columns]
        return np.column_stack([np.ones(size), *marks])

    def fitted(self, keys: Mapping[str, Category], size: int) -> Bools:
        """The rows that have no deathless value. The others add nothing to the likelihood."""
        marks = [_marks(keys[name], label) for name, label in self.deathless]
        return np.asarray(~np.logical_or.reduce([np.zeros(size, dtype=bool), *marks]))


def refuse_confounded(design: Floats) -> None:
    if np.linalg.matrix_rank(design.T @ design) < design.shape[1]:
        raise InputError(
            "some factors say the same thing, so their effects cannot be told apart. Remove one.",
            "factors",
        )


def _marks(key: Category, label: str) -> Bools:
    return np.array([one == label for one in key.labels])[key.codes]
