"""The first protocol: a mortality basis yields blocks of scenarios."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias

from numpy.typing import NDArray
from pydantic import BeforeValidator

from longeva.errors import InputError, suggest
from longeva.mortality.rates import WithinYear
from longeva.mortality.table import MortalityTable
from longeva.simulation.block import Block
from longeva.simulation.force import Force
from longeva.simulation.scenarios import Cells, Scenarios
from longeva.terms import Converted, Terms, named

RiskSource = Literal["trend", "parameter", "model", "level", "jumps", "other"]
"""Where a basis' randomness comes from: the yearly steps of its trend, the errors in its
parameters, the choice of model, today's level of mortality, rare events, or one not declared."""


class Basis(Terms):
    """A view of future mortality by population, age and year: a table, a model, or a wrapper."""

    @property
    @abstractmethod
    def populations(self) -> tuple[str, ...]:
        """The populations covered, usually "male" and "female"."""

    @abstractmethod
    def age_range(self, population: str) -> tuple[int, int]:
        """The youngest age covered, and the closing age, at which q is 1."""

    @abstractmethod
    def simulate(self, block: Block) -> Scenarios:
        """Build one block's scenarios. Callers go through `block.scenarios`, which shares them."""

    @abstractmethod
    def assumptions(self) -> dict[str, str]:
        """Every convention that moves a number, by heading, for the report."""

    @property
    def stream(self) -> str | None:
        """The name of this basis' own random numbers; None if it draws none itself.

        Bases with one name move in lockstep. That keeps a stressed copy on the original's paths,
        and it is why a default name must differ between different bases.
        """
        return None

    @property
    def fractional_ages(self) -> WithinYear:
        """How survival runs between whole years."""
        return "linear"

    @property
    def member_columns(self) -> tuple[str, ...]:
        """The columns of a member file that choose a life's population, beside its sex."""
        return ()

    def populations_of(
        self, sex: NDArray[Any], columns: Mapping[str, NDArray[Any]]
    ) -> NDArray[Any]:
        """Each life's population, from its sex and its cells in the `member_columns`."""
        return sex

    @property
    def is_stochastic(self) -> bool:
        return self.stream is not None or any(b.is_stochastic for b in self._inner().values())

    @property
    def own_sources(self) -> frozenset[RiskSource]:
        """The sources of the randomness that this basis adds to those that it is built on.

        A basis that declares more than one must also say how each is `switched_off`.
        """
        return frozenset(() if self.stream is None else ("other",))

    def switched_off(self, source: RiskSource) -> "Basis":
        """This basis without one of its `own_sources`, on the same numbers for all the others.

        By default it follows its central path, which switches off all of its own.
        """
        return _Stilled(held=(self,))

    @property
    def sources(self) -> frozenset[RiskSource]:
        """The sources of randomness in this basis and in every one that it is built on."""
        return frozenset().union(*(part.own_sources for part in self.parts()))

    def without(self, source: RiskSource) -> "Basis":
        """This basis with `source` switched off in every part that has it."""
        return self.transformed(
            lambda part: part.switched_off(source) if source in part.own_sources else part
        )

    def drifted(self, deviations: float) -> "Basis":
        """This basis with its own period factors, if it has any, improving faster by so many
        standard deviations a year from the valuation year on.
        """
        return self

    def central(self, valuation_year: int, years: int) -> Scenarios:
        """The one scenario in which nothing random happens."""
        return Block(valuation_year, years, central=True).scenarios(self)

    def parts(self) -> Iterator["Basis"]:
        """This basis and every basis that it is built on."""
        yield self
        for inner in self._inner().values():
            yield from inner.parts()

    def transformed(self, change: Callable[["Basis"], "Basis"]) -> "Basis":
        """This basis with `change` applied to each of its parts, innermost first."""
        return change(self._with_inner(change))

    def check_ages(self, population: str, youngest: int, oldest: int | None = None) -> None:
        """Refuse a population, or lives of an age, that the basis does not cover."""
        if population not in self.populations:
            raise InputError(
                f'the mortality basis has no population "{population}". '
                f"{suggest(population, self.populations)}",
                "sex",
            )
        first, closing = self.age_range(population)
        if youngest < first or (oldest is not None and oldest > closing):
            raise InputError(
                f"the mortality basis covers {population} ages {first} to {closing}, and age "
                f"{youngest if youngest < first else oldest} is needed. Use another basis.",
                "age",
            )

    def _with_inner(self, change: Callable[["Basis"], "Basis"]) -> "Basis":
        inner = self._inner()
        changed = {key: basis.transformed(change) for key, basis in inner.items()}
        same = all(changed[key] is inner[key] for key in inner)
        return self if same else self.replace(**changed)

    def _inner(self) -> dict[str, "Basis"]:
        values = ((key, getattr(self, key)) for key in type(self).model_fields)
        return {key: value for key, value in values if isinstance(value, Basis)}


class _Stilled(Basis):
    """A basis on its central path, while those that it is built on stay random."""

    held: tuple[Basis]
    """In a tuple, so that it is not taken for a part whose own sources count."""

    @property
    def populations(self) -> tuple[str, ...]:
        return self.held[0].populations

    def age_range(self, population: str) -> tuple[int, int]:
        return self.held[0].age_range(population)

    @property
    def fractional_ages(self) -> WithinYear:
        return self.held[0].fractional_ages

    def assumptions(self) -> dict[str, str]:
        return self.held[0].assumptions()

    def simulate(self, block: Block) -> Scenarios:
        still = replace(block, central=True, paths=block.paths if self.is_stochastic else 1)
        for inner in self._inner().values():
            still._share(inner, block)
        return _StilledScenarios(self, block, still.scenarios(self.held[0]))

    def transformed(self, change: Callable[[Basis], Basis]) -> Basis:
        held = self.held[0]._with_inner(change)
        return change(self if held is self.held[0] else _Stilled(held=(held,)))

    def _inner(self) -> dict[str, Basis]:
        return self.held[0]._inner()


class _StilledScenarios(Scenarios):
    def __init__(self, basis: Basis, block: Block, held: Scenarios) -> None:
        super().__init__(basis, block)
        self._held = held

    def force(self, cells: Cells) -> Force:
        return self._held.force(cells)


def _as_basis(value: Any) -> Any:
    if isinstance(value, MortalityTable | dict):
        from longeva.simulation.table_basis import TableBasis

        return TableBasis(table=value)
    return value


if TYPE_CHECKING:
    MortalityLike: TypeAlias = Basis | MortalityTable | Mapping[str, MortalityTable]
    Mortality: TypeAlias = Converted[Basis, MortalityLike]
    OptionalMortality: TypeAlias = Converted[Basis | None, MortalityLike | None]
else:
    Mortality = Annotated[Basis, BeforeValidator(_as_basis), named("mortality")]
    """A field that takes a basis, a table, tables by sex or, in a study, a basis' name."""
    OptionalMortality = Mortality | None


class Wrapper(Basis):
    """A basis that alters another one's rates and keeps its populations, ages and conventions."""

    base: Mortality
    """The basis that is altered."""

    @property
    def populations(self) -> tuple[str, ...]:
        return self.base.populations

    def age_range(self, population: str) -> tuple[int, int]:
        return self.base.age_range(population)

    @property
    def fractional_ages(self) -> WithinYear:
        return self.base.fractional_ages

    @property
    def member_columns(self) -> tuple[str, ...]:
        return self.base.member_columns

    def populations_of(
        self, sex: NDArray[Any], columns: Mapping[str, NDArray[Any]]
    ) -> NDArray[Any]:
        return self.base.populations_of(sex, columns)
