"""Fitting the jump-diffusion to the history of an index, and testing it against no jumps."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.display import Displayable
from longeva.errors import InputError, one_of, warn
from longeva.models.index import IndexHistory
from longeva.models.jumps.diffusion import JumpDiffusion, JumpKind
from longeva.models.jumps.diffusion_likelihood import one_year_filter
from longeva.models.jumps.diffusion_search import LOWEST_RATE, PARAMETERS, Search
from longeva.simulation.basis import Basis

if TYPE_CHECKING:
    import pandas as pd

_FEWEST_YEARS = 15
_JUMP_PARAMETERS = 3
_FREQUENT = 0.25


@dataclass(frozen=True, eq=False)
class JumpDiffusionFit(Displayable):
    """Maximum-likelihood estimates, beside those of the same index with no jumps."""

    jumps: JumpKind
    """Whether a jump is "permanent" or lasts "one-year"."""
    years: Ints
    """The calendar years that were fitted."""
    levels: Floats
    """The index in each of them."""
    parameters: dict[str, float]
    """The drift, the volatility, and the jumps' rate, mean and deviation."""
    standard_errors: dict[str, float | None]
    """From the observed information; None on a bound, or where the data do not fix the value."""
    loglik: float
    """The log-likelihood at the estimates."""
    minimum_volatility: float
    """The least volatility that the fit was allowed."""
    last_jump: float
    """The mean one-year jump in the last year's log level, which a forecast leaves behind."""
    parameters_without_jumps: dict[str, float]
    """The drift and volatility of the fit with no jumps."""
    loglik_without_jumps: float
    """The log-likelihood of that fit."""
    bootstrap_p_value: float | None = None
    """The share of jump-free histories, counting the real one, with a ratio at least as large."""
    bootstrap: int = 0
    """The number of jump-free histories that were refitted."""

    npar = len(PARAMETERS)

    @property
    def nobs(self) -> int:
        return len(self.years) - 1

    @property
    def aic(self) -> float:
        return 2 * self.npar - 2 * self.loglik

    @property
    def bic(self) -> float:
        return math.log(self.nobs) * self.npar - 2 * self.loglik

    @property
    def likelihood_ratio(self) -> float:
        """Twice the gain in log-likelihood from allowing jumps."""
        return max(2 * (self.loglik - self.loglik_without_jumps), 0.0)

    @property
    def nominal_p_value(self) -> float:
        """From χ² with 3 degrees of freedom, which is only a guide.

        With no jumps the rate is on its boundary and the sizes are not identified, so the ratio
        is not χ². `bootstrap_p_value` does not rely on that.
        """
        from scipy.special import chdtrc

        return float(chdtrc(_JUMP_PARAMETERS, self.likelihood_ratio))

    def forecast(
        self, *, base: Basis | None = None, name: str | None = None, **overrides: Any
    ) -> JumpDiffusion:
        """The index from its last year on, alone or scaling `base`, with any terms overridden."""
        terms: dict[str, Any] = {**self.parameters, "jumps": self.jumps}
        terms["base_year"] = int(self.years[-1])
        if base is None:
            if self.levels.max() >= 1:
                raise InputError(
                    f"the index reaches {self.levels.max():,.6g}, so it is not a death rate. Fit "
                    "it with its unit, such as per = 100_000, or give a base for it to scale.",
                    "per",
                )
            terms["level"] = float(self.levels[-1]) * math.exp(-self.last_jump)
            terms["history"] = dict(zip(self.years.tolist(), self.levels.tolist(), strict=True))
        return JumpDiffusion(**terms | overrides, base=base, name=name)

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        columns = {
            "estimate": self.parameters,
            "standard_error": self.standard_errors,
            "without_jumps": self.parameters_without_jumps,
        }
        return pd.DataFrame(columns, dtype=float).rename_axis("parameter")

    def to_dict(self) -> dict[str, Any]:
        share, error = self.bootstrap_p_value, None
        if share is not None:
            error = math.sqrt(share * (1 - share) / self.bootstrap)
        return {
            "model": "jump-diffusion",
            "jumps": self.jumps,
            "years": [int(self.years[0]), int(self.years[-1])],
            "converged": True,
            "deviance": None,
            **{key: getattr(self, key) for key in ("loglik", "npar", "nobs", "aic", "bic")},
            "parameters": self.parameters,
            "standard_errors": self.standard_errors,
            "minimum_volatility": self.minimum_volatility,
            "without_jumps": self.parameters_without_jumps | {"loglik": self.loglik_without_jumps},
            "likelihood_ratio": self.likelihood_ratio,
            "nominal_p_value": self.nominal_p_value,
            "bootstrap_p_value": share,
            "bootstrap_p_value_standard_error": error,
        }

    def __repr__(self) -> str:
        values = ", ".join(f"{name} {value:.4f}" for name, value in self.parameters.items())
        return (
            f"<JumpDiffusionFit {self.years[0]}-{self.years[-1]}, {self.jumps} jumps: {values}; "
            f"log-likelihood {self.loglik:.3f}, {self.loglik_without_jumps:.3f} without jumps>"
        )


