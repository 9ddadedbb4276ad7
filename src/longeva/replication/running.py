"""Run every check, and judge each figure."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from os import PathLike
from pathlib import Path

from longeva.errors import InputError, LongevaWarning, warn
from longeva.replication import (
    cox_lin_pedersen,
    friedberg_webb,
    friedberg_webb_consumption,
    lin_cox,
    lin_cox_shocks,
    lin_cox_trends,
    lin_natural_hedge,
    lin_securitization,
    textbook,
)
from longeva.replication.check import Check, Values
from longeva.replication.figure import BY_SEARCH, REASON, Figure, Replication
from longeva.replication.tolerances import Computed, Printed
from longeva.simulation.progress import listening, report_progress

CHECKS = (
    *sorted([*lin_cox.CHECKS, *lin_cox_shocks.CHECKS], key=lambda check: check.source),
    *lin_cox_trends.CHECKS,
    *lin_natural_hedge.CHECKS,
    *lin_securitization.CHECKS,
    *cox_lin_pedersen.CHECKS,
    *friedberg_webb.CHECKS,
    *friedberg_webb_consumption.CHECKS,
    *textbook.CHECKS,
)


def replicate(data: str | PathLike[str] | None = None) -> Replication:
    """Recompute the papers' figures. Those whose files are not in the folder `data` say so.

    Parameters:
        data: The folder of real data. Without it, only figures on bundled data are computed.
    """
    folder = None if data is None else _checked_folder(Path(data))
    figures: list[Figure] = []
    for done, check in enumerate(CHECKS, 1):
        report_progress(check.source, done, len(CHECKS))
        figures += run_check(check, folder)
    return Replication(tuple(figures))


def run_check(check: Check, folder: Path | None) -> list[Figure]:
    """The figures as the paper states them, and then under any reading found by search."""
    stated = list(_judged(check, check.compute, check.basis, folder))
    found = []
    if search := check.search:
        found = [
            _searched(one, search.rename(one.name), search.tried)
            for one in _judged(check, search.compute, search.basis, folder)
            if one.status != "trivial"
        ]
        explained = {one.name for one in found if one.status == "explained"}
        stated = [
            replace(one, remark=REASON + BY_SEARCH)
            if one.status == "differs" and search.rename(one.name) in explained
            else one
            for one in stated
        ]
    # Which figures a reading bears on is known only once it has been computed.
    return [*stated, *(one for one in found if one.status != "needs data")]


def _searched(figure: Figure, name: str, tried: int) -> Figure:
    figure = replace(figure, name=name, readings_tried=tried)
    if figure.status == "differs":
        return replace(figure, remark="The reading does not give the figures marked as differing.")
    return figure if figure.computed is None else replace(figure, status="explained")


def _judged(
    check: Check, compute: Callable[..., Values], basis: str, folder: Path | None
) -> Iterator[Figure]:
    paths = [folder / name for name in check.files] if folder else []
    if missing := [name for name in check.files if not (folder and (folder / name).exists())]:
        remark = f"Needs {' and '.join(missing)} in the --data folder."
        for name, text in check.published.items():
            yield Figure(check.source, name, text, "needs data", basis, remark)
        return
    # One bar counts the checks, so their own simulations stay quiet.
    with listening(lambda *_: None), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", LongevaWarning)
        values = list(compute(*paths))
    basis = " ".join([basis, *_cautions(caught, folder)])
    for (name, text), value in zip(check.published.items(), values, strict=True):
        if value is None:
            continue
        computed = Computed(*map(float, value if isinstance(value, tuple) else [value]))
        printed = Printed(text)
        size = check.size(name, printed.value)
        status = computed.status(printed, size)
        if status == "reproduced" and any(part in name for part in check.trivial):
            status = "trivial"
        remark = REASON + check.reason_for(name) if status == "differs" else ""
        numbers = computed.value, computed.standard_error or None, computed.tolerance(printed, size)
        yield Figure(check.source, name, text, status, basis, remark, *numbers)


def _cautions(caught: list[warnings.WarningMessage], folder: Path | None) -> list[str]:
    """Longeva's warnings belong beside the figures that drew them. Others are passed on."""
    messages = []
    for one in caught:
        if issubclass(one.category, LongevaWarning):
            messages.append(str(one.message))
        else:
            warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)
    prefix = f"{folder}/" if folder else ""
    return [f"Longeva warns: {text.replace(prefix, '')}" for text in dict.fromkeys(messages)]


def _checked_folder(folder: Path) -> Path:
    wanted = sorted({name for check in CHECKS for name in check.files})
    if not folder.is_dir():
        problem = "is a file, not a folder" if folder.exists() else "does not exist"
        raise InputError(
            f"{folder} {problem}. Give a folder that holds any of {', '.join(wanted)}.", "data"
        )
    if not any((folder / name).exists() for name in wanted):
        warn(f"{folder} holds none of the files that are looked for: {', '.join(wanted)}.")
    return folder
