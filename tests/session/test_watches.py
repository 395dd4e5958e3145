"""Handlers for file descriptors."""

import asyncio
import os
import socket

import pytest
from support.eventually import eventually
from support.leaks import no_leaks
from support.screens import Recorder

from rlserver import testing


@pytest.fixture
def pipe():
    read, write = os.pipe()
    with open(read, "rb", 0) as reader, open(write, "wb", 0) as writer:
        yield reader, writer


def echo(session, label="got"):
    return lambda fd: session.print(label, os.read(fd, 100).decode())


async def test_a_handler_prints_and_edits_the_line(connect, pipe):
    (reader, writer), terminal = pipe, await connect(app := Recorder())
    session = terminal.session

    def handler(fd):
        session.editor.buffer += os.read(fd, 100).decode()
        session.editor.cursor = len(session.editor.buffer)
        session.print("news")

    session.watch(reader.fileno(), handler)
    await terminal.type("a")
    writer.write(b"bc")
    await terminal.expect("news\n> abc")
    await terminal.type("d\r")
    assert app.lines == ["abcd"]


async def test_install_replace_list_and_remove(connect, pipe):
    (reader, writer), terminal = pipe, await connect(Recorder())
    session, fd = terminal.session, reader.fileno()
    session.watch(fd, echo(session, "first"))
    session.watch(fd, second := echo(session, "second"))
    assert session.watched == {fd: second}
    writer.write(b"a")
    await terminal.expect("second a")
    session.unwatch(fd)
    writer.write(b"b")
    await terminal.type("x")
    assert (session.watched, terminal.screen, reader.read(1)) == ({}, ["second a", "> x"], b"b")


async def test_several_sessions_watch_one_descriptor(connect, pipe):
    reader, writer = pipe
    terminals = [await connect(Recorder()) for _ in range(3)]
    for terminal in terminals:
        terminal.session.watch(
            reader.fileno(), lambda fd, s=terminal.session: (s.print("ready"), s.unwatch(fd))
        )
    await terminals.pop(0).disconnect()
    writer.write(b"a")
    for terminal in terminals:
        await terminal.expect("ready")


@pytest.mark.parametrize("blocking", [True, False])
@pytest.mark.parametrize("asynchronous", [True, False])
async def test_a_handler_is_not_called_for_what_another_session_has_read(
    connect, pipe, blocking, asynchronous
):
    (reader, writer), got = pipe, []
    os.set_blocking(reader.fileno(), blocking)

    def handler(fd):
        os.set_blocking(fd, False)  # so that a fault fails the test, and does not hang it
        try:
            got.append(reader.read(100))
        finally:
            os.set_blocking(fd, blocking)

    async def async_handler(fd):
        handler(fd)

    terminals = [await connect(Recorder()) for _ in range(2)]
    for terminal in terminals:
        terminal.session.watch(reader.fileno(), async_handler if asynchronous else handler)
    writer.write(b"a")
    await eventually(lambda: got)
    await terminals[0].type("x")
    assert [data for data in got if data or blocking] == [b"a"]


async def test_a_handler_that_raises_is_reported_once_and_dropped(connect, pipe):
    (reader, writer), terminal = pipe, await connect(Recorder(), size=(100, 24))
    terminal.session.watch(reader.fileno(), lambda fd: 1 / 0)
    writer.write(b"a")
    await terminal.expect("ZeroDivisionError")
    await terminal.type("x")
    assert (terminal.screen[1:], terminal.session.watched) == (["> x"], {})


@pytest.mark.parametrize("kind", ["pipe", "socket", "half-closed socket", "file", "pty"])
async def test_a_descriptor_at_its_end_is_reported_once_and_dropped(connect, kind, tmp_path):
    ours, theirs = socket.socketpair()
    if kind == "file":
        (tmp_path / "file").write_text("last")
        fd = os.open(tmp_path / "file", os.O_RDONLY)
    elif kind in ("pipe", "pty"):
        fd, other = os.pipe() if kind == "pipe" else os.openpty()
        os.write(other, b"last")
        os.close(other)
    else:
        fd = os.dup(ours.fileno())
        theirs.send(b"last")
        theirs.close() if kind == "socket" else theirs.shutdown(socket.SHUT_WR)
    with ours, theirs, open(fd, "rb", 0):
        terminal, reads = await connect(Recorder(), size=(100, 24)), []
        terminal.session.watch(fd, lambda fd: reads.append(os.read(fd, 100)))
        await terminal.expect(f"escriptor {fd}")
        await terminal.type("x")
        assert (b"".join(reads), terminal.screen[1:], terminal.session.watched) == (b"last", ["> x"], {})
        assert len(reads) <= 2


async def test_a_closed_descriptor_is_reported_once_and_dropped(connect, pipe):
    (reader, _), terminal = pipe, await connect(Recorder())
    terminal.session.watch(fd := reader.fileno(), echo(terminal.session))
    reader.close()
    await terminal.type("x")
    await terminal.type("y")
    assert terminal.screen == [f"Descriptor {fd} was closed, and is no longer watched.", "> xy"]
    with pytest.raises(OSError, match=f"cannot watch descriptor {fd}"):
        terminal.session.watch(fd, print)


async def test_a_handler_that_reads_nothing_is_not_spun_on(connect, pipe):
    (reader, writer), terminal, calls = pipe, await connect(Recorder()), []
    terminal.session.watch(reader.fileno(), calls.append)
    writer.write(b"a")
    for _ in range(1000):
        await asyncio.sleep(0)
    assert 0 < len(calls) < 50


async def test_a_disconnect_ends_an_async_handler_and_leaves_nothing(pipe):
    reader, writer = pipe
    async with no_leaks(), testing.connect(Recorder()) as terminal:

        async def handler(fd):
            terminal.session.print("started")
            await asyncio.Event().wait()

        terminal.session.watch(reader.fileno(), handler)
        writer.write(b"a")
        await terminal.expect("started")
    assert reader.read(1) == b"a"


async def test_a_session_that_has_ended_takes_no_handler(pipe):
    async with no_leaks():
        async with testing.connect(Recorder()) as terminal:
            pass
        terminal.session.watch(pipe[0].fileno(), print)
