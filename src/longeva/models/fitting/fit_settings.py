"""What to fit, to which cells, and how."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from longeva.errors import InputError
from longeva.models.family.choices import Age, AgeRange, Model, YearRange, specification_of
from longeva.models.family.specification import Link, Specification
from longeva.terms import Terms, Year

Method = Literal["likelihood", "least-squares"]
Resampling = Literal["semiparametric", "residual"]


class Weight(Terms):
    """The weight of the cells that match every label given. Weights that overlap multiply."""

    age: Age | None = None
    """An age, or the first age of a band."""
    year: Year | None = None
    """A calendar year."""
    cohort: Annotated[int, Field(ge=1500, le=2300)] | None = None
    """A year of birth, taken as year − age."""
    weight: Annotated[float, Field(ge=0)]
    """Multiplies the cells' log-likelihood or squared error; 0 leaves them out."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.age is None and self.year is None and self.cohort is None:
            raise InputError("say which cells it is for: give an age, a year or a cohort.")
        return self


class FitSettings(Terms):
    """The settings of a fit. A `Fit` holds them with every default filled in."""

    model: Model = "lc"
    """lc, cbd, apc, rh, m6, m7, m8, plat, apci, li-lee, or a specification of your own."""
    populations: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """The populations to fit; by default all, less a "total" that stands beside both sexes."""
    ages: AgeRange | None = None
    """First and last age; by default the data's within 0-100 for lc and li-lee, else 55-89."""
    years: YearRange | None = None
    """First and last year; by default the data's from 1950, or all if that leaves under 20."""
    link: Link | None = None
    """log m (Poisson) or logit q (binomial); by default logit for cbd, m6, m7 and m8."""
    method: Method | None = None
    """By default likelihood, or least squares (for lc, the SVD) when there are only rates."""
    clip: Annotated[int, Field(ge=0)] | None = None
    """How many cohorts at each end get no weight; by default 3 with a cohort effect, else 0."""
    exclude_years: tuple[Year, ...] = ()
    """Years left out of the fit, such as 2020 and 2021; the drift spans the gap."""
    weights: tuple[Weight, ...] = ()
    """Weights by age, year, cohort or cell, such as { cohort = 1919, weight = 0 }."""
    match_deaths: bool = False
    """Whether least-squares Lee-Carter resets k so that each year's total deaths are met."""
    hunt_villegas: bool = False
    """Whether Renshaw-Haberman's cohort effect is held free of a linear trend."""
    bootstrap: Annotated[int, Field(ge=0, le=10_000)] = 0
    """The number of bootstrap refits, which a forecast carries into its scenarios."""
    bootstrap_method: Resampling | None = None
    """Redraw the deaths or resample the residuals; least squares allows only the latter."""
    bootstrap_seed: Annotated[int, Field(ge=0)] = 1
    """Fixes the bootstrap's random numbers."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        model = self.specification
        if self.hunt_villegas and not model.has_ridge:
            raise InputError(
                'it is for a cohort effect beside a free age function, as in "rh"; remove it.',
                "hunt_villegas",
            )
        if self.match_deaths and not (model.is_lee_carter and self.method == "least-squares"):
            raise InputError('it needs model = "lc" and method = "least-squares".', "match_deaths")
        if self.match_deaths and (self.link or model.link) != "log":
            raise InputError('it needs link = "log".', "match_deaths")
        if not self.bootstrap and (self.bootstrap_method or self.bootstrap_seed != 1):
            key = "bootstrap_method" if self.bootstrap_method else "bootstrap_seed"
            raise InputError("it has no effect until `bootstrap` gives a number of refits.", key)
        if self.bootstrap == 1:
            raise InputError("one refit shows no uncertainty; try 200.", "bootstrap")
        if self.bootstrap_method == "semiparametric" and self.method == "least-squares":
            raise InputError(
                'a least-squares fit has no distribution of deaths to draw from; use "residual".',
                "bootstrap_method",
            )
        return self

    @property
    def specification(self) -> Specification:
        return specification_of(self.model)

    @property
    def has_common_trend(self) -> bool:
        """Whether the populations share their first period term, as in Li-Lee."""
        return self.model == "li-lee"
