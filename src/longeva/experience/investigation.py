"""A study of a scheme's own deaths: its terms, and everything that follows from them."""

from collections.abc import Sequence
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, get_args

import numpy as np
from pydantic import Field, model_validator

from longeva.display import Displayable
from longeva.errors import InputError, one_of
from longeva.experience.credibility import Credibility
from longeva.experience.graduation import Graduation
from longeva.experience.history import MemberHistory
from longeva.experience.survival_fit import SurvivalFit, SurvivalLaw
from longeva.simulation.basis import Basis, OptionalMortality
from longeva.terms import Terms, Year

if TYPE_CHECKING:
    import pandas as pd

    from longeva.experience.evidence import Evidence

Age = Annotated[int, Field(ge=0, le=124)]


class Experience(Terms, Displayable):
    """A scheme's deaths, set against an expected basis and fitted.

    `ratios` gives actual over expected deaths, `fit` a survival model, `graduate` smooth rates,
    `survival` Kaplan-Meier curves, and `basis` the mortality on which to value the scheme.

    Example:
        >>> import longeva as lv
        >>> history = lv.MemberHistory(sex="male", age=[70, 71], deaths=[18, 22], exposure=1000)
        >>> table = lv.LifeTable([0.025] * 50 + [1.0], first_age=60)
        >>> experience = lv.Experience(history=history, expected=table)
        >>> experience.ratios()[["deaths", "expected", "ratio"]].round(2).to_numpy().tolist()
        [[40.0, 50.64, 0.79]]
    """

    history: MemberHistory
    """The records."""
    expected: OptionalMortality = None  # type: ignore[assignment]
    """The basis that deaths are compared with, on its central scenario."""
    period: tuple[date, date] | None = None
    """The study's first and last days, both included; by default, all that the records cover."""
    exclude_years: tuple[Year, ...] = ()
    """Calendar years to leave out, such as [2020, 2021]."""
    ages: tuple[Age, Age] | None = None
    """The first and last age last birthday; by default, all at which `expected` has a q below 1."""
    year: Year | None = None
    """For records with no dates, the calendar year whose expected rates apply."""
    factors: tuple[str, ...] = ()
    """The models' rating factors: "sex", "annual_amount" or any other column. "age" adds a slope
    in age to the model on the expected basis, and "year" adds a trend to every model."""
    by: tuple[str, ...] = ()
    """Further columns to give actual over expected by, which are not rating factors."""
    bands: dict[str, Annotated[tuple[float, ...], Field(min_length=1)]] = Field(
        default_factory=dict
    )
    """Where to cut a column of numbers, as in { annual_amount = [5000, 20000] }. By default the
    amounts are cut near their fifths."""
    laws: tuple[SurvivalLaw, ...] = get_args(SurvivalLaw)
    """The laws that the results fit and compare."""
    dispersion: Annotated[float, Field(ge=1)] | None = None
    """The variance of deaths over their mean, which is 1 for Poisson; by default, estimated."""
    credibility: Credibility = "bayesian"
    """How the basis weighs the experience against `expected`; "full" takes the data alone."""
    prior_uncertainty: Annotated[float, Field(gt=0, le=1)] | None = None
    """The standard deviation of the level's logarithm before the data are seen; by default the
    `level_uncertainty` of `expected`, or 0.15 if it has none."""
    weighting: Literal["lives", "amounts"] | None = None
    """Which ratio the basis follows; by default amounts, if the records have them."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("period", "ages"):
            if (span := getattr(self, key)) and span[0] > span[1]:
                raise InputError("the first must not come after the last.", key)
        for key in ("factors", "by", "laws"):
            if len(set(getattr(self, key))) < len(getattr(self, key)):
                raise InputError("something is listed twice.", key)
        for name, edges in self.bands.items():
            if any(low >= high for low, high in pairwise(edges)):
                raise InputError("list the cuts from lowest to highest.", f"bands.{name}")
        self._refuse_idle_terms()
        self._evidence.warn_of_doubts()
        return self

    def _refuse_idle_terms(self) -> None:
        changed = {k for k in self.model_fields_set if getattr(self, k) not in (None, "bayesian")}
        for key in ("year", "dispersion", "credibility", "prior_uncertainty", "weighting"):
            if key in changed and self.expected is None:
                raise InputError("this has no effect without `expected`. Add that.", key)
        if self.credibility == "full" and self.prior_uncertainty is not None:
            raise InputError("full credibility takes no prior. Remove it.", "prior_uncertainty")
        if self.factors and self.credibility in ("buhlmann", "limited-fluctuation"):
            raise InputError(
                'this method weighs one ratio, and no `factors`. Use "bayesian", or list the '
                "columns in `by`.",
                "credibility",
            )

    @cached_property
    def _evidence(self) -> "Evidence":
        from longeva.experience.evidence import Evidence

        return Evidence(self)

    def ratios(self, *by: str, amounts: bool = False) -> "pd.DataFrame":
        """Exposure, deaths, expected deaths and their ratio, with its 95% interval.

        There is a row for each mix of the columns `by`, which may be "age", "year", "sex",
        "annual_amount" or any of the history's factors. With `amounts`, each life counts as its
        amount. Without an expected basis there are only exposure and deaths.
        """
        import pandas as pd

        labels, columns = self._evidence.ratios(by, amounts)
        frame = pd.DataFrame(labels | columns)
        return frame.set_index(list(by)) if by else frame.set_axis(["all"])

    def fit(self, model: Literal["table"] | SurvivalLaw = "table") -> SurvivalFit:
        """Fit a law, or proportional hazards on the expected basis, by maximum likelihood on lives.

        Each has the `factors`, and a law also has sex. `ConvergenceError` says if there is no fit.
        """
        return self._evidence.fit(one_of(model, ("table", *get_args(SurvivalLaw)), "model"))

    def graduate(
        self,
        sex: str | None = None,
        *,
        by_year: bool = False,
        smoothness: float | Sequence[float] | None = None,
        order: int | Sequence[int] = 2,
    ) -> Graduation:
        """Smooth the death rates of one `sex`, or of everyone, by age or by age and year.

        `smoothness` weighs the squared differences of ln μ, of this `order`, against the deviance.
        By default it is chosen by restricted maximum likelihood. With `by_year`, each may be a
        pair: across ages, and across years.
        """
        return self._evidence.graduate(sex, by_year, smoothness, order)

    def survival(self, by: str = "sex") -> "pd.DataFrame":
        """Kaplan-Meier survival to each whole age, and its standard error, for each value of `by`.

        Each curve starts from 1 at the youngest age at which its group was watched.
        """
        import pandas as pd

        curves = {
            label: pd.DataFrame(
                {"survival": alive, "standard_error": errors}, pd.Index(ages, name="age")
            )
            for label, (ages, alive, errors) in self._evidence.survival(by).items()
        }
        return pd.concat(curves, names=[by])

    def basis(self, law: SurvivalLaw | None = None, *, name: str | None = None) -> Basis:
        """The expected basis, moved by the experience, with the uncertainty that is left.

        With a `law`, its fit replaces the expected rates, which still give the improvement and
        the closing age. `name` names the random numbers; by default it follows from the fit.
        """
        from longeva.experience.levels import rated_basis

        return rated_basis(self._evidence, law, name)

    def assumptions(self) -> dict[str, str]:
        """Every convention that moves a number, by heading, for the report."""
        from longeva.experience.findings import conventions

        return conventions(self._evidence)

    def to_frame(self) -> "pd.DataFrame":
        """The ratios by sex."""
        return self.ratios("sex")

    def to_dict(self) -> dict[str, Any]:
        """All the findings, as a study's results hold them. They have no member's record."""
        from longeva.experience.findings import findings

        return findings(self._evidence)

    def __repr__(self) -> str:
        lines = self._evidence.lines
        return (
            f"<Experience: {np.sum(lines.deaths):,.0f} deaths in {lines.exposure.sum():,.0f} years>"
        )

    __str__ = __repr__
