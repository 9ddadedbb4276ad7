r"""The one way in for every table: CSV, TSV, spaced text, workbooks, Parquet and DataFrames.

A reader states its columns, adds its own checks, and calls `finish`, which either lists every
bad cell in one `InputError` or records how the file was read:

>>> import pandas as pd
>>> source = pd.DataFrame({"Age": [65, 70], "Gender": ["M", "f"], "Increase": ["3%", ""]})
>>> table = read_columns(
...     source,  # or a path
...     [
...         Column("age", "whole", minimum=0, maximum=120),
...         Column("sex", "sex", synonyms=("gender",)),
...         Column("escalation", "rate", synonyms=("increase",), required=False, blanks=True),
...     ],
...     ReadOptions(),
... )
>>> table.refuse(table["age"] < 16, "age", "is too young for a pension.")
>>> table.warn_unused()
>>> reading = table.finish("members")
>>> table["sex"].tolist(), table["escalation"].tolist(), table.rows.tolist()
(['male', 'female'], [0.03, nan], [1, 2])

To tell layouts apart, look at the raw cells first. A column may then be given by position, as
the years of an age-by-year table are:

>>> grid = parse_grid(b"Death rates\n\nAge 1990 1991\n109 0.51 0.52\n110+ . 0.6\n", "rates.txt")
>>> grid.top(3)
[['Death', 'rates', ''], ['', '', ''], ['Age', '1990', '1991']]
>>> header = find_header(grid, [Column("age", "text")])
>>> grid.titles(header), grid.row(header)
(['Death rates'], ['Age', '1990', '1991'])
>>> years = [Column(str(1989 + at), "rate", position=at, blanks=True) for at in (1, 2)]
>>> table = read_columns(grid, [Column("age", "text"), *years], header_row=header)
>>> table["age"].tolist(), table["1990"].tolist()
(['109', '110+'], [0.51, nan])

`finish` also warns of any column, sheet, row or stated unit that is not accounted for. A reader
accounts for them with `Table.dismiss` and `Table.settle`, or refuses the file.

`read_grid` opens a path or DataFrame as such a grid. Files that are not tables use `load_bytes`
and `decode`, or `read_text` for both.
"""

from longeva.readers.intake.column import Column
from longeva.readers.intake.files import Text, decode, load_bytes, read_text
from longeva.readers.intake.grid import Grid
from longeva.readers.intake.headings import find_header, heading_key, named_positions
from longeva.readers.intake.options import ReadOptions
from longeva.readers.intake.reading import read_columns
from longeva.readers.intake.sources import Source, parse_grid, read_grid
from longeva.readers.intake.stacked import Heading, full_headings
from longeva.readers.intake.table import Table
from longeva.readers.intake.units import StatedUnit, units_in

__all__ = [
    "Column",
    "Grid",
    "Heading",
    "ReadOptions",
    "Source",
    "StatedUnit",
    "Table",
    "Text",
    "decode",
    "find_header",
    "full_headings",
    "heading_key",
    "load_bytes",
    "named_positions",
    "parse_grid",
    "read_columns",
    "read_grid",
    "read_text",
    "units_in",
]
