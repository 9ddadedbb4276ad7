"""What the bases that lay their own random numbers over another basis have in common."""

import hashlib
import re
from typing import Annotated, Self

from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from longeva.arrays import Floats
from longeva.simulation.basis import Basis
from longeva.simulation.block import Block
from longeva.simulation.scenarios import Scenarios


def digest_of(terms: str) -> str:
    """A hash of written-out terms, less the last digits, in which machines' logarithms differ."""
    rounded = re.sub(r"\d+\.\d+(e[-+]?\d+)?", lambda number: f"{float(number[0]):.7g}", terms)
    return hashlib.sha256(rounded.encode()).hexdigest()


class OwnStream(Basis):
    """A basis that names its random numbers."""

    name: Annotated[str, Field(min_length=1)] | None = None
    """Bases with one name share their random numbers; by default it follows from the terms."""

    @property
    def _draws_numbers(self) -> bool:
        return True

    @property
    def stream(self) -> str | None:
        return self.name if self._draws_numbers else None

    @model_validator(mode="after")
    def _name_after_content(self) -> Self:
        if self.name is None and self._draws_numbers:
            own = [repr(value) for _, value in self if not isinstance(value, Basis)]
            inner = [(part.stream, part.assumptions()) for part in list(self.parts())[1:]]
            digest = digest_of(repr((own, inner)))[:12]
            # Recorded as given, so that a copy from `replace` stays on the same paths.
            self.__dict__["name"] = f"{type(self).__name__}-{digest}"
            self.model_fields_set.add("name")
        return self


class AlteredScenarios(Scenarios):
    """Scenarios that change the force of `base` and keep its survival within the year."""

    _factors: Floats | None = None
    """Those that this basis adds to the base's, with paths on the last axis."""

    def __init__(self, basis: Basis, block: Block, base: Basis) -> None:
        super().__init__(basis, block)
        self._base = block.scenarios(base)

    @property
    def factor_arrays(self) -> tuple[Floats, ...] | None:
        inner = self._base.factor_arrays
        return inner if inner is None or self._factors is None else (*inner, self._factors)

    @property
    def is_linear(self) -> bool:
        return self._base.is_linear

    def between(self, start: Floats, end: Floats, fraction: ArrayLike) -> Floats:
        return self._base.between(start, end, fraction)


def added(stated: dict[str, str], heading: str, text: str) -> dict[str, str]:
    """`stated` with one more assumption, keeping an inner basis' entry of the same heading."""
    return stated | {heading: f"{stated[heading]}; then {text}" if heading in stated else text}
