"""The groups of blocks that a jackknife leaves out in turn."""

import numpy as np

from longeva.arrays import Floats, Ints

# Errors of statistics other than means come from this many groups of blocks.
GROUPS = 32


def group_of_blocks(block_sizes: Ints) -> Ints:
    return np.arange(len(block_sizes), dtype=np.int64) % GROUPS


def means_from_sums(block_sums: Floats, block_sizes: Ints) -> Floats:
    """Means over all paths and then without each group, from each block's sums on axis 0."""
    groups = group_of_blocks(block_sizes)
    left_out = np.arange(-1, groups.max() + 1 if len(groups) > 1 else 0)
    kept = (groups != left_out[:, None]).astype(float)
    return np.asarray((kept / (kept @ block_sizes)[:, None]) @ block_sums)


@np.errstate(over="ignore")
def jackknife_error(changes: Floats) -> Floats:
    """The standard error, from the change in a figure when each group on axis 0 is left out."""
    if len(changes) < 2:
        return np.zeros(changes.shape[1:])
    return np.asarray(np.sqrt((len(changes) - 1) * np.var(changes, axis=0)))
