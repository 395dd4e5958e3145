"""The application's own widgets, and the mapping through which it defines, aliases and deletes them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, MutableMapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from rlserver.editor import dispatch
from rlserver.editor.engine import Engine
from rlserver.editor.input.reader import Woken
from rlserver.editor.request import Completer, Interrupted
from rlserver.editor.widget import ROLES, UNOBTRUSIVE, Failed, Role, Widget

if TYPE_CHECKING:
    from rlserver.editor.api.editor import Editor

WidgetFunction = Callable[..., Any]
"""`function(editor, *arguments)`, plain or async. It fails by returning False."""

MOST_WIDGETS = 2000
COMPLETION_STYLES = {
    *Role.COMPLETE.value.split(),
    "menu-complete",
    "menu-expand-or-complete",
    "reverse-menu-complete",
}


@dataclass(frozen=True, slots=True)
class BuiltIn:
    """What the mapping gives for a widget that is no plain function of the application's."""

    name: str
    widget: Widget

    def __call__(self, editor: Editor, *arguments: str) -> bool:
        return editor.call(self.name, *arguments)


class WidgetTable(MutableMapping[str, WidgetFunction]):
    """Every widget by name. A name with a dot in front always means the built-in one."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def __iter__(self) -> Iterator[str]:
        engine = self._engine
        return iter([*sorted(engine.widgets), *sorted(f".{name}" for name in engine.dialect.widgets)])

    def __len__(self) -> int:
        return len(self._engine.widgets) + len(self._engine.dialect.widgets)

    def __getitem__(self, name: str) -> WidgetFunction:
        if (widget := dispatch.find_widget(self._engine, name)) is None:
            raise KeyError(name)
        if widget.user_function:
            return BuiltIn(name, widget) if widget.style else widget.user_function
        # By its dot name, so that it is still this widget after `name` has been given to another.
        own_names = (own for own, other in self._engine.dialect.widgets.items() if other is widget)
        return BuiltIn(f".{next(own_names, widget.name)}", widget)

    def __setitem__(self, name: str, function: WidgetFunction) -> None:
        self._define(name, function.widget if isinstance(function, BuiltIn) else as_widget(name, function))

    def __delitem__(self, name: str) -> None:
        _check_name(name)
        widgets = dict(self._engine.widgets)
        del widgets[name]
        self._engine.widgets = widgets

    def add_completion(self, name: str, style: str, completer: Completer) -> None:
        """`zle -C`: a widget that acts like the built-in `style`, with its own candidates."""
        style = style.removeprefix(".")
        if style not in COMPLETION_STYLES:
            raise ValueError(f"not a completion widget: {style}")
        function = completer if callable(completer) else lambda word: completer
        traits = {"exposes": True, "user_function": function, "style": style, **UNOBTRUSIVE}
        self._define(name, Widget(style, _complete, (style, function), ROLES.get(style, Role.NONE), **traits))

    def own(self) -> dict[str, Widget]:
        """Those that the application defined."""
        return {name: widget for name, widget in sorted(self._engine.widgets.items()) if widget.user_function}

    def _define(self, name: str, widget: Widget) -> None:
        _check_name(name)
        if len(self._engine.widgets) >= MOST_WIDGETS and name not in self._engine.widgets:
            raise ValueError(f"there can be at most {MOST_WIDGETS} widgets")
        self._engine.widgets = {**self._engine.widgets, name: widget}


def _check_name(name: str) -> None:
    if name.startswith("."):
        raise ValueError(f"widget name {name} is protected")
    if not 0 < len(name) <= 200:
        raise ValueError("a widget's name is 1 to 200 characters long")


def as_widget(name: str, function: WidgetFunction) -> Widget:
    """Wrap a function that was written against `Editor`."""
    _check_name(name)
    if not callable(function):
        raise TypeError(f"a widget is a function of the editor, not {function!r}")
    role = ROLES.get(name, Role.NONE)
    return Widget(name, _run, (function,), role, transparent=True, user_function=function, **UNOBTRUSIVE)


async def _run(engine: Engine, function: WidgetFunction) -> None:
    from rlserver.editor.api.editor import editor_of

    command, status = engine.command, engine.view.trim.status
    previous, restore = command.previous, _restorer(engine)
    try:
        result = await engine.resolve(function(editor_of(engine), *command.arguments))
    except (Interrupted, EOFError, Failed, Woken):
        raise
    except Exception as error:
        engine.frontend.report(f"the widget {command.widget.name}", error)
        restore()
        raise Failed from None
    finally:
        if command.depth == 1 and engine.view.trim.status != status:
            engine.view.show_status(status)
    if command.previous is previous:  # A widget that called no other one ends a run of kills or yanks.
        command.previous = command.widget
    if result is False:
        raise Failed


def _restorer(engine: Engine) -> Callable[[], None]:
    """A function that makes the line what it is now, unless another has begun by then."""
    buffer, view, place, keymap = engine.buffer, engine.view, engine.walk.place, engine.line.keymap_name
    text, cursor, mark, selection = buffer.text, buffer.cursor, buffer.mark, buffer.selection
    shown = view.before, view.after, view.highlights

    def restore() -> None:
        if engine.buffer is buffer:
            engine.line.accepted = False
            engine.recall(place)
            engine.select_keymap(keymap)
            buffer.set_text(text, cursor)
            buffer.mark, buffer.selection = mark, selection
            view.before, view.after, view.highlights = shown

    return restore


async def _complete(engine: Engine, style: str, completer: Completer) -> None:
    command = engine.command
    outer, command.completer = command.completer, completer
    try:
        await dispatch.call(engine, f".{style}")
    finally:
        command.completer = outer
