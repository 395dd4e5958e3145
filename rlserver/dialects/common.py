"""What several dialects do in the same way, and zsh does not."""

from __future__ import annotations

from rlserver.editor.engine import Engine
from rlserver.editor.widget import Failed

_MOST_ERRORS_SHOWN = 10


def is_command_line(engine: Engine) -> bool:
    """False for an answer, a secret or a value, which join no history and must come back as typed."""
    return engine.walk.lines is not None and engine.line.request.context != "vared"


def suspend(engine: Engine) -> None:
    """Stop the process, on the local terminal only."""
    if not engine.frontend.suspend():
        raise Failed("only a job on the local terminal can be suspended")


class Sources(dict[str, str]):
    """What each rc file held when it was last read, by name."""


def read_again(engine: Engine) -> None:
    """Read the rc files again: from the disk where that is allowed, else as they were."""
    errors: list[str] = []
    for name, text in list(engine.memory(Sources).items()):
        if name.startswith("/") and engine.host.allows("files"):
            try:
                text = engine.host.read_text(name)
            except FileNotFoundError:
                continue
        errors += engine.dialect.read_rc(engine, text, name).errors
    engine.select_keymap(engine.line.keymap_name if engine.vi_mode else "main")
    if errors:
        raise Failed("\n".join(errors[:_MOST_ERRORS_SHOWN]))
