"""Files inside gzip and zip archives, unpacked in memory."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import IO

from longeva.errors import InputError, suggest
from longeva.readers.intake import limits
from longeva.readers.intake.workbooks.choosing import ZIP_MARKS, is_workbook

_GZIP_MARK = b"\x1f\x8b"
_DEEPEST = 2
_CHUNK = 1 << 24
_NOT_DATA = re.compile(r"\.|thumbs\.db|read ?_?me|licen[cs]e|.*\.(?:pdf|docx?|md|html?)$", re.I)


def is_packed(content: bytes, source: str) -> bool:
    if content.startswith(ZIP_MARKS):
        return not is_workbook(content, source)
    return content.startswith(_GZIP_MARK)


def unpack(content: bytes, source: str) -> bytes:
    """The one file in a gzip or zip archive. Any other content comes back as it is."""
    return unpack_chosen(content, source, None)[0]


def unpack_chosen(content: bytes, source: str, wanted: str | None) -> tuple[bytes, str, bool]:
    """The content, its name in a zip archive, and whether that is the `wanted` name.

    Only an archive of several files needs `wanted`.
    """
    name = ""
    for _ in range(_DEEPEST):
        try:
            if content.startswith(_GZIP_MARK):
                content = _from_gzip(content, source)
            elif is_packed(content, source):
                content, name = _from_zip(content, source, wanted)
        except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError):
            raise InputError(
                f"{source} is a damaged archive, or has a password. Unpack it, or fetch it again."
            ) from None
    if is_packed(content, source):
        raise InputError(f"{source} holds archives within archives. Unpack it first.")
    return content, name, _is_named(name, wanted)


def _from_gzip(content: bytes, source: str) -> bytes:
    return _within_limit(lambda: gzip.GzipFile(fileobj=io.BytesIO(content)), source)


def _from_zip(content: bytes, source: str, wanted: str | None) -> tuple[bytes, str]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    files = [part.filename for part in archive.infolist() if not part.is_dir()]
    data = [name for name in files if not _NOT_DATA.match(PurePosixPath(name).name)]
    names = [name for name in files if _is_named(name, wanted)] or data
    if not names:
        raise InputError(f"{source} is an archive with no file of data in it.")
    if len(names) > 1 and wanted:
        raise InputError(f'{source} has no one file "{wanted}". {suggest(wanted, names)}', "sheet")
    if len(names) > 1:
        listed = ", ".join(f'"{name}"' for name in names[:20]) + ", ..." * (len(names) > 20)
        raise InputError(
            f"{source} holds several files: {listed}. Unpack it, or name the table to read, as in "
            f'`sheet = "{names[0]}"`.'
        )
    if archive.getinfo(names[0]).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        # Python unpacks the other methods with no bound on the size.
        raise InputError(f"{source} is compressed in an unusual way. Unpack it first.")
    return _within_limit(lambda: archive.open(names[0]), source), names[0]


def _is_named(name: str, wanted: str | None) -> bool:
    forms = (name.casefold(), PurePosixPath(name).name.casefold())
    return bool(name and wanted and wanted.casefold() in forms)


def _within_limit(opened: Callable[[], "IO[bytes] | gzip.GzipFile"], source: str) -> bytes:
    """The size is counted before anything is kept, since an archive can misstate it."""
    size = 0
    with opened() as stream:
        while chunk := stream.read(_CHUNK):
            if (size := size + len(chunk)) > limits.FILE_BYTES:
                raise InputError(
                    f"{source} unpacks to more than {limits.FILE_BYTES / 1e6:,g} MB, which is the "
                    "limit. Check that it is the right file."
                )
    with opened() as stream:
        return stream.read(size)
