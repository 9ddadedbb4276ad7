"""The value of unpaid housework, imputed as in Lin (2006), equations 5.13 and 5.14."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np

from longeva.arrays import Floats
from longeva.display import Displayable
from longeva.errors import InputError, one_of, under_key
from longeva.household.index import SPOUSES, Spouse
from longeva.household.regression import INTERCEPT, amounts, name_list, numbers
from longeva.household.selection import Heckman, fit_heckman

if TYPE_CHECKING:
    import pandas as pd

Recipients = Literal["lower-paid", "non-earners"]
Prediction = Literal["median", "mean"]


@dataclass(frozen=True, eq=False, repr=False)
class Housework(Displayable):
    """Each spouse's wage equation, and the survey with housework counted as wages."""

    survey: "pd.DataFrame"
    """Wages include `husband_housework` and `wife_housework`. Any old index is removed."""
    fits: dict[str, Heckman]
    """The selection model, under "husband" or "wife"."""
    _assumptions: dict[str, str]

    def assumptions(self) -> dict[str, str]:
        """The conventions behind the figures."""
        return next(iter(self.fits.values())).assumptions() | self._assumptions

    def to_frame(self) -> "pd.DataFrame":
        """The estimates, by spouse and equation."""
        import pandas as pd

        frames = {spouse: fit.to_frame() for spouse, fit in self.fits.items()}
        return pd.concat(frames, names=["spouse"])

    def __repr__(self) -> str:
        counts = (f"{s} in {(self.survey[f'{s}_housework'] > 0).sum():,} rows" for s in self.fits)
        return f"<Housework imputed: {', '.join(counts)}>"


def impute_housework(
    survey: "pd.DataFrame",
    *,
    spouses: Sequence[Spouse] = SPOUSES,
    recipients: Recipients = "lower-paid",
    prediction: Prediction = "median",
    selection_terms: Sequence[str] = (),
) -> Housework:
    """Raise wages to what each spouse's children, education and age predict.

    `recipients` are all who earn less than that, or only those with no wage. The `prediction`
    is exp(xβ), the median, or exp(xβ + σ²/2), the mean. `selection_terms` are further columns
    that affect whether a spouse works, but not the wage.

    Parameters:
        survey: One row for each household, as `read_survey` gives it.
        spouses: Whose wages to raise: "husband", "wife" or both.
        recipients: Which of those spouses have their wages raised.
        prediction: Whether the predicted wage is the "median" or the "mean".
        selection_terms: The further columns that affect whether a spouse works.
    """
    one_of(recipients, get_args(Recipients), "recipients")
    one_of(prediction, get_args(Prediction), "prediction")
    if not name_list(spouses, "spouses") or not set(spouses) <= set(SPOUSES):
        raise InputError('list "husband", "wife" or both.', "spouses")
    if any(f"{spouse}_housework" in survey.columns for spouse in SPOUSES):
        raise InputError("this survey's wages already include housework.")
    wages = {spouse: amounts(survey, f"{spouse}_wage") for spouse in SPOUSES}
    extra = {name: numbers(survey, name) for name in name_list(selection_terms, "selection_terms")}
    # Once couples without wages are filtered out, anyone whose partner has none must be working.
    filtered = bool((wages["husband"] + wages["wife"] > 0).all())
    fits: dict[str, Heckman] = {}
    changes: dict[str, Floats] = {}
    for spouse in spouses:
        partner: Spouse = "wife" if spouse == "husband" else "husband"
        wage, columns = wages[spouse], _wage_terms(survey, spouse)
        works, partner_works = wage > 0, wages[partner] > 0
        if works.all():
            raise InputError(
                f"every {spouse} has a wage, so there is no selection to model. "
                f'Set spouses=["{partner}"].'
            )
        selection = columns | extra
        if not filtered and partner_works.any():
            selection[f"{partner}_works"] = partner_works.astype(float)
        with under_key(spouse):
            fit = fits[spouse] = fit_heckman(
                np.log(wage[works]),
                {name: values[works] for name, values in columns.items()},
                works,
                selection,
                certain=~partner_works & filtered,
            )
        log_wage = np.column_stack(list(columns.values())) @ fit.outcome.values[:-1]
        imputed = np.exp(log_wage + (fit.scale**2 / 2 if prediction == "mean" else 0))
        raised = np.maximum(wage, imputed)
        if recipients == "non-earners":
            raised = np.where(works, wage, imputed)
        changes |= {f"{spouse}_wage": raised, f"{spouse}_housework": raised - wage}
    assumptions = {
        "Housework": f"the {prediction} wage predicted without the selection term, for "
        + ("all who earn less" if recipients == "lower-paid" else "those with no wage"),
        "Partner's work": "every couple has a wage, so a spouse whose partner has none must work "
        "to be in the sample, and is left out of the probit"
        if filtered
        else "a term in the probit",
    }
    imputed_survey = survey.drop(columns="vulnerability", errors="ignore").assign(**changes)
    return Housework(imputed_survey, fits, assumptions)


def _wage_terms(survey: "pd.DataFrame", spouse: Spouse) -> dict[str, Floats]:
    names = ("children", f"{spouse}_education", f"{spouse}_age")
    return {INTERCEPT: np.ones(len(survey))} | {name: amounts(survey, name) for name in names}
