"""Whether insurers with a natural hedge sell annuities for less: Lin (2006), equation 2.2."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from longeva.arrays import Floats
from longeva.display import Displayable
from longeva.errors import InputError, warn
from longeva.household.regression import (
    INTERCEPT,
    Estimates,
    amounts,
    column,
    design,
    doubt,
    numbers,
    refuse,
    statsmodels,
)

if TYPE_CHECKING:
    import pandas as pd

PREMIUM = 100_000
_MOST_EXPENSES = 2.0
"""No insurer that is writing business spends more than this multiple of its premiums."""
_PAYOUT_SPREAD = 3.0
"""Quotes for one premium differ by less than this factor, whatever the buyer's age."""
# Lin states the first four grades and "so on"; the rest follow A. M. Best's categories.
_GRADES = ("A++ A+", "A A-", "B++ B+", "B B-", "C++ C+", "C C-", "D", "E", "F")
RATING_SCALE = {name: rank for rank, names in enumerate(_GRADES, 1) for name in names.split()}


def annuity_price(monthly_payout: ArrayLike) -> Floats:
    """The price of 1 a year, from the monthly payout that $100,000 buys.

    Parameters:
        monthly_payout: The monthly income that a premium of $100,000 buys.

    Example:
        >>> import longeva as lv
        >>> lv.household.annuity_price([653, 992]).round(2)
        array([12.76,  8.4 ])
    """
    payout = np.asarray(monthly_payout, dtype=float)
    if not (np.isfinite(payout) & (payout > 0)).all():
        raise InputError("give an amount above 0.", "monthly_payout")
    return np.asarray(PREMIUM / (12 * payout))


def implied_payout(monthly_payout: float, *, coefficient: float, ratio_change: float) -> float:
    """The monthly payout once the life share of reserves has risen by `ratio_change`.

    Parameters:
        monthly_payout: The monthly income that a premium of $100,000 buys.
        coefficient: The slope of the annuity's price on the life share of reserves.
        ratio_change: The rise in that share, as a decimal.

    Example:
        >>> import longeva as lv
        >>> round(lv.household.implied_payout(765, coefficient=-0.5487, ratio_change=0.50 - 0.05))
        783
    """
    if not -1 <= ratio_change <= 1:
        raise InputError("give a change in a share, from −1 to 1: 45% is 0.45.", "ratio_change")
    price = float(annuity_price(monthly_payout)) + coefficient * ratio_change
    if not 0 < price < math.inf:
        raise InputError(f"it takes the price to {price:g}, which has no payout.", "coefficient")
    return PREMIUM / (12 * price)


@dataclass(frozen=True, eq=False, repr=False)
class PriceRegression(Displayable):
    """Annuity prices regressed on `ratio`, the life share of reserves, and controls."""

    coefficients: Estimates
    """The estimates, with their covariance."""
    observations: int
    """The number of quotes used."""
    excluded: int
    """Quotes outside the sub-sample."""
    adjusted_r_squared: float
    """The share of the variance explained, adjusted for the number of terms."""
    white_statistic: float | None
    """White's test of constant variance; None when there are too few quotes for it."""
    white_p_value: float | None
    """The p-value of `white_statistic`."""
    mean_payout: float
    """The mean monthly payout of the quotes used."""
    _assumptions: dict[str, str]

    def payout(self, ratio_change: float, monthly_payout: float | None = None) -> float:
        """What `monthly_payout`, by default the mean quote, becomes when the ratio changes."""
        return implied_payout(
            self.mean_payout if monthly_payout is None else monthly_payout,
            coefficient=self.coefficients["ratio"],
            ratio_change=ratio_change,
        )

    def assumptions(self) -> dict[str, str]:
        """The conventions behind the figures."""
        return dict(self._assumptions)

    def to_frame(self) -> "pd.DataFrame":
        """The coefficients, with standard errors and p-values."""
        return self.coefficients.to_frame()

    def __repr__(self) -> str:
        return (
            f"<PriceRegression: {self.observations:,} quotes, ratio "
            f"{self.coefficients['ratio']:.4f} ± {self.coefficients.standard_error('ratio'):.4f}>"
        )


