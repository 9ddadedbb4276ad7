"""The zip archive that holds the parts of an xlsx or xlsb workbook."""

import io
import zipfile
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element


class Package:
    def __init__(self, content: bytes) -> None:
        self.content = content
        self.archive = zipfile.ZipFile(io.BytesIO(content))

    def read(self, part: str) -> bytes:
        """A part's content, or nothing if the workbook has no such part."""
        return self.archive.read(part) if part in self.archive.namelist() else b""

    def tree(self, part: str) -> "Element":
        from defusedxml.ElementTree import fromstring

        return fromstring(self.read(part) or b"<none/>")

    def elements(self, part: str, tag: str, inside: str = "") -> list[dict[str, str]]:
        """The attributes of each such element, without their namespaces."""
        path = f".//{{*}}{inside}/{{*}}{tag}" if inside else f".//{{*}}{tag}"
        return [
            {name.rpartition("}")[2]: value for name, value in element.attrib.items()}
            for element in self.tree(part).iterfind(path)
        ]

    def worksheet_parts(self, relationships: str) -> dict[str, str]:
        """Each worksheet's part, by the id that the workbook gives it."""
        return {
            link["Id"]: "xl/" + link["Target"].removeprefix("/").removeprefix("xl/")
            for link in self.elements(relationships, "Relationship")
            if link["Type"].endswith("/worksheet")
        }

    def with_part(self, part: str, content: bytes) -> bytes:
        """The whole workbook, with one part replaced."""
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as archive:
            for name in dict.fromkeys(self.archive.namelist()):
                archive.writestr(name, content if name == part else self.archive.read(name))
        return copy.getvalue()


class Values:
    """The values of a workbook's cells, as Calamine reads them."""

    def __init__(self, content: bytes) -> None:
        from python_calamine import CalamineWorkbook

        self.workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def rows(self, sheet: str) -> Sequence[Sequence[object]]:
        return self.workbook.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
