"""Lives split between cohorts of whole age, whole duration and a few multipliers."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longeva.arrays import Floats, Ints
from longeva.books.cohorts.numbering import CohortSet, Placement, Route
from longeva.mortality.select_table import SelectTable
from longeva.mortality.table import OLDEST_AGE
from longeva.simulation.basis import Basis
from longeva.simulation.scenarios import Cohorts
from longeva.simulation.table_basis import TableBasis

MultiplierRule = float | Literal["nodes"]
"""Polynomials through nodes, straight lines on a grid this far apart, or 0 for exact."""

# ln(multiplier) is cut into panels this wide, each with Chebyshev's five nodes. The middle panel
# runs from 0.41 to 2.46 and has a node at 1. Nodes never depend on the book, so subsets add up.
_PANEL = 1.8
_NODES = np.sin(np.arange(-2, 3) * np.pi / 5) * _PANEL / 2

_Neighbours = list[tuple[Ints, Floats]]


class Lives(NamedTuple):
    """People at the valuation date. A NaN duration means ultimate rates."""

    sex: NDArray[np.str_]
    age: Floats
    multiplier: Floats
    duration: Floats
    population: NDArray[np.str_]
    """The sex, or a narrower population of a basis with rating factors."""
    basis: Ints
    """Which of the book's bases each dies on."""
    earlier_basis: Ints
    """The one that applies below `joining_age`."""
    joining_age: Floats
    """0 for a life with one basis throughout."""

    @classmethod
    def plain(
        cls, sex: NDArray[np.str_], age: Floats, multiplier: Floats, duration: Floats
    ) -> "Lives":
        """Lives that are all on the first basis."""
        first = np.zeros(len(age), dtype=np.int64)
        return cls(sex, age, multiplier, duration, sex, first, first, np.zeros(len(age)))

    def of(self, rows: Ints) -> "Lives":
        return Lives._make(values[rows] for values in self)


@dataclass(frozen=True, eq=False)
class People:
    """The members of a book's rows, and the spouses of the rows that are `married`."""

    members: Lives
    married: Ints
    spouses: Lives
    bases: tuple[Basis, ...]
    rule: MultiplierRule

    def on_bases_in_use(self) -> "People":
        both = self.members, self.spouses
        numbers = np.concatenate([np.r_[lives.basis, lives.earlier_basis] for lives in both])
        used = np.flatnonzero(np.bincount(numbers))
        members, spouses = (
            lives._replace(
                basis=np.searchsorted(used, lives.basis),
                earlier_basis=np.searchsorted(used, lives.earlier_basis),
            )
            for lives in both
        )
        bases = tuple(self.bases[number] for number in used.tolist())
        return replace(self, members=members, spouses=spouses, bases=bases)

    def of(self, rows: Ints) -> "People":
        spouse = np.full(len(self.members.age), -1)
        spouse[self.married] = np.arange(len(self.married))
        married = np.flatnonzero(spouse[rows] >= 0)
        spouses = self.spouses.of(spouse[rows[married]])
        return replace(self, members=self.members.of(rows), married=married, spouses=spouses)

    def placed(self) -> tuple[CohortSet, Placement, Placement]:
        """The cohorts, and each row's member and spouse among them."""
        cohorts, (member, married) = _place([self.members, self.spouses], self.bases, self.rule)
        shape = len(married.shares), len(self.members.age)
        spouse = Placement(np.zeros(shape, dtype=np.int64), np.zeros(shape))
        for target, source in zip(spouse, married, strict=True):
            target[:, self.married] = source
        return cohorts, member, spouse


def select_period(*bases: Basis) -> int:
    """The most years for which selection affects any table in `bases`."""
    return max((table.select_period for table in select_tables(*bases)), default=0)


def select_tables(*bases: Basis) -> list[SelectTable]:
    """Every select table that one of `bases` is built on."""
    found = []
    for part in (part for basis in bases for part in basis.parts()):
        if isinstance(part, TableBasis):
            tables = part.table.values() if isinstance(part.table, dict) else [part.table]
            found += [table for table in tables if isinstance(table, SelectTable)]
    return found


