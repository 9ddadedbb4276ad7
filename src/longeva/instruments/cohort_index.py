"""The terms shared by deals on the share of a population's cohort that is still alive."""

from collections.abc import Callable, Sequence
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from longeva.arrays import Floats
from longeva.instruments.fixed_rates import agreed_scenario, check_cohort
from longeva.instruments.in_force import check_years_read
from longeva.instruments.indexed_payoff import IndexedPayoff
from longeva.instruments.instrument import Age, Instrument, Lag, Term
from longeva.simulation.basis import Mortality
from longeva.simulation.block import Block
from longeva.simulation.position import Leg, Risk
from longeva.simulation.scenarios import Cells, Scenarios


class CohortIndexInstrument(Instrument):
    """A deal on the survivor index S(t), the product of a cohort's first t values of 1 − q."""

    mortality: Mortality
    """The mortality of the index's population."""
    sex: str
    """The population within the basis, usually "male" or "female"."""
    age: Age
    """The cohort's age when the index starts at 1."""
    term: Term
    """The years from the valuation date to the last payment."""
    index_lag: Lag = 0
    """How many years before the valuation date the index starts, and so each payment's delay."""

    @model_validator(mode="after")
    def _check_cohort(self) -> Self:
        check_cohort(self.mortality, self.sex, self.age, self.term)
        return self

    def _index(self, scenarios: Scenarios) -> Floats:
        """S(1) … S(term) by path."""
        lag = min(self.index_lag, self.term)
        first_year = scenarios.valuation_year - self.index_lag
        index = np.ones((self.term + 1, scenarios.paths))
        for step in range(lag):
            force = scenarios.mu(self.sex, self.age + step, first_year + step)[0]
            if np.isfinite(force).all():  # or the cohort has reached the closing age
                cells = Cells(self.sex, np.array([self.age + step]), first_year + step)
                force = scenarios.anniversary_force(cells).values()[0]
            index[step + 1] = index[step] * np.exp(-force)
        if lag < self.term:
            index[lag:] = index[lag] * scenarios.survivor_index(
                self.sex, self.age + lag, self.term - lag
            )
        return index[1:]

    def _central_index(self, valuation_year: int) -> Floats:
        scenario = agreed_scenario(self.mortality, valuation_year, self.term)
        return self._index(scenario)[:, 0]

    def _index_leg(
        self,
        name: str,
        times: Floats,
        pay: Callable[[Floats], Floats],
        sign: Literal[1, -1],
        risk: Risk,
    ) -> Leg:
        """A leg that pays `pay(S(t))` at each of `times`."""
        rows = times.astype(int) - 1

        def observe(block: Block, scenarios: Sequence[Scenarios]) -> Floats:
            if self.index_lag:  # checked here, as a settlement reads those years from other data
                lagged = range(block.valuation_year - self.index_lag, block.valuation_year)
                check_years_read([scenarios[0].basis], lagged[: self.term], "index_lag")
            return np.asarray(self._index(scenarios[0])[rows])

        years = max(self.term - self.index_lag, 1)
        return Leg(name, IndexedPayoff(times, observe, pay), (self.mortality,), years, sign, risk)

    def _describe_index(self) -> str:
        start = f"{self.index_lag} year(s) before" if self.index_lag else "at"
        return (
            f"the product of 1 − q for the {self.sex} cohort aged {self.age} {start} the "
            "valuation date, without individual noise"
        )
