"""The best multiples of some instruments, chosen on paths other than those that judge them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from longeva.display import Displayable
from longeva.errors import InputError, warn
from longeva.instruments.instrument import Instrument
from longeva.pricing.principle import Principle
from longeva.risk.arguments import Books
from longeva.risk.deals import Deal
from longeva.risk.hedging.effectiveness import HedgeEffect, compare
from longeva.risk.hedging.exposure import Exposure
from longeva.risk.hedging.key_rates import key_durations, key_forwards
from longeva.risk.hedging.optimisers import Limits, best_multiples
from longeva.simulation.settings import MAX_PATHS
from longeva.simulation.sharing import sharing
from longeva.simulation.valuation import Valuation
from longeva.statistics.spread import DEFAULT_LEVEL, check_level, varies, warn_of_thin_tail
from longeva.terms import Terms
from longeva.terms_help import takes_settings

if TYPE_CHECKING:
    import pandas as pd

_CHOOSING_PATHS = 50_000


class DesignSettings(Terms):
    """How a hedge is sized."""

    method: Literal["variance", "expected-shortfall", "key-q-duration"] = "variance"
    """Least variance, least expected shortfall, or q-forwards that match key q-durations."""
    budget: Annotated[float, Field(ge=0)] | None = None
    """The most that the hedge may cost, as a present value; by default there is no limit."""
    max_multiple: Annotated[float, Field(gt=0)] | None = None
    """The largest multiple of any instrument, bought or sold; by default there is no limit."""
    allow_short: bool = False
    """Whether an instrument may be sold, at the price at which it is bought."""
    by_contract: bool = True
    """Whether each contract in a strip of q-forwards or q options gets its own multiple."""
    paths: Annotated[int, Field(ge=100, le=MAX_PATHS)] | None = None
    """The paths on which multiples are chosen; by default the valuation's, up to 50,000."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.method == "key-q-duration":
            for key in ("budget", "paths", "by_contract"):
                if getattr(self, key) != DesignSettings.model_fields[key].default:
                    raise InputError(
                        "key q-durations match each contract on the central scenario, whatever it "
                        "costs. Remove this, or use another method.",
                        key,
                    )
        return self

    def candidates(self, offered: Deal) -> Deal:
        """What is given a multiple: the instruments, or a strip's contracts as "name[0]" and on."""
        if offered.multiples:
            raise InputError("the multiples are what is chosen; leave them out.", "multiples")
        instruments, pricing = {}, {}
        for name, instrument in offered.instruments.items():
            parts = instrument.contracts() if self.by_contract else [instrument]
            for number, part in enumerate(parts):
                label = f"{name}[{number}]" if len(parts) > 1 else name
                instruments[label] = part
                if name in offered.pricing:
                    pricing[label] = offered.pricing[name]
        if self.method == "key-q-duration":
            key_forwards(instruments)
        return Deal(instruments=instruments, pricing=pricing)


@dataclass(frozen=True, eq=False)
class Choice:
    """A sized deal, and how it was found."""

    deal: Deal
    """The instruments at their best multiples."""
    settings: DesignSettings
    """The method and limits of the search."""
    level: float
    """The level of the value at risk and the expected shortfall."""
    paths: int | None
    """The number of paths that it was chosen on; None if it needed none."""
    seed: int | None
    """The seed of those paths."""
    key_q_durations: dict[str, float] | None
    """The change in the books' value for a unit of each contract's reference rate."""

    def assumptions(self) -> dict[str, str]:
        settings = self.settings
        method = {
            "variance": "least variance",
            "expected-shortfall": f"least expected shortfall at {self.level * 100:g}%",
            "key-q-duration": "key q-durations matched on the central scenario, with shifts in q "
            "that are linear between key ages and key cohorts and flat outside them",
        }[settings.method]
        limits = ["instruments may be sold" if settings.allow_short else "no instrument is sold"]
        if settings.max_multiple is not None:
            limits.append(f"no multiple above {settings.max_multiple:g}")
        if settings.budget is not None:
            limits.append(f"a cost of at most {settings.budget:,.0f}")
        stated = {"Method": method, "Limits": "; ".join(limits)}
        if self.paths is not None:
            stated["Chosen on"] = (
                f"{self.paths:,} paths from seed {self.seed}, and judged on others"
            )
        return stated

    def to_dict(self) -> dict[str, Any]:
        return {
            "method": self.settings.method,
            "budget": self.settings.budget,
            "paths": self.paths,
            "seed": self.seed,
            "holdings": self.holdings(),
            "units": dict.fromkeys(("face", "notional", "payment", "key_q_duration"), "money")
            | {"share": "percent"},
            "assumptions": self.assumptions(),
        }

    def holdings(self) -> dict[str, dict[str, Any]]:
        """Each instrument's multiple and size and, for a contract on q, which rate it is on."""
        rows = {}
        for name, one in self.deal.instruments.items():
            row: dict[str, Any] = {"multiple": self.deal.multiple(name)}
            for key, size in one.sizes().items():
                if isinstance(size, float):
                    row[key] = size * row["multiple"]
            if (rate := one.traits.reference_rate) and self.settings.by_contract:
                row |= {"sex": rate.sex, "age": rate.age, "term": rate.term}
            if self.key_q_durations is not None:
                row["key_q_duration"] = self.key_q_durations[name]
            rows[name] = row
        return rows


