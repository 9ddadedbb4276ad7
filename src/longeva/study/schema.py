"""Every table that a study file can hold, in the order that the manual lists them."""

from longeva.instruments.registry import INSTRUMENTS
from longeva.pricing.calibration.quote_kinds import QUOTES
from longeva.pricing.registry import PRINCIPLES
from longeva.study.analyses import capital, deals_in_force, hedging, risk, settlements, stresses
from longeva.study.format.form import Form
from longeva.study.format.outline import Outline, SimulationKeys
from longeva.study.inputs import curve, experience, inflation, mortality, positions, sources
from longeva.study.inputs.estimated_terms import ConsumptionHistory, PolynomialStrikes

FORMS: tuple[Form, ...] = (
    Form("The top of the file", (Outline,)),
    *curve.FORMS,
    *inflation.FORMS,
    *mortality.FORMS,
    sources.SOURCE,
    experience.EXPERIENCE,
    *positions.BOOK_FORMS.values(),
    *map(positions.instrument_form, INSTRUMENTS),
    *(Form(f'`[pricing]` with `principle = "{k}"`', (v,)) for k, v in PRINCIPLES.items()),
    *(Form(f'A `quote` with `kind = "{kind}"`', (quote,)) for kind, quote in QUOTES.items()),
    settlements.SETTLEMENT,
    Form("A `strike_improvement` that is a table", (PolynomialStrikes,)),
    Form("A `mortality_covariance` that is a table", (ConsumptionHistory,)),
    *hedging.FORMS,
    *risk.FORMS,
    *capital.FORMS,
    *stresses.FORMS,
    deals_in_force.COUNTERPARTY,
    Form("`[simulation]`", (SimulationKeys,)),
)
