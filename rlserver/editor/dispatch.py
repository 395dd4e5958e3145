"""Reads commands and runs their widgets. It alone owns counts, undo steps, the last widget and vi's dot."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from rlserver.editor import motions, secret
from rlserver.editor.argument import NO_ARGUMENT
from rlserver.editor.decorations import suggestion
from rlserver.editor.input.keymap import SELF_INSERT, UNDEFINED, Binding, Call, Keymap, Macro
from rlserver.editor.input.reader import Woken
from rlserver.editor.repeat import Change, Extent
from rlserver.editor.request import Interrupted
from rlserver.editor.state import CommandState
from rlserver.editor.widget import ROLES, STANDARD, Failed, Role, Widget

if TYPE_CHECKING:
    from rlserver.editor.engine import Engine

MOST_REPLACEMENTS = 20
DEEPEST_CALL = 50


class Break(Interrupted):
    """`send-break`: unlike the interrupt character, it ends only the innermost recursive edit."""


class TooDeep(Failed):
    """Widgets call each other too deeply.

    It fails all the callers, or one that calls itself twice would never end.
    """


def find_widget(engine: Engine, name: str) -> Widget | None:
    if widget := engine.widgets.get(name):
        return widget
    if name.startswith("."):
        return engine.dialect.widgets.get(name[1:]) or STANDARD.get(name[1:])
    return STANDARD[name] if name == UNDEFINED else None


def role_of(engine: Engine, name: str) -> Role:
    widget = find_widget(engine, name)
    return widget.role if widget else ROLES.get(name, Role.NONE)


async def read_command(engine: Engine, local: Keymap | None = None) -> Call:
    """The next widget that the user's keys name, with string bindings followed."""
    reader = engine.reader
    patient = partial(_is_operator, engine) if engine.line.commanding and local is None else None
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
    reader, line, command = engine.reader, engine.line, engine.command
    if engine.widgets is not engine.dialect.widgets:
        await _run_hooks(engine)
    while not line.accepted:
        succeeded, typed_on = True, False
        try:
            await reader.peek()
            if not (typed_on := _type_on(engine)):
                name, arguments = await read_command(engine, local_keymap(engine))
                if not _is_terminal_key(engine):
                    await call(engine, name, arguments)
        except Woken:
            if line.broken:
                line.broken = False
                raise Break from None
        except Failed as failure:
            succeeded = False
            _complain(engine, failure)
        if line.request.on_edit and not line.accepted:
            _tell_application(engine, line.request.on_edit)
        if not typed_on:  # Typing on leaves no count to spend and no cursor to correct.
            _settle(engine, succeeded)
        if engine.hooks.after_command:
            engine.hooks.after_command(engine)
        line.undo.commit()
        if engine.widgets is not engine.dialect.widgets:
            await _run_hooks(engine)
        if reader.queue and not command.carried:
            await reader.checkpoint()
        command.carried = False


def _tell_application(engine: Engine, on_edit: Callable[[], object]) -> None:
    try:
        on_edit()
    except Exception as error:
        engine.line.request.on_edit = None
        engine.frontend.report("on_edit", error)


def _type_on(engine: Engine) -> bool:
    """The fast path: after `self-insert`, insert the plain text that follows without looking its keys up."""
    line, insert = engine.line, engine.command.previous
    if insert is not STANDARD[SELF_INSERT] or engine.command.argument is not NO_ARGUMENT:
        return False
    if line.overwriting or line.commanding or line.suffix or line.menu:
        return False
    reader, buffer, keymap = engine.reader, line.buffer, engine.keymap
    fits = len(buffer.text) + len(reader.queue.text) <= buffer.limit
    if not (fits and engine.widgets.get(keymap.beyond_ascii or "") is insert):
        return False
    if text := reader.take_text(keymap):
        reader.sequence, line.undo.typing = text[-1], True
        buffer.replace(buffer.cursor, buffer.cursor, text)
    return text != ""


