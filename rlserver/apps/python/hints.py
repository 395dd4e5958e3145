"""What the shell says about an object: a call's signature while it is typed, `obj?`, `obj??` and `help`."""

from __future__ import annotations

import inspect
import re
import types
from contextlib import suppress
from typing import Any

from rlserver._util.signatures import signature_of
from rlserver._util.text import printable
from rlserver.apps.python.completion import PATH, look_up
from rlserver.apps.python.source import without_strings

_CALLEE = re.compile(rf"{PATH}$")
_REACH = 2000
_INSPECTABLE = (
    types.FunctionType,
    types.MethodType,
    types.BuiltinFunctionType,
    types.MethodDescriptorType,
    type,
)
_PLAIN = (int, float, bool, str, bytes, type(None))


def call_hint(before_cursor: str, namespace: dict[str, Any]) -> str:
    """The signature of the innermost call that is open at the cursor. None of the program's code runs."""
    if "(" not in (text := before_cursor[-_REACH:]):
        return ""
    opened: list[int] = []
    for bracket in re.finditer(r"[()]", without_strings(text)):
        opened = [*opened, bracket.start()] if bracket[0] == "(" else opened[:-1]
    for position in reversed(opened):
        if callee := _CALLEE.search(text, max(position - 200, 0), position):
            with suppress(Exception):
                if issubclass(type(value := look_up(callee[0], namespace)), _INSPECTABLE):
                    return printable(callee[0].rpartition(".")[2] + _parameters(value), 300)
            break
    return ""


def _parameters(function: Any) -> str:
    """Without annotations, which make it long, and without the `repr` of any but plain defaults."""
    try:
        parameters = signature_of(function).parameters.values()
    except ValueError:  # Many built-ins have theirs only as the first line of their documentation.
        return "(" + str(function.__doc__).partition("\n")[0].split("(", 1)[1]
    bare = [
        each.replace(annotation=each.empty, default=each.default if _is_plain(each.default) else ...)
        for each in parameters
    ]
    return str(inspect.Signature(bare)).replace("=Ellipsis", "=...")


def _is_plain(default: object) -> bool:
    return default is inspect.Parameter.empty or type(default) in _PLAIN


def describe(value: Any, *, source: bool) -> str:
    """The answer to `obj?`, or with `source` to `obj??`."""
    subject: Any = (
        value
        if inspect.isroutine(value) or inspect.isclass(value) or inspect.ismodule(value)
        else type(value)
    )
    facts = {"Type": type(value).__qualname__}
    if subject is not value:
        try:
            facts["Value"] = printable(repr(value))
        except Exception as error:
            facts["Value"] = f"<its repr raised {type(error).__name__}>"
    with suppress(Exception):  # Its error for what cannot be called holds that `repr` too.
        facts["Signature"] = f"{getattr(value, '__name__', '')}{signature_of(value)}"
    with suppress(Exception):
        facts["File"] = inspect.getfile(inspect.unwrap(subject))
    body = inspect.getdoc(value) or ""
    if source:
        try:
            body = inspect.getsource(subject).rstrip()
        except (TypeError, OSError):
            facts["Source"] = "not available"
    return "\n".join(
        [*(f"{name + ':':<11}{fact}" for name, fact in facts.items()), *(["", body] if body else [])]
    )


def manual(topic: object) -> str:
    """What `help(topic)` would page."""
    import io
    import pydoc

    pydoc.Helper(output=(text := io.StringIO())).help(topic)
    return text.getvalue()
