"""The wrapper, in front of real programs and sockets."""

import asyncio
import os
import socket
import sys

import pytest
from support.apps import rows, script, shows
from support.eventually import eventually
from support.leaks import no_leaks
from support.programs import is_running, need
from support.screens import paste

from rlserver import dialects
from rlserver.apps import wrapper
from rlserver.apps.wrapper.transcript import Transcript


async def enter(terminal, line, prompt=">"):
    """Type a line, wait for the program's next prompt, and return the rows in between."""
    start = len(rows(terminal))
    await terminal.type(f"{line}\r")
    await eventually(lambda: len(rows(terminal)) > start and rows(terminal)[-1] == prompt)
    return rows(terminal)[start:-1]


@pytest.fixture
def wrapped(connect, monkeypatch):
    monkeypatch.setenv("PS1", "$ ")

    async def start(program, *arguments, prompt="$", wrapping=None, **options):
        app = wrapper.wrap([need(program), *arguments], wrapper.WrapperOptions(**wrapping or {}))
        terminal = await connect(app, **options)
        if prompt:
            await shows(terminal, prompt)
        return terminal

    return start


@pytest.mark.parametrize(
    ("argv", "prompt", "line", "leave"),
    [
        (["sh"], "$", "echo $((6 * 7))", "exit 3"),
        (["sqlite3"], "sqlite>", "select 6 * 7;", ".exit 3"),
        (["python3", "-q"], ">>>", "6 * 7", "exit(3)"),
        (["bash", "--norc"], "$", "echo $((6 * 7))", "exit 3"),
    ],
)
@pytest.mark.parametrize("term", ["xterm", "dumb"])
async def test_one_prompt_one_echo_our_editor_and_the_status(wrapped, argv, prompt, line, leave, term):
    terminal = await wrapped(*argv, prompt=prompt, term=term, rc=f"bindkey -s '^T' '{line}'")
    assert await enter(terminal, "\x14", prompt) == ["42"]
    assert await enter(terminal, "\x1b[A", prompt) == ["42"]
    assert rows(terminal)[-5:] == [f"{prompt} {line}", "42", f"{prompt} {line}", "42", prompt]
    assert terminal.session.history[-1] == line
    await terminal.type(f"{leave}\r")
    assert await terminal.wait_closed(20) == 3


@pytest.mark.parametrize(("argv", "prompt"), [(["sh"], "$"), (["sqlite3"], "sqlite>"), (["python3"], ">>>")])
async def test_ctrl_d_ends_the_program(wrapped, argv, prompt):
    async with no_leaks():
        terminal = await wrapped(*argv, prompt=prompt)
        await terminal.type("\x04")
        assert await terminal.wait_closed(20) == 0


async def test_the_prompt_follows_the_program(wrapped):
    terminal = await wrapped("sqlite3", prompt="sqlite>")
    await enter(terminal, "select", "   ...>")
    assert await enter(terminal, "1;", "sqlite>") == ["1"]


async def test_a_pasted_tab_is_text(wrapped):
    terminal = await wrapped("python3", "-q", prompt=">>>")
    await terminal.type("\x1b[200~x = 'a\tb'\rx\x1b[201~\r")
    await shows(terminal, r"'a\tb'", ">>>")


async def test_a_line_longer_than_a_pty_takes_arrives_whole(wrapped):
    terminal = await wrapped("sh")
    await terminal.type(f"echo {'x' * 6000} | wc -c\r")
    await eventually(lambda: [row.strip() for row in rows(terminal)[-2:]] == ["6001", "$"])


async def test_output_while_typing_goes_above_the_line(wrapped, tmp_path):
    os.mkfifo(tmp_path / "gate")
    terminal = await wrapped("sh", "-c", f"printf '$ '; read x < {tmp_path}/gate; printf '\\rnews\\n$ '; cat")
    await terminal.type("half")
    await asyncio.to_thread((tmp_path / "gate").write_text, "\n")
    await eventually(lambda: terminal.screen == ["news", "$ half"])


@pytest.mark.parametrize(
    "argv",
    [
        ["sh", "-c", "stty -echo; printf 'Word: '; read x; stty echo; echo; echo ${#x}"],
        ["sh", "-c", "printf 'Password: '; read x; echo ${#x}"],
        ["python3", "-c", "import getpass; print(len(getpass.getpass('Word: ')))"],
    ],
)
async def test_a_password_stays_hidden_and_out_of_history(wrapped, argv):
    terminal = await wrapped(*argv, prompt="Password:" if "Password" in argv[-1] else "Word:")
    await terminal.type("s3cret\r")
    assert await terminal.wait_closed(20) == 0
    assert terminal.screen[1:] == ["6"] and b"s3cret" not in terminal.output
    assert not terminal.session.history


