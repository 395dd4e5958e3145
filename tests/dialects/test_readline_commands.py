"""Every command of readline exists and does something. The recorded cases reach about half by name."""

import ctypes

import pytest
from conformance.play import HERE, read_cases
from support.editing import editing, lines_from

from rlserver import dialects
from rlserver.session.key_choice import check_rc
from rlserver.testing import connect

HISTORY = ["show a", "set b", "stop x"]
WORDS = ["start", "status", "stop"]
KEY = "\x0fa"

# A command, with its key's last letter if that matters: what is typed, with @ for that key, and the line.
IN_EMACS = {
    "arrow-key-prefix": ("ab@D", "a|b"),
    "backward-byte": ("ab@", "a|b"),
    "bracketed-paste-begin": ("@a\x01b\x1b[201~", "a\x01b|"),
    "delete-char-or-list": ("ab\x01@", "|b"),
    "digit-argument 3": ("@x", "xxx|"),
    "end-kbd-macro": ("\x18(ab@\x18e", "abab|"),
    "forward-byte": ("ab\x01@", "a|b"),
    "history-search-forward": ("s\x1b[5~\x1b[5~@", "s|top x"),
    "history-substring-search-forward": ("\x1b<\x01\x06@", "|set b"),
    "non-incremental-forward-search-history": ("\x1b<@x\r", "stop |x"),
    "non-incremental-forward-search-history-again": ("\x1b<\x1bns\r@", "|stop x"),
    "non-incremental-reverse-search-history-again": ("\x1bps\r@", "|set b"),
    "old-menu-complete": ("st@@", "status |"),
    "self-insert z": ("@", "z|"),
    "set-mark": ("a@b\x18\x18", "a|b"),
    "skip-csi-sequence": ("a@1;2Pb", "ab|"),
    "start-kbd-macro": ("@ab\x18)\x18e", "abab|"),
}
IN_VI = {
    "emacs-editing-mode": ("@\x01", "| a.bcd-e (f)"),
    "vi-append-eol": ("@", " a.bcd-e (f)|"),
    "vi-append-mode": ("@", " a.b|cd-e (f)"),
    "vi-arg-digit 2": ("@li", " a.bc|d-e (f)"),
    "vi-bWord": ("@i", " |a.bcd-e (f)"),
    "vi-back-to-indent": ("@i", " |a.bcd-e (f)"),
    "vi-backward-bigword": ("@i", " |a.bcd-e (f)"),
    "vi-backward-word": ("@i", " a|.bcd-e (f)"),
    "vi-bword": ("@i", " a|.bcd-e (f)"),
    "vi-change-case": ("@i", " a.B|cd-e (f)"),
    "vi-change-char": ("@Zi", " a.|Zcd-e (f)"),
    "vi-change-to": ("@w", " a.|-e (f)"),
    "vi-char-search f": ("@ei", " a.bcd-|e (f)"),
    "vi-column": ("3@i", " a|.bcd-e (f)"),
    "vi-complete \\": ("Sshow sto\x1b@", "show stop |"),
    "vi-delete": ("@i", " a.|cd-e (f)"),
    "vi-delete-to": ("@wi", " a.|-e (f)"),
    "vi-eWord": ("@i", " a.bcd-|e (f)"),
    "vi-end-bigword": ("@i", " a.bcd-|e (f)"),
    "vi-end-word": ("@i", " a.bc|d-e (f)"),
    "vi-eof-maybe": ("@i", " a.bcd-e (f)"),
    "vi-eword": ("@i", " a.bc|d-e (f)"),
    "vi-fWord": ("@i", " a.bcd-e |(f)"),
    "vi-fetch-history": ("2@i", "|set b"),
    "vi-first-print": ("@i", " |a.bcd-e (f)"),
    "vi-forward-bigword": ("@i", " a.bcd-e |(f)"),
    "vi-forward-word": ("@i", " a.bcd|-e (f)"),
    "vi-fword": ("@i", " a.bcd|-e (f)"),
    "vi-goto-mark": ("ma0@ai", " a.|bcd-e (f)"),
    "vi-insert-beg": ("@", "| a.bcd-e (f)"),
    "vi-match": ("@i", " a.bcd-e (f|)"),
    "vi-movement-mode": ("A@i", " a.bcd-e (f|)"),
    "vi-next-word": ("@i", " a.bcd|-e (f)"),
    "vi-overstrike z": ("@i", " a.z|cd-e (f)"),
    "vi-overstrike-delete": ("Rxy@", " a.x|d-e (f)"),
    "vi-prev-word": ("@i", " a|.bcd-e (f)"),
    "vi-put": ("yw@i", " a.bbc|dcd-e (f)"),
    "vi-redo": ("x@i", " a.|d-e (f)"),
    "vi-replace": ("@x", " a.x|d-e (f)"),
    "vi-rubout": ("@i", " a|bcd-e (f)"),
    "vi-search /": ("@x\ri", "|stop x"),
    "vi-search-again n": ("/s\r@i", "|set b"),
    "vi-set-mark": ("@a0`ai", " a.|bcd-e (f)"),
    "vi-subst": ("@", " a.|cd-e (f)"),
    "vi-undo": ("x@i", " a.b|cd-e (f)"),
    "vi-unix-word-rubout": ("@i", " a|bcd-e (f)"),
    "vi-yank-arg": ("@", " a.b x|cd-e (f)"),
    "vi-yank-pop": ("xxp@i", " a.d|b-e (f)"),
    "vi-yank-to": ("@wPi", " a.bc|dbcd-e (f)"),
}
TESTED_BELOW = {
    "clear-display", "do-lowercase-version", "dump-functions", "dump-macros", "dump-variables",
    "next-screen-line", "previous-screen-line", "print-last-kbd-macro", "re-read-init-file", "tilde-expand",
    "tty-status", "vi-tilde-expand",
}  # fmt: skip


