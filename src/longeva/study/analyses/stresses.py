"""The study's `[stresses.NAME]` tables, under each of which everything is revalued."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field

from longeva.errors import InputError, under_key
from longeva.models.family.choices import AgeRange
from longeva.models.jumps.episodes import calibrate_pandemics
from longeva.models.jumps.events import Pandemics
from longeva.risk.stress.definition import Stress
from longeva.risk.stress.stress_testing import stress_requirements, stress_test, stressed_legs
from longeva.simulation.position import Position
from longeva.simulation.runner import Request
from longeva.study.analyses.interface import Analysis, Holdings, Valued
from longeva.study.format.form import Form
from longeva.study.inputs import sources
from longeva.terms import Terms, Year

_LAST_RELIABLE_AGE = 100


class ReplayKey(Terms):
    replay: Any = None
    """A table that takes a pandemic from observed data, such as { year = 1918 }."""


class Episode(Terms):
    year: Year
    """The year whose rise in mortality, age by age, is replayed."""
    data: Any = "bundled:us"
    """The observed mortality, as for a model; the bundled US rates run from 1900 to 2017."""
    baseline: Year | None = None
    """The year that the rise is measured from; by default, the year before."""
    ages: AgeRange | None = None
    """The first and last age to measure; others take the nearest. By default, up to 100."""
    decay: Annotated[float, Field(gt=0)] | None = None
    """The yearly rate at which the rise fades; by default it lasts one year."""


STRESS = Form("`[stresses.NAME]`", (Stress, ReplayKey), ("pandemic", "fades"))
REPLAY = Form("`[stresses.NAME.replay]`", (Episode, *sources.READING), ("options",))
FORMS = (STRESS, REPLAY)


class Stresses(Analysis):
    """Every book and instrument, revalued under each stress."""

    stresses: dict[str, Stress]
    """The stresses, by name."""
    replayed: dict[str, str] = Field(default_factory=dict)
    """For each stress that replays a year, which year and from what data."""

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> Self:
        if not table:
            raise InputError("add a stress, as in [stresses.NAME] with its keys below it.")
        stresses, replayed = {}, {}
        for name, entries in table.items():
            with under_key(name):
                if not isinstance(entries, Mapping):
                    raise InputError("keys go under a name, as in [stresses.NAME].")
                terms, own = STRESS.split(entries)
                if own:
                    with under_key("replay"):
                        pandemic, replayed[name] = _replay(own["replay"])
                    terms |= {"pandemic": pandemic, "fades": "decay" in pandemic.model_fields_set}
                try:
                    stresses[name] = Stress(**terms)
                except InputError as error:
                    # A study gives its pandemic as a replay.
                    raise InputError(
                        error.problem.replace("pandemic", "replay"), error.key
                    ) from None
        return cls(stresses=stresses, replayed=replayed)

    def check(self, holdings: Holdings) -> None:
        year = holdings.valuation.year
        legs = {key: position.legs(year) for key, position in _positions(holdings).items()}
        if not legs:
            raise InputError("the study has no book or instrument to revalue; add one.")
        for name, stress in self.stresses.items():
            with under_key(name):
                stressed_legs(legs, stress, year)

    def requirements(self, holdings: Holdings) -> list[Request]:
        return stress_requirements(_positions(holdings), holdings.valuation, self.stresses)

    def run(self, valued: Valued) -> dict[str, Any]:
        found = stress_test(_positions(valued), valued.valuation, self.stresses)
        results = {}
        for name, stress in self.stresses.items():
            together = found.all_books.get(name)
            replay = {"Replay": self.replayed[name]} if name in self.replayed else {}
            results[name] = {
                "books": {n: found[name][f"books.{n}"].to_dict() for n in valued.books},
                "instruments": {
                    n: found[name][f"instruments.{n}"].to_dict() for n in valued.instruments
                },
                "all_books": None if together is None else together.to_dict(),
                "assumptions": replay | stress.assumptions(),
            }
        return results


def _positions(holdings: Holdings) -> dict[str, Position]:
    return {
        **{f"books.{name}": book for name, book in holdings.books.items()},
        **{f"instruments.{name}": deal for name, deal in holdings.instruments.items()},
    }


def _replay(table: Any) -> tuple[Pandemics, str]:
    own, stated, options = REPLAY.split(table)
    episode = Episode(**own)
    data = sources.read_data(episode.data, stated | options)
    first = max(int(observed.ages[0]) for observed in data.values())
    last = min(_LAST_RELIABLE_AGE, *(int(observed.ages[-1]) for observed in data.values()))
    fading: dict[str, Any] = {} if episode.decay is None else {"decay": episode.decay}
    pandemic = calibrate_pandemics(
        data if len(data) > 1 else next(iter(data.values())),
        episode.year,
        baseline=episode.baseline,
        ages=episode.ages or (first, max(first, last)),
        **fading,
    )
    names = "; ".join(dict.fromkeys(observed.name for observed in data.values()))
    return pandemic, f"{episode.year} against {episode.baseline or episode.year - 1} in {names}"
