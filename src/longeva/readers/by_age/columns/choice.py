"""Which of a file's columns of figures a reader uses, and what each of them holds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from longeva.errors import InputError
from longeva.mortality.sex import SEXES
from longeva.readers.by_age.clues import Clues, cohort_refusal
from longeva.readers.by_age.columns.ambiguity import Doubts
from longeva.readers.by_age.columns.layout import Figures, Layout
from longeva.readers.by_age.columns.meanings import Stage
from longeva.readers.by_age.columns.notation import Measure
from longeva.readers.by_age.columns.recognition import recognised
from longeva.readers.by_age.settings import Quantity, RateSettings
from longeva.readers.by_age.stated_units import RATES
from longeva.readers.intake import Grid

WORDS: dict[Measure, str] = {
    "deaths": "deaths",
    "exposure": "exposures",
    "m": "central death rates m",
    "q": "death probabilities q",
    "survivors": "survivors l(x)",
    "improvement": "improvement rates",
}
_HALVES = (("deaths",), ("exposure",))


class OtherContentError(InputError):
    """The file is sound, but holds figures of another kind than its reader needs."""


@dataclass(frozen=True)
class Purpose:
    """What a reader can use."""

    name: str
    groups: tuple[tuple[Quantity, ...], ...]
    """Sets of columns that would serve, the best first."""
    unlabelled: Quantity | None = None
    """What figures are taken for when nothing says."""
    unlabelled_by_year: Quantity | None = None

    @property
    def is_table(self) -> bool:
        return self.unlabelled == "q"


@dataclass(frozen=True)
class ChosenColumns:
    figures: list[Figures]
    """The columns to read, each with its quantity settled."""
    companions: list[Figures]
    """Life expectancies or central rates beside them, which tell how a table goes on."""
    unexplained: set[int]
    """The positions of the columns of numbers that are neither read nor plainly irrelevant."""


def choose_figures(
    grid: Grid, layout: Layout, clues: Clues, purpose: Purpose, settings: RateSettings
) -> ChosenColumns:
    refuse_cohorts(grid, layout, clues, purpose, "its title or name")
    doubts = Doubts(grid, layout, settings, purpose.unlabelled)
    figures = recognised(doubts)
    pool = _candidates(figures, purpose, settings)
    chosen = _best(pool, doubts, clues, purpose)
    if settings.sex and (unsexed := [f for f in chosen if not f.meaning.sex]):
        chosen = unsexed
    chosen = _without_rivals(_one_shape(chosen, layout), doubts)
    used = {column.position for column in chosen}
    left = [f for f in figures if f.position not in used and not _is_irrelevant(f, chosen, doubts)]
    if not (clues.sex or "sex" in layout.labels or layout.has_subheadings):
        doubts.refuse_unsaid_sex(chosen, left)
    companions = [
        f
        for f in figures
        if purpose.is_table
        and f.meaning.measure in ("expectancy", "m")
        and f.meaning.per is None
        and any((f.meaning.sex, f.ages_at) == (c.meaning.sex, c.ages_at) for c in chosen)
    ]
    return ChosenColumns(chosen, companions, {column.position for column in left})


def refuse_cohorts(
    grid: Grid, layout: Layout, clues: Clues, purpose: Purpose, evidence: str
) -> None:
    if clues.basis == "cohort" and layout.by_year and purpose.unlabelled != "improvement":
        raise cohort_refusal(grid.place, evidence)


def _candidates(figures: list[Figures], purpose: Purpose, settings: RateSettings) -> list[Figures]:
    """The columns that are left once `columns` and `sex` have had their say."""
    named = [f for f in figures if f.mapped_as]
    sexes = {f.mapped_as for f in named} & set(SEXES)
    measures = {f.meaning.measure for f in named}
    pool = [f for f in figures if f.meaning.measure in (None, *WORDS)]
    if sexes:
        others = [f for f in pool if f.meaning.sex not in (None, *sexes) and not f.meaning.is_vague]
        pool = named + [f for f in others if not f.mapped_as and f.meaning.measure in measures]
    elif named:
        pool = named + [f for f in pool if f.meaning.measure not in (None, *measures)]
    usable = {None, *(quantity for group in purpose.groups for quantity in group)}
    asked = [
        f for f in pool if f.meaning.sex == (settings.sex or "") and f.meaning.measure in usable
    ]
    is_overruled = any(f.meaning.sex != settings.sex for f in named) and not sexes
    if asked and not (is_overruled and not any(f.mapped_as for f in asked)):
        return asked
    return pool


def _best(pool: list[Figures], doubts: Doubts, clues: Clues, purpose: Purpose) -> list[Figures]:
    """The columns of the quantity that serves the purpose best."""
    grid, layout, settings = doubts.grid, doubts.layout, doubts.settings
    labelled = [f for f in pool if f.meaning.measure]
    unlabelled = [f for f in pool if not (f.meaning.measure or f.meaning.is_vague)]
    if dated := [f for f in unlabelled if f.year or f.meaning.stage]:
        unlabelled = dated
    elif any(f.meaning.sex for f in unlabelled):
        unlabelled = [f for f in unlabelled if f.meaning.sex]
    present = {f.meaning.measure for f in labelled}
    mapped = {f.meaning.measure for f in labelled if f.mapped_as}
    wanted: Sequence[tuple[Quantity, ...]] = (
        [(settings.holds,)] if settings.holds else purpose.groups
    )
    groups = [group for group in wanted if set(group) <= present]
    # In bands, a plain q could be for one year or for all of them, which no other figure could.
    doubtful = doubts.is_banded and not any(f.meaning.whole_band for f in labelled)
    groups.sort(key=lambda g: (not mapped & set(g), g in _HALVES, doubtful and g == ("q",)))
    if mapped and not any(mapped & set(group) for group in groups):
        raise _unsuitable(grid, list(mapped), purpose, settings)
    # Deaths or exposures alone serve only as half of a pair of files.
    if groups and not (unlabelled and groups[0] in _HALVES):
        return [f for f in labelled if f.meaning.measure in groups[0]]
    has_counts = {"deaths", "exposure"} <= present and layout.by_year and not settings.holds
    if unlabelled and not (has_counts and purpose.unlabelled):
        quantity = _unlabelled_quantity(grid, layout, clues, purpose, settings)
        return [f.meaning_with(measure=quantity) for f in unlabelled]
    vague = [f for f in pool if f.meaning.is_vague]
    if labelled and not any(doubts.samples.could_be_rates(f.position, 0) for f in vague):
        raise _unsuitable(grid, [f.meaning.measure for f in labelled], purpose, settings)
    raise doubts.nothing_known(vague)


def _one_shape(chosen: list[Figures], layout: Layout) -> list[Figures]:
    """Columns by year or by duration make one table, to which no other column belongs."""
    stages = {f.meaning.stage for f in chosen if f.meaning.stage}
    if any(not stage.is_ultimate for stage in stages) and len(chosen) > 1:
        if len(stages) == 1 and all(f.meaning.stage for f in chosen):
            return list(map(_as_whole_table, chosen))
        if min(stage.duration or 0 for stage in stages) == 1 and all(s.ahead for s in stages):
            # Before q[x]+1, a plain q(x) is the first year's rate.
            return [f.meaning_with(stage=f.meaning.stage or Stage(0, ahead=0)) for f in chosen]
        if any(stage.is_ultimate for stage in stages):
            return [_with_select_ages(f, layout) for f in chosen if f.meaning.stage]
        # Beside q[x], a plain q(x) is the ultimate rate at the row's own age.
        ultimate = Stage(None, is_ultimate=True, ahead=0)
        return [f.meaning_with(stage=f.meaning.stage or ultimate) for f in chosen]
    chosen = list(map(_as_whole_table, chosen))
    if "year" in layout.labels:
        return [f.meaning_with(period=None) for f in chosen]
    dated = [f for f in chosen if f.year]
    if len({f.year for f in dated}) > 1 or any(not f.meaning.mentions_year for f in dated):
        return dated
    return [f.meaning_with(period=None, has_more_words=True) if f.year else f for f in chosen]


def _as_whole_table(column: Figures) -> Figures:
    """Read alone, a column such as q(x+2) still belongs to lives older than its row's age."""
    stage = column.meaning.stage
    return replace(column, ahead=(stage and stage.ahead) or 0).meaning_with(stage=None)


