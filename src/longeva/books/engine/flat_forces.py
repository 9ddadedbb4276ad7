"""A block's forces of mortality, laid out as the flat arrays that the compiled loop reads."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.books.engine import kernel
from longeva.books.engine.cohorts import CohortSet
from longeva.simulation.basis import Basis
from longeva.simulation.factors import Factored, FactorIndex, factored
from longeva.simulation.force import Force, aligned
from longeva.simulation.scenarios import Scenarios, yearly_forces

# Years are gathered until they hold this many rows of paths, which bounds a block's memory.
_MOST_ROWS = 256
_PATTERNS_KEPT = 8
_NONE = np.empty(0)


class _Spell(NamedTuple):
    """One population's force in one year, less what varies by path."""

    form: int
    living: int
    rows: int
    levels: Floats = _NONE
    loadings: Floats = _NONE

    @classmethod
    def of(cls, force: Factored) -> "_Spell":
        form = kernel.LOGIT if force.is_logit else kernel.LOG_LINEAR
        living, rows = force.loadings.shape
        return cls(form, living, rows, force.level, force.loadings)


_NOBODY = _Spell(kernel.WRITTEN_OUT, 0, 0)


class Spells:
    """Gives the forces on `cohorts` for `years` years, as few years at a time as memory needs.

    Asking a basis for each year's force holds Python's lock for longer than anything else in a
    block. So where blocks differ only in their `factor_arrays`, one block's layout serves them all.
    """

    def __init__(self, cohorts: CohortSet, years: int) -> None:
        self._cohorts, self._years = cohorts, years
        self._patterns: list[tuple[Basis, object, kernel.Forces | None]] = []

    def __call__(self, scenarios: Scenarios) -> Iterator[kernel.Forces]:
        arrays, paths = scenarios.factor_arrays or (), scenarios.paths
        if (pattern := self._pattern(scenarios, arrays)) is not None:
            flat = [array.reshape(-1, paths) for array in arrays]
            stacked = flat[0] if len(flat) == 1 else np.concatenate(flat)
            yield pattern._replace(by_path=np.require(stacked, np.float64, ["C", "A", "W"]))
            return
        by_path = aligned(_MOST_ROWS + len(self._cohorts), paths)
        spells, used = [], 0
        for year, forces in enumerate(self._by_year(scenarios), 1):
            for living, force in forces:
                spells.append(_written(force, living, by_path[used:]))
                used += spells[-1].rows
            if used >= _MOST_ROWS or year == self._years:
                yield self._laid_out(spells, np.arange(used), by_path)
                spells, used = [], 0

    def _pattern(self, scenarios: Scenarios, arrays: Sequence[Floats]) -> kernel.Forces | None:
        if {array.shape[-1] for array in arrays} != {scenarios.paths}:
            return None
        key = scenarios.valuation_year.date, [array.shape[:-1] for array in arrays]
        for basis, known, pattern in self._patterns:
            if basis is scenarios.basis and known == key:
                return pattern
        pattern = self._traced(scenarios, arrays)
        self._patterns = [*self._patterns[-_PATTERNS_KEPT:], (scenarios.basis, key, pattern)]
        return pattern

    def _traced(self, scenarios: Scenarios, arrays: Sequence[Floats]) -> kernel.Forces | None:
        """All the years' layout on rows of `arrays`, unless something else varies by path."""
        index, spells, rows = FactorIndex(arrays), [], []
        for living, force in chain.from_iterable(self._by_year(scenarios)):
            if force is None:
                spells.append(_NOBODY)
                continue
            found = factored(force, living, scenarios.paths)
            if found is None or (places := index.places(found)) is None:
                return None
            spells.append(_Spell.of(found))
            rows += [place.number for place in places]
        return self._laid_out(spells, np.array(rows, dtype=np.int64), _NONE)

    def _by_year(self, scenarios: Scenarios) -> Iterator[tuple[tuple[int, Force | None], ...]]:
        walks = [
            yearly_forces(scenarios, group, range(self._years)) for group in self._cohorts.groups
        ]
        return zip(*walks, strict=True)

    def _laid_out(self, spells: list[_Spell], rows: Ints, by_path: Floats) -> kernel.Forces:
        forms, living, counts, levels, loadings = zip(*spells, strict=True)
        sizes = np.array([[part.size for part in levels], [part.size for part in loadings], counts])
        table = np.column_stack([forms, living, counts, *(sizes.cumsum(axis=1) - sizes)])
        return kernel.Forces(
            spells=table.reshape(-1, len(self._cohorts.groups), table.shape[1]),
            offsets=self._cohorts.offsets,
            levels=np.concatenate(levels, axis=None, dtype=np.float64),
            loadings=np.concatenate(loadings, axis=None, dtype=np.float64),
            rows=rows,
            by_path=by_path,
        )


def _written(force: Force | None, living: int, room: Floats) -> _Spell:
    """Fill at most `living` rows of `room`: with the force's factors, or else with its survival."""
    if force is None:
        return _NOBODY
    found = factored(force, living, room.shape[1])
    if found is None or found.loadings.shape[1] > living:
        force.survival(room[:living])
        return _Spell(kernel.WRITTEN_OUT, living, living)
    spell = _Spell.of(found)
    np.concatenate(found.factors, out=room[: spell.rows])
    return spell
