"""The standard widgets that recorded cases cannot show: those that draw, or that need a shell or a host."""

import subprocess
from pathlib import Path

import pytest
from support.editing import editing, lines_from
from support.programs import need

from rlserver import Completion
from rlserver.limits import Limits

WORDS = ["status", "start", "stop", "help"]


def on_f5(widget):
    return f"bindkey '\\e[15~' {widget}"


F5 = "\x1b[15~"


async def test_the_manuals_widgets_exist_under_both_names():
    names = Path(__file__).with_name("manual_widgets.txt").read_text().split()
    async with editing() as terminal:
        assert len(names) == 167
        assert {*names, *(f".{name}" for name in names)} <= set(terminal.editor.widgets)


def ask_zsh(command):
    script = f"zmodload zsh/zle; {command}"
    return subprocess.run([need("zsh"), "-fc", script], capture_output=True, text=True, check=True).stdout


async def test_every_widget_of_the_real_zsh_exists():
    async with editing() as terminal:
        assert set(ask_zsh("zle -la").split()) <= set(terminal.editor.widgets)


@pytest.mark.parametrize("keymap", ["emacs", "viins", "vicmd", "visual", "viopp", "command"])
async def test_every_default_binding_of_the_real_zsh_is_there(keymap):
    async with editing() as terminal:
        before = dict(terminal.editor.keymaps[keymap])
    async with editing(rc=ask_zsh(f"bindkey -LM {keymap}")) as terminal:
        assert terminal.screen == [">"]
        assert dict(terminal.editor.keymaps[keymap]) == before


@pytest.mark.parametrize(
    ("keys", "shown"),
    [
        ("ab\x02\x18=", "Char: b (0142, 98, 0x62)  point 2 of 3(50%)  column 1"),
        ("ab\x18=", "EOF  point 3 of 3(100%)  column 2"),
        ("\x1bxdescribe-key-briefly\r\x18\x15", '"^X^U" is undo'),
        ("\x1bxwhere-is\rundo\r", 'undo is on "^X^U" "^Xu" "^_"'),
        ("\x1bxwhere-is\rredo\r", "redo is not bound to any key"),
        ("\x1bxtranspo\t", "execute: transpose-"),
        ("\x12li", "bck-i-search: li_"),
        ("\x12zz", "failing bck-i-search: zz_"),
        ("\x13", "fwd-i-search: _"),
        ("\x1bxvi-caps-lock-panic\rABC", "press a lowercase key to continue"),
        ("!nope\x1b!", "no such event: nope"),
        ("x *\x18*", "reading the server's files and variables needs --allow files"),
        ("\x1bxedit-command-line\r", "starting a program needs --allow commands"),
    ],
)
async def test_what_is_shown_under_the_line(keys, shown):
    async with editing(history=["list"]) as terminal:
        await terminal.type(keys)
        assert terminal.screen[1:] == [shown]


async def test_named_commands_are_listed():
    async with editing() as terminal:
        await terminal.type("\x1bxtranspose-\t")
        assert terminal.screen[2].split() == ["transpose-chars", "transpose-words", "transpose-words-match"]


async def test_the_list_of_names_goes_when_the_question_is_dropped():
    async with editing() as terminal:
        await terminal.type("a\x1bxyank\t\x07")
        assert terminal.screen == ["> a"]


async def test_caps_lock_panic_swallows_capitals():
    assert await lines_from("\x1bxvi-caps-lock-panic\rABCdef\r") == ["ef"]


async def test_a_search_underlines_its_match():
    async with editing(history=["show all"]) as terminal:
        await terminal.type("\x12al")
        assert [terminal.style_at(column, 0) for column in (6, 7, 8, 9)] == ["", "underline", "underline", ""]


async def test_a_search_for_a_pattern():
    rc = "bindkey ^R history-incremental-pattern-search-backward"
    assert await lines_from("\x12s*(1|2)\r", rc=rc, history=["set 1", "set 3"]) == ["set 1"]


async def test_accept_search_keeps_the_match_and_does_not_accept():
    rc = "bindkey -M isearch ^M accept-search"
    assert await lines_from("\x12t\r|\r", rc=rc, history=["a t"]) == ["a |t"]


async def test_an_interrupt_in_a_search_returns_to_the_line():
    assert await lines_from("draft\x12o\x03|\r", history=["old"]) == ["draft|"]


async def test_vi_quoted_insert_shows_a_caret():
    async with editing(mode="vi") as terminal:
        await terminal.type("a\x16")
        assert (terminal.screen, terminal.cursor) == (["> a^"], (3, 0))
        await terminal.type("\x01\r")
        assert terminal.lines == ["a\x01"]