def _with_select_ages(column: Figures, layout: Layout) -> Figures:
    """A second column of ages gives the attained age of the ultimate rates, wherever it stands."""
    is_ultimate = column.meaning.stage and column.meaning.stage.is_ultimate
    if len(layout.ages) == 2 and len({f.meaning.sex for f in layout.figures}) == 1:
        return replace(column, ages_at=layout.ages[bool(is_ultimate)])
    return column


def _without_rivals(chosen: list[Figures], doubts: Doubts) -> list[Figures]:
    """Of columns that compete, one is read only if it alone in one table is headed plainly."""
    by_name: dict[str, list[Figures]] = {}
    for column in chosen:
        by_name.setdefault(column.name, []).append(column)
    labelled = {f.position for f in doubts.layout.figures if f.meaning.measure}
    kept = []
    for rivals in by_name.values():
        plain = [f for f in rivals if not f.meaning.has_more_words]
        first = rivals[0]
        if len({f.ages_at for f in rivals}) > 1:
            plain = []
        # A column that states only its sex is no better than one that adds a class of lives.
        if not (first.position in labelled or first.mapped_as):
            rivals = rivals + [f for f in doubts.vague if _shares_sex(f, first) and not plain]
        if len(rivals) > 1 and len(plain) != 1:
            raise doubts.rivals(rivals)
        kept.append(plain[0] if plain else first)
    return kept


