"""Wang's distortion of a probability, exactly and from a fine table for whole blocks of paths."""

from dataclasses import dataclass

import numpy as np

from longeva.arrays import Floats
from longeva.simulation.chords import Chords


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
        return Chords(self)(p)