async def test_clear_screen_leaves_only_the_line():
    async with editing() as terminal:
        await terminal.type("one\rtwo\x0c")
        assert terminal.screen == ["> two"]


@pytest.mark.parametrize(("rc", "bells"), [("", 1), ("unsetopt beep", 0), ("setopt NO_BEEP", 0)])
async def test_the_bell(rc, bells):
    async with editing(rc=rc) as terminal:
        await terminal.type("\x19")
        assert terminal.output.count(b"\a") == bells


async def test_reset_prompt_asks_again():
    numbers = iter(range(9))
    async with editing(prompt=lambda: f"{next(numbers)}> ", rc=on_f5("reset-prompt")) as terminal:
        await terminal.type("a" + F5)
        assert terminal.screen == ["1> a"]


async def test_tab_gives_the_prefix_then_the_list_then_the_menu():
    async with editing(completer=["status", "start"]) as terminal:
        screens = []
        await terminal.type("s")
        for _ in range(4):
            await terminal.type("\t")
            screens.append(terminal.screen)
    listing = "start   status"
    assert screens == [["> sta"], ["> sta", listing], ["> start", listing], ["> status", listing]]


async def test_end_of_list_keeps_the_list_above_the_line():
    async with editing(completer=WORDS, rc=on_f5("end-of-list")) as terminal:
        await terminal.type("st\t" + F5 + "o")
        assert terminal.screen == ["> st", "start   status  stop", "> sto"]


@pytest.mark.parametrize(
    ("keys", "line"),
    [("x t\t", "x two\\ words"), ("x 't\t", "x 'two words'"), ("x two\\ \t", "x two\\ words")],
)
async def test_completions_are_quoted(keys, line):
    assert await lines_from(keys + "\r", completer=["two words"]) == [line]


@pytest.mark.parametrize(
    ("widget", "line"), [("auto-suffix-remove", "helpx"), ("auto-suffix-retain", "help ")]
)
async def test_the_provisional_blank(widget, line):
    keys = "he\t" + F5 + "x" * line.endswith("x")
    assert await lines_from(keys + "\r", completer=WORDS, rc=on_f5(widget)) == [line]


async def test_arrows_move_through_a_menu_with_descriptions():
    offers = [Completion("start", "begin"), Completion("stop", "end")]
    async with editing(completer=offers, options={"menu_select": True}) as terminal:
        await terminal.type("st\t\t\x1b[B")
        assert terminal.screen == ["> stop", "start  -- begin", "stop   -- end"]
        assert (terminal.style_at(0, 1), terminal.style_at(0, 2)) == ("", "reverse")
        await terminal.type("\x07")
        assert terminal.screen == ["> st"]


async def test_left_and_right_move_by_a_column():
    words = [f"w{number}" for number in range(6)]
    keys = "w\t\t\x1b[C\x1b[C\x1b[D\r\r"
    assert await lines_from(keys, completer=words, size=(12, 9), options={"menu_select": True}) == ["w2"]


@pytest.mark.parametrize(
    ("key", "line"), [("\x1b[C", "show all jobs"), ("\x05", "show all jobs"), ("\x1bf", "show "), ("", "sh")]
)
async def test_a_suggestion_is_grey_until_it_is_taken(key, line):
    async with editing(history=["show all jobs"], options={"suggestions": True}) as terminal:
        await terminal.type("sh")
        assert terminal.screen == ["> show all jobs"] and terminal.cursor == (4, 0)
        assert terminal.style_at(4, 0) != terminal.style_at(3, 0)
        await terminal.type(key + "\r")
        assert terminal.lines == [line] and terminal.screen[0] == f"> {line}".rstrip()


async def test_add_ons_are_off_in_a_bare_readline():
    async with editing(history=["show all"], mode="vi") as terminal:
        await terminal.type("sh\x1b0v")
        assert terminal.screen == ["> sh"] and terminal.style_at(2, 0) == "" and b" q" not in terminal.output


async def test_the_selection_and_the_mode_are_shown():
    async with editing(mode="vi", options={"show_selection": True, "cursor_shapes": True}) as terminal:
        assert terminal.output.count(b"\x1b[6 q") == 1
        await terminal.type("abc\x1b0vl")
        assert [terminal.style_at(column, 0) for column in (2, 3, 4)] == ["reverse", "reverse", ""]
        assert b"\x1b[2 q" in terminal.output


