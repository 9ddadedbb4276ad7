"""A table of the study file whose keys belong to several classes of terms."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from pydantic.fields import FieldInfo

from longeva.errors import InputError, suggest
from longeva.terms import Terms


@dataclass(frozen=True)
class Form:
    """One way to fill in a table. Both the loader and the manual's list of keys read it."""

    heading: str
    parts: tuple[type[Terms], ...]
    hidden: tuple[str, ...] = ()
    """Fields that the study fills in itself."""

    @property
    def keys(self) -> dict[str, tuple[type[Terms], FieldInfo]]:
        """Each key, with the first of `parts` that has it."""
        keys: dict[str, tuple[type[Terms], FieldInfo]] = {}
        for part in self.parts:
            for key, field in part.model_fields.items():
                if key not in self.hidden:
                    keys.setdefault(key, (part, field))
        return keys

    def split(self, table: Any) -> list[dict[str, Any]]:
        """The entries of `table` for each of `parts`."""
        keys = self.keys
        shares: dict[type[Terms], dict[str, Any]] = {part: {} for part in self.parts}
        for key, value in as_table(table).items():
            if key not in keys:
                raise InputError(f"this key is not known here. {suggest(key, keys)}", key)
            shares[keys[key][0]][key] = value
        return list(shares.values())


def as_table(value: Any) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError("expected a table: a [heading] with keys below it, or { key = value }.")
    return value


def require_one_of(table: Mapping[str, Any], keys: Sequence[str], forms: Sequence[Form]) -> str:
    """Which one of `keys` the table has. With none, a key that no form knows is the likely slip."""
    present = [key for key in keys if key in table]
    if len(present) > 1:
        raise InputError(f"give this or `{present[0]}`, not both.", present[1])
    if present:
        return present[0]
    known = {key for form in forms for key in form.keys}
    required = f"of these keys is required: {', '.join(keys)}."
    for key in table:
        if key not in known:
            close = get_close_matches(key, keys, n=1)
            fix = f'Did you mean "{close[0]}"?' if close else f"One {required}"
            raise InputError(f"this key is not known. {fix}", key)
    raise InputError(f"one {required}")


def refuse_keys(keys: Iterable[str], because: str) -> None:
    """Refuse keys that would have no effect."""
    for key in keys:
        raise InputError(f"this has no effect {because}; remove it.", key)