async def test_a_password_prompt_that_comes_late(wrapped):
    terminal = await wrapped("sh")
    await terminal.type("sleep 0.5; stty -echo; printf 'Word: '; read x; stty echo; echo; echo ${#x}\r")
    await shows(terminal, "Word:")
    await terminal.type("s3cret\r")
    await shows(terminal, "Word:", "6", "$")
    assert b"s3cret" not in terminal.output and len(terminal.session.history) == 1


@pytest.mark.parametrize("dialect", dialects.NAMES)
async def test_ctrl_c_reaches_the_program(wrapped, dialect):
    terminal = await wrapped("python3", "-q", prompt=">>>", dialect=dialect)
    await terminal.type("import time; print('asleep'); time.sleep(60)\r")
    await shows(terminal, "asleep")
    await terminal.type("\x03")
    await shows(terminal, "KeyboardInterrupt", ">>>")


async def test_ctrl_c_ends_a_flood(connect):
    terminal = await connect(wrapper.wrap([need("yes")]))
    await eventually(lambda: b"y\r\ny" in terminal.output)
    await terminal.type("\x03")
    assert await terminal.wait_closed(20) == 130


async def test_a_resize_reaches_the_program(wrapped):
    terminal = await wrapped("sh")
    await terminal.resize(100, 30)
    assert await enter(terminal, "stty size", "$") == ["30 100"]


@pytest.mark.parametrize("shell", [["sh"], ["bash", "--norc"]])
async def test_a_full_screen_program_gets_the_keys(wrapped, tmp_path, shell):
    terminal = await wrapped(*shell)
    await terminal.type(f"cd {tmp_path}; {need('vi')} note\r")
    await eventually(lambda: "~" in terminal.screen)
    await terminal.type("ihello\x1b:wq\r")
    await shows(terminal, "$")
    assert await enter(terminal, "cat note", "$") == ["hello"]
    assert len(terminal.session.history) == 2


async def test_a_single_key_needs_no_enter(wrapped):
    code = (
        "import sys, tty; tty.setcbreak(0); print('Key?', end='', flush=True); print(sys.stdin.read(1) * 2)"
    )
    terminal = await wrapped("python3", "-c", code, prompt="Key?")
    await terminal.type("k")
    assert await terminal.wait_closed(20) == 0
    assert terminal.screen == ["Key?kk"]


async def test_a_disconnect_ends_a_child_that_ignores_it(wrapped):
    terminal = await wrapped("sh", "-c", "trap '' HUP; echo $$; printf '$ '; exec sleep 60")
    pid = int(terminal.screen[0])
    await terminal.disconnect()
    await eventually(lambda: not is_running(pid))


async def test_scripts_get_clean_output():
    sqlite, shell = wrapper.wrap([need("sqlite3")]), wrapper.wrap([need("sh")])
    assert await script(sqlite, stdin="select 1;\nselect 2;") == (0, "1\n2\n", "")
    assert await script(sqlite, "select 3;") == (0, "3\n", "")
    assert await script(shell, stdin="echo no >&2; exit 5\n") == (5, "", "no\n")


@pytest.mark.parametrize("term", ["xterm", None])
async def test_a_missing_program(connect, term):
    terminal = await connect(wrapper.wrap(["no-such-program"]), term=term)
    assert await terminal.wait_closed(20) == 127
    assert b"no-such-program: command not found" in terminal.output + terminal.errors


async def shout(reader, writer):
    writer.write(b"wm> ")
    while line := await reader.readline():
        writer.write(line.upper() + b"wm> ")
    writer.close()


@pytest.mark.parametrize("family", ["unix", "tcp"])
async def test_a_socket(connect, tmp_path, monkeypatch, family):
    monkeypatch.chdir(tmp_path)
    unix = family == "unix"
    async with await (
        asyncio.start_unix_server(shout, "wm") if unix else asyncio.start_server(shout, "127.0.0.1")
    ) as server:
        app = wrapper.connect("wm" if unix else "{}:{}".format(*server.sockets[0].getsockname()))
        terminal = await connect(app)
        await shows(terminal, "wm>")
        assert await enter(terminal, "ove\x01m", "wm>") == ["MOVE"]
        await terminal.type("dropped\x03")
        await shows(terminal, "wm> dropped", "wm>")
        await terminal.type("\x04")
        assert await terminal.wait_closed(20) == 0
        assert await script(app, "raise") == (0, "wm> RAISE\nwm> ", "")