def bound(command, letter="a"):
    line = '"\\C-o{}": {}\n'.format(letter.replace("\\", "\\\\"), command)
    return line + "set keymap vi-command\n" + line


def with_key(command, rc="", **keywords):
    return editing(dialect="readline", rc=rc + "\n" + bound(command), **keywords)


@pytest.mark.parametrize("row", [*IN_EMACS, *IN_VI])
async def test_a_command_by_its_name(row):
    name, letter, *_ = [*row.split(), "a"]
    mode, start, (keys, line) = (
        ("vi", " a.bcd-e (f)\x1b8h", IN_VI[row]) if row in IN_VI else ("emacs", "", IN_EMACS[row])
    )

    async def typed(command):
        setup = {"mode": mode, "rc": bound(command, letter), "history": HISTORY, "completer": WORDS}
        return await lines_from(
            start + keys.replace("@", "\x0f" + letter) + "|\r", dialect="readline", **setup
        )

    assert (await typed(name))[0] == line
    assert (await typed("tty-status"))[:1] != [line]


def test_no_command_is_left_out():
    recorded = {
        name for case in read_cases(HERE / "cases/readline-commands.jsonl") for name in case["covers"]
    }
    tested = {row.split()[0] for row in (*IN_EMACS, *IN_VI)} | TESTED_BELOW
    commands = set(dialects.load("readline").widgets)
    assert len(commands) == 142 and commands <= recorded | tested


def test_the_names_are_those_of_the_real_library():
    try:
        library = ctypes.CDLL("libreadline.so.8")
    except OSError:
        pytest.skip("GNU readline 8 is not installed")
    if ctypes.c_int.in_dll(library, "rl_readline_version").value != 0x0802:
        pytest.skip("the installed readline is not 8.2")
    library.rl_funmap_names.restype = ctypes.POINTER(ctypes.c_char_p)
    names = iter(library.rl_funmap_names())
    assert {name.decode() for name in iter(names.__next__, None)} >= set(dialects.load("readline").widgets)


async def test_a_capital_does_what_its_small_letter_does():
    assert await lines_from("one two six\x1b2\x1bB|\r", dialect="readline") == ["one |two six"]


@pytest.mark.parametrize("command", ["clear-screen", "clear-display"])
async def test_clearing_leaves_only_the_line(command):
    async with with_key(command) as terminal:
        await terminal.type("one\rtwo" + KEY)
        assert terminal.screen == ["> two"]


async def test_tty_status_rings_as_it_does_on_linux():
    async with with_key("tty-status") as terminal:
        await terminal.type(KEY)
        assert b"\a" in terminal.output


async def test_screen_lines():
    rc = '"\\C-ob": next-screen-line'
    async with with_key("previous-screen-line", rc, size=(20, 10)) as terminal:
        await terminal.type("x" * 45 + KEY * 2)
        assert terminal.cursor == (7, 0)
        await terminal.type("\x0fb")
        assert terminal.cursor == (7, 1)


@pytest.mark.parametrize(
    ("command", "prose", "as_inputrc"),
    [
        ("dump-functions", 'undo is on "\\C-x\\C-u", "\\C-_"', '"\\C-_": undo'),
        ("dump-macros", '\\C-t types a\\"\\C-m', '"\\C-t": "a\\"\\C-m"'),
        ("dump-variables", "comment-begin is //", "set comment-begin //"),
    ],
)
async def test_a_listing_with_a_count_reads_back_in(command, prose, as_inputrc):
    rc = 'set comment-begin //\n"\\C-t": "a\\"\\r"'
    async with with_key(command, rc, size=(100, 600)) as terminal:
        await terminal.type(KEY)
        assert prose in terminal.screen
        await terminal.type("\x0c\x1b1" + KEY)
        assert as_inputrc in terminal.screen
        report = check_rc("readline", "\n".join(terminal.screen[:-1]), "rc")
        assert report.taken and not report.errors and not report.skipped


