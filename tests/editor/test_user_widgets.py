import asyncio
import os

import pytest
from support.editing import editing, lines_from

from rlserver.testing import connect

FIRST, SECOND = "\x181", "\x182"


async def test_the_parameters_that_can_be_read():
    seen = {}
    names = "buffer lbuffer rbuffer cursor mark cutbuffer histno numeric keymap keys lastsearch lastwidget"
    names += " pending prebuffer context widget widgetfunc widgetstyle bufferlines region_active"

    def look(editor):
        seen.update({name: getattr(editor, name) for name in names.split()})

    await lines_from(
        "\x12o\x07one two\x17three", "\x02\x1b3" + FIRST + "xy", widgets={"w": look}, history=["old"]
    )
    assert seen == {
        "buffer": "one three",
        "lbuffer": "one thre",
        "rbuffer": "e",
        "cursor": 8,
        "mark": 0,
        "cutbuffer": "two",
        "histno": 2,
        "numeric": 3,
        "keymap": "main",
        "keys": FIRST,
        "lastsearch": "o",
        "lastwidget": "digit-argument",
        "pending": 2,
        "prebuffer": "",
        "context": "start",
        "widget": "w",
        "widgetfunc": "look",
        "widgetstyle": "",
        "bufferlines": 1,
        "region_active": 0,
    }


@pytest.mark.parametrize(
    ("name", "value", "keys", "line"),
    [
        ("buffer", "wxyz", "", "wx|yz"),
        ("buffer", "w", "", "w|"),
        ("lbuffer", "xyz", "", "xyz|c"),
        ("rbuffer", "xyz", "", "ab|xyz"),
        ("cursor", 99, "", "abc|"),
        ("cursor", -1, "", "|abc"),
        ("mark", 1, "\x18\x18", "a|bc"),
        ("cutbuffer", "cut", "\x19", "abcut|c"),
        ("killring", ["", "older"], "\x0b\x19\x1by", "abolder|"),
        ("histno", 1, "", "old|"),
        ("histno", 7, "", "ab|c"),
    ],
)
async def test_the_parameters_that_can_be_set(name, value, keys, line):
    widgets = {"w": lambda editor: setattr(editor, name, value)}
    assert await lines_from(f"abc\x02{FIRST}{keys}|\r", widgets=widgets, history=["old"]) == [line]


async def test_what_a_widget_shows():
    def dress(editor):
        editor.predisplay, editor.postdisplay = "[", "]"
        editor.region_highlight = [(0, 1, "bold")]
        editor.message("a note")

    async with editing(widgets={"dress": dress}) as terminal:
        await terminal.type("ab" + FIRST)
        assert terminal.screen == ["> [ab]", "a note"] and terminal.style_at(3, 0) == "bold"
        await terminal.type("\rc")
        assert terminal.lines == ["ab"] and terminal.screen[-1] == "> c"


async def test_a_status_lasts_until_the_widget_ends():
    async def ask(editor):
        editor.redisplay("which?", ["a", "b"])
        editor.lbuffer += await editor.read_key()
        editor.redisplay("", [])

    async with editing(widgets={"ask": ask}) as terminal:
        await terminal.type(FIRST)
        assert terminal.screen == [">", "which?", "a  b"]
        await terminal.type("b")
        assert terminal.screen == ["> b"]


async def test_calling_with_a_count_and_arguments():
    def calls(editor):
        assert editor.call("history-search-backward", "se")
        assert editor.call("backward-char", count=2) and editor.numeric == 3
        assert editor.call("backward-char", count=None)
        assert not editor.call("yank")
        editor.call(".backward-delete-char")

    assert await lines_from(
        f"\x1b3{FIRST}|\r", widgets={"w": calls}, history=["set abcdefg", "se1", "se2"]
    ) == ["set a|efg"]


