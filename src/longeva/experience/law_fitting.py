"""Gompertz's law and its relatives, fitted to each life's exact ages of entry and exit.

All are μ = (c + z) / (1 + r z), where ln z is linear in age, time and the factors. Along one life
ln z is a straight line, so the integral of μ has a closed form and no life is split into years.
"""

from collections.abc import Mapping
from itertools import product

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.errors import ConvergenceError
from longeva.experience.at_risk import YEAR, AtRisk
from longeva.experience.categories import Category
from longeva.experience.climbing import Slopes, Summit, climb
from longeva.experience.rating import Rating, refuse_confounded
from longeva.experience.survival_fit import PIVOT_AGE, SurvivalFit, survival_fit
from longeva.experience.tally import combinations

_Shapes = tuple[float | None, float | None]
# Each law's c and r. None is a parameter to fit: epsilon = ln c, and rho = ln r.
_LAWS: dict[str, _Shapes] = {
    "gompertz": (0.0, 0.0),
    "makeham": (None, 0.0),
    "perks": (0.0, 1.0),
    "makeham-perks": (None, 1.0),
    "makeham-beard": (None, None),
}
_SHAPES = ("epsilon", "rho")
_SHAPE_STARTS = (-6.0, 0.0)
# Below these the term changes no death rate that any scheme could measure.
_SHAPE_FLOORS = (-14.0, -7.0)
_CHUNK = 16_384


class LawFitter:
    """Fits laws to `lines`, with the factors `keys` and, given a `year`, a trend that is 0 then.

    The laws are nested, so they share their fits with each of c and r either fixed or free.
    """

    def __init__(self, lines: AtRisk, keys: Mapping[str, Category], year: float | None) -> None:
        group, groups = combinations(keys, len(lines))
        self._rating, self._year = Rating.of(keys, lines.deaths), year
        count = int(group.max()) + 1
        kept, design = self._rating.fitted(groups, count), self._rating.matrix(groups, count)
        refuse_confounded(design[kept])
        if not kept.all():
            lines, group = lines.at(kept[group]), group[kept[group]]
        self._likelihood = _Likelihood(lines, design, group, year)
        self._faces: dict[_Shapes, Summit | None] = {}

    def fit(self, law: str) -> SurvivalFit:
        """The best fit with each of the law's shape parameters either free or at its boundary."""
        faces = product(*([0.0, None] if value is None else [value] for value in _LAWS[law]))
        found = []
        for c, r in faces:
            try:
                if summit := self._on_face(c, r):
                    found.append((summit, _free((c, r))))
            except ConvergenceError:
                # A simpler law's failure does not matter if this one has a maximum of its own.
                if not self._on_face(*_LAWS[law]):
                    raise
        best, free = max(found, key=lambda one: one[0].height - 1e-6 * len(one[1]))
        names = ["alpha", *self._rating.names, "beta", *["year"] * (self._year is not None), *free]
        # The fit measures age from the pivot, where it is well conditioned. Alpha is for age 0.
        shift = np.eye(len(names))
        shift[0, names.index("beta")] = -PIVOT_AGE
        stated = Summit(shift @ best.point, best.height, shift @ best.covariance @ shift.T)
        edges = tuple(name for name in _free(_LAWS[law]) if name not in free)
        return survival_fit(law, names, stated, self._rating, self._year, edges)

    def _on_face(self, c: float | None, r: float | None) -> Summit | None:
        """None where a free shape parameter runs off to its boundary."""
        if (c, r) not in self._faces:
            gompertz = None if (c, r) == (0, 0) else self._on_face(0.0, 0.0)
            linear = self._likelihood.start() if gompertz is None else gompertz.point
            shapes = [first for first, v in zip(_SHAPE_STARTS, (c, r), strict=True) if v is None]
            try:
                self._faces[c, r] = climb(_Face(self._likelihood, c, r), np.append(linear, shapes))
            except _OffTheEdgeError:
                self._faces[c, r] = None
        return self._faces[c, r]


def law_force(
    fit: SurvivalFit, design: Floats, ages: Floats, years: Floats | float = 0.0
) -> tuple[Floats, Floats]:
    """μ over the year from each of `ages`, and the slope of its logarithm in each parameter.

    `design` has a row of the fit's rating for each age, and `years` count from the trend's 0.
    """
    values = fit.parameters
    c, r = (
        np.exp(values[name]) if name in values else fixed or 0.0
        for name, fixed in zip(_SHAPES, _LAWS[fit.model], strict=True)
    )
    force, slopes = np.zeros(len(ages)), np.zeros((len(ages), len(values)))
    for node, weight in zip(*np.polynomial.legendre.leggauss(3), strict=True):
        trend = [np.broadcast_to(years, len(ages))] * ("year" in values)
        terms = np.column_stack([design, ages + (node + 1) / 2, *trend])
        z = np.exp(terms @ list(values.values())[: terms.shape[1]])
        below = 1 + r * z
        mu = (c + z) / below
        shapes = zip(_SHAPES, (c / below, -mu * r * z / below), strict=True)
        linear = terms * (z * (1 - c * r) / below**2)[:, None]
        force += mu * weight / 2
        slopes += np.column_stack([linear, *(s for n, s in shapes if n in values)]) * weight / 2
    return force, slopes / force[:, None]


