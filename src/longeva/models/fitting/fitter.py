"""Fit a mortality model to one population or several."""

from typing import Any

from longeva.errors import warn
from longeva.models.family.specification import Specification
from longeva.models.fitting.bootstrap import bootstrap
from longeva.models.fitting.estimation import estimate
from longeva.models.fitting.fit_settings import FitSettings
from longeva.models.fitting.fitted import Fit
from longeva.models.fitting.window import Data, by_population, open_window, with_defaults
from longeva.simulation.settings import Simulation
from longeva.terms_help import takes_settings


@takes_settings(FitSettings)
def fit(
    data: Data,
    model: str | Specification = "lc",
    *,
    simulation: Simulation | None = None,
    **settings: Any,
) -> Fit:
    """Fit `model` to observed mortality, or to a mapping of it by population.

    `settings` are the fields of `FitSettings`. A lone population is called "total". `simulation`
    only says where bootstrap refits run. A fit that does not converge raises `ConvergenceError`.

    Parameters:
        data: Observed mortality, as `read_mortality` gives it.
        model: A name such as "lc", "cbd" or "apc", or a `Specification`.
        simulation: The workers or the cluster for bootstrap refits.
        **settings: Any of the keywords under Settings, such as `ages` and `years`.

    Example:
        >>> import longeva as lv
        >>> data = lv.read_mortality("bundled:us")
        >>> fitted = lv.fit(data, "lc", ages=(50, 100), years=(1970, 2017))
        >>> fitted.forecast().populations
        ('male', 'female')
    """
    populations = by_population(data)
    window = open_window(
        with_defaults(FitSettings(model=model, **settings), populations), populations
    )
    for note in window.notes:
        warn(note)
    solutions = estimate(window, window.objectives)
    if not window.settings.bootstrap:
        return Fit(window, solutions)
    best = {name: solution.parameters for name, solution in solutions.items()}
    return Fit(window, solutions, bootstrap(window, best, simulation or Simulation()))
