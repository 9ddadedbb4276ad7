"""Write a study for a member file, and say what in it is only assumed."""

import datetime
import os
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from longeva.books.members import Members
from longeva.errors import InputError, LongevaWarning
from longeva.readers.intake import read_grid
from longeva.readers.members import read_members
from longeva.readers.output import write_file
from longeva.simulation.timeline import Timeline
from longeva.study.loading import load_study
from longeva.study.starting import assumed
from longeva.study.starting.advice import ReadingSettings
from longeva.study.starting.entries import MARK, Setting, StudyTable, comment
from longeva.study.starting.layout import Layout, find_layout
from longeva.study.templates import STUDY_FILE

_INTRODUCTION = (
    f"A first study of a member file. Each comment that begins with {MARK} marks something that "
    "the file does not settle, and that moves the results. Put each right before you use them."
)
_UNFITTED = (
    "The members could not be read, so no terms were chosen for them. Unless you add keys, "
    "pensions are level, paid monthly in arrears, and leave nothing to a spouse."
)
_LINKED_INCREASES = """\
# For increases that follow prices, put these three keys in place of a tranche's `rate`:
#   index = "cpi"
#   floor = 0.0
#   cap = 0.05
# and describe the index:
#   [inflation.cpi]
#   flat = 0.025
#   volatility = 0.015"""


class FirstStudy(NamedTuple):
    file: Path
    doubts: list[tuple[str, str]]
    """Each dotted key whose value is assumed, with what is assumed."""
    warnings: Sequence[str]
    problem: str
    """What must be put right before the study runs, if anything."""


def write_first_study(members: Path, folder: Path, today: datetime.date) -> FirstStudy:
    """The study names the member file where it stands, and replaces no file."""
    if (target := folder / STUDY_FILE).exists():
        raise InputError(f"{target} exists already. Name another folder.")
    with warnings.catch_warnings():
        # Trials warn of what later settings put right. Loading the study gives those that remain.
        warnings.simplefilter("ignore", LongevaWarning)
        tables = _tables(members, folder, today)
        write_file(target, _text(tables, ()), [members])
        try:
            notes, problem = load_study(target).warnings, ""
        except InputError as error:
            notes, problem = (), str(error).removeprefix(f"{target}: ")
    remarks = [f"This study does not run yet. {problem}"] * bool(problem) + list(notes)
    if remarks:
        write_file(target, _text(tables, remarks), [members])
    return FirstStudy(target, [one for table in tables for one in table.doubts()], notes, problem)


def _tables(file: Path, folder: Path, today: datetime.date) -> list[StudyTable]:
    trial = ReadingSettings(file, today.year)
    trial.tried(lambda: read_grid(file, trial.options))  # what is no table is refused outright
    day = today.replace(month=1, day=1)
    reading, layout, members = _survey(file, day)
    if "in_force_only" in reading.values and day != today:
        later = _survey(file, today)
        if later[2] and len(later[2]) > len(members or ()):  # some have joined since 1 January
            day, (reading, layout, members) = today, later
    dated = (
        "The valuation date is a placeholder. Ages are worked out at this date from dates of "
        "birth, and any other ages and all amounts are taken to hold on it."
    )
    top = [
        Setting("format", 1),
        Setting("title", f"A first study of {file.name}, on placeholder assumptions"),
        Setting("valuation_date", day, dated),
        Setting("currency", layout.currency or "GBP", is_example=not layout.currency),
    ]
    curve = 'The curve is a placeholder. Give your own rate, or file = "rates.csv" in its place.'
    is_life = layout.kind == "life"
    book = [
        Setting("kind", layout.kind, "" if members else _UNFITTED),
        Setting("file", _path_from(folder, file)),
        *reading.settings(),
        Setting("mortality", "standard"),
        *(assumed.life_terms(members) if is_life else assumed.annuity_terms(layout, members)),
    ]
    return [
        StudyTable("", top),
        StudyTable("curve", [Setting("flat", 0.04, curve)]),
        *assumed.mortality_tables(layout.kind, members),
        StudyTable("books.policies" if is_life else "books.pensions", book),
        *assumed.increase_tables(layout, members),
    ]


def _survey(file: Path, day: datetime.date) -> tuple[ReadingSettings, Layout, Members | None]:
    """As much as can be found out. The members are None if a refusal cannot be settled."""
    reading, layout, members = ReadingSettings(file, day.year), Layout(), None
    with suppress(InputError):
        layout = find_layout(reading)
        members = reading.tried(
            lambda: read_members(
                file,
                reading.options,
                valuation_year=Timeline(day),
                in_force_only="in_force_only" in reading.values,
                tranches=layout.tranches,
            )
        )
    return reading, layout, members


def _path_from(folder: Path, file: Path) -> str:
    if file.is_absolute():
        return file.as_posix()
    try:
        return Path(os.path.relpath(file.parent.resolve(), folder.resolve()), file.name).as_posix()
    except ValueError:  # on another drive
        return file.resolve().as_posix()


def _text(tables: Sequence[StudyTable], remarks: Sequence[str]) -> str:
    opening = [comment(line) for one in remarks for line in f"{MARK}: {one}".splitlines()]
    parts = ["\n".join([comment(_INTRODUCTION), *opening]), *(table.text() for table in tables)]
    has_rules = tables[-1].name.startswith("increases.")
    return "\n\n".join(parts + [_LINKED_INCREASES] * has_rules) + "\n"
