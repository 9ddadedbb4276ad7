"""Forces that vary by path only through a few factors, and where in a block those factors lie."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from longeva.arrays import Floats
from longeva.simulation.force import (
    Force,
    LayeredForce,
    LogitForce,
    LogLinearForce,
    ScaledForce,
    StraddlingForce,
)


class Factored(NamedTuple):
    """A force that varies by path only through factors. `level` is the odds if it `is_logit`."""

    is_logit: bool
    level: Floats
    """Ages × 1."""
    loadings: Floats
    """Ages × factors."""
    factors: tuple[Floats, ...]
    """Factors × paths, in one piece or in several."""

    def differs_only_in_factors(self, other: "Factored") -> bool:
        return (
            self.is_logit == other.is_logit
            and np.array_equal(self.level, other.level)
            and np.array_equal(self.loadings, other.loadings)
        )


def factored(force: Force, ages: int, paths: int) -> Factored | None:
    """`force` in that form, if it has the form and exactly this many `ages` and `paths`."""
    # A subclass may mean something else by the same fields.
    if type(force) is LayeredForce:
        loadings = np.concatenate(force.loadings, axis=1)
        form = Factored(False, force.level, loadings, force.factors)
    elif type(force) is LogitForce:
        form = Factored(True, force.odds, force.loadings, (force.factors,))
    elif type(force) is LogLinearForce and force.loadings is not None and force.factors is not None:
        form = Factored(False, force.level, force.loadings, (force.factors,))
    else:
        return None
    count = 0
    for piece in form.factors:
        if piece.shape[1:] != (paths,):
            return None
        count += len(piece)
    fits = count and form.level.shape == (ages, 1) and form.loadings.shape == (ages, count)
    return form if fits else None


def summands(force: Force, ages: int, paths: int) -> list[tuple[Floats, Factored]] | None:
    """`force` as a sum of factored forces, each with its scales as ages × 1, if it is one.

    A force that no path changes counts as one with no factors.
    """
    if type(force) is StraddlingForce:
        parts = [(force.earlier, 1 - force.elapsed), (force.later, force.elapsed)]
        scaled: list[tuple[Force, Floats]] = [(f, np.full((ages, 1), w)) for f, w in parts]
    elif type(force) is ScaledForce and force.multipliers.shape == (ages, 1):
        scaled = [(force.base, force.multipliers)]
    else:
        found = factored(force, ages, paths)
        if type(force) is LogLinearForce and force.factors is None:
            is_certain = force.level.shape == (ages, 1)
            found = Factored(False, force.level, np.empty((ages, 0)), ()) if is_certain else None
        return None if found is None else [(np.ones((ages, 1)), found)]
    terms = []
    for part, scales in scaled:
        if (inner := summands(part, ages, paths)) is None:
            return None
        terms += [(scales * own, form) for own, form in inner]
    return terms


class Place(NamedTuple):
    """A row of paths is `arrays[array][row]`, and the `number`-th of all the arrays' rows."""

    number: int
    array: int
    row: tuple[int, ...]


class FactorIndex:
    """Finds a force's factors among one block's `factor_arrays`, and so among any other block's."""

    def __init__(self, arrays: Sequence[Floats]) -> None:
        self._places = {
            identity: Place(number, array, index)
            for number, (identity, array, index) in enumerate(_rows(arrays))
        }

    def places(self, force: Factored) -> list[Place] | None:
        """None if a factor is not itself a row of the arrays."""
        try:
            return [self._places[identity] for identity, _, _ in _rows(force.factors)]
        except KeyError:
            return None


def _rows(arrays: Sequence[Floats]) -> Iterator[tuple[object, int, tuple[int, ...]]]:
    """Each row of paths: where and how it lies in memory, its array and its index there."""
    for number, array in enumerate(arrays):
        for index in np.ndindex(array.shape[:-1]):
            row = array[index]
            yield (row.ctypes.data, row.shape, row.strides, row.dtype), number, index
