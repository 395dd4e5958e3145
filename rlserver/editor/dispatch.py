"""Reads commands and runs their widgets. It alone owns counts, undo steps, the last widget and vi's dot."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from rlserver.editor import motions
from rlserver.editor.argument import NO_ARGUMENT
from rlserver.editor.decorations import suggestion
from rlserver.editor.input.keymap import SELF_INSERT, UNDEFINED, Binding, Call, Keymap, Macro
from rlserver.editor.input.reader import Woken
from rlserver.editor.repeat import Change, Extent
from rlserver.editor.request import Completer, Interrupted
from rlserver.editor.widget import STANDARD, Failed, Widget

if TYPE_CHECKING:
    from rlserver.editor.engine import Engine

MOST_REPLACEMENTS = 20
DEEPEST_CALL = 50
_NO_WIDGET = Widget("", lambda engine: None)


class Break(Interrupted):
    """`send-break`: unlike the interrupt character, it ends only the innermost recursive edit."""


class TooDeep(Failed):
    """No caller may go on after it: one that calls itself twice would otherwise never end."""


@dataclass(slots=True)
class Command:
    """The widget that is running, and the one before it."""

    name: str = ""
    widget: Widget = _NO_WIDGET
    arguments: tuple[str, ...] = ()
    own: Widget = _NO_WIDGET
    """The application's widget that is running, or that ran the built-in one."""
    last_name: str = ""
    previous: Widget = _NO_WIDGET
    """The last widget that was not transparent."""
    carried: bool = False
    """The argument is for the next command."""
    depth: int = 0
    floor: int = 0
    """How deep the widgets are that wait for this recursive edit to end."""
    from_outside: bool = False
    """No key ran it."""
    completer: Completer | None = None
    """That of a user's completion widget, in place of the line's."""
    reply: str = ""
    announced_keymap: str = "main"
    announced_place: int | None = None
    """The history entry that hooks last saw; None for the new line."""


def find_widget(engine: Engine, name: str) -> Widget | None:
    if widget := engine.widgets.get(name):
        return widget
    if name.startswith("."):
        return engine.dialect.widgets.get(name[1:]) or STANDARD.get(name[1:])
    return STANDARD[name] if name == UNDEFINED else None


def role_of(engine: Engine, name: str) -> str:
    """The standard name under which a mini-buffer knows a widget."""
    widget = find_widget(engine, name)
    return widget.role if widget else name


async def read_command(engine: Engine, local: Keymap | None = None) -> Call:
    """The next widget that the user's keys name, with string bindings followed."""
    reader = engine.reader
    patient = partial(_is_operator, engine) if engine.commanding and local is None else None
    for _ in range(MOST_REPLACEMENTS):
        binding = await reader.read_binding(engine.keymap, local, patient)
        if isinstance(binding, Macro):
            for tape in reader.tapes:
                tape.replaced()
            reader.push(binding.text)
        else:
            return binding if isinstance(binding, Call) else Call(binding or UNDEFINED, ())
    engine.frontend.print("stopped a string binding that only leads to more of them")
    raise Break


def _is_operator(engine: Engine, binding: Binding) -> bool:
    """An operator waits for its motion anyway, so it can wait for the rest of a longer binding too."""
    widget = find_widget(engine, binding) if isinstance(binding, str) else None
    return widget is not None and widget.operator


async def run_commands(engine: Engine) -> None:
    """Edit until a widget accepts the line."""
    reader, command = engine.reader, engine.command
    if engine.widgets is not engine.dialect.widgets:
        await _run_hooks(engine)
    while not engine.accepted:
        succeeded = True
        try:
            await reader.peek()
            if not _type_on(engine):
                name, arguments = await read_command(engine, local_keymap(engine))
                if not _is_terminal_key(engine):
                    await call(engine, name, arguments)
        except Woken:
            if engine.broken:
                engine.broken = False
                raise Break from None
        except Failed as failure:
            succeeded = False
            _complain(engine, failure)
        _settle(engine, succeeded)
        if engine.widgets is not engine.dialect.widgets:
            await _run_hooks(engine)
        if reader.queue and not command.carried:
            await engine.checkpoint()
        command.carried = False


def _type_on(engine: Engine) -> bool:
    """After `self-insert`, take the plain text that follows: it needs no lookup and no preparation."""
    insert = engine.command.previous
    if insert is not STANDARD[SELF_INSERT] or engine.argument is not NO_ARGUMENT:
        return False
    if engine.overwriting or engine.commanding or engine.suffix or engine.menu:
        return False
    reader, buffer, keymap = engine.reader, engine.buffer, engine.keymap
    fits = len(buffer.text) + len(reader.queue.text) <= buffer.limit
    if not (fits and engine.widgets.get(keymap.beyond_ascii or "") is insert):
        return False
    if text := reader.take_text(keymap):
        reader.sequence, engine.undo.typing = text[-1], True
        buffer.replace(buffer.cursor, buffer.cursor, text)
    return text != ""


async def run_nested(engine: Engine) -> None:
    """`run_commands` from inside a widget."""
    outer = engine.command
    inner = engine.command = Command(floor=outer.floor + outer.depth)
    inner.announced_keymap, inner.announced_place = outer.announced_keymap, outer.announced_place
    try:
        await run_commands(engine)
    finally:
        outer.announced_keymap, outer.announced_place = inner.announced_keymap, inner.announced_place
        engine.command = outer


