"""The age-period-cohort family: one specification, and the named models as instances of it."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from longeva.arrays import Floats
from longeva.errors import InputError
from longeva.terms import Terms

Link = Literal["log", "logit"]
AgeShape = Literal["free", "constant", "linear", "falling", "young", "quadratic", "fading"]
AgeFunction = AgeShape | tuple[float, ...]

_WRITTEN = {
    "constant": "",
    "linear": "(x − x̄)",
    "falling": "(x̄ − x)",
    "young": "(x̄ − x)⁺",
    "quadratic": "((x − x̄)² − s²)",
    "fading": "(x* − x)",
}


class Specification(Terms):
    """A predictor a(x) + β(x)(t − t̄) + Σ bᵢ(x)kᵢ(t) + b₀(x)g(t − x), for log m or logit q.

    An age function is "free" (estimated), "constant", "linear" (x − x̄), "falling" (x̄ − x),
    "young" (x̄ − x where positive), "quadratic" ((x − x̄)² − s²), "fading" (x* − x), or one
    number for each fitted age.

    >>> import longeva as lv
    >>> lv.models.Specification(period=["constant", "free"], cohort="constant").formula()
    'a(x) + k1(t) + b2(x)k2(t) + g(t − x)'
    """

    name: str = "own model"
    """What reports call the model."""
    link: Link = "log"
    """The link that a fit uses unless it is told otherwise."""
    static_age: bool = True
    """Whether there is a level a(x) for each age."""
    age_trend: bool = False
    """Whether each age has its own straight-line trend β(x)(t − t̄)."""
    period: Annotated[tuple[AgeFunction, ...], Field(min_length=1, max_length=8)]
    """The age function of each period index."""
    cohort: AgeFunction | None = None
    """The age function of the cohort effect, if there is one."""
    fade_age: Annotated[float, Field(ge=0, le=1000)] | None = None
    """x*, where a "fading" function is zero; by default, the oldest fitted age."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.fade_age is not None and "fading" not in (*self.period, self.cohort):
            raise InputError('only a "fading" age function uses it; remove it.', "fade_age")
        return self

    @property
    def free_terms(self) -> list[int]:
        """The positions of the period terms whose age function is estimated."""
        return [number for number, shape in enumerate(self.period) if shape == "free"]

    @property
    def is_linear(self) -> bool:
        """Whether every age function is fixed, which makes the likelihood concave."""
        return not self.free_terms and self.cohort != "free"

    @property
    def has_ridge(self) -> bool:
        """Whether a trend can pass almost unnoticed between the period and cohort terms."""
        return self.cohort is not None and not self.is_linear

    @property
    def is_lee_carter(self) -> bool:
        plain = self.static_age and not self.age_trend and self.cohort is None
        return plain and self.period == ("free",)

    def age_function(self, shape: AgeFunction, ages: Floats) -> Floats:
        """The values of `shape` at `ages`; ones for a function that is yet to be estimated."""
        centred = ages - ages.mean()
        match shape:
            case "free" | "constant":
                return np.ones_like(ages)
            case "linear":
                return np.asarray(centred)
            case "falling":
                return np.asarray(-centred)
            case "young":
                return np.asarray(np.maximum(-centred, 0))
            case "quadratic":
                return np.asarray(centred**2 - np.mean(centred**2))
            case "fading":
                return np.asarray((ages[-1] if self.fade_age is None else self.fade_age) - ages)
        if len(shape) != len(ages):
            raise InputError(
                f"an age function has {len(shape)} values for {len(ages)} ages; give one for each.",
                "model",
            )
        return np.array(shape, dtype=float)

    def formula(self) -> str:
        """The predictor, written out."""
        terms = ["a(x)"] * self.static_age + ["β(x)(t − t̄)"] * self.age_trend
        for label, shape in zip(self.period_labels(), self.period, strict=True):
            terms.append(f"{_written(shape, label)}k{label}(t)")
        if self.cohort is not None:
            terms.append(f"{_written(self.cohort, '0')}g(t − x)")
        return " + ".join(terms)

    def period_labels(self) -> list[str]:
        """What follows b and k in the name of each period term."""
        count = len(self.period)
        return [""] if count == 1 else [str(number + 1) for number in range(count)]


def _written(shape: AgeFunction, label: str) -> str:
    return _WRITTEN.get(shape, f"b{label}(x)") if isinstance(shape, str) else f"b{label}(x)"


def _cbd(name: str, *extra: AgeShape, cohort: AgeShape | None = None) -> Specification:
    period = ("constant", "linear", *extra)
    return Specification(name=name, link="logit", static_age=False, period=period, cohort=cohort)


MODELS: Mapping[str, Specification] = {
    "lc": Specification(name="Lee-Carter", period=("free",)),
    "cbd": _cbd("Cairns-Blake-Dowd"),
    "apc": Specification(name="Age-period-cohort", period=("constant",), cohort="constant"),
    "rh": Specification(name="Renshaw-Haberman", period=("free",), cohort="constant"),
    "m6": _cbd("M6", cohort="constant"),
    "m7": _cbd("M7", "quadratic", cohort="constant"),
    "m8": _cbd("M8", cohort="fading"),
    "plat": Specification(name="Plat", period=("constant", "falling"), cohort="constant"),
    "apci": Specification(name="APCI", age_trend=True, period=("constant",), cohort="constant"),
    # The first term is shared by all the populations; see `estimation`.
    "li-lee": Specification(name="Li-Lee", period=("free", "free")),
}
