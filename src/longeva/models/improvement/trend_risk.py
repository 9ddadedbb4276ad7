"""A stochastic model's departures from its own central path, laid over another best estimate."""

from collections.abc import Callable
from typing import Self

import numpy as np
from pydantic import field_validator, model_validator

from longeva.arrays import Floats
from longeva.errors import InputError
from longeva.models.bases.layered import AlteredScenarios
from longeva.models.forecast.continuation import Continuation
from longeva.simulation.basis import Basis, Mortality, Wrapper
from longeva.simulation.block import Block
from longeva.simulation.factors import factored
from longeva.simulation.force import Force
from longeva.simulation.scenarios import Cells, Scenarios


class TrendRisk(Wrapper):
    """On each path, the base's μ times a model's μ over that model's central μ.

    The central path is the base's own, and the sources of risk are the model's. Ages beyond the
    model's take its nearest age. A fitted model within `base` gives only its central path, so that
    the trend is not at risk twice. This is the study key `trend_risk`.

    Example:
        >>> import longeva as lv
        >>> data = lv.read_mortality("bundled:us")
        >>> best = lv.cmi_style(data, long_term_rate=0.015)
        >>> model = lv.fit_ensemble(data, ages=(50, 100)).forecast()
        >>> sorted(lv.TrendRisk(base=best, trend_risk=model).sources)
        ['model', 'parameter', 'trend']
    """

    trend_risk: Mortality
    """The stochastic model whose departures are taken."""

    @field_validator("base")
    @classmethod
    def _on_central_trend(cls, base: Basis) -> Basis:
        if any(isinstance(part, TrendRisk) for part in base.parts()):
            raise InputError("this has a `trend_risk` already, and two would count it twice.")
        return base.transformed(
            lambda part: part.switched_off("trend") if isinstance(part, Continuation) else part
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.trend_risk.is_stochastic or isinstance(self.trend_risk, _Centred)):
            raise InputError(
                'this basis is certain, with no risk to give. Name a model such as "ensemble".',
                "trend_risk",
            )
        if not self.populations:
            raise InputError(
                f"the model covers {', '.join(self.trend_risk.populations)}, and the rates are "
                f"for {', '.join(self.base.populations)}. Fit it to those.",
                "trend_risk",
            )
        return self

    @property
    def populations(self) -> tuple[str, ...]:
        return tuple(name for name in self.base.populations if name in self.trend_risk.populations)

    def simulate(self, block: Block) -> Scenarios:
        return _DepartingScenarios(self, block)

    def assumptions(self) -> dict[str, str]:
        model = self.trend_risk.assumptions()
        named = "; ".join(model[key] for key in ("Model", "Fitted to") if key in model)
        text = (
            f"on each path, μ × another model's μ over its own central μ ({named or 'as given'}). "
            "The central path stays as above, and no other model of the trend is random"
        )
        gaps = {key: one for key, one in model.items() if key.endswith("to the valuation year")}
        return self.base.assumptions() | gaps | {"Trend risk": text}

    def _with_inner(self, change: Callable[[Basis], Basis]) -> Basis:
        base, model = self.base.transformed(change), self.trend_risk.transformed(change)
        if model is not self.trend_risk:
            # A stress or a refit would otherwise move the model's central path too, and cancel.
            model = _Centred(base=model, original=(self.trend_risk,))
        is_same = base is self.base and model is self.trend_risk
        return self if is_same else self.replace(base=base, trend_risk=model)


class _Centred(Wrapper):
    """A changed model, whose departures are still measured from the original's central path."""

    original: tuple[Basis]
    """In a tuple, so that it is not taken for a part and changed."""

    def central(self, valuation_year: int, years: int) -> Scenarios:
        return self.original[0].central(valuation_year, years)

    def simulate(self, block: Block) -> Scenarios:
        return block.scenarios(self.base)

    def assumptions(self) -> dict[str, str]:
        return self.base.assumptions()


def on_own_centre(part: Basis) -> Basis:
    """`part`, with the departures of a model that was swapped in measured from its own centre.

    From the old model's, they would carry the gap between the two models' levels.
    """
    if isinstance(part, TrendRisk) and isinstance(part.trend_risk, _Centred):
        return part.replace(trend_risk=part.trend_risk.base)
    return part


class _DepartingScenarios(AlteredScenarios):
    basis: TrendRisk

    def __init__(self, basis: TrendRisk, block: Block) -> None:
        super().__init__(basis, block, basis.base)
        self._model = block.scenarios(basis.trend_risk)
        self._centre = basis.trend_risk.central(block.valuation_year, block.years)
        self._is_base_certain = not basis.base.is_stochastic

    def force(self, cells: Cells) -> Force:
        first, closing = self.basis.trend_risk.age_range(cells.population)
        modelled = Cells(cells.population, np.clip(cells.ages, first, closing - 1), cells.year)
        best, moved = self._base.force(cells), self._model.force(modelled)
        centre = self._centre.force(modelled).values()
        if self._model.paths == 1 and np.array_equal(moved.values(), centre):
            return best
        if self._is_base_certain:
            return moved.times(best.values() / centre)
        form = factored(moved, len(cells.ages), self.paths)
        if form is None or form.is_logit:
            return best.times(moved.values() / centre)
        best, start = best.times(form.level / centre), 0
        for piece in form.factors:
            best = best.times_exp(form.loadings[:, start : start + len(piece)], piece)
            start += len(piece)
        return best

    @property
    def factor_arrays(self) -> tuple[Floats, ...] | None:
        own = () if self._is_base_certain else self._base.factor_arrays
        model = self._model.factor_arrays
        return None if own is None or model is None else (*own, *model)
