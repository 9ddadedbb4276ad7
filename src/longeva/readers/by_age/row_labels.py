"""The age, year and sex of each row, and the rows that are left out."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from longeva.arrays import Bools, Floats, Ints
from longeva.errors import InputError, warn
from longeva.mortality.sex import SEXES, Sex
from longeva.readers.by_age.agencies import Subheadings
from longeva.readers.by_age.clues import Clues
from longeva.readers.by_age.columns.layout import Figures, Layout
from longeva.readers.by_age.columns.meanings import Stage, stage_of
from longeva.readers.by_age.columns.notation import Measure
from longeva.readers.by_age.labels import (
    ALL_AGES,
    UNKNOWN_AGE,
    UNSTATED,
    ages_of,
    middle_year,
    periods_of,
)
from longeva.readers.by_age.selection import chosen_rows
from longeva.readers.by_age.settings import RateSettings
from longeva.readers.intake import Table
from longeva.readers.intake.grid import row_list
from longeva.readers.intake.time_units import refuse_unless_years

NO_YEAR = 0
_FEW_LIVE_TO = 105
_AND_OVER = (
    r"(?:\+| (?:years? |ans |jahre |años )?(?:(?:and|or) (?:over|older|above)|und (?:älter|mehr)"
    r"|(?:et|ou) plus|y más))"
)
Label = TypeVar("Label")


@dataclass(frozen=True)
class RateCells:
    """Figures of one quantity and sex, from one column."""

    table: Table
    quantity: Measure
    sex: Sex | None
    rows: Ints
    ages: Ints
    widths: Ints
    years: Ints
    values: Floats
    stage: Stage | None
    whole_band: bool
    in_periods: bool
    """Whether its years are the middles of longer periods."""

    @property
    def place(self) -> str:
        return self.table.grid.place


class RowLabels:
    """Labels from a file's columns and subheadings, for any of its columns of figures."""

    def __init__(
        self,
        table: Table,
        layout: Layout,
        names: Mapping[int, str],
        subheadings: Subheadings,
        clues: Clues,
        settings: RateSettings,
    ) -> None:
        self.table, self.subheadings, self.clues, self.sex = table, subheadings, clues, settings.sex
        self.ages = {at: ages_of(table, names[at]) for at in layout.ages if at in names}
        self.years, marks, self.spans = self._years()
        self.stages = self._stages()
        table.check()
        self.keep = chosen_rows(table, settings.where)
        self.keep &= ~self._old_territory(marks) & ~self._unfinished_years()
        for at, (ages, widths) in self.ages.items():
            self._account_for_ageless(names[at], widths)
            refuse_unless_years(table, names[at], "age", "Give the figures by age in years.")
            self._warn_of_open_group(ages, widths)

    def cells(self, column: Figures, values: Floats) -> Iterator[RateCells]:
        """The `values` of a column, apart for each sex and duration."""
        table, meaning, keep = self.table, column.meaning, self.keep
        assert meaning.measure is not None
        if column.ages_at is None:
            ages, widths = (np.full(len(table), label) for label in column.age or ())
        else:
            ages, widths = self.ages[column.ages_at]
            name = next(name for name, at in table.positions.items() if at == column.ages_at)
            if table.blank(name).any():
                table.refuse(keep & table.blank(name) & ~np.isnan(values), name, "is missing.")
                table.check()
            keep = keep & (widths > ALL_AGES)
        if column.indicator:
            keep = keep & (table["measure"] == column.indicator)
        years = np.full(len(table), column.year) if column.year else self.years
        first, last = meaning.period or (0, 0)
        for sex, of_sex in self._rows_by_sex(column, keep):
            for stage, of_stage in self.stages.items():
                if (rows := of_sex & of_stage).any():
                    yield RateCells(
                        table,
                        meaning.measure,
                        sex,
                        table.rows[rows],
                        ages[rows] + column.ahead,
                        widths[rows],
                        years[rows],
                        values[rows],
                        stage=stage or meaning.stage,
                        whole_band=meaning.whole_band,
                        in_periods=last > first or bool(self.spans[rows].max() > 1),
                    )

    def details(self, cells: Sequence[RateCells]) -> dict[str, str]:
        used = np.unique(np.concatenate([part.rows for part in cells]))
        details = {"rows used": f"{len(used):,}"}
        if blanks := sum(int(np.isnan(part.values).sum()) for part in cells):
            details["missing figures"] = f"{blanks:,}"
        if any(part.in_periods for part in cells):
            details["periods"] = "each stands at its middle year"
        if all(part.sex is None for part in cells) and self.sex:
            details["sex"] = f"{self.sex}, as set"
        elif {part.sex for part in cells} == {self.clues.sex} != {None} and "sex" not in self.table:
            details["sex"] = f"{self.clues.sex}, from the title or name"
        return details

    def _years(self) -> tuple[Ints, Ints, Ints]:
        if "year" in self.table:
            return periods_of(self.table)
        years, marks, spans = np.full((3, len(self.table)), NO_YEAR)
        for period, rows in self._under(self.subheadings.periods, None):
            if period is None:
                raise self._unheaded(rows, "year")
            years[rows], spans[rows] = middle_year(period), period[1] + 1 - period[0]
        return years, marks, spans

    def _stages(self) -> dict[Stage | None, Bools]:
        if "duration" not in self.table:
            return {None: np.ones(len(self.table), dtype=bool)}
        texts = self.table["duration"]
        stages: dict[Stage | None, Bools] = {}
        for text in dict.fromkeys(texts.tolist()):
            stages[stage_of(text)] = stages.get(stage_of(text), False) | (texts == text)
        problem = 'is not a duration. Write a whole number of years, or "ultimate".'
        self.table.refuse(stages.get(None, np.zeros(len(texts), dtype=bool)), "duration", problem)
        return stages

    def _rows_by_sex(self, column: Figures, keep: Bools) -> list[tuple[Sex | None, Bools]]:
        table, own = self.table, column.meaning.sex
        if "sex" in table:
            if own:
                raise InputError(
                    f"{table.grid.place} gives the sex both in a column and in its headings. Set "
                    f'`ignore_columns = ["{table.headings["sex"]}"]` to go by the headings.'
                )
            return [(sex, keep & (table["sex"] == sex)) for sex in SEXES]
        if not self.subheadings.sexes:
            return [(own or self.clues.sex, keep)]
        groups = list(self._under(self.subheadings.sexes, own or self.clues.sex))
        for sex, rows in groups:
            if sex is None:
                raise self._unheaded(rows, "sex")
        return [(sex, keep & rows) for sex, rows in groups]

    def _under(
        self, labels: Mapping[int, Label], first: Label | None
    ) -> Iterator[tuple[Label | None, Bools]]:
        """The rows under each subheading, and those before any with the label `first`."""
        runs = np.searchsorted(list(labels), self.table.rows)
        for run, label in enumerate([first, *labels.values()] if labels else []):
            if (rows := runs == run).any():
                yield label, rows

    def _unheaded(self, rows: Bools, what: str) -> InputError:
        return InputError(
            f"{self.table.grid.place} states the {what} above some of its rows, but not above "
            f"{row_list(self.table.rows[rows].tolist(), 3)}. Add it there."
        )

    def _skip(self, rows: Bools, reason: str) -> str:
        self.table.skipped[reason] = self.table.rows[rows].tolist()
        return row_list(self.table.skipped[reason], 5)

    def _old_territory(self, marks: Ints) -> Bools:
        """HMD lists a year twice when the territory changed; its deaths belong to the new one."""
        marks = marks * self.keep
        old: Bools = (marks < 0) & np.isin(self.years, self.years[marks > 0])
        if old.any():
            self._skip(old, "old territory")
            when = ", ".join(map(str, np.unique(self.years[old])))
            place = self.table.grid.place
            warn(f'{place}: the territory changed in {when}; the rows marked "+" are used.')
        return old

    def _unfinished_years(self) -> Bools:
        """Part of a year's deaths over the whole of its population would understate the rates."""
        table, place = self.table, self.table.grid.place
        texts = table.filled("year", "")
        marked = [text for text in dict.fromkeys(texts[self.keep].tolist()) if "(" in text]
        partial = np.zeros(len(table), dtype=bool)
        for text in marked:
            if re.search("partial", text, re.IGNORECASE):
                partial |= texts == text
                warn(f'{place}: "{text}" is not a whole year, so its rows are left out.')
            else:
                warn(f'{place}: the figures for "{text}" are used, and may yet be revised.')
        if partial.any():
            self._skip(partial, "part of a year")
        if partial[self.keep].all():
            raise InputError(f"{place} has no whole year. Give the figures of a finished one.")
        return partial

    def _warn_of_open_group(self, ages: Ints, widths: Ints) -> None:
        """A file that holds its ages as numbers can mark the open group only in a note."""
        last = ages.max()
        if last < _FEW_LIVE_TO and (widths[ages == last] == UNSTATED).all():
            says = re.compile(rf"(?<![\d.,]){last}{_AND_OVER}", re.IGNORECASE)
            if where := next((at for at, text in self.table.remarks() if says.search(text)), None):
                warn(
                    f"{self.table.grid.place}: age {last} is read as a single year, though {where} "
                    f"speaks of {last} and over. If it is an open group, write it as {last}+."
                )

    def _account_for_ageless(self, name: str, widths: Ints) -> None:
        table = self.table
        if (totals := self.keep & (widths == ALL_AGES)).any():
            self._skip(totals, "all ages")
        if (unknown := self.keep & (widths == UNKNOWN_AGE) & ~table.blank(name)).any():
            rows = self._skip(unknown, "age not stated")
            figures = [c.name for c in table.columns if c.kind in ("rate", "number")]
            if any((table[column][unknown] > 0).any() for column in figures):
                warn(f"{table.grid.place}: the figures of no stated age, in {rows}, are left out.")
