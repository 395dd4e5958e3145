import datetime
import socket

from examples import widgets
from rlserver.testing import connect


async def test_the_date_is_inserted():
    async with connect(widgets.app) as terminal:
        await terminal.type("\x18d")
        assert datetime.date.fromisoformat(terminal.screen[0].removeprefix("> ")).year > 2000


async def test_zap_deletes_through_the_key_or_rings():
    async with connect(widgets.app) as terminal:
        await terminal.type("one,two\x01\x18z,")
        assert terminal.screen == ["> two"] and b"\a" not in terminal.output
        await terminal.type("\x18z,")
        assert terminal.screen == ["> two"] and b"\a" in terminal.output


async def test_caps_lock_lasts_until_enter_or_its_own_key():
    async with connect(widgets.app) as terminal:
        await terminal.type("a\x18cbc\rd\x18ce\x18cf\r")
        assert terminal.screen == ["> aBCdEf", "aBCdEf", ">"]


async def test_a_break_in_caps_lock_drops_the_line():
    async with connect(widgets.app) as terminal:
        await terminal.type("\x18ca\x07b\r")
        assert terminal.screen == ["> A", "> b", "b", ">"]


async def test_a_feed_is_printed_above_the_line():
    ours, theirs = socket.socketpair()

    async def app(session):
        widgets.follow(session, ours)
        await session.readline("> ")

    with ours:
        async with connect(app) as terminal:
            await terminal.type("typing")
            with theirs:
                theirs.send(b"news\n")
            await terminal.expect("has ended")
            assert terminal.screen == ["news", "[the feed has ended]", "> typing"]
