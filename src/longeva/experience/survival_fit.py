"""A fitted survival model: its parameters, their errors and how well it does."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from longeva.arrays import Floats
from longeva.display import Displayable
from longeva.errors import ConvergenceError
from longeva.experience.climbing import Summit
from longeva.experience.rating import Rating

if TYPE_CHECKING:
    import pandas as pd

SurvivalLaw = Literal["gompertz", "makeham", "perks", "makeham-perks", "makeham-beard"]
PIVOT_AGE = 75


@dataclass(frozen=True, eq=False, repr=False)
class SurvivalFit(Displayable):
    """A model of the force of mortality, fitted by the likelihood of each life's own record.

    For a law, with z = exp(alpha + beta × age + the factors' effects), the force is
    (exp(epsilon) + z) / (1 + z × exp(rho)), less whichever terms the law lacks. For the model
    "table" it is the expected basis' force × exp(level + the factors' effects).
    """

    model: str
    """The law's name, or "table"."""
    parameters: dict[str, float]
    """The estimates by name. A factor's are named as in "region: north", beside its baseline."""
    covariance: Floats
    """Of `parameters`, in their order: the inverse of the observed information."""
    log_likelihood: float
    """Of the lives' own records, so that a law and the table model can be compared."""
    at_boundary: tuple[str, ...]
    """Parameters whose best value is minus infinity, and which so have no estimate or error."""
    _rating: Rating
    _year: float | None
    """The time at which a trend's term is 0."""

    @property
    def standard_errors(self) -> dict[str, float]:
        """Of `parameters`, by name."""
        return dict(zip(self.parameters, np.sqrt(self.covariance.diagonal()).tolist(), strict=True))

    @property
    def aic(self) -> float:
        """Akaike's criterion, which is lowest for the best model of the same records."""
        return 2 * (len(self.parameters) + len(self.at_boundary) - self.log_likelihood)

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        columns = {"estimate": self.parameters, "standard_error": self.standard_errors}
        return pd.DataFrame(columns).rename_axis("parameter")

    def to_dict(self) -> dict[str, Any]:
        errors = self.standard_errors
        return {
            "log_likelihood": self.log_likelihood,
            "aic": self.aic,
            "parameters": {
                name: {"estimate": value, "standard_error": errors[name]}
                for name, value in self.parameters.items()
            },
            "at_boundary": list(self.at_boundary),
            "baselines": dict(self._rating.baselines),
        }

    def __repr__(self) -> str:
        edge = f", {' and '.join(self.at_boundary)} at the boundary" if self.at_boundary else ""
        return f"<SurvivalFit {self.model}: AIC {self.aic:,.1f}{edge}>"


def survival_fit(
    model: str,
    names: list[str],
    summit: Summit,
    rating: Rating,
    year: float | None,
    at_boundary: tuple[str, ...] = (),
) -> SurvivalFit:
    """The result, unless some mix of factors has run off towards a force of 0."""
    errors = np.sqrt(summit.covariance.diagonal())
    if lost := [n for n, error in zip(names, errors, strict=True) if error > 100 and ":" in n]:
        raise ConvergenceError(
            f'the effect of "{lost[0]}" has no finite estimate, as some mix of factors has no '
            "deaths. Use fewer factors or wider bands."
        )
    edges = (*at_boundary, *(f"{name}: {label}" for name, label in rating.deathless))
    parameters = dict(zip(names, summit.point.tolist(), strict=True))
    return SurvivalFit(model, parameters, summit.covariance, summit.height, edges, rating, year)
