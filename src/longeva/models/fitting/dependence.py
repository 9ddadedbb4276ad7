"""A warning when one population is simulated by fits that know nothing of each other."""

import re
from collections.abc import Iterable

from longeva.errors import warn
from longeva.models.fitting.on_data import FittedToData
from longeva.models.forecast.continuation import Continuation
from longeva.simulation.basis import Basis

_SEX = re.compile(r", (male|female|total)$")


def warn_of_separate_fits(bases: Iterable[Basis]) -> None:
    """Warn if `bases`, which are valued together, hold separate fits to data of one name."""
    streams: dict[str, set[str]] = {}
    for part in (part for basis in bases for part in basis.parts()):
        if isinstance(part, Continuation) and isinstance(part.source, FittedToData):
            for name in part.source._data_names():
                streams.setdefault(_SEX.sub("", name), set()).add(part.stream)
    for population, found in streams.items():
        if len(found) > 1:
            warn(
                f"{len(found)} separate fits to {population} are valued together, and their "
                "scenarios are independent. A population's sexes and ages move together, so this "
                "misstates the joint risk. Fit them in one model, and use that for each."
            )