async def test_a_plain_call_of_a_widget_that_waits_says_what_to_do():
    async with editing(widgets={"w": lambda editor: editor.call("quoted-insert")}) as terminal:
        await terminal.type(FIRST)
        await terminal.expect("call_async")


async def test_a_widget_that_raises_leaves_the_line_as_it_was():
    async def broken(editor):
        editor.buffer = "ruined"
        await asyncio.sleep(0)
        raise KeyError("oops")

    async with editing(widgets={"broken": broken}) as terminal:
        await terminal.type(f"ab\x02{FIRST}|\r")
        assert terminal.lines == ["a|b"] and "The widget broken failed: KeyError: 'oops'" in terminal.screen


async def test_a_widget_that_raises_leaves_the_mode_and_the_display_as_they_were():
    def broken(editor):
        editor.select_keymap("vicmd")
        editor.predisplay, editor.mark = "[", 1
        raise KeyError

    async with editing(widgets={"broken": broken}) as terminal:
        await terminal.type(f"ab{FIRST}x\x18\x18|")
        assert terminal.screen[-1] == "> |abx"


async def test_a_widget_that_waits_for_a_cancelled_task_fails():
    async def orphaned(editor):
        task = asyncio.create_task(asyncio.Event().wait())
        task.cancel()
        await task

    async with editing(widgets={"orphaned": orphaned}) as terminal:
        await terminal.type(f"a{FIRST}")
        await terminal.expect("what it waited for was cancelled")
        await terminal.type("b\r")
        assert terminal.lines == ["ab"]


@pytest.mark.parametrize(("name", "value"), [("buffer", 3), ("cutbuffer", 3), ("killring", [3])])
async def test_a_wrong_value_fails_the_widget_that_set_it(name, value):
    async with editing(widgets={"w": lambda editor: setattr(editor, name, value)}) as terminal:
        await terminal.type(f"a{FIRST}\x19b\r")
        assert terminal.lines == ["ab"] and "is a str, not int" in terminal.screen[0]


@pytest.mark.parametrize("times", [1, 2])
async def test_a_widget_that_calls_itself_is_stopped(times):
    async with editing(widgets={"w": lambda editor: [editor.call("w") for _ in range(times)]}) as terminal:
        await terminal.type(f"a{FIRST}b")
        assert terminal.screen == ["> ab", "stopped w: widgets call each other too deeply"]


async def test_a_slow_widget_is_cancelled_by_an_interrupt():
    widgets = {"slow": lambda editor: asyncio.Event().wait()}
    assert await lines_from(f"a{FIRST}\x03b\r", widgets=widgets) == ["b"]


async def test_its_change_is_one_step_for_undo():
    def twice(editor):
        editor.lbuffer += "x"
        editor.lbuffer += "y"

    assert await lines_from(f"a{FIRST}\x1f\r", widgets={"twice": twice}) == ["a"]


async def test_kills_join_through_a_wrapper_and_not_past_other_widgets():
    widgets = {"kill": lambda editor: editor.call("backward-kill-word"), "idle": lambda editor: None}
    assert await lines_from(f"a b c{FIRST}{SECOND}{FIRST}{FIRST}\x19\r", widgets=widgets) == ["a b "]


async def test_a_widget_is_a_motion_for_an_operator():
    widgets = {"two": lambda editor: setattr(editor, "cursor", editor.cursor + 2)}
    assert await lines_from("abcd\x1b", "0dQ\r", widgets=widgets, mode="vi", rc="bindkey -a Q two") == ["cd"]


async def test_pushed_keys_are_a_stack():
    def push(editor):
        editor.push_keys("cd")
        editor.push_keys("ab")

    assert await lines_from(f"{FIRST}e\r", widgets={"push": push}) == ["abcde"]


async def test_read_command_gives_the_name():
    async def name(editor):
        await editor.call_async("read-command")
        editor.buffer = editor.reply

    assert await lines_from(f"{FIRST}\x18u\r", widgets={"name": name}) == ["undo"]


