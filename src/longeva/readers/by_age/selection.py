"""The rows that a `where` setting asks for."""

import numpy as np

from longeva.arrays import Bools
from longeva.errors import InputError, suggest
from longeva.readers.by_age.settings import Where
from longeva.readers.intake import Table, full_headings, named_positions
from longeva.readers.intake.words import plain_word


def chosen_rows(table: Table, where: Where) -> Bools:
    grid, chosen = table.grid, np.ones(len(table), dtype=bool)
    headings = full_headings(grid, table.header_row)
    for heading, value in where.items():
        if len(positions := named_positions(heading, headings)) != 1:
            hint = suggest(heading, filter(None, headings[:40]))
            raise InputError(f'{grid.place} has no single column "{heading}". {hint}', "where")
        texts = grid.cells[table.rows - grid.first_row, positions[0]]
        present = list(dict.fromkeys(texts[chosen].tolist()))
        matching = {text for text in present if plain_word(text) == plain_word(str(value))}
        if not matching:
            hint = suggest(value, present[:40])
            raise InputError(f'no row of {grid.place} has {heading} "{value}". {hint}', "where")
        chosen &= np.array([text in matching for text in texts.tolist()])
        table.unread = {name: at for name, at in table.unread.items() if at != positions[0]}
    return chosen


def describe_where(where: Where) -> str:
    return " and ".join(f'{heading} is "{value}"' for heading, value in where.items())
