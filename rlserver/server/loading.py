"""Applications and adapters, found by name and imported only when they are wanted."""

from __future__ import annotations

import importlib
import os
import sys
import warnings
from collections.abc import Mapping
from types import ModuleType
from typing import TYPE_CHECKING, Any, cast

from rlserver._util.decoding import decode
from rlserver._util.signatures import signature_of
from rlserver._util.text import printable
from rlserver.server.settings import Settings, SettingsError, from_keywords, using
from rlserver.server.values import suggestion

if TYPE_CHECKING:
    from rlserver.dialects.custom import Dialect
    from rlserver.session.session import Application


def adapter(name: str) -> ModuleType:
    """By name, because the folder `protocols` is part of this package only once it is installed."""
    if name == "ssh" and "asyncssh" not in sys.modules:
        # asyncssh mentions DSA, which we refuse, and cryptography warns of that. The filter stays, because
        # taking it away again could undo one that another thread of the program has added meanwhile.
        warnings.filterwarnings("ignore", module="asyncssh")
    return importlib.import_module(f"rlserver.protocols.{name}")


def application_and_settings(
    app: Application | str | None, keywords: Mapping[str, Any]
) -> tuple[Application | None, Settings]:
    """Check the arguments of `serve` or `install`. An application's name becomes one of the settings."""
    if isinstance(app, str):
        app, keywords = None, {**keywords, "app": app}
    elif app is not None:
        if other := next(filter(keywords.get, ("command", "connect")), None):
            raise SettingsError(f"give one application, not both app and {other}")
        checked(app, f"this {type(app).__name__}")
    return app, from_keywords(keywords)


def history_name(settings: Settings, app: Application | None = None) -> str:
    if settings.history_name:
        return settings.history_name
    if app is not None:
        return _name_of(app)
    if settings.command:
        return f"command:{os.path.basename(settings.command[0])}"
    return f"connect:{settings.connect}" if settings.connect else settings.app or "console"


def _name_of(app: Any) -> str:
    """Its MODULE:ATTR, so that it has the same history whether `serve` or the command line starts it."""
    app = getattr(app, "func", app)  # A partial goes by its function.
    module, variables = app.__module__, getattr(sys.modules.get(app.__module__), "__dict__", {})
    bound_to = (name for name, value in list(variables.items()) if value is app)
    attribute = getattr(app, "__qualname__", None) or next(bound_to, type(app).__qualname__)
    if module in ("__main__", "__mp_main__"):  # The second is the same module in a spawned worker.
        spec, script = variables.get("__spec__"), os.path.splitext(os.path.basename(sys.argv[0]))[0]
        module = spec.name.removesuffix(".__main__") if spec else script
    return f"{module}:{attribute}"


def load_application(settings: Settings) -> Application:
    """The application that the settings name. Raises SettingsError, with the cause."""
    if settings.command:
        import shutil

        if not shutil.which(settings.command[0]):
            raise SettingsError(f"{settings.command[0]}: command not found, or not executable")
        app = _find("rlserver.apps.wrapper:wrap")(list(settings.command), _wrapper_options(settings))
    elif settings.connect:
        app = _find("rlserver.apps.wrapper:connect")(settings.connect, _wrapper_options(settings))
    elif settings.app == "python":
        app = _find("rlserver.apps.python:PythonShell")()
    elif settings.app in (None, "console"):
        app = _find("rlserver.apps.default:console")
    else:
        app = _find(str(settings.app))
    return checked(app, str(settings.app))


def _wrapper_options(settings: Settings) -> object:
    words: list[str] = []
    if settings.complete_words:
        with using("word file", settings.complete_words), open(settings.complete_words, "rb") as file:
            words = decode(file.read()).split()
    return _find("rlserver.apps.wrapper:WrapperOptions")(
        words, settings.complete_seen, settings.complete_files, settings.prompt, settings.always_edit
    )


def standalone_shell() -> Application:
    """The Python shell for a process that serves one local user, and is nothing else."""
    return cast("Application", _find("rlserver.apps.python.shell:standalone")())


def load_dialect(settings: Settings) -> str | Dialect:
    """A built-in dialect's name, or the application's own dialect. Raises SettingsError."""
    given = settings.dialect
    if isinstance(given, str) and ":" not in given:
        return given
    from rlserver.dialects.custom import Dialect

    found = _find(given) if isinstance(given, str) else given
    if not isinstance(found, Dialect):
        raise SettingsError(f"dialect: {printable(str(given))} is not an rlserver.Dialect")
    return found


def checked(app: Any, name: str) -> Application:
    """Find a mistake now, and not when the first user comes."""
    try:
        signature_of(app).bind("session")
        usable = not isinstance(app, type)
    except (TypeError, ValueError):
        usable = False
    if not usable:
        raise SettingsError(f"{name} is not an application; expected async def app(session)")
    return cast("Application", app)


def _find(target: str) -> Any:
    module, _, attribute = target.partition(":")
    if not all(part.isidentifier() for part in (*module.split("."), *attribute.split("."))):
        raise SettingsError(f"{printable(target)} is not console, python or MODULE:ATTR{_hint(target)}")
    try:
        found: Any = importlib.import_module(module)
    except Exception as error:
        missing = isinstance(error, ModuleNotFoundError) and f"{module}.".startswith(f"{error.name}.")
        cause = "there is no such module in this folder or on PYTHONPATH" if missing else _describe(error)
        hint = " (leave out .py)" if missing and module.endswith(".py") else ""
        raise SettingsError(f"cannot import {module}: {cause}{hint}") from None
    for name in attribute.split("."):
        if not hasattr(found, name):
            public = (each for each in dir(found) if not each.startswith("_"))
            raise SettingsError(f"{module} has no attribute {attribute}{suggestion(name, public)}")
        found = getattr(found, name)
    return found


def _hint(target: str) -> str:
    """People give a module alone, or its file."""
    name, _, attribute = target.partition(":")
    stem = name.removesuffix(".py")
    module = os.path.normpath(stem).replace("/", ".")
    if os.path.isfile(f"{stem}.py") and all(map(str.isidentifier, module.split("."))):
        return f" (did you mean {module}:{attribute or 'NAME, with the name of its application'}?)"
    return suggestion(target, ["console", "python"]) or "; to wrap a program, put -- before it"


def _describe(error: Exception) -> str:
    import traceback

    frame = traceback.extract_tb(error.__traceback__)[-1]
    place = "" if isinstance(error, SyntaxError) else f" ({frame.filename}, line {frame.lineno})"
    return printable(f"{type(error).__name__}: {error}{place}", 500)
