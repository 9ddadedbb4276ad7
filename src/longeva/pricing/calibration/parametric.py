"""One mechanism for every principle and quote: solve the parameter that returns the quote."""

import dataclasses
from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, NamedTuple, Self, TypeVar

import numpy as np
from pydantic import BeforeValidator, PrivateAttr, model_validator

from longeva.display import readable
from longeva.errors import InputError, warn
from longeva.pricing.calibration.quote import Quote
from longeva.pricing.calibration.quote_kinds import QUOTES
from longeva.pricing.calibration.search import SearchRange, find_root, refine_root
from longeva.pricing.principle import LegValue, Principle, expected_values, values_of
from longeva.simulation.position import Leg, legs_of
from longeva.simulation.runner import Request
from longeva.simulation.sharing import shared
from longeva.simulation.valuation import CentralValuation, Valuation
from longeva.statistics.replicates import Replicates, apply, estimate
from longeva.statistics.sample import Estimate
from longeva.terms import build_kind

_TOLERANCE = 1e-10


def _as_quote(value: Any) -> Any:
    return value if value is None or isinstance(value, Quote) else build_kind(QUOTES, value)


class Solution(NamedTuple):
    """A solved parameter."""

    replicates: tuple[float, ...]
    nudge: float
    """A step that is small enough for a derivative."""
    source: str
    cautions: tuple[str, ...]


class Parametric(Principle):
    """A principle with one parameter, which is given or solved from a quote."""

    parameter: ClassVar[str]
    """The name of the field that a quote determines."""
    takes_a_mean: ClassVar[bool] = False
    """Whether the price is a mean on changed mortality, so the central scenario is close to it."""

    quote: Annotated[Quote | None, BeforeValidator(_as_quote)] = None
    """A market quote from which to solve the principle's parameter, instead of giving it."""

    _solution: Solution | None = PrivateAttr(default=None)

    @model_validator(mode="after")
    def _refuse_both(self) -> Self:
        if self.quote is not None and getattr(self, self.parameter) is not None:
            raise InputError("the quote would overwrite this; remove one of them.", self.parameter)
        return self

    def requirements_at(
        self, value: float, legs: Sequence[Leg], valuation: Valuation
    ) -> list[Request]:
        """What `value_at` asks the runner for."""
        return []

    def value_at(self, value: float, legs: Sequence[Leg], valuation: Valuation) -> list[LegValue]:
        """The legs' prices when the parameter is `value`: by default, the means of its
        `requirements_at`, which must then be one for each leg.
        """
        return values_of(self.requirements_at(value, legs, valuation))

    @abstractmethod
    def search_range(self, size: float) -> SearchRange:
        """Where to look for the parameter, for a position whose largest leg is worth `size`."""

    @abstractmethod
    def conventions(self) -> dict[str, str]:
        """The principle's own assumptions, to which the calibration's are added."""

    def given_value(self) -> float | None:
        value: float | None = getattr(self, self.parameter)
        return value

    def check_complete(self) -> None:
        if self.given_value() is None and self.quote is None:
            raise InputError(
                f'"{self.name}" needs this, or a `quote` to solve it from.', self.parameter
            )

    def calibrated(self, valuation: Valuation) -> Self:
        self.check_complete()
        return self if self.quote is None else calibrate(self, self.quote, valuation)

    @property
    def calibration(self) -> dict[str, Estimate]:
        if self._solution is None:
            return {}
        return {self.parameter: estimate(np.array(self._solution.replicates))}

    def requirements(self, legs: Sequence[Leg], valuation: Valuation) -> list[Request]:
        return [
            one for value in self._values() for one in self.requirements_at(value, legs, valuation)
        ]

    def value_legs(self, legs: Sequence[Leg], valuation: Valuation) -> list[LegValue]:
        values = self._values()
        priced, *nudged = (self.value_at(value, legs, valuation) for value in values)
        if self._solution is None or not nudged:
            return priced
        errors = (np.array(self._solution.replicates) - values[0]) / self._solution.nudge
        return [
            _with_errors(leg, moved, errors) for leg, moved in zip(priced, *nudged, strict=True)
        ]

    def _values(self) -> list[float]:
        """The parameter and, if it was simulated, one beside it to carry its error."""
        value = self.given_value()
        assert value is not None, "callers solve any quote first"
        if self._solution is None or self.calibration[self.parameter].standard_error == 0:
            return [value]
        return [value, value + self._solution.nudge]

    def assumptions(self) -> dict[str, str]:
        source = self.quote.describe() if self.quote else self._solution and self._solution.source
        return self.conventions() | ({"Calibrated to": source} if source else {})


def _with_errors(leg: LegValue, nudged: LegValue, errors: Replicates) -> LegValue:
    if len(leg.value) > 1:
        errors = np.resize(errors, len(leg.value))
    return dataclasses.replace(leg, value=leg.value + (nudged.value[0] - leg.value[0]) * errors)


AnyParametric = TypeVar("AnyParametric", bound=Parametric)


