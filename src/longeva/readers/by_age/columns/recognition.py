"""What a file's columns hold, where their headings alone leave it open."""

from dataclasses import replace

import numpy as np

from longeva.errors import warn
from longeva.readers.by_age.columns.ambiguity import Doubts
from longeva.readers.by_age.columns.layout import Figures
from longeva.readers.by_age.columns.meanings import meaning_of
from longeva.readers.intake import Heading, heading_key, named_positions
from longeva.readers.intake.words import plain_word


def recognised(doubts: Doubts) -> list[Figures]:
    """The layout's figures, with what their cells and their neighbours add to their headings."""
    figures = [_by_notation(column, doubts) for column in doubts.layout.figures]
    return _by_indicator(_by_population(_by_letter(figures, doubts), doubts), doubts)


def _by_notation(column: Figures, doubts: Doubts) -> Figures:
    headings = doubts.layout.headings
    own = headings[column.position].own
    is_bare = not (column.meaning.measure or column.meaning.is_vague or doubts.layout.by_year)
    if is_bare and not column.age and doubts.samples.are_survivors(column.position):
        return column.meaning_with(measure="survivors")
    if column.mapped_as:
        return column
    # Beside N(x), as in Social Security's files, M(x) is a commutation function.
    if heading_key(own) == "mx" and any(h.own.startswith(("N(x", "Nx", "NX")) for h in headings):
        is_central = own.startswith("m")
        return column if is_central else column.meaning_with(measure="derived")
    owns = {heading.own for heading in headings}
    if own in ("Dx", "Ex") and {"Dx", "Ex"} <= owns and not owns & {"Nx", "Lx", "Qx"}:
        return column.meaning_with(measure="deaths" if own == "Dx" else "exposure")
    # Survivors start from a round number, and the years that they live do not.
    if (
        own == "LX"
        and (np.log10(np.maximum(doubts.samples.known(column.position)[:1], 1)) % 1).any()
    ):
        return column.meaning_with(measure="derived")
    return column


def _by_letter(figures: list[Figures], doubts: Doubts) -> list[Figures]:
    """A lone m is the central rate. Beside other rates with no known heading, it may be a sex."""
    lettered = [f for f in figures if f.meaning.letter and f.meaning.measure != "derived"]
    plain = [f for f in figures if f.meaning.measure in ("q", "survivors") and f not in lettered]
    fractional = [f for f in lettered if (doubts.samples.known(f.position) % 1).any()]
    for column in () if any(f.mapped_as for f in figures) else lettered:
        meaning = column.meaning
        # Beside rates, bare letters are other functions: m and l beside q, or D and E beside m.
        is_beside_rates = plain or (fractional and column not in fractional)
        if is_beside_rates and not (meaning.measure or meaning.is_rate):
            continue
        peers = [
            f
            for f in figures
            if (f.meaning.letter or (f.meaning.is_vague and meaning.letter == "m"))
            and (f.meaning.measure, f.year) == (meaning.measure, column.year)
            and (f is column or doubts.samples.could_be_rates(f.position, column.position))
        ]
        is_lone_m = meaning.letter == "m" and (meaning.measure == "q" or doubts.title_speaks_of_q)
        if is_lone_m or len({f.meaning.letter for f in peers}) > 1:
            raise doubts.letters(peers)
    return [_without_letter(f, plain, doubts) if f in lettered else f for f in figures]


def _without_letter(column: Figures, plain: list[Figures], doubts: Doubts) -> Figures:
    meaning = column.meaning
    if meaning.measure or meaning.is_rate:
        return column.meaning_with(has_more_words=True)
    if meaning.letter == "m":
        return column.meaning_with(measure="m")
    rates = [f.position for f in plain if f.meaning.measure == "q"]
    is_alike = any(doubts.samples.are_alike(column.position, at) for at in rates)
    if meaning.letter in "pldeatn" and not (meaning.period or is_alike):
        return column.meaning_with(measure="derived")  # a function of the table, without its x
    return column.meaning_with(is_vague=True)


def _by_population(figures: list[Figures], doubts: Doubts) -> list[Figures]:
    """A population stands in for exposure where deaths have nothing better."""
    measures = {f.meaning.measure for f in figures}
    populations = [f for f in figures if f.meaning.measure == "population"]
    if not populations or "deaths" not in measures or measures & {"exposure", "m", "q"}:
        return figures
    keys = set(map(heading_key, doubts.layout.headings))
    # CDC WONDER, told by its crude rates, counts the population on 1 July.
    if not keys & {"cruderate", "midyearpopulation"} and not doubts.unlabelled:
        warn(
            f"{doubts.grid.place}: the population is taken as the central exposure, which is right "
            "for a count in mid-year but not for one on 1 January. "
            f"{doubts.setting({'exposure': populations[0].position})} confirms it."
        )
    return [f.meaning_with(measure="exposure") if f in populations else f for f in figures]


def _by_indicator(figures: list[Figures], doubts: Doubts) -> list[Figures]:
    """Where a column says what each row holds, each column of figures holds all of those."""
    grid, layout = doubts.grid, doubts.layout
    if (at := layout.labels.get("measure")) is None:
        return figures
    texts = dict.fromkeys(grid.cells[layout.header_row - grid.first_row + 1 :, at].tolist())
    for heading, value in doubts.settings.where.items():
        if at in named_positions(heading, layout.headings):
            texts = {text: None for text in texts if plain_word(text) == plain_word(str(value))}
    meanings = {text: meaning_of(Heading([text])) for text in texts if text}
    measures = {text: "m" if one.is_rate else one.measure for text, one in meanings.items()}
    if not any(measures.values()) or (len(measures) == 1 and meanings.popitem()[1].is_rate):
        return figures
    meanings = {text: meaning_of(Heading([text])) for text in measures}
    if unknown := [text[:60] for text, measure in measures.items() if not measure]:
        warn(
            f"{grid.place}: the rows for {', '.join(unknown[:10])} are not read. Choose the rows "
            f'to read with `where = {{ "{layout.headings[at]}" = "..." }}`.'
        )
    spread = []
    for column in figures:
        if column.meaning.is_vague or (column.meaning.measure and not column.mapped_as):
            spread.append(column)
            continue
        asked = column.meaning.measure
        for text, measure in measures.items():
            if measure and (asked in (None, measure) or measure == "expectancy"):
                name = column.mapped_as if asked in (None, measure) else ""
                one = replace(column, indicator=text, mapped_as=name)
                spread.append(
                    one.meaning_with(measure=measure, whole_band=meanings[text].whole_band)
                )
    return spread
