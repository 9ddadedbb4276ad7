"""How well a predictor fits the data: Poisson, binomial, or squared error."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from longeva.arrays import Floats
from longeva.models.family.specification import Link


def force_from_predictor(predictor: Floats, link: Link) -> Floats:
    """μ from log m, or from logit q."""
    return np.exp(predictor) if link == "log" else np.log1p(np.exp(predictor))


def predictor_from_force(force: Floats, link: Link) -> Floats:
    """log m or logit q from μ; −∞ where μ is zero."""
    with np.errstate(divide="ignore"):
        return np.log(force if link == "log" else np.expm1(force))


class Evaluation(NamedTuple):
    """The deviance, and by cell the log-likelihood's slope and curvature in the predictor."""

    deviance: float
    score: Floats
    information: Floats


@dataclass(frozen=True, eq=False)
class Objective(ABC):
    """Cells as ages × years. One with no weight holds harmless finite values."""

    weights: Floats

    @abstractmethod
    def evaluate(self, predictor: Floats) -> Evaluation: ...

    @abstractmethod
    def observed(self) -> Floats:
        """The data on the predictor's scale; NaN where it has no weight or is not finite."""

    @abstractmethod
    def first_guess(self) -> tuple[Floats, Floats]:
        """A finite predictor near the data, and the precision of each cell, to start from."""

    @abstractmethod
    def residuals(self, predictor: Floats) -> Floats:
        """Each cell's signed root of its unweighted deviance."""

    @abstractmethod
    def with_residuals(self, predictor: Floats, residuals: Floats) -> Self:
        """The data that would leave these `residuals` around `predictor`."""


@dataclass(frozen=True, eq=False)
class SquaredError(Objective):
    """Least squares on log m or logit q."""

    values: Floats

    def evaluate(self, predictor: Floats) -> Evaluation:
        errors = self.values - predictor
        score = self.weights * errors
        return Evaluation(float(np.vdot(score, errors)), score, self.weights)

    def observed(self) -> Floats:
        return np.where(self.weights > 0, self.values, np.nan)

    def first_guess(self) -> tuple[Floats, Floats]:
        return self.values, self.weights

    def residuals(self, predictor: Floats) -> Floats:
        return self.values - predictor

    def with_residuals(self, predictor: Floats, residuals: Floats) -> Self:
        return replace(self, values=predictor + residuals)


@dataclass(frozen=True, eq=False)
class Counts(Objective):
    """Deaths out of exposures, under a canonical link."""

    deaths: Floats
    exposures: Floats

    @abstractmethod
    def moments(self, predictor: Floats) -> tuple[Floats, Floats, Floats]:
        """The deaths' mean and variance, and the cumulant whose derivatives they are."""

    @abstractmethod
    def link(self, deaths: Floats) -> Floats:
        """The predictor at which the mean is `deaths`."""

    @abstractmethod
    def saturated(self, deaths: Floats) -> Floats:
        """deaths × predictor − cumulant, at its maximum."""

    @abstractmethod
    def log_likelihood(self, predictor: Floats) -> float: ...

    @abstractmethod
    def redrawn(self, generator: np.random.Generator) -> Self:
        """New deaths, drawn with the observed ones as their mean."""

    @property
    @abstractmethod
    def most_deaths(self) -> Floats | float: ...

    @cached_property
    def _saturated(self) -> Floats:
        return self.saturated(self.deaths)

    def evaluate(self, predictor: Floats) -> Evaluation:
        mean, variance, cumulant = self.moments(predictor)
        deviance = 2 * np.vdot(self.weights, self._saturated - self.deaths * predictor + cumulant)
        score = self.weights * (self.deaths - mean)
        return Evaluation(float(deviance), score, self.weights * variance)

    def observed(self) -> Floats:
        with np.errstate(divide="ignore"):
            values = self.link(self.deaths)
        return np.where((self.weights > 0) & np.isfinite(values), values, np.nan)

    def first_guess(self) -> tuple[Floats, Floats]:
        # Only the starting point is kept off zero; the likelihood sees the true deaths.
        room = np.minimum(0.5, self.exposures / 4)
        deaths = np.where(self.deaths > 0, self.deaths, room)
        predictor = self.link(np.minimum(deaths, self.most_deaths - room))
        return predictor, self.weights * self.moments(predictor)[1]

    def residuals(self, predictor: Floats) -> Floats:
        mean, _, cumulant = self.moments(predictor)
        deviance = 2 * (self._saturated - self.deaths * predictor + cumulant)
        return np.asarray(np.sign(self.deaths - mean) * np.sqrt(np.maximum(deviance, 0)))

    def with_residuals(self, predictor: Floats, residuals: Floats) -> Self:
        # A cell's deviance is convex in its deaths, so Newton's method stays on the side of the
        # mean that it starts on. A residual that no deaths can reach ends at the bound.
        mean, variance, cumulant = self.moments(predictor)
        low, high = 1e-12 * mean, self.most_deaths * (1 - 1e-12)
        deaths = np.clip(mean + residuals * np.sqrt(variance), low, high)
        for _ in range(8):
            excess = self.saturated(deaths) - deaths * predictor + cumulant - residuals**2 / 2
            slope = self.link(deaths) - predictor
            step = np.divide(excess, slope, out=np.zeros_like(slope), where=abs(slope) > 1e-6)
            deaths = np.clip(deaths - step, low, high)
            if (abs(step) <= 1e-6 * deaths).all():
                break
        return replace(self, deaths=np.where(deaths > low, deaths, 0.0))


