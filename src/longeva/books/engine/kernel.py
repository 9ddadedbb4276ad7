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
PATCH_SIDE = 4
# Paths are taken in tiles small enough to stay in cache, each a whole number of the widest vectors.
_MOST_PATHS, _PATHS_AT_ONCE, _TILE_VALUES = 480, 32, 2**17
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
# log₂((1 + s) / (1 − s)) / s in rising powers of s².
_LOG_SERIES = tuple(2 * _LOG2_E / (2 * power + 1) for power in range(10))
_ROOT_HALF = int(np.float64(0.5**0.5).view(np.int64))
# The layout of `simulation.chords`' table, repeated here so that Numba's cache sees any change.
CHORD_CELLS = 41, 989 << 11, 54 << 11, 7, 989 << 4
# Adding this rounds a number to a whole one, and leaves that in the last bits as an exponent.
_ROUNDER = 1.5 * 2**52 + 1023
# "contract" fuses a multiplication with an addition, and reorders nothing.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract"}, "error_model": "numpy"}
_OPTIONS["no_cfunc_wrapper"] = True  # nothing calls these from C, and each takes time to compile


class Forces(NamedTuple):
    """The force of mortality in some years. A cell is the cohorts of one age and duration.

    A span is a run of cells in one year. Its force is a sum of terms, which may then be shocked.
    Here and below, each `first_…` ends with the number of its items.
    """

    living: Ints
    """Years × populations: the cohort after the last that can live through the year."""
    offsets: Ints
    """Each population's first cohort, and last of all the total."""
    first_cohort: Ints
    """By cell."""
    multipliers: Floats
    """By cohort."""
    first_span: Ints
    """By year."""
    spans: Ints
    """The first cell, the number of cells, the first term and the one after the last."""
    shocks: Floats
    """By span: what q is multiplied by, and what is then added."""
    terms: Ints
    """The form, the number of factors, and where the term starts in `numbers` and `rows`."""
    numbers: Floats
    """For each cell of each term that is not written out: its scale, level and loadings."""
    rows: Ints
    """Where in `by_path` each term finds its factors or, if written out, each cell's force."""
    by_path: Floats
    most_factors: int
    """In any one span."""


class Patches(NamedTuple):
    """Sums of survival, in patches of four cohorts or, for couples, four by four."""

    first_sum: Ints
    """By moment."""
    first_patch: Ints
    """By sum."""
    places: Ints
    """By patch: its row of `cohorts`."""
    cohorts: Ints
    weights: Floats
    """By patch."""
    first_share: Ints
    """By sum: its first place in `rows` and `shares`, which say where it is paid and how much."""
    rows: Ints
    shares: Floats


class Moments(NamedTuple):
    """The times at which survival is read, and the sums that are taken of it."""

    first_moment: Ints
    """By year."""
    fractions: Floats
    """By moment: how far through its year it is, above 0 and up to 1."""
    singles: Patches
    couples: Patches


def _compiled(function: Function) -> Function:
    """Makes `function` callable from compiled code. From Python it stays as it is."""
    # None of them makes an array, and counting references to views would cost more than the sums.
    return register_jitable(_nrt=False, **_OPTIONS)(function)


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
def log_two(value: float) -> float:
    """log₂ of a finite `value`, to about 10⁻¹⁶; that of 0 is −1023."""
    bits = np.float64(value).view(np.int64)
    exponent = (bits - _ROOT_HALF) >> 52
    near_one = np.int64(bits - (exponent << 52)).view(np.float64)
    s, c = (near_one - 1) / (near_one + 1), _LOG_SERIES
    x = s * s
    square = x * x
    low = c[0] + c[1] * x + (c[2] + c[3] * x) * square
    middle = c[4] + c[5] * x + (c[6] + c[7] * x) * square
    series = low + square * square * (middle + square * square * (c[8] + c[9] * x))
    return float(np.int32(exponent)) + s * series + 0 * value  # the last term passes on a NaN


@register_jitable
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
def _level(numbers: Floats, at: int, scale: float, factors: Floats, out: Floats) -> None:
    """`scale` × level × exp(loadings @ `factors`), for the cell whose numbers start `at`."""
    level = scale * numbers[at + 1]
    if len(factors) == 1:
        loading = _LOG2_E * numbers[at + 2]
        for path in range(len(out)):
            out[path] = level * power_of_two(loading * factors[0, path])
        return
    for path in range(len(out)):
        out[path] = 0
    for factor in range(len(factors)):
        loading = _LOG2_E * numbers[at + 2 + factor]
        for path in range(len(out)):
            out[path] += loading * factors[factor, path]
    for path in range(len(out)):
        out[path] = level * power_of_two(out[path])


