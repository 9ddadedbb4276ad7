"""A tranche of pension as streams: the member's, the spouse's, and the cash that it is cut for."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from longeva.arrays import Bools, Floats, Ints
from longeva.books.benefits.streams import Layer, Status, Streams
from longeva.books.tranches import Rises

PENSIONS, LUMP_SUMS = "benefits", "lump sums"


class Forms(NamedTuple):
    """What all of a row's tranches share. Times are in ticks, and lengths in instalments."""

    ticks: int
    start: Ints
    step: Ints
    delay: Ints
    guaranteed: Ints
    periods: Ints
    """The most instalments that can be paid."""
    share: Floats
    """The survivor's; 0 without a spouse."""
    either: Bools
    overlap: Bools
    kept: Floats
    """The share of the member's pension that is not given up for cash."""
    cash: Floats
    """Paid at the start for each 1 a year of pension."""
    spouse_early: Bools
    """Whether a spouse's pension begins at a death in deferment."""


class Layers(list[Layer]):
    """The layers that streams have asked for so far."""

    def place(self, tranche: str, levels: Floats | None = None) -> int:
        for number, (name, known) in enumerate(self):
            if name == tranche and known is levels:
                return number
        self.append(Layer(tranche, levels))
        return len(self) - 1


@dataclass(frozen=True, eq=False)
class Pension:
    """One tranche of every row."""

    name: str
    forms: Forms
    amounts: Floats
    """A year, at the valuation date."""
    rises: Rises
    revalued: Floats
    """What 1 has become by each row's start."""
    early_rises: Rises
    """Those of a spouse's pension until the member's would have started."""

    def streams(self, layers: Layers) -> Iterator[Streams]:
        forms, layer = self.forms, layers.place(self.name, self.rises.by_tick())
        share, either, kept = forms.share, forms.either, forms.kept
        # With X and Y for being alive, the pension is a X + b Y + c XY.
        weights: dict[Status, Floats] = {
            "member": np.where(either, share, kept),
            "spouse": share,
            "both": np.where(either, kept - 2 * share, -share),
        }
        overlap = share * forms.overlap
        on_top: dict[Status, Floats] = {"spouse": overlap, "both": -overlap}
        at_start: dict[Status, Floats] = {
            status: np.where(overlap > 0, kept * (status == "member"), weight)
            for status, weight in weights.items()
        }
        none, certain = np.zeros_like(forms.start), forms.guaranteed
        yield from self._instalments(at_start, none, certain, layer, guaranteed=True)
        yield from self._instalments(on_top, none, certain, layer)
        yield from self._instalments(weights, certain, forms.periods, layer)
        if (cash := self.amounts * self.revalued * forms.cash).any():
            yield at_the_start(forms, cash, layers.place(self.name))
        if forms.spouse_early.any():
            yield from self._before_the_start(layers.place(self.name, self.early_rises.by_tick()))

    def instalment(self, begins: Ints) -> Floats:
        """The member's own instalment for the period that begins at each row's tick."""
        _, opening, later = self._sizes
        is_opening = begins < self.rises.next(self.forms.start)
        risen = later * self.rises.after(self.rises.count(begins))
        return np.asarray(self.forms.kept * np.where(is_opening, opening, risen))

    @cached_property
    def _sizes(self) -> tuple[Ints, Floats, Floats]:
        """How many instalments are paid apart before a first rise that is only part of one, their
        size, and the size of later ones before all rises since the valuation date.
        """
        (ticks, start, step), rises = self.forms[:3], self.rises
        opening = self.amounts * self.revalued * step / ticks
        before, after = (rises.after(rises.count(start) + more) for more in (0, 1))
        count = -((start - rises.next(start)) // step)
        part = np.where(start > 0, count * step / ticks, 1)
        apart = np.where((part < 1) & (after != before), count, 0)
        return apart, opening, opening * (after / before) ** part / after

    def _instalments(
        self,
        weights: dict[Status, Floats],
        low: Ints,
        high: Ints,
        layer: int,
        guaranteed: bool = False,
    ) -> Iterator[Streams]:
        """Instalments `low` up to `high`, counted from each pension's start."""
        (_, start, step, delay), (apart, opening, later) = self.forms[:4], self._sizes
        if self.rises.factors is not None:
            opening = opening / self.rises.after(self.rises.count(start))
        for first, last, size, growth in (
            (low, np.minimum(high, apart), opening, np.ones(1)),
            (np.maximum(low, apart), high, later, self.rises.growth),
        ):
            begins = start + first * step
            for status, weight in weights.items() if (last > first).any() else ():
                yield Streams.of(
                    PENSIONS,
                    status,
                    size * weight,
                    first=begins,
                    step=step,
                    periods=last - first,
                    delay=delay,
                    seen=start if guaranteed else begins + delay,
                    guaranteed=guaranteed,
                    growth=growth,
                    layer=layer,
                )

    def _before_the_start(self, layer: int) -> Iterator[Streams]:
        """Periods are counted back from the start, so that they run on into the later ones."""
        forms = self.forms
        size = self.amounts * forms.share * forms.spouse_early * forms.step / forms.ticks
        periods, first = np.divmod(forms.start, forms.step)
        signs: dict[Status, int] = {"spouse": 1, "both": -1}
        for status, sign in signs.items():
            yield Streams.of(
                PENSIONS,
                status,
                sign * size,
                first=first,
                step=forms.step,
                periods=periods,
                delay=forms.delay,
                seen=first + forms.delay,
                growth=self.early_rises.growth,
                layer=layer,
            )


def at_the_start(forms: Forms, amounts: Floats, layer: int) -> Streams:
    """Cash for a member who is alive when the pension starts."""
    start = forms.start
    return Streams.of(
        LUMP_SUMS,
        "member",
        amounts,
        first=start,
        step=forms.ticks,
        periods=1,
        delay=0,
        seen=start,
        layer=layer,
    )
