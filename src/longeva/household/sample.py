"""The sample filters of Lin (2006), section 5.3.1."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from longeva.arrays import Bools
from longeva.display import Displayable
from longeva.errors import InputError, warn
from longeva.household.regression import column, name_list, numbers

if TYPE_CHECKING:
    import pandas as pd

_WAGES = ("husband_wage", "wife_wage")


class Step(NamedTuple):
    """One filter's effect on the rows that reached it."""

    rule: str
    applied: bool
    """False when the survey lacks a column that the filter needs."""
    blank: int
    """Rows dropped because a value that the filter needs is missing."""
    failed: int
    remaining: int


@dataclass(frozen=True, eq=False, repr=False)
class SurveySample(Displayable):
    """The rows that pass every filter, and how many each filter dropped."""

    survey: "pd.DataFrame"
    """The rows that are left."""
    steps: tuple[Step, ...]
    """Each filter in turn, with the number of rows that it dropped."""

    def to_frame(self) -> "pd.DataFrame":
        """The filters in the order applied."""
        import pandas as pd

        return pd.DataFrame(self.steps).set_index("rule")

    def __repr__(self) -> str:
        dropped = sum(step.blank + step.failed for step in self.steps)
        return f"<SurveySample: {len(self.survey):,} rows kept, {dropped:,} dropped>"


def select_sample(
    survey: "pd.DataFrame",
    *,
    ages: tuple[int, int] = (20, 64),
    wage_tolerance: float = 0.05,
    complete: Sequence[str] = (),
) -> SurveySample:
    """Keep married couples of working age with regular, consistently reported wages.

    The spouses' wages may differ from `total_wages` by the share `wage_tolerance`. Rows with a
    blank in a column named in `complete` are dropped last. A filter whose columns the survey
    lacks is not applied, with a warning.

    Parameters:
        survey: One row for each household, as `read_survey` gives it.
        ages: The youngest and oldest age that a spouse may have.
        wage_tolerance: The share by which the spouses' wages may differ from the total.
        complete: Further columns in which a blank drops the row.
    """
    if not 0 <= wage_tolerance < 1:
        raise InputError("give a share from 0 to 1: 5% is 0.05.", "wage_tolerance")
    if len(ages) != 2 or ages[0] > ages[1]:
        raise InputError("give the youngest and the oldest age, such as (20, 64).", "ages")
    kept, steps = np.ones(len(survey), dtype=bool), []
    for rule, names, passes in _filters(ages, wage_tolerance):
        if not set(names) <= set(survey.columns):
            steps.append(Step(rule, False, 0, 0, int(kept.sum())))
            continue
        values = np.array([numbers(survey, name, blanks=True) for name in names])
        blank = kept & np.isnan(values).any(axis=0)
        failed = kept & ~blank & ~passes(*values)
        kept &= ~blank & ~failed
        steps.append(Step(rule, True, int(blank.sum()), int(failed.sum()), int(kept.sum())))
    for name in name_list(complete, "complete"):
        blank = kept & column(survey, name).isna().to_numpy()
        kept &= ~blank
        steps.append(Step(f"has {name}", True, int(blank.sum()), 0, int(kept.sum())))
    if not kept.any():
        last = next((step.rule for step in steps if step.applied and not step.remaining), None)
        cause = f'no rows are left after the filter "{last}"' if last else "the survey has no rows"
        raise InputError(f"{cause}. Check the columns and their codes.")
    if skipped := [step.rule for step in steps if not step.applied]:
        warn(f"The survey lacks the columns for these filters: {'; '.join(skipped)}.")
    return SurveySample(survey[kept], tuple(steps))


def _filters(
    ages: tuple[int, int], tolerance: float
) -> list[tuple[str, tuple[str, ...], Callable[..., Bools]]]:
    youngest, oldest = ages
    return [
        ("first implicate", ("implicate",), lambda implicate: implicate == 1),
        ("married", ("married",), lambda married: married == 1),
        (
            f"both aged {youngest} to {oldest}",
            ("husband_age", "wife_age"),
            lambda his, hers: (
                (np.minimum(his, hers) >= youngest) & (np.maximum(his, hers) < oldest + 1)
            ),
        ),
        ("at least one has a wage", _WAGES, lambda his, hers: (his > 0) | (hers > 0)),
        ("pay is regular", ("irregular_pay",), lambda irregular: irregular == 0),
        (
            "wages add up to the household's",
            (*_WAGES, "total_wages"),
            lambda his, hers, total: np.abs(his + hers - total) <= tolerance * total + 0.005,
        ),
    ]
