"""Which row holds the headings, which columns label the rows, and which hold figures."""

import re
from dataclasses import dataclass, replace
from typing import cast, get_args

from longeva.errors import InputError
from longeva.mortality.sex import SEXES
from longeva.readers.by_age.clues import cohort_refusal
from longeva.readers.by_age.columns.advice import columns_setting, listed
from longeva.readers.by_age.columns.meanings import Meaning, meaning_of, settle_sexes
from longeva.readers.by_age.columns.notation import plain_words
from longeva.readers.by_age.columns.samples import Samples
from longeva.readers.by_age.labels import UNSTATED, Band, middle_year, parse_ages
from longeva.readers.by_age.settings import Quantity
from longeva.readers.intake import Column, Grid, Heading, find_header, full_headings
from longeva.readers.intake.headings import ignored_positions, locate, named_positions, split_unit
from longeva.readers.intake.stacked import unit_rows

YEAR = Column("year", "text", ("years", "calendar year", "period", "yr", "year/age"))
AGE_NAMES = ("age", "issue_age", "attained_age")
"""Names for the ages in `columns`. The last two say how a select table is laid out."""

_AGE = re.compile(
    r"(?:(?:single|five|ten)year|exact|attained|issue|entry|select(?:ion)?)?ages?"
    r"(?:groups?|band|class|range|interval|(?:in)?years?|(?:last|nearest)birthday|a[ln]b|start"
    r"|at(?:entry|issue|selection)|duration)?(?:x|xy|xt|x\d\d?)?|x|xy|x\d\d?|a[ln]b"
    r"|(?:vollendetes)?alter|leeftijd|edad|idade|eta|alder|wiek|vek"
)
_LABELS = {
    "year": re.compile(r"years?|calendaryear|(?:time)?period|time|yr|yearage|refdate|jahr|annee"),
    "sex": re.compile(r"sex|gender|geschlecht|sexe|sexo|sesso|geslacht"),
    "duration": re.compile(r"duration|dur|policyyear"),
    "measure": re.compile(r"indicator|indicde|element|measure|function|variable"),
}
_NAMES = (*AGE_NAMES, "year", "sex", "duration", *get_args(Quantity), *SEXES)
_BIRTH_YEAR = re.compile(r"(?:age)?(?:(?:birth)?cohort|birthyear|yearofbirth|yob|generation)")
_CODE = re.compile(r"code|id|flag|decimals|coordinate")


@dataclass(frozen=True)
class Figures:
    """A column of figures, with whatever its heading says about them."""

    position: int
    meaning: Meaning
    ages_at: int | None = None
    """The position of its column of ages: tables side by side each have their own."""
    age: Band | None = None
    """Its own age, where ages run across the file."""
    ahead: int = 0
    """The years by which its lives are older than the age of their row."""
    mapped_as: str = ""
    """Its name in the `columns` option."""
    indicator: str = ""
    """The rows that it takes, where a column says what each row holds."""

    @property
    def year(self) -> int | None:
        return self.meaning.period and middle_year(self.meaning.period)

    @property
    def name(self) -> str:
        """The same for two columns only if they compete to give the same figures."""
        meaning, stage = self.meaning, self.meaning.stage
        label = self.year or (self.age and f"age {self.age[0]}")
        step = stage and ("ultimate" if stage.is_ultimate else f"duration {stage.duration}")
        words = (meaning.sex, meaning.measure, label, step)
        return " ".join(str(word) for word in words if word) or "rate"

    def meaning_with(self, **changes: object) -> "Figures":
        return replace(self, meaning=replace(self.meaning, **changes))  # type: ignore[arg-type]


@dataclass(frozen=True)
class Layout:
    header_row: int
    headings: list[Heading]
    ages: list[int]
    """The positions of the columns of ages."""
    labels: dict[str, int]
    """The positions of the year, sex, duration and measure, where they run down the file."""
    figures: list[Figures]
    """Every other column that has numbers, or is headed as figures."""
    has_subheadings: bool = False
    """Whether runs of rows are headed by a sex."""

    @property
    def by_year(self) -> bool:
        return "year" in self.labels or any(
            f.year and not f.meaning.mentions_year for f in self.figures
        )


