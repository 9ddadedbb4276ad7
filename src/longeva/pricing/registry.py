"""The principles that a study file can name."""

from typing import Any

from longeva.pricing.principle import Expected, Principle
from longeva.pricing.principles.by_leg import ByLeg
from longeva.pricing.principles.consumption_capm import ConsumptionCapm
from longeva.pricing.principles.cost_of_capital import CostOfCapital
from longeva.pricing.principles.drift import Drift
from longeva.pricing.principles.exponential_utility import ExponentialUtility
from longeva.pricing.principles.wang_lifetime import WangLifetime
from longeva.pricing.principles.wang_payoff import WangPayoff
from longeva.terms import build_kind

_PRINCIPLES: tuple[type[Principle], ...] = (
    Expected,
    WangLifetime,
    WangPayoff,
    ExponentialUtility,
    ConsumptionCapm,
    Drift,
    CostOfCapital,
    ByLeg,
)
PRINCIPLES = {kind.name: kind for kind in _PRINCIPLES}


def build_principle(table: Any) -> Principle:
    """The principle that a study's `pricing` table states. Nothing is calibrated yet."""
    principle = build_kind(PRINCIPLES, table, key="principle", default="expected")
    principle.check_complete()
    return principle
