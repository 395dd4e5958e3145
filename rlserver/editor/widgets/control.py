"""Ending the line, setting it aside, undoing, and redrawing."""

from __future__ import annotations

from rlserver.editor import dispatch, shellwords
from rlserver.editor.argument import NO_ARGUMENT
from rlserver.editor.engine import Engine
from rlserver.editor.state import Held
from rlserver.editor.undo import Splice
from rlserver.editor.widget import UNOBTRUSIVE, Failed, widget


@widget("accept-line")
def accept_line(engine: Engine) -> None:
    engine.accept()


@widget("accept-and-hold")
def accept_and_hold(engine: Engine) -> None:
    """Accept the line, and begin the next one with the same text."""
    engine.accept()
    if engine.line.accepted:
        engine.hold(Held(engine.buffer.text, engine.buffer.cursor))


@widget("send-break")
def send_break(engine: Engine) -> None:
    """Drop the line, or leave a mini-buffer or a recursive edit."""
    raise dispatch.Break


@widget("push-line push-input")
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


@widget("push-line-or-edit")
def push_line_or_edit(engine: Engine) -> None:
    """Like `push-line`; but on a continuation row, keep the whole text for editing."""
    if engine.line.continued and engine.buffer.line_start:
        engine.line.continued = False
    else:
        push_line(engine)


@widget("get-line")
def get_line(engine: Engine) -> None:
    """Insert the text that was last set aside."""
    if not engine.memory.stack:
        raise Failed
    engine.buffer.insert(engine.memory.stack[-1].text)
    engine.memory.stack.pop()


@widget("run-help", "help_command", exposes=True)
@widget("which-command", "which_command", exposes=True)
def ask_application(engine: Engine, option: str) -> None:
    """Set the line aside, and ask the application about its command (see `help_command`, `which_command`)."""
    buffer = engine.buffer
    if (word := shellwords.command_at(buffer.text, buffer.cursor)) is None:
        raise Failed
    engine.hold(Held(buffer.text, buffer.cursor))
    buffer.set_text(f"{getattr(engine.options, option)} {buffer.text[word[0] : word[1]]}")
    engine.line.accepted = True


@widget("edit-command-line", needs="commands")
async def edit_command_line(engine: Engine) -> None:
    """Edit the text in `$VISUAL` or `$EDITOR`. Needs `--allow commands`."""

    engine.buffer.set_text(await engine.host.edit(engine.buffer.text))


@widget("recursive-edit", **UNOBTRUSIVE)
async def recursive_edit(engine: Engine) -> None:
    """Edit until a widget accepts the line, and then return to the caller. `send-break` makes it fail."""
    engine.command.argument = NO_ARGUMENT
    try:
        await dispatch.run_nested(engine)
    except dispatch.Break:
        raise Failed from None
    finally:
        engine.line.accepted = False


def _go_to_entry(engine: Engine, splice: Splice, cursor: int) -> bool:
    """A change to another history entry takes a step of its own, to get there."""
    if splice.place == engine.walk.place:
        return False
    engine.recall(splice.place)
    engine.move(engine.buffer.clamp(cursor))
    return True


@widget("undo", keeps_suffix=True)
async def undo(engine: Engine, *, whole_run: bool = False) -> None:
    log, policies, walk = engine.line.undo, engine.policies, engine.walk
    log.commit()
    if log.next_index(policies) is None:
        stored = walk.stored(walk.place)
        if not policies.recall_keeps_edits or walk.place == walk.newest or engine.buffer.text == stored:
            raise Failed
        engine.buffer.set_text(stored)  # The entry was changed at an earlier prompt, whose steps are gone.
        log.rebase()
    while (index := log.next_index(policies)) is not None:
        splice = log.done[index]
        moved = _go_to_entry(engine, splice, splice.cursor_after)
        if moved or not log.revert(index, policies, whole=whole_run).joined:
            break
        await engine.checkpoint()


@widget("redo", keeps_suffix=True)
def redo(engine: Engine) -> None:
    log = engine.line.undo
    log.commit()
    if not log.undone:
        raise Failed
    while not _go_to_entry(engine, log.undone[-1], log.undone[-1].cursor_before):
        log.restore_next()
        if not (log.undone and log.undone[-1].joined):
            break


@widget("vi-undo-change", keeps_suffix=True)
async def vi_undo_change(engine: Engine) -> None:
    """Undo the last change; when repeated, redo it."""
    engine.line.undo.commit()
    if not engine.line.undo.undone:
        await undo(engine)
        return
    while engine.line.undo.undone:
        redo(engine)


@widget("split-undo", transparent=True, **UNOBTRUSIVE)
def split_undo(engine: Engine) -> None:
    """End the undo step here, in the middle of an insertion."""
    engine.line.undo.commit()
    if engine.line.undo.close_group():
        engine.line.undo.open_group()


@widget("beep", **UNOBTRUSIVE)
def beep(engine: Engine) -> None:
    if not engine.command.own.user_function:
        raise Failed
    engine.bell()  # Failing would only return False to the application's widget.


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
