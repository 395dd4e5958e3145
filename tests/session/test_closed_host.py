"""Without --allow, no widget of any dialect reads the host's files or variables, or starts a process."""

import sys

import pytest
from support.screens import Recorder, paste

from rlserver import dialects
from rlserver.testing import connect

KEY = "\x1b[99~"
_READS = {"open", "os.listdir", "os.scandir", "glob.glob"}
_STARTS = {"subprocess.Popen", "os.system", "os.exec", "os.fork", "os.forkpty", "os.posix_spawn"}
_watches = []


def _watch(event, arguments):
    """Python reports each such act to this hook, which can never be removed."""
    for folder, seen in _watches:
        if event in _STARTS:
            seen.add("process")
            raise PermissionError("this test starts no program")
        if event in _READS and folder in str(arguments[0]):
            seen.add("file")


sys.addaudithook(_watch)


async def reached(folder, dialect, allow):
    """What all the widgets, each tried on some tempting lines, did to the host."""
    seen = set()
    _watches.append((str(folder), seen))
    try:
        for name in dialects.load(dialect).widgets:
            async with connect(Recorder(), dialect=dialect, allow=allow) as terminal:
                for line in (f"{folder}/", f"{folder}/*", f"{folder}/hidden", "$CANARY", "$CANA", "true"):
                    if terminal.status is None:
                        terminal.session.editor.bindkey(KEY, name)
                        await terminal.type(paste(line) + KEY + KEY)
                        await terminal.type("\x03\x03")
                if b"_SONG" in terminal.output or b"tweet" in terminal.output:
                    seen.add("variable")
                assert terminal.error is None, name
    finally:
        _watches.clear()
    return seen


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "hidden").write_text("private")
    monkeypatch.setenv("CANARY", "tweet")
    monkeypatch.setenv("CANARY_SONG", "tweet")
    monkeypatch.setenv("HOME", str(tmp_path))
    return tmp_path


@pytest.mark.parametrize("dialect", dialects.NAMES)
async def test_no_widget_reaches_the_host(folder, dialect):
    assert await reached(folder, dialect, allow=()) == set()


async def test_the_same_keys_reach_it_when_allowed(folder):
    assert await reached(folder, "zsh", allow="files,commands") == {"file", "variable", "process"}
