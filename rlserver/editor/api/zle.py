"""`zle`: list, define and call widgets. Where zsh names a shell function, this names a widget or handler."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from shlex import quote

from rlserver.editor.api.editor import Editor
from rlserver.editor.api.flags import check_count, for_each, one_of, parse_flags
from rlserver.editor.api.widget_table import BuiltIn, WidgetFunction
from rlserver.editor.interfaces import Frontend
from rlserver.editor.widget import Failed

_COUNTS = {"D": (1, None), "A": (2, 2), "N": (1, 2), "C": (3, 3), "M": (1, 1), "U": (1, 1), "K": (1, 1)}


async def zle(editor: Editor, frontend: Frontend, argv: Sequence[str]) -> str:
    """Returns what the command prints. Raises ValueError."""
    flags, arguments = parse_flags(argv, "lLaDANCRcMUKFI")
    operation = one_of(flags, "lDANCRMUKFI", "operation")
    check_count(arguments, operation, *_COUNTS.get(operation, (0, None)))
    if operation in ("l", "F"):
        lines = _list(editor, flags, arguments) if operation == "l" else _handlers(frontend, flags, arguments)
        return "".join(f"{line}\n" for line in lines)
    if operation in ("D", "A", "N", "C"):
        define(editor, operation, arguments)
    elif operation == "U":
        try:
            editor.push_keys(arguments[0])
        except Failed as failure:
            raise ValueError(str(failure)) from None
    elif operation == "M" and not editor.active:
        return arguments[0] + "\n"
    elif not editor.active:
        raise ValueError("this works only while a line is being edited")
    elif operation:
        _show(editor, operation, flags, arguments)
    elif arguments:
        await _call(editor, arguments[0], arguments[1:])
    return ""


def define(editor: Editor, operation: str, arguments: list[str]) -> None:
    """The operations that change the table of widgets."""
    check_count(arguments, operation, *_COUNTS[operation])
    widgets = editor.widgets
    if operation == "D":
        for_each(arguments, partial(_delete, editor))
    elif operation == "A":
        widgets[arguments[1]] = _existing(editor, arguments[0])
    elif operation == "N":
        widgets[arguments[0]] = _function(editor, arguments[-1], completer=False)
    else:
        widgets.add_completion(arguments[0], arguments[1], _function(editor, arguments[2], completer=True))


def _delete(editor: Editor, name: str) -> None:
    _existing(editor, name)
    del editor.widgets[name]


def _existing(editor: Editor, name: str) -> WidgetFunction:
    if name not in editor.widgets:
        raise ValueError(f"no such widget: {name}")
    return editor.widgets[name]


def _function(editor: Editor, name: str, *, completer: bool) -> WidgetFunction:
    """A function that the application has already made a widget of, by its own name or the widget's."""
    for widget_name, widget in editor.widgets.own().items():
        names = widget_name, _name_of(widget.user_function)
        if widget.user_function and name in names and bool(widget.style) == completer:
            return widget.user_function
    if not completer and isinstance(built_in := editor.widgets.get(name), BuiltIn):
        return built_in
    raise ValueError(f"no such function: {name}")


def _name_of(function: object) -> str:
    return getattr(function, "__name__", type(function).__name__)


def _list(editor: Editor, flags: dict[str, str], names: list[str]) -> list[str]:
    own = editor.widgets.own()
    if missing := [name for name in names if name not in (editor.widgets if "a" in flags else own)]:
        raise ValueError(f"no such widget: {missing[0]}")
    if names or "a" in flags:
        return [] if names else list(editor.widgets)
    lines = []
    for name, widget in own.items():
        function = _name_of(widget.user_function)
        if widget.style:
            words = ["zle", "-C", name] if "L" in flags else [name, "-C"]
            lines.append(" ".join(map(quote, [*words, widget.style, function])))
        elif "L" in flags:
            lines.append(f"zle -N {quote(name)}" + (f" {quote(function)}" if function != name else ""))
        else:
            lines.append(name if function == name else f"{name} ({function})")
    return lines


def _handlers(frontend: Frontend, flags: dict[str, str], arguments: list[str]) -> list[str]:
    """A user may list and remove handlers. Only the application can give one a descriptor to read."""
    check_count(arguments, "F", 0, 2)
    watched = {str(fd): handler for fd, handler in frontend.watched.items()}
    if arguments and arguments[0] not in watched:
        raise ValueError(f"no handler installed for fd {arguments[0]}")
    if "L" in flags or not arguments:
        return [f"zle -F {fd} {quote(_name_of(watched[fd]))}" for fd in arguments[:1] or watched]
    if len(arguments) == 1:
        frontend.unwatch(int(arguments[0]))
    elif handler := {_name_of(handler): handler for handler in watched.values()}.get(arguments[1]):
        frontend.watch(int(arguments[0]), handler)
    else:
        raise ValueError(f"no such handler: {arguments[1]}")
    return []


def _show(editor: Editor, operation: str, flags: dict[str, str], arguments: list[str]) -> None:
    if operation == "R":
        editor.redisplay("".join(arguments[:1]), arguments[1:] or ([] if "c" in flags else None))
    elif operation == "M":
        editor.message(arguments[0])
    elif operation == "K":
        editor.select_keymap(arguments[0])
    else:
        editor.invalidate()


async def _call(editor: Editor, name: str, argv: list[str]) -> None:
    flags, arguments = parse_flags(argv, "n:N")
    if "n" in flags and not flags["n"].removeprefix("-").isdecimal():
        raise ValueError(f"not a number: {flags['n']}")
    count = int(flags["n"]) if "n" in flags else None if "N" in flags else editor.numeric
    if not await editor.call_async(name, *arguments, count=count):
        raise ValueError(f"{name} failed")
