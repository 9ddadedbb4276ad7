"""The basis that an experience gives: a standard one, moved by the fitted level and factors."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from longeva.arrays import Floats, Ints
from longeva.errors import InputError
from longeva.experience.categories import Category
from longeva.experience.law_fitting import law_force
from longeva.experience.proportional import TableModel
from longeva.experience.rating import Rating
from longeva.experience.survival_fit import SurvivalFit
from longeva.experience.tally import combinations
from longeva.models.bases.layered import added
from longeva.models.bases.level import EstimatedLevel, LevelTerms
from longeva.mortality.sex import SEXES
from longeva.mortality.table import OLDEST_AGE
from longeva.simulation.basis import Basis, RiskSource

_AGES = np.arange(OLDEST_AGE + 1)
Shape = Callable[[str, Floats], tuple[Floats, Floats]]
"""From a base population and a row of the rating for each age: the multiplier at every age, and
the slope of its logarithm in each parameter."""


@dataclass(frozen=True, eq=False)
class TableShape:
    """The table model's multiplier. Its slope in age stops at the ages that were seen."""

    model: TableModel
    parameters: Floats
    ages: tuple[int, int]

    def __call__(self, population: str, rated: Floats) -> tuple[Floats, Floats]:
        design = self.model.design(rated, np.clip(_AGES, *self.ages))
        return np.exp(design @ self.parameters), design


@dataclass(frozen=True, eq=False)
class LawShape:
    """A law's force over the base's in the middle of the experience, from when it improves."""

    fit: SurvivalFit
    reference: Mapping[str, Floats]

    def __call__(self, population: str, rated: Floats) -> tuple[Floats, Floats]:
        force, slopes = law_force(self.fit, rated, _AGES.astype(float))
        return force / self.reference[population], slopes


@dataclass(frozen=True, eq=False, repr=False)
class FittedLevel:
    """All that a basis keeps of an experience. It holds no member's record."""

    shape: Shape
    covariance: Floats
    rating: Rating
    factors: Mapping[str, Category]
    """Each factor's values and bands, with no rows."""
    averages: Mapping[str, Floats]
    """The average row of the rating, by sex and under "" for everyone."""
    description: str
    _known: dict[Any, tuple[Floats, Floats]] = field(default_factory=dict)

    @cached_property
    def root(self) -> Floats:
        """Turns independent standard normal numbers into errors of the parameters."""
        varied = np.flatnonzero(self.covariance.diagonal() > 0)
        root = np.zeros((len(self.covariance), len(varied)))
        root[varied] = np.linalg.cholesky(self.covariance[np.ix_(varied, varied)])
        return root

    def by_age(self, population: str, values: tuple[str, ...]) -> tuple[Floats, Floats]:
        """The multipliers and loadings for these `values` of the factors, or for the average."""
        if (population, values) not in self._known:
            row = self.averages.get(population, self.averages[""])
            if values:
                own = set(zip(self.factors, values, strict=True))
                row = np.array([1.0, *(column in own for column in self.rating.columns)])
            multipliers, slopes = self.shape(population, np.tile(row, (len(_AGES), 1)))
            self._known[population, values] = multipliers[:, None], slopes @ self.root
        return self._known[population, values]

    def __repr__(self) -> str:
        return f"<FittedLevel {self.description}>"


class RatedBasis(EstimatedLevel):
    """A standard basis moved by a scheme's experience. `Experience.basis` makes one.

    Each mix of the rating factors is a population of its own. The plain "male" and "female" have
    the scheme's average factors, and serve for spouses.
    """

    fitted: FittedLevel
    """The estimates and their covariance."""
    is_known: bool = False
    """Whether the estimates are taken as exact."""

    @property
    def error_count(self) -> int:
        return 0 if self.is_known else int(self.fitted.root.shape[1])

    def switched_off(self, source: RiskSource) -> Basis:
        return self.replace(is_known=True)

    @property
    def populations(self) -> tuple[str, ...]:
        return tuple(self._populations)

    def age_range(self, population: str) -> tuple[int, int]:
        return self.base.age_range(self._populations[population][0])

    @property
    def member_columns(self) -> tuple[str, ...]:
        own = (name for name in self.fitted.factors if name != "sex")
        return tuple(dict.fromkeys((*self.base.member_columns, *own)))

    def populations_of(
        self, sex: NDArray[Any], columns: Mapping[str, NDArray[Any]]
    ) -> NDArray[Any]:
        inner = self.base.populations_of(sex, columns)
        if not self.fitted.factors:
            return inner
        keys = {"": Category.of(inner)}
        for name, seen in self.fitted.factors.items():
            keys[name] = _as_seen(name, sex if name == "sex" else columns[name], seen)
        number, found = combinations(keys, len(sex))
        labels = ([key.labels[code] for code in key.codes] for key in found.values())
        names = [self._name(first, tuple(rest)) for first, *rest in zip(*labels, strict=True)]
        return np.array(names)[number]

    def level_terms(self, population: str, ages: Ints) -> LevelTerms:
        inner, values = self._populations[population]
        multipliers, loadings = self.fitted.by_age(inner, values)
        return LevelTerms(inner, multipliers[ages], loadings[ages])

    def assumptions(self) -> dict[str, str]:
        errors = "taken as known" if self.is_known else "drawn once on each path, as normal in ln μ"
        text = f"{self.fitted.description}; the parameters are {errors}"
        return added(self.base.assumptions(), "Experience", text)

    @cached_property
    def _populations(self) -> dict[str, tuple[str, tuple[str, ...]]]:
        """Each name's population in the base, and its values of the factors."""
        found: dict[str, tuple[str, tuple[str, ...]]] = {}
        factors = self.fitted.factors
        for inner in self.base.populations:
            found[inner] = inner, ()
        for inner, *values in product(tuple(found), *(key.labels for key in factors.values())):
            sex = dict(zip(factors, values, strict=True)).get("sex", inner)
            if sex == inner or inner not in SEXES:
                found[self._name(inner, tuple(values))] = inner, tuple(values)
        return found

    def _name(self, inner: str, values: tuple[str, ...]) -> str:
        pairs = zip(self.fitted.factors, values, strict=True)
        return "; ".join([inner, *(f"{k}: {v}" for k, v in pairs if (k, v) != ("sex", inner))])


def _as_seen(name: str, cells: NDArray[Any], seen: Category) -> Category:
    """A member column in the experience's own groups."""
    own = Category.of(cells)
    if seen.edges:
        own = Category.banded(own.numbers(), seen.edges).in_use()
    places = {label.casefold(): at for at, label in enumerate(seen.labels)}
    codes = np.array([places.get(label.casefold(), -1) for label in own.labels])[own.codes]
    if (unknown := codes < 0).any():
        raise InputError(
            f"{unknown.sum():,} of the members have a value that the experience does not, such "
            f'as "{own.labels[own.codes[unknown][0]]}". It has: {", ".join(seen.labels)}. Correct '
            "them, or take this column out of the experience's `factors`.",
            name,
        )
    return Category(codes, seen.labels)
