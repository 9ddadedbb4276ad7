"""Normal noise for some of a book's rows, drawn so that it is their share of the book's own."""

from collections.abc import Sequence

import numpy as np

from longeva.arrays import Bools, Floats
from longeva.books.lives.normal_lives import Noise, NormalLives, root_of
from longeva.simulation.basis import Basis


class PartLives(NormalLives):
    """The part's noise given the whole book's, whose normal numbers it reads first.

    With covariances P for the part and R for the rest, the book's noise is Lz, where LLᵀ = P + R.
    The part's is Az, with A = PL⁻ᵀ, plus noise of covariance P − AAᵀ that the rest gives back.
    """

    def __init__(self, whole: NormalLives, rows: Bools) -> None:
        policies, importance, dates, year = whole.given
        super().__init__(policies, importance * rows, dates, year)
        self._whole, self._rest = whole, NormalLives(policies, importance * ~rows, dates, year)
        # A part and its complement take opposite signs, and so add up to the book.
        self._sign = 1 if rows[np.argmax(importance > 0)] else -1

    def _worked_out(self, bases: Sequence[Basis]) -> Noise:
        own, spread = self.moments(bases)
        root = root_of(own + self._rest.moments(bases)[0])
        risky = np.flatnonzero(np.diag(root))
        square = np.ix_(risky, risky)
        explained = np.linalg.solve(root[square], own[square]).T
        share = np.linalg.solve(root[square], explained)
        shares, axes = np.linalg.eigh((share + share.T) / 2)
        left: Floats = (axes * np.sqrt(np.maximum(shares * (1 - shares), 0))) @ axes.T
        first = self._whole.noise(bases).factor.shape[1]
        factor = np.zeros((len(own), max(first, root.shape[1]) + len(risky)))
        factor[square] = explained
        factor[risky, -len(risky) :] = self._sign * root[square] @ left
        return self._spread_over_dates(factor, spread)
