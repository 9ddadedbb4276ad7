"""Lump sums and refunds that are paid when the member of an annuity book dies."""

from collections.abc import Iterator, Sequence

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.books.benefits.pensions import LUMP_SUMS, Forms, Layers, Pension
from longeva.books.benefits.streams import Streams

_PAID_OFF = 1e-9


def lump_sums(amounts: Floats, end: Ints, layers: Layers) -> Iterator[Streams]:
    """`amounts` at the end of the tick of death, for a death before tick `end`."""
    if amounts.any():
        yield from _claims(amounts, 0 * end, 1 + 0 * end, end, layers.place(LUMP_SUMS))


def refunds(
    amounts: Floats, forms: Forms, pensions: Sequence[Pension], layers: Layers
) -> Iterator[Streams]:
    """`amounts` less the member's instalments, at the end of the instalment's period of death.

    Between two rises the refund falls in a straight line. That is a level stream, less one in a
    layer whose level is the tick itself.
    """
    if not amounts.any():
        return
    start, step = forms.start, forms.step
    yield from lump_sums(amounts, start, layers)
    level = layers.place(LUMP_SUMS)
    ramp = layers.place(LUMP_SUMS, np.arange((start + forms.periods * step).max() + 1.0))
    done, left = np.zeros_like(start), amounts
    while (is_open := (left > _PAID_OFF * amounts) & (done < forms.periods)).any():
        begins, count = start + done * step, forms.periods - done
        size = np.sum([pension.instalment(begins) for pension in pensions], axis=0)
        for pension in pensions:
            rises = pension.rises
            is_rising = (pension.amounts > 0) & ((rises.growth != 1) | (rises.factors is not None))
            until_rise = -((begins - rises.next(begins)) // step)
            count = np.where(is_rising, np.minimum(count, until_rise), count)
        # An instalment in advance has been paid to one who dies in its period.
        first = left - size * (forms.delay == 0)
        owed = np.ceil(np.clip(first / np.maximum(size, _PAID_OFF) - _PAID_OFF, 0, count))
        periods = is_open * owed.astype(np.int64)
        yield from _claims(first + size * begins / step, begins, step, periods, level)
        yield from _claims(-size / step, begins, step, periods, ramp)
        done, left = done + count, left - size * count


def _claims(
    amounts: Floats, first: Ints, step: Ints, periods: Ints, layer: int
) -> Iterator[Streams]:
    for sign, seen in ((1, first), (-1, first + step)):
        yield Streams.of(
            LUMP_SUMS,
            "member",
            sign * amounts,
            first=first,
            step=step,
            periods=periods,
            delay=step,
            seen=seen,
            layer=layer,
        )
