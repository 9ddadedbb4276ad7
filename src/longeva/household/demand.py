"""The demand for life insurance: Lin (2006), equations 5.10 to 5.12."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from longeva.arrays import Floats
from longeva.display import Displayable
from longeva.errors import ConvergenceError, InputError, warn
from longeva.household.censored import Tobit, fit_tobit, survey_weights
from longeva.household.regression import INTERCEPT, amounts, numbers, refuse
from longeva.terms import Terms

if TYPE_CHECKING:
    import pandas as pd

AGE_GROUPS = {"age 20-34": (20, 35), "age 35-49": (35, 50), "age 50-64": (50, 65)}
ASSETS = (
    *("cash", "stocks", "bonds", "mutual_funds", "annuities"),
    *("retirement_accounts", "real_estate"),
)
LOGGED_CONTROLS = ("inheritance", "debt", "other_assets", "husband_wage", "wife_wage", "cash_value")
CONTROLS = ("husband_education", "wife_education", "bequest_motive", "obligations")
_INSURANCE = {
    "term": "term face value",
    "whole-life": "whole-life net amount at risk",
    "total": "term face value + whole-life net amount at risk",
}


def net_amount_at_risk(face: ArrayLike, cash_value: ArrayLike) -> Floats:
    """The protection in whole-life policies: face value less cash value, and at least 0.

    Parameters:
        face: The sum paid on death.
        cash_value: The sum paid on surrender.

    Example:
        >>> import longeva as lv
        >>> lv.household.net_amount_at_risk([100_000, 0], [12_000, 0])
        array([88000.,     0.])
    """
    faces, cash = np.asarray(face, dtype=float), np.asarray(cash_value, dtype=float)
    for name, values in ("face", faces), ("cash_value", cash):
        if not (np.isfinite(values) & (values >= 0)).all():
            raise InputError("give amounts of zero or more, with no blanks.", name)
    if excess := int((cash > faces).sum()):
        warn(f"The cash value exceeds the face in {excess:,} rows; their amount at risk is 0.")
    return np.asarray(np.maximum(faces - cash, 0))


@dataclass(frozen=True, eq=False, repr=False)
class Demand(Displayable):
    """A Tobit regression for each survey year, or one called "all". `demand[2001]` is one."""

    fits: dict[int | str, Tobit]
    """Each regression, by survey year or under "all"."""
    model: "InsuranceDemand"
    """The specification that was fitted."""

    def __getitem__(self, year: int | str) -> Tobit:
        if year not in self.fits:
            raise InputError(f"there is no fit for {year!r}. Choose from: {list(self.fits)}.")
        return self.fits[year]

    def __iter__(self) -> Iterator[int | str]:
        return iter(self.fits)

    def assumptions(self) -> dict[str, str]:
        """The conventions behind the figures."""
        return self.model.assumptions() | next(iter(self.fits.values())).assumptions()

    def to_frame(self) -> "pd.DataFrame":
        """Coefficients and marginal effects, by year and term."""
        import pandas as pd

        return pd.concat({year: fit.to_frame() for year, fit in self.fits.items()}, names=["year"])

    def __repr__(self) -> str:
        rows = (f"{year} ({fit.observations:,} rows)" for year, fit in self.fits.items())
        return f"<Demand for {self.model.insurance} insurance: {', '.join(rows)}>"


class InsuranceDemand(Terms):
    """A Tobit regression of the log of life insurance held on vulnerability and age."""

    specification: Literal["age", "age-groups", "portfolio"] = "age"
    """Equation 5.10 (age and its square), 5.11 (a slope for each age group) or 5.12 (assets)."""
    insurance: Literal["total", "term", "whole-life"] = "total"
    """Term face value, whole-life net amount at risk, or their sum."""
    vulnerability: str | None = "vulnerability"
    """The column that holds the index, or None to leave the index out."""
    assets: tuple[str, ...] | None = None
    """The portfolio's columns, logged and split by age group; by default the seven of 5.12."""
    controls: tuple[str, ...] | None = None
    """Further columns; by default none, or those of Lin's table 5.5 for the portfolio."""
    logged_controls: tuple[str, ...] | None = None
    """Further columns of amounts to take the log of; the default is as for `controls`."""
    weights: str | None = None
    """The column of survey weights, if they are to be used."""
    by_year: bool = True
    """Whether each value in the column `year`, if there is one, has its own regression."""
    zero: Annotated[float, Field(gt=0)] = 0.00001
    """The amount that stands for zero before a log is taken, and at which insurance is censored."""

    @model_validator(mode="after")
    def _assets_need_the_portfolio(self) -> Self:
        if self.assets is not None and self.specification != "portfolio":
            raise InputError('only the "portfolio" specification uses assets.', "assets")
        return self

    def fit(self, survey: "pd.DataFrame") -> Demand:
        """Estimate the regression on every row of `survey`; see `select_sample`."""
        held = self._holdings(survey)
        cover = held["term_face"] if self.insurance == "term" else held["net_amount_at_risk"]
        if self.insurance == "total":
            cover = cover + held["term_face"]
        if small := int(((cover > 0) & (cover <= self.zero)).sum()):
            raise InputError(f"{small:,} rows hold no more insurance than this. Lower it.", "zero")
        y, columns = self._log(cover), self._columns(survey, held)
        weights = survey_weights(survey, self.weights)
        limit = float(self._log(np.zeros(1))[0])
        fits: dict[int | str, Tobit] = {}
        for year, rows in self._years(survey):
            place = "" if year == "all" else f"in {year}, "
            chosen = {name: values[rows] for name, values in columns.items()}
            try:
                fits[year] = fit_tobit(
                    y[rows], chosen, limit, math.inf, None if weights is None else weights[rows]
                )
            except InputError as error:
                raise InputError(place + error.problem, error.key) from None
            except ConvergenceError as error:
                raise ConvergenceError(f"{place}{error}") from None
        return Demand(fits, self)

    def assumptions(self) -> dict[str, str]:
        """The conventions behind the figures."""
        return {
            "Outcome": f"log of {_INSURANCE[self.insurance]}, censored at log({self.zero:g})",
            "Logs": f"an amount of 0 is taken as {self.zero:g}",
            "Age": "the mean of the spouses' ages",
            "Weights": self.weights or "none",
        }

    def _log(self, values: Floats) -> Floats:
        return np.log(np.where(values == 0, self.zero, values))

    def _holdings(self, survey: "pd.DataFrame") -> dict[str, Floats]:
        """Each kind of insurance that the outcome or, as a substitute, the controls need."""
        both = self.insurance == "total" or self._has_default_logged_controls
        held = {}
        if both or self.insurance == "term":
            held["term_face"] = amounts(survey, "term_face")
        if both or self.insurance == "whole-life":
            held["net_amount_at_risk"] = net_amount_at_risk(
                amounts(survey, "whole_life_face"), amounts(survey, "cash_value")
            )
        return held

    @property
    def _has_default_logged_controls(self) -> bool:
        return self.specification == "portfolio" and self.logged_controls is None

    def _columns(self, survey: "pd.DataFrame", held: dict[str, Floats]) -> dict[str, Floats]:
        index = self._index(survey)
        age = (numbers(survey, "husband_age") + numbers(survey, "wife_age")) / 2
        controls = self._controls(survey, held)
        if self.specification == "age":
            return {INTERCEPT: np.ones(len(age)), **index, "age": age, "age²": age**2, **controls}
        advice = "The age groups need a couple's mean age from 20 to 64; see `select_sample`."
        refuse(survey, "husband_age", (age < 20) | (age >= 65), advice)
        groups = {
            name: ((age >= low) & (age < high)).astype(float)
            for name, (low, high) in AGE_GROUPS.items()
        }
        if self.specification == "age-groups":
            return groups | _by_group(index, groups) | controls
        names = ASSETS if self.assets is None else self.assets
        assets = {f"log {name}": self._log(amounts(survey, name)) for name in names}
        return index | groups | _by_group(assets, groups) | controls

    def _index(self, survey: "pd.DataFrame") -> dict[str, Floats]:
        if self.vulnerability is None:
            return {}
        if self.vulnerability not in survey.columns:
            raise InputError(
                "the survey has no such column. Add it from `assess_households`, or set "
                "vulnerability=None if the survey lacks each spouse's wage.",
                self.vulnerability,
            )
        return {self.vulnerability: numbers(survey, self.vulnerability)}

    def _controls(self, survey: "pd.DataFrame", held: dict[str, Floats]) -> dict[str, Floats]:
        plain = self.controls
        if plain is None:
            plain = CONTROLS if self.specification == "portfolio" else ()
        names = LOGGED_CONTROLS if self._has_default_logged_controls else self.logged_controls
        logged = {name: amounts(survey, name) for name in names or ()}
        if self._has_default_logged_controls and self.insurance != "total":
            substitute = "net_amount_at_risk" if self.insurance == "term" else "term_face"
            logged[substitute] = held[substitute]
        if taken := {INTERCEPT, "age", "age²", *AGE_GROUPS}.intersection(plain):
            raise InputError(f'"{min(taken)}" names a built-in term; rename it.', "controls")
        logs = {f"log {name}": self._log(values) for name, values in logged.items()}
        return logs | {name: numbers(survey, name) for name in plain}

    def _years(self, survey: "pd.DataFrame") -> list[tuple[int | str, "np.ndarray | slice"]]:
        asked = "by_year" in self.model_fields_set
        if not self.by_year or survey.empty or ("year" not in survey.columns and not asked):
            return [("all", slice(None))]
        years = numbers(survey, "year")
        refuse(survey, "year", years % 1 != 0, "Give a whole year.")
        return [(int(year), years == year) for year in np.unique(years)]


def _by_group(columns: dict[str, Floats], groups: dict[str, Floats]) -> dict[str, Floats]:
    return {
        f"{name} × {group}": values * member
        for name, values in columns.items()
        for group, member in groups.items()
    }
