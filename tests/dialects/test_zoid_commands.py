"""Zoid's `:` commands, its attributes and its rc file."""

import re
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.editing import editing, lines_from
from support.fuzz import fuzz
from support.programs import need
from support.servers import PROBE, command, environment
from support.windows import shows, window

from rlserver.session.key_choice import check_rc
from rlserver.testing import connect

WORDS = [f"word{number:02}" for number in range(60)]
PERL = """
my $rl = Term::ReadLine::Zoid->current();
$rl->Attribs()->{comment_begin} = '//';
$rl->bindchr( chr(0), 'escape' );
$rl->bindkey('^P', sub { $rl->press('play ') } );
$rl->bindkey('^T', '^A');  # home
$rl->bindkey('^Y', sub { system 'date' });
"""


def zoid(**keywords):
    return editing(dialect="zoid", **keywords)


async def lines(*bursts, **keywords):
    return await lines_from(*bursts, dialect="zoid", **keywords)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("ascii\r", "<é> 233, hex e9, octal 351"),
        ("testchr\r\x01", "<^A> 1, hex 01, octal 001"),
        ("testchr\r\x1b[A", "<up> 27, hex 1b, octal 033; 91, hex 5b, octal 133; 65, hex 41, octal 101"),
        ("alias a=\\e0\r:alias\r", "a=^[0"),
        ("set noautoenv\r:set\r", "noautoenv  autohistory  autolist  automultiline  nobeat  bell  comment"),
        ("nonsense\r", "no such command: nonsense"),
        ("set colour=1\r", "no such option: colour"),
        ("set minline=some\r", "minline is a whole number, not 'some'"),
        ("set default_mode=emacs\r", "default_mode is insert, multiline or command, not 'emacs'"),
        ('set PS2="a\\nb"\r', "PS2 is a text with no newline"),
        ("alias ab=x\r", "usage: alias CHAR=MACRO"),
        ("bindchr ^T=nowhere\r", "no such key: nowhere"),
        ("bindkey ^T=nothing\r", "no such widget: nothing"),
        ("!\r", "usage: !COMMAND"),
        ("!true\r", "starting a program needs --allow commands"),
        ("\rv", "starting a program needs --allow commands"),
        ("\r\\", "reading the server's files and variables needs --allow files"),
        ("\r*", "reading the server's files and variables needs --allow files"),
        ("eval 1\r", "evaluating code needs --allow eval"),
        ("bindkey ^T=sub { 1 }\r", "evaluating code needs --allow eval"),
        ("set bell=print\r", "evaluating code needs --allow eval"),
        ("set completion_function=os.getcwd\r", "evaluating code needs --allow eval"),
    ],
)
async def test_what_a_command_shows(keys, message):
    async with zoid() as terminal:
        await terminal.type("é\x1b:" + keys)
        assert terminal.screen[0] == "> é" and terminal.screen[1].startswith(message)


@pytest.mark.parametrize(
    ("code", "screen"),
    [
        ("6 * 7", ["> ab", "42"]),
        ("self.buffer = self.buffer.upper()", ["> AB"]),
        ("n = 2\r:eval n * attribs['comment_begin']", ["> ab", "'##'"]),
        ("print('hello', 1)", ["hello 1", "> ab"]),
        ("self.call_async('vi_replace_char')\rX", ["> aX", ">"]),
        ("1 / 0", ["> ab", "ZeroDivisionError: division by zero"]),
        ("raise SystemExit(3)", ["> ab", "SystemExit: 3"]),
    ],
)
async def test_eval_takes_python(code, screen):
    async with zoid(allow="eval") as terminal:
        await terminal.type(f"ab\x1b:eval {code}\r")
        assert terminal.screen == screen