def _shares_sex(one: Figures, other: Figures) -> bool:
    return one.meaning.sex is not None and one.meaning.sex == other.meaning.sex


def _is_irrelevant(column: Figures, chosen: list[Figures], doubts: Doubts) -> bool:
    """Whether an unread column is of another kind or sex, or one that the user passed over."""
    meaning = column.meaning
    measures = {f.meaning.measure for f in chosen}
    sexes = {f.meaning.sex for f in chosen}
    named = {f.mapped_as for f in (column, *chosen)} - {""}
    if named and (meaning.sex or not meaning.is_vague):
        return True
    if named & set(SEXES) and doubts.samples.could_be_rates(column.position, chosen[0].position):
        return True
    if meaning.sex and None not in sexes and meaning.sex not in sexes:
        return doubts.settings.sex is not None or meaning.measure not in (None, *RATES, "survivors")
    if meaning.measure is None:
        return meaning.is_rate and bool(measures & {"deaths", "exposure"})
    return meaning.measure not in measures


def _unlabelled_quantity(
    grid: Grid, layout: Layout, clues: Clues, purpose: Purpose, settings: RateSettings
) -> Quantity:
    stated = clues.quantity
    if purpose.unlabelled == "improvement" and not clues.population:
        stated = None  # a scale's title may well mention q
    if settings.holds and not (stated and clues.population):
        stated = settings.holds
    quantity = stated or (purpose.unlabelled_by_year if layout.by_year else purpose.unlabelled)
    if quantity is None and clues.mentions_scale:
        raise _unsuitable(grid, ["improvement"], purpose, settings)
    if quantity == "q" and clues.other_subject and not (stated or grid.options.columns):
        raise InputError(
            f'{grid.place} says "{clues.other_subject}", so its figures may not be chances of '
            'dying. Set `holds = "q"` if they are, or `holds = "m"` for forces of mortality.'
        )
    if quantity is None:
        raise InputError(
            f"{grid.place} does not say what its figures are. For rates, set `holds` to "
            '"m" (central death rates) or "q" (probabilities). For counts, give two files: '
            "deaths, then exposures."
        )
    if (quantity,) not in purpose.groups or quantity != (settings.holds or quantity):
        raise _unsuitable(grid, [quantity], purpose, settings)
    return quantity


def _unsuitable(
    grid: Grid, held: Sequence[Measure | None], purpose: Purpose, settings: RateSettings
) -> InputError:
    usable = [settings.holds] if settings.holds else [q for g in purpose.groups for q in g]
    holds, needs = (dict.fromkeys(WORDS[one] for one in side if one) for side in (held, usable))
    asker = "`holds` asks for" if settings.holds else f"{purpose.name} needs"
    return OtherContentError(
        f"{grid.place} holds {' and '.join(holds)}, and {asker} {' or '.join(needs)}."
    )
