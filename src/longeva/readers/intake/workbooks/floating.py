"""The words of an xlsx sheet that are in no cell: comments, text boxes and number formats."""

import posixpath
import re

from longeva.readers.intake.workbooks.package import Package
from longeva.readers.intake.workbooks.sheet import COMMENTED_ROWS

_LITERAL = re.compile(r'"([^"]*)"|\\(.)')
# A comma after the digits shows 12000 as 12, so a "k" there is no scale of the value.
_SHOWS_LESS = re.compile(r"[0#],+(?![0#,])")


def floating_notes(package: Package, part: str) -> list[tuple[str, str]]:
    """The place and text of a sheet's text boxes, and of the comments near its top."""
    folder, name = posixpath.split(part)
    notes = []
    for link in package.elements(f"{folder}/_rels/{name}.rels", "Relationship"):
        target = posixpath.normpath(posixpath.join(folder, link.get("Target", ""))).lstrip("/")
        if link.get("Type", "").endswith("/drawing"):
            for paragraph in package.tree(target).iterfind(".//{*}txBody/{*}p"):
                notes.append(("a text box", "".join(paragraph.itertext())))
        elif link.get("Type", "").endswith("/comments"):
            for comment in package.tree(target).iterfind(".//{*}comment"):
                row = re.search(r"\d+", comment.get("ref", ""))
                if row and int(row[0]) <= COMMENTED_ROWS:
                    notes.append((f"a comment in row {row[0]}", "".join(comment.itertext())))
    return notes


def format_notes(package: Package, xml: bytes) -> list[tuple[str, str]]:
    """The words that a sheet's number formats show beside its values, as in 0" pm"."""
    words = {
        custom["numFmtId"]: "".join(map("".join, _LITERAL.findall(custom["formatCode"])))
        for custom in package.elements("xl/styles.xml", "numFmt", "numFmts")
        if not _SHOWS_LESS.search(custom["formatCode"])
    }
    notes = {}
    for at, style in enumerate(package.elements("xl/styles.xml", "xf", "cellXfs")):
        text = words.get(style.get("numFmtId", ""), "")
        if re.search(r"[^\W\d]", text) and re.search(rb"""\ss=["']%d["'][^<>/]*>""" % at, xml):
            notes[text] = "a number format"
    return [(where, text) for text, where in notes.items()]