def _place(
    kinds: Sequence[Lives], bases: Sequence[Basis], rule: MultiplierRule
) -> tuple[CohortSet, list[Placement]]:
    select_years = select_period(*bases)
    names = sorted({name for basis in bases for name in basis.populations})
    closing = np.array(
        [[b.age_range(name)[1] if name in b.populations else 0 for name in names] for b in bases]
    )
    multipliers, rungs = _rungs([lives.multiplier for lives in kinds], rule)
    ages = max(int(closing.max()), OLDEST_AGE) + 2
    shape = len(bases), len(names), len(bases), ages, ages, select_years + 1, len(multipliers)
    keys, shares, any_select, sexes = [], [], False, np.zeros(len(names), dtype="U16")
    for lives, own_rungs in zip(kinds, rungs, strict=True):
        is_select = lives.duration < select_years
        any_select |= bool(is_select.any())
        # Splitting the issue age and the duration, not the age, keeps a life on its own select row.
        elapsed = np.where(is_select, lives.duration, 0.0)
        population = np.searchsorted(names, lives.population)
        sexes[population], own_keys, own_shares = lives.sex, [], []
        sides = map(_neighbours, (np.maximum(lives.age - elapsed, 0), elapsed, lives.joining_age))
        for (entry, a), (since, b), (joining, c) in itertools.product(*sides):
            age = np.minimum(entry + since, closing[lives.basis, population])
            earlier = lives.earlier_basis * (age < joining), joining * (age < joining)
            duration = np.where(is_select, since, select_years)
            key = np.ravel_multi_index((lives.basis, population, *earlier, age, duration, 0), shape)
            own_keys += [key + rung for rung, _ in own_rungs]
            own_shares += [a * b * c * share for _, share in own_rungs]
        keys.append(own_keys)
        shares.append(np.array(own_shares))
    used = np.unique(np.concatenate([np.unique(key) for own in keys for key in own]))
    *_, age, durations, rung = np.unravel_index(used, shape)
    families, family = np.unique(used // np.prod(shape[4:]), return_inverse=True)
    groups, closing_ages, routes = [], [], []
    for number, terms in enumerate(np.column_stack(np.unravel_index(families, shape[:4])).tolist()):
        (basis, name, earlier_basis, joining_age), own = terms, family == number
        own_multipliers = multipliers[rung[own]]
        groups.append(
            Cohorts(
                names[name],
                age[own],
                durations[own] if any_select else None,
                None if (own_multipliers == 1).all() else own_multipliers,
            )
        )
        closing_ages.append(int(closing[basis, name]))
        routes.append(Route(basis, earlier_basis, joining_age, str(sexes[name])))
    placements = [
        Placement(np.searchsorted(used, np.array(own_keys)), own)
        for own_keys, own in zip(keys, shares, strict=True)
    ]
    return CohortSet(tuple(groups), tuple(closing_ages), tuple(routes)), placements


def _rungs(kinds: list[Floats], rule: MultiplierRule) -> tuple[Floats, list[_Neighbours]]:
    """The cohorts' multipliers, and each life's shares of them."""
    if not rule:
        multipliers = np.unique(np.concatenate(kinds))
        return multipliers, [[(np.searchsorted(multipliers, m), np.ones(len(m)))] for m in kinds]
    if isinstance(rule, str):
        found = [_nodes(np.log(own)) for own in kinds]
    else:
        found = [_neighbours(np.log(own) / np.log1p(rule)) for own in kinds]
    every = np.concatenate([rung for own in found for rung, _ in own])
    rungs = np.arange(every.min(), every.max() + 1)
    if isinstance(rule, str):
        multipliers = np.exp(rungs // len(_NODES) * _PANEL + _NODES[rungs % len(_NODES)])
    else:
        multipliers = (1 + rule) ** rungs
    return multipliers, [[(rung - rungs[0], share) for rung, share in own] for own in found]


def _nodes(logs: Floats) -> _Neighbours:
    """Lagrange's weights on the nodes of each life's panel. Some are below 0."""
    count, is_middle = len(_NODES), logs == 0
    if is_middle.all():
        return [(np.full(len(logs), count // 2), np.ones(len(logs)))]
    panel = np.rint(logs / _PANEL).astype(np.int64)
    within, found = logs - panel * _PANEL, []
    for number, node in enumerate(_NODES):
        share = np.ones(len(logs))
        for other in np.delete(_NODES, number):
            share *= (within - other) / (node - other)
        found.append((np.where(is_middle, count // 2, panel * count + number), share))
    return found


def _neighbours(values: Floats) -> _Neighbours:
    """The whole numbers either side of `values`, with the shares that average back to them."""
    values = np.where(np.abs(values - np.rint(values)) < 1e-9, np.rint(values), values)
    below = np.floor(values)
    part = values - below
    lower = below.astype(np.int64), 1 - part
    return [lower, (np.ceil(values).astype(np.int64), part)] if part.any() else [lower]
