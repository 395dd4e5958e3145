"""What several dialects do in the same way, and zsh does not."""

from __future__ import annotations

from rlserver.editor.engine import Engine


def is_command_line(engine: Engine) -> bool:
    """As against an answer, a secret or a value: these join no history, and must come back as typed."""
    return engine.walk.lines is not None and engine.request.context != "vared"