def takes_runs(engine: Engine) -> bool:
    """Whether the running widget is what every plain key would run, so that it may take them all at once."""
    command, name = engine.command, engine.keymap.beyond_ascii
    return command.depth == 1 and name is not None and engine.widgets.get(name) is command.widget


def local_keymap(engine: Engine) -> Keymap | None:
    if engine.menu and engine.options.menu_select and engine.menu.is_open(engine):
        return engine.menu.KEYS
    return engine.keymaps.get("visual") if engine.commanding and engine.buffer.selection else None


def _is_terminal_key(engine: Engine) -> bool:
    """Obey the terminal's own end-of-file and suspend characters."""
    keys = engine.reader.sequence
    if keys == engine.control_keys.end_of_file:
        if not engine.buffer.text and engine.request.allow_eof and not engine.rules.end_of_file_is_a_key:
            raise EOFError
        return False
    return keys == engine.control_keys.suspend and engine.frontend.suspend()


async def call(engine: Engine, name: str, arguments: tuple[str, ...] = ()) -> None:
    """Run a widget by name. Raises Failed."""
    widget = find_widget(engine, name) or engine.dialect.widgets.get(name)  # keys outlive `zle -D`
    if widget is None:
        raise Failed(f"no such widget: {name}")
    command = engine.command
    if command.floor + command.depth >= DEEPEST_CALL:
        raise TooDeep(f"stopped {name}: widgets call each other too deeply")
    outer = command.name, command.widget, command.arguments, command.own
    if widget.user_function:
        command.own = widget
    if not (command.depth and command.widget.user_function) or widget.operator:
        command.name = name
    command.widget, command.arguments = widget, arguments
    command.depth += 1
    offered = _prepare(engine, widget)
    try:
        if (pending := widget.function(engine)) is not None:
            await pending
    except OSError as error:
        raise Failed(str(error)) from error
    finally:
        if offered:
            _withdraw(engine, offered)
        command.depth -= 1
        command.name, command.widget, command.arguments, command.own = outer
        if not widget.transparent:
            command.previous = widget
        command.last_name = name


def _prepare(engine: Engine, widget: Widget) -> int:
    """Do what the widget's kind asks for. Returns how long the line was, if a suggestion was added to it."""
    buffer = engine.buffer
    if engine.suffix and not widget.keeps_suffix:
        engine.spend_suffix(remove=True)
    if engine.menu and not widget.keeps_menu:
        engine.menu.close(engine)
    if not widget.keeps_column:
        engine.column = None
    if widget.linewise and engine.reach:
        engine.reach.linewise = True
    if widget.repeatable and engine.commanding:
        engine.repeat.begin(Change(engine.reader.sequence, engine.argument, _extent(engine)))
    if widget.advances and buffer.cursor == len(buffer.text) and (rest := suggestion(engine)):
        length = buffer.cursor
        if length + len(rest) <= buffer.limit:
            buffer.insert(rest)
            buffer.cursor = length
            return length
    return 0


def _withdraw(engine: Engine, length: int) -> None:
    """Keep as much of the suggestion as the cursor has passed. A step of one character takes it all."""
    buffer = engine.buffer
    cursor = buffer.cursor
    if not engine.command.widget.role.endswith("forward-char") or cursor < length:
        buffer.delete(max(cursor, length), len(buffer.text))
        buffer.cursor = cursor
    else:
        buffer.cursor = len(buffer.text)


def _extent(engine: Engine) -> Extent | None:
    buffer = engine.buffer
    if not buffer.selection:
        return None
    start, end = buffer.region(inclusive=False)
    lines = buffer.selection == "lines"
    return Extent(buffer.selection, buffer.text.count("\n", start, end) if lines else end - start)


def _complain(engine: Engine, failure: Failed) -> None:
    engine.bell()
    if failure.args:
        engine.view.show_below(str(failure))


def _settle(engine: Engine, succeeded: bool) -> None:
    """Finish a command: spend its argument, put the cursor where it may rest, and make an undo step."""
    buffer = engine.buffer
    if not engine.command.carried:
        engine.argument = NO_ARGUMENT
    # Typing is exempt: a grapheme that arrives in pieces may for a moment join the one after it.
    if not (engine.undo.typing or buffer.text.isascii()):
        buffer.cursor = motions.char_boundary(buffer.text, buffer.cursor)
    if engine.commanding:
        if not engine.command.carried:
            engine.repeat.end(keep=succeeded)
        if engine.rules.cursor_on_text and buffer.at_line_end:
            buffer.step_back()
    if engine.dialect.after_command:
        engine.dialect.after_command(engine)
    engine.undo.commit(engine.walk.place)


async def _run_hooks(engine: Engine) -> None:
    command = engine.command
    if command.announced_keymap != engine.keymap_name:
        old, command.announced_keymap = command.announced_keymap, engine.keymap_name
        await run_hook(engine, "zle-keymap-select", old)
    place = None if engine.walk.place == engine.walk.newest else engine.walk.place
    if command.announced_place != place:
        command.announced_place = place
        await run_hook(engine, "zle-history-line-set")
    if not engine.reader.queue:
        await run_hook(engine, "zle-line-pre-redraw")


async def run_hook(engine: Engine, name: str, *arguments: str) -> None:
    """Run a widget that the application may have defined for an event. It does not count as a command."""
    if name not in engine.widgets:
        return
    command = engine.command
    before = command.previous, command.last_name
    try:
        await call(engine, name, arguments)
    except Failed as failure:
        if failure.args:
            _complain(engine, failure)
    command.previous, command.last_name = before
    engine.undo.commit(engine.walk.place)
