"""When a computed figure counts as the published one. Every figure of a kind has one rule."""

import math
import statistics
from collections.abc import Sequence
from decimal import Decimal
from typing import Literal, NamedTuple

from longeva.simulation import Estimate, Simulation

Status = Literal["reproduced", "close", "explained", "trivial", "differs", "needs data"]

STANDARD_ERRORS = 3
CLOSE = 0.05

RULES: dict[Status, str] = {
    "reproduced": "within half a unit of the last printed digit, plus "
    f"{STANDARD_ERRORS} standard errors if the figure is simulated and its own error is "
    f"under {CLOSE:.0%} of it",
    "close": f"within a further {CLOSE:.0%} of the published figure; for a log rate "
    f"that is {CLOSE:.0%} of the rate, and for a bond's value, of its distance from par",
    "explained": "reproduced or close only under a reading that was found by trying several; the "
    "note says how many, and what was fitted",
    "trivial": "the same under almost any calculation, such as a 7% bond at par at 7%",
    "differs": "further off; the note gives the reason, or says that it is unknown",
    "needs data": "the note names the file to put in the --data folder",
}


class Printed(NamedTuple):
    """A figure as a paper prints it, which is what fixes its precision.

    >>> Printed("3.89%").value, Printed("3.89%").rounding, Printed("11,493").rounding
    (0.0389, 5e-05, 0.5)
    """

    text: str

    @property
    def value(self) -> float:
        return float(self._number)

    @property
    def rounding(self) -> float:
        """Half a unit of the last digit."""
        return float(Decimal("0.5").scaleb(int(self._number.as_tuple().exponent)))

    def like(self, value: float) -> str:
        """`value` in the same form.

        >>> Printed("3.89%").like(0.042), Printed("4.8e-7").like(1.234e-6), Printed("0").like(-0.1)
        ('4.20%', '1.2e-6', '0')
        """
        digits = len(self.text.rstrip("%").partition("e")[0].partition(".")[2])
        if "e" in self.text:
            return f"{Decimal(value):.{digits}e}"
        return f"{value:z,.{digits}{'%' if self.text.endswith('%') else 'f'}}"

    def error(self, value: float) -> str:
        """A standard error in the same unit, to two digits; "≈0" far below the last printed one.

        >>> Printed("0.76%").error(1.234e-6), Printed("5,882").error(1234), Printed("7").error(1e-9)
        ('0.00012%', '1,200', '≈0')
        """
        if value < self.rounding / 50:
            return "≈0"
        if "e" in self.text:
            return f"{Decimal(value):.1e}"
        return f"{Decimal(f'{value:.1e}'):,{'%' if self.text.endswith('%') else 'f'}}"

    @property
    def _number(self) -> Decimal:
        number = Decimal(self.text.replace(",", "").rstrip("%"))
        return number.scaleb(-2) if self.text.endswith("%") else number


class Computed(NamedTuple):
    """A recomputed figure, with the Monte Carlo errors of both sides."""

    value: float
    standard_error: float = 0.0
    published_standard_error: float = 0.0
    """The error that the paper's own number of trials leaves in the published figure."""

    def tolerance(self, printed: Printed, size: float | None = None) -> float:
        if self.standard_error >= CLOSE * abs(printed.value if size is None else size):
            return printed.rounding  # so noisy a figure would match almost anything
        error = math.hypot(self.standard_error, self.published_standard_error)
        return printed.rounding + STANDARD_ERRORS * error

    def status(self, printed: Printed, size: float | None = None) -> Status:
        """`size` is what a close figure is a share of; by default, the published figure."""
        beyond = abs(self.value - printed.value) - self.tolerance(printed, size)
        if beyond <= 0:
            return "reproduced"
        size = printed.value if size is None else size
        return "close" if beyond <= CLOSE * abs(size) else "differs"

    def change_from(self, base: float) -> "Computed":
        """The figure as a rise from `base`, which is taken as exact."""
        value, *errors = (part / base for part in self)
        return Computed(value - 1, *errors)


def from_plain_paths(estimate: Estimate, simulation: Simulation, trials: int) -> Computed:
    """A figure from independent paths, where the paper ran `trials` of them."""
    return Computed(*estimate, estimate.standard_error * math.sqrt(simulation.paths / trials))


def from_repeats(results: Sequence[float]) -> Computed:
    """The mean of several runs as long as the paper's. This suits a minimum or maximum too."""
    spread = statistics.stdev(results)
    return Computed(statistics.fmean(results), spread / math.sqrt(len(results)), spread)
