"""What a user writes, for `mypy` to check along with the source. Nothing here runs."""

import longeva as lv
from longeva.simulation import Basis


def accepted() -> Basis:
    table = lv.read_table("soa:885")
    members = lv.Members(age=[65, 75], sex="male", annual_amount=12_000)
    book = lv.AnnuityBook(members=members, mortality=table)
    lv.AnnuityBook(members=members, mortality={"male": table, "female": table})
    lv.LongevityBond(mortality=table, sex="male", age=65, term=25, payment=100)
    lv.SurvivorBond(mortality=table, term=25, face=100, coupon_rate=0.05)
    lv.CatastropheBond(mortality=table, term=3)
    lv.AnnuityQuote(mortality=table, sex="male", age=65, payment=6.0)
    lv.value_book(book, lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04)))
    return book.mortality


def refused(members: lv.Members) -> None:
    """Strict mypy reports an ignore that is not needed, so each of these must be an error."""
    lv.AnnuityBook(members=members, mortality=0.04)  # type: ignore[arg-type]
    lv.AnnuityBook(members=members)  # type: ignore[call-arg]
    lv.FlatCurve(rat=0.04)  # type: ignore[call-arg]
