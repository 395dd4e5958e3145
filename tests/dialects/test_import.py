"""`keys import`: exports that real shells make, what the user is told, and what is stored."""

import os
import random
import re
import subprocess
from pathlib import Path

import pytest
from support.apps import script
from support.editing import editing
from support.programs import need

from rlserver import Console
from rlserver._util.key_export import EXPORT_COMMANDS
from rlserver.history.memory import MemoryStore

SETUPS = sorted(Path(__file__).with_name("setups").glob("*.zsh"))
ZSH_EXPORT, BASH_EXPORT = re.findall(r"(\{.*\}) \| ssh", EXPORT_COMMANDS)
SHELL_FUNCTIONS = re.compile(r" (_\S+|my-widget|fzf-completion|expand-dots|\S+-somewhere|insert-datestamp)$")
EVERYTHING = ["files", "commands"]
EVERYDAY = "x\x1b[200~y\x1b[201~\x1b[D\x1b[3~\x1b[H<\x1b[C\x1b[F st\t\r"
INPUTRC = r"""
set completion-ignore-case on
set show-mode-in-prompt on
set vi-ins-mode-string "\1\e[6 q\2+"
$if Bash
  Space: magic-space
  "\C-xd": shell-kill-word
$endif
"\e[A": history-search-backward
"\e[B": history-search-forward
"\e[Z": menu-complete-backward
"\C-xq": "\"\\"
"jk": vi-movement-mode
"\C-w": backward-kill-word
"\C-?": backward-kill-line
"""


def shell(argv, home, **variables):
    env = {"PATH": os.environ["PATH"], "HOME": str(home), "TERM": "xterm", "LANG": "C.UTF-8", **variables}
    options = {"stdin": subprocess.DEVNULL, "capture_output": True, "start_new_session": True}
    return subprocess.run([need(argv[0]), *argv[1:]], env=env, text=True, check=True, **options).stdout


def zsh_export(setup, home):
    return shell(["zsh", "-fc", f"zmodload zsh/zle; source {setup}; {ZSH_EXPORT}"], home)


def shuffled(text):
    return "\n".join(random.Random(0).sample(lines := text.splitlines(), len(lines)))


@pytest.fixture
def stored(monkeypatch):
    """Each document that is saved."""
    documents, save = [], MemoryStore.save_preferences

    async def recording(self, user, document):
        documents.append(document)
        await save(self, user, document)

    monkeypatch.setattr(MemoryStore, "save_preferences", recording)
    return documents


@pytest.mark.parametrize("order", [str, shuffled])
@pytest.mark.parametrize("setup", SETUPS, ids=lambda path: path.stem)
async def test_every_binding_that_needs_no_shell_survives_an_export(setup, order, tmp_path, stored):
    export = zsh_export(setup, tmp_path)
    own = set(export.splitlines()) - set(zsh_export("/dev/null", tmp_path).splitlines())
    wanted = [
        line
        for line in own
        if re.match(r'bindkey (-s )?(-a|-M (emacs|viins|visual|viopp)) "', line)
        and not (SHELL_FUNCTIONS.search(line) or line.endswith("self-insert"))
    ]
    async with editing(allow=EVERYTHING, completer=["status"]) as terminal:
        _, report = await terminal.session.keys.import_text(order(export))
        await terminal.session.keys.switch("zsh")  # It reads what was stored.
        ours = ""
        for keymap in ("emacs", "viins", "vicmd", "visual", "viopp"):
            ours += await terminal.editor.bindkey_command(["-L", "-M", keymap])
        ours = re.sub(r"(?m)^bindkey (-s )?(-a|-M \w+) -- ", r"bindkey \1\2 ", ours).replace("é", r"\M-C\M-)")
        assert len(wanted) > 15 and set(wanted) - set(ours.splitlines()) == set()
        assert terminal.session.keys.mode == ("vi" if setup.stem == "vi" else "emacs")
        assert not (report.errors or report.notes or re.search("_complete|_read_comp|safe", report.summary))
        await terminal.type("\r" + EVERYDAY)
        assert terminal.lines[-1] == "<x status"
    assert "hunter2" not in stored[-1] and len(stored[-1]) < 6000


async def test_the_user_is_told_in_keys(tmp_path):
    done = await script(Console(), "keys import", stdin=zsh_export(SETUPS[1], tmp_path))
    assert done.status == 0 and re.fullmatch(
        r"Read as zsh: \d\d keys taken, emacs mode. Not taken: Ctrl-G \(`my-widget` is a shell function\), "
        r"Tab \(`fzf-completion` is a shell function\), "
        r"Ctrl-X Ctrl-E \(`edit-command-line` needs --allow commands\).\n"
        r"These macros press Enter, and so send the whole line: Alt-l.\n",
        done.output,
    )


