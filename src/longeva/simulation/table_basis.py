"""Life tables as a basis: static, improved by scales, or improved by a model."""

import datetime
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from longeva.arrays import Floats, Ints
from longeva.errors import InputError, under_key
from longeva.mortality.improvement import ImprovementScale
from longeva.mortality.period_tables import PeriodTables
from longeva.mortality.rates import WithinYear, force_from_q
from longeva.mortality.select_table import SelectTable
from longeva.mortality.sex import SEXES
from longeva.mortality.table import MortalityTable, scale_probabilities
from longeva.simulation.basis import Basis
from longeva.simulation.block import Block
from longeva.simulation.force import Force, LogLinearForce
from longeva.simulation.scale_basis import ScaleBasis
from longeva.simulation.scenarios import Cells, Scenarios
from longeva.simulation.timeline import Timeline
from longeva.terms import Year

Item = TypeVar("Item")

_LEVELS_KEPT = 4096


class TableBasis(Basis):
    """Tables that are static unless they take an `improvement`.

    A scale improves q, and so does a CMI-style or MP-style projection. Any other model's
    improvement multiplies μ by the model's own μ over its μ in the base year, scenario by scenario;
    ages beyond the model's take its nearest age.

    Example:
        >>> import longeva as lv
        >>> data = lv.read_mortality("bundled:us")
        >>> us = lv.fit(data, "lc", ages=(50, 100), years=(1970, 2017)).forecast()
        >>> tables = {"male": lv.read_table("soa:3534"), "female": lv.read_table("soa:3533")}
        >>> basis = lv.TableBasis(table=tables, base_year=2012, improvement=us)
        >>> basis.is_stochastic
        True
    """

    table: MortalityTable | Annotated[dict[str, MortalityTable], Field(min_length=1)]
    """A table for each sex, or one for both."""
    base_year: Year | None = None
    """The calendar year that the table's rates belong to. Needed with `improvement`."""
    base_date: datetime.date | None = None
    """In place of `base_year`, the day on which the table's years of age begin, such as
    1 July 2000. A `base_year` means its 1 January."""
    improvement: Basis | ImprovementScale | dict[str, ImprovementScale] | None = None
    """A model, a scale for each sex, or one scale for both."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len({table.within_year for table in self._tables.values()}) > 1:
            raise InputError("the tables must share one within-year rule.", "table")
        if self.base_year is not None and self.base_date is not None:
            raise InputError("give this or `base_year`, not both.", "base_date")
        if self.improvement is None:
            return self
        if not self._base_years:
            raise InputError("improvement needs the year of the table's rates.", "base_year")
        if any(isinstance(table, PeriodTables) for table in self._tables.values()):
            raise InputError("this table already varies by year; take one year's.", "improvement")
        if not self.populations or (
            isinstance(self.table, dict) and len(self.populations) < len(self.table)
        ):
            missing = next(name for name in self._tables if name not in self.populations)
            raise InputError(f'there is none for the table of "{missing}"; add it.', "improvement")
        return self

    @cached_property
    def _tables(self) -> Mapping[str, MortalityTable]:
        return _by_population(self.table)

    @cached_property
    def _scales(self) -> Mapping[str, ImprovementScale] | None:
        if isinstance(given := self.improvement, ScaleBasis):
            return {name: given.scale(name) for name in self.populations}
        return None if given is None or isinstance(given, Basis) else _by_population(given)

    @cached_property
    def _base_years(self) -> dict[int, float]:
        """The calendar years either side of the table's date, with their weights."""
        if (when := self.base_date or self.base_year) is None:
            return {}
        start = Timeline.of(when)
        weights = {int(start): 1 - start.elapsed, start + 1: start.elapsed}
        return {year: weight for year, weight in weights.items() if weight}

    @property
    def populations(self) -> tuple[str, ...]:
        if isinstance(self.improvement, Basis):
            return tuple(name for name in self._tables if name in self.improvement.populations)
        if isinstance(self.improvement, dict):
            return tuple(name for name in self._tables if name in self.improvement)
        return tuple(self._tables)

    def age_range(self, population: str) -> tuple[int, int]:
        return self._tables[population].youngest_age, self._tables[population].closing_age

    @property
    def fractional_ages(self) -> WithinYear:
        return next(iter(self._tables.values())).within_year

    def simulate(self, block: Block) -> Scenarios:
        if isinstance(self.improvement, Basis) and self._scales is None:
            return _ModelImprovedScenarios(self, block, self.improvement)
        return _TableScenarios(self, block)

    def assumptions(self) -> dict[str, str]:
        stated = {
            "Table": _listed(self.table, lambda table: table.name),
            "Closure": _listed(self.table, lambda table: table.describe_closure()),
            "Within the year": self.fractional_ages,
        }
        if any(isinstance(table, SelectTable) for table in self._tables.values()):
            stated["Selection"] = "select rates for lives with a duration, otherwise ultimate"
        since = self.base_year or (self.base_date and Timeline(self.base_date).describe())
        if isinstance(self.improvement, ScaleBasis):
            scales = _listed(self._scales, lambda scale: scale.name)
            stated["Improvement"] = f"{scales}, on q from {since}"
            stated["Long-term rate"] = self.improvement.assumptions()["Long-term rate"]
        elif isinstance(self.improvement, Basis):
            stated["Improvement"] = f"the model's change in μ since {since}, by scenario"
        elif self.improvement is not None:
            scales = _listed(self.improvement, lambda scale: scale.name)
            stated["Improvement"] = f"{scales}, on q from {since}"
        else:
            stated["Improvement"] = "none beyond the table's own rates"
        return stated

    def _table_force(self, cells: Cells) -> Floats:
        """μ from the table and any scale, as ages × 1."""
        q = self._tables[cells.population].rates(cells.ages, cells.year, cells.durations)
        if self._scales is not None:
            scale = self._scales[cells.population]
            ages, year, bases = cells.ages, cells.year, self._base_years.items()
            factors = [scale.factors(ages, base, year) ** weight for base, weight in bases]
            q = scale_probabilities(q, np.prod(factors, axis=0))
        return force_from_q(q)[:, None]

    def _base_forces(self, model: Basis, year: int) -> dict[str, tuple[int, int, Floats]]:
        """By population, the model's first and last open age and its μ in the base year."""
        if (day := Timeline.of(year).date) not in self._known.base_forces:
            # The table is known, so its base year takes the central rates even if it is projected.
            central, found = model.central(year, max(max(self._base_years) - year + 1, 1)), {}
            for population in self.populations:
                first, closing = model.age_range(population)
                ages, bases = np.arange(first, closing), self._base_years.items()
                with under_key("base_date" if self.base_date else "base_year"):
                    forces = [
                        central.mu(population, ages, base) ** weight for base, weight in bases
                    ]
                found[population] = first, closing - 1, np.prod(forces, axis=0)
            self._known.base_forces[day] = found
        return self._known.base_forces[day]

    @cached_property
    def _known(self) -> "_Known":
        return _Known()


