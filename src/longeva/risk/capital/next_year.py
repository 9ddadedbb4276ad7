"""One more year of a fitted model's data, simulated, and the forecasts that would follow it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from longeva.arrays import Floats
from longeva.errors import ConvergenceError, InputError
from longeva.models.fitting.on_data import FittedToData
from longeva.models.forecast.continuation import Continuation
from longeva.mortality.observed import ObservedMortality
from longeva.mortality.rates import q_from_force
from longeva.risk.revaluation import forecasts_in
from longeva.simulation.basis import Basis, Wrapper
from longeva.simulation.block import Block
from longeva.simulation.force import Force, LogLinearForce
from longeva.simulation.scenarios import Cells, Scenarios


def refittable(bases: Sequence[Basis]) -> list[Continuation]:
    """The forecasts within `bases` that come from a fit to data."""
    return [
        forecast for forecast in forecasts_in(bases) if isinstance(forecast.source, FittedToData)
    ]


@dataclass(frozen=True, eq=False)
class NextYear:
    """The year after a fit's data, drawn from the first of the forecasts that are made from it."""

    fit: FittedToData
    forecasts: tuple[Continuation, ...]
    year: int
    generator: Continuation

    @classmethod
    def for_each_fit(
        cls, forecasts: Sequence[Continuation], valuation_year: int
    ) -> list["NextYear"]:
        found = []
        for fit in {id(forecast.source): forecast.source for forecast in forecasts}.values():
            assert isinstance(fit, FittedToData)
            own = tuple(forecast for forecast in forecasts if forecast.source is fit)
            year = max(int(data.years[-1]) for data in fit.data.values()) + 1
            if year > valuation_year:
                raise InputError(
                    f"the model's data run to {year - 1}, so it has already seen the year that "
                    f"starts on the valuation date. End its `years` in {valuation_year - 1}."
                )
            # Excluded years at the end of the data stay on trend, so that one step is random.
            generator = own[0].replace(gap_years="central")
            if year < valuation_year:  # and so before any change of trend begins
                generator = generator.replace(trend_multiplier=1.0, drift_shift=0.0)
            found.append(cls(fit, own, year, generator))
        return found

    @property
    def has_deaths(self) -> bool:
        return all(data.deaths is not None for data in self.fit.data.values())

    def data(self, block: Block) -> list[dict[str, ObservedMortality]]:
        """The year's data on each of the block's paths; on the central block, with no noise."""
        block = replace(block, valuation_year=self.year, years=1)
        scenarios = block.scenarios(self.generator)
        random = block.draws(f"{self.generator.name}/next year's deaths").generator
        paths: list[dict[str, ObservedMortality]] = [{} for _ in range(block.paths)]
        for name, old in self.fit.data.items():
            middles = [old.ages + (old.age_widths - shift) // 2 for shift in (0, 1)]
            low, high = (scenarios.mu(name, ages, self.year) for ages in middles)
            rates = self._as_observed(np.sqrt(low * high))
            cells: dict[str, Floats] = {"m": rates}
            if old.exposures is not None:
                exposures = np.broadcast_to(_latest(old.exposures)[:, None], rates.shape)
                expected = exposures * rates
                deaths = expected if block.central else random.poisson(expected).astype(float)
                cells = {"deaths": deaths, "exposures": exposures}
            for path, populations in enumerate(paths):
                populations[name] = ObservedMortality(
                    old.ages,
                    [self.year],
                    age_widths=old.age_widths,
                    name=old.name,
                    open_ended=False,
                    **{key: values[:, [path]] for key, values in cells.items()},
                )
        return paths

    def refitted(self, data: Mapping[str, ObservedMortality]) -> list[Continuation]:
        """Each of `forecasts`, from the fit with `data` added."""
        try:
            refit = self.fit.refit(data)
        except ConvergenceError as error:
            # Leaving it out would thin the very tail that is being measured.
            raise ConvergenceError(
                f"a refit with a simulated {self.year} failed: {error}"
            ) from None
        return [old._from_refit(refit) for old in self.forecasts]

    def _as_observed(self, force: Floats) -> Floats:
        """Deaths over central exposure, such that the fit would read back this force."""
        if self.fit.window.link == "logit" and self.fit.window.settings.method == "likelihood":
            q = q_from_force(force)
            return q / (1 - q / 2)
        return force


class SideBySide(Wrapper):
    """The central scenarios of several refits of one forecast, one on each path."""

    refits: tuple[Continuation, ...]

    def simulate(self, block: Block) -> Scenarios:
        return _SideBySideScenarios(self, block)

    def assumptions(self) -> dict[str, str]:
        return self.base.assumptions()


class _SideBySideScenarios(Scenarios):
    def __init__(self, basis: SideBySide, block: Block) -> None:
        super().__init__(basis, block)
        self._each = [one.central(block.valuation_year, block.years) for one in basis.refits]
        self.paths = len(self._each)

    def force(self, cells: Cells) -> Force:
        return LogLinearForce(np.hstack([one.force(cells).values() for one in self._each]))


def _latest(exposures: Floats) -> Floats:
    """Each age's last known exposure."""
    known = exposures > 0
    columns = known.shape[1] - 1 - np.argmax(known[:, ::-1], axis=1)
    return np.asarray(np.nan_to_num(exposures[np.arange(len(columns)), columns]))
