"""What a first study has to assume, because a member file does not say it."""

import numpy as np

from longeva.books.columns import is_blank, row_count
from longeva.books.members import Members
from longeva.study.starting.entries import Setting, StudyTable, as_key
from longeva.study.starting.layout import Layout

_RETIREMENT_AGE, _EARLY_RETIREMENT_AGE, _SPOUSE_GAP = 65, 55, 3
_FIRST_RETIREE_AGE, _FIRST_EMPLOYEE_AGE = 50, 18


def _by_sex(male: int, female: int) -> dict[str, str]:
    return {"male": f"soa:{male}", "female": f"soa:{female}"}


def mortality_tables(kind: str, members: Members | None) -> list[StudyTable]:
    """A standard table, called "standard", that improves as the ensemble does."""
    is_life = kind == "life"
    trend = [
        Setting(
            "data",
            "bundled:us",
            "The trend is that of the United States to 2017. Name a folder with your country's "
            "Deaths_1x1.txt and Exposures_1x1.txt from the Human Mortality Database.",
        ),
        Setting("model", "ensemble", remark="The recommended model of the trend and its risk."),
        Setting("ages", [20 if is_life else 50, 100]),
    ]
    name = "2015 VBT, for insured lives" if is_life else "Pri-2012, for retirees"
    doubt = (
        f"The table is a placeholder: the American {name}. Give your own file, or find a standard "
        "table with `longeva tables`, and give its base_year."
    )
    table = [
        Setting("table", _by_sex(3273, 3274) if is_life else _by_sex(3534, 3533), doubt),
        Setting("base_year", 2015 if is_life else 2012),
        Setting("improvement", "national"),
    ]
    if not is_life and members and (youngest := _youngest(members)) < _FIRST_RETIREE_AGE:
        name, younger = "Pri-2012's rates for employees", _by_sex(3532, 3531)
        if youngest < _FIRST_EMPLOYEE_AGE:
            name, younger = "the 2012 IAM Basic table", _by_sex(2581, 2582)
        doubt = f"That table starts at age {_FIRST_RETIREE_AGE}, and younger lives take {name}."
        table.append(Setting("younger_table", younger, doubt))
    return [StudyTable("mortality.national", trend), StudyTable("mortality.standard", table)]


def _youngest(members: Members) -> float:
    """With room for spouses who are assumed, and for a valuation date that is moved back."""
    return float(np.nanmin(np.r_[members["age"] - _SPOUSE_GAP, members["spouse_age"]])) - 2


def increase_tables(layout: Layout, members: Members | None) -> list[StudyTable]:
    """A rule for each tranche, unless the file gives each row's own increases."""
    if members and "escalation" in members:
        return []
    return [
        StudyTable(
            f"increases.{as_key(name)}",
            [
                Setting("rate", 0.0, f"The tranche {name} is taken not to rise in payment."),
                Setting("month", 1),
            ],
        )
        for name in layout.tranches
    ]


def annuity_terms(layout: Layout, members: Members | None) -> list[Setting]:
    has_rules = bool(increase_tables(layout, members))
    tranches = {name: name if has_rules else {} for name in layout.tranches}
    remark = "Each part of the pension, with its rule for increases; {} takes the row's own."
    terms = [Setting("tranches", tranches, layout.doubt, remark)] * bool(tranches)
    if members is None:
        return terms
    for key, value, assumed in (
        ("frequency", 12, "paid monthly"),
        ("timing", "arrears", "paid in arrears"),
        *[("escalation", 0.0, "level in payment")] * (not has_rules),
    ):
        terms += _for_blanks(members, key, value, f"pensions are taken to be {assumed}.")
    if (np.abs(members["escalation"]) > 0).any():
        terms.append(Setting("escalation_month", 1, "Pensions are taken to rise each 1 January."))
    return terms + _deferment(members) + _spouses(members)


def _for_blanks(
    members: Members, key: str, value: object, assumed: str, among: np.ndarray | bool = True
) -> list[Setting]:
    """A term of the book, if any of the rows `among` leaves its column blank."""
    blank = int((is_blank(members[key]) & among).sum())
    where = (
        f"In {row_count(blank)} with no {key}" if key in members else f"With no column for {key}"
    )
    return [Setting(key, value, f"{where}, {assumed}")] * bool(blank)