@pytest.mark.parametrize(
    ("rc", "keys", "line"),
    [
        ("bindkey ^T=sub { self.lbuffer += key }", "a\x14\r", "a^T"),
        ("bindkey up=lambda name: self.push_keys(name)", "\x1bOA\r", "up"),
        ('bindkey ^T="a\\x{263a}\\cA|\\n"', "\x14", "|a☺"),
        ("bindkey ^T=^A\nbindkey ^A=^E", "ab\x14|\x01|\r", "|ab|"),
        ("bindkey ^T=beginning_of_line", "ab\x1bM\x14|\x1b$\x14i|\r", "||ab"),
        ("bindkey command K=vi_delete_char", "K\x1bKiK\r", "K"),
        ("bindkey multiline ^T=accept_line", "a\x14\x1bM\rb\x14", "a\nb"),
        ("bindkey isearch ^T=switch_mode_isearch", "\x12o\x14\r", "old"),
        ("bindkey isearch ^T=sub { self.buffer += '!' }", "\x12old\x14\r", "older!"),
        ("bindchr \\e[11~=home", "ab\x1b[11~|\r", "|ab"),
        ("bindchr ^T=ctrl_A", "1\x14|\x1bl\x14\r", "|2"),
        ("bindchr y=z\nbindchr z=y", "yz\x1bzzPy\r", "zzyy"),
        ("bindchr ^T=2", "a b c\x1b0d\x14w\r", "c"),
        ("bindchr ^?=delete\nbindchr ^T=backspace", "abc\x02\x7f\x14\r", "a"),
        ("bindchr ^T=home\nbindkey home=unix_line_discard", "ab\x14c\r", "c"),
        ("bindchr é=escape", "abéx\r", "a"),
        ("bindchr ^T=l", "\x1b/o\x14de\r\r", "older"),
        ("alias a=A\\\\x\\n", "\x1b@a", "\\x"),
        ("eval attribs['aliases']['_q'] = 'x'", "ab\x1b@q\r", "a"),
        ("set aliases={'_q': 'x'}", "ab\x1b@q\r", "a"),
        ("alias q=x\nset noaliases", "ab\x1b@q\r", "ab"),
        ("set default_mode=command", "kx\r", "lder"),
        ("set comment_begin='rem '", "#a\x1b\r", "#a"),
        ("set completion_function=lambda *all: [repr(all)]", "a b;c\t\r", "a ('b;c', 'a b;c', 2) "),
        ("eval f = lambda word, *_: [word * 2] * 2\nset completion_function=f", "a\t\r", "aa "),
    ],
)
async def test_what_an_rc_file_changes(rc, keys, line):
    async with zoid(rc=rc, allow="eval", history=["old", "older"]) as terminal:
        await terminal.type(keys)
        assert not re.search("skipped|wrong|Not taken", terminal.session.keys.describe())
        assert terminal.lines == [line]


async def test_there_are_the_attributes_of_the_manual():
    names = "autohistory autoenv autolist automultiline beat bell comment_begin completion_function "
    names += "default_mode maxcomplete minline PS2 RPS1 title low_latency aliases editor shell"
    async with zoid() as terminal:
        assert sorted(terminal.editor.attributes) == sorted(names.split())


async def test_a_function_may_be_named_in_a_module_or_be_async(tmp_path, monkeypatch):
    (tmp_path / "zoid_words.py").write_text("async def find(word, buffer, start): return ['found']")
    monkeypatch.syspath_prepend(tmp_path)
    assert await lines("f\t\r", rc="set completion_function=zoid_words.find", allow="eval") == ["found "]
    del sys.modules["zoid_words"]


async def test_the_prompts_and_the_title():
    async with zoid(size=(20, 5), rprompt="app") as terminal:
        await terminal.type("a\\\rb")
        assert terminal.screen[1] == "> b" and b"\x1b]2;test\a" in terminal.output
        await terminal.type("\x1b:set PS2='.. '\r:set RPS1=[r]\r:set title=work\r")
        assert terminal.screen[0].endswith("[r]") and terminal.screen[1] == ".. b"
        assert b"\x1b]2;work\a" in terminal.output
        await terminal.type(":set noRPS1\r")
        assert terminal.screen[0].endswith("app")
    async with zoid(rc="set notitle", continuation="... ") as terminal:
        await terminal.type("a\\\rb")
        assert terminal.screen[1] == "... b" and b"\x1b]2;" not in terminal.output


