import csv
import errno
import io
import json
import os
from pathlib import Path

import pytest

from longeva.errors import InputError, LongevaError
from longeva.readers.output import check_targets, csv_text, write_file, write_files
from longeva.readers.provenance import Reading, fingerprint, recording
from longeva.readers.versioned import read_document, write_document

EARLIER = {"a.json": b"old a", "c.html": b"old c"}
LATER = {"a.json": b"new a", "b.xlsx": b"new b", "c.html": b"new c"}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def failing(function, call, error):
    calls = iter(range(1, 100))

    def replacement(*arguments):
        if next(calls) == call:
            raise error
        return function(*arguments)

    return replacement


def test_files_are_replaced_and_others_left_alone(tmp_path):
    folder = tmp_path / "new" / "out"
    write_files(folder, EARLIER | {"mine.txt": "é\n"})
    assert write_files(folder, LATER) == [folder / name for name in LATER]
    assert contents(folder) == LATER | {"mine.txt": "é\n".encode()}


@pytest.mark.parametrize("call", [1, 2, 3])
@pytest.mark.parametrize(("owner", "step"), [(os, "fsync"), (Path, "replace")])
@pytest.mark.parametrize(
    ("error", "seen"),
    [(OSError(errno.ENOSPC, "No space"), LongevaError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failure_at_any_step_leaves_earlier_results_whole(
    tmp_path, monkeypatch, call, owner, step, error, seen
):
    write_files(tmp_path, EARLIER)
    monkeypatch.setattr(owner, step, failing(getattr(owner, step), call, error))
    with pytest.raises(seen):
        write_files(tmp_path, LATER)
    assert contents(tmp_path) == EARLIER


def test_a_failure_leaves_no_new_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", failing(os.fsync, 1, OSError(errno.ENOSPC, "No space")))
    with pytest.raises(LongevaError, match="No space"):
        write_files(tmp_path / "new" / "out", LATER)
    assert contents(tmp_path) == {}


def test_an_input_is_never_overwritten_under_any_name(tmp_path, monkeypatch):
    write_files(tmp_path, EARLIER)
    monkeypatch.chdir(tmp_path)
    inputs = [Reading("soa:885", "", "table"), Reading("./c.html", "", "members")]
    with pytest.raises(InputError, match=r"c\.html is an input"):
        write_files(tmp_path, LATER, inputs)
    assert contents(tmp_path) == EARLIER


def test_targets_that_cannot_be_files(tmp_path):
    file = write_file(tmp_path / "file", "x")
    with pytest.raises(InputError, match="Name a folder"):
        write_files(file / "out", LATER)
    with pytest.raises(InputError, match="Name a file"):
        write_file(tmp_path, "x")
    with pytest.raises(InputError, match="Name a file"):
        write_files(tmp_path / "out", {"../escape": "x"})


def test_csv_keeps_formulas_as_text_and_numbers_as_numbers():
    rows = [["=1+1", -0.1], ["@sum", float("nan")], [" +x", None], ['a,"b"\r=c', 1]]
    assert list(csv.reader(io.StringIO(csv_text(["-name", "value"], rows)))) == [
        ["'-name", "value"],
        ["'=1+1", "-0.1"],
        ["'@sum", ""],
        ["' +x", ""],
        ['a,"b"\n=c', "1"],
    ]


def test_a_document_reads_back_exactly_and_is_recorded(tmp_path):
    path, content = tmp_path / "fit.json", {"seed": 1, "k": [0.1 + 0.2, -1e-300]}
    inputs = (Reading("deaths.txt", "ab12", "deaths", {"rows used": "5"}),)
    write_document(path, "fit", content, inputs)
    with recording() as readings:
        saved = read_document(path, "fit")
    assert (saved.content, saved.inputs, saved.format) == (content, inputs, 1)
    assert saved.version == json.loads(path.read_text(encoding="utf-8"))["longeva_version"]
    assert readings[0].sha256 == fingerprint(path.read_bytes())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"kind": "fit", "format": 2, "longeva_version": "9.0"}', r"newer Longeva \(9.0\)"),
        ('{"kind": "result", "format": 1}', 'saved "result", where a "fit" is needed'),
        ('{"kind": "fit", "format": true}', "whole number"),
        ('{"kind": "fit", "format": 1, "inputs": [1]}', "not a list of files"),
        ('{"kind": "fit", "format": 1, "k": NaN}', "not a finite number"),
        ('{"kind": "fit", "format": 1, "k": 1e999}', "not a finite number"),
        ('{"kind": "fit", "format": 1, "k": 1, "k": 2}', "given twice"),
        ('{"kind": "fit",\n"form', "breaks at line 2"),
        ("[1]", "lacks"),
        pytest.param("[" * 200_000, "nested too deeply|breaks at", id="deep"),
    ],
)
def test_documents_that_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_document(write_file(tmp_path / "fit.json", text), "fit")


def test_a_document_with_a_nan_is_not_saved(tmp_path):
    with pytest.raises(LongevaError, match="not finite"):
        write_document(tmp_path / "fit.json", "fit", {"k": float("nan")})
    assert contents(tmp_path) == {}


posix = pytest.mark.skipif(os.name == "nt", reason="Windows has access lists in place of modes")


@posix
@pytest.mark.parametrize(("umask", "mode"), [(0o022, 0o644), (0o007, 0o660)])
def test_new_results_follow_the_umask_and_replaced_ones_keep_their_mode(tmp_path, umask, mode):
    write_files(tmp_path, EARLIER)[0].chmod(0o640)
    before = os.umask(umask)
    try:
        kept, new, _ = write_files(tmp_path, LATER)
    finally:
        os.umask(before)
    assert (kept.stat().st_mode & 0o777, new.stat().st_mode & 0o777) == (0o640, mode)


def test_results_are_made_in_their_own_folder_so_they_inherit_its_access_list(
    tmp_path, monkeypatch
):
    moves, replace = [], Path.replace
    monkeypatch.setattr(Path, "replace", lambda old, new: moves.append(old) or replace(old, new))
    write_files(tmp_path, LATER)
    assert [path.parent for path in moves] == [tmp_path] * 3


def test_the_trial_write_leaves_nothing_behind(tmp_path):
    check_targets(tmp_path / "new" / "out", LATER)
    assert contents(tmp_path) == {}


@pytest.mark.parametrize("name", ["x" * 300, "new/" + "x" * 300, pytest.param("link", marks=posix)])
def test_a_folder_that_cannot_be_made_is_refused_early(tmp_path, name):
    if name == "link":
        (tmp_path / name).symlink_to(tmp_path / "gone" / "away")
    with pytest.raises(InputError, match=r"cannot write to .*Name another folder"):
        check_targets(tmp_path / name, LATER)
    assert not (tmp_path / "new").exists()
