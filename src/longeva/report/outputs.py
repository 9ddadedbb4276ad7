"""The files that a study's results are saved as."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from longeva.readers.output import Inputs, check_targets, write_files
from longeva.report.content import Report
from longeva.report.page import page
from longeva.report.study_report import study_report
from longeva.report.workbook import workbook
from longeva.study.result import StudyResult, blaming_the_file

FILES = ("report.html", "results.json", "results.xlsx")


def write_report(result: StudyResult, folder: str | os.PathLike[str]) -> list[Path]:
    """Write report.html, results.json and results.xlsx: all or none, and never over an input.

    Parameters:
        result: The results, from `run_study` or `read_result`.
        folder: Where to write the three files.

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
        >>> sorted(path.name for path in lv.write_report(lv.run_study(file), folder.name))
        ['report.html', 'results.json', 'results.xlsx']
        >>> folder.cleanup()
    """
    with blaming_the_file(result):
        return write_documents(study_report(result), result, folder, FILES)


def write_documents(
    report: Report, result: Mapping[str, Any], folder: str | os.PathLike[str], names: Sequence[str]
) -> list[Path]:
    """Write a report's page, its results as JSON and its workbook, under those three `names`."""
    saved = json.dumps(dict(result), indent=2, allow_nan=False) + "\n"
    contents: list[str | bytes] = [page(report), saved, workbook(report, result)]
    files = dict(zip(names, contents, strict=True))
    return write_files(folder, files, [reading["source"] for reading in result["inputs"]])


def check_folder(folder: Path, inputs: Inputs, names: Sequence[str] = FILES) -> None:
    """Refuse, before a long run, a folder that its report could not be written to."""
    check_targets(folder, names, inputs)
