"""Households' vulnerability, and the parts that it is made of."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from longeva.arrays import Floats
from longeva.display import Displayable
from longeva.household.households import Households

if TYPE_CHECKING:
    import pandas as pd

INDEX_UNIT = 100_000


@dataclass(frozen=True, eq=False)
class Death:
    """What one spouse's death would do to each household. Money is in dollars."""

    q: Floats
    """The probability of the death within a year."""
    survivor_ratio: Floats
    """The survivors' spending over their income."""
    living_standard: Floats
    """The survivors' yearly spending for each equivalent adult."""
    impact: Floats
    """The relative change in living standard: −0.4 is a fall of 40%."""
    age_effect: Floats
    """The value of 1 a year until the spouse would have retired."""
    loss: Floats
    """−impact × wage × age effect, which the index squares."""
    shortfall: Floats
    """The yearly spending that would restore the living standard."""
    cover: Floats
    """The sum insured that pays the shortfall until the spouse would have retired."""


@dataclass(frozen=True, eq=False, repr=False)
class Vulnerability(Displayable):
    """The index of each household, in the order given."""

    households: Households
    """The couples that were assessed."""
    vulnerability: Floats
    """The index, in units of $100,000."""
    consumption_ratio: Floats
    """The couple's spending over their income."""
    living_standard: Floats
    """The couple's yearly spending for each equivalent adult, in dollars."""
    husband_dies: Death
    """What the husband's death would do to each household."""
    wife_dies: Death
    """What the wife's death would do to each household."""
    warnings: tuple[str, ...]
    """What the reader should know of these figures."""
    _assumptions: dict[str, str]

    def assumptions(self) -> dict[str, str]:
        """The conventions behind the figures."""
        return dict(self._assumptions)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each household, with columns such as `husband_dies_cover`."""
        import pandas as pd

        return pd.DataFrame(self._columns(), index=self.households.labels())

    def to_dict(self) -> dict[str, Any]:
        """The table's rows under `households`, as plain JSON values."""
        columns = {"household": self.households.labels(), **self._columns()}
        rows = zip(*(values.tolist() for values in columns.values()), strict=True)
        return {
            "unit": INDEX_UNIT,
            "assumptions": self.assumptions(),
            "warnings": list(self.warnings),
            "households": [dict(zip(columns, row, strict=True)) for row in rows],
        }

    def _columns(self) -> dict[str, Any]:
        columns = {
            "vulnerability": self.vulnerability,
            "consumption_ratio": self.consumption_ratio,
            "living_standard": self.living_standard,
        }
        for event, death in ("husband_dies", self.husband_dies), ("wife_dies", self.wife_dies):
            columns |= {f"{event}_{part.name}": getattr(death, part.name) for part in fields(death)}
        return columns

    def __repr__(self) -> str:
        count, mean = len(self.households), self.vulnerability.mean()
        if count == 1:
            return (
                f"<Vulnerability {mean:.4f}: cover of {self.husband_dies.cover[0]:,.0f} on the "
                f"husband and {self.wife_dies.cover[0]:,.0f} on the wife>"
            )
        return f"<Vulnerability of {count:,} households: mean {mean:.4f}>"
