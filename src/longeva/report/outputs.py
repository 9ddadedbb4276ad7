"""The files that a study's results are saved as."""

import json
import os
from pathlib import Path

from longeva.readers.output import Inputs, check_targets, write_files
from longeva.report.page import page
from longeva.report.study_report import study_report
from longeva.report.workbook import workbook
from longeva.study.result import StudyResult, blaming_the_file

FILES = ("report.html", "results.json", "results.xlsx")


def write_report(result: StudyResult, folder: str | os.PathLike[str]) -> list[Path]:
    """Write report.html, results.json and results.xlsx: all or none, and never over an input."""
    with blaming_the_file(result):
        report = study_report(result)
        saved = json.dumps(dict(result), indent=2, allow_nan=False) + "\n"
        contents: list[str | bytes] = [page(report), saved, workbook(report)]
    files = dict(zip(FILES, contents, strict=True))
    return write_files(folder, files, [reading["source"] for reading in result["inputs"]])


def check_folder(folder: Path, inputs: Inputs) -> None:
    """Refuse, before a long run, a folder that its report could not be written to."""
    check_targets(folder, FILES, inputs)
