"""Keys and replies that terminals send, and that no keymap binds."""

import asyncio

import pytest
from support.screens import Recorder, paste

from rlserver import dialects

LEFT = ["\x1b[1;5D", "\x1b[1;3D", "\x1b[1;9D", "\x1b\x1b[D", "\x1b\x1bOD", "\x1bOd", "\x1b[1;133:1D"]
REPORTS = [
    "\x1b[M !!",
    "\x1b[<0;10;10M",
    "\x1b]11;rgb:0/0/0\x1b\\",
    "\x1b]52;c;" + "QUJD" * 2000 + "\a",
    "\x1b[12;40R",
    "\x1b[?62;4c",
    "\x1b[I",
    "\x1b[?2004;1$y",
    "\x1b[97;1:3u",
    "\x1b[57442;5u",
]
DEVICE_STRINGS = ["\x1bP>|XTerm(379)\x1b\\", "\x1bP1$r0m\x1b\\", "\x1b_Gi=1;OK\x1b\\"]


@pytest.fixture
def lines(connect):
    async def lines(*pieces, **options):
        terminal = await connect(app := Recorder(), **options)
        for piece in pieces:
            await terminal.type(piece)
        assert b"\a" not in terminal.output.replace(b"\x1b]2;test\a", b"")
        return app.lines

    return lines


@pytest.mark.parametrize("dialect", dialects.NAMES)
async def test_modified_arrows_and_delete_work_by_words(lines, dialect):
    has_alt = dialect != "zoid"  # Zoid is always like vi: Esc enters its command mode.
    for left in (each for each in LEFT if has_alt or not each.startswith(("\x1b\x1b", "\x1bO"))):
        assert await lines(*f"one two{left}X\r", dialect=dialect) == ["one Xtwo"], left
    for right in ("\x1b[1;5C", "\x1b\x1b[C" if has_alt else "\x1b[1;3C"):
        assert await lines(f"one two\x01{right}X\r", dialect=dialect) in (["oneX two"], ["one Xtwo"])
    for delete in ("\x1b[3;5~", "\x1b[3;3~", "\x1b[3^"):
        assert await lines(f"one two\x1b[1;5D{delete}\r", dialect=dialect) == ["one "]


@pytest.mark.parametrize("dialect", ["zsh", "readline", "tecla", "zoid"])
async def test_in_vi_escape_before_an_arrow_is_escape(lines, dialect):
    assert await lines("one two\x1b\x1b[Dx\r", dialect=dialect, mode="vi") == ["one to"]
    assert await lines("one two\x1b[1;5DX\r", dialect=dialect, mode="vi") == ["one Xtwo"]


async def test_a_users_own_binding_wins(lines):
    rc = "\n".join(
        f"bindkey -s '{keys}' '<{n}>'" for n, keys in enumerate([r"\e[1;5D", r"\e\e[D", r"\e[13;2u", r"\e]"])
    )
    assert await lines("\x1b[1;5D\x1b\x1b[D\x1b[13;2u\x1b]", "1;\r", rc=rc) == ["<0><1><2><3>1;"]


@pytest.mark.parametrize(
    ("keys", "line"),
    [
        ("gone\x1b[99;5ukept\r", "kept"),
        ("gone\x1b[27;5;99~kept\r", "kept"),
        ("gone\x1b[1089::99;5ukept\r", "kept"),
        ("bc\x1b[97;133ua\x1b[13u", "abc"),
        ("one two\x1b[98;3u\x1b[97:65;2u\x1b[27;2;13~", "one Atwo"),
        ("ab\x1b[127u\x1b[57400u\x1b[57414u", "a1"),
        ("ab\x17\x1b[120;5u\x1b[117;5u\r", "ab"),
    ],
)
async def test_extended_keys_are_understood(lines, keys, line):
    assert await lines(keys) == await lines(*keys) == [line]


async def test_an_extended_ctrl_c_interrupts_a_command(connect):
    async def app(session):
        async with session.interruptible():
            await asyncio.Event().wait()
        return 7

    terminal = await connect(app)
    for piece in ("\x1b[99", ";5u"):
        await terminal.type(piece)
    assert await terminal.wait_closed() == 7


@pytest.mark.parametrize("dialect", dialects.NAMES)
@pytest.mark.parametrize("mode", ["emacs", "vi"])
async def test_no_report_is_typed_into_the_line(lines, dialect, mode):
    options = {"dialect": dialect, "mode": mode}
    assert await lines("a".join(["", *REPORTS, *DEVICE_STRINGS, "\r"]), **options) == ["a" * 14]
    assert await lines(*"a".join(["", *REPORTS[:3], "\r"]), **options) == ["aaaa"]


async def test_a_report_does_not_disturb_a_search_or_a_paste(lines):
    assert await lines("\x12o\x1b[I\x1b]11;rgb:0/0/0\an\r", history=["one", "two"]) == ["one"]
    assert await lines(paste("\x1b]11;x\a\x1b[99;5u") + "\r") == ["\x1b]11;x\a\x1b[99;5u"]
