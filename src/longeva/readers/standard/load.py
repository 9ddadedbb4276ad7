"""Read a standard table named by "soa:ID" or by the path of an XTbML file."""

import re
from dataclasses import dataclass
from pathlib import Path

from longeva.errors import InputError, warn
from longeva.mortality.improvement import ImprovementScale
from longeva.mortality.screening import doubts_about, doubts_between
from longeva.readers.intake.files import load_bytes
from longeva.readers.intake.packed import unpack
from longeva.readers.provenance import Reading, fingerprint, record
from longeva.readers.standard.interpret import AnyTable, interpret
from longeva.readers.standard.soa import other_sex, soa_path
from longeva.readers.standard.xtbml import MAX_XML_BYTES, Document, parse_xtbml

_SOA = re.compile(r"\s*soa\s*:\s*(\d{1,9})(?:/(\d{1,4}))?\s*", re.IGNORECASE | re.ASCII)
_XML = re.compile(
    r"(.+\.(?:xml|xtbml)(?:\.gz|\.zip)?)(?:[/\\](\d{1,4}))?", re.IGNORECASE | re.ASCII
)


@dataclass(frozen=True)
class StandardTable:
    content: AnyTable | ImprovementScale
    document: Document
    reading: Reading


def is_standard(source: object) -> bool:
    """Whether `source` names a Society table or an XTbML file."""
    if not isinstance(source, str | Path):
        return False
    return bool(re.match(r"\s*soa\s*:", str(source), re.IGNORECASE) or _XML.fullmatch(str(source)))


def load_standard(source: str | Path) -> StandardTable:
    try:
        label, path, pick = _locate(str(source))
        content = load_bytes(path, MAX_XML_BYTES)
        document = parse_xtbml(unpack(content, label))
        understood = interpret(document, pick, label)
    except InputError as error:
        if str(error).startswith(str(Path(source))):
            raise
        raise type(error)(f"{source}: {error}") from None
    for doubt in _doubts(understood.content, document):
        warn(f"{source}: {doubt}")
    details = {
        "name": understood.content.name,
        "read as": understood.content.describe(),
        "conversion": understood.note,
        "reference": document.reference,
    }
    is_scale = isinstance(understood.content, ImprovementScale)
    reading = Reading(
        label if pick is None else f"{label}/{pick}",
        fingerprint(content),
        "improvement scale" if is_scale else "mortality table",
        {heading: text for heading, text in details.items() if text},
    )
    record(reading)
    return StandardTable(understood.content, document, reading)


def _doubts(content: AnyTable | ImprovementScale, document: Document) -> list[str]:
    doubts = doubts_about(content)
    if isinstance(content, ImprovementScale) and (
        number := other_sex(document.identity, document.name)
    ):
        sibling = parse_xtbml(soa_path(number).read_bytes())
        other = interpret(sibling, None, f"soa:{number}").content
        doubts += doubts_between(content, other) if isinstance(other, ImprovementScale) else []
    return doubts


def _locate(source: str) -> tuple[str, Path, int | None]:
    if found := _SOA.fullmatch(source):
        label, path = f"soa:{int(found[1])}", soa_path(int(found[1]))
    elif found := _XML.fullmatch(source):
        label, path = found[1], Path(found[1])
    else:
        raise InputError('write a number, as in "soa:885", or "soa:3123/2" for a sub-table.')
    return label, path, int(found[2]) if found[2] else None
