"""A file's bytes, and those bytes as text."""

import codecs
import os
import re
import stat
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from longeva.errors import InputError, suggest, warn
from longeva.readers.intake import limits
from longeva.readers.provenance import fingerprint

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig", "UTF-8"),
    (codecs.BOM_UTF32_LE, "utf-32", "UTF-32"),
    (codecs.BOM_UTF32_BE, "utf-32", "UTF-32"),
    (codecs.BOM_UTF16_LE, "utf-16", "UTF-16"),
    (codecs.BOM_UTF16_BE, "utf-16", "UTF-16"),
)


@dataclass(frozen=True)
class Text:
    """A decoded file, without its byte-order mark and with every line ending in a line feed."""

    text: str
    encoding: str
    """The encoding in words, for a `Reading`."""
    sha256: str


def read_text(path: str | os.PathLike[str], encoding: str | None = None) -> Text:
    return decode(load_bytes(path), str(path), encoding)


def load_bytes(path: str | os.PathLike[str], limit: int | None = None) -> bytes:
    """The content of an ordinary file of at most `limit` bytes, by default the general limit."""
    file, limit = Path(path), limit or limits.FILE_BYTES
    try:
        status = file.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{file} is a folder. Name a file inside it.")
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{file} is a pipe or a device. Save its content as a file.")
        if status.st_size > limit:
            raise InputError(
                f"{file} is {status.st_size / 1e6:,.1f} MB; the limit is {limit / 1e6:,g} MB. "
                "Check that it is the right file."
            )
        return file.read_bytes()
    except InputError:
        raise
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{file} does not exist. {_nearest_file(file)}") from None
    except OSError as error:
        raise InputError(
            f"{file} cannot be read: {error.strerror}. Check its name and permissions, and "
            "close it in any other program."
        ) from None
    except ValueError:
        raise InputError(f"{str(file)!r} is not a possible file name.") from None


def _nearest_file(file: Path) -> str:
    with suppress(OSError):
        hint = suggest(file.name, [entry.name for entry in file.parent.iterdir()])
        if hint.startswith("Did you mean"):
            return hint
    return "Check the path."


def decode(content: bytes, source: str, encoding: str | None = None) -> Text:
    """Decode by the byte-order mark, else by `encoding`, else as UTF-8 or a Windows code page."""
    codec, name = _choose_codec(content, source, encoding)
    try:
        text = content.decode(codec)
        text.encode()  # a few codecs let through halves of characters
    except LookupError:
        raise _unknown_encoding(codec) from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{source} is not valid {name} at line {line}. Save it as UTF-8, or set `encoding` "
            "to the one it was saved in."
        ) from None
    if "\0" in text:
        raise _not_text(source)
    text = text.lstrip("\ufeff").removesuffix("\x1a")  # old exports end with Ctrl-Z
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Text(text, name, fingerprint(content))


def _choose_codec(content: bytes, source: str, encoding: str | None) -> tuple[str, str]:
    try:
        stated = codecs.lookup(encoding).name if encoding is not None else None
    except (LookupError, ValueError):
        raise _unknown_encoding(str(encoding)) from None
    for mark, codec, name in _MARKS:
        if content.startswith(mark):
            if stated and not stated.startswith(name.lower()):
                raise InputError(f"{source} is marked as {name}. Remove this key.", "encoding")
            return codec, f"{name} with a byte-order mark"
    if stated:
        return stated, str(encoding)
    return _unmarked_codec(content, source)


def _unmarked_codec(content: bytes, source: str) -> tuple[str, str]:
    start = content[:4096]
    if b"\0" in start:
        for zeros, codec in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
            if zeros.count(0) > len(zeros) / 2:
                return codec, "UTF-16"
        raise _not_text(source)
    if content.isascii():
        return "utf-8", "UTF-8"
    # Code pages seldom form UTF-8 by chance: a file that mostly does is UTF-8, perhaps damaged.
    sound = content.decode(errors="ignore")
    sound_bytes = len(sound.encode())
    if len(content) - sound_bytes <= (sound_bytes - len(sound)) / 2:
        return "utf-8", "UTF-8"
    return _code_page(content, source)


def _code_page(content: bytes, source: str) -> tuple[str, str]:
    # Western text has accents and signs here and there; other scripts fill whole words with them.
    if not re.search(rb"[\xc0-\xff][\x80-\xff]{2}|[\x81\x8d\x8f\x90\x9d]", content):
        return "cp1252", "Windows-1252 (assumed, as the file is not UTF-8)"
    from charset_normalizer import from_bytes

    guess = from_bytes(content).best()
    if guess is None or not guess.encoding or guess.encoding.startswith("utf"):
        raise _not_text(source)
    warn(
        f"{source} does not say how it is encoded and was read as {guess.encoding}, so its "
        "letters may be wrong. Save it as UTF-8, or for a table set `encoding`."
    )
    return guess.encoding, f"{guess.encoding} (guessed)"


def _unknown_encoding(encoding: str) -> InputError:
    return InputError(
        f'"{encoding}" is not a text encoding. Usual ones are "utf-8", "utf-16" and "cp1252".',
        "encoding",
    )


def _not_text(source: str) -> InputError:
    return InputError(
        f"{source} is not text in any encoding that can be told. Check that it is the right "
        "file, and save it as UTF-8 or set `encoding`."
    )