def suits(grid: Grid) -> bool:
    """Whether a sheet has figures by age."""
    layout = _search(grid)
    return layout is not None and not all(f.meaning.is_vague for f in layout.figures)


def find_layout(grid: Grid) -> Layout:
    if (layout := _search(grid)) is None or not grid.options.columns.keys() <= set(_NAMES):
        raise _not_understood(grid)
    # Beside a calendar year, a year of birth is only one more column.
    headings = [heading.own for heading in layout.headings]
    if layout.by_year:
        headings = [headings[at] for at in (*layout.ages, layout.labels.get("year", 0))]
    if any(_BIRTH_YEAR.fullmatch(_key(heading)) for heading in headings):
        raise cohort_refusal(grid.place, "its headings")
    return layout


def _search(grid: Grid) -> Layout | None:
    if grid.first_row == 0 or grid.options.header_row:
        return _understand(grid, find_header(grid, []))
    # A title can read like headings, so the last such row above the figures is taken.
    found = None
    for number, row in enumerate(grid.top(), start=1):
        if found and _is_data(row, found):
            break
        if sum(map(bool, row)) and not (found and number in unit_rows(grid, found.header_row)):
            found = _understand(grid, number) or found
    return found


def _is_data(row: list[str], layout: Layout) -> bool:
    labels = [row[at] for at in (*layout.ages, *layout.labels.values())]
    return any(letter.isdigit() for text in labels for letter in text)


def _understand(grid: Grid, number: int) -> Layout | None:
    headings, samples = full_headings(grid, number), Samples(grid, number)
    mapped = {name: named_positions(text, headings) for name, text in grid.options.columns.items()}
    if not all(mapped.values()):
        return None
    taken = ignored_positions(headings, grid.options).union(*mapped.values())
    free = [at for at in range(len(headings)) if at not in taken]
    meanings = {at: meaning_of(headings[at]) for at in range(len(headings))}
    ages = [at for name in AGE_NAMES for at in mapped.get(name, ())]
    has_y = any(meaning.life == "y" for meaning in meanings.values())
    ages = ages or [at for at in free if _heads_ages(headings[at], has_y)]
    labels = {name: mapped[name][0] for name in _LABELS if name in mapped}
    for name, pattern in _LABELS.items():
        found = [at for at in free if at not in ages and pattern.fullmatch(_key(headings[at].own))]
        if found and name not in labels:
            labels[name] = found[0]
    if not ages and "year" not in labels and 0 in free and _has_bare_ages(headings, samples):
        ages = [0]
    own = grid.row(number)
    if not (ages or "year" in labels) or any(_is_label(own[at]) for at in ages):
        return None
    free = [at for at in free if at not in ages and at not in labels.values()]
    if ages:
        named = {at: name for name, places in mapped.items() for at in places}
        named = {at: name for at, name in named.items() if name in (*SEXES, *get_args(Quantity))}
        kept = [at for at in free if _holds_figures(headings[at], meanings[at], samples, at)]
        settled = settle_sexes({at: meanings[at] for at in sorted([*kept, *named])})
        figures = [
            _as_named(Figures(at, meaning, _nearest(ages, at)), named.get(at, ""))
            for at, meaning in settled.items()
        ]
    else:
        bands = parse_ages(headings[at].own.lstrip("Xx") for at in free)
        figures = [
            Figures(at, Meaning(sex=meanings[at].sex), age=band)
            for at in free
            if (band := bands[headings[at].own.lstrip("Xx")]) and band[1] >= UNSTATED
        ]
    is_headed = any(own[f.position] and not _is_fraction(own[f.position]) for f in figures)
    return Layout(number, headings, ages, labels, figures) if is_headed else None


def _key(text: str) -> str:
    return "".join(plain_words(split_unit(text[:200])[0]))


def _is_label(text: str) -> bool:
    return bool(text) and text[0].isdigit()