async def run_nested(engine: Engine) -> None:
    """`run_commands` from inside a widget."""
    outer = engine.command
    engine.command = CommandState(floor=outer.floor + outer.depth)
    try:
        await run_commands(engine)
    finally:
        engine.command = outer


def takes_runs(engine: Engine) -> bool:
    """Whether the running widget is what every plain key would run, so that it may take them all at once."""
    command, name = engine.command, engine.keymap.beyond_ascii
    return command.depth == 1 and name is not None and engine.widgets.get(name) is command.widget


def local_keymap(engine: Engine) -> Keymap | None:
    line = engine.line
    if line.menu and engine.options.menu_select and line.menu.is_open(engine):
        return line.menu.keymap(engine)
    return engine.keymaps.get("visual") if line.commanding and line.buffer.selection else None


def _is_terminal_key(engine: Engine) -> bool:
    """Obey the terminal's own end-of-file and suspend characters."""
    keys = engine.reader.sequence
    if keys == engine.control_keys.end_of_file:
        may_end = engine.line.request.allow_eof and not engine.policies.end_of_file_is_a_key
        if may_end and not engine.buffer.text:
            raise EOFError
        return False
    return keys == engine.control_keys.suspend and engine.frontend.suspend()


async def call(engine: Engine, name: str, arguments: tuple[str, ...] = ()) -> None:
    """Run a widget by name. Raises Failed."""
    # A key keeps its built-in widget even after `zle -D` has deleted the name.
    widget = find_widget(engine, name) or engine.dialect.widgets.get(name)
    if widget is None:
        raise Failed(f"no such widget: {name}")
    if widget.exposes:
        secret.refuse_exposure(engine)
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
        if (pending := widget.function(engine, *widget.parameters)) is not None:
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
    """Do what the widget's traits ask for. Returns how long the line was, if a suggestion was added to it."""
    line, command, buffer = engine.line, engine.command, engine.line.buffer
    if line.suffix and not widget.keeps_suffix:
        engine.spend_suffix(remove=True)
    if line.menu and not widget.keeps_menu:
        line.menu.close(engine)
    if not widget.keeps_column:
        line.column = None
    if widget.linewise and command.reach:
        command.reach.linewise = True
    if widget.repeatable and line.commanding:
        line.repeat.begin(Change(engine.reader.sequence, command.argument, _extent(engine)))
    length = len(buffer.text)
    rest = suggestion(engine) if widget.advances and buffer.cursor == length else ""
    if not rest or length + len(rest) > buffer.limit:
        return 0
    buffer.insert(rest)
    buffer.cursor = length
    return length


def _withdraw(engine: Engine, length: int) -> None:
    """Keep as much of the suggestion as the cursor has passed. A step of one character takes it all."""
    buffer = engine.buffer
    cursor = buffer.cursor
    if engine.command.widget.role is not Role.FORWARD_CHAR or cursor < length:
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
    """Finish a command: spend its argument, and put the cursor where it may rest."""
    line, command = engine.line, engine.command
    buffer = line.buffer
    if not command.carried:
        command.argument, command.previous_killed, command.killed = NO_ARGUMENT, command.killed, False
    # Typing is exempt: a grapheme that arrives in pieces may for a moment join the one after it.
    if not (line.undo.typing or buffer.text.isascii()):
        buffer.cursor = motions.char_boundary(buffer.text, buffer.cursor)
    if line.commanding:
        if not command.carried:
            line.repeat.end(keep=succeeded)
        if buffer.cursor == len(buffer.text) and engine.policies.newline_is_text:
            buffer.cursor = motions.previous_char(buffer.text, buffer.cursor)
        elif buffer.at_line_end and not engine.policies.newline_is_text:
            buffer.step_back()


async def _run_hooks(engine: Engine) -> None:
    """Tell the application's hook widgets what the last command changed."""
    line, walk = engine.line, engine.walk
    keymap, place = line.announced
    line.announced = line.keymap_name, None if walk.place == walk.newest else walk.place
    if keymap != line.announced[0]:
        await run_hook(engine, "zle-keymap-select", keymap)
    if place != line.announced[1]:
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
    engine.line.undo.commit()