def fit_jump_diffusion(
    index: "IndexHistory | Mapping[int, float] | pd.Series[float]",
    *,
    jumps: JumpKind = "permanent",
    years: tuple[int, int] | None = None,
    per: float = 1,
    minimum_volatility: float | None = None,
    maximum_jump_rate: float = 0.5,
    bootstrap: int = 0,
    seed: int = 1,
) -> JumpDiffusionFit:
    """Fit an index given by year, in deaths `per` so many lives. Years may have gaps.

    The likelihood has no maximum as the volatility falls to 0, so that is held above
    `minimum_volatility`, by default a quarter of the changes' robust standard deviation.
    Beyond `maximum_jump_rate`, jumps would be the ordinary years rather than the rare ones.
    `bootstrap` refits that many simulated jump-free histories to test for jumps.

    Parameters:
        index: The index's level by year.
        jumps: Whether a jump is "permanent" or lasts "one-year".
        years: The first and last year to fit; by default all.
        per: The number of lives that the levels are stated for.
        minimum_volatility: The least yearly volatility that the fit may give.
        maximum_jump_rate: The greatest yearly rate of jumps that the fit may give.
        bootstrap: How many jump-free histories to refit for the test.
        seed: The seed of those histories.
    """
    one_of(jumps, get_args(JumpKind), "jumps")
    if minimum_volatility is not None and not 0 < minimum_volatility < 0.5:
        raise InputError("give a value between 0 and 0.5, such as 0.01.", "minimum_volatility")
    if not 10 * LOWEST_RATE <= maximum_jump_rate <= 0.9:
        raise InputError("give a rate from 0.001 to 0.9 a year.", "maximum_jump_rate")
    if bootstrap < 0 or bootstrap != int(bootstrap):
        raise InputError("give a whole number of histories, such as 199.", "bootstrap")
    labels, levels = _series(index, years, per)
    search = Search(
        np.diff(np.log(levels)), np.diff(labels) * 1.0, jumps, minimum_volatility, maximum_jump_rate
    )
    if search.typical_change() < 1e-9:
        raise InputError("the index lies on an exact trend, so there is nothing random to fit.")
    best, loglik = search.maximum()
    drift, volatility, plain = search.without_jumps()
    last_jump = 0.0
    if jumps == "one-year":
        last_jump = float(one_year_filter(best[None], search.changes, search.gaps)[1][0])
    errors = search.standard_errors(best).tolist()
    fitted = JumpDiffusionFit(
        jumps,
        labels,
        levels,
        dict(zip(PARAMETERS, best.tolist(), strict=True)),
        {key: None if math.isnan(e) else e for key, e in zip(PARAMETERS, errors, strict=True)},
        loglik,
        search.volatility_floor(),
        last_jump,
        {"drift": drift, "volatility": volatility},
        plain,
        _bootstrap(search, loglik - plain, int(bootstrap), seed) if bootstrap else None,
        int(bootstrap),
    )
    _warn_of_doubts(fitted, search.on_bounds(best).tolist())
    return fitted


def _series(index: Any, years: tuple[int, int] | None, per: float) -> tuple[Ints, Floats]:
    if not 0 < per < math.inf:
        raise InputError("give a positive number of lives, such as 100_000.", "per")
    try:
        pairs = (
            zip(index.years, index.levels, strict=True)
            if isinstance(index, IndexHistory)
            else index.items()
        )
        labels, levels = np.array(sorted(pairs), dtype=float).T
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            "give levels by year, or the result of MortalityIndex.history.", "index"
        ) from None
    if (labels % 1 != 0).any() or (np.diff(labels) == 0).any():
        raise InputError("give one level for each calendar year.", "index")
    first, last = years or (labels[0], labels[-1])
    if first < labels[0] or last > labels[-1]:
        raise InputError(
            f"the index covers {labels[0]:g}-{labels[-1]:g}; choose a range within that.", "years"
        )
    kept = (labels >= first) & (labels <= last)
    labels, levels = labels[kept], levels[kept]
    if (bad := ~((levels > 0) & np.isfinite(levels))).any():
        raise InputError(
            f"the level in {labels[bad][0]:g} is {levels[bad][0]:g}. Give a positive number, or "
            "leave the year out.",
            "index",
        )
    if len(labels) < _FEWEST_YEARS:
        raise InputError(
            f"{len(labels)} years cannot fix five parameters; give {_FEWEST_YEARS} or more.",
            "years",
        )
    return labels.astype(np.int64), levels / per


def _bootstrap(search: Search, gain: float, histories: int, seed: int) -> float:
    drift, volatility, _ = search.without_jumps()
    generator, as_large = np.random.default_rng(seed), 1
    for _ in range(histories):
        changes = generator.normal(
            (drift - volatility**2 / 2) * search.gaps, volatility * np.sqrt(search.gaps)
        )
        trial = dataclasses.replace(search, changes=changes)
        as_large += trial.maximum()[1] - trial.without_jumps()[2] >= gain
    return as_large / (histories + 1)


def _warn_of_doubts(fitted: JumpDiffusionFit, on_bounds: list[bool]) -> None:
    doubts = []
    if bounded := [name for name, stuck in zip(PARAMETERS, on_bounds, strict=True) if stuck]:
        doubts.append(f"The best fit is on a bound for {' and '.join(bounded)}.")
    if all(error is None for error in fitted.standard_errors.values()):
        doubts.append("The data do not fix the parameters, so there are no standard errors.")
    if (rate := fitted.parameters["jump_rate"]) > _FREQUENT:
        doubts.append(
            f"Jumps at {rate:.2f} a year describe ordinary noise and give a thin tail; a lower "
            "maximum_jump_rate keeps them for catastrophes."
        )
    if (p_value := fitted.bootstrap_p_value or fitted.nominal_p_value) > 0.05:
        doubts.append(f"The years show little evidence of jumps (p = {p_value:.2f}).")
    if doubts:
        warn(
            f"Jump-diffusion, {fitted.years[0]}-{fitted.years[-1]}: {' '.join(doubts)} Fit years "
            "that include more catastrophes, or set the jumps by judgement."
        )
