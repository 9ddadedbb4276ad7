"""A block's forces of mortality, laid out as the flat arrays that the compiled loop reads."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from longeva.arrays import Floats
from longeva.books.cohorts.numbering import CohortSet
from longeva.books.cohorts.outlook import Outlook
from longeva.books.engine import kernel
from longeva.simulation.basis import Basis
from longeva.simulation.factors import Factored, FactorIndex, summands
from longeva.simulation.force import Force, ShockedForce, StackedForce
from longeva.simulation.scenarios import Cohorts, yearly_forces

# Years are gathered until they hold this many rows of paths, which bounds a block's memory.
_MOST_ROWS = 512
_PATTERNS_KEPT = 32
_NONE = np.empty(0)

_Year = Sequence[tuple[int, Force | None]]


class FlatForces:
    """Gives the forces on `cohorts`, as few years at a time as memory needs.

    Cohorts that differ only in their multipliers are one cell, whose force is worked out once.
    Asking a basis for each year's force holds Python's lock for longer than anything else in a
    block. So where blocks differ only in their `factor_arrays`, one block's layout serves them all.
    """

    def __init__(self, cohorts: CohortSet) -> None:
        self._offsets, self._cells, starts = cohorts.offsets, list[Cohorts](), []
        for group, offset in zip(cohorts.groups, cohorts.offsets, strict=False):
            durations = 0 * group.ages if group.durations is None else group.durations
            first = np.flatnonzero(np.diff(group.ages, prepend=-1) | np.diff(durations, prepend=-1))
            kept = None if group.durations is None else durations[first]
            self._cells.append(
                replace(group, ages=group.ages[first], durations=kept, multipliers=None)
            )
            starts.append(offset + first)
        self._first_cell = np.cumsum([0, *map(len, starts)]).tolist()
        self._first_cohort = np.r_[np.concatenate(starts), len(cohorts)]
        self._multipliers = cohorts.multipliers
        self._patterns: list[tuple[list[Basis], object, kernel.Forces | None]] = []

    def __call__(self, outlook: Outlook, years: int) -> Iterator[kernel.Forces]:
        named = [source.factor_arrays for source in outlook.sources]
        arrays = list({id(array): array for own in named for array in own or ()}.values())
        is_named = all(own is not None for own in named)
        if is_named and (pattern := self._pattern(outlook, years, arrays)) is not None:
            flat = [array.reshape(-1, outlook.paths) for array in arrays]
            stacked = flat[0] if len(flat) == 1 else np.concatenate(flat)
            yield pattern._replace(by_path=np.require(stacked, np.float64, ["C", "A", "W"]))
            return
        sheet = _Sheet(outlook.paths)
        for number, year in enumerate(self._by_year(outlook, years), 1):
            sheet.add(year, self._first_cell)
            if len(sheet.rows) >= _MOST_ROWS or number == years:
                yield self._laid_out(sheet)
                sheet = _Sheet(outlook.paths)

    def _pattern(self, outlook: Outlook, years: int, arrays: list[Floats]) -> kernel.Forces | None:
        if {array.shape[-1] for array in arrays} != {outlook.paths}:
            return None
        bases = [source.basis for source in outlook.sources]
        date = outlook.sources[0].valuation_year.date
        key = list(map(id, bases)), date, years, [array.shape[:-1] for array in arrays]
        for _, known, pattern in self._patterns:
            if known == key:
                return pattern
        sheet = _Sheet(outlook.paths, FactorIndex(arrays))
        is_traced = all(sheet.add(year, self._first_cell) for year in self._by_year(outlook, years))
        pattern = self._laid_out(sheet) if is_traced else None
        # The bases are kept so that no other object can take their ids.
        self._patterns = [*self._patterns[-_PATTERNS_KEPT:], (bases, key, pattern)]
        return pattern

    def _by_year(self, outlook: Outlook, years: int) -> Iterator[_Year]:
        names = (group.population for group in outlook.cohorts.groups)
        named = (replace(c, population=n) for c, n in zip(self._cells, names, strict=True))
        pairs = zip(outlook.groups, named, strict=True)
        return zip(*(yearly_forces(own, cells, range(years)) for own, cells in pairs), strict=True)

    def _laid_out(self, sheet: "_Sheet") -> kernel.Forces:
        return kernel.Forces(
            living=self._first_cohort[np.array(sheet.living)],
            offsets=self._offsets,
            first_cohort=self._first_cohort,
            multipliers=self._multipliers,
            first_span=np.array(sheet.first_span),
            spans=np.array(sheet.spans, dtype=np.int64).reshape(-1, 4),
            shocks=np.array(sheet.shocks, dtype=np.float64).reshape(-1, 2),
            terms=np.array(sheet.terms, dtype=np.int64).reshape(-1, 4),
            numbers=np.concatenate([_NONE, *sheet.numbers], axis=None, dtype=np.float64),
            rows=np.array(sheet.rows, dtype=np.int64),
            by_path=np.concatenate([np.empty((0, sheet.paths)), *sheet.by_path], dtype=np.float64),
            most_factors=sheet.most_factors,
        )


class _Sheet:
    """Some years' forces as they are gathered. With an `index`, no row of paths is copied."""

    def __init__(self, paths: int, index: FactorIndex | None = None) -> None:
        self.paths, self._index, self._count = paths, index, 0
        self.living: list[list[int]] = []
        self.first_span, self.rows, self.most_factors = [0], list[int](), 0
        self.spans: list[tuple[int, ...]] = []
        self.shocks: list[tuple[float, float]] = []
        self.terms: list[tuple[int, ...]] = []
        self.numbers: list[Floats] = []
        self.by_path: list[Floats] = []

    def add(self, year: _Year, first_cell: list[int]) -> bool:
        """False if something varies by path that is not in the index."""
        self.living.append([low + count for low, (count, _) in zip(first_cell, year, strict=False)])
        pairs = zip(first_cell, year, strict=False)
        fits = all(self._span(force, low, n) for low, (n, force) in pairs if force is not None)
        self.first_span.append(len(self.spans))
        return fits

    def _span(self, force: Force, low: int, cells: int) -> bool:
        if type(force) is StackedForce:
            rest = force.older, low + force.count, cells - force.count
            return self._span(force.younger, low, force.count) and self._span(*rest)
        shock = 1.0, 0.0
        if type(force) is ShockedForce:
            shock, force = (force.factor, force.addition), force.base
        first, terms = len(self.terms), summands(force, cells, self.paths)
        if terms is None:
            if self._index is not None:
                return False
            self.terms.append((kernel.WRITTEN_OUT, 0, 0, len(self.rows)))
            self._copy(np.broadcast_to(force.values(), (cells, self.paths)))
        elif not all(self._term(*term) for term in terms):
            return False
        self.spans.append((low, cells, first, len(self.terms)))
        self.shocks.append(shock)
        self.most_factors = max(self.most_factors, sum(term[1] for term in self.terms[first:]))
        return True

    def _term(self, scales: Floats, force: Factored) -> bool:
        form = kernel.LOGIT if force.is_logit else kernel.LOG_LINEAR
        self.terms.append((form, force.loadings.shape[1], self._count, len(self.rows)))
        self.numbers.append(np.concatenate((scales, force.level, force.loadings), axis=1))
        self._count += self.numbers[-1].size
        if self._index is None:
            for piece in force.factors:
                self._copy(piece)
            return True
        places = self._index.places(force)
        self.rows += [place.number for place in places or ()]
        return places is not None

    def _copy(self, rows: Floats) -> None:
        self.rows += range(len(self.rows), len(self.rows) + len(rows))
        self.by_path.append(rows)
