"""The records that an experience studies, with each sum and fit worked out once."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.errors import ConvergenceError, InputError, one_of, suggest, under_key, warn
from longeva.experience.at_risk import YEAR
from longeva.experience.categories import Category
from longeva.experience.goodness import estimate_dispersion
from longeva.experience.graduation import Graduation, graduate
from longeva.experience.kaplan_meier import survival_curve
from longeva.experience.law_fitting import LawFitter
from longeva.experience.observation import late_reporting, observed
from longeva.experience.proportional import SLOPES, fit_table
from longeva.experience.ratios import POPULATION, Totals, expected_force
from longeva.experience.record_checks import counted
from longeva.experience.survival_fit import SurvivalFit
from longeva.experience.tally import Tally, tally
from longeva.simulation.basis import Basis
from longeva.threads import single_blas_thread

if TYPE_CHECKING:
    from longeva.experience.investigation import Experience

# More than this is a column of names or numbers, whose groups would be single members.
_MOST_VALUES = 100
_ANY_YEAR, _LATER_YEAR = 2000, 2040


class Evidence:
    """What `Experience` and its findings share."""

    def __init__(self, terms: "Experience") -> None:
        self.terms, self.history = terms, terms.history
        ages = terms.ages
        if ages is None and terms.expected is not None:
            ages = self._ages_covered(terms.expected)
        self.lines, cut = observed(self.history._lines, terms.period, terms.exclude_years, ages)
        self.left_out = [*self.history._left_out, *cut]
        self._keys: dict[str, Category] = {}
        self._tallies: dict[frozenset[str], tuple[Tally, Floats | None]] = {}
        self._fits: dict[str, SurvivalFit] = {}
        for key in ("factors", "by", "bands"):
            with under_key(key):
                self._check_columns(getattr(terms, key))
        if terms.weighting == "amounts" and self.lines.amount is None:
            raise InputError("the records have no annual_amount.", "weighting")
        if terms.year is not None and self.lines.birth is not None:
            raise InputError("the records have their own dates or years. Remove it.", "year")
        if terms.expected is not None and terms.year is None and self.lines.birth is None:
            self._refuse_dated_basis(terms.expected)

    def warn_of_doubts(self) -> None:
        beyond = [one for one in self.left_out if one.rule.startswith("outside ages")]
        if beyond and self.terms.ages is None:
            warn(
                f"{beyond[0].exposure:,.1f} years and {counted(beyond[0].deaths)} are left out, "
                f"as they lie {beyond[0].rule}, where the expected basis has rates. Set `ages` to "
                "confirm the range."
            )
        if not self.lines.deaths.any():
            warn(
                "the study has no deaths, so a basis made from it is the prior alone. Check that "
                "the records include those who died."
            )
        elif message := late_reporting(self.lines):
            warn(message)

    @property
    def expected(self) -> Basis:
        if self.terms.expected is None:
            raise InputError("this needs a basis to compare the deaths with. Add it.", "expected")
        return self.terms.expected

    @property
    def rated(self) -> list[str]:
        """The factors that are columns."""
        return [name for name in self.terms.factors if name not in SLOPES]

    def key(self, name: str) -> Category:
        """Each line's group by a column."""
        if name not in self._keys:
            self._keys[name] = self._grouping(name).in_use()
        return self._keys[name]

    def cells(self, names: Sequence[str] = ()) -> tuple[Tally, Floats | None]:
        """Sums by sex, age, year, the factors and `names`; and the expected force in each."""
        self._check_columns(names)
        basis = self.terms.expected
        own = ["sex", *self.rated, *[POPULATION] * bool(basis and basis.member_columns)]
        keys = list(dict.fromkeys([*own, *(name for name in names if name not in SLOPES)]))
        for known, found in self._tallies.items():
            if known.issuperset(keys):
                return found
        cells = tally(self.lines, {name: self.key(name) for name in keys})
        with under_key("expected"):
            year = self.terms.year or _ANY_YEAR
            force = None if basis is None else expected_force(cells, basis, year)
        return self._tallies.setdefault(frozenset(keys), (cells, force))

    def compared(self, names: Sequence[str] = ()) -> tuple[Tally, Floats]:
        """`cells`, for work that needs the expected basis."""
        cells, force = self.cells(names) if self.expected else (None, None)
        assert cells is not None and force is not None
        return cells, force

    @cached_property
    @single_blas_thread()
    def dispersion(self) -> float:
        return self.terms.dispersion or estimate_dispersion(*self.compared())

    @cached_property
    def middle_year(self) -> float | None:
        """The calendar time that the fitted level belongs to: that of the average death."""
        lines = self.lines
        if lines.birth is None:
            return None
        weights = lines.deaths if lines.deaths.any() else lines.exposure
        return float(np.average(lines.birth / YEAR + lines.death_ages, weights=weights)) + 1970

    def ratios(
        self, by: Sequence[str], by_amounts: bool
    ) -> tuple[dict[str, list[Any]], dict[str, Floats]]:
        """Each group's labels, and its figures."""
        group, labels = self.cells(by)[0].grouped(by)
        return labels, self.figures(by, group, by_amounts)

    def figures(self, by: Sequence[str], group: Ints, by_amounts: bool) -> dict[str, Floats]:
        if by_amounts and self.lines.amount is None:
            raise InputError("the records have no annual_amount.", "amounts")
        cells, force = self.cells(by)
        if force is None:
            totals = Totals.of(cells, np.zeros(len(group)), group, by_amounts)
            return {"exposure": totals.exposure, "deaths": totals.deaths}
        return Totals.of(cells, force, group, by_amounts, self.dispersion).columns()

    @single_blas_thread()
    def fit(self, model: str) -> SurvivalFit:
        if not self.lines.deaths.any():
            raise ConvergenceError("there are no deaths to fit a model to.")
        if model not in self._fits:
            self._fits[model] = self.table_fit[0] if model == "table" else self._laws.fit(model)
        return self._fits[model]

    @cached_property
    def table_fit(self) -> tuple[SurvivalFit, Floats]:
        return fit_table(*self.compared(), self.terms.factors, self.middle_year)

    @single_blas_thread()
    def graduate(
        self,
        sex: str | None,
        by_year: bool,
        smoothness: float | Sequence[float] | None,
        order: int | Sequence[int],
    ) -> Graduation:
        cells = self.cells(["year"] if by_year else [])[0]
        sexes, chosen = cells.groups["sex"], np.ones(len(cells.ages), dtype=bool)
        if sex is not None:
            chosen = sexes.codes == sexes.labels.index(one_of(sex, sexes.labels, "sex"))
        return graduate(cells, chosen, by_year, smoothness, order)

    def survival(self, by: str) -> dict[str, tuple[Ints, Floats, Floats]]:
        """By group: whole ages, the share alive at each, and its standard error."""
        if self.lines.weight is not None:
            raise InputError("a Kaplan-Meier curve needs each life's record, not grouped data.")
        key, curves = self.key(one_of(by, self.history.factors, "by")), {}
        for code, label in enumerate(key.labels):
            lines = self.lines.at(key.codes == code)
            ages = np.arange(int(lines.entry.min()), int(lines.exit.max()) + 1)
            curves[label] = ages, *survival_curve(lines, ages.astype(float))
        return curves

    @cached_property
    def _laws(self) -> LawFitter:
        keys = {name: self.key(name) for name in dict.fromkeys(["sex", *self.rated])}
        return LawFitter(
            self.lines, keys, self.middle_year if "year" in self.terms.factors else None
        )

    def _check_columns(self, names: Sequence[str]) -> None:
        for name in names:
            known = ("age", *["year"] * (self.lines.birth is not None), *self.history.factors)
            if name not in known:
                what = "dates or years" if name == "year" else f'column "{name}"'
                raise InputError(f"the history has no {what}. {suggest(name, known)}")
            if name in SLOPES and name in self.terms.bands:
                raise InputError(f"{name} cannot be cut into bands.")
            if name not in SLOPES and len(self.key(name).labels) > _MOST_VALUES:
                raise InputError(
                    f'"{name}" has more than {_MOST_VALUES} different values. If it holds '
                    f"numbers, cut it with `bands = {{ {name} = [...] }}`."
                )

    def _grouping(self, name: str) -> Category:
        if name == POPULATION:
            columns = {name: self._cells_of(name) for name in self.expected.member_columns}
            return Category.of(self.expected.populations_of(self._cells_of("sex"), columns))
        edges = self.terms.bands.get(name)
        if name == "annual_amount" and (amounts := self.lines.amount) is not None:
            fifths = np.quantile(amounts, [0.2, 0.4, 0.6, 0.8])
            return Category.banded(amounts, edges or sorted({float(f"{q:.2g}") for q in fifths}))
        key = self.history._categories[name].at(self.lines.record)
        with under_key(name):
            return Category.banded(key.numbers(), edges) if edges else key

    def _cells_of(self, name: str) -> Any:
        if name not in self.history.factors:
            raise InputError(
                f'it goes by the column "{name}", which the history lacks.', "expected"
            )
        if name == "annual_amount":
            return self.lines.amount
        key = self.history._categories[name]
        return np.array([text.replace("(blank)", "") for text in key.labels])[key.codes][
            self.lines.record
        ]

    def _ages_covered(self, basis: Basis) -> tuple[int, int]:
        sexes = self.history._categories["sex"].labels
        if not basis.member_columns and (lacking := set(sexes) - set(basis.populations)):
            raise InputError(f"it has no rates for {min(lacking)} lives.", "expected")
        spans = [basis.age_range(n) for n in (basis.populations if basis.member_columns else sexes)]
        return max(low for low, _ in spans), min(closing for _, closing in spans) - 1

    def _refuse_dated_basis(self, basis: Basis) -> None:
        population = basis.populations[0]
        age = max(int(np.median(self.lines.entry)), basis.age_range(population)[0])
        try:
            path = basis.central(_ANY_YEAR + 1, _LATER_YEAR - _ANY_YEAR)
            varies = path.mu(population, age, _ANY_YEAR) != path.mu(population, age, _LATER_YEAR)
        except InputError:
            varies = True
        if varies:
            raise InputError(
                "the expected rates change from year to year, and the records have no dates. Give "
                "the calendar year in the middle of the experience.",
                "year",
            )
