"""How `[hedging]`, `[risk]` and `[capital]` name the study's books, instruments and deals."""

from collections.abc import Container, Iterable, Mapping
from typing import Annotated, TypeVar

from pydantic import BeforeValidator, Field

from longeva.errors import InputError, suggest, under_key
from longeva.risk.capital.ruin import listed
from longeva.risk.deals import Deal
from longeva.study.analyses.interface import Analysis, Holdings

Item = TypeVar("Item")
Names = Annotated[tuple[str, ...], Field(min_length=1), BeforeValidator(listed)]
Multiples = Annotated[dict[str, float], Field(min_length=1)]


class WithDeals(Analysis):
    instruments: Annotated[tuple[str, ...], BeforeValidator(listed)] | None = None
    """The instruments that are each tried alone, as stated; by default all, and [] for none."""
    deals: dict[str, Multiples] = Field(default_factory=dict)
    """Further deals by name, each a table of instruments and their multiples."""

    def stated_deals(self, holdings: Holdings) -> dict[str, Deal]:
        """Each instrument that is tried alone, and then each of `deals`."""
        known = holdings.instruments
        names = known if self.instruments is None else self.instruments
        alone = chosen(names, known, "instruments", "instruments") if names else {}
        deals = {name: Deal.of(one, name) for name, one in alone.items()}
        for name, multiples in self.deals.items():
            with under_key(f"deals.{name}"):
                refuse_taken(name, deals)
                held = chosen(multiples, known, "instruments")
                deals[name] = Deal(instruments=held, multiples=multiples)
        return deals


def chosen(
    names: Iterable[str] | None, known: Mapping[str, Item], heading: str, key: str = ""
) -> dict[str, Item]:
    """What `names` name, each of which must be one table under `heading`; without any, all."""
    wanted = list(known if names is None else names)
    if not wanted:
        raise InputError(f"the study has no {heading}. Add a [{heading}.NAME] table.", key)
    for name in wanted:
        if name not in known:
            raise InputError(f"there is no [{heading}.{name}]. {suggest(name, known)}", key)
        if wanted.count(name) > 1:
            raise InputError(f'"{name}" is listed twice; list it once.', key)
    return {name: known[name] for name in wanted}


def refuse_taken(name: str, deals: Container[str]) -> None:
    if name in deals:
        raise InputError("an instrument or another deal in the table has this name; rename it.")
