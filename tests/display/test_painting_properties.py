"""However the screen came to be, it shows what a fresh paint would."""

import re

from hypothesis import given
from hypothesis import strategies as st
from support.fuzz import fuzz
from support.screens import Stage

from rlserver.display.scene import Listing, Scene, Span, Trim

PIECES = [
    "a",
    "b",
    "xyz",
    " ",
    "hello world",
    "界",
    "界界界",
    "é",
    "\u0301",
    "👨‍👩‍👧",
    "\u200d",
    "\n",
    "\t",
    "\x01",
]
words = st.lists(st.sampled_from(PIECES), min_size=1, max_size=5).map("".join)
places = st.integers(0, 400)
trims = st.builds(
    Trim,
    prompt=st.sampled_from(["> ", "", "\x1b[1mdb\x1b[m\n界> ", "0123456789"]),
    rprompt=st.sampled_from(["", "", "\x1b[31mrp"]),
    continuation=st.sampled_from(["", ". "]),
    status=st.sampled_from(["", "", "search: 界 and more"]),
    status_cursor=st.sampled_from([None, None, 3]),
    message=st.sampled_from(["", "", "one\n0123456789"]),
    listing=st.sampled_from([None, None, Listing(["a", "界界", "ccc"], selected=1)]),
    single_line=st.sampled_from([False] * 7 + [True]),
)
edits = st.one_of(
    st.tuples(st.just("type"), st.sampled_from("abc")),
    st.tuples(st.just("type"), words),
    st.tuples(st.just("type"), words.map(lambda word: word * 5)),
    st.tuples(st.just("delete"), st.integers(-12, 12)),
    st.tuples(st.just("move"), places),
    st.tuples(st.just("replace"), st.tuples(places, words)),
    st.tuples(st.just("style"), st.lists(st.builds(Span, places, places, st.just("bold red")), max_size=2)),
    st.tuples(st.just("trim"), trims),
)
resizes = st.tuples(st.just("resize"), st.integers(8, 30))
prints = st.tuples(st.just("print"), st.none())


def apply(scene, action, value):
    _, text, cursor, _ = scene
    if action == "type":
        return scene._replace(text=text[:cursor] + value + text[cursor:], cursor=cursor + len(value))
    if action == "delete":
        start, end = sorted((cursor, max(cursor + value, 0)))
        return scene._replace(text=text[:start] + text[end:], cursor=start)
    if action == "move":
        return scene._replace(cursor=value % (len(text) + 1))
    if action == "replace":
        start = value[0] % (len(text) + 1)
        return scene._replace(text=text[:start] + value[1] + text[start + 1 :])
    return scene._replace(**{"spans" if action == "style" else "trim": value})


def look(stage):
    """All that a user could tell apart, wraps included."""
    screen = stage.screen
    styles = [screen.style_at(x, y) for y in range(len(stage.rows)) for x in range(screen.columns)]
    lines = [line.rstrip() for line in screen.text().rstrip().split("\n")]
    return stage.everything, lines, stage.cursor, styles


@fuzz()
@given(st.integers(8, 30), trims, st.lists(edits | resizes | prints, min_size=5, max_size=25))
def test_after_edits_and_resizes_the_screen_equals_a_fresh_paint(columns, trim, steps):
    height = 1000
    stage, printed = Stage(columns, height), "keep\n"
    scene = Scene(trim._replace(single_line=False), "", 0)
    stage.send(stage.display.output(printed))
    for action, value in steps:
        if action == "resize":
            stage.resize(columns := value, height)
        elif action == "print":
            printed += "out\n"
            stage.send(stage.display.output("out\n"))
        else:
            scene = apply(scene, action, value._replace(single_line=False) if action == "trim" else value)
        stage.paint(scene)
        fresh = Stage(columns, height)
        fresh.send(fresh.display.output(printed))
        fresh.paint(scene)
        assert (stage.rows, stage.cursor) == (fresh.rows, fresh.cursor)
    assert look(stage) == look(fresh)


@fuzz()
@given(st.integers(8, 30), st.integers(1, 6), st.lists(edits, min_size=5, max_size=25))
def test_a_low_window_shows_the_rows_around_the_cursor(columns, height, steps):
    stage, scene = Stage(columns, height), Scene(Trim("db\n> ", continuation=". "), "", 0)
    for action, value in steps:
        if action != "trim":
            scene = apply(scene, action, value)
        scene = scene._replace(text=scene.text.encode("ascii", "replace").decode().translate({1: 33, 9: 33}))
        stage.paint(scene)
        whole = Stage(columns, 1000)
        whole.paint(scene)
        top = whole.cursor[1] - stage.cursor[1]
        assert stage.cursor[0] == whole.cursor[0]
        assert "\n".join(stage.everything).rstrip() == "\n".join(whole.rows[top : top + height]).rstrip()


@fuzz()
@given(
    st.integers(1, 12), st.integers(1, 4), st.sampled_from(["xterm", "dumb"]), st.lists(edits, max_size=25)
)
def test_any_scene_fits_in_any_window(columns, height, term, steps):
    stage, scene = Stage(columns, height, term), Scene(Trim("> "), "", 0)
    for action, value in steps:
        scene = apply(scene, action, value)
        sent = stage.paint(scene)
        assert "\x1b" not in sent if term == "dumb" else not stage.screen.scrollback
        assert stage.cursor[0] < columns


@fuzz()
@given(st.integers(10, 30), st.lists(edits, min_size=5, max_size=25))
def test_a_dumb_terminal_shows_what_single_line_mode_does_on_a_clever_one(columns, steps):
    dumb, clever = Stage(columns, 5, "dumb"), Stage(columns, 5)
    scene = Scene(Trim("> ", single_line=True), "", 0)
    for action, value in steps:
        if action != "trim":
            scene = apply(scene, action, value)
        dumb.paint(scene)
        clever.paint(scene)
        assert (dumb.everything, dumb.cursor) == (clever.everything, clever.cursor)
        assert len(dumb.everything) == 1


@fuzz()
@given(st.integers(8, 30), trims, words, st.lists(st.sampled_from([*"ab- ", "-a", "é", None]), max_size=40))
def test_typing_coloured_words_over_a_suggestion_equals_a_fresh_paint(columns, trim, ending, keys):
    """None types the suggestion's next character."""
    stage, typed, suggested = Stage(columns, 100), "", "ab -ab --b a\u0301 -" + ending
    trim = Trim(trim.prompt, trim.rprompt)
    for key in keys:
        typed += key or suggested[len(typed) :][:1]
        text = suggested if suggested.startswith(typed) else typed
        spans = [
            Span(*word.span(), "red" if len(word[0]) < 4 else "bold") for word in re.finditer(r"-\S*", typed)
        ]
        spans += [Span(len(typed), len(text), "dim")] if text != typed else []
        stage.paint(scene := Scene(trim, text, len(typed), spans))
        (fresh := Stage(columns, 100)).paint(scene)
        assert look(stage) == look(fresh)
