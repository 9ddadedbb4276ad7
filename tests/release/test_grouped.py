"""A book whose members are grouped keeps its released value, within the stated error."""

import pytest
from release.grouped_books import BOOKS, value
from release.pins import pinned


@pytest.mark.parametrize("name", BOOKS)
def test_a_grouped_value_is_within_the_stated_error(name):
    assert value(name) == pytest.approx(pinned("grouped")[name], rel=BOOKS[name][-1])
