"""The contract that pricing, hedging and capital rely on, tested on one instrument."""

import importlib.util
import json
import pickle
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import get_args

import numpy as np

from longeva.arrays import Floats
from longeva.errors import InputError, LongevaWarning
from longeva.instruments.instrument import Instrument
from longeva.models.bases.shock import Shock
from longeva.pricing.pricer import price
from longeva.simulation.block import Block
from longeva.simulation.position import Leg
from longeva.simulation.settings import Simulation
from longeva.simulation.valuation import Valuation

_PATHS = 64
_FACTOR = 0.3
_SHOCK = 0.2
_ROUNDING = 1e-9

Faults = Iterator[str]
Tests = dict[Callable[[Instrument, Valuation], Faults], str]


def check_instrument(instrument: Instrument, valuation: Valuation) -> None:
    """Test an instrument against the contract that pricing, hedging and capital rely on.

    Its legs must be well formed and repeatable, move with mortality as their `risk` says, scale
    with its size, cancel between its two sides, and survive being sent to a cluster. One
    `InputError` lists every fault. Whether the payments are those of your term sheet is not tested.

    Parameters:
        instrument: The deal to test. Choose terms on which it pays in some scenarios.
        valuation: The date and the curve. The tests run on a few paths of their own.

    Example:
        >>> import longeva as lv
        >>> table = lv.read_table("soa:885")
        >>> bond = lv.LongevityBond(mortality=table, sex="male", age=65, term=10, payment=100)
        >>> lv.check_instrument(bond, lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04)))
    """
    if not isinstance(instrument, Instrument):
        raise InputError("give an instrument with its terms filled in, not a class or a book.")
    brief = valuation.replace(simulation=Simulation(paths=_PATHS, workers=1))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LongevaWarning)  # they would be about the few paths
        faults = next(filter(None, (_faults(instrument, brief, tests) for tests in _STAGES)), None)
    if faults:
        listed = "".join(f"\n- {fault}" for fault in faults)
        raise InputError(f"{type(instrument).__name__} breaks an instrument's contract:{listed}")


def _describes_its_legs(deal: Instrument, valuation: Valuation) -> Faults:
    legs = deal.legs(valuation.year)
    if not isinstance(legs, tuple | list) or not all(isinstance(leg, Leg) for leg in legs):
        yield "`legs` must return a tuple of `Leg`."
        return
    if len({leg.name for leg in legs}) < len(legs):
        yield "two legs have one name, and results list legs by name. Rename one."
    if not any(leg.risk for leg in legs):
        yield 'no leg has a `risk`. Give the protection risk="longevity" or risk="mortality".'
    for leg in legs:
        if leg.sign not in (1, -1) or leg.risk not in (None, "longevity", "mortality"):
            yield f'"{leg.name}" needs a `sign` of 1 or -1, and a `risk` that `Leg` allows.'
        if leg.risk and not leg.bases:
            yield f'"{leg.name}" has a `risk`, so list the mortality that it reads in `bases`.'


def _pays_dated_amounts(deal: Instrument, valuation: Valuation) -> Faults:
    for leg in deal.legs(valuation.year):
        flows = leg.cash_flows(_block(leg, valuation))
        times, shape = np.asarray(flows.times), np.shape(flows.payments())
        if times.ndim != 1 or shape not in ((times.size, 1), (times.size, _PATHS)):
            yield (
                f'"{leg.name}" must pay an array of dates × paths, here ({times.size}, {_PATHS}), '
                f"and pays one of shape {shape}."
            )
        elif not (np.isfinite(flows.payments()).all() and np.all(times >= 0)):
            yield f'"{leg.name}" must pay finite amounts, at times from 0 on.'


def _is_repeatable(deal: Instrument, valuation: Valuation) -> Faults:
    for leg, again in zip(deal.legs(valuation.year), deal.legs(valuation.year), strict=True):
        values = _values(leg, valuation)
        if not _same(values, _values(again, valuation)):
            yield f'"{leg.name}" differs between two runs. Take random numbers from the block only.'
        elif not _same(values, _values(leg, valuation, extra_years=3)):
            yield f'"{leg.name}" changes with the block\'s length. Set its `years` to all it reads.'


