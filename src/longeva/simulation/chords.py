"""A rising function of a probability, read from a fine table of its chords."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from longeva.arrays import Floats

# The leading bits of the odds p / (1 − p) number the table's cells, which therefore crowd towards
# 0 and 1 at no cost in logarithms. Chords keep it increasing, and within about 1e-9 for usual λ.
_CELL_BITS = 11
_OCTAVES_BELOW, _OCTAVES_ABOVE = 34, 20
DROPPED_BITS = 52 - _CELL_BITS
FIRST_FINE_CELL = (1023 - _OCTAVES_BELOW) << _CELL_BITS
FINE_CELLS = (_OCTAVES_BELOW + _OCTAVES_ABOVE) << _CELL_BITS
# Beyond those octaves, cells lose this many bits more, and run on to 0 and to 1.
COARSER_BITS = 7
FIRST_FINE_ROW = FIRST_FINE_CELL >> COARSER_BITS
_ROWS_ABOVE = (54 - _OCTAVES_ABOVE) << (_CELL_BITS - COARSER_BITS)


@dataclass(frozen=True)
class Chords:
    """`function`, several times faster on a large array; or, if `exact`, the function itself."""

    function: Callable[[Floats], Floats]
    exact: bool = field(default=False, compare=False)

    @property
    def table(self) -> Floats:
        """Each cell's intercept and slope, as 2 × cells."""
        return _table(self.function)

    def __call__(self, p: Floats) -> Floats:
        if self.exact:
            return self.function(p)
        intercepts, slopes = self.table[:, FIRST_FINE_ROW:]
        odds = np.subtract(1, p)
        with np.errstate(divide="ignore"):
            cell = np.divide(p, odds, out=odds).view(np.int64)
        cell >>= DROPPED_BITS
        cell -= FIRST_FINE_CELL
        values = slopes.take(cell, mode="clip")
        values *= p
        values += intercepts.take(cell, mode="clip")
        # Read without its sign, a cell below the fine ones lies above them too.
        if p.size and cell.view(np.uint64).max() >= FINE_CELLS:
            outside = cell.view(np.uint64) >= FINE_CELLS
            values[outside] = self.function(p[outside])
        return np.asarray(values)


@lru_cache(maxsize=8)
def _table(function: Callable[[Floats], Floats]) -> Floats:
    below = np.arange(FIRST_FINE_ROW) << COARSER_BITS
    above = FINE_CELLS + (np.arange(_ROWS_ABOVE + 2) << COARSER_BITS)
    cells = np.r_[below, FIRST_FINE_CELL + np.r_[np.arange(FINE_CELLS), above]]
    odds = (cells << DROPPED_BITS).view(np.float64)
    p = np.maximum.accumulate(np.where(odds < 2**53, odds / (1 + odds), 1))
    g, widths = function(p), np.diff(p)
    slopes = np.divide(np.diff(g), widths, out=np.zeros_like(widths), where=widths > 1e-300)
    return np.array([g[:-1] - slopes * p[:-1], slopes])
