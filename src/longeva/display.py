"""How results show themselves in a notebook."""

from abc import abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

from longeva.helptext import Documented

if TYPE_CHECKING:
    import pandas as pd


class Displayable(Documented):
    """A result that shows as a table and can draw itself."""

    # The charts know every kind of result, so they lie above this module, which cannot import them.
    # The package hands them in when it is imported.
    _draw: ClassVar[Callable[["Displayable"], Any]]

    @abstractmethod
    def to_frame(self) -> "pd.DataFrame":
        """The result's figures as a table."""

    def plot(self) -> Any:
        """The result's chart, as a Plotly figure."""
        return Displayable._draw(self)

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(max_rows=60, float_format=readable)


def readable(number: float) -> str:
    """A number with thousands separators and no exponent or needless digits.

    >>> readable(1234567.891), readable(0.000773123), readable(13.54979)
    ('1,234,568', '0.00077312', '13.55')
    """
    return f"{number:,.0f}" if abs(number) >= 10_000 else f"{number:,.5g}"
