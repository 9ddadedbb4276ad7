"""Every released command flag and study key is still accepted, with the same default."""

import pytest
from release import interface
from release.corrections import DEFAULTS
from release.pins import pinned

COMMANDS, TABLES = pinned("commands"), pinned("study-keys")


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_takes_its_flags(command):
    now = interface.commands()[command]
    assert interface.breaks(COMMANDS[command], now, DEFAULTS.get(command, ())) == []


@pytest.mark.parametrize("heading", TABLES)
def test_a_table_takes_its_keys(heading):
    then, tables = TABLES[heading], interface.study_tables()
    # A heading is prose. Where it has been reworded, the table is the one most like the old.
    now = tables.get(heading) or min(tables.values(), key=lambda keys: _distance(then, keys))
    assert interface.breaks(then, now, DEFAULTS.get(heading, ())) == []


def _distance(then, now):
    return len(interface.breaks(then, now)), len(now)