async def test_the_bell_rings_is_silent_or_is_a_function():
    async with zoid(rc="set notitle", allow="eval") as terminal:
        await terminal.type("\x10")
        assert terminal.output.count(b"\a") == 1
        await terminal.type("\x1b:set nobell\rk:set bell=lambda: print('ding')\rk")
        assert terminal.output.count(b"\a") == 1 and terminal.screen == ["ding", ">"]
        await terminal.type(":set bell\rk")
        assert terminal.output.count(b"\a") == 2


async def test_the_beat_comes_each_idle_second_and_stops_with_an_error():
    async with zoid(
        rc="set beat=lambda: setattr(self, 'lbuffer', self.lbuffer + '.')", allow="eval"
    ) as terminal:
        await terminal.pause(3.5)
        assert terminal.screen == ["> ..."]
        terminal.editor.attributes["beat"] = lambda: 1 / 0
        await terminal.pause(5)
        assert terminal.screen == ["The beat function failed: ZeroDivisionError: division by zero", "> ..."]


@pytest.mark.parametrize(("rc", "keymap"), [("", "vicmd"), ("set low_latency", "main")])
async def test_low_latency_leaves_escape_to_the_next_key(rc, keymap):
    async with zoid(rc=rc) as terminal:
        await terminal.type("ab\x1b")
        await terminal.pause(60)
        assert terminal.editor.keymap == keymap
        await terminal.type("x\r")
        assert terminal.lines == ["a"]


async def test_without_autolist_it_takes_two_tabs():
    async with zoid(rc="set autolist=0", completer=["ab", "ac"]) as terminal:
        await terminal.type("a\t")
        assert terminal.screen == ["> a"]
        await terminal.type("\t")
        assert terminal.screen == ["> a", "ab  ac"]


@pytest.mark.parametrize(
    ("most", "rows", "asks"),
    [("59", 24, True), ("60", 24, False), ("0", 5, False), ("pager", 24, False), ("pager", 5, True)],
)
async def test_maxcomplete_says_when_to_ask(most, rows, asks):
    async with zoid(rc=f"set maxcomplete={most}", completer=WORDS, size=(60, rows)) as terminal:
        await terminal.type("w\t")
        if asks:
            assert terminal.screen == ["> word", "Display all 60 possibilities? (y or n)"]
            await terminal.type("n")
            assert terminal.screen == ["> word"]
            await terminal.type("\ty")
        assert sorted(" ".join(terminal.scrollback + terminal.screen).split()) == [">", "word", *WORDS]


async def test_a_wrong_line_is_reported_and_the_others_apply():
    rc = "# mine\nset minline=x\nfrobnicate\neval 1\n:bindchr ^T=home\nbindkey ^Y=nope\nquit\n!touch x"
    async with zoid(rc=rc) as terminal:
        await terminal.type("a\x14|\r")
        assert terminal.lines == ["|a"] and "1 key taken" in terminal.session.keys.describe()
        assert terminal.screen[:4] == [
            "rc:2: minline is a whole number, not 'x'",
            "rc:3: no such command: frobnicate",
            "rc:4: evaluating code needs --allow eval",
            "rc:6: no such widget: nope",
        ]


async def test_code_that_is_wrong_names_its_line():
    async with zoid(rc="eval raise EOFError\nbindkey ^T=sub { ( }", allow="eval") as terminal:
        assert terminal.screen[0] == "rc:1: EOFError" and terminal.screen[1].startswith("rc:2: SyntaxError")


async def test_a_widget_that_the_application_defines_later_is_bound():
    widgets = {"shout": lambda editor: setattr(editor, "buffer", "HEY")}
    assert await lines("\x14\r", rc="bindkey ^T=shout", widgets=widgets) == ["HEY"]


async def test_the_plain_statements_of_a_file_in_perl_are_taken():
    async with zoid(rc=PERL) as terminal:
        await terminal.type("\x10x\x14#\x00\r")
        await terminal.type("//\r")
        assert terminal.lines == ["#play x", ""]
        assert "4 keys taken" in terminal.session.keys.describe()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