def price_regression(
    quotes: "pd.DataFrame",
    *,
    ratio_below: float | None = None,
    year_effects: bool = True,
    robust: bool = False,
) -> PriceRegression:
    """Pooled least squares on the quotes of insurers whose ratio is below `ratio_below`.

    With `robust`, standard errors allow for unequal variances (HC1).

    Parameters:
        quotes: One row for each quote, as `read_annuity_quotes` gives it.
        ratio_below: Keeps only insurers whose life share of reserves is below this.
        year_effects: Whether each year has its own intercept.
        robust: Whether standard errors allow for unequal variances.
    """
    if ratio_below is not None and not 0 < ratio_below <= 1:
        raise InputError("give a share from 0 to 1: 75% is 0.75.", "ratio_below")
    life, annuity = amounts(quotes, "life_reserve"), amounts(quotes, "annuity_reserve")
    ratio = np.divide(life, life + annuity, out=np.zeros_like(life), where=life > 0)
    inside = ratio < (math.inf if ratio_below is None else ratio_below)
    sample = quotes[inside]
    payout = _positive(sample, "monthly_payout")
    if len(payout):
        far = np.abs(np.log(payout / np.median(payout))) > math.log(_PAYOUT_SPREAD)
        advice = f"That is far from the others: check that it is a month's payout for {PREMIUM:,}."
        doubt(sample, "monthly_payout", far, advice)
    columns = {INTERCEPT: np.ones(len(sample)), "ratio": ratio[inside], **_controls(sample)}
    if year_effects:
        years = numbers(sample, "year")
        columns |= {f"year {year:g}": (years == year) * 1.0 for year in np.unique(years)[1:]}
    x = design(columns)
    model = statsmodels("regression.linear_model").OLS(annuity_price(payout), x)
    if np.ptp(payout) == 0:
        raise InputError("every quote is the same: there is nothing to explain.", "monthly_payout")
    fit = model.fit(cov_type="HC1" if robust else "nonrobust")
    statistic, p_value = _white_test(fit.resid, x)
    if p_value is not None and p_value < 0.05 and not robust:
        warn(f"White's test rejects constant variance (p = {p_value:.2g}). Set robust=True.")
    return PriceRegression(
        Estimates(tuple(columns), fit.params, fit.cov_params(), int(fit.df_resid)),
        observations=len(sample),
        excluded=len(quotes) - len(sample),
        adjusted_r_squared=float(fit.rsquared_adj),
        white_statistic=statistic,
        white_p_value=p_value,
        mean_payout=float(payout.mean()),
        _assumptions={
            "Price": f"{PREMIUM:,} / (12 × monthly payout)",
            "Sample": "all quotes" if ratio_below is None else f"ratio below {ratio_below:g}",
            "Year effects": "against the earliest year" if year_effects else "none",
            "Standard errors": ("HC1" if robust else "ordinary") + ", not clustered by insurer",
            "White's test": "n × R² on the terms, their squares and their products",
        },
    )


def _controls(quotes: "pd.DataFrame") -> dict[str, Floats]:
    expenses = amounts(quotes, "expense_ratio")
    if len(expenses) and np.median(expenses) > 1:
        raise InputError("most values exceed 1. Give decimals: 23% is 0.23.", "expense_ratio")
    advice = "This looks like a percentage among decimals: write 12% as 0.12."
    refuse(quotes, "expense_ratio", expenses > _MOST_EXPENSES, advice)
    doubt(quotes, "expense_ratio", expenses > 1, "Expenses above premiums are rare: check it.")
    return {
        "log annuity_reserve": np.log(_positive(quotes, "annuity_reserve")),
        "log total_assets": np.log(_positive(quotes, "total_assets")),
        "rating": _rating_ranks(quotes),
        "expense_ratio": expenses,
    }


def _positive(quotes: "pd.DataFrame", name: str) -> Floats:
    values = numbers(quotes, name)
    refuse(quotes, name, values <= 0, "Give an amount above 0, or drop the row.")
    return values


def _rating_ranks(quotes: "pd.DataFrame") -> Floats:
    text = column(quotes, "rating").astype(str).str.upper().str.replace(r"\s|\.0$", "", regex=True)
    scale = RATING_SCALE | {str(rank): rank for rank in RATING_SCALE.values()}
    ranks = np.asarray(text.str.replace("[−–]", "-", regex=True).map(scale), dtype=np.float64)
    advice = f"Give an A. M. Best rating ({', '.join(RATING_SCALE)}) or its rank from 1 to 9."
    refuse(quotes, "rating", np.isnan(ranks), advice)
    return ranks


def _white_test(residuals: Floats, x: Floats) -> tuple[float | None, float | None]:
    from scipy.linalg import orth
    from scipy.special import chdtrc

    # Squares and products of year dummies repeat, so the degrees of freedom come from the rank.
    scaled = np.column_stack([x[:, 0], (x[:, 1:] - x[:, 1:].mean(axis=0)) / x[:, 1:].std(axis=0)])
    first, second = np.triu_indices(x.shape[1])
    basis = orth(scaled[:, first] * scaled[:, second], rcond=1e-10)
    if basis.shape[1] >= len(x):
        warn(f"{len(x)} quotes are too few for White's test, so it is left out.")
        return None, None
    squares = residuals**2 - np.mean(residuals**2)
    statistic = float(len(x) * np.sum((basis.T @ squares) ** 2) / (squares @ squares))
    return statistic, float(chdtrc(basis.shape[1] - 1, statistic))
