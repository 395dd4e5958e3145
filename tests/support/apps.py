"""Driving an application whose commands take their time, on threads or in other processes."""

from typing import NamedTuple

from support.eventually import eventually

from rlserver.testing import connect


class Outcome(NamedTuple):
    status: int
    output: str
    errors: str


async def script(app, command=None, *, stdin=b"", **options):
    """As `ssh host COMMAND < stdin`."""
    async with connect(app, term=None, command=command, **options) as terminal:
        await terminal.type(stdin)
        await terminal.end_input()
        status = await terminal.wait_closed(30)
        return Outcome(status, terminal.output.decode(), terminal.errors.decode())


def rows(terminal):
    return terminal.scrollback + terminal.screen


async def shows(terminal, *last_rows):
    """Wait until the screen ends with these rows."""
    try:
        await eventually(lambda: rows(terminal)[-len(last_rows) :] == list(last_rows), 20)
    except AssertionError:
        raise AssertionError(f"{rows(terminal)[-30:]} does not end with {last_rows}") from terminal.error


async def enter(terminal, line, prompt=">"):
    """Type a line, wait for that prompt, and return the lines in between."""
    printed = await terminal.run(line)
    assert terminal.screen[-1] == prompt
    return printed.splitlines()
