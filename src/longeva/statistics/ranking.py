"""Quantiles over paths, and the one method that gives every quantile its Monte Carlo error.

The method is Woodruff's. The share of paths below a quantile is a mean, so a jackknife over groups
of blocks measures its error well, and the slope of the quantile function turns that share into a
distance. A jackknife of the quantile itself would see only the gaps next to it.
"""

from collections.abc import Iterable

import numpy as np

from longeva.arrays import Bools, Floats, Ints
from longeva.statistics.groups import jackknife_error, means_from_sums
from longeva.statistics.selection import Selection

_INTERVAL = 1.95  # just under the standard errors on each side of a 95% interval


class Ranking:
    """Quantiles at `levels` over the paths of blocks of `sizes`, which may have `weights`."""

    def __init__(self, levels: Floats, sizes: Ints, weights: Floats | None) -> None:
        self._levels, self._sizes, self._weights = levels, sizes, weights
        self._starts, paths = np.cumsum(sizes) - sizes, sizes.sum()
        # The slope is measured over two binomial standard errors on each side.
        reach = np.sqrt(levels * (1 - levels) / paths) * 2 + 1 / paths
        self._wanted = np.array(
            [np.maximum(levels - reach, 0), levels, np.minimum(levels + reach, 1)]
        )
        self._places = np.clip(np.ceil(self._wanted * paths - 1e-9).astype(int) - 1, 0, paths - 1)
        self._select = Selection(self._places.T, sizes)
        means = means_from_sums(np.eye(len(sizes)), sizes)
        # From each block's excess to how far the share below falls without each group of blocks.
        self._falls = (means[0] - means[1:]).T

    def __call__(self, groups: Iterable[Floats]) -> Floats:
        """Each row's quantiles and their errors, as 2 × levels × rows, from groups of rows."""
        found, changes = zip(*map(self.with_changes, groups), strict=True)
        return np.array([np.hstack(found), jackknife_error(np.concatenate(changes, axis=2))])

    def with_changes(self, rows: Floats) -> tuple[Floats, Floats]:
        """The quantiles as levels × rows, and how far they move without each group of blocks."""
        found, ends, totals = self._counted(rows) if self._weights is None else self._weighed(rows)
        below, quantiles, above = found.transpose(2, 0, 1)
        gaps = np.subtract(above, below, out=np.zeros_like(above), where=above > below)
        # A tail curves sharply against the share of paths, but is nearly straight in its log odds.
        shares = (ends + 0.5) / rows.shape[1]
        spans = np.ptp(np.log(shares / (1 - shares)), axis=2)
        spans *= (self._levels * (1 - self._levels))[:, None]
        slopes = np.divide(gaps, spans, out=np.zeros_like(gaps), where=spans > 0)
        changes = (totals @ self._falls).transpose(2, 0, 1) * slopes
        is_tied = (totals.sum(axis=2) >= 1) | (below == quantiles) | (above == quantiles)
        for at in map(tuple, np.argwhere(is_tied & (gaps > 0) & np.isfinite(gaps))):
            level, row = self._levels[at[0]], rows[at[1]]
            changes[:, at[0], at[1]] = self._on_a_lattice(row, level, found[at], slopes[at])
        return quantiles, changes

    def _counted(self, rows: Floats) -> tuple[Floats, Ints, Floats]:
        """Each quantile between two values, the ranks of those, and `_excess`."""
        found, ends, counts = self._select(rows)
        excess = counts - self._levels[:, None, None] * self._sizes
        return found, ends, excess

    def _weighed(self, rows: Floats) -> tuple[Floats, Ints, Floats]:
        wanted, weights = self._wanted, self._weights
        found = np.quantile(rows, wanted, axis=1, method="inverted_cdf", weights=weights)
        excess = self._excess(rows <= found[1, ..., None], self._levels[:, None, None])
        return found.transpose(1, 2, 0), self._places.T[:, None, ::2], excess

    def _excess(self, is_under: Bools, level: Floats | float) -> Floats:
        """Each block's weight of marked paths, less the share `level` of its whole weight."""
        excess = (is_under - level) * (1 if self._weights is None else self._weights)
        return np.add.reduceat(excess, self._starts, axis=-1)

    def _on_a_lattice(self, row: Floats, level: float, found: Floats, slope: float) -> Floats:
        """The changes where paths share a value, as counts of deaths do, or none lies beyond it.

        Such a quantile is either right or out by a whole step. So where the next value is within
        reach, the error is widened enough for a 95% interval to hold it.
        """
        below, quantile, above = found
        near = row[(row >= below) & (row <= above)]
        lower, higher = near[near < quantile], near[near > quantile]
        step = max(
            quantile - lower.max() if lower.size else 0,
            higher.min() - quantile if higher.size else 0,
        )
        is_under = row <= quantile if higher.size else row < quantile
        shares: Floats = self._excess(is_under, level) @ self._falls
        error = float(jackknife_error(shares))
        return shares * float(np.hypot(slope, step / _INTERVAL / error)) if error else shares
