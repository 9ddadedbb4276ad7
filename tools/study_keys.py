"""Write docs/study-keys.md from the classes that validate a study: `python tools/study_keys.py`."""

import inspect
import json
import typing
from pathlib import Path

from longeva.helptext import field_texts
from longeva.market import Curve
from longeva.pricing import Principle, Quote
from longeva.readers.by_age.settings import RateSettings
from longeva.readers.intake.options import ReadOptions
from longeva.simulation import Basis, Position
from longeva.study.format.form import Form
from longeva.study.inputs.positions import Priced
from longeva.study.schema import FORMS
from longeva.terms import Terms
from longeva.terms_help import allowed_words, ingredients

PAGE = Path(__file__).parents[1] / "docs" / "study-keys.md"
INTRODUCTION = """\
# Every key of a study file

[The study file](study-file.md) shows how these tables fit together. A key with no default is
required, and a dash means that it may be left out. `python tools/study_keys.py` writes this page
from the classes that validate a study.
"""
# Listed once, and linked from each table that takes them.
SHARED = {
    Priced: "Pricing keys",
    RateSettings: "Settings for a file of rates",
    ReadOptions: "Settings for any file",
}
NAMED_ELSEWHERE = (Basis, Curve, Position, Principle, Quote)


def nested_terms(field):
    return [
        kind
        for kind in ingredients(field.annotation)
        if inspect.isclass(kind)
        and typing.get_origin(kind) is None
        and issubclass(kind, Terms)
        and not issubclass(kind, NAMED_ELSEWHERE)
    ]


def row(key, owner, field):
    text = field_texts(owner)[key]
    choices = [json.dumps(word) for word in allowed_words(field.annotation)]
    if not all(choice in text for choice in choices):
        text += f" Values: {', '.join(f'`{choice}`' for choice in choices)}."
    default = "" if field.is_required() else field.get_default(call_default_factory=True)
    if not field.is_required():
        is_blank = default is None or isinstance(default, Terms) or default in ((), {}, "")
        default = "–" if is_blank else f"`{json.dumps(default)}`"
    return f"| `{key}` | {default} | {text.replace('|', '&#124;')} |"


def section(form):
    is_shared = form.parts[0] in SHARED
    own = {key: v for key, v in form.keys.items() if is_shared or v[0] not in SHARED}
    lines = [f"## {form.heading}", ""]
    if own:
        lines += ["| Key | Default | Meaning |", "|---|---|---|"]
        lines += [*(row(key, *entry) for key, entry in own.items()), ""]
    links = [
        f"[{SHARED[part].lower()}](#{SHARED[part].lower().replace(' ', '-')})"
        for part in form.parts
        if part in SHARED and not is_shared
    ]
    return "\n".join(lines + ([f"Also the {' and the '.join(links)}.", ""] if links else []))


def with_nested(forms):
    """Each form, followed by the tables inside it that have no form of their own."""
    seen = {part for form in FORMS for part in form.parts}

    def expand(form):
        yield form
        for key, (_, field) in form.keys.items():
            for kind in nested_terms(field):
                if kind not in seen:
                    seen.add(kind)
                    yield from expand(Form(f"Inside `{key}` ({kind.__name__})", (kind,)))

    return [nested for form in forms for nested in expand(form)]


def page():
    shared = [Form(heading, (part,), ("options",)) for part, heading in SHARED.items()]
    return "\n".join([INTRODUCTION, *map(section, with_nested([*FORMS, *shared]))])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
