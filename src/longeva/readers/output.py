"""Writing results so that no failure and no mistake loses a file."""

import csv
import io
import os
import re
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from longeva.errors import InputError, LongevaError
from longeva.readers.provenance import Reading

Inputs = Iterable[Reading | str | os.PathLike[str]]


def write_files(
    folder: str | os.PathLike[str], files: Mapping[str, str | bytes], inputs: Inputs = ()
) -> list[Path]:
    """Write `files`, by name, into `folder`: all of them or none. Text is written as UTF-8.

    Each is written in full under another name before any takes its place, so an interrupt or a
    full disk leaves earlier results whole. None of `inputs` is ever replaced.
    """
    folder = Path(folder)
    try:
        targets = _targets(folder, files, inputs)
        with _staging(folder) as staged:
            for number, content in enumerate(files.values()):
                _stage(staged(f"new-{number}"), content)
            _swap(staged, targets)
    except OSError as error:
        raise LongevaError(
            f"cannot write to {folder}: {error.strerror or error}. Earlier files are "
            "unchanged. Check the free space and permissions, and close any that are open."
        ) from None
    return targets


def write_file(path: str | os.PathLike[str], content: str | bytes, inputs: Inputs = ()) -> Path:
    """As `write_files`, for one file."""
    return write_files(Path(path).parent, {Path(path).name: content}, inputs)[0]


def check_targets(
    folder: str | os.PathLike[str], names: Iterable[str] = (), inputs: Inputs = ()
) -> None:
    """Refuse, before a long run, a place that its results could not be written to.

    It tries the write and then undoes it, because permission bits say nothing of access lists,
    read-only disks, names that are too long or files that a spreadsheet has open.
    """
    place = folder = Path(folder)
    try:
        targets = _targets(folder, names, inputs)
        with _staging(folder) as staged:
            _stage(staged("trial"), "trial")
        # Only Windows refuses to replace a file that is open or read-only.
        for place in filter(Path.exists, targets if os.name == "nt" else ()):
            place.open("r+b").close()
    except OSError as error:
        fix = "Name another folder." if place == folder else "Close it, or name another folder."
        raise InputError(f"cannot write to {place}: {error.strerror or error}. {fix}") from None


@contextmanager
def _staging(folder: Path) -> Iterator[Callable[[str], Path]]:
    """Names for temporary files in `folder`, which is made if need be and is not left empty.

    A file made in the folder itself gets the folder's group and access list. One moved out of a
    private temporary folder would keep that folder's, and colleagues could not open it.
    """
    created = [parent for parent in (folder, *folder.parents) if not parent.exists()]
    prefix, used = f".longeva-{secrets.token_hex(8)}-", set[Path]()

    def staged(name: str) -> Path:
        used.add(path := folder / f"{prefix}{name}")
        return path

    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield staged
    finally:
        for path in used:
            with suppress(OSError):
                path.unlink()
        for parent in created:
            with suppress(OSError):  # as it is for a folder that holds results
                parent.rmdir()


def _targets(folder: Path, names: Iterable[str], inputs: Inputs) -> list[Path]:
    for parent in (folder, *folder.parents):
        if parent.exists() and not parent.is_dir():
            raise InputError(f"{parent} is a file, so results cannot go in it. Name a folder.")
    sources = [Path(item.source if isinstance(item, Reading) else item) for item in inputs]
    targets = []
    for name in names:
        target = folder / name
        if not name or Path(name).name != name or target.is_dir():
            raise InputError(f"{target} is a folder, or is not directly in {folder}. Name a file.")
        if target.exists() and not target.is_file():
            raise InputError(f"{target} is a pipe or a device. Name an ordinary file.")
        if any(_same_file(target, source) for source in sources):
            raise InputError(f"{target} is an input and would be overwritten. Write elsewhere.")
        targets.append(target)
    return targets


def _same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except (OSError, ValueError):  # one is not a file: a new result, or a source such as soa:885
        return False


def _stage(path: Path, content: str | bytes) -> None:
    with path.open("xb") as file:
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())  # a full disk may show only now


def _swap(staged: Callable[[str], Path], targets: Sequence[Path]) -> None:
    """Move the staged files into place, and put the earlier ones back if any move fails."""
    for number, target in enumerate(targets):
        if target.exists():
            shutil.copymode(target, staged(f"new-{number}"))
            try:
                os.link(target, staged(f"old-{number}"))
            except OSError:  # a file system without hard links
                shutil.copy2(target, staged(f"old-{number}"))
    try:
        for number, target in enumerate(targets):
            staged(f"new-{number}").replace(target)
    except BaseException:
        for number, target in enumerate(targets):
            if staged(f"new-{number}").exists():
                break
            if (earlier := staged(f"old-{number}")).exists():
                earlier.replace(target)
            else:
                target.unlink()
        raise


def csv_text(headings: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """CSV in which a spreadsheet runs nothing: text that starts like a formula gets an apostrophe.

    >>> csv_text(["name", "value"], [["=1+1", -2.5]])
    "name,value\\n'=1+1,-2.5\\n"
    """
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_inert, headings))
    writer.writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def _inert(value: object) -> object:
    if isinstance(value, str):
        value = value.replace("\r\n", "\n").replace("\r", "\n")  # so that the writer quotes it
        return f"'{value}" if re.match(r"\s*[=+\-@]|[\t\n]", value) else value
    return "" if isinstance(value, float) and value != value else value
