"""A few order statistics of many long rows that have much the same shape, without sorting them.

A full sort's speed varies fifteenfold with the processor's instructions, but comparisons are quick
on all. So one row is sorted, and shows how many standard deviations from the mean each wanted rank
lies. In the other rows only the paths in a window there are sorted, and a count of those below it
proves that the rank is among them. A row that fails tries a wider window, and then a full sort.
"""

from typing import NamedTuple

import numpy as np

from longeva.arrays import Bools, Floats, Ints


class Selected(NamedTuple):
    """What `Selection` found. Each array starts with windows × rows."""

    values: Floats
    """The lowest value in the window, the wanted one and the highest, on the last axis."""
    ends: Ints
    """The ranks of the lowest and the highest, on the last axis."""
    counts: Floats
    """How many of each block's paths are at or below the wanted value."""


class Selection:
    """Finds values by rank, counting from 0, among paths that come in blocks of `sizes`.

    `places` is windows × 3: each wanted rank, between the ranks at which its window should start
    and end. The wanted values are exact. The ends are exact in the first row, and near in others.
    """

    def __init__(self, places: Ints, sizes: Ints) -> None:
        self._places, self._starts = places, np.cumsum(sizes) - sizes
        self._counter = np.int16 if sizes.max() < 2**15 else np.int64
        self._shares = np.full(sizes.sum(), 1 / sizes.sum(), dtype=np.float32)
        # In standard deviations from the mean: the last wanted values, and each window's ends.
        self._centres = np.zeros(len(places))
        self._reach: Floats | None = None

    @np.errstate(all="ignore")
    def __call__(self, rows: Floats) -> Selected:
        is_first = self._reach is None
        if is_first:
            guide = self._by_sorting(rows[:1])
            if len(rows) == 1:
                return guide
        found, is_proved = self._by_windows(rows, 1)
        if is_first:
            _replace(found, [0], guide)
            is_proved[0] = True
        if (missed := np.flatnonzero(~is_proved)).size:
            wider, is_proved = self._by_windows(rows[missed], 2.5)
            _replace(found, missed, wider)
            if (missed := missed[~is_proved]).size:
                _replace(found, missed, self._by_sorting(rows[missed]))
        return found

    def _count(self, marked: Bools) -> Ints:
        return np.add.reduceat(marked, self._starts, axis=-1, dtype=self._counter)

    def _by_sorting(self, rows: Floats) -> Selected:
        values = np.sort(rows, axis=1)[:, self._places].swapaxes(0, 1)
        scores = (values[:, -1] - rows[-1].mean()) / rows[-1].std()
        self._centres, self._reach = scores[:, 1], scores[:, ::2] - scores[:, 1:2]
        ends = np.repeat(self._places[:, None, ::2], len(rows), axis=1)
        return Selected(values, ends, self._count(rows <= values[..., 1:2]).astype(float))

    def _by_windows(self, rows: Floats, width: float) -> tuple[Selected, Bools]:
        """The values from windows `width` times as wide as usual, and the rows that are proved."""
        assert self._reach is not None
        # Rounding keeps the order, so the paths between two rounded ends have adjacent ranks.
        rounded, shape = rows.astype(np.float32), (len(self._places), len(rows))
        mean = rounded @ self._shares
        deviation = np.sqrt(np.vecdot(rounded, rounded) * self._shares[0] - mean**2)
        scores = (self._centres[:, None] + width * self._reach).T[..., None]
        start, end = (mean + scores * deviation).astype(np.float32)[..., None]
        under, within = rounded < start, rounded <= end
        inside = np.flatnonzero(np.greater(within, under, out=within))
        # Each window of each row is one line of a table, which is padded so that one call sorts it.
        lines = np.arange(shape[0] * shape[1])
        bounds = np.append(lines[:, None] * rows.shape[1] + self._starts, within.size)
        held = np.diff(np.searchsorted(inside, bounds[:: len(self._starts)]))
        near = rows.take(inside, mode="wrap")
        table = np.full((len(lines), held.max() + 1), np.inf)
        table[np.arange(table.shape[1]) < held[:, None]] = near
        table.sort(axis=1)
        counts = self._count(under).astype(float)
        lowest = counts.sum(axis=2).astype(np.int64)
        ranks = (self._places[:, 1:2] - lowest).ravel()
        fewest = np.repeat(np.ptp(self._places, axis=1) // 2, len(rows))
        is_held = (ranks >= 0) & (ranks < held) & (held > fewest)
        values = table[lines, [0 * held, ranks * is_held, held - 1]].T
        reached = np.compress(near <= np.repeat(values[:, 1], held), inside)
        counts += np.diff(np.searchsorted(reached, bounds)).reshape(counts.shape)
        ends = np.dstack([lowest, lowest + held.reshape(shape) - 1])
        found = Selected(values.reshape(*shape, 3), ends, counts)
        is_proved = is_held.reshape(shape).all(axis=0)
        if is_proved[-1]:
            self._centres = (
                self._centres + (found.values[:, -1, 1] - mean[-1]) / deviation[-1]
            ) / 2
        return found, is_proved


def _replace(found: Selected, rows: Ints | list[int], better: Selected) -> None:
    for whole, part in zip(found, better, strict=True):
        whole[:, rows] = part