class _OffTheEdgeError(ConvergenceError):
    """A shape parameter is heading for minus infinity."""


def _free(shapes: _Shapes) -> list[str]:
    return [name for name, value in zip(_SHAPES, shapes, strict=True) if value is None]


class _Likelihood:
    """The sum over lives of ln μ at death, less the integral of μ from entry to exit."""

    def __init__(self, lines: AtRisk, design: Floats, group: Ints, year: float | None) -> None:
        self._lines, self._design, self._group, self._year = lines, design, group, year
        # How ln z grows along a life, for each parameter.
        self._growth = np.append(np.zeros(design.shape[1]), np.ones(1 + (year is not None)))
        died = np.flatnonzero(lines.deaths)
        self._deaths = lines.deaths[died]
        self._at_death = self._terms(died, lines.death_ages[died])

    def start(self) -> Floats:
        """A slope typical of adults, at the level that gives the right number of deaths."""
        lines, point = self._lines, np.zeros(len(self._growth))
        point[self._design.shape[1]] = slope = 0.1
        middle = (lines.entry + lines.exit) / 2 - PIVOT_AGE
        point[0] = np.log(self._deaths.sum() / (lines.exposure @ np.exp(slope * middle)))
        return point

    def slopes(self, point: Floats, c: float, r: float) -> tuple[Slopes, Floats]:
        """In the linear parameters; and then the gradient in ln c and ln r."""
        z = np.exp(point @ self._at_death)
        above, below, deaths = z / (c + z), r * z / (1 + r * z), self._deaths
        height = deaths @ np.log((c + z) / (1 + r * z))
        gradient = self._at_death @ (deaths * (above - below))
        bend = deaths * (below * (1 - below) - above * (1 - above))
        information = self._at_death * bend @ self._at_death.T
        shapes = np.array([deaths @ (1 - above), -deaths @ below])
        # The integral is the change in a primitive of μ, over the growth of ln z in a year.
        total, first, second, in_shapes = self._primitive(point, c, r)
        growth, rate = self._growth, self._growth @ point
        across = np.outer(first, growth)
        information += second / rate - (across + across.T) / rate**2
        information += 2 * total * np.outer(growth, growth) / rate**3
        gradient -= first / rate - total * growth / rate**2
        return (float(height - total / rate), gradient, information), shapes - in_shapes / rate

    def _primitive(self, point: Floats, c: float, r: float) -> tuple[float, Floats, Floats, Floats]:
        """The sum over lives of μ integrated in ln z from entry to exit, and its derivatives."""
        lines, size = self._lines, len(point)
        total, first, second, shapes = 0.0, np.zeros(size), np.zeros((size, size)), np.zeros(2)
        for start, (ages, sign) in product(
            range(0, len(lines), _CHUNK), ((lines.exit, 1.0), (lines.entry, -1.0))
        ):
            rows = slice(start, start + _CHUNK)
            terms = self._terms(rows, ages[rows])
            weight = sign * (
                np.ones(terms.shape[1]) if lines.weight is None else lines.weight[rows]
            )
            log_z = point @ terms
            z = np.exp(log_z)
            below = 1 + r * z
            curbed = np.log1p(r * z) / r if r else z
            constant = c * (weight @ (log_z - r * curbed)) if c else 0.0
            total += float(constant + weight @ curbed)
            first += terms @ (weight * (c + z) / below)
            second += terms * (weight * (1 - c * r) * z / below**2) @ terms.T
            shapes[0] += constant
            if r:
                shapes[1] += weight @ ((1 - c * r) * z / below - curbed)
        return total, first, second, shapes

    def _terms(self, rows: slice | Ints, ages: Floats) -> Floats:
        """Parameters × lives."""
        columns = self._design.shape[1]
        terms = np.empty((len(self._growth), len(ages)))
        self._design.T.take(self._group[rows], axis=1, out=terms[:columns], mode="clip")
        terms[columns] = ages - PIVOT_AGE
        if self._year is not None and self._lines.birth is not None:
            terms[-1] = self._lines.birth[rows] / YEAR + ages + (1970 - self._year)
        return terms


class _Face:
    """The likelihood with c and r each fixed, or else free and last among the parameters."""

    def __init__(self, likelihood: _Likelihood, c: float | None, r: float | None) -> None:
        self._likelihood, self._fixed = likelihood, np.array([c or 0.0, r or 0.0])
        self._free = [at for at, value in enumerate((c, r)) if value is None]

    def __call__(self, point: Floats) -> Slopes:
        size = len(point) - len(self._free)
        if (point[size:] < np.take(_SHAPE_FLOORS, self._free)).any():
            raise _OffTheEdgeError
        height, gradient, linear = self._at(point)
        information = np.zeros((len(point), len(point)))
        information[:size, :size] = linear
        for at in range(size, len(point)):
            step = 1e-4 * np.eye(len(point))[at]
            change = self._at(point - step)[1] - self._at(point + step)[1]
            information[at] = information[:, at] = change / 2e-4
        return height, gradient, information

    def _at(self, point: Floats) -> Slopes:
        size, shapes = len(point) - len(self._free), self._fixed.copy()
        shapes[self._free] = np.exp(point[size:])
        (height, gradient, information), extra = self._likelihood.slopes(point[:size], *shapes)
        return height, np.append(gradient, extra[self._free]), information
