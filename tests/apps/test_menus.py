"""The console's Tab when nothing begins with the word, and its long menus."""

from typing import Literal

import pytest

import rlserver


@pytest.fixture
def console():
    console = rlserver.Console()

    @console.command(complete={"name": ["Billing", "bill-run", "east-orders", "east-old-orders", "payroll"]})
    def restart(name: str, *, dry_run: bool = False): ...

    @console.command
    def pick(item: Literal[tuple(f"{'item' * 10}{number:03}" for number in range(100))]): ...

    return console


@pytest.mark.parametrize(
    ("typed", "line"),
    [
        ("restart bil", "restart bill-run "),
        ("restart PAY", "restart payroll "),
        ("restart roll", "restart payroll "),
        ("restart orders", "restart orders"),
        ("restart x --run", "restart x --dry-run "),
        ("REST", "restart "),
        ("estar", "restart "),
        ("restart nothing", "restart nothing"),
    ],
)
async def test_tab_tries_the_start_then_any_case_then_inside_words(connect, console, typed, line):
    terminal = await connect(console)
    await terminal.type(typed + "\t")
    assert terminal.session.editor.buffer == line


async def test_the_page_keys_move_through_a_long_menu(connect, console):
    terminal = await connect(console, size=(60, 12))
    await terminal.type("pick i\t\t\t")
    chosen = []
    for keys in ("", "\x1b[6~", "\x1b[6~", "\x1b[5~", "\x1b[6~" * 20, "\x1b[5~" * 20):
        await terminal.type(keys)
        chosen.append((terminal.screen[0][-3:], terminal.screen[1][-3:]))
    assert chosen == [(n, n) for n in ("000", "010", "020", "010")] + [("099", "090"), ("000", "000")]
