"""`bindkey` and `zle` as text."""

import shlex
import subprocess

import pytest
from support.editing import editing
from support.programs import need

from rlserver.editor.input.notation import parse_keys


async def run(terminal, script):
    commands = {"bindkey": terminal.editor.bindkey_command, "zle": terminal.editor.zle_command}
    return "".join([await commands[words[0]](words[1:]) for words in map(shlex.split, script.split(";"))])


@pytest.mark.parametrize(
    "script",
    [
        "bindkey -e; bindkey ^A; bindkey ^Xq; bindkey -L ^A",
        "bindkey -e; bindkey -p ^X",
        "bindkey -N m; bindkey -M m -R a-f beep; bindkey -M m -r c; bindkey -M m; bindkey -LM m",
        "bindkey -N m; bindkey -M m -s '\\C-xa' 'x\\ty$\"' + '\\e'; bindkey -LM m",
        "bindkey -N m; bindkey -M m '\\101\\x42\\E\\C-?' yank '\\\\' undo '\\^' redo; bindkey -M m",
        "bindkey -e; bindkey -rp '^['; bindkey -rp ^X; bindkey -rR ^A-^Z; bindkey",
        "bindkey -v; bindkey ^R; bindkey -a u; bindkey -La u",
        "bindkey -e; bindkey -A emacs m; bindkey -M m ^A yank; bindkey ^A; bindkey -D m vicmd; bindkey -l",
        "bindkey -e; bindkey ^A yank; bindkey -d; bindkey -M emacs ^A",
    ],
)
async def test_bindkey_prints_what_zsh_prints(script):
    real = subprocess.run([need("zsh"), "-fc", script], capture_output=True, text=True, check=True).stdout
    async with editing() as terminal:
        assert await run(terminal, script) == real


@pytest.mark.parametrize("keymap", ["emacs", "viins", "vicmd"])
async def test_a_listing_reads_back_in(keymap):
    async with editing() as terminal:
        editor = terminal.editor
        editor.keymaps.bind_string("\x18é\\", 'a "$b" `c` \\\\ ^ \'\x1c\x85\n', keymap)
        listing = await editor.bindkey_command(["-LM", keymap])
        before = dict(editor.keymaps[keymap])
    async with editing(rc=f"bindkey -N {keymap}\n{listing}") as terminal:
        assert dict(terminal.editor.keymaps[keymap]) == before
        assert await terminal.editor.bindkey_command(["-LM", keymap]) == listing


async def test_the_list_of_keymaps_reads_back_in():
    async with editing() as terminal:
        listing = await run(terminal, "bindkey -N a emacs; bindkey -A a main; bindkey -lL main a")
        assert listing == "bindkey -N a\nbindkey -A a main\n"


async def test_meta_bindings():
    async with editing(rc="bindkey -m") as terminal:
        await terminal.type("one two\xe2|\r")
        assert terminal.lines == ["one |two"]


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("\\M-a", "\xe1"),
        ("\\M^?", "\xff"),
        ("^\\M?", "\x9f"),
        ("\\xc3\\xa9", "é"),
        ("\\u4f60", "你"),
        ("a^", "a^"),
    ],
)
def test_notation(text, keys):
    assert parse_keys(text) == keys


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("bindkey -Z", "-Z not recognized"),
        ("bindkey -e -v", "incompatible keymap"),
        ("bindkey -M nope", "no such keymap: nope"),
        ("bindkey ^A nope", "no such widget: nope"),
        ("bindkey '' yank", "empty key sequence"),
        ("bindkey -R abcd yank", "malformed key range: abcd"),
        ("bindkey -s a", "in pairs"),
        ("bindkey -M .safe a yank", "protected"),
        ("bindkey -D .safe", "protected"),
        ("bindkey -A emacs", "not enough arguments for -A"),
        ("bindkey '\\Uffffffff' yank", "no such character"),
        ("zle -D nope", "no such widget: nope"),
        ("zle -A yank .undo", "protected"),
        ("zle -N nope", "no such function: nope"),
        ("zle -C a yank b", "no such function: b"),
        ("zle -K nope", "no such keymap: nope"),
        ("zle -F 9", "no handler installed for fd 9"),
        ("zle yank", "yank failed"),
        ("zle yank -n x", "not a number: x"),
    ],
)
async def test_a_mistake_is_named(script, message):
    async with editing() as terminal:
        with pytest.raises(ValueError, match=message):
            await run(terminal, script)


async def test_a_wrong_name_does_not_save_the_others_from_deletion():
    async with editing(rc="bindkey -N own", widgets={"mine": print}) as terminal:
        with pytest.raises(ValueError, match="keymap: one; no such keymap: two"):
            await run(terminal, "bindkey -D one own two")
        with pytest.raises(ValueError, match="no such widget: nope"):
            await run(terminal, "zle -D nope mine")
        assert "own" not in terminal.editor.keymaps and "mine" not in terminal.editor.widgets


async def test_without_a_main_keymap_the_safe_one_is_used():
    async with editing(rc="bindkey -D main; zle -A beep self-insert") as terminal:
        await terminal.type("a\x01b\r")
        assert terminal.lines == ["a\x01b"]


async def test_zle_lists_and_defines_widgets():
    def shout(editor):
        editor.buffer = editor.buffer.upper()

    async with editing(widgets={"shout": shout}) as terminal:
        assert await run(terminal, "zle -N loud shout; zle -l") == "loud (shout)\nshout\n"
        assert await run(terminal, "zle -D shout; zle -lL") == "zle -N loud shout\n"
        assert ".yank\n" in await run(terminal, "zle -la")


async def test_zle_acts_on_the_line():
    async with editing() as terminal:
        await terminal.type("abcd")
        await run(terminal, "zle backward-char -n 3; zle -U '|'; zle -M note; zle -I")
        await terminal.expect("> a|bcd\nnote")
        await run(terminal, "zle -R status one two")
        assert terminal.screen[1:] == ["status", "one  two"]
        await run(terminal, "zle -K vicmd")
        await terminal.type("x")
        assert terminal.screen == ["> a|cd", "one  two"]
