"""A first look at a column's cells, to tell what it could hold before it is read."""

import re
from dataclasses import dataclass

import numpy as np

from longeva.arrays import Floats
from longeva.readers.by_age.labels import UNSTATED, parse_age, parse_ages
from longeva.readers.intake import Grid

_ROWS = 400
_RADIXES = (10_000, 100_000, 1_000_000, 10_000_000)
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?")


def rough_number(text: str) -> float:
    """A cell's number with either decimal mark, or NaN. Thousands may be misread."""
    plain = re.sub(r"[\s'‰%]", "", text[:40])
    plain = plain.replace(",", "" if "." in plain else ".")
    if not _NUMBER.fullmatch(plain):
        return np.nan
    return float(plain) / (100 if "%" in text else 1)


@dataclass(frozen=True)
class Samples:
    """The first rows under a file's headings."""

    grid: Grid
    header_row: int

    def texts(self, at: int) -> list[str]:
        start = self.header_row - self.grid.first_row + 1
        return list(self.grid.cells[start : start + _ROWS, at].tolist())

    def numbers(self, at: int) -> Floats:
        return np.array([rough_number(text) for text in self.texts(at)])

    def known(self, at: int) -> Floats:
        numbers = self.numbers(at)
        return numbers[np.isfinite(numbers)]

    def are_ages(self, at: int) -> bool:
        texts = [text for text in self.texts(at)[:40] if text and not text.startswith("# ")]
        bands = [band for band in map(parse_age, texts) if band]
        return 2 * len(bands) > len(texts) and (len(set(bands)) > 1 or len(texts) == 1)

    def are_bands(self, at: int) -> bool:
        """Whether a column of ages has more than its first and last rows in bands."""
        bands = sorted({band for band in parse_ages(self.texts(at)).values() if band})
        firsts = [first for first, width in bands if width >= UNSTATED]
        wide = any(width > 1 and first > 0 for first, width in bands)
        return wide or (len(firsts) > 2 and bool(np.median(np.diff(firsts)) >= 4))

    def are_row_numbers(self, at: int) -> bool:
        numbers = self.known(at)
        return len(numbers) > 1 and numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())

    def are_survivors(self, at: int) -> bool:
        """Whether a column falls from a round number of lives, as no rate does."""
        known = self.known(at)
        return len(known) > 1 and known[0] in _RADIXES and bool((np.diff(known) <= 0).all())

    def could_be_rates(self, at: int, beside: int) -> bool:
        """Whether a column holds fractions, or figures of the size of those `beside` it."""
        known = self.known(at)
        if known.size and ((known >= 0) & (known <= 1)).all() and (known % 1).any():
            return True
        return self.are_alike(at, beside)

    def are_alike(self, at: int, beside: int) -> bool:
        """Whether two columns are mostly within a factor of three, as two sexes' rates are."""
        one, other = self.numbers(at), self.numbers(beside)
        both = (one > 0) & (other > 0)
        return bool(both.any() and np.median(np.abs(np.log(one[both] / other[both]))) < np.log(3))

    def level(self, at: int) -> float:
        """A column's typical size, by which the men's rates are told from the women's."""
        known = self.known(at)
        return float(np.log(known[known > 0]).mean()) if (known > 0).any() else 0.0
