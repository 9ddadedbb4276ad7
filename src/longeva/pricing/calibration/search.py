"""A root search that spends few evaluations, as each may be a whole simulation."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

_SECANT_STEPS = 8


class SearchRange(NamedTuple):
    """Where a parameter is looked for: from 0 outwards, starting with `step`."""

    low: float
    high: float
    step: float

    def nudge(self, value: float) -> float:
        """A change from `value`, inside the range, small enough for a derivative."""
        size = 1e-4 * max(abs(value), 1e-3 * self.step)
        return size if value + size <= self.high else -size

    def outwards(self, bound: float) -> Iterator[float]:
        """Points ever further from 0, ending at `bound`."""
        distance = self.step
        while distance < abs(bound):
            yield distance if bound > 0 else -distance
            distance *= 4
        if bound != 0:
            yield bound


def find_root(gap: Callable[[float], float], span: SearchRange) -> float | None:
    """A point where `gap` is 0 or changes sign, or None. `gap` should remember its results."""
    from scipy.optimize import brentq

    if gap(0.0) == 0:
        return 0.0
    upwards_is_worse = gap(span.step) / gap(0.0) > 1
    for bound in (span.low, span.high) if upwards_is_worse else (span.high, span.low):
        inner = 0.0
        for outer in span.outwards(bound):
            if gap(outer) / gap(0.0) <= 0:
                return float(brentq(gap, inner, outer, xtol=1e-15 * span.step, maxiter=200))
            inner = outer
    return None


def refine_root(
    gap: Callable[[float], float], span: SearchRange, guess: float, slope: float
) -> float | None:
    """Secant steps from a close `guess` to where `gap` is 0; None if they stray."""
    for _ in range(_SECANT_STEPS):
        if gap(guess) == 0:
            return guess
        if slope == 0 or not span.low <= (better := guess - gap(guess) / slope) <= span.high:
            return None
        if better == guess:
            return guess
        guess, slope = better, (gap(better) - gap(guess)) / (better - guess)
    return None
