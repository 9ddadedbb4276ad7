"""Life tables from mortality laws."""

import math

import numpy as np

from longeva.errors import InputError
from longeva.mortality.life_table import LifeTable
from longeva.mortality.rates import q_from_force


def makeham(a: float, b: float, c: float, *, last_age: int = 130) -> LifeTable:
    """The table of μ(x) = a + b·cˣ, exact at whole ages.

    Parameters:
        a: The part of the force of mortality that is the same at every age.
        b: The part that grows with age, at age 0.
        c: The factor by which that part grows with each year of age.
        last_age: The oldest age in the table.

    Example:
        >>> import longeva as lv
        >>> table = lv.mortality.makeham(0.00022, 2.7e-6, 1.124)
        >>> round(table.annuity(65, 0.05, timing="advance"), 4)
        13.5498
    """
    if not (b > 0 and 1 < c < 2 and a >= -b):
        raise InputError(f"the law needs b > 0, 1 < c < 2 and a ≥ −b; got a={a}, b={b}, c={c}.")
    force = a + b * c ** np.arange(last_age + 1.0) * (c - 1) / math.log(c)
    name = f"Makeham({a:g}, {b:g}, {c:g})" if a else f"Gompertz({b:g}, {c:g})"
    return LifeTable(q_from_force(force), name=name)


def gompertz(b: float, c: float, *, last_age: int = 130) -> LifeTable:
    """The table of μ(x) = b·cˣ, exact at whole ages.

    Parameters:
        b: The force of mortality at age 0.
        c: The factor by which it grows with each year of age.
        last_age: The oldest age in the table.
    """
    return makeham(0, b, c, last_age=last_age)
