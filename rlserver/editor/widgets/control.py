"""Ending the line, setting it aside, undoing, and redrawing."""

from __future__ import annotations

from rlserver.editor import dispatch, shellwords
from rlserver.editor.argument import NO_ARGUMENT
from rlserver.editor.engine import Engine, Held
from rlserver.editor.undo import Splice
from rlserver.editor.widget import UNOBTRUSIVE, Failed, widget


@widget("accept-line")
def accept_line(engine: Engine) -> None:
    engine.accept()


@widget("accept-and-hold")
def accept_and_hold(engine: Engine) -> None:
    """Accept the line, and begin the next one with the same text."""
    engine.accept()
    if engine.accepted:
        engine.hold(Held(engine.buffer.text, engine.buffer.cursor))


@widget("send-break")
def send_break(engine: Engine) -> None:
    """Drop the line, or leave a mini-buffer or a recursive edit."""
    raise dispatch.Break


@widget("push-line", "push-input", "push-line-or-edit")
def push_line(engine: Engine) -> None:
    """Set the text aside. It comes back at the next prompt, or after count prompts."""
    buffer = engine.buffer
    if engine.count < 1:
        raise Failed
    engine.hold(Held(buffer.text, buffer.cursor))
    for _ in range(min(engine.count - 1, 100)):
        engine.hold(Held(""))
    buffer.set_text("")
    engine.view.show_below()


@widget("get-line")
def get_line(engine: Engine) -> None:
    """Insert the text that was last set aside."""
    if not engine.stack:
        raise Failed
    engine.buffer.insert(engine.stack[-1].text)
    engine.stack.pop()


def _ask_application(engine: Engine, command: str) -> None:
    buffer = engine.buffer
    word = shellwords.command_at(buffer.text, buffer.cursor)
    if word is None or engine.request.secret:
        raise Failed
    engine.hold(Held(buffer.text, buffer.cursor))
    buffer.set_text(f"{command} {buffer.text[word[0] : word[1]]}")
    engine.accepted = True


@widget("run-help")
def run_help(engine: Engine) -> None:
    """Set the line aside, and send the application `run-help COMMAND` (see the `help_command` option)."""
    _ask_application(engine, engine.options.help_command)


@widget("which-command")
def which_command(engine: Engine) -> None:
    """Set the line aside, and send the application `which-command COMMAND`."""
    _ask_application(engine, engine.options.which_command)


@widget("edit-command-line")
async def edit_command_line(engine: Engine) -> None:
    """Edit the text in `$VISUAL` or `$EDITOR`. Needs `--allow commands`."""
    if engine.request.secret:
        raise Failed
    engine.buffer.set_text(await engine.host.edit(engine.buffer.text))


@widget("recursive-edit", **UNOBTRUSIVE)
async def recursive_edit(engine: Engine) -> None:
    """Edit until a widget accepts the line, and then return to the caller. `send-break` makes it fail."""
    engine.argument = NO_ARGUMENT
    try:
        await dispatch.run_nested(engine)
    except dispatch.Break:
        raise Failed from None
    finally:
        engine.accepted = False


def _go_to_entry(engine: Engine, splice: Splice, cursor: int) -> bool:
    """A change to another history entry takes a step of its own, to get there."""
    if splice.place == engine.walk.place:
        return False
    engine.recall(splice.place)
    engine.move(engine.buffer.clamp(cursor))
    return True


@widget("undo", keeps_suffix=True)
def undo(engine: Engine) -> None:
    log = engine.undo
    log.commit(engine.walk.place)
    if not log.done:
        raise Failed
    while log.done and not _go_to_entry(engine, log.done[-1], log.done[-1].cursor_after):
        if not log.revert_last(engine.rules.typing_undone_by).joined:
            break


@widget("redo", keeps_suffix=True)
def redo(engine: Engine) -> None:
    log = engine.undo
    log.commit(engine.walk.place)
    if not log.undone:
        raise Failed
    while not _go_to_entry(engine, log.undone[-1], log.undone[-1].cursor_before):
        log.restore_next()
        if not (log.undone and log.undone[-1].joined):
            break


@widget("vi-undo-change", keeps_suffix=True)
def vi_undo_change(engine: Engine) -> None:
    """Undo the last change; when repeated, redo it."""
    engine.undo.commit(engine.walk.place)
    if not engine.undo.undone:
        undo(engine)
        return
    while engine.undo.undone:
        redo(engine)


@widget("split-undo", transparent=True, **UNOBTRUSIVE)
def split_undo(engine: Engine) -> None:
    """End the undo step here, in the middle of an insertion."""
    engine.undo.commit(engine.walk.place)
    if engine.undo.close_group():
        engine.undo.open_group()


@widget("beep", **UNOBTRUSIVE)
def beep(engine: Engine) -> None:
    if not engine.command.own.user_function:
        raise Failed
    engine.bell()  # a failure would only be handed to the caller


@widget("undefined-key")
def undefined_key(engine: Engine) -> None:
    """What a key does that is not bound: ring the bell."""
    raise Failed


@widget("clear-screen", transparent=True, **UNOBTRUSIVE)
def clear_screen(engine: Engine) -> None:
    engine.view.show_below()
    engine.frontend.redraw(clear=True)


@widget("redisplay", **UNOBTRUSIVE)
def redisplay(engine: Engine) -> None:
    engine.frontend.redraw()


@widget("reset-prompt", transparent=True, **UNOBTRUSIVE)
def reset_prompt(engine: Engine) -> None:
    """Ask the application for its prompts again, and redraw."""
    engine.expand_prompts()
    engine.frontend.redraw()
