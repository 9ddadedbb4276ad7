"""Every instrument, by the `kind` that names it in a study file.

The built-in ones are those that the package exports, so a new one needs no line here.
"""

import inspect
import re

from longeva import instruments
from longeva.instruments.instrument import Instrument


def kind_name(terms: type) -> str:
    """A class's name as a study file spells it.

    >>> kind_name(instruments.QForward), kind_name(instruments.SurvivorCallSpread)
    ('q-forward', 'survivor-call-spread')
    """
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "-", terms.__name__).lower()


INSTRUMENTS: dict[str, type[Instrument]] = {
    kind_name(export): export
    for export in (getattr(instruments, name) for name in dir(instruments))
    if inspect.isclass(export) and issubclass(export, Instrument) and not inspect.isabstract(export)
}