async def test_the_last_macro_is_printed():
    async with with_key("print-last-kbd-macro") as terminal:
        await terminal.type("\x18(a\x01\x18)" + KEY)
        assert terminal.screen == ["a\\C-a", "> a"]


async def test_a_macro_spans_lines_and_takes_a_count():
    assert await lines_from("\x18(a\rb\x18)\x1b2\x18e\r", dialect="readline") == ["a", "ba", "ba", "b"]


async def test_a_macro_cannot_call_itself():
    async with editing(dialect="readline") as terminal:
        await terminal.type("\x18(a\x18e")
        assert "a keyboard macro cannot call itself" in terminal.screen
        await terminal.type("\x18)\x18e\r")
        assert terminal.lines == ["aa"]


async def test_neither_a_macro_nor_a_kill_keeps_a_secret():
    lines = []

    async def app(session):
        for secret in (False, True, False):
            lines.append(await session.readline("> ", secret=secret))

    async with connect(app, dialect="readline") as terminal:
        await terminal.type("\x18(a\rhunter2\x15\x19\rb\x18)\x15\x19\x1by\x18e")
        assert lines == ["a", "hunter2", "ba"]
        assert b"hunter" not in terminal.output


async def test_the_init_file_is_read_again_from_the_disk(tmp_path):
    path = tmp_path / "inputrc"
    path.write_text('"\\C-t": "old"')
    async with editing(dialect="readline", rc=f"$include {path}", allow="files") as terminal:
        await terminal.type("\x14")
        path.write_text('"\\C-t": "new"\nwrong')
        await terminal.type("\x18\x12\x14")
        assert terminal.screen[0] == "> oldnew" and ":2: neither" in "".join(terminal.screen)


@pytest.mark.parametrize(("mode", "keys"), [("emacs", "\x1b~"), ("vi", "\x1b&")])
async def test_a_tilde_is_expanded_only_where_files_are_allowed(mode, keys, monkeypatch):
    monkeypatch.setenv("HOME", "/home/ada")
    async with editing(dialect="readline", mode=mode, allow="files") as terminal:
        await terminal.type("cd ~/src" + keys)
        assert terminal.screen == ["> cd /home/ada/src"]
    async with editing(dialect="readline", mode=mode) as terminal:
        await terminal.type("cd ~/src" + keys)
        assert terminal.screen[0] == "> cd ~/src" and "--allow files" in terminal.screen[1]


async def test_overwrite_mode_obeys_a_count():
    keys = f"abc\x01\x1b1{KEY}\x1b1{KEY}x\x1b0{KEY}\x1b0{KEY}y\r"
    assert await lines_from(keys, dialect="readline", rc=bound("overwrite-mode")) == ["xybc"]


async def test_operate_and_get_next_obeys_a_count():
    assert await lines_from("a\x1b2\x0f\r", dialect="readline", history=HISTORY) == ["a", "set b"]


@pytest.mark.parametrize(
    ("keys", "line"),
    [("0200000~", "A" * 200_000), ("0200000rb", "b" * 200_000), ("x200000p", "a" * 399_999)],
    ids=["case", "replace", "put"],
)
async def test_large_counts_in_vi(keys, line):
    assert await lines_from("a" * 200_000 + "\x1b", keys + "\r", dialect="readline", mode="vi") == [line]


async def test_the_second_tab_lists():
    async with editing(dialect="readline", completer=WORDS) as terminal:
        await terminal.type("st\t")
        assert terminal.screen == ["> st"]
        await terminal.type("\t")
        assert terminal.screen[1].split() == WORDS


async def test_the_menu_and_suggestions_work():
    options = {"menu_select": True, "suggestions": True}
    async with editing(dialect="readline", completer=WORDS, history=HISTORY, options=options) as terminal:
        await terminal.type("sh\x06\rst\t\t\x1b[B\r\r")
        assert terminal.lines == ["show a", "status"]


async def test_a_search_shows_its_text_and_ctrl_c_returns_to_the_line():
    async with editing(dialect="readline", history=HISTORY) as terminal:
        await terminal.type("mine\x12se")
        assert terminal.screen == ["> set b", "(reverse-i-search)`se'"]
        await terminal.type("z")
        assert terminal.screen[1] == "(failed reverse-i-search)`sez'"
        await terminal.type("\x03")
        assert terminal.screen == ["> mine"]


async def test_rows_of_a_text_are_lines():
    keys = "one\rtwo\x01<\x10\x05>\x0e\x05;\r"
    lines = await lines_from(keys, dialect="readline", is_complete=lambda text: text.endswith(";"))
    assert lines == ["one>\n<two;"]


async def test_a_file_that_is_gone_is_passed_over_when_they_are_read_again(tmp_path):
    async with editing(allow="files") as terminal:
        await terminal.session.keys.import_text('"\\C-t": "old"', str(tmp_path / "gone"))
        await terminal.type("\x18\x12\x14")
        assert terminal.screen == ["> old"]
