"""Python, where the manual takes Perl. Running it needs `--allow eval`."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from rlserver.editor.api.editor import Editor
from rlserver.editor.engine import Engine
from rlserver.editor.input.reader import Woken
from rlserver.editor.request import Interrupted
from rlserver.editor.widget import Failed

_DOTTED_NAME = re.compile(r"(\w+)(?:[.:]\w+)+")


class Names(dict[str, object]):
    """The globals that all of one session's code shares."""


def need_permission(engine: Engine) -> None:
    """Raises the host's own refusal."""
    engine.host.evaluate("None", {})


def evaluate(engine: Engine, source: str) -> object:
    """Raises PermissionError if that is not allowed, and Failed for whatever the code raises."""
    need_permission(engine)
    names, editor = engine.memory(Names), Editor(engine)
    names.update(self=editor, attribs=editor.attributes, print=partial(_print, engine))
    with as_failure(engine):
        return engine.host.evaluate(source, names)


def look_up(engine: Engine, source: str) -> object:
    """`evaluate`, in which a name such as `module.function` imports what it needs."""
    dotted = _DOTTED_NAME.fullmatch(source)
    if dotted and dotted[1] not in (*engine.memory(Names), "self", "attribs"):
        source = f"__import__('pkgutil').resolve_name({source!r})"
    return evaluate(engine, source)


@contextmanager
def as_failure(engine: Engine) -> Iterator[None]:
    """An error in the user's code becomes a message. Under a key, the code may still end the line."""
    try:
        yield
    except (Exception, SystemExit) as error:
        if engine.command.depth and isinstance(error, EOFError | Interrupted | Woken | Failed):
            raise
        raise Failed(f"{type(error).__name__}: {error}".removesuffix(": ")) from None


def _print(engine: Engine, *values: object, sep: str = " ", end: str = "\n") -> None:
    engine.frontend.print((sep.join(map(str, values)) + end).removesuffix("\n"))
