"""Quantiles of many rows of paths at once, with their Monte Carlo errors."""

from collections.abc import Iterable

import numpy as np

from longeva.arrays import Floats, Ints


class Ranking:
    """Quantiles at `levels` over the paths of blocks of `sizes`, which may have `weights`."""

    def __init__(self, levels: Floats, sizes: Ints, weights: Floats | None) -> None:
        self._levels, self._sizes, self._weights = levels, sizes, weights
        self._starts, paths = np.cumsum(sizes) - sizes, sizes.sum()
        reach = np.sqrt(levels * (1 - levels) / paths) * 2 + 1 / paths
        self._wanted = np.array(
            [np.maximum(levels - reach, 0), levels, np.minimum(levels + reach, 1)]
        )
        self._places = np.clip(np.ceil(self._wanted * paths - 1e-9).astype(int) - 1, 0, paths - 1)
        self._neighbours = (self._places[1] + np.array([[-1], [0], [1]])) % paths

    def __call__(self, groups: Iterable[Floats]) -> Floats:
        """Each row's quantiles and their errors, as 2 × levels × rows, from groups of rows.

        The error is Woodruff's: the share of paths below the quantile varies between blocks, and
        the slope of the quantile function turns that into a distance.
        """
        rank = self._counted if self._weights is None else self._weighed
        found, totals = zip(*map(rank, groups), strict=True)
        below, quantiles, above = np.concatenate(found, axis=2)
        shares = np.concatenate(totals, axis=1) / self._sizes
        spread = shares.std(axis=2, ddof=1) / np.sqrt(len(self._sizes))
        gap = np.subtract(above, below, out=np.zeros_like(above), where=above > below)
        return np.array([quantiles, spread * gap / (self._wanted[2] - self._wanted[0])[:, None]])

    def _counted(self, rows: Floats) -> tuple[Floats, Floats]:
        """The values at `_wanted`, and each block's paths at or below the middle ones.

        Single precision sorts twice as fast and keeps the order, so it finds each quantile's own
        path unless another rounds to the same number. Such a row is sorted in full.
        """
        with np.errstate(over="ignore"):
            rounded = rows.astype(np.float32)
        ordered = np.sort(rounded, axis=1).T
        found = ordered[self._places].astype(np.float64)
        before, middle, after = ordered[self._neighbours]
        found[1] = rows[np.arange(len(rows)), (rounded == middle[..., None]).argmax(axis=2)]
        is_unclear = ((before == middle) | (after == middle) | np.isnan(middle)).any(axis=0)
        under = rounded <= middle[..., None]
        if is_unclear.any():
            found[..., is_unclear] = exact = np.sort(rows[is_unclear], axis=1).T[self._places]
            under[:, is_unclear] = rows[is_unclear] <= exact[1, ..., None]
        return found, np.add.reduceat(under, self._starts, axis=2, dtype=np.int16)

    def _weighed(self, rows: Floats) -> tuple[Floats, Floats]:
        """The same under weights, with each block's total taken from what it should be."""
        weights = self._weights
        found = np.quantile(rows, self._wanted, axis=1, method="inverted_cdf", weights=weights)
        excess = (
            ((rows <= quantiles[:, None]) - level) * weights
            for level, quantiles in zip(self._levels, found[1], strict=True)
        )
        return found, np.array([np.add.reduceat(each, self._starts, axis=1) for each in excess])
