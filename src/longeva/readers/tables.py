"""Read life tables and improvement scales."""

from collections.abc import Sequence

from longeva.errors import InputError
from longeva.mortality.improvement import ImprovementScale
from longeva.mortality.life_table import LifeTable
from longeva.mortality.period_tables import PeriodTables
from longeva.mortality.select_table import SelectTable
from longeva.mortality.sex import Sex
from longeva.readers.bundled import is_bundled, us_tables
from longeva.readers.by_age.columns.choice import OtherContentError
from longeva.readers.by_age.file import as_list
from longeva.readers.by_age.own_tables import SCALE, TABLE, AnyContent, read_own
from longeva.readers.by_age.settings import Holds, Per, RateSettings, Where
from longeva.readers.intake import ReadOptions, Source
from longeva.readers.standard.load import is_standard, load_standard

_FILE_KEYS = "holds", "per", "where", "options"


def read_table(
    source: Source | Sequence[Source],
    *,
    sex: Sex | None = None,
    holds: Holds | None = None,
    per: Per | None = None,
    where: Where | None = None,
    options: ReadOptions | None = None,
) -> LifeTable | SelectTable | PeriodTables:
    """A mortality table from "soa:ID", an XTbML file, "bundled:us", or a file of q by age.

    "soa:ID/2" is a table's second sub-table. A file by age and year gives `PeriodTables`, and one
    by age and duration a `SelectTable`. A list of files joins their years. The keywords are those
    of `read_mortality`.

    Parameters:
        source: "soa:ID", "bundled:us", a file, a pandas DataFrame or a list of files.
        sex: The sex to take from the file, or whose figures it holds if it does not say.
        holds: Whether the rates are central death rates, "m", or probabilities, "q".
        per: The number of lives that the rates are stated for, such as 1000 for rates per mille.
        where: The rows to read, by heading and value, such as `{"Country": "Italy"}`.
        options: How to read the file where it does not say: its sheet, encoding, columns and so on.

    Example:
        >>> import longeva as lv
        >>> lv.read_table("soa:885").q(65)
        0.010993
    """
    settings = RateSettings(
        sex=sex, holds=holds, per=per, where=where or {}, options=options or ReadOptions()
    )
    if is_bundled(source):
        settings.refuse(*_FILE_KEYS, because=f"{source} is bundled")
        if str(source).lower() != "bundled:us" or sex not in ("male", "female"):
            raise InputError('the bundled tables are "bundled:us", with `sex` "male" or "female".')
        return us_tables()[sex]
    table = _standard(source, settings) or read_own(as_list(source), TABLE, settings)
    if isinstance(table, ImprovementScale):
        raise OtherContentError(
            f'{source}: "{table.name}" is an improvement scale, not a table of q.'
        )
    return table


def read_scale(
    source: Source,
    *,
    sex: Sex | None = None,
    per: Per | None = None,
    where: Where | None = None,
    options: ReadOptions | None = None,
) -> ImprovementScale:
    """An improvement scale from "soa:ID", an XTbML file, or a file of yearly falls in q.

    Parameters:
        source: "soa:ID", a file or a pandas DataFrame.
        sex: The sex to take from the file, or whose figures it holds if it does not say.
        per: The number of lives that the rates are stated for, such as 1000 for rates per mille.
        where: The rows to read, by heading and value, such as `{"Country": "Italy"}`.
        options: How to read the file where it does not say: its sheet, encoding, columns and so on.

    Example:
        >>> import longeva as lv
        >>> lv.read_scale("soa:3610")
        <ImprovementScale Scale MP-2020 Male: ages 20-120, years 1951-2036>
    """
    settings = RateSettings(sex=sex, per=per, where=where or {}, options=options or ReadOptions())
    scale = _standard(source, settings) or read_own(as_list(source), SCALE, settings)
    if not isinstance(scale, ImprovementScale):
        raise InputError(f'{source}: "{scale.name}" is a table of q, not an improvement scale.')
    return scale


def _standard(source: object, settings: RateSettings) -> AnyContent | None:
    if not is_standard(source):
        return None
    settings.refuse("sex", *_FILE_KEYS, because=f"{source} is a standard table")
    return load_standard(str(source)).content
