"""A deal in force as it was struck: new, on the members and the mortality of its start."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from longeva.arrays import Floats
from longeva.books.annuity import AnnuityBook
from longeva.books.book import Book
from longeva.errors import InputError, one_of, under_key
from longeva.instruments.following.dates import in_words
from longeva.instruments.following.start_terms import UNSTARTED
from longeva.instruments.in_force import last_used_year, with_known_past
from longeva.instruments.instrument import Instrument
from longeva.market.increases import Increases
from longeva.models.bases.shock import Shock
from longeva.simulation.basis import Basis
from longeva.simulation.block import Block
from longeva.simulation.timeline import Timeline
from longeva.terms import Terms

AnyDeal = TypeVar("AnyDeal", bound=Instrument)

# Falls in mortality that between them reach any strike.
_PROBES = 0.0, 0.02, -0.02, 0.1, -0.1, 0.3, -0.3, -0.6, -1.0


def as_struck(deal: AnyDeal, start: Timeline, today: Timeline | None = None) -> AnyDeal:
    """The deal without its past. Given `today`, its book has the increases granted until then."""
    changes: dict[str, Any] = dict(UNSTARTED)
    if isinstance(book := vars(deal).get("book"), Book):
        if deal.members_at_start is not None:
            with under_key("members_at_start"):
                # Some of the book's terms may have no use on these rows, as in a subset.
                members = deal.members_at_start.subset(np.arange(len(deal.members_at_start)))
                book = book.replace(members=members)
        with under_key("increases_granted"):
            granted = deal.increases_granted or {}
            if today and deal.replace(**UNSTARTED).traits.book is not None:
                book = _with_increases(book, granted, start, today)
            elif today and (granted or deal.payments_made):
                raise InputError("the deal is on a model book; remove this and payments_made.")
        changes["book"] = book
    new = deal.replace(**changes)
    if (agreed := deal.mortality_at_start) is None:
        return new
    names = list(bases_by_name(new))
    with under_key("mortality_at_start"):
        by_name = agreed if isinstance(agreed, dict) else dict.fromkeys(names, agreed)
        if not names or {one_of(name, names, "") for name in by_name} != set(names):
            raise InputError(f"give a basis for each of the deal's own: {', '.join(names)}.")
        # Copies, so that pools which share an agreed basis each find their own of today.
        copies: dict[tuple[int, int], Basis] = {}
        return _on_bases(
            new,
            lambda name, own: copies.setdefault(
                (id(own), id(by_name[name])), by_name[name].model_copy()
            ),
        )


def bases_by_name(deal: Instrument) -> dict[str, Basis]:
    """The deal's own mortality: as a whole, by country, or of each of its pools or books."""
    own = vars(deal).get("mortality")
    found = {key: vars(term).get("mortality") for key, term in deal if isinstance(term, Terms)}
    found |= own if isinstance(own, dict) else {"mortality": own}
    return {name: basis for name, basis in found.items() if isinstance(basis, Basis)}


def swapping(old: Instrument, new: Instrument) -> Callable[[Basis], Basis]:
    """What puts a basis of one version of a deal on the other's mortality."""
    theirs = bases_by_name(new)
    by_id = {id(basis): theirs[name] for name, basis in bases_by_name(old).items()}
    return lambda basis: basis.transformed(lambda part: by_id.get(id(part), part))


def refuse_hindsight(struck: Instrument, start: Timeline) -> None:
    """Refuse strikes that are read from a model which was fitted to years after the start.

    Whether any is, is found by trial: the same terms on other mortality must pay the same.
    """
    seen = max((last_used_year(basis) for basis in bases_by_name(struck).values()), default=0)
    if seen < start:
        return
    with with_known_past():
        legs = struck.legs(start)
        others = _on_bases(struck, lambda _, own: Shock(base=own, improvement=1e-4)).legs(start)
    for leg, other in zip(legs, others, strict=True):
        for fall in _PROBES if leg.bases else (0.0,):
            block = Block(start, max(leg.years, 1), central=True)
            on = [block.scenarios(Shock(base=basis, improvement=fall)) for basis in leg.bases]
            with with_known_past():
                paid, paid_too = (one.payoff(block, on).mean() for one in (leg, other))
            if not np.allclose(paid, paid_too, rtol=1e-10, atol=0):
                raise InputError(
                    f'the terms of "{leg.name}" would be set by a model that is fitted to {seen}, '
                    f"and the deal was struck on {in_words(start.date)}. Give the basis on which "
                    "it was agreed here, or state its strike or fixed leg.",
                    "mortality_at_start",
                )


def _on_bases(deal: AnyDeal, change: Callable[[str, Basis], Basis]) -> AnyDeal:
    new = {name: change(name, basis) for name, basis in bases_by_name(deal).items()}
    changes: dict[str, Any] = {
        key: term.replace(mortality=new.pop(key))
        for key, term in deal
        if key in new and key != "mortality"
    }
    if new:
        changes["mortality"] = new.get("mortality") or new
    return deal.replace(**changes)


class _Granted(Increases):
    """A rule seen from a deal's start, whose first rises are known and the rest expected today."""

    granted: tuple[float, ...]
    later: Callable[[int], Floats]

    def expected_factors(self, times: Any) -> Floats:
        known = np.cumprod(1 + np.array(self.granted))
        return np.asarray(np.r_[known, known[-1] * self.later(len(times))][: len(times)])


def _with_increases(
    book: Book, granted: Mapping[str, tuple[float, ...]], start: Timeline, today: Timeline
) -> Book:
    """A fixed leg follows the book's index, so inflation since the start is no experience."""
    used: list[str] = []

    def known(key: str, rule: Increases | None) -> Increases | None:
        if rule is None or rule.index is None:
            return rule
        used.append(key)
        due = start.increase_times(rule.month, today - start + 1)
        count = int((due <= start.time_of(today.date)).sum())
        if len(rises := granted.get(key, ())) != count:
            raise InputError(
                f'"{key}" follows an index and has had {count} rise(s) since '
                f'{in_words(start.date)}, and {len(rises)} are given. List them all, as in {{ "'
                f'{key}" = [0.031] }}.'
            )
        if not count:
            return rule
        return _Granted(
            **{name: getattr(rule, name) for name in rule.model_fields_set},
            granted=rises,
            later=lambda years: rule.expected_factors(today.increase_times(rule.month, years)),
        )

    tranches = {}
    for name, one in book.tranches.items() if isinstance(book, AnnuityBook) else ():
        paid = early = known(name, one.increases)
        if one.revaluation != one.increases:
            early = known(f"{name}.revaluation", one.revaluation)
        tranches[name] = one.replace(increases=paid, revaluation=early)
    for key in granted.keys() - set(used):
        listed = f" Choose from: {', '.join(used)}." if used else ""
        raise InputError(f'the book has no index-linked tranche "{key}".{listed}')
    return book.replace(tranches=tranches) if granted else book
