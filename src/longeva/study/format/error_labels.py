"""Errors and warnings from a study, labelled with the file and the key that they concern."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from longeva.errors import InputError, LongevaError, LongevaWarning, warn

_key: ContextVar[str] = ContextVar("key", default="")


class _PlacedError(Exception):
    """Carries an error that has its full key past the terms that referred to its table."""

    def __init__(self, error: LongevaError) -> None:
        self.error = error


@contextmanager
def within_study(path: Path, known: tuple[str, ...] = ()) -> Iterator[list[str]]:
    """Name the file in any error. Gather new warnings, and pass them on if the work succeeds."""
    notes = list(known)
    with warnings.catch_warnings():
        warnings.simplefilter("always", LongevaWarning)
        show_other = warnings.showwarning

        def keep(message: Warning | str, category: type[Warning], *args: Any, **kw: Any) -> None:
            note = f"{_key.get()}: {message}" if _key.get() else str(message)
            if not issubclass(category, LongevaWarning):
                show_other(message, category, *args, **kw)
            elif note not in notes:
                notes.append(note)

        warnings.showwarning = keep
        try:
            with at_key(""):
                yield notes
        except _PlacedError as placed:
            raise type(placed.error)(f"{path}: {placed.error}") from None
    for note in notes[len(known) :]:
        warn(note)


@contextmanager
def at_key(key: str) -> Iterator[None]:
    """Label what goes wrong inside with the full dotted `key`. Use it inside `within_study`."""
    token = _key.set(key)
    try:
        yield
    except InputError as error:
        # A scheduler is first tried by whichever position happens to run first.
        place = "simulation" if error.key == "scheduler" else key
        raise _PlacedError(error.under(place)) from None
    except LongevaError as error:
        raise _PlacedError(type(error)(f"{key}: {error}") if key else error) from None
    finally:
        _key.reset(token)
