"""What hedging, capital and pricing need to know of a deal, beyond its payments."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from longeva.arrays import Bools
from longeva.books.book import Book
from longeva.helptext import Documented
from longeva.simulation.basis import Basis
from longeva.simulation.position import Leg

IndexKind = Literal["base-year", "two-populations"]


class ReferenceRate(NamedTuple):
    """The one death probability that a contract pays on."""

    sex: str
    age: int
    band: int
    term: int
    index_lag: int
    is_forward: bool


@dataclass(frozen=True)
class Traits(Documented):
    """What a deal declares about itself. Change a default with `dataclasses.replace`."""

    book: Book | None = None
    """The book whose own payments it covers; None for a deal on an index."""
    share: float = 1.0
    """The share of that book's payments that it covers."""
    largest_multiple: float = math.inf
    """The most times that it can be held."""
    passes_on: Callable[[Leg], Leg] | None = None
    """For a deal that is linear in its book's payments: what it pays of a leg of any of them."""
    index_mortality: Basis | None = None
    """The one basis that its index is read from, which its `mortality` term can replace."""
    index_kind: IndexKind | None = None
    """Set where its index compares rates with a "base-year" or between "two-populations"."""
    reference_rate: ReferenceRate | None = None
    """Set for a single contract on one death probability."""
    rows: Bools | None = None
    """The rows of the `book` that it covers; None for all of them."""
    is_quote: bool = False
    """Whether its terms state the whole price, so that no principle's price is paid on top."""

    @property
    def is_linear(self) -> bool:
        """Whether the central scenario values it, as it does a book, or it may be an option."""
        return self.passes_on is not None
