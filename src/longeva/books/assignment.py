"""Each member and spouse on the bases that the book's terms choose for them."""

from collections.abc import Mapping

import numpy as np

from longeva.arrays import Bools, Floats, Ints
from longeva.books.cohorts.placing import Lives, People
from longeva.books.columns import COLUMNS, ColumnValues, Fault, faults_where
from longeva.books.members import Members
from longeva.books.segments import BasisChoice
from longeva.errors import InputError, suggest
from longeva.simulation.basis import Basis


def assign(
    choice: BasisChoice,
    members: Members,
    columns: Mapping[str, ColumnValues],
    waiting: Floats,
    married: Ints,
    spouses: Lives,
) -> People:
    """`columns` are those that `choice` reads, and `waiting` the years until pensions start."""
    segment, bases = choice.segment_of(columns, len(members)), choice.bases
    own, early, of_spouse = (
        choice.numbers(key, segment)
        for key in ("mortality", "deferred_mortality", "spouse_mortality")
    )
    is_dependant = (members["status"] == "dependant") & (of_spouse >= 0)
    multipliers = members.filled("multiplier", 1.0)
    lives = Lives.plain(members["sex"], members["age"], multipliers, members["duration"])
    lives = lives._replace(basis=np.where(is_dependant, of_spouse, own), earlier_basis=early)
    lives = _with_populations(_joined(lives, bases, waiting), bases, columns)
    # `mortality` is the first of the bases.
    spouses = spouses._replace(
        basis=np.maximum(of_spouse[married], 0), earlier_basis=early[married]
    )
    return People(lives, married, _joined(spouses, bases, 0 * spouses.age), tuple(bases), 0.0)


def uncovered(people: People, advice: str) -> list[Fault]:
    """The lives whose sex or age their bases do not cover. `advice` is for those too young."""
    spouses = _outside(people.spouses, people.bases, "spouse_", advice)
    moved = [fault._replace(position=int(people.married[fault.position])) for fault in spouses]
    return _outside(people.members, people.bases, "", advice) + moved


def _with_populations(
    lives: Lives, bases: list[Basis], columns: Mapping[str, ColumnValues]
) -> Lives:
    """`lives` in the populations that their bases' rating factors give them."""

    def named(numbers: Ints, among: Bools) -> ColumnValues:
        names = lives.sex
        for number, basis in enumerate(bases):
            if basis.member_columns and (own := among & (numbers == number)).any():
                cells = {name: columns[name][own] for name in basis.member_columns}
                found = basis.populations_of(lives.sex[own], cells)
                names = names.astype(np.result_type(names, found))
                names[own] = found
        return names

    later = named(lives.basis, lives.basis >= 0)
    earlier = named(lives.earlier_basis, lives.joining_age > 0)
    if ((earlier != later) & (earlier != lives.sex)).any():
        raise InputError(
            "this has rating factors that the basis in payment lacks. Give both the same factors, "
            "or this one none.",
            "deferred_mortality",
        )
    return lives._replace(population=later)


def _joined(lives: Lives, bases: list[Basis], start: Floats) -> Lives:
    """A life with an earlier basis stays on it until `start`, and until its own basis has rates."""
    first = np.zeros(len(lives.age))
    for number, sex, own in _groups(lives.basis, lives.sex):
        if sex in bases[number].populations:
            first[own] = bases[number].age_range(sex)[0]
    joining = np.maximum(lives.age + start, first)
    is_joined = (lives.earlier_basis >= 0) & (lives.earlier_basis != lives.basis)
    is_joined &= joining > lives.age + 1e-9
    return lives._replace(
        earlier_basis=np.where(is_joined, lives.earlier_basis, lives.basis),
        joining_age=np.where(is_joined, joining, 0),
    )


def _outside(lives: Lives, bases: tuple[Basis, ...], prefix: str, advice: str) -> list[Fault]:
    faults, is_joined = [], lives.joining_age > 0
    later = np.maximum(lives.age, lives.joining_age)
    for numbers, among, youngest, oldest, name in (
        (lives.basis, True, later, later, "the mortality basis"),
        (lives.earlier_basis, is_joined, lives.age, lives.joining_age, "`deferred_mortality`"),
    ):
        for number, sex, own in _groups(numbers, lives.sex):
            own, populations = own & among & (sex != ""), bases[number].populations
            if sex not in populations:
                problem = f'{name} has no population "{sex}". {suggest("", populations)}'
                faults += faults_where(own, prefix + "sex", problem)
                continue
            low, high = bases[number].age_range(sex)
            problem = f"{name} covers {sex} ages {low} to {high}."
            faults += faults_where(own & (oldest > high), prefix + "age", problem)
            problem += advice * (among is True)
            faults += faults_where(own & (youngest < low), prefix + "age", problem)
    return faults


def _groups(numbers: Ints, sexes: ColumnValues) -> list[tuple[int, str, Bools]]:
    by_sex = {sex: sexes == sex for sex in (*COLUMNS["sex"].choices, "")}
    every = (
        (number, sex, own & (numbers == number))
        for number in np.flatnonzero(np.bincount(numbers)).tolist()
        for sex, own in by_sex.items()
    )
    return [group for group in every if group[2].any()]