async def test_the_hooks_run_in_order():
    events = []
    widgets = {
        "zle-line-init": lambda editor: editor.select_keymap("vicmd"),
        "zle-keymap-select": lambda editor, old: events.append(f"{old} to {editor.keymap}"),
        "zle-line-finish": lambda editor: setattr(editor, "buffer", editor.buffer.upper()),
    }
    assert await lines_from("iab\r", widgets=widgets, mode="vi") == ["AB"]
    assert events[:2] == ["main to vicmd", "vicmd to main"]


async def test_a_completion_widget_has_its_own_candidates():
    styles = []
    async with editing(completer=["start"]) as terminal:
        editor = terminal.editor
        editor.widgets.add_completion(
            "sizes", "menu-complete", lambda word: styles.append(editor.widgetstyle) or ["small", "slim"]
        )
        editor.bindkey("^X1", "sizes")
        await terminal.type(f"s{FIRST}{FIRST} s\t\r")
        assert terminal.lines == ["small start"] and styles == ["menu-complete"]


async def test_dot_names_are_protected_and_sessions_do_not_share_changes():
    async with editing() as one, editing() as other:
        with pytest.raises(ValueError, match="protected"):
            one.editor.widgets[".yank"] = print
        one.editor.widgets["self-insert"] = one.editor.widgets["beep"]
        one.editor.keymaps.unbind("\r")
        await other.type("ab\r")
        assert other.lines == ["ab"]


async def test_an_fd_handler_can_edit_and_accept_the_line():
    readable, writable = os.pipe()
    async with editing() as terminal:

        def handler(fd):
            terminal.editor.lbuffer += os.read(fd, 9).decode()
            terminal.editor.call("accept-line")

        terminal.session.watch(readable, handler)
        await terminal.type("a")
        os.write(writable, b"b")
        await terminal.expect("> ab\n>")
        assert terminal.lines == ["ab"]
    os.close(readable)
    os.close(writable)


async def test_text_set_between_lines_begins_the_next():
    async def app(session):
        session.editor.lbuffer = "ready "
        session.print(await session.readline("> "))

    async with connect(app) as terminal:
        await terminal.type("go\r")
        assert terminal.screen == ["> ready go", "ready go"]


async def test_a_dialect_s_own_widget_can_be_wrapped():
    async with editing(dialect="zoid") as terminal:
        widgets = terminal.editor.widgets
        original = widgets["return_empty_string"]
        widgets["return_empty_string"] = lambda editor: original(editor)
        await terminal.type("dropped\x03")
        assert terminal.lines == [""]


async def test_the_user_types_on_while_a_widget_that_was_called_from_outside_waits():
    go_on = asyncio.Event()

    async def slow(editor):
        await go_on.wait()
        editor.lbuffer += f"[{editor.widget} {editor.numeric}]"

    async with editing(widgets={"slow": slow}) as terminal:
        calling = asyncio.create_task(terminal.editor.call_async("slow", count=7))
        await asyncio.sleep(0)
        await terminal.type("a\x1b2")
        go_on.set()
        assert await calling
        await terminal.type("b\r")
        assert terminal.lines == ["a[slow 7]bb"]


@pytest.mark.parametrize(("widget", "lines"), [("accept-line", ["hello"]), ("send-break", [])])
async def test_a_call_from_outside_ends_the_line_in_the_middle_of_a_search(widget, lines):
    async with editing(history=["hello"]) as terminal:
        await terminal.type("\x12he")
        assert terminal.editor.call(widget)
        await terminal.expect("> hello\n>")
        assert terminal.lines == lines


async def test_a_break_from_outside_ends_only_the_recursive_edit():
    async def nested(editor):
        editor.lbuffer = f"{await editor.call_async('recursive-edit')}"

    async with editing(widgets={"nested": nested}) as terminal:
        await terminal.type(FIRST)
        terminal.editor.call("send-break")
        await terminal.expect("> False")
        terminal.editor.call("accept-line")
        await terminal.expect("> False\n>")
        assert terminal.lines == ["False"]


