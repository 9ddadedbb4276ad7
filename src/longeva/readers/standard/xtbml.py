"""Parse an XTbML file into labelled cells, without deciding what they mean."""

import io
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from longeva.errors import InputError
from longeva.readers.intake.files import decode

# The Society's largest file has 0.64 MB, 15,000 elements and a depth of six.
MAX_XML_BYTES = 20_000_000
MAX_ELEMENTS = 500_000
MAX_DEPTH = 20
_LARGEST_LABEL = 3000

LabelledValues = dict[tuple[int, ...], float]


@dataclass(frozen=True)
class Part:
    """One sub-table. `cells` has a label for each of `axes`, and leaves out blanks."""

    description: str
    axes: tuple[str, ...]
    cells: LabelledValues


@dataclass(frozen=True)
class Document:
    identity: str
    name: str
    content_code: str
    content: str
    description: str
    reference: str
    parts: tuple[Part, ...]


def parse_xtbml(content: bytes) -> Document:
    if len(content) > MAX_XML_BYTES:  # once it is unpacked
        raise InputError(f"an XTbML file may have at most {MAX_XML_BYTES // 10**6} MB.")
    root = _root(content)
    heading = root.find("ContentClassification")
    if root.tag != "XTbML" or heading is None:
        raise InputError("this XML is not an XTbML table: it has no ContentClassification.")
    parts = tuple(_part(table) for table in root.findall("Table"))
    if not parts:
        raise InputError("the file has no Table element, so it holds no rates.")
    content_type = heading.find("ContentType")
    return Document(
        identity=_text(heading, "TableIdentity"),
        name=_text(heading, "TableName") or "unnamed table",
        content_code="" if content_type is None else content_type.get("tc", "").strip(),
        content=_text(heading, "ContentType"),
        description=_text(heading, "TableDescription"),
        reference=_text(heading, "TableReference"),
        parts=parts,
    )


def _root(content: bytes) -> Element:
    # The XML parser knows no multi-byte encoding but Unicode's, so the text is decoded first.
    declared = re.match(rb"<\?xml[^>]*encoding=[\"']([\w.-]+)", content)
    text = decode(content, "the file", declared[1].decode() if declared else None).text
    depth = 0
    try:
        events = iterparse(io.StringIO(text.lstrip()), ("start", "end"), forbid_dtd=True)
        for count, (event, element) in enumerate(events):
            depth += 1 if event == "start" else -1
            if depth > MAX_DEPTH or count > 2 * MAX_ELEMENTS:
                raise InputError(
                    f"an XTbML file may have at most {MAX_ELEMENTS:,} elements, nested "
                    f"{MAX_DEPTH} deep."
                )
            element.tag = element.tag.rpartition("}")[2]
    except DefusedXmlException:
        raise InputError("XTbML needs no DOCTYPE or entities; remove them from the file.") from None
    except ParseError as error:
        raise InputError(f"the XML is damaged ({error}). Download or save it again.") from None
    root: Element = element  # the last element to end
    return root


def _text(parent: Element, path: str) -> str:
    return " ".join(parent.findtext(path, "").split())


def _part(table: Element) -> Part:
    axes = tuple(
        _axis_kind(_text(axis, "AxisName") or axis.get("id", ""))
        for axis in table.findall("MetaData/AxisDef")
    )
    power = _number(_text(table, "MetaData/ScalingFactor") or "0", "ScalingFactor")
    if power not in range(10):
        raise InputError(f"ScalingFactor is {power:g}; it must be a power of ten from 0 to 9.")
    cells: LabelledValues = {}
    for values in table.findall("Values"):
        for labels, text in _walk(values, ()):
            if labels in cells:
                raise InputError(f"the cell at {_place(labels)} appears twice; keep one.")
            cells[labels] = _number(text, f"the cell at {_place(labels)}") / 10**power
    depths = {len(labels) for labels in cells}
    if not depths:
        raise InputError("a Table element has no values.")
    if len(depths) > 1 or not 0 < max(depths) <= len(axes):
        raise InputError("the values are not nested as the AxisDef elements say.")
    # An axis of one point, such as the duration of ultimate rates, may be left out of the values.
    return Part(_text(table, "MetaData/TableDescription"), axes[: max(depths)], cells)


def _walk(parent: Element, labels: tuple[int, ...]) -> Iterator[tuple[tuple[int, ...], str]]:
    for child in parent:
        label = child.get("t")
        here = labels if label is None else (*labels, _label(label))
        if child.tag != "Y":
            yield from _walk(child, here)
        elif text := (child.text or "").strip():
            yield here, text


def _axis_kind(name: str) -> str:
    """The axis by its name, since published files often give it the wrong ScaleType."""
    word = name.lower()
    for fragment, kind in ("age", "age"), ("dur", "duration"), ("duation", "duration"):
        if fragment in word:
            return kind
    return "year" if "year" in word else word


def _label(text: str) -> int:
    label = _number(text, "an axis label")
    if label % 1 or not 0 <= label <= _LARGEST_LABEL:
        raise InputError(f'the axis label "{text}" is not a whole age, duration or year.')
    return int(label)


def _number(text: str, what: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f'{what} is "{text[:40]}"; XTbML needs a number with a decimal point.')
    return number


def _place(labels: tuple[int, ...]) -> str:
    return ", ".join(map(str, labels))
