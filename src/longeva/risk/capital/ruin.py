"""The markup that holds the chance of ruin to a chosen level (Friedberg and Webb 2005)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field

from longeva.books.annuity import AnnuityBook
from longeva.books.book import Book
from longeva.books.members import Members
from longeva.display import Displayable
from longeva.errors import InputError, warn
from longeva.risk.arguments import Books, by_name
from longeva.risk.hedging.exposure import present_values, weighted_sum
from longeva.simulation.basis import Basis
from longeva.simulation.economic_risk import exposed
from longeva.simulation.position import Leg
from longeva.simulation.valuation import Valuation
from longeva.statistics.replicates import estimate, mean, quantile
from longeva.statistics.sample import Estimate, Sample, as_json
from longeva.terms import Terms

if TYPE_CHECKING:
    import pandas as pd

_FEW_RUINS = 20


def listed(value: Any) -> Any:
    """A lone number or word as a list of one."""
    return (value,) if isinstance(value, str | int | float) else value


class RuinTerms(Terms):
    probability: Annotated[
        tuple[Annotated[float, Field(gt=0, le=0.5)], ...],
        Field(min_length=1),
        BeforeValidator(listed),
    ] = (0.05, 0.01)
    """The chance that the payments cost more than the marked-up premium; or a list of chances."""
    individual_risk: bool = True
    """Whether chance in who dies counts, as each book draws it, beside the risk in the rates."""

    def legs(self, books: Mapping[str, Book], valuation: Valuation) -> list[Leg]:
        """The books' payments, refused if they could show no ruin."""
        legs = exposed([book.legs(valuation.year)[0] for book in books.values()], valuation)
        legs = legs if self.individual_risk else [leg.averaged() for leg in legs]
        if not any(leg.is_random for leg in legs):
            raise InputError(
                "nothing in these books is random, so there is no ruin to mark up against. Use a "
                "model of mortality, or include individual-lives risk."
            )
        paths, rarest = valuation.simulation.paths, min(self.probability)
        if paths * rarest < _FEW_RUINS:
            warn(
                f"{paths:,} paths hold only about {paths * rarest:.2g} ruins at a probability of "
                f"{rarest:g}, too few to trust the markup or its standard error."
            )
        return legs

    def markups(self, values: Mapping[str, Sample]) -> "RuinMarkup":
        """From each book's present values, on shared scenarios."""
        first, *others = values.values()
        lives = "and in who dies" if self.individual_risk else "alone, as for a very large book"
        return RuinMarkup(
            self._of(sum(others, first)),
            {name: self._of(sample) for name, sample in values.items()},
            {
                "Ruin": "the present value of all payments, to run-off, exceeds premium and markup",
                "Markup": "that value's quantile over its mean, less 1; none if the mean is not "
                "above 0",
                "Risk": f"in the mortality rates {lives}",
            },
        )

    def _of(self, values: Sample) -> dict[float, "Markup"]:
        centre = mean(values)
        expected, error = estimate(centre)

        def at(level: float) -> Markup:
            capital = quantile(values, level) - centre
            markup = estimate(capital / centre) if expected > 4 * error else None
            return Markup(markup, estimate(capital))

        return {chance: at(1 - chance) for chance in self.probability}


class Markup(NamedTuple):
    markup: Estimate | None
    """As a share of the mean value; None where that is not clearly above 0."""
    capital: Estimate
    """The same in money."""


@dataclass(frozen=True, eq=False)
class RuinMarkup(Displayable):
    """Markups by the probability of ruin."""

    total: dict[float, Markup]
    """For all the books together."""
    books: dict[str, dict[float, Markup]]
    """For each book standing alone."""
    _assumptions: dict[str, str]

    def assumptions(self) -> dict[str, str]:
        return dict(self._assumptions)

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        books = self.books | ({"all books": self.total} if len(self.books) > 1 else {})
        rows = [{"book": name, **row} for name, found in books.items() for row in _rows(found)]
        return pd.DataFrame(rows).set_index(["book", "probability"])

    def to_dict(self) -> dict[str, Any]:
        return {
            "total": _rows(self.total),
            "books": {name: _rows(found) for name, found in self.books.items()},
            "assumptions": self.assumptions(),
        }


def _rows(markups: Mapping[float, Markup]) -> list[dict[str, Any]]:
    return [{"probability": chance} | as_json(one._asdict()) for chance, one in markups.items()]


def ruin_markup(
    books: Books,
    valuation: Valuation,
    probability: float | Sequence[float] = (0.05, 0.01),
    *,
    individual_risk: bool = True,
) -> RuinMarkup:
    """The markup on the mean value, or the capital, that runs out with each `probability`.

    Friedberg and Webb's figures are those with `individual_risk=False`.

    Parameters:
        books: One book, or several by name, which are added together.
        valuation: The date, the discount curve and the settings of the simulation.
        probability: The chance of ruin, or several.
        individual_risk: Whether chance in who dies is included.
    """
    chances: Any = probability
    terms = RuinTerms(probability=chances, individual_risk=individual_risk)
    named = by_name(books, Book, "books")
    values = present_values(terms.legs(named, valuation), valuation, "Finding markups")
    on_all_paths = [weighted_sum([(1.0, sample)], valuation) for sample in values]
    return terms.markups(dict(zip(named, on_all_paths, strict=True)))


def model_annuities(
    mortality: Basis,
    ages: Sequence[float] = (65, 70, 75, 80, 85),
    survivor_shares: Sequence[float] = (0.5, 1.0),
    **terms: Any,
) -> dict[str, AnnuityBook]:
    """Annuities of 1 a year for men, women and couples of one age, without individual-lives risk.

    They are named "male 65", "female 65" and "couple 65, 50%", and a couple's falls to the
    survivor's share at either death. `terms` are `AnnuityBook`'s; payments are by default yearly.

    Parameters:
        mortality: The basis of every annuity.
        ages: The ages at purchase.
        survivor_shares: The shares of a couple's annuity that continue after the first death.
        **terms: Terms of `AnnuityBook`, such as `frequency`, for every annuity.
    """
    terms = {"frequency": 1, "individual_risk": "none", **terms}
    books = {}
    for age in ages:
        lives: dict[str, dict[str, Any]] = {
            f"{sex} {age:g}": {"sex": sex} for sex in ("male", "female")
        }
        for share in survivor_shares:
            spouse = {"spouse_age": age, "spouse_share": share, "reduction": "either"}
            lives[f"couple {age:g}, {share * 100:g}%"] = {"sex": "male", **spouse}
        for name, columns in lives.items():
            members = Members(age=age, annual_amount=1, **columns)
            books[name] = AnnuityBook(members=members, mortality=mortality, **terms)
    return books