async def test_a_file_as_people_save_it(encoding, newline):
    async with editing() as terminal:
        content = newline.join(["alias c=Acafé ", "", "bindchr ^T=escape", ""]).encode(encoding)
        await terminal.session.keys.import_text(content)
        await terminal.type("\r\x14@c|\r")
        assert terminal.lines[-1] == "café |"


@pytest.mark.parametrize("allow", ["", "eval"])
async def test_an_imported_file_runs_code_only_where_that_is_allowed(tmp_path, allow):
    async with editing(allow=allow) as terminal:
        text = f"set low_latency\neval open({str(tmp_path / 'ran')!r}, 'w').close()"
        await terminal.session.keys.import_text(text)
        assert (tmp_path / "ran").exists() == bool(allow)


@pytest.mark.parametrize("file", [".perl_rl_zoid_rc", ".zoid/perl_rl_zoid_rc"])
async def test_the_local_terminal_reads_perl_rl_and_then_the_users_file(tmp_path, file):
    (tmp_path / ".zoid").mkdir()
    (tmp_path / file).write_text("set comment_begin=%")
    variables = environment(tmp_path, PERL_RL="Zoid o=0 PS2='more: ' comment_begin=a minline=few")
    async with window(command("--dialect", "zoid", PROBE), env=variables) as terminal:
        await shows(terminal, "PERL_RL: minline is a whole number, not 'few'", ">")
        await terminal.type("a\\\rb\r%c\r")
        await shows(terminal, "> a\\", "more: b", "got 'ab'", "> %c", "got ''", ">")


async def test_ctrl_z_suspends_on_the_local_terminal(tmp_path):
    async with window([need("bash"), "--norc", "-i"], env=environment(tmp_path, PS1="$ ")) as terminal:
        await shows(terminal, "$")
        await terminal.type(" ".join(command("--dialect", "zoid", PROBE)) + "\r")
        await shows(terminal, ">")
        await terminal.type("half\x1b\x1a")
        await terminal.expect("Stopped")
        await terminal.type("fg\r")
        await shows(terminal, "> half")
        await terminal.type("x\r\x04")
        await shows(terminal, "got 'hal'", ">", "$")


PIECES = "set alias bindchr bindkey eval ! : +o -o no = = = ^ ^T \\ \\c \\x{ } \\x{d800} \\U ' \" sub { # "
PIECES += "command isearch home return self_insert minline PS2 bell aliases title 1 a é $rl-> bindchr( chr( )"


@fuzz(300)
@given(st.lists(st.sampled_from([*PIECES.split(), " ", " ", " ", "\n"]) | st.text(max_size=3), max_size=40))
def test_any_text_is_read_without_a_crash(pieces):
    for start in ("", "set ", "alias ", "bindchr ", "bindkey "):
        report = check_rc("zoid", start + "".join(pieces), "rc")
        assert all(entry.startswith("rc:") for entry in (*report.errors, *report.skipped))


async def test_a_perl_block_is_skipped_whole():
    rc = "if ($rl->{appname} eq 'other') {\n  $rl->bindkey('^T', 'home');\n}\n$rl->bindkey('^Y', 'home');"
    assert await lines("a\x14b\x19c\r", rc=rc) == ["cab"]


async def test_bindkey_in_perl_takes_a_keymap():
    assert await lines("abK\x1b", "KiX\r", rc="$rl->bindkey('K', 'home', 'command');") == ["XabK"]


@pytest.mark.parametrize(("prompt", "shown"), [(["! a!! "], "3 a!"), ([], "test 3>"), ([""], "")])
async def test_the_prompt_has_the_history_number(prompt, shown):
    async def app(session):
        await session.readline(*prompt)

    async with connect(app, dialect="zoid", history=["a", "b"]) as terminal:
        assert "".join(terminal.screen) == shown


async def test_minline_holds_for_lines_that_the_application_adds():
    async def app(session):
        for line in ("ab", "abc"):
            await session.add_history(line)
        await session.readline()

    async with connect(app, dialect="zoid", rc="set minline=3") as terminal:
        assert list(terminal.session.history) == ["abc"]
