"""Wang's distortion of a probability, exactly and from a fine table for whole blocks of paths."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from longeva.arrays import Floats

# The leading bits of the odds p / (1 − p) number the table's cells, which therefore crowd towards
# 0 and 1 at no cost in logarithms. Chords keep it increasing, and within about 1e-9 for usual λ.
_CELL_BITS = 11
_DROPPED_BITS = 52 - _CELL_BITS
_OCTAVES_BELOW, _OCTAVES_ABOVE = 34, 20
_FIRST_CELL = (1023 - _OCTAVES_BELOW) << _CELL_BITS


@dataclass(frozen=True)
class Distortion:
    """g(p) = Q(Φ⁻¹(p) + `shift`), where Q is Φ or Student's t; with `undo`, the inverse of g.

    >>> float(Distortion(1.0)(np.array(0.5)).round(4))
    0.8413
    """

    shift: float
    degrees_of_freedom: float | None = None
    undo: bool = False

    def __call__(self, p: Floats) -> Floats:
        from scipy.special import ndtr, ndtri, stdtr, stdtrit

        freedom = self.degrees_of_freedom
        if not self.undo:
            score = ndtri(p) + self.shift
            return np.asarray(ndtr(score) if freedom is None else stdtr(freedom, score))
        if freedom is None:
            return np.asarray(ndtr(ndtri(p) - self.shift))
        inside = (p > 0) & (p < 1)
        return np.where(inside, ndtr(stdtrit(freedom, np.where(inside, p, 0.5)) - self.shift), p)

    def inverse(self) -> "Distortion":
        return Distortion(self.shift, self.degrees_of_freedom, not self.undo)

    def tabulated(self, p: Floats) -> Floats:
        """The same values, several times faster on a large array."""
        intercepts, slopes = _table(self)
        odds = np.subtract(1, p)
        with np.errstate(divide="ignore"):
            cell = np.divide(p, odds, out=odds).view(np.int64)
        cell >>= _DROPPED_BITS
        cell -= _FIRST_CELL
        values = slopes.take(cell, mode="clip")
        values *= p
        values += intercepts.take(cell, mode="clip")
        # Read without its sign, a cell below the table lies above it too.
        if p.size and cell.view(np.uint64).max() >= len(slopes):
            outside = cell.view(np.uint64) >= len(slopes)
            values[outside] = self(p[outside])
        return np.asarray(values)


@lru_cache(maxsize=8)
def _table(distortion: Distortion) -> tuple[Floats, Floats]:
    """The chord of g across each cell."""
    cells = _FIRST_CELL + np.arange(((_OCTAVES_BELOW + _OCTAVES_ABOVE) << _CELL_BITS) + 1)
    odds = (cells << _DROPPED_BITS).view(np.float64)
    p = odds / (1 + odds)
    g = distortion(p)
    slopes = np.diff(g) / np.diff(p)
    return g[:-1] - slopes * p[:-1], slopes
