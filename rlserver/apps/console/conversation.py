"""The loop that reads one user's commands and runs them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

from rlserver import Session
from rlserver.apps.channel import Channel
from rlserver.apps.console.continuation import OpenLine
from rlserver.apps.console.running import run_text
from rlserver.apps.console.tree import Command, Leave
from rlserver.apps.console.typing_aids import LineColours, complete
from rlserver.apps.placement import Around


async def converse(
    session: Session, root: Command, around: Sequence[Around], prompt_text: str, banner: str
) -> int:
    if session.interactive and session.command is None:
        _switch_on_comforts(session)
        if banner:
            session.print(banner)
    channel = Channel(session, around)
    shown = channel.prompt(prompt_text)
    open_line = OpenLine(root, quotes_continue=session.interactive)

    def prompt() -> str:
        open_line.text = ""  # An earlier line may have been dropped with Ctrl-C.
        return shown() if callable(shown) else shown

    options: dict[str, Any] = {
        "completer": partial(complete, root, channel),
        "highlighter": LineColours(root, session),
        "is_complete": open_line.is_complete,
        "expand": True,
        "continuation": "... ",
    }
    lines = session.lines(prompt, **options)
    status = 0
    try:
        while (line := await channel.read(lines, prompt, options)) is not None:
            open_line.text = ""
            outcome = await run_text(root, channel, line)
            if not session.interactive or session.command is not None:
                status = outcome or status
        if open_line.text:  # This only says what is missing.
            status = await run_text(root, channel, open_line.text)
    except Leave as leave:
        return status if leave.status is None else leave.status
    finally:
        await channel.close()
    return status


def _switch_on_comforts(session: Session) -> None:
    options = session.editor.options
    options.suggestions = options.menu_select = options.show_selection = options.cursor_shapes = True
    options.history_picker = options.search_list = True
    options.help_command, options.which_command = "help", "help --where"
