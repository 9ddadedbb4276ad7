"""Parameter uncertainty, by refitting to resampled data."""

from collections.abc import Mapping

import numpy as np

from longeva.arrays import Floats
from longeva.errors import ConvergenceError, InputError, warn
from longeva.models.family.likelihood import Counts, Objective
from longeva.models.family.parameters import Parameters
from longeva.models.fitting.estimation import estimate
from longeva.models.fitting.window import Window
from longeva.simulation.settings import Simulation

# Refits go to the workers in batches, because one takes about a millisecond.
_BATCH = 25
_MOST_FAILURES = 0.05


def bootstrap(
    window: Window, fitted: Mapping[str, Parameters], simulation: Simulation
) -> tuple[dict[str, Parameters], ...]:
    """The parameters of each refit. Refit n depends only on the settings' seed and on n."""
    settings = window.settings
    predictors = {name: found.predictor(window.grid) for name, found in fitted.items()}

    def refit(number: int) -> dict[str, Parameters] | str:
        generator = np.random.default_rng([settings.bootstrap_seed, number])
        objectives = {
            name: objective.redrawn(generator)
            if settings.bootstrap_method == "semiparametric" and isinstance(objective, Counts)
            else _resampled(objective, predictors[name], generator)
            for name, objective in window.objectives.items()
        }
        try:
            solutions = estimate(window, objectives, fitted)
        except (ConvergenceError, InputError) as error:
            return str(error)
        return {name: solution.parameters for name, solution in solutions.items()}

    numbers = range(settings.bootstrap)
    batches = [numbers[start : start + _BATCH] for start in numbers[::_BATCH]]
    done = simulation.map(
        lambda batch: [refit(n) for n in batch], batches, "Bootstrapping", small_arrays=True
    )
    results = [result for batch in done for result in batch]
    if failures := [result for result in results if isinstance(result, str)]:
        summary = f"{len(failures)} of {len(results)} bootstrap refits failed"
        if len(failures) > _MOST_FAILURES * len(results):
            raise ConvergenceError(f"{summary}. The first: {failures[0]}")
        warn(f"{summary} and are left out, which understates parameter risk. {failures[0]}")
    return tuple(result for result in results if not isinstance(result, str))


def _resampled(objective: Objective, predictor: Floats, random: np.random.Generator) -> Objective:
    used = objective.weights > 0
    predictor = predictor * used
    pool = objective.residuals(predictor)[used]
    return objective.with_residuals(predictor, random.choice(pool, size=used.shape) * used)
