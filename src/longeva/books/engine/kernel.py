"""The compiled loop that takes cohorts through the years and adds up their payments.

It works on a few paths at a time, so that all it touches stays in the processor's nearest caches,
and it runs without Python's lock. Nothing checks an index here: its callers answer for them.
Numba's cache notices changes to this file only, so every compiled function belongs in it.
"""

import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numba
import numpy as np
from numba.extending import register_jitable

from longeva.arrays import Floats, Ints
from longeva.errors import SpeedWarning

Function = TypeVar("Function", bound=Callable[..., Any])

LOG_LINEAR, LOGIT, WRITTEN_OUT = range(3)
TERMS_AT_ONCE = 4
# Paths are taken in tiles of about this many, and a whole number of the widest vectors.
_MOST_PATHS, _PATHS_AT_ONCE = 480, 32
_LOG2_E = math.log2(math.e)
# (2^x − 1) / x in rising powers of x, interpolated at ten Chebyshev nodes between −½ and ½.
_SERIES = (
    0.6931471805599462,
    0.24022650695910075,
    0.05550410866465167,
    0.009618129107618665,
    0.0013333558200794592,
    0.00015403530424776529,
    1.5252672924850737e-05,
    1.3215451633221434e-06,
    1.0205905413765595e-07,
    7.070977866508138e-09,
)
# Adding this rounds a number to a whole one, and leaves that in the last bits as an exponent.
_ROUNDER = 1.5 * 2**52 + 1023
# "contract" fuses a multiplication with an addition, and reorders nothing.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract"}, "error_model": "numpy"}


class Forces(NamedTuple):
    """The force of mortality in some years, in spells: one for each year and population."""

    spells: Ints
    """Years × populations × 6: the form, the numbers of living cohorts and of rows, and where the
    spell starts in `levels`, `loadings` and `rows`."""
    offsets: Ints
    """Each population's first cohort, and last of all the total."""
    levels: Floats
    """One for each living cohort of each spell that is not written out."""
    loadings: Floats
    """For each of those cohorts, one for each of its spell's rows."""
    rows: Ints
    """Where in `by_path` each spell finds its factors or, if written out, one-year survival."""
    by_path: Floats


class Sums(NamedTuple):
    """Each sum adds products: one cohort's survival × a weighted total of cohorts' survival.

    The cohort after the last is always alive. Each `first_…` ends with the number of its items.
    """

    first_sum: Ints
    """By year."""
    fractions: Floats
    """By sum: how far through the year it reads survival, above 0 and rising within a year."""
    first_product: Ints
    """By sum."""
    cohorts: Ints
    """By product."""
    first_terms: Ints
    """By product: its first row of `partners` and `weights`, which have `TERMS_AT_ONCE` columns."""
    partners: Ints
    weights: Floats
    first_share: Ints
    """By sum: its first place in `rows` and `shares`, which say where it is paid and how much."""
    rows: Ints
    shares: Floats


def _compiled(function: Function) -> Function:
    """Makes `function` callable from compiled code. From Python it stays as it is."""
    return register_jitable(**_OPTIONS)(function)


@_compiled
def power_of_two(exponent: float) -> float:
    """2 ** `exponent` to 1 part in 10¹⁵. The compiler can vectorise this, but not `exp`."""
    exponent = -1023.0 if exponent < -1023.0 else exponent
    exponent = 1024.0 if exponent > 1024.0 else exponent
    rounded = exponent + _ROUNDER
    x, c = exponent - (rounded - _ROUNDER), _SERIES
    # Estrin's order, in which the three groups of terms need not wait for each other.
    square = x * x
    low = c[0] + c[1] * x + (c[2] + c[3] * x) * square
    middle = c[4] + c[5] * x + (c[6] + c[7] * x) * square
    high = c[8] + c[9] * x
    series = 1 + x * (low + square * square * (middle + square * square * high))
    return series * np.int64(np.float64(rounded).view(np.int64) << 52).view(np.float64)


@_compiled
def _tile(rows: int, width: int) -> Floats:
    """Ones that start on a cache line."""
    room = np.ones(rows * width + 8)
    start = -np.int64(room.ctypes.data) % 64 // 8
    return room[start : start + rows * width].reshape(rows, width)


@_compiled
def _copy(source: Floats, target: Floats) -> None:
    for path in range(min(len(source), len(target))):
        target[path] = source[path]


@_compiled
def _exponents(loadings: Floats, cohort: int, factors: Floats, out: Floats) -> None:
    """One cohort's loadings @ `factors`, as powers of two."""
    loading = _LOG2_E * loadings[cohort * len(factors)]
    for path in range(len(out)):
        out[path] = loading * factors[0, path]
    for factor in range(1, len(factors)):
        loading = _LOG2_E * loadings[cohort * len(factors) + factor]
        for path in range(len(out)):
            out[path] += loading * factors[factor, path]


@_compiled
def _live_on_odds(
    odds: Floats, loadings: Floats, factors: Floats, start: Floats, end: Floats, work: Floats
) -> None:
    for cohort in range(len(end)):
        _exponents(loadings, cohort, factors, work)
        level = odds[cohort]
        for path in range(len(work)):
            end[cohort, path] = start[cohort, path] / (1 + level * power_of_two(work[path]))


@_compiled
def _live_on_force(
    levels: Floats, loadings: Floats, factors: Floats, start: Floats, end: Floats, work: Floats
) -> None:
    for cohort in range(len(end)):
        # The force and survival have a loop each, so that successive paths can overlap.
        if len(factors) == 1:
            level, loading = -_LOG2_E * levels[cohort], _LOG2_E * loadings[cohort]
            for path in range(len(work)):
                work[path] = level * power_of_two(loading * factors[0, path])
        else:
            _exponents(loadings, cohort, factors, work)
            level = -_LOG2_E * levels[cohort]
            for path in range(len(work)):
                work[path] = level * power_of_two(work[path])
        for path in range(len(work)):
            end[cohort, path] = start[cohort, path] * power_of_two(work[path])