@_compiled
def _one_year(
    forces: Forces, span: int, cell: int, first: int, factors: Floats, out: Floats, spare: Floats
) -> bool:
    """A cell's chance of living through a year, with True; or else log₂ of that chance."""
    low, high, used = forces.spans[span, 2], forces.spans[span, 3], 0
    for term in range(low, high):
        form, count = forces.terms[term, 0], forces.terms[term, 1]
        at, own = forces.terms[term, 2] + cell * (count + 2), out if term == low else spare
        if form == WRITTEN_OUT:
            force = forces.by_path[forces.rows[forces.terms[term, 3] + cell], first:]
            for path in range(min(len(own), len(force))):
                own[path] = -_LOG2_E * force[path]
        else:
            scale = forces.numbers[at]
            outside = 1.0 if form == LOGIT else -_LOG2_E * scale
            _level(forces.numbers, at, outside, factors[used : used + count], own)
            if form == LOGIT and high - low == 1 and scale == 1:
                for path in range(len(own)):
                    own[path] = 1 / (1 + own[path])
                return True
            if form == LOGIT:
                for path in range(len(own)):
                    own[path] = -scale * log_two(1 + own[path])
        used += count
        if term > low:
            for path in range(len(out)):
                out[path] += spare[path]
    return False


@_compiled
def _shock(work: Floats, is_chance: bool, factor: float, addition: float) -> None:
    """Leave in `work` the chance of living through a year once q is shocked."""
    for path in range(0 if is_chance else len(work)):
        work[path] = power_of_two(work[path])
    for path in range(len(work)):
        q = 1 - work[path]
        shocked = q * factor + addition
        work[path] = 0 if (q == 1) | (shocked > 1) else 1 - shocked


@_compiled
def _live_a_span(
    forces: Forces, span: int, first: int, start: Floats, end: Floats, factors: Floats, room: Floats
) -> None:
    """`end` = `start` × the chance of living through a year, on the paths from `first` on."""
    work, spare, used = room[0], room[1], 0
    for term in range(forces.spans[span, 2], forces.spans[span, 3]):
        for row in range(forces.terms[term, 3], forces.terms[term, 3] + forces.terms[term, 1]):
            _copy(forces.by_path[forces.rows[row], first:], factors[used])
            used += 1
    factor, addition = forces.shocks[span, 0], forces.shocks[span, 1]
    for cell in range(forces.spans[span, 1]):
        is_chance = _one_year(forces, span, cell, first, factors, work, spare)
        if factor != 1 or addition != 0:
            _shock(work, is_chance, factor, addition)
            is_chance = True
        number = forces.spans[span, 0] + cell
        low, high = forces.first_cohort[number], forces.first_cohort[number + 1]
        if is_chance and high - low == 1 and forces.multipliers[low] == 1:
            for path in range(len(work)):
                end[low, path] = start[low, path] * work[path]
            continue
        for path in range(len(work) if is_chance else 0):
            work[path] = -np.inf if work[path] == 0 else log_two(work[path])
        for cohort in range(low, high):
            multiplier = forces.multipliers[cohort]
            for path in range(len(work)):
                end[cohort, path] = start[cohort, path] * power_of_two(multiplier * work[path])


@_compiled
def _distort(chords: Floats, alive: Floats, rows: Ints) -> None:
    """Put `alive` through the function whose table `simulation.chords` describes."""
    dropped_bits, first_cell, fine_cells, coarser_bits, first_row = CHORD_CELLS
    for path in range(len(alive)):
        bits = np.float64(alive[path] / (1 - alive[path])).view(np.int64)
        cell = int(bits >> dropped_bits) - first_cell
        fine = min(max(cell, 0), fine_cells)
        row = first_row + fine + ((cell - fine) >> coarser_bits)
        rows[path] = min(max(row, 0), chords.shape[1] - 1)
    for path in range(len(alive)):
        place = np.uint64(rows[path])
        alive[path] = chords[0, place] + chords[1, place] * alive[path]


@_compiled
def _bury(forces: Forces, step: int, alive: Floats) -> None:
    """Set to 0 the cohorts that have died out since `alive` was last written, two years ago."""
    for group in range(len(forces.offsets) - 1):
        held = forces.living[step - 2, group] if step > 1 else forces.offsets[group + 1]
        for cohort in range(forces.living[step, group], held):
            for path in range(alive.shape[1]):
                alive[cohort, path] = 0


@_compiled
def _read_within(
    forces: Forces,
    step: int,
    fraction: float,
    chords: Floats,
    start: Floats,
    end: Floats,
    out: Floats,
    rows: Ints,
) -> None:
    """Survival a `fraction` of the way through a year, for the cohorts alive at its start."""
    for group in range(len(forces.offsets) - 1):
        high = forces.living[step - 1, group] if step else forces.offsets[group + 1]
        for cohort in range(forces.offsets[group], high):
            for path in range(len(rows)):
                before = start[cohort, path]
                out[cohort, path] = before + fraction * (end[cohort, path] - before)
            if chords.size:
                _distort(chords, out[cohort], rows)
        # A basis that closes early leaves dead cohorts that the sums still read.
        for cohort in range(high, forces.offsets[group + 1]):
            for path in range(len(rows)):
                out[cohort, path] = 0


