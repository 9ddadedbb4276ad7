"""One country's populations out of a basis that covers several."""

from typing import Self

from pydantic import model_validator

from longeva.arrays import Floats
from longeva.errors import InputError, suggest
from longeva.simulation.basis import Wrapper
from longeva.simulation.block import Block
from longeva.simulation.force import Force
from longeva.simulation.scenarios import Cells, Scenarios


class Subgroup(Wrapper):
    """Presents "uk/male" and "uk/female" as "male" and "female", on the same scenarios."""

    group: str
    """The part of the populations' names before the slash."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.populations:
            groups = {name.partition("/")[0]: None for name in self.base.populations if "/" in name}
            raise InputError(
                f'no population is named "{self.group}/…". {suggest(self.group, groups)}', "group"
            )
        return self

    @property
    def populations(self) -> tuple[str, ...]:
        prefix = f"{self.group}/"
        return tuple(n.removeprefix(prefix) for n in self.base.populations if n.startswith(prefix))

    def age_range(self, population: str) -> tuple[int, int]:
        return self.base.age_range(f"{self.group}/{population}")

    def simulate(self, block: Block) -> Scenarios:
        return _SubgroupScenarios(self, block)

    def assumptions(self) -> dict[str, str]:
        return {"Populations": f"those of {self.group}, from a basis that covers several"}


class _SubgroupScenarios(Scenarios):
    def __init__(self, basis: Subgroup, block: Block) -> None:
        super().__init__(basis, block)
        self._base, self._prefix = block.scenarios(basis.base), f"{basis.group}/"

    def force(self, cells: Cells) -> Force:
        return self._base.force(Cells(self._prefix + cells.population, *cells[1:]))

    @property
    def factor_arrays(self) -> tuple[Floats, ...] | None:
        return self._base.factor_arrays