@pytest.mark.parametrize(("key", "asked"), [("\x1bh", "run-help stop"), ("\x1b?", "which-command stop")])
async def test_help_is_asked_of_the_application_and_the_line_returns(key, asked):
    assert await lines_from(f"a; stop now{key}!\r") == [asked, "a; stop now!"]


async def test_spelling_is_corrected_against_the_completer():
    assert await lines_from("x stauts\x1bs|\r", completer=WORDS) == ["x status|"]


async def test_words_are_expanded_on_the_host(tmp_path, monkeypatch):
    for name in ("a.log", "b c.log"):
        (tmp_path / name).touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLOUR", "blue")
    async with editing(allow=["files"], rc=on_f5("expand-cmd-path")) as terminal:
        await terminal.type("x *.log\x18g")
        assert terminal.screen == ["> x *.log", "a.log    b c.log"]
        await terminal.type(f"\x18*$COLOUR\t\rsh -c{F5}\r")
        assert terminal.lines == ["x a.log b\\ c.log blue", need("sh") + " -c"]


async def test_tab_expands_nothing_without_permission(monkeypatch):
    monkeypatch.setenv("COLOUR", "blue")
    assert await lines_from("$COLOUR\t /*\t\r") == ["$COLOUR /*"]


async def test_the_line_is_edited_in_a_private_file_that_is_removed(tmp_path, monkeypatch):
    editor = tmp_path / "editor"
    editor.write_text('#!/bin/sh\necho "$(cat "$1") $(ls -l "$1" | cut -c1-10) $1" > "$1"\n')
    editor.chmod(0o700)
    monkeypatch.setenv("VISUAL", str(editor))
    async with editing(allow=["commands"], rc=on_f5("edit-command-line")) as terminal:
        await terminal.type("draft" + F5)
        await terminal.expect("draft -rw-------")
        assert not Path(terminal.editor.buffer.split()[-1]).parent.exists()


@pytest.mark.parametrize(
    ("typed", "expanded"),
    [
        ("!!:0", "cp"),
        ("!cp:1-2", "/a/b.txt 'c d'"),
        ("!?b.t?:^:t:r", "b"),
        ("!-2$", "two"),
        ("^cp^mv^ x", "mv /a/b.txt 'c d' x"),
        ("!!:gs/c/k/", "kp /a/b.txt 'k d'"),
        ("a !#", "a a "),
        ("'!!' \\!! != !{1}x", "'!!' \\!! != one twox"),
    ],
)
async def test_history_expansion(typed, expanded):
    assert await lines_from(typed + "\x1b!\r", history=["one two", "cp /a/b.txt 'c d'"]) == [expanded]


async def test_local_history_leaves_out_earlier_sessions():
    keys = f"mine\r{F5}\x10\x10\r{F5}\x1b<\r"
    assert await lines_from(keys, history=["old"], rc=on_f5("set-local-history")) == ["mine", "mine", "old"]


async def test_a_count_in_another_base():
    assert await lines_from(f"\x1b2{F5}\x1b1\x1b1x\r", rc=on_f5("argument-base")) == ["xxx"]


async def test_split_undo_divides_an_insertion():
    assert await lines_from(f"ab{F5}cd\x1b", "u\r", mode="vi", rc=on_f5("split-undo")) == ["ab"]


async def test_up_line_or_beginning_search_keeps_its_prefix():
    rc = "bindkey ^P up-line-or-beginning-search"
    assert await lines_from("s\x10\x10|\r", rc=rc, history=["set", "x", "show"]) == ["set|"]


@pytest.mark.parametrize(
    ("keys", "line"), [("02dw.", "e f"), ("0yl2p.", "aaaaa b c d e f"), ("0vld.", "c d e f")]
)
async def test_the_dot_keeps_its_count_and_its_selection(keys, line):
    assert await lines_from("a b c d e f\x1b", keys + "\r", mode="vi") == [line]


async def test_single_line_mode_by_option():
    async with editing(rc="setopt single_line_zle", size=(20, 5)) as terminal:
        await terminal.type("x" * 50)
        assert len(terminal.screen) == 1


async def test_a_count_beyond_the_line_limit_fails_and_harms_nothing():
    keys = "ab\x1b9\x1b9x\x15\x1b9\x1b9\x19\x19\r"
    assert await lines_from(keys, limits=Limits(max_line=100)) == ["ab"]


async def test_a_grapheme_typed_in_pieces_stays_in_one_place():
    family = "👨‍👩‍👧"
    assert await lines_from(family + "\x02", *family, "|\r") == [f"{family}|{family}"]
