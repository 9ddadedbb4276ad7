"""One named stream of random numbers for one block of paths."""

import hashlib
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from longeva.arrays import Floats
from longeva.simulation.sobol import BITS, POINTS, sobol_digits
from longeva.threads import single_blas_thread

Sampling = Literal["sobol", "plain"]

BLOCK_PATHS = POINTS
# Sobol points steer the smoothest few shapes of a path's first years; the rest is mirrored.
_STEERED_YEARS = 48
_STEERED_SHAPES = 10


class Shocks(NamedTuple):
    """Independent standard normal numbers that drive a random walk."""

    once: Floats
    """Factors × paths: drawn once for each path, as for an uncertain drift."""
    yearly: Floats
    """Years × factors × paths."""


class Draws:
    """Numbers fixed by the seed, the stream's name and the block's index, and by nothing else.

    Take one array from each stream, with years on its first axis. A longer horizon then extends
    the same paths, so no result depends on the other positions in a run.
    """

    def __init__(self, seed: int, stream: str, index: int, paths: int, sampling: Sampling) -> None:
        name = int.from_bytes(hashlib.sha256(stream.encode()).digest()[:16])
        self.generator = np.random.Generator(np.random.SFC64([seed, name, index]))
        self.paths = paths
        self.sampling = sampling

    def uniforms(self, count: int) -> Floats:
        """`count` × paths numbers in (0, 1), spread evenly over the block under Sobol sampling.

        Unlike a horizon, `count` must not depend on the other positions in the run.
        """
        if self.sampling == "plain":
            digits = self.generator.integers(2**BITS, size=(count, self.paths))
        else:
            # A random digital shift makes each block an independent, unbiased replicate. The
            # shuffle keeps two streams from pairing the same points.
            shift = self.generator.integers(2**BITS, size=(count, 1))
            digits = sobol_digits(count).take(self.generator.permutation(self.paths), 1)
            digits ^= shift
        uniforms = np.add(digits, 0.5, dtype=np.float64)
        uniforms *= 2.0**-BITS
        return uniforms

    def shocks(self, years: int, factors: int = 1) -> Shocks:
        """The normal numbers for `years` steps of a walk in `factors` dimensions."""
        if self.sampling == "plain":
            plain = self.generator.standard_normal((1 + years, factors, self.paths))
            return Shocks(plain[0], plain[1:])
        from scipy.special import ndtri

        uniforms = self.uniforms((1 + _STEERED_SHAPES) * factors)
        steered = ndtri(uniforms, out=uniforms)
        shapes, half = _leading_shapes(), (self.paths + 1) // 2
        # What the points leave free comes in opposite pairs, at half the cost and with no mean.
        free = self.generator.standard_normal((max(years, _STEERED_YEARS), factors, half))
        # Along the steered shapes the points replace the free numbers, so those are taken off.
        along = steered[factors:].reshape(_STEERED_SHAPES, factors, self.paths)
        replaced = shapes.T @ free[:_STEERED_YEARS].reshape(_STEERED_YEARS, -1)
        _add_in_opposite_pairs(along, -replaced.reshape(_STEERED_SHAPES, factors, half))
        steps = np.empty((len(free), factors, self.paths))
        early = steps[:_STEERED_YEARS].reshape(_STEERED_YEARS, -1)
        np.matmul(shapes, along.reshape(_STEERED_SHAPES, -1), out=early)
        steps[_STEERED_YEARS:] = 0
        _add_in_opposite_pairs(steps, free)
        return Shocks(steered[:factors], steps[:years])


def _add_in_opposite_pairs(values: Floats, drawn: Floats) -> None:
    half = drawn.shape[-1]
    values[..., :half] += drawn
    values[..., half:] -= drawn[..., : values.shape[-1] - half]


@cache
@single_blas_thread()
def _leading_shapes() -> Floats:
    """Orthonormal patterns of steps that move a random walk most, near years counting more."""
    walk = np.tri(_STEERED_YEARS) * 0.95 ** np.arange(_STEERED_YEARS)[:, None]
    shapes = np.linalg.svd(walk)[2][:_STEERED_SHAPES].T
    return np.ascontiguousarray(shapes * np.sign(shapes[0]))
