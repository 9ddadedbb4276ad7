"""A study's results, fresh or saved."""

import copy
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from longeva.display import Displayable
from longeva.errors import InputError
from longeva.readers.versioned import document, read_document

if TYPE_CHECKING:
    import pandas as pd

_HEADLINES = {
    "books": ("best_estimate", "standard_deviation"),
    "instruments": ("price", "expected_value", "reinsurance_premium"),
}
_CAPITAL = ("longevity", "mortality", "catastrophe", "total")


class StudyResult(Displayable, Mapping[str, Any]):
    """Everything in `results.json`, by the same keys: `result["books"]["pensions"]`.

    The report is drawn from this alone, so a saved result gives the same one as a fresh run.

    Parameters:
        figures: The results, as `run_study` gathers them.
    """

    def __init__(self, figures: dict[str, Any]) -> None:
        self._figures = figures
        self._file: str | None = None  # where a saved one was read from

    def __getitem__(self, key: str) -> Any:
        return self._figures[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._figures)

    def __len__(self) -> int:
        return len(self._figures)

    def to_dict(self) -> dict[str, Any]:
        return copy.deepcopy(self._figures)

    def to_frame(self) -> "pd.DataFrame":
        """The headline figures and their standard errors, by their keys."""
        import pandas as pd

        groups = [
            (f"{section}.{name}", entry, keys)
            for section, keys in _HEADLINES.items()
            for name, entry in self[section].items()
        ]
        rows = {}
        for place, entry, keys in [*groups, ("capital", self.get("capital", {}), _CAPITAL)]:
            for key in filter(entry.__contains__, keys):
                error = "standard_error" if key == "price" else f"{key}_standard_error"
                rows[f"{place}.{key}"] = entry[key], entry.get(error, 0.0)
        return pd.DataFrame(list(rows.values()), list(rows), ["value", "standard_error"])

    def __repr__(self) -> str:
        return f"<StudyResult {self['title']}: {', '.join(self)}>"


@contextmanager
def blaming_the_file(result: StudyResult) -> Iterator[None]:
    """Call a saved result damaged when its figures are not as a run leaves them."""
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        if result._file is None:
            raise
        fault = f"{error} is missing" if isinstance(error, KeyError) else "a value is not valid"
        raise InputError(f"{result._file} is damaged: {fault}. Run the study again.") from error


def read_result(path: str | os.PathLike[str]) -> StudyResult:
    """Open a saved `results.json`.

    Parameters:
        path: The `results.json` that a run wrote.

    Example:
        >>> import longeva as lv
        >>> import pathlib, tempfile
        >>> folder = tempfile.TemporaryDirectory()
        >>> file = pathlib.Path(folder.name, "study.toml")
        >>> text = '''format = 1
        ... valuation_year = 2026
        ... curve.flat = 0.04
        ... mortality.men.table = "soa:885"
        ... '''
        >>> _ = file.write_text(text, encoding="utf-8")
        >>> _ = lv.write_report(lv.run_study(file), folder.name)
        >>> lv.read_result(file.with_name("results.json"))["valuation_year"]
        2026
        >>> folder.cleanup()
    """
    saved = read_document(path, "result")
    for key in ("title", "valuation_year", "simulation", *_HEADLINES):
        if key not in saved.content:
            raise InputError(f'{path} is damaged: it has no "{key}". Run the study again.')
    written_by = {"format": saved.format, "longeva_version": saved.version}
    result = StudyResult(document("result", saved.content, saved.inputs) | written_by)
    result._file = str(path)
    return result
