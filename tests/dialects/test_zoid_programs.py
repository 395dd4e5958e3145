"""Zoid's keys that reach the host: file names, the shell, the editor and the pager."""

import re
import shlex
import stat
import tempfile
from pathlib import Path

import pytest
from support.apps import shows
from support.clients import identity, keys_file, ssh_command
from support.editing import editing, lines_from
from support.eventually import eventually
from support.leaks import no_leaks
from support.programs import is_running, need
from support.screens import Recorder
from support.servers import serving

WORDS = [f"word{number:03}" + "x" * 40 for number in range(100)]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """The folder for temporary files, whose name a shell would split."""
    (folder := tmp_path / "it's temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    for name, value in {"HOME": tmp_path, "LESS": "", "LESSHISTFILE": "-", "PAGER": "less"}.items():
        monkeypatch.setenv(name, str(value))
    monkeypatch.delenv("EDITOR", raising=False)
    return folder


@pytest.fixture
def files(tmp_path, monkeypatch):
    (folder := tmp_path / "files").mkdir()
    (folder / "notes").mkdir()
    for name in ("note 1.txt", "note2.txt", "zebra.py"):
        (folder / name).touch()
    monkeypatch.chdir(folder)


def zoid(**keywords):
    return editing(dialect="zoid", allow="commands", **keywords)


@pytest.mark.parametrize(
    ("keys", "line"),
    [
        ("cat n\x1b\\", "cat note|"),
        ("cat z\x1b\\", "cat zebra.py |"),
        ("cat notes\x1b\\", "cat notes/|"),
        ("cat *.py x\x1bB\\", "cat zebra.py | x"),
        ("cat *.txt\x1b\\", "cat note|"),
        ("cat ~/fi\x1b\\", "cat ~/files/|"),
        ("cat q\x1b\\A", "cat q|"),
        ("cat n\x1b*", "cat note\\ 1.txt note2.txt notes/|"),
        ("cat *.txt x\x1bB*", "cat note\\ 1.txt note2.txt| x"),
        ("cat \x1b*", "cat note\\ 1.txt note2.txt notes/ zebra.py|"),
        ("cat q\x1b*A", "cat q|"),
    ],
)
async def test_path_names(files, keys, line):
    assert await lines_from(keys + "|\r", dialect="zoid", allow="files") == [line]


async def test_with_no_completer_the_files_are_listed(files):
    async with editing(dialect="zoid", allow="files") as terminal:
        await terminal.type("cat no\x1bh=")
        assert terminal.screen == ["> cat no", "note 1.txt  note2.txt   notes/"] and terminal.cursor == (6, 0)


@pytest.mark.parametrize(
    ("command", "screen"),
    [
        ("!tr a-z A-Z <%", ["TEXT", "> text"]),
        ("shell echo more >>%", ["> text", "> more"]),
        ("!echo 100\\%", ["100%", "> text"]),
        ("!echo new >%; exit 3", ["> new", "the command ended with status 3"]),
        ("!echo $COLUMNS,$LINES", ["70,20", "> text"]),
        ("set noautoenv\r:!echo $COLUMNS,$LINES", [",", "> text"]),
    ],
)
async def test_the_shell_and_its_file(scratch, command, screen):
    async with zoid(size=(70, 20)) as terminal:
        await terminal.type(f"text\x1b:{command}\r")
        await shows(terminal, *screen)
        assert not list(scratch.iterdir())


@pytest.mark.parametrize(
    ("rc", "screen"),
    [
        ("", ["> from EDITOR"]),
        ("set editor=echo one >", ["> one"]),
        ("set editor=echo two >% && true", ["> two"]),
        ("set editor=echo no >%; false", ["> text", "the editor ended with status 1; the line is unchanged"]),
    ],
)
async def test_which_editor_v_runs(monkeypatch, rc, screen):
    monkeypatch.setenv("EDITOR", """sh -c 'echo from EDITOR >"$0"'""")
    async with zoid(rc=rc) as terminal:
        await terminal.type("text\x1bv")
        await shows(terminal, *screen)


async def test_the_shell_attribute_runs_both_in_its_own_way():
    def shell(command):
        word, path = shlex.split(command)
        Path(path).write_text(Path(path).read_text().strip() + word)
        return 0

    async with zoid(rc="set editor=2") as terminal:
        terminal.editor.attributes["shell"] = shell
        await terminal.type("text\x1b:!1 %\rv")
        assert terminal.screen == ["> text12"]
        terminal.editor.attributes["shell"] = lambda command: terminal.session.run(["echo", "ran", command])
        await terminal.type(":!this\r")
        await shows(terminal, "ran this", "> text12")


@pytest.mark.parametrize("keys", [":!{}\r", ":set editor={}\rv"])
async def test_the_file_is_private_and_a_disconnect_ends_the_child_and_removes_it(scratch, keys):
    async with no_leaks(), zoid() as terminal:
        await terminal.type("text\x1b" + keys.format("sh -c 'echo \"<$$>\"; exec sleep 100' %"))
        await terminal.expect(re.compile(r"<\d+>"), 30)
        pid = int(terminal.screen[-1].strip("<>"))
        (file,) = scratch.glob("*/*")
        assert [stat.S_IMODE(path.stat().st_mode) for path in (file.parent, file)] == [0o700, 0o600]
        assert file.read_text() == "text\n" and is_running(pid)
    assert not list(scratch.iterdir())
    await eventually(lambda: not is_running(pid))


async def test_vi_and_less_over_ssh_in_tmux(tmp_path, scratch, tmux):
    need("vi"), need("less")
    ada, app = identity(tmp_path), Recorder(completer=WORDS)
    settings = {"ssh": 0, "authorized_keys": keys_file(tmp_path, ada.line), "allow": "commands"}

    async def after(keys, text):
        tmux("send-keys", "-l", keys)
        await eventually(lambda: text in tmux("capture-pane", "-p"))

    async with serving(tmp_path, app, dialect="zoid", **settings) as server:
        tmux("new", "-d", "-x80", "-y12", *ssh_command(server.addresses["ssh"], ada))
        tmux("set", "remain-on-exit", "on")
        await after("", ">")
        await after("hello\x1bv", "hello\n~\n")
        await after("A world\x1b:wq\r", "> hello world\n")
        await after(":!less %\r", "(END)")
        await after("q", "> hello world\n")
        await after("\rw\t", "Display all 100")
        await after("y", "word010")
        await tmux.resize(80, 20)
        await after("", "word018")
        await after("q", "> word0\n")
        assert app.lines == ["hello world"] and not list(scratch.iterdir())

        await after("\x1bv", "word0\n~\n")
        await after(f":!echo $PPID >{tmp_path}/pid\r", "Press ENTER")
        pid = int((tmp_path / "pid").read_text())
        assert is_running(pid)
        tmux("respawn-pane", "-k", "true")
        await eventually(lambda: not is_running(pid) and not list(scratch.iterdir()))
