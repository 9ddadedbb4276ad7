"""What Longeva raises and warns, and the wording shared by its messages."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

Choice = TypeVar("Choice", bound=str)


class LongevaError(Exception):
    """A failure that Longeva can explain. The command prints the message and exits with 1."""


class InputError(LongevaError, ValueError):
    """Bad input. The message names the place and the fix; the command exits with 2."""

    def __init__(self, problem: str, key: str = "") -> None:
        super().__init__(f"{key}: {problem}" if key else problem)
        self.problem = problem
        self.key = key

    def under(self, parent: str) -> "InputError":
        """The same error, with its dotted key placed inside `parent`."""
        joint = "." if parent and self.key and not self.key.startswith("[") else ""
        return InputError(self.problem, f"{parent}{joint}{self.key}")


class ConvergenceError(LongevaError):
    """A fit or a search did not converge. The message says what to try."""


class LongevaWarning(UserWarning):
    """Something the person signing the numbers should know. A study lists these in its report."""


class SpeedWarning(UserWarning):
    """This machine's set-up makes a run slow. No figure is affected, so no report records it."""


def warn(message: str) -> None:
    """Issue a `LongevaWarning`. Call it once per run, never from inside a block of paths."""
    warnings.warn(message, LongevaWarning, stacklevel=3)


@contextmanager
def under_key(key: str) -> Iterator[None]:
    """Place any `InputError` raised inside under `key`."""
    try:
        yield
    except InputError as error:
        raise error.under(key) from None


def suggest(word: object, choices: Iterable[str]) -> str:
    """A sentence offering the closest of `choices`, or all of them when none is close.

    >>> suggest("anuity", ["annuity", "life"])
    'Did you mean "annuity"?'
    >>> suggest("x", ["annuity", "life"])
    'Choose from: annuity, life.'
    """
    by_lower = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(str(word).lower(), by_lower, n=1)
    if close:
        return f'Did you mean "{by_lower[close[0]]}"?'
    if not by_lower:
        return "There are none to choose from."
    return f"Choose from: {', '.join(by_lower.values())}."


def one_of(value: Choice, choices: Iterable[str], key: str) -> Choice:
    """Return `value`, or refuse it when it is not among `choices`."""
    allowed = list(choices)
    if value not in allowed:
        raise InputError(f'"{value}" is not allowed. {suggest(value, allowed)}', key)
    return value
