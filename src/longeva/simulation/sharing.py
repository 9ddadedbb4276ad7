"""The one place where work is remembered, so that figures which need the same thing share it."""

import functools
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar

from longeva.simulation.timeline import Timeline
from longeva.terms import Terms

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_memory: ContextVar[dict[Hashable, Any] | None] = ContextVar("memory", default=None)


@contextmanager
def sharing() -> Iterator[dict[Hashable, Any]]:
    """Share work until the outermost such block, or decorated call, ends. Yields the memory.

    Nothing outlives it, so a notebook that values many books keeps no paths that it has let go.
    """
    if (memory := _memory.get()) is not None:
        yield memory
        return
    token = _memory.set(memory := {})
    try:
        yield memory
    finally:
        _memory.reset(token)


def shared(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Within `sharing`, work `function` out once for arguments of the same `identity`."""

    @functools.wraps(function)
    def once(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with sharing() as memory:
            key = function, identity(args), identity(kwargs)
            if key not in memory:
                memory[key] = function(*args, **kwargs)
            found: Result = memory[key]
            return found

    return once


def identity(value: Any) -> Hashable:
    """What tells `value` from others: terms and plain values by content, all else as an object."""
    if isinstance(value, Timeline):
        return value.date, identity(value.curve)
    if value is None or isinstance(value, str | int | float | bytes):
        return value
    if isinstance(value, Terms):
        fields = [vars(value)[key] for key in type(value).model_fields]
        return type(value), identity(fields), identity(value.__pydantic_private__)
    if isinstance(value, tuple | list):
        return tuple(map(identity, value))
    if isinstance(value, dict):
        return dict, identity(list(value.items()))
    return value if type(value).__module__ == "datetime" else _Itself(value)


class _Itself:
    """Equal only for the very same object, which it keeps alive so that its id is not reused."""

    __slots__ = ("held",)

    def __init__(self, held: object) -> None:
        self.held = held

    def __hash__(self) -> int:
        return id(self.held)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Itself) and other.held is self.held
