"""A period index's yearly steps, regressed on a constant and on the years of pandemics."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from longeva.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


def regress_steps(
    indexes: "pd.DataFrame", outliers: Sequence[int], lasting: bool
) -> "pd.DataFrame":
    """Least squares for each column of `indexes`, whose rows are calendar years."""
    import pandas as pd

    years = indexes.index.to_numpy()
    if (strange := set(outliers) - set(years[int(lasting) :].tolist())) or len(set(outliers)) < len(
        outliers
    ):
        problem = f"{min(strange)} is not" if strange else "give each once. They must be"
        raise InputError(
            f"{problem} among the fitted years{' after the first' * lasting}, which run from "
            f"{years[0]} to {years[-1]}.",
            "outliers",
        )
    levels = [years, *((years >= year if lasting else years == year) for year in outliers)]
    # A step across years that the fit leaves out has a variance in proportion to its length.
    scale = np.sqrt(np.diff(years))[:, None]
    x = np.diff(np.column_stack(levels).astype(float), axis=0) / scale
    steps = np.diff(indexes.to_numpy(), axis=0) / scale
    if (freedom := len(x) - x.shape[1]) < 1:
        raise InputError("this leaves too few years to estimate a volatility.", "outliers")
    estimates = np.linalg.lstsq(x, steps, rcond=None)[0]
    volatility = np.sqrt(((steps - x @ estimates) ** 2).sum(axis=0) / freedom)
    errors = np.outer(np.sqrt(np.linalg.inv(x.T @ x).diagonal()), volatility)
    terms = ["drift", *map(str, outliers), "volatility"]
    return pd.DataFrame(
        {
            "estimate": np.vstack([estimates, volatility]).T.ravel(),
            "standard_error": np.vstack([errors, volatility / np.sqrt(2 * freedom)]).T.ravel(),
        },
        pd.MultiIndex.from_product([list(indexes.columns), terms], names=["index", "term"]),
    )
