"""Totals in a file of amounts that are filled in like any other row, as "Total males" can be."""

import re
from collections.abc import Mapping

import numpy as np

from longeva.arrays import Bools, Floats, Ints
from longeva.readers.intake.column import Column
from longeva.readers.intake.grid import Grid
from longeva.readers.intake.numbers import parse_numbers

_WORDS = (
    r"(?:sub|sous|grand)?tot(?:als?|ale[sn]?|ali|aal|aux|alt)|(?:zwischen|gesamt)?summen?"
    r"|(?:ins)?gesamt|razem|ogółem|yhteensä|celkem|összesen|i alt|toplam|итого|合計|合计|小計|总计"
    r"|sum of|[cb]/f(?:wd)?"
    r"|(?:carried|brought) forward|übertrag|all (?:members|males|females|men|women|lives)"
)
_LABEL = re.compile(rf"\b(?:{_WORDS}|averages?|durchschnitt|mittelwert|moyenne)\b")
_GROUP = re.compile(r"\b(?:(?:fe)?males?|(?:wo)?men|members|lives|records)\b")
# These are also people's names, so they count only in a column of ids.
_SHORT_LABEL = re.compile(
    r"(?:sum|somme|suma|soma|summa|avg|mean|overall|all|median|max(?:imum)?|min(?:imum)?|count"
    r"|st(?:an)?d(?:ard)? ?dev\w*|largest|smallest|highest|lowest)\b",
    re.IGNORECASE,
)
_ZEROS = str.maketrans("123456789", "0" * 9)
_NO_DIGITS = str.maketrans("0123456789_", " " * 11)
_PHRASES = (" forward", "sum of", "all m", "all f", "all w", "all l", "i alt")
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
        labelled, odd, numbered = _judge_ids(grid.column(indexes, ids).tolist())
    for at in range(grid.cells.shape[1]):
        if at != ids and (at == 0 or at not in columns or columns[at].kind == "text"):
            texts = grid.cells[:, at].tolist()
            if not (said := _saying(_LABEL, set(texts))):
                continue
            cells = grid.column(indexes, at)
            found = _among(cells.tolist(), said)
            # An employer called Total is in most rows, or its members have ids of their own.
            if found.any() and 2 * (cells == cells[found][0]).sum() <= len(cells):
                labelled |= found & ~numbered & (at < _LABEL_COLUMNS)
                odd |= found
    return labelled, odd & ~labelled


def _judge_ids(ids: list[str]) -> tuple[Bools, Bools, Bools]:
    """Which ids are labels of totals, which are odd, and which have a digit."""
    # With every digit made 0, a large file's ids have only a few forms.
    forms = "\0".join(ids).translate(_ZEROS).split("\0")
    if len(forms) != len(ids):
        forms = [text.translate(_ZEROS) for text in ids]
    distinct = set(forms)
    wordy = {form for form in distinct if "0" not in form}
    labels, groups, numbered = (
        _saying(_LABEL, distinct),
        _saying(_GROUP, distinct),
        ~_among(forms, wordy),
    )
    if 2 * numbered.sum() > len(ids):
        groups |= wordy
        labels |= set(filter(_SHORT_LABEL.match, wordy))
    # A trailer record has the highest id that its field can hold.
    runs = {len(form) for form in distinct if form.isdigit()}
    nines = {"9" * size for size in range(max([5, *runs]), 20)}.intersection(ids)
    return _among(forms, labels), _among(forms, groups) | _among(ids, nines), numbered


def _saying(words: re.Pattern[str], texts: set[str]) -> set[str]:
    """The texts that have one of the words. Each distinct word is looked at only once."""
    joined = " ".join(texts).lower()
    vocabulary = " ".join(set(joined.translate(_NO_DIGITS).split()))
    if not words.search(vocabulary) and not any(map(joined.__contains__, _PHRASES)):
        return set()
    return {text for text in texts if words.search(text.lower().replace("_", " "))}


def _among(texts: list[str], chosen: set[str]) -> Bools:
    if not chosen:
        return np.zeros(len(texts), dtype=bool)
    return np.fromiter(map(chosen.__contains__, texts), bool, len(texts))


class _Sums:
    """The sums that a total could state: of the rows above or below it, or of a group."""

    def __init__(self, grid: Grid, members: Ints, breaks: Ints, money: list[int]) -> None:
        self.grid, self.members, self.money = grid, members, money
        self.breaks = np.unique([0, *np.searchsorted(members, breaks), len(members)])
        amounts = np.nan_to_num(self._amounts(members))
        self.running = np.cumsum(np.vstack([np.zeros((1, amounts.shape[1])), amounts]), axis=0)
        self.groups = [(len(members), self.running[-1])]
        for at in set(range(grid.cells.shape[1])) - set(money):
            cells = grid.column(members, at)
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
        amounts = np.column_stack(parse_numbers(cells)[:2]).reshape(-1, 2 * len(self.money))
        return np.where(np.abs(amounts) < 1e100, amounts, np.nan)
