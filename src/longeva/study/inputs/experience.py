"""The study's `[experience.NAME]` tables, and the bases that are made from them."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field

from longeva.errors import under_key
from longeva.experience.investigation import Experience
from longeva.experience.survival_fit import SurvivalLaw
from longeva.readers.intake.options import ReadOptions
from longeva.simulation.basis import Basis, Mortality
from longeva.study.format.form import Form
from longeva.terms import FilePath, Terms, named


class HistoryFile(Terms):
    file: FilePath
    """The records of lives and deaths, or grouped deaths and exposures."""
    drop_bad_rows: bool = False
    """Whether rows that cannot be right are left out with a warning, rather than refused."""


class _Needs(Terms):
    """The terms that say which columns to read."""

    expected: Mortality | None = None
    factors: tuple[str, ...] = ()
    by: tuple[str, ...] = ()
    bands: dict[str, Any] = Field(default_factory=dict)


class FromExperience(Terms):
    experience: Annotated[Experience, named("experience")]
    """The name of the experience, whose `expected` basis is moved by its deaths."""
    law: SurvivalLaw | None = None
    """A law whose fit replaces the expected rates; by default those rates are scaled."""


EXPERIENCE = Form("`[experience.NAME]`", (HistoryFile, Experience, ReadOptions), ("history",))
FROM_EXPERIENCE = Form('`[mortality.NAME]` with `model = "experience"`', (FromExperience,))


def build_experience(table: Mapping[str, Any]) -> Experience:
    from longeva.readers.history import read_history

    file, terms, options = EXPERIENCE.split(table)
    source, layout = HistoryFile(**file), ReadOptions(**options)
    needs = _Needs(**{key: terms[key] for key in _Needs.model_fields if key in terms})
    chosen = needs.expected.member_columns if needs.expected else ()
    with under_key("file"):
        history = read_history(
            source.file,
            layout,
            factors=(*needs.factors, *needs.by, *chosen),
            numbers=tuple(needs.bands),
            drop_bad_rows=source.drop_bad_rows,
        )
    return Experience(history=history, **terms)


def build_from_experience(name: str, table: Mapping[str, Any]) -> tuple[Basis, None]:
    terms = FromExperience(**table)
    return terms.experience.basis(terms.law, name=f"{name}/level"), None
