"""No sequence of keys raises, hangs, leaves the cursor outside the text or shows a secret, in any dialect."""

import asyncio
import logging
import random
from contextlib import suppress

import pytest
from support.editing import editing
from support.fuzz import examples

from rlserver import Interrupted, dialects
from rlserver.limits import Limits
from rlserver.testing import connect

TEXT = [
    "a",
    "word ",
    "two words",
    " ",
    "\t",
    "é",
    "e\u0301",
    "界",
    "👨‍👩",
    "(",
    ")",
    "'",
    '"',
    "!!",
    "!$",
    "\x16\n",
]
ODD = ["\x1b", "\x1b[", "\x1b[200~a\nb\x1b[201~", "\x1b[99~", "\x1b9", "\x1b-", "3", "99", "\r"]
ADD_ONS = dict.fromkeys(["suggestions", "menu_select", "show_selection", "cursor_shapes"], True)
SPARE = "\x1b[{};9~"
SECRET = "秘"


@pytest.mark.fuzz
@pytest.mark.parametrize("mode", ["emacs", "vi"])
@pytest.mark.parametrize("dialect", dialects.NAMES)
async def test_any_keys(dialect, mode, caplog):
    for seed in range(max(10, examples() // 50)):
        await type_at_random(random.Random(seed), dialect, mode)
        assert not [record for record in caplog.records if record.levelno >= logging.ERROR], seed


async def type_at_random(rng, dialect, mode):
    history = ["show all", "set a 'b c'", "one\n  two\n\nthree", "界"]
    keywords = {"completer": ["status", "start", "two words"], "limits": Limits(max_line=2000)}
    options = ADD_ONS if rng.random() < 0.5 else {}
    async with editing(dialect=dialect, mode=mode, history=history, options=options, **keywords) as terminal:
        kinds = [TEXT, ODD, *command_keys(terminal.editor)]
        for _ in range(100):
            await type_some(rng, kinds, terminal)


@pytest.mark.fuzz
@pytest.mark.parametrize("mode", ["emacs", "vi"])
@pytest.mark.parametrize("dialect", dialects.NAMES)
async def test_no_keys_show_a_secret_or_bring_it_back(dialect, mode):
    for seed in range(max(3, examples() // 200)):
        shown = await type_secrets_between_lines(random.Random(seed), dialect, mode)
        assert SECRET.encode() not in shown, seed


async def type_secrets_between_lines(rng, dialect, mode):
    secret = False

    async def app(session):
        nonlocal secret
        while True:
            secret = not secret
            with suppress(EOFError, Interrupted):
                await session.readline("> ", secret=secret)

    async with connect(app, dialect=dialect, mode=mode, limits=Limits(max_line=2000)) as terminal:
        kinds = [ODD, ["\r", "\x03", "\x15", "\x19"], *command_keys(terminal.session.editor)]
        for _ in range(150):
            if secret:
                await terminal.type(SECRET)
            await type_some(rng, kinds, terminal)
        return terminal.output


def command_keys(editor):
    """The bound keys, twice for their weight, and a spare key for each widget."""
    bound = sorted({keys for keymap in editor.keymaps.values() for keys in keymap})
    names = [name for name in editor.widgets if not name.startswith(".")]
    for keymap in ("emacs", "viins", "vicmd"):
        for number, name in enumerate(names):
            editor.keymaps.bind(SPARE.format(number), name, keymap)
    return bound, bound, [SPARE.format(number) for number in range(len(names))]


async def type_some(rng, kinds, terminal):
    editor = terminal.session.editor
    keys = "".join(rng.choice(rng.choice(kinds)) for _ in range(rng.randint(1, 5)))
    async with asyncio.timeout(30):
        await terminal.type(keys)
        await terminal.pause()
    assert terminal.error is None, repr(keys)
    assert 0 <= editor.cursor <= len(editor.buffer) <= 2000, repr(keys)
