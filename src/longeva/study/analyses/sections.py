"""The sections that work on the valued books and instruments, by their key in the study file."""

from longeva.study.analyses.capital import Capital
from longeva.study.analyses.deals_in_force import Counterparty, InForce
from longeva.study.analyses.hedging import Hedging
from longeva.study.analyses.interface import Analysis
from longeva.study.analyses.risk import Risk
from longeva.study.analyses.stresses import Stresses

ANALYSES: dict[str, type[Analysis]] = {
    "risk": Risk,
    "hedging": Hedging,
    "capital": Capital,
    "stresses": Stresses,
    "in_force": InForce,
    "counterparty": Counterparty,
}
