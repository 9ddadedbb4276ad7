"""Real consumption per head, by calendar year."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from longeva.arrays import Floats, Ints
from longeva.display import Displayable
from longeva.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


class Consumption(Displayable):
    """Real consumption per head in consecutive years, in any unit.

    Parameters:
        years: Consecutive calendar years.
        per_head: Real consumption per head in each of them.
        name: What reports and messages call it.

    Example:
        >>> import longeva as lv
        >>> lv.pricing.Consumption([2000, 2001], [100, 102]).growth.round(4)
        array([0.0198])
    """

    def __init__(self, years: ArrayLike, per_head: ArrayLike, *, name: str = "consumption") -> None:
        labels, self.per_head = np.asarray(years, dtype=float), np.asarray(per_head, dtype=float)
        self.name = name
        if labels.ndim != 1 or labels.shape != self.per_head.shape or len(labels) < 2:
            raise InputError(f"{name} needs one value for each of at least two years.")
        if (gaps := np.flatnonzero((np.diff(labels) != 1) | (labels[1:] % 1 != 0))).size:
            raise InputError(
                f"{name} goes from {labels[gaps[0]]:g} to {labels[gaps[0] + 1]:g}. Give "
                "consecutive whole years, in order."
            )
        self.years: Ints = labels.astype(np.int64)
        if (bad := np.flatnonzero(~(np.isfinite(self.per_head) & (self.per_head > 0)))).size:
            raise InputError(
                f"{name} is {self.per_head[bad[0]]:g} in {self.years[bad[0]]}. Give positive "
                "levels of consumption, not growth rates."
            )

    @property
    def growth(self) -> Floats:
        """The change in log consumption into each year but the first."""
        return np.asarray(np.diff(np.log(self.per_head)))

    def to_frame(self) -> "pd.DataFrame":
        """Consumption per head by year."""
        import pandas as pd

        return pd.DataFrame({"per_head": self.per_head}, index=pd.Index(self.years, name="year"))

    def __repr__(self) -> str:
        return f"<Consumption {self.name}: {self.years[0]}-{self.years[-1]}>"
