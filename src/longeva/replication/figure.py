"""The result of a replication: each published figure beside the computed one."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from typing import TYPE_CHECKING, Any

from longeva.display import Displayable
from longeva.helptext import Documented
from longeva.replication.tolerances import RULES, Printed, Status
from longeva.report.charts import Axis, Bars, Chart
from longeva.report.numbers import Unit

if TYPE_CHECKING:
    import pandas as pd

REASON = "Reason for the difference: "
BY_SEARCH = "a reading that was found by search explains it, in a row of its own."


@dataclass(frozen=True)
class Figure(Documented):
    """One published figure under one set of assumptions. Percentages are held as decimals."""

    source: str
    """The paper, and the place in it."""
    name: str
    """What the figure measures."""
    printed: str
    """The published figure as the paper prints it."""
    status: Status
    """"reproduced", "close", "explained", "trivial", "differs" or "needs data"."""
    basis: str
    """The inputs and conventions of the calculation."""
    remark: str = ""
    """Why the figure differs, or which files it needs."""
    computed: float | None = None
    """Longeva's figure; None where it needs data that are missing."""
    standard_error: float | None = None
    """Of `computed`; None unless it is simulated."""
    tolerance: float | None = None
    """The largest gap that counts as reproduced."""
    readings_tried: int | None = None
    """For a reading that was found by search, how many were tried; None for the text's own."""

    @property
    def published(self) -> float:
        return Printed(self.printed).value

    @property
    def note(self) -> str:
        return f"{self.remark} {self.basis}".strip()

    def cells(self) -> tuple[str, str, str, str, str]:
        """The name, the published and computed figures, the standard error and the status."""
        form = Printed(self.printed)
        computed = "" if self.computed is None else form.like(self.computed)
        error = "" if self.standard_error is None else form.error(self.standard_error)
        return self.name, self.printed, computed, error, self.status

    def to_dict(self) -> dict[str, Any]:
        keys = ("source", "name", "published", "printed", "computed", "standard_error")
        verdict = ("tolerance", "status", "note", "readings_tried")
        return {key: getattr(self, key) for key in (*keys, *verdict)}


@dataclass(frozen=True, repr=False)
class Replication(Displayable):
    """Every figure, in the order of the papers."""

    figures: tuple[Figure, ...]
    """Each published figure, with what Longeva computes for it."""

    @property
    def counts(self) -> dict[Status, int]:
        """The number of figures with each status."""
        return count_statuses(self.figures)

    def groups(self) -> list[list[Figure]]:
        """Runs of figures that share their source and assumptions."""
        return [list(run) for _, run in groupby(self.figures, lambda one: (one.source, one.basis))]

    def by_source(self) -> dict[str, dict[Status, int]]:
        """`counts` for each source."""
        sources = dict.fromkeys(figure.source for figure in self.figures)
        return {s: count_statuses(f for f in self.figures if f.source == s) for s in sources}

    def to_dict(self) -> dict[str, Any]:
        figures = [figure.to_dict() for figure in self.figures]
        return {"rules": dict(RULES), "counts": self.counts, "figures": figures}

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(figure.to_dict() for figure in self.figures).set_index(
            ["source", "name"]
        )

    def plot(self) -> Any:
        from longeva.report.drawing import notebook_figure

        sources = self.by_source()
        groups = {str(status): [counts[status] for counts in sources.values()] for status in RULES}
        bars = Bars("", Axis("Published figures", Unit.COUNT), list(sources), groups)
        return notebook_figure(Chart("Published figures, recomputed", "", [bars]))

    def __repr__(self) -> str:
        return f"<Replication: {in_words(self.counts)}>"


def count_statuses(figures: Iterable[Figure]) -> dict[Status, int]:
    found = Counter(figure.status for figure in figures)
    return {status: found[status] for status in RULES}


def in_words(counts: dict[Status, int]) -> str:
    return ", ".join(f"{count} {status}" for status, count in counts.items() if count)


def verdict(figures: Iterable[Figure]) -> str:
    """The figures as their paper states them, with those that differ split by what is known."""
    stated = [figure for figure in figures if figure.readings_tried is None]
    counts = count_statuses(stated)
    reasons = [one.remark.removeprefix(REASON) for one in stated if one.status == "differs"]
    explained, unknown = reasons.count(BY_SEARCH), sum(r.startswith("unknown") for r in reasons)
    parts = {
        "reproduced": counts["reproduced"],
        "close": counts["close"],
        "trivial": counts["trivial"],
        "explained by search": explained,
        "off for a known reason": len(reasons) - explained - unknown,
        "off for an unknown reason": unknown,
        "without their data": counts["needs data"],
    }
    return ", ".join(f"{count} {words}" for words, count in parts.items() if count)


def notes(group: list[Figure]) -> str:
    """What a group's figures have in their notes, said once."""
    return " ".join(dict.fromkeys([group[0].basis, *(f.remark for f in group if f.remark)]))