def _follows_mortality(deal: Instrument, valuation: Valuation) -> Faults:
    for leg in (leg.averaged() for leg in deal.legs(valuation.year)):
        lighter, heavier = (_values(_shocked(leg, fall), valuation) for fall in (_SHOCK, -_SHOCK))
        is_fixed, varies = _same(lighter, heavier), not _same(lighter, lighter[0])
        if leg.risk is None:
            if varies or not is_fixed:
                yield f'"{leg.name}" is uncertain, and no principle would charge. Give it a `risk`.'
        elif deal.traits.index_kind == "two-populations":
            continue  # a shock to both populations has no one direction
        elif is_fixed and varies:
            yield f'"{leg.name}" ignores a stress. Read only the scenarios handed to its payoff.'
        elif not is_fixed and (lighter.mean() > heavier.mean()) != (leg.risk == "longevity"):
            yield (
                f'"{leg.name}" pays less under more {leg.risk} risk, so a principle would charge '
                "the wrong way. Change its `risk`, or pay positive amounts and set its `sign`."
            )


def _scales(deal: Instrument, valuation: Valuation) -> Faults:
    whole, part = (
        _net(one.legs(valuation.year), valuation) for one in (deal, deal.scaled(_FACTOR))
    )
    if not _same(_FACTOR * whole, part):
        yield "its payments are not proportional to its size. Correct `size_terms` or `scaled`."


def _has_opposite_sides(deal: Instrument, valuation: Valuation) -> Faults:
    field = type(deal).model_fields.get("side")
    sides = [deal.replace(side=side) for side in get_args(field.annotation)] if field else []
    if len(sides) != 2:
        return
    if not any(side.buys_protection for side in sides):
        yield "`buys_protection` must be true for the `side` that hedges."
    one, other = (_net(_risky(side, valuation), valuation) for side in sides)
    if not _same(one, -other):
        yield "what one `side` receives the other must pay. Make the risky legs' signs follow it."


def _reports_itself(deal: Instrument, valuation: Valuation) -> Faults:
    stated = deal.assumptions()
    texts = [*stated, *stated.values()] if isinstance(stated, dict) else []
    if not texts or not all(isinstance(text, str) for text in texts):
        yield "`assumptions` must give its terms in words, as a dict of text by heading."
    json.dumps(price(deal, valuation).to_dict(), allow_nan=False)


def _travels(deal: Instrument, valuation: Valuation) -> Faults:
    if importlib.util.find_spec("cloudpickle"):  # it comes with the `cluster` extra
        import cloudpickle

        for leg in deal.legs(valuation.year):
            pickle.loads(cloudpickle.dumps(leg)).cash_flows(_block(leg, valuation))
    yield from ()


# Each test with what it does. A stage runs only if the one before it found nothing.
_STAGES: tuple[Tests, ...] = (
    {_describes_its_legs: "listing its legs"},
    {_pays_dated_amounts: "working out its payments"},
    {
        _is_repeatable: "working out its payments again",
        _follows_mortality: "shocking its mortality",
        _scales: "scaling it (list the terms that set its size in `size_terms`)",
        _has_opposite_sides: "taking its other side",
        _reports_itself: "pricing and describing it",
        _travels: "pickling its legs for a cluster",
    },
)


def _faults(deal: Instrument, valuation: Valuation, tests: Tests) -> list[str]:
    found: list[str] = []
    for test, doing in tests.items():
        try:
            found += test(deal, valuation)
        except Exception as error:  # the user's code may raise anything, and that is the finding
            found.append(f"{doing} raised {type(error).__name__}: {error}")
    return found


def _block(leg: Leg, valuation: Valuation, extra_years: int = 0) -> Block:
    return Block(valuation.year, max(leg.years, 1) + extra_years, paths=_PATHS)


def _values(leg: Leg, valuation: Valuation, extra_years: int = 0) -> Floats:
    flows = leg.cash_flows(_block(leg, valuation, extra_years)).projected(valuation.curve)
    return np.broadcast_to(flows.present_values(valuation.curve), _PATHS)


def _net(legs: Sequence[Leg], valuation: Valuation) -> Floats:
    return np.asarray(np.sum([leg.sign * _values(leg, valuation) for leg in legs], axis=0))


def _risky(deal: Instrument, valuation: Valuation) -> list[Leg]:
    return [leg for leg in deal.legs(valuation.year) if leg.risk]


def _shocked(leg: Leg, fall: float) -> Leg:
    return leg.on(lambda basis: Shock(base=basis, improvement=fall))


def _same(one: Floats, other: Floats) -> bool:
    return bool(np.abs(one - other).max() <= _ROUNDING * max(np.abs(one).max(), 1))
