"""One basis in place of another, wherever a position's mortality is built on it."""

from longeva.models.bases.level import UncertainLevel
from longeva.models.bases.subgroup import Subgroup
from longeva.models.forecast.continuation import Continuation
from longeva.models.improvement.trend_risk import on_own_centre
from longeva.simulation.basis import Basis
from longeva.simulation.sharing import identity


def swapped(basis: Basis, old: Basis, new: Basis) -> Basis:
    """`basis` as if it had been built on `new` where it was built on `old`.

    An experience and an index take `old` without the uncertainty of its level, and a best estimate
    under `trend_risk` takes a model's central path. `new` replaces those forms too.
    """
    forms = [(old.without("level"), new.without("level"))]
    if isinstance(old, Continuation):
        forms.append((old.switched_off("trend"), new))

    def change(part: Basis) -> Basis:
        if _is_same(part, old):
            return new
        for form, replacement in forms:
            is_copy = all(form is not own for own in old.parts())
            if part is form or (is_copy and identity(part) == identity(form)):
                return replacement
        return on_own_centre(part)

    return basis.transformed(change)


def _is_same(part: Basis, old: Basis) -> bool:
    if isinstance(part, Subgroup) and isinstance(old, Subgroup):
        return part.base is old.base and part.group == old.group
    if isinstance(part, UncertainLevel) and isinstance(old, UncertainLevel) and old.name:
        return part.name == old.name  # by now it is a copy, as its base has been replaced
    return part is old