def _is_fraction(text: str) -> bool:
    return bool(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*(?:[eE]-?\d+)?%?", text))


def _heads_ages(heading: Heading, has_y: bool) -> bool:
    parts = [part for part in heading.parts if part not in heading.spanned]
    keys = {_key(" ".join(parts[start:])) for start in range(len(parts))}
    return any(_AGE.fullmatch(key) or (has_y and key == "y") for key in keys)


def _has_bare_ages(headings: list[Heading], samples: Samples) -> bool:
    """Whether a first column with no heading holds ages, rather than the numbers of the rows."""
    if samples.grid.row(samples.header_row)[0] not in ("", "Unnamed: 0") or not samples.are_ages(0):
        return False
    if any(map(samples.are_ages, range(1, min(len(headings), 3)))):
        return False
    meanings = [meaning_of(heading) for heading in headings[1:] if heading]
    across = sum(bool(meaning.period) for meaning in meanings) >= max(len(meanings) - 1, 2)
    is_known = any(meaning.measure or meaning.sex for meaning in meanings)
    return across or (is_known and not samples.are_row_numbers(0))


def _holds_figures(heading: Heading, meaning: Meaning, samples: Samples, at: int) -> bool:
    """Flags, codes and the numbers of the rows are no figures, whatever stands above them."""
    words = plain_words(heading.own)
    if (words and _CODE.fullmatch(words[-1])) or _BIRTH_YEAR.fullmatch("".join(words)):
        return False
    if words in ([], ["unnamed", "0"], ["index"]) and at == 0 and samples.are_row_numbers(at):
        return False
    is_known = (meaning.measure or meaning.sex or meaning.period) and not meaning.is_vague
    return bool((is_known and not heading.spanned) or samples.known(at).size)


def _nearest(ages: list[int], position: int) -> int:
    return max((at for at in ages if at < position), default=ages[0])


def _as_named(figures: Figures, name: str) -> Figures:
    """A column named in `columns` keeps whatever else its heading says."""
    if not name:
        return figures
    figures = replace(figures, mapped_as=name).meaning_with(letter="", is_vague=False)
    measure = figures.meaning.measure
    if name in SEXES:
        return figures.meaning_with(
            sex=name, measure=measure if measure in get_args(Quantity) else None
        )
    return figures.meaning_with(measure=cast(Quantity, name))


def _row_above_figures(grid: Grid) -> int:
    if grid.first_row == 0 or grid.options.header_row:
        return find_header(grid, [])
    above = 0
    for number, row in enumerate(grid.top(), start=1):
        filled = list(filter(None, row))
        if above and len(filled) > 1 and any(map(_is_fraction, filled)):
            return above
        if len(filled) > 1 and not all(map(_is_label, filled)):
            above = number
    return find_header(grid, [])


def _not_understood(grid: Grid) -> InputError:
    """Say what is missing, and name a column only if its cells suit."""
    columns = [Column(name, required=False) for name in _NAMES]
    header_row = _row_above_figures(grid)
    if grid.options.columns or grid.options.ignore_columns:
        locate(grid, header_row, columns)  # explains a mistaken option
    headings, samples = full_headings(grid, header_row), Samples(grid, header_row)
    shown = listed(headings, [at for at, heading in enumerate(headings) if heading]) or "none"
    ages = [at for at in range(len(headings)) if samples.are_ages(at)]
    ages.sort(key=lambda at: not headings[at] and samples.are_row_numbers(at))
    has_ages = any(_heads_ages(heading, False) for heading in headings)
    if has_ages or any(name in grid.options.columns for name in AGE_NAMES):
        return InputError(
            f"{grid.place} has no column of figures beside its ages. Its headings are {shown}. "
            "If that is not the row of headings, set `header_row`."
        )
    fix = "Add one, or if that is not the row of headings, set `header_row`."
    if ages and not _is_label(headings[ages[0]].own):
        setting = columns_setting(grid, headings, {"age": ages[0]})
        fix = f"If {listed(headings, ages[:1])} holds the ages, set {setting}."
    return InputError(f"{grid.place} has no column for age. Its headings are {shown}. {fix}")
