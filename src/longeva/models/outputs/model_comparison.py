"""Several models on the same cells, side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from longeva.display import Displayable
from longeva.errors import ConvergenceError, InputError, warn
from longeva.models.family.specification import Specification
from longeva.models.fitting.fit_settings import FitSettings
from longeva.models.fitting.fitted import Fit, Statistics
from longeva.models.fitting.fitter import fit
from longeva.models.fitting.window import Data, by_population, with_defaults
from longeva.models.outputs import backtesting

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class ModelComparison(Displayable):
    """Fits and backtests by model. One that did not converge has its reason in `failures`."""

    models: tuple[str, ...]
    """The models' names, in the order given."""
    fits: dict[str, Fit]
    """The fit of each model that converged."""
    backtests: dict[str, backtesting.Backtest]
    """The backtest of each, if backtests were asked for."""
    failures: dict[str, str]
    """Why each of the others failed."""

    def to_frame(self) -> "pd.DataFrame":
        """A row for each model that was fitted, in the order asked for."""
        import pandas as pd

        rows = {name: fitted.statistics()._asdict() for name, fitted in self.fits.items()}
        for name, test in self.backtests.items():
            rows[name] |= {f"backtest_{k}": getattr(test, k) for k in ("rmse", "bias", "coverage")}
        frame = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="model"))
        return frame.dropna(axis="columns", how="all")

    def to_dict(self) -> dict[str, Any]:
        models = []
        for name in self.models:
            failed = {"model": name, **dict.fromkeys(Statistics._fields), "converged": False}
            entry = self.fits[name].to_dict() if name in self.fits else failed
            if name in self.backtests:
                entry["backtest"] = self.backtests[name].to_dict()
            if name in self.failures:
                entry["error"] = self.failures[name]
            models.append(entry)
        return {"models": models}


def compare_models(
    data: Data,
    models: Sequence[str | Specification],
    *,
    backtest: bool | Mapping[str, Any] = False,
    **settings: Any,
) -> ModelComparison:
    """Fit each of `models` with the same `settings`, which are those of `fit`.

    AIC and BIC only compare fits to the same cells under the same likelihood. Where the models'
    defaults differ, all take the narrowest ages, the largest clip and the log link. `backtest` is
    True, or a mapping of `BacktestSettings`' fields.

    Parameters:
        data: Observed mortality, or a mapping of it by population.
        models: The models to fit, each a name such as "lc" or a `Specification`.
        backtest: Whether to backtest each model too, or the settings for doing so.
        **settings: The settings of `fit`, such as `ages` and `years`, for every model.
    """
    if isinstance(models, str) or not models:
        raise InputError('give a list of models, such as ["lc", "cbd"].', "models")
    own = _settings_by_model(models, settings)
    shared = _shared([with_defaults(item, by_population(data)) for item in own.values()])
    fits, backtests, failures = {}, {}, {}
    for name, item in own.items():
        try:
            fits[name] = fit(data, **(dict(item) | shared))
            if backtest is not False:
                terms = backtest if isinstance(backtest, Mapping) else {}
                backtests[name] = backtesting.backtest(fits[name], **terms)
        except ConvergenceError as error:
            failures[name] = str(error)
            if len(own) > 1:
                warn(str(error))
    return ModelComparison(tuple(own), fits, backtests, failures)


def _settings_by_model(
    models: Sequence[str | Specification], settings: Mapping[str, Any]
) -> dict[str, FitSettings]:
    """Each model's settings. The Hunt-Villegas constraint goes only to those that can take it."""
    plain = [FitSettings(model=model) for model in models]
    able = [item.specification.has_ridge for item in plain]
    by_name = {}
    for item, is_able in zip(plain, able, strict=True):
        name = item.model if isinstance(item.model, str) else item.model.name
        if name in by_name:
            raise InputError(f'"{name}" is there twice; give each model its own name.', "models")
        spared = {"hunt_villegas": False} if any(able) and not is_able else {}
        by_name[name] = item.replace(**{**settings, **spared})
    return by_name


def _shared(settings: list[FitSettings]) -> dict[str, Any]:
    links = {item.link for item in settings}
    spans = [item.ages for item in settings if item.ages is not None]
    return {
        "ages": min(spans, key=lambda span: span[1] - span[0]),
        "clip": max(item.clip or 0 for item in settings),
        "link": links.pop() if len(links) == 1 else "log",
    }