class _Known:
    """Rates already looked up. Bare dictionaries would be compared along with the terms."""

    def __init__(self) -> None:
        self.base_forces: dict[datetime.date, dict[str, tuple[int, int, Floats]]] = {}
        self.levels: dict[tuple[Any, ...], tuple[Cells, Floats]] = {}


class _TableScenarios(Scenarios):
    basis: TableBasis

    def force(self, cells: Cells) -> Force:
        return LogLinearForce(self._level(cells)[1])

    @property
    def factor_arrays(self) -> tuple[Floats, ...] | None:
        return ()

    def _level(self, cells: Cells) -> tuple[Cells, Floats]:
        """What no path changes. It is kept, because every block asks for the same cells."""
        population, ages, year, durations = cells
        selected = None if durations is None else _packed(durations)
        key = self.valuation_year.date, population, year, _packed(ages), selected
        known = self.basis._known.levels
        if (found := known.get(key)) is None:
            if len(known) >= _LEVELS_KEPT:
                known.clear()
            found = known[key] = self._looked_up(cells)
            found[1].flags.writeable = False
        return found

    def _looked_up(self, cells: Cells) -> tuple[Cells, Floats]:
        return cells, self.basis._table_force(cells)


class _ModelImprovedScenarios(_TableScenarios):
    def __init__(self, basis: TableBasis, block: Block, model: Basis) -> None:
        super().__init__(basis, block)
        self._model = block.scenarios(model)
        self._base = basis._base_forces(model, block.valuation_year)

    def force(self, cells: Cells) -> Force:
        modelled, ratio = self._level(cells)
        return self._model.force(modelled).times(ratio)

    @property
    def factor_arrays(self) -> tuple[Floats, ...] | None:
        return self._model.factor_arrays

    def _looked_up(self, cells: Cells) -> tuple[Cells, Floats]:
        """The model's cells, and the table's μ over the model's in the base year."""
        first, last, base = self._base[cells.population]
        ages = np.clip(cells.ages, first, last)
        ratio = self.basis._table_force(cells) / base[ages - first]
        return Cells(cells.population, ages, cells.year), ratio


def _packed(numbers: Ints) -> bytes:
    return np.asarray(numbers, dtype=np.int64).tobytes()


def _by_population(value: Item | dict[str, Item]) -> Mapping[str, Item]:
    return value if isinstance(value, dict) else dict.fromkeys(SEXES, value)


def _listed(value: Any, describe: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{name}: {describe(item)}" for name, item in value.items())
    return str(describe(value))
