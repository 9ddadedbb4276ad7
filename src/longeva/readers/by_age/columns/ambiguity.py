"""Refusals of a file that does not say which column is meant, each with the setting that does."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from longeva.errors import InputError
from longeva.readers.by_age.clues import read_clues
from longeva.readers.by_age.columns.advice import columns_setting, listed
from longeva.readers.by_age.columns.layout import Figures, Layout
from longeva.readers.by_age.columns.samples import Samples
from longeva.readers.by_age.settings import Quantity, RateSettings
from longeva.readers.intake import Grid


@dataclass(frozen=True)
class Doubts:
    grid: Grid
    layout: Layout
    settings: RateSettings
    unlabelled: Quantity | None
    """What the reader takes figures for when nothing says."""

    @cached_property
    def samples(self) -> Samples:
        return Samples(self.grid, self.layout.header_row)

    @property
    def is_banded(self) -> bool:
        """Whether any column of q is for bands of ages."""
        ages = {f.ages_at for f in self.layout.figures if f.meaning.measure == "q"}
        return any(self.samples.are_bands(at) for at in ages if at is not None)

    @property
    def vague(self) -> list[Figures]:
        return [column for column in self.layout.figures if column.meaning.is_vague]

    @property
    def title_speaks_of_q(self) -> bool:
        return read_clues(self.grid, self.layout.header_row).quantity == "q"

    def setting(self, positions: Mapping[str, int]) -> str:
        return columns_setting(self.grid, self.layout.headings, positions)

    def letters(self, columns: Sequence[Figures]) -> InputError:
        """Letters differ by language: V is a Dutch woman and a Spanish man."""
        place, names = self.grid.place, self._listed(columns)
        first = columns[0]
        holds = self._holds(first)
        if len(columns) == 1:
            rate = f", or {self.setting({'m': first.position})} for the central rate"
            return InputError(
                f"{place}: {names} could be men, or something else that starts with M. Set "
                f"{self.setting({'male': first.position})}{holds} for men"
                f"{'' if first.meaning.measure else rate}."
            )
        if first.meaning.measure in ("deaths", "exposure"):
            return InputError(
                f"{place}: {names} could be men and women in either order. Read one at a time, "
                f"with its `sex` and {' or '.join(map(self._counts_of, columns))}."
            )
        ordered = self._highest_mortality_first(columns)
        guess = {"male": ordered[0].position, "female": ordered[-1].position}
        return InputError(
            f"{place}: {names} could be men and women in either order, as such letters differ by "
            f"language. Mortality is highest in {self._listed(ordered[:1])}; if that is the men's, "
            f"set {self.setting(guess)}{holds}."
        )

    def rivals(self, columns: Sequence[Figures]) -> InputError:
        first = min(columns, key=lambda f: f.position)
        key = columns[0].meaning.measure or self.settings.holds or self.unlabelled or "q"
        if self.settings.sex and not first.meaning.sex and key in ("q", "m", "survivors"):
            return self._unsaid_sex(columns)
        return InputError(
            f"{self.grid.place}: {self._listed(columns)} could each be {columns[0].name}. Choose "
            f"one by its heading or letter, as in {self.setting({key: first.position})}."
        )

    def refuse_unsaid_sex(self, chosen: Sequence[Figures], left: Sequence[Figures]) -> None:
        """Refuse to give one sex rates that name none, while other rates lie unread."""
        first = chosen[0]
        is_said = first.meaning.sex == self.settings.sex or first.mapped_as
        if self.settings.sex not in ("male", "female") or is_said:
            return
        if first.meaning.measure in ("deaths", "exposure") or first.year or first.age:
            return
        others = [
            f
            for f in left
            if f.meaning.measure or self.samples.could_be_rates(f.position, first.position)
        ]
        if first.meaning.sex:
            others = [f for f in others if not f.meaning.sex]
        if others:
            raise self._unsaid_sex([*chosen, *others])

    def nothing_known(self, vague: Sequence[Figures]) -> InputError:
        figures, headings = self.layout.figures, self.layout.headings
        lived = [f for f in figures if re.search(r"\bn?L[ _(]?[xyX]", headings[f.position])]
        if lived := [f for f in lived if f.meaning.measure in ("derived", "survivors")]:
            return InputError(
                f"{self.grid.place}: {self._listed(lived[:1])} has the capital L of years lived, "
                "and not the small l of survivors. Give q or l(x). If it does count the survivors "
                f"at exact ages, set {self.setting({'survivors': lived[0].position})}."
            )
        start = (
            f"{self.grid.place} has no column of figures that Longeva knows, among "
            f"{self._listed(vague or figures)}. Head one q, m, lx, deaths, exposure or improvement"
        )
        fractions = [f for f in vague if (self.samples.known(f.position) % 1).any()]
        if not fractions:
            return InputError(f"{start}, or give it one of those names in `columns`.")
        if len(fractions) > 1 and self.settings.sex in ("male", "female"):
            return (self.rivals if fractions[0].meaning.sex else self._unsaid_sex)(fractions)
        key = self.settings.holds or self.unlabelled
        example = self.setting({key or "q": fractions[0].position})
        if not key:
            example += f" or, for central rates, {self.setting({'m': fractions[0].position})}"
        return InputError(f"{start}, or say what it holds, as in {example}.")

    def _counts_of(self, column: Figures) -> str:
        """The setting that names the deaths and exposures with this column's letter."""
        same = [f for f in self.layout.figures if f.meaning.letter == column.meaning.letter]
        counts = [f for f in same if f.meaning.measure in ("deaths", "exposure")]
        return self.setting({str(f.meaning.measure): f.position for f in counts})

    def _unsaid_sex(self, columns: Sequence[Figures]) -> InputError:
        sex = str(self.settings.sex)
        open_to = [f for f in columns if f.meaning.sex in (None, sex)]
        likely = self._highest_mortality_first(open_to)[0 if sex == "male" else -1]
        key = sex
        if likely.meaning.measure is None and columns[0].meaning.measure in ("m", "survivors"):
            key = columns[0].meaning.measure
        return InputError(
            f"{self.grid.place} does not say which of {self._listed(columns)} has the {sex} "
            f"rates. Name that column, as in {self.setting({key: likely.position})}"
            f"{self._holds(likely) if key == sex else ''}."
        )

    def _highest_mortality_first(self, columns: Sequence[Figures]) -> list[Figures]:
        are_survivors = any(f.meaning.measure == "survivors" for f in columns)
        return sorted(
            columns, key=lambda f: self.samples.level(f.position), reverse=not are_survivors
        )

    def _holds(self, column: Figures) -> str:
        """The second setting that rates by year need, if they are named only by their sex."""
        is_known = column.meaning.measure or self.settings.holds or self.title_speaks_of_q
        if is_known or self.unlabelled == "improvement" or not self.layout.by_year:
            return ""
        return ' with `holds = "m"` (or "q", for probabilities)'

    def _listed(self, columns: Sequence[Figures]) -> str:
        return listed(self.layout.headings, sorted({column.position for column in columns}))
