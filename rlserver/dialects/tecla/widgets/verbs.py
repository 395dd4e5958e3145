"""Most of tecla's functions are one of four verbs crossed with a motion."""

from __future__ import annotations

from collections.abc import Awaitable, Callable

from rlserver.dialects.tecla.widgets import reaches
from rlserver.dialects.tecla.widgets.table import function
from rlserver.editor.engine import Engine
from rlserver.editor.widget import ROLES, Failed, Role

Reach = Callable[[Engine], Awaitable[reaches.Stretch]]

# Each motion of `reaches`, and what moves over it, deletes, copies and changes it. A dash: tecla has none.
_NAMES = """
    right          cursor-right        forward-delete-char    forward-copy-char    vi-forward-change-char
    left           cursor-left         backward-delete-char   backward-copy-char   vi-backward-change-char
    line_start     beginning-of-line   backward-kill-line     copy-to-bol          vi-change-to-bol
    line_end       end-of-line         kill-line              copy-rest-of-line    vi-change-rest-of-line
    line           -                   delete-line            copy-line            vi-change-line
    column         goto-column         delete-to-column       copy-to-column       vi-change-to-column
    previous_word  backward-word       backward-delete-word   backward-copy-word   vi-backward-change-word
    next_word      forward-to-word     -                      -                    -
    word_end       forward-word        -                      -                    -
    word           -                   forward-delete-word    forward-copy-word    vi-forward-change-word
    parenthesis    find-parenthesis    delete-to-parenthesis  copy-to-parenthesis  vi-change-to-parenthesis
    forward_find   forward-find-char   forward-delete-find    forward-copy-find    vi-forward-change-find
    backward_find  backward-find-char  backward-delete-find   backward-copy-find   vi-backward-change-find
    forward_to     forward-to-char     forward-delete-to      forward-copy-to      vi-forward-change-to
    backward_to    backward-to-char    backward-delete-to     backward-copy-to     vi-backward-change-to
    refind         repeat-find-char    delete-refind          copy-refind          vi-change-refind
    invert_refind  invert-refind-char  delete-invert-refind   copy-invert-refind   vi-change-invert-refind
"""
_INTO_SUGGESTION = (reaches.right, reaches.line_end, reaches.next_word, reaches.word_end)
_ROLES = {"cursor-right": Role.FORWARD_CHAR, "delete-line": Role.ERASE_LINE, **ROLES}


async def move(engine: Engine, reach: Reach) -> None:
    engine.move((await reach(engine)).landing)


async def delete(engine: Engine, reach: Reach) -> None:
    _, start, end = await reach(engine)
    # Outside command mode, what merely corrects typing leaves the cut buffer alone.
    if engine.commanding or not (engine.vi_mode or reach in (reaches.left, reaches.right)):
        engine.copy(start, end)
    engine.buffer.delete(start, end)


async def copy(engine: Engine, reach: Reach) -> None:
    landing, start, end = await reach(engine)
    engine.copy(start, end)
    engine.move(min(landing, engine.buffer.cursor))


async def change(engine: Engine, reach: Reach) -> None:
    try:
        _, start, end = await reach(engine)
    except Failed:
        # Drop the rest of a replayed change, or its text would be taken for commands.
        if engine.line.repeat.replaying:
            engine.reader.drop_pushed()
        raise
    engine.start_insertion()
    engine.kill(start, end)


for _motion, *_names in map(str.split, _NAMES.strip().splitlines()):
    for _verb, _name in zip((move, delete, copy, change), _names, strict=True):
        if _name != "-":
            _reach = getattr(reaches, _motion)
            _traits = {
                "advances": _verb is move and _reach in _INTO_SUGGESTION,
                "repeatable": _verb in (delete, change),
            }
            function(_name, _reach, role=_ROLES.get(_name, Role.NONE), **_traits)(_verb)