class Poisson(Counts):
    """Deaths ~ Poisson(central exposure × m), with log m as the predictor."""

    @property
    def most_deaths(self) -> float:
        return np.inf

    def moments(self, predictor: Floats) -> tuple[Floats, Floats, Floats]:
        mean = self.exposures * np.exp(predictor)
        return mean, mean, mean

    def link(self, deaths: Floats) -> Floats:
        return np.log(deaths / self.exposures)

    def saturated(self, deaths: Floats) -> Floats:
        return _times_log(deaths, deaths / self.exposures) - deaths

    def log_likelihood(self, predictor: Floats) -> float:
        from scipy.special import gammaln

        log_mean = predictor + np.log(self.exposures)
        cells = self.deaths * log_mean - np.exp(log_mean) - gammaln(self.deaths + 1)
        return float(np.vdot(self.weights, cells))

    def redrawn(self, generator: np.random.Generator) -> Self:
        return replace(self, deaths=generator.poisson(self.deaths).astype(float))


class Binomial(Counts):
    """Deaths ~ binomial(initial exposure, q), with logit q as the predictor."""

    @property
    def most_deaths(self) -> Floats:
        return self.exposures

    def moments(self, predictor: Floats) -> tuple[Floats, Floats, Floats]:
        odds = np.exp(predictor)
        survival = 1 / (1 + odds)
        mean = self.exposures * odds * survival
        return mean, mean * survival, self.exposures * np.log1p(odds)

    def link(self, deaths: Floats) -> Floats:
        return np.log(deaths / (self.exposures - deaths))

    def saturated(self, deaths: Floats) -> Floats:
        survivors = self.exposures - deaths
        return _times_log(deaths, deaths / self.exposures) + _times_log(
            survivors, survivors / self.exposures
        )

    def log_likelihood(self, predictor: Floats) -> float:
        from scipy.special import gammaln

        lives, deaths = np.round(self.exposures), np.round(self.deaths)
        ways = gammaln(lives + 1) - gammaln(deaths + 1) - gammaln(lives - deaths + 1)
        cells = self.deaths * predictor - self.moments(predictor)[2] + ways
        return float(np.vdot(self.weights, cells))

    def redrawn(self, generator: np.random.Generator) -> Self:
        lives = np.ceil(self.exposures)
        drawn = generator.binomial(lives.astype(np.int64), self.deaths / self.exposures)
        return replace(self, deaths=drawn / lives * self.exposures)


def _times_log(amounts: Floats, ratios: Floats) -> Floats:
    """`amounts` × log(`ratios`), with its limit of zero where the amount is zero."""
    return amounts * np.log(np.where(amounts > 0, ratios, 1.0))