@pytest.mark.parametrize("exported", [True, False])
async def test_a_vi_users_keys_work(exported, tmp_path):
    text = zsh_export(SETUPS[3], tmp_path) if exported else SETUPS[3].read_text()
    async with editing(completer=["sa", "sb"], options={"menu_select": True}) as terminal:
        await terminal.session.keys.import_text(text)
        await terminal.type("\r'a' (b)jkdi(Hcs'\"A s\t\tj\r\r")
        assert terminal.lines[-1] == '"a" () sb' and terminal.editor.options.key_timeout == 0.15
        assert terminal.editor.keymaps["vicmd"]["v"] == "visual-mode"


@pytest.mark.parametrize("order", [str, shuffled])
@pytest.mark.parametrize("mode", ["emacs", "vi"])
async def test_an_export_of_bash(mode, order, tmp_path):
    (tmp_path / "inputrc").write_text(f"set editing-mode {mode}\n{INPUTRC}")
    export = shell(["bash", "--norc", "-ic", BASH_EXPORT], tmp_path, INPUTRC=str(tmp_path / "inputrc"))
    async with editing(allow=EVERYTHING, completer=["STatus"], history=["git a", "ls"]) as terminal:
        dialect, report = await terminal.session.keys.import_text(order(export))
        await terminal.session.keys.switch("readline")
        assert (dialect, terminal.session.keys.mode) == ("readline", mode)
        assert report.summary.endswith("Not taken: Ctrl-X d (`shell-kill-word` is a command of bash).")
        await terminal.type("\r" + EVERYDAY + "g\x1b[A\ra/bc\x17xy\x7f\x18q\r!! jk0x\r")
        assert terminal.lines[1:] == ["<x STatus ", "git a", 'a/x"\\', '/x"\\ ']
        assert terminal.screen[-1] == ("+>" if mode == "vi" else "@>")


@pytest.mark.parametrize(
    "text",
    [
        "export API_TOKEN=hunter2 KEYTIMEOUT=5\nbindkey -e # hunter2\nsource hunter2\neval $(x hunter2)",
        '# hunter2\npassword: hunter2\n"\\C-t": undo # hunter2\n$if mysql\n"\\C-p": "hunter2"\n$endif',
        "bind ^T yank # hunter2\nhunter2 x",
        "my $token = 'hunter2';\n$rl->bindkey('^T', 'home'); # hunter2",
        "SetEnv TOKEN hunter2\n*FvwmConsole: Key \\ct bol # hunter2",
    ],
)
async def test_only_what_concerns_keys_is_stored_or_shown(text, stored):
    async with editing() as terminal:
        keys = terminal.session.keys
        await keys.import_text(text)
        listing = keys.listing()
        assert "hunter2" not in keys.describe() + stored[-1]
        await keys.switch(keys.dialect)
        assert keys.listing() == listing


async def test_the_other_lines_of_a_choice_that_was_stored_whole_are_not_shown(monkeypatch):
    async def whole(self, user):
        rc = "export A=hunter2\\nlogin hunter2\\nKEYTIMEOUT=hunter2\\nbindkey ^T backward-char"
        return f'{{"version": 1, "dialect": "zsh", "rc_dialect": "zsh", "rc_name": "input", "rc": "{rc}"}}'

    monkeypatch.setattr(MemoryStore, "load_preferences", whole)
    done = await script(Console(), "keys")
    assert done.output == "dialect zsh, mode emacs\ninput: 1 key taken, emacs mode.\n"


@pytest.mark.parametrize(
    ("rc", "keys", "told"),
    [
        ("bindkey -r ^R; zle -N mine; bindkey ^R mine", "\x12", "Ctrl-R (`mine` is a shell function)"),
        ("bindkey ^E edit-command-line", "\x05", "Ctrl-E (`edit-command-line` needs --allow commands)"),
        ("bindkey '^[OH' nothing", "\x1b[H", "Home (`nothing` does not exist)"),
    ],
)
async def test_a_key_whose_binding_cannot_work_keeps_its_default(rc, keys, told):
    async with editing() as terminal:
        session, default = terminal.session, terminal.editor.keymaps["main"][keys]
        await session.keys.import_text("bindkey ^T undo")
        with pytest.raises(ValueError, match="nothing was changed"):
            await session.keys.import_text(rc)
        assert terminal.editor.keymaps["main"]["\x14"] == "undo"
        _, report = await session.keys.import_text(f"{rc}; bindkey ^O undo")
        assert report.summary == f"1 key taken, emacs mode. Not taken: {told}."
        assert terminal.editor.keymaps["main"][keys] == default


@pytest.mark.parametrize(
    ("text", "status"),
    [("", 1), ("source ~/.oh-my-zsh/init\nsetopt share_history", 1), ("bindkey -v\n. x", 0)],
)
async def test_the_export_commands_are_offered(text, status):
    done = await script(Console(), "keys import", stdin=text)
    assert done.status == status
    assert EXPORT_COMMANDS in done.output + done.errors


async def test_backspace_stays_the_terminals():
    async with editing() as terminal:
        _, report = await terminal.session.keys.import_text('"\\C-?": backward-kill-line\n"\\C-t": undo')
        await terminal.type("\rabc\x7f\r")
        assert (
            terminal.lines[-1] == "ab" and "1 key taken, emacs mode. Not taken: Backspace" in report.summary
        )
