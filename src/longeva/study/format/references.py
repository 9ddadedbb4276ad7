"""Named parts of a study, each built once, in whatever order they refer to each other."""

from collections.abc import Callable, Mapping
from typing import Any, Generic, TypeVar

from longeva.errors import InputError, suggest
from longeva.study.format.error_labels import at_key

Part = TypeVar("Part")


class Section(Generic[Part]):
    """The tables under one heading, such as `[books.NAME]`."""

    def __init__(
        self,
        heading: str,
        tables: Mapping[str, Any],
        build: Callable[[str, Mapping[str, Any]], Part],
    ) -> None:
        self._heading = heading
        self._tables = tables
        self._build = build
        self._built: dict[str, Part] = {}
        self._underway: list[str] = []

    def __contains__(self, name: str) -> bool:
        return name in self._tables

    def get(self, name: str) -> Part:
        if name not in self._tables:
            raise InputError(f"there is no [{self._heading}.{name}]. {suggest(name, self._tables)}")
        if name in self._underway:
            loop = " → ".join([*self._underway[self._underway.index(name) :], name])
            raise InputError(f"these refer to each other in a circle: {loop}. Break it.")
        if name not in self._built:
            self._underway.append(name)
            with at_key(f"{self._heading}.{name}"):
                if not isinstance(self._tables[name], Mapping):
                    raise InputError(f"keys go under a name, as in [{self._heading}.NAME].")
                self._built[name] = self._build(name, self._tables[name])
            self._underway.pop()
        return self._built[name]

    def all(self) -> dict[str, Part]:
        """Every part, in the file's order."""
        return {name: self.get(name) for name in self._tables}
