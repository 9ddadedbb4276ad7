"""The force of mortality for some ages in one year, held in a form that is cheap to build on.

Most models are log-linear in a few random factors. Keeping that form until the last moment lets a
table, a trend and jumps cost one `exp` between them rather than one each.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from longeva.arrays import Floats
from longeva.helptext import Documented
from longeva.mortality.rates import force_from_q, q_from_force


class Force(ABC):
    """μ by age × path. One column stands for all paths."""

    @abstractmethod
    def values(self) -> Floats:
        """μ as an array, which the caller must not change."""

    @abstractmethod
    def survival(self, out: Floats) -> Floats:
        """Write the one-year survival probabilities exp(−μ) into `out`, ages × paths."""

    def times(self, multipliers: Floats) -> "Force":
        """μ × `multipliers`, given as ages × 1 or ages × paths."""
        return ScaledForce(self, multipliers)

    def times_exp(self, loadings: Floats, factors: Floats) -> "Force":
        """μ × exp(`loadings` @ `factors`), given as ages × n and n × paths."""
        return LogLinearForce(self.values(), loadings, factors)


@dataclass(slots=True)
class LogLinearForce(Force, Documented):
    """μ = `level` × exp(`loadings` @ `factors`), or `level` alone: ages × 1 or ages × paths."""

    level: Floats
    """The force of mortality when the factors are 0, by age."""
    loadings: Floats | None = None
    """The effect of each factor on ln μ, as ages × factors."""
    factors: Floats | None = None
    """The random factors, as factors × paths."""

    def values(self) -> Floats:
        if self.loadings is None or self.factors is None:
            return self.level
        return self.level * np.exp(self.loadings @ self.factors)

    def survival(self, out: Floats) -> Floats:
        if self.loadings is None or self.factors is None:
            np.negative(self.level, out=out)
        else:
            np.exp(_product(self.loadings, self.factors, out), out=out)
            out *= -self.level
        return np.exp(out, out=out)

    def times(self, multipliers: Floats) -> Force:
        return LogLinearForce(self.level * multipliers, self.loadings, self.factors)

    def times_exp(self, loadings: Floats, factors: Floats) -> Force:
        if self.loadings is None or self.factors is None:
            return LogLinearForce(self.level, loadings, factors)
        if self.factors.shape[1] != factors.shape[1]:
            return Force.times_exp(self, loadings, factors)
        return LayeredForce(self.level, (self.loadings, loadings), (self.factors, factors))


@dataclass(slots=True)
class LayeredForce(Force):
    """A `LogLinearForce` whose factors lie in several arrays, which it would take time to join."""

    level: Floats
    loadings: tuple[Floats, ...]
    factors: tuple[Floats, ...]

    def joined(self) -> LogLinearForce:
        loadings = np.concatenate(self.loadings, axis=1)
        return LogLinearForce(self.level, loadings, np.concatenate(self.factors))

    def values(self) -> Floats:
        return self.joined().values()

    def survival(self, out: Floats) -> Floats:
        return self.joined().survival(out)

    def times(self, multipliers: Floats) -> Force:
        return LayeredForce(self.level * multipliers, self.loadings, self.factors)

    def times_exp(self, loadings: Floats, factors: Floats) -> Force:
        if self.factors[0].shape[1] != factors.shape[1]:
            return Force.times_exp(self, loadings, factors)
        return LayeredForce(self.level, (*self.loadings, loadings), (*self.factors, factors))


@dataclass(slots=True)
class LogitForce(Force, Documented):
    """The force when q / (1 − q) = `odds` × exp(`loadings` @ `factors`)."""

    odds: Floats
    """The odds of dying within a year when the factors are 0, by age."""
    loadings: Floats
    """The effect of each factor on the log odds, as ages × factors."""
    factors: Floats
    """The random factors, as factors × paths."""

    def values(self) -> Floats:
        return np.log1p(self.odds * np.exp(self.loadings @ self.factors))

    def survival(self, out: Floats) -> Floats:
        np.exp(_product(self.loadings, self.factors, out), out=out)
        out *= self.odds
        out += 1
        return np.reciprocal(out, out=out)


@dataclass(slots=True)
class StraddlingForce(Force):
    """The force over twelve months that begin once `elapsed` of a calendar year has passed."""

    earlier: Force
    later: Force
    elapsed: float

    def values(self) -> Floats:
        return (1 - self.elapsed) * self.earlier.values() + self.elapsed * self.later.values()

    def survival(self, out: Floats) -> Floats:
        np.negative(self.values(), out=out)
        return np.exp(out, out=out)

    def times(self, multipliers: Floats) -> Force:
        earlier, later = self.earlier.times(multipliers), self.later.times(multipliers)
        return StraddlingForce(earlier, later, self.elapsed)


@dataclass(slots=True)
class ScaledForce(Force):
    """μ is `base`'s × `multipliers`."""

    base: Force
    multipliers: Floats

    def values(self) -> Floats:
        return self.base.values() * self.multipliers

    def survival(self, out: Floats) -> Floats:
        np.multiply(self.base.values(), -self.multipliers, out=out)
        return np.exp(out, out=out)

    def times(self, multipliers: Floats) -> Force:
        return ScaledForce(self.base, self.multipliers * multipliers)


@dataclass(slots=True)
class ShockedForce(Force):
    """q becomes q × `factor` + `addition`, up to 1. Certain death stays certain."""

    base: Force
    factor: float
    addition: float

    def values(self) -> Floats:
        return force_from_q(self._shock(q_from_force(self.base.values())))

    def survival(self, out: Floats) -> Floats:
        q = np.subtract(1, self.base.survival(out), out=out)
        return np.subtract(1, self._shock(q), out=out)

    def _shock(self, q: Floats) -> Floats:
        is_certain = q == 1
        q *= self.factor
        q += self.addition
        q[is_certain | (q > 1)] = 1
        return q


@dataclass(slots=True)
class StackedForce(Force):
    """`younger` for the first `count` ages, and `older` for the rest."""

    younger: Force
    older: Force
    count: int

    def values(self) -> Floats:
        parts = self.younger.values(), self.older.values()
        paths = max(part.shape[1] for part in parts)
        return np.vstack([np.broadcast_to(part, (len(part), paths)) for part in parts])

    def survival(self, out: Floats) -> Floats:
        self.younger.survival(out[: self.count])
        self.older.survival(out[self.count :])
        return out


def aligned(rows: int, columns: int) -> Floats:
    """An empty array that starts on a cache line, which NumPy's own need not."""
    size = rows * columns
    room = np.empty(size + 7)
    start = -room.__array_interface__["data"][0] % 64 // 8
    return room[start : start + size].reshape(rows, columns)


def _product(loadings: Floats, factors: Floats, out: Floats) -> Floats:
    """`loadings` @ `factors` into `out`. BLAS is several times slower on an outer product."""
    if factors.shape[1] != out.shape[1]:
        out[...] = loadings @ factors
    elif len(factors) == 1:
        np.multiply(loadings, factors, out=out)
    else:
        np.matmul(loadings, factors, out=out)
    return out