async def test_ctrl_d_leaves_a_socket_that_stays_open(connect, monkeypatch):
    monkeypatch.setattr("rlserver.apps.wrapper.peers._LINGER", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        terminal = await connect(wrapper.connect(str(silent.getsockname()[1])))
        await terminal.type("\x04")
        assert await terminal.wait_closed(20) == 0


async def test_a_socket_that_refuses(tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = "{}:{}".format(*closed.getsockname())
        outcome = await script(wrapper.connect(address))
    if sys.platform == "linux":
        assert outcome == (1, "", f"Cannot connect to {address}: Connection refused\n")
    assert "No such file" in (await script(wrapper.connect(f"{tmp_path}/none"))).errors


def test_echo_and_sequences_are_found_wherever_the_output_is_cut():
    output = "early\r\nls é\r\n\x1b[?2004l\r\x1b[1mé\x1b[m\r\n\x1b]0;title\x07$ ".encode()
    for cut in range(len(output)):
        transcript = Transcript(80)
        transcript.expect("ls é\r\n")
        text = "".join(transcript.feed(part) for part in (output[:cut], output[cut:]))
        assert (text, transcript.row.styled) == (output.decode().replace("ls é\r\n", ""), "$ ")


async def test_a_pasted_line_with_its_newline_runs_once(wrapped):
    terminal = await wrapped("gdb", "-q", "-nx", prompt="(gdb)")
    await terminal.type(paste("print 41+1\n") + "\rprint 7\r")
    await shows(terminal, "(gdb) print 7", "$2 = 7", "(gdb)")


@pytest.mark.parametrize("bracketed", [False, True])
async def test_pasted_lines_are_not_held_up_by_a_wait_for_each_prompt(wrapped, monkeypatch, bracketed):
    terminal = await wrapped("sqlite3", prompt="sqlite>")
    monkeypatch.setattr("rlserver.apps.wrapper.relay._QUIET", 600)
    monkeypatch.setattr("rlserver.apps.wrapper.relay._PATIENCE", 600)
    lines = [f"select {number};" for number in range(200)]
    await terminal.type((paste if bracketed else str)("\r".join(lines)) + "\r")
    await shows(terminal, "199", "sqlite>")
    assert [row for row in rows(terminal) if row.isdigit()] == list(map(str, range(200)))


async def test_a_password_in_the_middle_of_a_paste_stays_secret(wrapped):
    terminal = await wrapped("sh")
    await terminal.type("printf 'Password: '; read x\rs3cret\recho ${#x}\recho done\r")
    await shows(terminal, "6", "$ echo done", "done", "$")
    assert b"s3cret" not in terminal.output and len(terminal.session.history) == 3


async def test_no_output_is_taken_for_an_echo_that_readline_does_not_draw(wrapped):
    terminal = await wrapped("bash", "--norc")
    await enter(terminal, "stty -echo", "$")
    assert await enter(terminal, "echo $((6 * 7))", "$") == ["42"]


@pytest.mark.parametrize("term", ["xterm", "dumb"])
@pytest.mark.parametrize("line", [": " + "long " * 60, ": é界\t'x'", "é=界"])
async def test_the_echo_of_an_editor_is_left_out_however_it_is_drawn(wrapped, term, line):
    terminal = await wrapped("bash", "--norc", "-c", "read -ep '$ ' x; echo done", term=term)
    await terminal.type(paste(line))
    written = len(terminal.output)
    await terminal.type("\r")
    assert await terminal.wait_closed(20) == 0
    assert terminal.output[written:].count(b"\n") == 2 and terminal.screen[-1] == "done"


RICH = """
import time
from rich.progress import Progress
with Progress("{task.description} {task.completed}") as progress:
    tasks = [progress.add_task(name) for name in ("one", "two")]
    for _ in range(4):
        time.sleep(0.12)
        for task in tasks:
            progress.update(task, advance=1, refresh=True)
"""


@pytest.mark.parametrize(
    ("code", "screen"),
    [
        (r"for n in 1, 2, 3: print(f'\e[2K\e[1Gstep {n}', end=''); sleep(0.3)", ["step 3"]),
        (r"for text in 'working', '...', ' done': print(text, end=''); sleep(0.3)", ["working... done"]),
        (r"for text in 'a\nb\nc\e[2A\r', 'A\n', 'B\n\r\n': print(text, end=''); sleep(0.3)", ["A", "B", "c"]),
        (r"for text in '界' * 45, '!': print(text, end=''); sleep(0.3)", ["界" * 40, "界" * 5 + "!"]),
        (RICH, ["one 4", "two 4"]),
    ],
    ids=["erased row", "continued row", "rows above", "wrapped row", "rich"],
)
async def test_the_screen_is_what_the_program_would_show_alone(wrapped, code, screen):
    code = "from time import sleep; input('$ ')\n" + code.replace(r"\e", r"\x1b")
    terminal = await wrapped(sys.executable, "-uc", code)
    await terminal.type("\r")
    assert await terminal.wait_closed(20) == 0
    assert terminal.screen == ["$", *screen]


async def test_the_title_and_the_bell_reach_the_terminal_once(wrapped):
    terminal = await wrapped("sh", "-c", r"printf '\033]2;title\007\007$ '; read x; echo $x")
    await terminal.type("x\r")
    assert await terminal.wait_closed(20) == 0
    assert (terminal.output.count(b"\x1b]2;title\a\a"), terminal.output.count(b"\a")) == (1, 2)


async def test_a_socket_may_colour_its_text_but_not_set_the_title(connect):
    async def greet(reader, writer):
        writer.write(b"\x1b]2;title\a\x1b[2J\x1b[31mred\x1b[m\n> ")
        await reader.read()
        writer.close()

    async with await asyncio.start_server(greet, "127.0.0.1") as server:
        terminal = await connect(wrapper.connect(str(server.sockets[0].getsockname()[1])))
        await shows(terminal, "red", ">")
        assert terminal.style_at(0, 0) == "red"
        assert b"title" not in terminal.output and b"[2J" not in terminal.output
        await terminal.disconnect()


@pytest.mark.parametrize(("program", "prompt"), [("sqlite3", "sqlite>"), ("sh", "$"), ("gdb", "(gdb)")])
async def test_after_ctrl_c_the_prompt_is_the_programs(wrapped, program, prompt):
    terminal = await wrapped(program, prompt=prompt)
    await terminal.type("half\x03")
    await shows(terminal, f"{prompt} half", *["Quit"] * (program == "gdb"), prompt)


async def test_cbreak_mode_without_icrnl_gets_single_keys(wrapped):
    """This is how `tty.setcbreak` of Python 3.12.1 leaves the terminal."""
    script = "stty -icanon -echo -icrnl; printf 'Key?'; dd bs=1 count=1 2>/dev/null"
    terminal = await wrapped("sh", "-c", script, prompt="Key?")
    await terminal.type("k")
    assert await terminal.wait_closed(20) == 0
    assert terminal.screen == ["Key?k"]


@pytest.mark.parametrize("dialect", dialects.NAMES)
async def test_tab_goes_to_a_program_that_completes(wrapped, dialect):
    terminal = await wrapped("gdb", "-q", "-nx", prompt="(gdb)", dialect=dialect)
    await terminal.type("disassem\t")
    await shows(terminal, "(gdb) disassemble")
    assert await enter(terminal, "", "(gdb)") == ["No frame selected."]
    assert terminal.session.history[-1].strip() == "disassemble"


async def test_the_programs_own_list_of_completions_is_shown(wrapped):
    terminal = await wrapped("gdb", "-q", "-nx", prompt="(gdb)")
    await terminal.type("disa\t")
    await eventually(
        lambda: [row.split() for row in terminal.screen] == [["(gdb)", "disa"], ["disable", "disassemble"]]
    )
    await terminal.type("\x15set \t")
    await eventually(lambda: terminal.screen[0] == "(gdb) set" and "possibilities" in terminal.screen[-1])
    await terminal.type("\x15print 6*7\r")
    await shows(terminal, "$1 = 42", "(gdb)")


async def test_tab_is_text_for_a_program_that_does_not_complete(wrapped, tmp_path):
    terminal = await wrapped("ed", str(tmp_path / "note"), prompt=None)
    await terminal.type("a\rone\t*\ttwo\r.\rw\rq\r")
    await terminal.wait_closed(20)
    assert (tmp_path / "note").read_text() == "one\t*\ttwo\n"


@pytest.mark.parametrize(
    ("wrapping", "allow", "typed", "line"),
    [
        ({"words": ["frobnicate"]}, "", "f(fro", "f(frobnicate"),
        ({"complete_seen": True}, "", "x prin", "x printed42"),
        ({"complete_files": True}, "files", "cat my", r"cat my\ file"),
        ({"complete_files": True}, "", "cat my", "cat my"),
        ({}, "files", "cat my", "cat my"),
    ],
)
async def test_completions_of_our_own(wrapped, tmp_path, wrapping, allow, typed, line):
    (tmp_path / "my file").touch()
    terminal = await wrapped("sh", wrapping=wrapping, allow=allow)
    await enter(terminal, f"cd {tmp_path}; echo p''rinted$((6 * 7))", "$")
    await terminal.type(typed + "\t")
    assert terminal.session.editor.buffer.strip() == line


async def test_the_editor_can_be_forced_on_node(wrapped):
    terminal = await wrapped("node", prompt=">", wrapping={"always_edit": True}, rc="bindkey -s '^T' '6 * 7'")
    assert await enter(terminal, "\x14") == ["42"]
    await terminal.type("Math.flo\t")
    await shows(terminal, "> 6 * 7", "42", "> Math.floor")
    assert list(terminal.session.history) == ["6 * 7"]
