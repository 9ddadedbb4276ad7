"""Totals in a file of amounts that are filled in like any other row, as "Total males" can be."""

import re
from collections.abc import Mapping

import numpy as np

from longeva.arrays import Bools, Floats, Ints
from longeva.readers.intake.column import Column
from longeva.readers.intake.grid import Grid
from longeva.readers.intake.numbers import parse_number

_WORDS = (
    r"(?:sub|sous|grand)?tot(?:als?|ale[sn]?|ali|aal|aux|alt)|(?:zwischen|gesamt)?summen?"
    r"|(?:ins)?gesamt|razem|ogółem|yhteensä|sum of|[cb]/f(?:wd)?"
    r"|(?:carried|brought) forward|übertrag|all (?:members|males|females|men|women|lives)"
)
_LABEL = re.compile(rf"\b(?:{_WORDS}|averages?|durchschnitt|mittelwert|moyenne)\b")
_GROUP = re.compile(r"\b(?:(?:fe)?males?|(?:wo)?men|members|lives|records|9{5,})\b")
# These are also people's names, so they count only in a column of ids.
_SHORT_LABEL = re.compile(r"(?:sum|somme|suma|soma|summa|avg|mean|overall|all)\b", re.IGNORECASE)
_NO_DIGITS = str.maketrans("0123456789_", " " * 11)
_PHRASES = ("99999", " forward", "sum of", "all ")
_LABEL_COLUMNS = 3
"""Further to the right, "total" is more likely a word in a comment."""
_MOST_LABELS = 2_000
_MOST_GROUPS = 50


def find_subtotals(
    grid: Grid, indexes: Ints, totals: list[int], columns: Mapping[int, Column]
) -> tuple[list[int], Bools]:
    """The numbers of the rows that are shown to be totals, and which others may well be.

    A row is shown to be one by its label together with an amount that is the sum of other rows.
    `totals` are the rows that are skipped as totals already, which are checked likewise.
    """
    doubtful = np.zeros(len(indexes), dtype=bool)
    money = [at for at, column in columns.items() if column.money]
    if not money:
        return [], doubtful
    labelled, odd = _suspects(grid, indexes, columns)
    known = np.array(totals, dtype=np.int64) - grid.first_row
    suspects = np.union1d(indexes[labelled | odd], known)
    if not 0 < len(suspects) <= _MOST_LABELS:
        return [], labelled
    sums = _Sums(grid, indexes[~(labelled | odd)], suspects, money)
    proved = [at for at in np.union1d(indexes[labelled], known).tolist() if sums.match(at, 1)]
    doubtful[odd] = [sums.match(at, 2) for at in indexes[odd].tolist()]
    return [at + grid.first_row for at in proved], (doubtful | labelled) & ~np.isin(indexes, proved)


def _suspects(grid: Grid, indexes: Ints, columns: Mapping[int, Column]) -> tuple[Bools, Bools]:
    """The rows that are labelled as totals, and those that are odd enough to be checked."""
    labelled, odd, numbered = np.zeros((3, len(indexes)), dtype=bool)
    ids = next((at for at, column in columns.items() if column.name == "id"), None)
    if ids is not None:
        texts = grid.cells[indexes, ids].tolist()
        numbered = np.fromiter(map(bool, map(re.compile(r"\d").search, texts)), bool, len(texts))
        labelled, odd = _saying(_LABEL, texts), _saying(_GROUP, texts)
        if 2 * numbered.sum() > len(texts):
            odd |= ~numbered
            labelled[~numbered] |= np.array(
                [bool(_SHORT_LABEL.match(texts[at])) for at in np.flatnonzero(~numbered)], bool
            )
    for at in range(grid.cells.shape[1]):
        if at != ids and (at == 0 or at not in columns or columns[at].kind == "text"):
            cells = grid.cells[indexes, at]
            found = _saying(_LABEL, cells.tolist())
            # An employer called Total is in most rows, or its members have ids of their own.
            if found.any() and 2 * (cells == cells[found][0]).sum() <= len(cells):
                labelled |= found & ~numbered & (at < _LABEL_COLUMNS)
                odd |= found
    return labelled, odd & ~labelled


def _saying(words: re.Pattern[str], texts: list[str]) -> Bools:
    """Which texts have one of the words. Each distinct word of a column is looked at only once."""
    joined = " ".join(texts).lower()
    vocabulary = " ".join(dict.fromkeys(joined.translate(_NO_DIGITS).split()))
    if words.search(vocabulary):
        return np.array([bool(words.search(text.lower().replace("_", " "))) for text in texts])
    found = np.zeros(len(texts), dtype=bool)
    for phrase in filter(joined.__contains__, _PHRASES):
        for at in [at for at, text in enumerate(texts) if phrase in text.lower()]:
            found[at] = bool(words.search(texts[at].lower()))
    return found


class _Sums:
    """The sums that a total could state: of the rows above or below it, or of a group."""

    def __init__(self, grid: Grid, members: Ints, breaks: Ints, money: list[int]) -> None:
        self.grid, self.members, self.money = grid, members, money
        self.breaks = np.unique([0, *np.searchsorted(members, breaks), len(members)])
        amounts = np.nan_to_num(self._amounts(members))
        self.running = np.cumsum(np.vstack([np.zeros((1, amounts.shape[1])), amounts]), axis=0)
        self.groups = [(len(members), self.running[-1])]
        for at in set(range(grid.cells.shape[1])) - set(money):
            cells = grid.cells[members, at]
            if len(texts := set(cells.tolist())) <= _MOST_GROUPS:
                masks = [cells == text for text in texts]
                self.groups += [(m.sum(), amounts[m].sum(axis=0)) for m in masks if m.sum() > 1]

    def match(self, index: int, fewest: int) -> bool:
        """Whether an amount in that row is the sum of `fewest` other rows or more."""
        here = int(np.searchsorted(self.members, index))
        others = np.append(self.breaks[self.breaks < here], self.breaks[self.breaks > here][:1])
        others = others[np.abs(others - here) >= fewest]
        sums = [*np.abs(self.running[others] - self.running[here])]
        sums += [total for count, total in self.groups if count >= fewest]
        stated = self._amounts(np.array([index]))[0]
        rounding = np.minimum(0.5, 0.005 * np.abs(stated))
        return bool((np.abs(np.reshape(sums, (-1, len(stated))) - stated) < rounding).any())

    def _amounts(self, indexes: Ints) -> Floats:
        """Each column of money twice over, as the decimal mark is not yet settled."""
        cells = self.grid.cells[indexes[:, None], self.money].ravel().tolist()
        numbers = {text: parse_number(text)[:2] for text in set(cells)}
        amounts = np.array([numbers[text] for text in cells]).reshape(-1, 2 * len(self.money))
        return np.where(np.abs(amounts) < 1e100, amounts, np.nan)