async def test_a_called_widget_becomes_the_last_one():
    seen = []

    def look(editor):
        seen.append(editor.lastwidget)
        editor.call("backward-char")
        seen.append(editor.lastwidget)

    await lines_from(f"ab{FIRST}{FIRST}", widgets={"look": look})
    assert seen == ["self-insert", "backward-char", "look", "backward-char"]


async def test_calling_beep_rings_at_once():
    async with editing(widgets={"w": lambda editor: editor.call("beep")}) as terminal:
        await terminal.type(FIRST)
        assert terminal.output.count(b"\a") == 1


async def test_a_count_given_to_universal_argument_ends_with_the_widget():
    def back(editor):
        editor.call("universal-argument", "3")
        editor.call("backward-char")

    assert await lines_from(f"abcdef{FIRST}|\r", widgets={"back": back}) == ["abc|def"]


@pytest.mark.parametrize(
    ("argument", "keys", "line"), [("o", "n\x05", "one|"), ("o^R", "\x05", "one|"), ("o^Axyz", "", "tw|o")]
)
async def test_the_argument_of_a_search_is_its_first_keys(argument, keys, line):
    widgets = {"w": lambda editor: editor.call_async("history-incremental-search-backward", argument)}
    assert await lines_from(f"{FIRST}{keys}|\r", widgets=widgets, history=["one", "two"]) == [line]


async def test_a_hook_sees_each_move_in_history():
    seen = []
    widgets = {"zle-history-line-set": lambda editor: seen.append(editor.histno)}
    await lines_from("a\x10b\x10\x0e\x0e\r", widgets=widgets, history=["one", "two"])
    assert seen == [2, 1, 2, 3]


async def test_the_hooks_of_a_search_and_of_a_redraw():
    seen = []
    names = ["zle-isearch-update", "zle-isearch-exit", "zle-line-pre-redraw"]
    widgets = dict.fromkeys(names, lambda editor: seen.append((editor.widget, editor.buffer)))
    await lines_from("\x12n\x05", widgets=widgets, history=["one", "two"])
    assert seen == [(names[2], ""), *[(name, "one") for name in names]]


async def test_a_wrapped_operator_takes_the_line_when_it_is_doubled():
    copied = []

    async def yank_and_share(editor):
        await editor.call_async(".vi-yank")
        copied.append(editor.cutbuffer)

    await lines_from("a b\x1b", "ybyy", widgets={"share": yank_and_share}, mode="vi", rc="bindkey -a y share")
    assert copied == ["a ", "a b"]


async def test_a_message_between_lines_is_printed():
    async def app(session):
        session.editor.message("note")
        await session.readline("> ")

    async with connect(app) as terminal:
        assert terminal.screen == ["note", ">"]


@pytest.mark.parametrize("value", [3, ("a", "b"), [1], {"a": None}])
async def test_vared_refuses_what_is_not_text(value):
    async with editing() as terminal:
        with pytest.raises(TypeError, match="vared edits a str"):
            await terminal.session.vared(value)


async def test_vareds_keymaps_last_for_its_line_and_bindings_made_meanwhile_stay():
    async def app(session):
        keymaps = session.editor.keymaps
        keymaps.create("form", like="viins")
        keymaps.create("review", like="vicmd")
        keymaps.bind_string("!", "form", "form")
        keymaps.bind("!", "vi-swap-case", "review")
        await session.vared("", prompt="? ", keymap="form", command_keymap="review")
        await session.readline("> ")

    async with connect(app) as terminal:
        terminal.session.editor.keymaps.bind_string("@", "kept", "emacs")
        await terminal.type("!@\x1b")
        await terminal.pause()
        await terminal.type("0!\r!@")
        assert terminal.screen == ["? Form@", "> !kept"]