def _deferment(members: Members) -> list[Setting]:
    status, age = members["status"], members["age"]
    has_no_start = is_blank(members["deferral"]) & is_blank(members["retirement_age"])
    terms, waits = [], (members["deferral"] > 0) | (members["retirement_age"] > age)
    if (has_no_start & (status == "deferred")).any():
        doubt = f"Deferred and active members' pensions are taken to start at {_RETIREMENT_AGE}."
        if (has_no_start & is_blank(status) & (age < _RETIREMENT_AGE)).any():
            doubt += " So are those of younger members with no status."
        terms.append(Setting("retirement_age", _RETIREMENT_AGE, doubt))
        waits |= has_no_start & (age < _RETIREMENT_AGE)
    elif young := int((has_no_start & is_blank(status) & (age < _EARLY_RETIREMENT_AGE)).sum()):
        doubt = (
            f"Every pension with no start is taken to be in payment, even in {row_count(young)} "
            f"with an age under {_EARLY_RETIREMENT_AGE}. This key would defer them."
        )
        terms.append(Setting("retirement_age", _RETIREMENT_AGE, doubt, is_example=True))
    waits &= ~np.isin(status, ("pensioner", "dependant"))
    assumed = "deferred pensions are taken not to rise before they start."
    return terms + _for_blanks(members, "revaluation", 0.0, assumed, waits)


def _spouses(members: Members) -> list[Setting]:
    share, ageless = members["spouse_share"], is_blank(members["spouse_age"])
    is_described = ~ageless | (members["proportion_married"] > 0)
    is_described |= ~is_blank(members["spouse_sex"]) | ~is_blank(members["spouse_multiplier"])
    is_member, needs_share = members["status"] != "dependant", is_described & is_blank(share)
    if not (is_described | (share > 0)).any():
        doubt = (
            "No spouses' pensions are valued, as the file gives none. These keys would add them."
        )
        return [
            Setting("spouse_share", 0.5, doubt, is_example=True),
            Setting("spouse_age_gap", _SPOUSE_GAP, is_example=True),
            Setting("proportion_married", 0.8, is_example=True),
        ]
    terms = _for_blanks(
        members, "spouse_share", 0.5, "a spouse is taken to get half of the pension.", needs_share
    )
    has_spouse = (share > 0) | needs_share
    if (ageless & has_spouse & is_member).any():
        # The gap gives a spouse to every row with a share, and the book's share is every blank's.
        rows = ageless & is_member & ((share > 0) | (is_blank(share) & bool(terms)))
        doubt = (
            f"In {row_count(int(rows.sum()))} with no spouse's age, a spouse is assumed, and a "
            f"wife is taken to be {_SPOUSE_GAP} years younger than her husband."
        )
        terms.append(Setting("spouse_age_gap", _SPOUSE_GAP, doubt))
        assumed = "each such spouse is taken to exist."
        terms += _for_blanks(members, "proportion_married", 1.0, assumed, rows)
    return terms


def life_terms(members: Members | None) -> list[Setting]:
    if members is None:
        return []
    claims = "Claims are taken to be paid at the end of the policy year of death; 12 is monthly."
    terms, blank = [Setting("claims_frequency", 1, claims)], is_blank(members["annual_premium"])
    if blank.all():
        doubt = (
            "The file has no premiums, so the policies are taken as paid up. This key would give "
            "each its net premium at that rate of interest."
        )
        terms.append(Setting("net_premium_rate", 0.04, doubt, is_example=True))
    else:
        if blank.any():
            doubt = f"In {row_count(int(blank.sum()))} with no premium, the net premium is assumed."
            terms.append(Setting("net_premium_rate", 0.04, doubt))
        terms += _for_blanks(members, "frequency", 1, "premiums are taken to be paid once a year.")
    if rows := int((is_blank(members["term"]) & is_blank(members["product"])).sum()):
        doubt = f"In {row_count(rows)} with no term, cover is taken to be for life."
        terms.append(Setting("term", 20, doubt, is_example=True))
    if (~is_blank(members["term"]) & is_blank(members["product"])).any():
        doubt = "Policies with a term and no product are taken to pay nothing on survival."
        terms.append(Setting("product", "endowment", doubt, is_example=True))
    return terms