@shared
def calibrate(principle: AnyParametric, quote: Quote, valuation: Valuation) -> AnyParametric:
    """`principle` with its parameter solved so that pricing under `valuation` returns `quote`.

    Every trial uses the same paths. The result's `calibration` has the standard error.

    Parameters:
        principle: A principle whose parameter is left out, such as `WangLifetime()`.
        quote: The market price to match, such as an `AnnuityQuote`.
        valuation: The date, the discount curve and the settings of the simulation.

    Example:
        >>> import longeva as lv
        >>> table = lv.read_table("soa:885")
        >>> quote = lv.AnnuityQuote(mortality=table, sex="male", age=65, payment=6.0)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04))
        >>> round(lv.calibrate(lv.WangLifetime(), quote, today).market_price_of_risk, 3)
        0.247
    """
    if not isinstance(principle, Parametric):
        raise InputError(
            f'"{principle.name}" has no single parameter to solve. Choose a principle that has.',
            "principle",
        )
    try:
        solution = solve(principle, quote, valuation)
    except InputError as error:
        is_the_principles = error.key in type(principle).model_fields or error.key == "principle"
        raise (InputError(error.problem) if is_the_principles else error).under("quote") from None
    for caution in solution.cautions:
        warn(f"In the calibration: {caution}")
    solved = principle.replace(quote=None, **{principle.parameter: solution.replicates[0]})
    solved._solution = solution
    return solved


def solve(
    principle: Parametric,
    quote: Quote,
    valuation: Valuation,
    *,
    legs: Sequence[Leg] | None = None,
    target: Replicates | None = None,
    guess: float | None = None,
) -> Solution:
    """The parameter that returns `quote`.

    Where the quote is a price just simulated, `legs` and `target` are its legs and replicates, and
    `guess` may spare the search.
    """
    trials = _Trials(principle, quote, valuation, legs)
    value = guess if guess is not None and trials.gap(guess) == 0 else _search(trials)
    slope = trials.slope(value)
    if slope == 0:
        raise InputError(
            f"many values of {principle.parameter} give {quote.target[1]:g}, so this quote "
            "cannot determine it. Quote something that the risk moves.",
            quote.target[0],
        )
    figure, cautions = trials.run(value)
    gaps = figure if target is None else figure - target
    replicates = tuple((value - (gaps - gaps[0]) / slope).tolist())
    return Solution(replicates, trials.span.nudge(value), quote.describe(), tuple(cautions))


def _search(trials: "_Trials") -> float:
    value = None
    if trials.principle.takes_a_mean and any(leg.is_random for leg in trials.risky):
        # One path finds the answer nearly, which leaves few steps for the whole simulation.
        central = CentralValuation(year=trials.valuation.year, curve=trials.valuation.curve)
        pilot = _Trials(trials.principle, trials.quote, central, trials.legs)
        if (guess := find_root(pilot.gap, pilot.span)) is not None:
            value = refine_root(trials.gap, trials.span, guess, pilot.slope(guess))
    if value is None:
        value = find_root(trials.gap, trials.span)
    if value is None:
        raise trials.out_of_reach()
    return value


class _Trials:
    """The quote that each value of the parameter implies, simulated once."""

    def __init__(
        self, principle: Parametric, quote: Quote, valuation: Valuation, legs: Sequence[Leg] | None
    ) -> None:
        self.principle, self.quote, self.valuation = principle, quote, valuation
        principle.check(quote.position)
        self.legs = legs = legs or legs_of(quote.position, valuation.year)
        self.risky = [leg for leg in legs if leg.risk is not None]
        certain = [leg for leg in legs if leg.risk is None]
        discounted = expected_values(certain, valuation)
        self._certain = {leg: one.value for leg, one in zip(certain, discounted, strict=True)}
        sizes = [abs(one.present_values.values[0]) for one in valuation.run_central(legs)]
        self.span = principle.search_range(float(max(sizes)) or 1.0)
        self._runs: dict[float, tuple[Replicates, list[str]]] = {}

    def run(self, value: float) -> tuple[Replicates, list[str]]:
        """The implied quote, and any cautions about it."""
        if value not in self._runs:
            priced = self.principle.value_at(value, self.risky, self.valuation)
            values = {leg: one.value for leg, one in zip(self.risky, priced, strict=True)}
            curve = self.valuation.curve
            implied = apply(
                lambda legs: {"": self.quote.implied(legs, curve)}, values | self._certain
            )
            self._runs[value] = implied[""], [one.caution for one in priced if one.caution]
        return self._runs[value]

    def gap(self, value: float) -> float:
        """The implied quote less the real one; exactly 0 once they agree, which ends a search."""
        target = self.quote.target[1]
        gap = float(self.run(value)[0][0]) - target
        return 0.0 if abs(gap) <= _TOLERANCE * abs(target) else gap

    def slope(self, value: float) -> float:
        """The derivative, from a trial that is already near enough if there is one."""
        nudge = self.span.nudge(value)
        near = (tried for tried in self._runs if 0.1 <= abs((tried - value) / nudge) <= 100)
        other = next(near, value + nudge)
        return float(self.run(other)[0][0] - self.run(value)[0][0]) / (other - value)

    def out_of_reach(self) -> InputError:
        key, target = self.quote.target
        reached = [float(figure[0]) for figure, _ in self._runs.values()]
        name = self.principle.parameter
        return InputError(
            f'no {name} gives {target:,.10g} under "{self.principle.name}". The feasible range is '
            f"{readable(min(reached))} to {readable(max(reached))}, for {name} from "
            f"{self.span.low:.3g} to {self.span.high:.3g}. Check the quote's units and its "
            "mortality basis.",
            key,
        )