@_compiled
def _live_a_year(
    forces: Forces, step: int, first: int, start: Floats, end: Floats, factors: Floats, work: Floats
) -> None:
    """`end` = `start` × the chance of living through a year, on the paths from `first` on."""
    for group in range(len(forces.offsets) - 1):
        spell, low = forces.spells[step, group], forces.offsets[group]
        form, high, rows = spell[0], low + spell[1], spell[2]
        before, after, own = start[low:high], end[low:high], forces.rows[spell[5] :]
        if form == WRITTEN_OUT:
            for cohort in range(len(after)):
                surviving = forces.by_path[own[cohort], first:]
                for path in range(min(len(work), len(surviving))):
                    after[cohort, path] = before[cohort, path] * surviving[path]
        else:
            for row in range(rows):
                _copy(forces.by_path[own[row], first:], factors[row])
            levels, loadings = forces.levels[spell[3] :], forces.loadings[spell[4] :]
            if form == LOGIT:
                _live_on_odds(levels, loadings, factors[:rows], before, after, work)
            else:
                _live_on_force(levels, loadings, factors[:rows], before, after, work)
        # `end` last held the survivors of two years ago.
        held = low + forces.spells[step - 2, group, 1] if step > 1 else forces.offsets[group + 1]
        for cohort in range(high, held):
            for path in range(len(work)):
                end[cohort, path] = 0


@_compiled
def _add_up(sums: Sums, number: int, alive: Floats, total: Floats) -> None:
    partners, weights = sums.partners, sums.weights
    for path in range(len(total)):
        total[path] = 0
    for product in range(sums.first_product[number], sums.first_product[number + 1]):
        own = sums.cohorts[product]
        for row in range(sums.first_terms[product], sums.first_terms[product + 1]):
            i, j, k, m = partners[row, 0], partners[row, 1], partners[row, 2], partners[row, 3]
            a, b, c, d = weights[row, 0], weights[row, 1], weights[row, 2], weights[row, 3]
            for p in range(len(total)):
                others = a * alive[i, p] + b * alive[j, p] + c * alive[k, p] + d * alive[m, p]
                total[p] += alive[own, p] * others


@_compiled
def _pay_a_year(
    sums: Sums,
    year: int,
    first: int,
    start: Floats,
    end: Floats,
    within: Floats,
    total: Floats,
    out: Floats,
) -> None:
    reached = 0.0
    for number in range(sums.first_sum[year], sums.first_sum[year + 1]):
        fraction = sums.fractions[number]
        if reached < fraction < 1:
            for cohort in range(len(end)):
                for path in range(len(total)):
                    before = start[cohort, path]
                    within[cohort, path] = before + fraction * (end[cohort, path] - before)
        reached = fraction
        _add_up(sums, number, within if fraction < 1 else end, total)
        for place in range(sums.first_share[number], sums.first_share[number + 1]):
            share, paid = sums.shares[place], out[sums.rows[place], first:]
            for path in range(min(len(total), len(paid))):
                paid[path] += share * total[path]


def _pay(forces: Forces, sums: Sums, first_year: int, alive: Floats, out: Floats) -> None:
    """Add the sums of the years of `forces` to `out`.

    `alive`, cohorts × paths, carries survival from one call to the next until the last year.
    """
    cohorts, paths = alive.shape
    tiles = -(-paths // _MOST_PATHS)
    width = -(-paths // (tiles * _PATHS_AT_ONCE)) * _PATHS_AT_ONCE
    rows = cohorts + 1
    start, end, within = _tile(rows, width), _tile(rows, width), _tile(rows, width)
    factors, work = _tile(forces.spells[:, :, 2].max(), width), _tile(1, width)[0]
    for first in range(0, paths, width):
        for cohort in range(cohorts):
            # In the first year each cohort is like the one that is always alive.
            _copy(alive[cohort, first:] if first_year else end[cohorts], end[cohort])
        for step in range(len(forces.spells)):
            start, end = end, start
            _live_a_year(forces, step, first, start, end, factors, work)
            _pay_a_year(sums, first_year + step, first, start, end, within, work, out)
        if first_year + len(forces.spells) + 1 < len(sums.first_sum):
            for cohort in range(cohorts):
                _copy(end[cohort], alive[cohort, first:])


def _load() -> Callable[[Forces, Sums, int, Floats, Floats], None]:
    """`_pay` from Numba's cache, or else compiled now and saved there."""
    ints, floats, table = np.ones(2, np.int64), np.ones(2), np.ones((2, 2))
    forces = Forces(np.ones((2, 2, 2), np.int64), ints, floats, floats, ints, table)
    sums = Sums(ints, floats, ints, ints, ints, table.astype(np.int64), table, ints, ints, floats)
    signature = tuple(map(numba.typeof, (forces, sums, 0, table, table)))
    try:
        return numba.njit(signature, nogil=True, cache=True, **_OPTIONS)(_pay)
    except Exception as error:  # no folder, a full disk and a damaged file each have their own
        loop = numba.njit(signature, nogil=True, **_OPTIONS)(_pay)
        warnings.warn(
            f"Numba's cache cannot be used ({error}), so every run starts by compiling for some "
            "seconds. Results are the same. Set NUMBA_CACHE_DIR to an empty folder of your own.",
            SpeedWarning,
            stacklevel=1,
        )
        return loop


pay = _load()