@dataclass(frozen=True, eq=False)
class HedgeDesign(Choice, Displayable):
    """The best `deal`, and its `effect` on paths that played no part in choosing it."""

    effect: HedgeEffect
    """The cost of the deal, and the risk that it leaves."""

    @property
    def multiples(self) -> dict[str, float]:
        """What to pass to each instrument's `scaled`."""
        return self.deal.multiples

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"effect": self.effect.to_dict()}

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame.from_dict(self.holdings(), orient="index").rename_axis("instrument")


@sharing()
@takes_settings(DesignSettings)
def design_hedge(
    books: Books,
    instruments: Mapping[str, Instrument] | Deal | Instrument,
    valuation: Valuation,
    principle: Principle | None = None,
    *,
    level: float = DEFAULT_LEVEL,
    **settings: Any,
) -> HedgeDesign:
    """Size `instruments` to hedge `books`. `settings` are those of `DesignSettings`.

    Parameters:
        books: One book, or several by name, which are added together.
        instruments: The instruments that may be held, by name, or a single one.
        valuation: The date, the discount curve and the settings of the simulation.
        principle: How risk is priced. By default it is the expected value, with no charge for risk.
        level: The level of the value at risk and the expected shortfall, such as 0.995.
        **settings: Any of the keywords under Settings, such as `method` and `budget`.

    Example:
        >>> import longeva as lv
        >>> table = lv.read_table("soa:885")
        >>> members = lv.Members(age=[65, 75], sex="male", annual_amount=10_000, count=500)
        >>> book = lv.AnnuityBook(members=members, mortality=table)
        >>> swap = lv.IndemnitySwap(book=book, fee=0.03, share=0.5)
        >>> few = lv.Simulation(paths=4_000)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04), simulation=few)
        >>> design = lv.design_hedge(book, {"swap": swap}, today)
        >>> round(design.deal.multiples["swap"], 2)  # twice a half removes all the risk
        2.0
    """
    check_level(level)
    sizing = DesignSettings(**settings)
    if isinstance(instruments, Mapping):
        instruments = Deal(instruments=dict(instruments))
    candidates = sizing.candidates(Deal.of(instruments))
    exposure = Exposure(books, valuation, principle, candidates.instruments.values())
    choice = choose(exposure, candidates, sizing, level)
    effect = compare(exposure, {"design": choice.deal}, level).deals["design"]
    return HedgeDesign(**vars(choice), effect=effect)


def choose(exposure: Exposure, candidates: Deal, settings: DesignSettings, level: float) -> Choice:
    """The best multiples of `candidates`, found on the next seed's paths."""
    instruments = candidates.instruments
    if not varies(exposure.liability):
        raise InputError(
            "the books are worth the same on every path, so no hedge is best. Give them "
            "stochastic mortality or individual-lives risk."
        )
    limits = _limits(exposure, candidates, settings)
    paths = seed = durations = None
    if settings.method == "key-q-duration":
        from scipy.optimize import lsq_linear

        wanted, offered = key_durations(exposure.legs, instruments, exposure.valuation)
        unit, bounds = np.abs(offered).max(), (limits.lower, limits.upper)
        found = lsq_linear(offered / unit, wanted / unit, bounds, method="bvls").x
        durations = dict(zip(instruments, wanted.tolist(), strict=True))
    else:
        simulation = exposure.valuation.simulation
        paths, seed = settings.paths or min(simulation.paths, _CHOOSING_PATHS), simulation.seed + 1
        valuation = exposure.valuation.replace(
            simulation=simulation.replace(paths=paths, seed=seed)
        )
        other = Exposure(exposure.books, valuation, covers=instruments.values())
        covers = np.array([one.values for one in other.covers(instruments.values())])
        tail = None if settings.method == "variance" else level
        if tail is not None:
            warn_of_thin_tail(paths, tail)
        found = best_multiples(other.liability.values, covers, limits, tail)
    if not found.any():
        warn(
            f"The best hedge holds none of {', '.join(instruments)}: within its limits, none "
            "lowers the books' risk."
        )
    deal = candidates.replace(multiples=dict(zip(instruments, found.tolist(), strict=True)))
    return Choice(deal, settings, level, paths, seed, durations)


def _limits(exposure: Exposure, candidates: Deal, settings: DesignSettings) -> Limits:
    largest = [one.traits.largest_multiple for one in candidates.instruments.values()]
    upper = np.minimum(largest, settings.max_multiple or np.inf)
    costs = np.array([one.cost.value for one in exposure.outlays(candidates).values()])
    lower = -upper if settings.allow_short else np.zeros(len(upper))
    return Limits(lower, upper, costs, settings.budget)