@_compiled
def _add_singles(sums: Patches, number: int, alive: Floats, total: Floats) -> None:
    for patch in range(sums.first_patch[number], sums.first_patch[number + 1]):
        n, w = sums.cohorts[sums.places[patch]], sums.weights[patch]
        i, j, k, m, a, b, c, d = n[0], n[1], n[2], n[3], w[0], w[1], w[2], w[3]
        for p in range(len(total)):
            total[p] += a * alive[i, p] + b * alive[j, p] + c * alive[k, p] + d * alive[m, p]


@_compiled
def _add_couples(sums: Patches, number: int, alive: Floats, total: Floats) -> None:
    """Sixteen products for every eight values read keeps the processor's multipliers busy."""
    cohorts, weights = sums.cohorts, sums.weights
    for patch in range(sums.first_patch[number], sums.first_patch[number + 1]):
        n, w = cohorts[sums.places[patch]], weights[patch]
        x0, x1, x2, x3, y0, y1, y2, y3 = n[0], n[1], n[2], n[3], n[4], n[5], n[6], n[7]
        a0, a1, a2, a3, b0, b1, b2, b3 = w[0], w[1], w[2], w[3], w[4], w[5], w[6], w[7]
        c0, c1, c2, c3, d0, d1, d2, d3 = w[8], w[9], w[10], w[11], w[12], w[13], w[14], w[15]
        for p in range(len(total)):
            s, t, u, v = alive[y0, p], alive[y1, p], alive[y2, p], alive[y3, p]
            total[p] = (
                total[p]
                + alive[x0, p] * (a0 * s + a1 * t + a2 * u + a3 * v)
                + alive[x1, p] * (b0 * s + b1 * t + b2 * u + b3 * v)
                + alive[x2, p] * (c0 * s + c1 * t + c2 * u + c3 * v)
                + alive[x3, p] * (d0 * s + d1 * t + d2 * u + d3 * v)
            )


@_compiled
def _pay_sums(
    sums: Patches, moment: int, first: int, alive: Floats, total: Floats, out: Floats
) -> None:
    for number in range(sums.first_sum[moment], sums.first_sum[moment + 1]):
        for path in range(len(total)):
            total[path] = 0
        if sums.weights.shape[1] == PATCH_SIDE:
            _add_singles(sums, number, alive, total)
        else:
            _add_couples(sums, number, alive, total)
        for place in range(sums.first_share[number], sums.first_share[number + 1]):
            share, paid = sums.shares[place], out[sums.rows[place], first:]
            for path in range(min(len(total), len(paid))):
                paid[path] += share * total[path]


def _pay(
    forces: Forces, moments: Moments, chords: Floats, first_year: int, alive: Floats, out: Floats
) -> None:
    """Add the sums of the years of `forces` to `out`, on survival distorted by any `chords`.

    `alive`, cohorts × paths, carries survival from one call to the next until the last year.
    """
    (cohorts, paths), living = alive.shape, forces.living
    tiles = -(-paths // min(max(_TILE_VALUES // cohorts, 2 * _PATHS_AT_ONCE), _MOST_PATHS))
    width = -(-paths // (tiles * _PATHS_AT_ONCE)) * _PATHS_AT_ONCE
    start, end, within = _tile(cohorts, width), _tile(cohorts, width), _tile(cohorts, width)
    factors, room, rows = (
        _tile(forces.most_factors, width),
        _tile(3, width),
        np.empty(width, np.int64),
    )
    for first in range(0, paths, width):
        for cohort in range(cohorts):
            _copy(alive[cohort, first:] if first_year else room[2], end[cohort])
        for step in range(len(living)):
            start, end, year = end, start, first_year + step
            for span in range(forces.first_span[step], forces.first_span[step + 1]):
                _live_a_span(forces, span, first, start, end, factors, room)
            _bury(forces, step, end)
            for moment in range(moments.first_moment[year], moments.first_moment[year + 1]):
                fraction, seen = moments.fractions[moment], end
                if fraction < 1 or chords.size:
                    _read_within(forces, step, fraction, chords, start, end, within, rows)
                    seen = within
                for sums in moments.singles, moments.couples:
                    _pay_sums(sums, moment, first, seen, room[0], out)
        if first_year + len(living) + 1 < len(moments.first_moment):
            for cohort in range(cohorts):
                _copy(end[cohort], alive[cohort, first:])


def _load() -> Callable[[Forces, Moments, Floats, int, Floats, Floats], None]:
    """`_pay` from Numba's cache, or else compiled now and saved there."""
    ints, floats, table = np.ones(2, np.int64), np.ones(2), np.ones((2, 2))
    grid = table.astype(np.int64)
    forces = Forces(grid, ints, ints, floats, ints, grid, table, grid, floats, ints, table, 0)
    sums = Patches(ints, ints, ints, grid, table, ints, ints, floats)
    given = forces, Moments(ints, floats, sums, sums), table, 0, table, table
    signature = tuple(map(numba.typeof, given))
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
