"""A table as the Society of Actuaries' site exports it, in CSV or a workbook."""

import re

import numpy as np

from longeva.errors import InputError, under_key
from longeva.mortality.improvement import ImprovementScale
from longeva.readers.by_age.columns.samples import rough_number
from longeva.readers.intake import Grid, heading_key
from longeva.readers.provenance import Reading, record
from longeva.readers.standard.interpret import AnyTable, interpret
from longeva.readers.standard.kinds import SURVIVORS_CODE
from longeva.readers.standard.xtbml import Document, LabelledValues, Part

# The export names the content, where XTbML has a code. Other names have the word "mortality".
_CODES = {"csocet": "85", "grouplife": "83", "lifetable": SURVIVORS_CODE, "projectionscale": "22"}
_AXES = {"age": "age", "dur": "duration", "year": "year"}


def is_society_export(grid: Grid) -> bool:
    keys = set(map(heading_key, grid.cells[:60, 0].tolist()))
    return {"tablename", "rowcolumn"} <= keys and grid.cells.shape[1] > 1


def read_society_export(grid: Grid, pick: int | None) -> AnyTable | ImprovementScale:
    """The table or scale, understood as the same one in XTbML would be."""
    grid.options.refuse(
        "columns", "ignore_columns", "header_row", "skip_rows", because=f"{grid.place} is an export"
    )
    rows = list(enumerate(grid.cells.tolist(), start=grid.first_row))
    starts = [at for at, (_, row) in enumerate(rows) if heading_key(row[0]) == "table"]
    if not starts:
        raise InputError(f'{grid.place} has no row "Table #". Download it again.')
    facts = {heading_key(row[0]): " ".join(row[1].split()) for _, row in rows[: starts[0]]}
    document = Document(
        identity=facts.get("tableidentity", ""),
        name=facts.get("tablename") or "unnamed table",
        content_code=_CODES.get(heading_key(facts.get("contenttype", "")), ""),
        content=facts.get("contenttype", ""),
        description=facts.get("tabledescription", ""),
        reference=facts.get("tablereference", ""),
        parts=tuple(
            _part(rows[start:end], grid.place)
            for start, end in zip(starts, [*starts[1:], len(rows)], strict=True)
        ),
    )
    with under_key(grid.place):
        understood = interpret(document, pick, grid.source)
    content = understood.content
    details = grid.details | {"name": content.name, "read as": content.describe()}
    details |= {"conversion": understood.note, "reference": document.reference}
    kind = "improvement scale" if isinstance(content, ImprovementScale) else "mortality table"
    record(Reading(grid.source, grid.sha256, kind, {k: v for k, v in details.items() if v}))
    return content


def _part(rows: list[tuple[int, list[str]]], place: str) -> Part:
    keys = [heading_key(row[0]) for _, row in rows]
    if "rowcolumn" not in keys[:-1]:
        raise InputError(f"{place}: the table at row {rows[0][0]} has no rates. Download it again.")
    top = keys.index("rowcolumn")
    facts = {key: row[1:] for key, (_, row) in zip(keys[:top], rows, strict=False)}
    names = next((cells for key, cells in facts.items() if key.endswith("axisname")), ["age"])
    axes = [
        next((axis for word, axis in _AXES.items() if word in name.lower()), name.lower())
        for name in filter(None, names)
    ]
    header_row, columns = rows[top]
    if len(list(filter(None, columns[1:]))) == 1:
        axes = axes[:1] if len(axes) == 1 or "ultimate" in str(facts).lower() else axes
    power = _whole(facts.get("scalingfactor", [""])[0] or "0", rows[0][0], place)
    cells: LabelledValues = {}
    for number, row in rows[top + 1 :]:
        for column, text in zip(columns[1:], row[1:], strict=True):
            if not text:
                continue
            labels = _whole(row[0], number, place), _whole(column, header_row, place)
            if np.isnan(value := rough_number(text)) or labels[: len(axes)] in cells:
                raise InputError(
                    f'{place}, row {number}: "{text[:40]}" is not a number, or repeats a cell. '
                    "Correct it, or download the table again."
                )
            cells[labels[: len(axes)]] = value / 10**power
    if not cells:
        raise InputError(f"{place}: the table at row {rows[0][0]} has no rates. Download it again.")
    return Part(facts.get("tabledescription", [""])[0], tuple(axes[:2]), cells)


def _whole(text: str, row: int, place: str) -> int:
    if not (found := re.fullmatch(r"([0-2]?\d{1,3})(?:[.,]0+)?", text)):
        raise InputError(
            f'{place}, row {row}: "{text[:40]}" is not a whole age, duration or year. Correct it, '
            "or download the table again."
        )
    return int(found[1])
