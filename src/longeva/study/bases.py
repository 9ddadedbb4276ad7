"""A study's mortality and experience, which refer to each other and need no other part of it."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from pydantic import Field

from longeva.errors import InputError
from longeva.models.bases.subgroup import Subgroup
from longeva.simulation.basis import Basis
from longeva.simulation.settings import Simulation
from longeva.study.format.error_labels import at_key, within_study
from longeva.study.format.outline import SimulationKeys, Table, check_format
from longeva.study.format.references import Section
from longeva.study.format.text import portable_path, read_tables
from longeva.study.inputs.experience import build_experience
from longeva.study.inputs.mortality import build_mortality
from longeva.terms import Terms, resolving


class BasisSections:
    """The `[mortality.NAME]` and `[experience.NAME]` tables, each built when it is first named."""

    def __init__(
        self,
        file: Path,
        mortality: Mapping[str, Any],
        experience: Mapping[str, Any],
        simulation: Simulation,
    ) -> None:
        self.mortality = Section(
            "mortality", mortality, lambda name, table: build_mortality(name, table, simulation)
        )
        self.experience = Section("experience", experience, lambda _, t: build_experience(t))
        self.resolvers: dict[str, Callable[[Any], Any]] = {
            "path": lambda text: file.parent / portable_path(text),
            "mortality": self._basis_named,
            "experience": self.experience.get,
        }

    def _basis_named(self, name: str) -> Basis:
        model, dot, country = name.partition(".")
        basis = self.mortality.get(model).basis
        return Subgroup(base=basis, group=country) if dot else basis


def experience_findings(experiences: Mapping[str, Any]) -> dict[str, Any]:
    """Each experience's figures, as the results hold them."""
    found = {}
    for name, experience in experiences.items():
        with at_key(f"experience.{name}"):
            found[name] = experience.to_dict()
    return found


class _Parts(Terms):
    mortality: Table = Field(default_factory=dict)
    experience: Table = Field(default_factory=dict)
    simulation: Table = Field(default_factory=dict)


def study_experience(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The findings of a study file's experiences, with nothing else in it read or run."""
    file = Path(path)
    tables = read_tables(file)
    with within_study(file):
        check_format(tables)
        parts = _Parts(**{key: tables[key] for key in _Parts.model_fields if key in tables})
        if not parts.experience:
            raise InputError("this study has no [experience.NAME] table.", "experience")
        with at_key("simulation"):
            simulation = SimulationKeys(**parts.simulation).settings()
        sections = BasisSections(file, parts.mortality, parts.experience, simulation)
        with resolving(sections.resolvers):
            return experience_findings(sections.experience.all())
