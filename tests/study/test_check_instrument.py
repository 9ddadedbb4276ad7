"""`check_instrument` passes a sound instrument, and names each way of breaking one."""

import dataclasses
import os
import subprocess
import sys
import threading
from typing import Literal

import cloudpickle
import numpy as np
import pytest
from instrument_cases import VALUATION, WALK
from own_extensions import SoldDigital

from longeva import InputError, check_instrument
from longeva.simulation import CashFlows

TERMS = {"mortality": WALK, "strike": 0.83, "notional": 100.0, "premium": 40.0}


def with_leg(**changes):
    class Changed(SoldDigital):
        def legs(self, valuation_year):
            digital, premium = super().legs(valuation_year)
            return dataclasses.replace(digital, **changes), premium

    return Changed


def paying(amounts):
    return with_leg(payoff=lambda block, given: CashFlows(np.array([10.0]), amounts(block, given)))


def alive(scenarios):
    return scenarios.survivor_index("male", 65, 10)[-1:]


class FixedPremium(SoldDigital):
    size_terms = ("notional",)


class Sizeless(SoldDigital):
    size_terms = ()


class OneSided(SoldDigital):
    side: Literal["hedger", "investor"] = "investor"


class Wordless(SoldDigital):
    def assumptions(self):
        return {"Strike": self.strike}


def test_a_sound_instrument_passes():
    assert check_instrument(SoldDigital(**TERMS), VALUATION) is None


GENERATOR = np.random.default_rng(1)
FAULTS = {
    "two legs have one name": with_leg(name="premium"),
    "no leg has a `risk`": with_leg(risk=None),
    "list the mortality that it reads": with_leg(bases=()),
    "working out its payments raised": with_leg(years=3),
    "dates × paths": paying(lambda block, given: alive(given[0])[0]),
    "finite amounts": paying(lambda block, given: np.full((1, 1), np.nan)),
    "differs between two runs": paying(lambda block, given: GENERATOR.random((1, block.paths))),
    "the block's length": paying(lambda block, given: alive(given[0]) * block.years),
    "ignores a stress": paying(lambda block, given: alive(block.scenarios(WALK))),
    "would charge the wrong way": with_leg(risk="mortality"),
    "pickling its legs": paying(lambda block, given, lock=threading.Lock(): alive(given[0])),  # noqa: B008
    "not proportional to its size": FixedPremium,
    "`size_terms`": Sizeless,
    "the other must pay": OneSided,
    "`buys_protection` must be true": OneSided,
    "its terms in words": Wordless,
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named(message):
    with pytest.raises(InputError, match=message):
        check_instrument(FAULTS[message](**TERMS), VALUATION)


def test_a_class_from_a_notebook_runs_in_another_process():
    class Typed(SoldDigital):
        """A local class has no module to be imported from, so it is pickled whole."""

    deal = Typed(**TERMS)
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer).scaled(2).notional)"
    paths = {"PYTHONPATH": os.pathsep.join(sys.path)}
    sent = {"input": cloudpickle.dumps(deal), "env": os.environ | paths, "capture_output": True}
    assert float(subprocess.run([sys.executable, "-c", script], check=True, **sent).stdout) == 200
