"""What the regressions share: checked columns, checked designs and tables of estimates."""

import importlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from longeva.arrays import Bools, Floats
from longeva.display import Displayable
from longeva.errors import InputError, LongevaError, suggest, warn

if TYPE_CHECKING:
    import pandas as pd

INTERCEPT = "intercept"


@dataclass(frozen=True, eq=False)
class Estimates(Displayable):
    """Named estimates with their covariance. `estimates["age"]` is one of them."""

    names: tuple[str, ...]
    values: Floats
    covariance: Floats
    degrees_of_freedom: int | None = None
    """Tests use Student's t with this many degrees of freedom or, without it, the normal."""

    def __getitem__(self, name: str) -> float:
        return float(self.values[self._position(name)])

    def standard_error(self, name: str) -> float:
        position = self._position(name)
        return float(np.sqrt(self.covariance[position, position]))

    def to_frame(self) -> "pd.DataFrame":
        """Each estimate with its standard error and two-sided p-value."""
        import pandas as pd
        from scipy.special import ndtr, stdtr

        errors = np.sqrt(np.diag(self.covariance))
        tail, freedom = -np.abs(self.values / errors), self.degrees_of_freedom
        p_values = 2 * (ndtr(tail) if freedom is None else stdtr(freedom, tail))
        columns = {"estimate": self.values, "standard_error": errors, "p_value": p_values}
        return pd.DataFrame(columns, index=pd.Index(self.names, name="term"))

    def _position(self, name: str) -> int:
        if name not in self.names:
            raise InputError(f'there is no term "{name}". {suggest(name, self.names)}')
        return self.names.index(name)


def statsmodels(module: str) -> Any:
    """A module of statsmodels, or a plain message on how to install it."""
    try:
        return importlib.import_module(f"statsmodels.{module}")
    except ImportError as error:
        raise LongevaError(
            "this regression needs the `econometrics` extra: pip install statsmodels"
        ) from error


def column(data: "pd.DataFrame", name: str) -> "pd.Series":
    """The one column called `name`."""
    count = list(data.columns).count(name)
    if count == 0:
        raise InputError(f"there is no such column. {suggest(name, map(str, data.columns))}", name)
    if count > 1:
        raise InputError(f"{count} columns have this name; keep one.", name)
    return data[name]


def numbers(data: "pd.DataFrame", name: str, *, blanks: bool = False) -> Floats:
    """A column of finite numbers. With `blanks`, NaN may stand among them."""
    series = column(data, name)
    try:
        values = series.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError("this column must hold numbers, not text.", name) from None
    refuse(data, name, np.isinf(values), "Give a finite number.")
    if not blanks:
        refuse(data, name, np.isnan(values), "Fill it in, or drop the row first.")
    return values


def amounts(data: "pd.DataFrame", name: str) -> Floats:
    """A column of numbers that are zero or more."""
    values = numbers(data, name)
    refuse(data, name, values < 0, "Give an amount of zero or more.")
    return values


def refuse(data: "pd.DataFrame", name: str, bad: Bools, advice: str) -> None:
    """Raise an error naming the first row marked in `bad`, if there is one."""
    if bad.any():
        raise InputError(f"{_first_cell(data, name, bad)} {advice}", name)


def doubt(data: "pd.DataFrame", name: str, odd: Bools, advice: str) -> None:
    """As `refuse`, with a warning, for a value that is unlikely but possible."""
    if odd.any():
        warn(f"{name}: {_first_cell(data, name, odd)} {advice}")


def _first_cell(data: "pd.DataFrame", name: str, bad: Bools) -> str:
    first, others = int(bad.argmax()), int(bad.sum()) - 1
    cell = data[name].iloc[[first]]
    found = "no value" if cell.isna().all() else cell.iloc[0]
    more = f" (and {others:,} more)" if others else ""
    return f"row {data.index[first]}{more} has {found}."


def name_list(names: Iterable[str], key: str) -> list[str]:
    """Column names, refusing one bare name, which would be read letter by letter."""
    if isinstance(names, str):
        raise InputError(f'give a list of names, such as ["{names}"].', key)
    return list(names)


def regressors(data: "pd.DataFrame", names: Iterable[str], key: str) -> dict[str, Floats]:
    """An intercept and the named columns."""
    columns = {name: numbers(data, name) for name in name_list(names, key)}
    return {INTERCEPT: np.ones(len(data))} | columns


def design(columns: Mapping[str, Floats]) -> Floats:
    """The columns as a matrix, refused unless each one's coefficient can be told apart."""
    matrix = np.column_stack(list(columns.values()))
    rows, terms = matrix.shape
    if rows <= terms:
        raise InputError(
            f"{rows} rows cannot estimate {terms} coefficients. Use more rows or fewer terms."
        )
    # R's diagonal is the part of each column that those before it do not explain.
    unexplained = np.abs(np.diag(np.linalg.qr(matrix, mode="r")))
    if (repeats := unexplained <= 1e-7 * np.linalg.norm(matrix, axis=0)).any():
        raise InputError(
            "this term is constant, or follows from the terms before it, in the rows used. "
            "Leave it out, or use more rows.",
            list(columns)[int(repeats.argmax())],
        )
    return matrix


def separating_term(names: Iterable[str], x: Floats, side: Floats) -> str | None:
    """A term whose coefficient could grow without end and only ever improve the fit.

    `side` is +1 or −1 for a row known only to lie above or below a limit, and 0 for a row that
    is observed exactly. Such a term has no estimate, yet an optimiser would stop at a large one.
    """
    from scipy.linalg import null_space
    from scipy.optimize import linprog

    x = x / np.abs(x).max(axis=0)
    exact = x[side == 0]
    free = null_space(np.linalg.qr(exact, mode="r"), 1e-9) if len(exact) else np.eye(x.shape[1])
    if free.shape[1] == 0:
        return None
    gains = np.unique(side[side != 0, None] * x[side != 0] @ free, axis=0)
    best = linprog(-gains.sum(axis=0), A_ub=-gains, b_ub=np.zeros(len(gains)), bounds=(-1, 1))
    if not best.success or -best.fun < 1e-6:
        return None
    moved = np.abs(free @ best.x) * x.std(axis=0)
    return list(names)[int(moved.argmax())]


def mills_ratio(z: Floats) -> Floats:
    """φ(z) / Φ(z), accurate far into the lower tail."""
    from scipy.special import erfcx

    return np.asarray(np.sqrt(2 / np.pi) / erfcx(-z / np.sqrt(2)))
