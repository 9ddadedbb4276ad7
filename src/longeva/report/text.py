"""Users' names and titles, made safe to show."""

import textwrap


def printable(text: object) -> str:
    r"""Text on one line, with a space for each character that would steer a terminal.

    >>> printable("a\x1b[2Jb\n")
    'a [2Jb '
    """
    # The two joiners are part of ordinary words in Persian and in Indian scripts.
    return "".join(c if c.isprintable() or c in "\u200c\u200d" else " " for c in str(text))


def shortened(text: str, most: int) -> str:
    """Cut from the middle, since long names tend to differ at their ends."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def quoted(name: str) -> str:
    """A name inside a sentence."""
    return f"“{shortened(name, 60)}”"


def joined(parts: list[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def chart_label(text: object, width: int = 60, lines: int = 1) -> str:
    """Text for Plotly, which would read tags, entities and TeX in it.

    >>> chart_label("<b>$1 & $2</b>")
    '&lt;b&gt;&#36;1 &amp; &#36;2&lt;/b&gt;'
    """
    entities = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "$": "&#36;"})
    short = shortened(printable(text), width * lines)
    parts = textwrap.wrap(short, width) if lines > 1 else [short]
    return "<br>".join(part.translate(entities) for part in parts)
