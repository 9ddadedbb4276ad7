"""A study's text cannot make the parser take memory without limit."""

import pytest

from longeva.errors import InputError
from longeva.study.format.text import read_tables

PARTS = 20_000


@pytest.mark.parametrize(
    "line",
    [
        "a." * PARTS + "a = 1",
        "[" + "a . " * PARTS + "a]",
        "[[" + '"=".' * PARTS + "a]]",
        "x = { " + "'#,'." * PARTS + "a = 1 }",
        "x = { y = '''it's''', " + "1." * PARTS + "1 = 1 }",
    ],
    ids=["key", "heading", "quoted", "inline", "digits"],
)
def test_a_key_of_very_many_parts_is_refused(tmp_path, line):
    (path := tmp_path / "study.toml").write_text(f"format = 1\n{line}\n", encoding="utf-8")
    with pytest.raises(InputError, match="line 2: a key has more than 16 parts"):
        read_tables(path)


def test_dots_in_numbers_text_and_comments_are_no_keys(tmp_path):
    dots = "a." * 100
    text = f"# {dots}\nr = {[0.5] * 100}\ns = '{dots}'\n"
    text += f"t = \"\"\"\n{dots}\n\"\"\"\nu.v = '''\n{dots}'''"
    (path := tmp_path / "study.toml").write_text(text, encoding="utf-8")
    assert read_tables(path) == {"r": [0.5] * 100, "s": dots, "t": f"{dots}\n", "u": {"v": dots}}
