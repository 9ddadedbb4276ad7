"""The series behind the charts of a basis' jumps, and of survival as the market prices it."""

from contextlib import suppress
from typing import Any

from longeva.errors import InputError
from longeva.models.jumps.overlay import Jumps
from longeva.models.outputs.path_samples import sample_paths
from longeva.pricing.cohort_survival import survival_curves
from longeva.pricing.principles.wang_lifetime import WangLifetime
from longeva.simulation.position import legs_of
from longeva.simulation.valuation import Valuation
from longeva.study.loading import Study

_AGE, _YEARS = 65, 40


def path_exhibits(study: Study, name: str, valuation: Valuation) -> dict[str, Any]:
    """Those that apply to the basis called `name`."""
    basis, found = study.mortality[name], dict[str, Any]()
    with suppress(InputError):  # a short table or history has no forty years to draw
        if isinstance(basis, Jumps):
            population = "male" if "male" in basis.populations else basis.populations[0]
            first, closing = basis.age_range(population)
            age, year = min(max(_AGE, first), closing - 1), int(valuation.year)
            found["sample_paths"] = sample_paths(
                basis,
                population,
                (year, year + _YEARS - 1),
                ages=[age],
                seed=valuation.simulation.seed,
            ).to_dict()
    curves: list[dict[str, Any]] = []
    for key, deal in study.instruments.items():
        principle = study.priced[f"instruments.{key}"].pricing or study.pricing
        terms = vars(deal)
        is_on_a_cohort = terms.get("mortality") is basis and "sex" in terms and "age" in terms
        if not (is_on_a_cohort and isinstance(principle, WangLifetime)):
            continue
        if any(leg.risk == "mortality" for leg in legs_of(deal, valuation.year)):
            continue  # its λ shortens lives, which is not what the chart shows
        with suppress(InputError):
            drawn = survival_curves({name: basis}, terms["sex"], terms["age"], valuation, principle)
            if drawn.to_dict() not in curves:
                curves.append(drawn.to_dict())
    return found | ({"distorted_survival": curves} if curves else {})
