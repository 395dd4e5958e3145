"""Keyboard macros: recording what is typed, and typing it again."""

from __future__ import annotations

from collections.abc import Callable

from rlserver.editor.buffer import TooLong
from rlserver.editor.engine import Engine
from rlserver.editor.input.notation import show_keys
from rlserver.editor.input.reader import Tape
from rlserver.editor.widget import UNOBTRUSIVE, Failed, widget


class Recorded:
    keys: str = ""


class Recording(Tape):
    """The tape of a keyboard macro. It runs on over later lines."""


def _recording(engine: Engine) -> Tape | None:
    return next((tape for tape in engine.reader.tapes if isinstance(tape, Recording)), None)


def stop_recording(engine: Engine) -> str | None:
    """The keys before those of the running widget. None if nothing was being recorded, or too much was."""
    if (recording := _recording(engine)) is None:
        return None
    engine.reader.tapes = tuple(tape for tape in engine.reader.tapes if tape is not recording)
    recording.rewind()
    return recording.keys


@widget("start-kbd-macro", exposes=True, **UNOBTRUSIVE)
def start_kbd_macro(engine: Engine) -> None:
    """Record the keys that follow. With a count, play the last macro and add to it."""
    if _recording(engine):
        raise Failed
    earlier = engine.memory(Recorded).keys if engine.command.argument.given else ""
    if earlier:
        engine.reader.push(earlier)
    engine.reader.tapes += (Recording(engine.limits.max_line, earlier, typed_only=True),)


@widget("end-kbd-macro", **UNOBTRUSIVE)
def end_kbd_macro(engine: Engine) -> None:
    """Stop recording. A count plays the macro until it has run that many times."""
    if not _recording(engine):
        raise Failed
    if (keys := stop_recording(engine)) is None:
        raise Failed("the keyboard macro was too long to keep")
    engine.memory(Recorded).keys = keys
    _play(engine, engine.count - 1)


@widget("call-last-kbd-macro", transparent=True, **UNOBTRUSIVE)
def call_last_kbd_macro(engine: Engine) -> None:
    """Type the recorded keys again."""
    if recording := _recording(engine):
        recording.rewind()
        raise Failed("a keyboard macro cannot call itself")
    if not engine.memory(Recorded).keys:
        raise Failed
    _play(engine, engine.count)


def _play(engine: Engine, times: int) -> None:
    keys = engine.memory(Recorded).keys
    if len(keys) * times > engine.limits.max_line:
        raise TooLong(engine.limits.max_line)
    if keys and times > 0:
        engine.reader.push(keys * times)


@widget("print-last-kbd-macro", show_keys, **UNOBTRUSIVE)
def print_last_kbd_macro(engine: Engine, show: Callable[[str], str]) -> None:
    """Show the recorded keys."""
    if not (keys := engine.memory(Recorded).keys):
        raise Failed
    engine.frontend.print(show(keys))
