"""vi's modes, and those of its changes that take no motion."""

from __future__ import annotations

from rlserver.editor import motions
from rlserver.editor.alphabet import BLANK, BLANK_WORDS, VI_WORDS, recased
from rlserver.editor.engine import Engine
from rlserver.editor.widget import BACKWARD, FORWARD, Failed, widget
from rlserver.editor.widgets.killing import kill_region
from rlserver.editor.widgets.vi_moving import read_key


@widget("vi-cmd-mode")
def vi_cmd_mode(engine: Engine) -> None:
    """Enter command mode."""
    if engine.commanding or "vicmd" not in engine.keymaps:
        raise Failed
    engine.select_keymap("vicmd")
    engine.line.undo.commit()
    engine.line.undo.close_group()
    engine.line.overwriting = engine.options.overwrite
    engine.buffer.step_back()


@widget("vi-insert", "cursor", repeatable=True)
@widget("vi-insert-bol", "first_non_blank", repeatable=True)
@widget("vi-add-eol", "line_end", repeatable=True)
def insert_at(engine: Engine, position: str) -> None:
    engine.move(getattr(engine.buffer, position))
    engine.start_insertion()


@widget("vi-replace", repeatable=True)
def vi_replace(engine: Engine) -> None:
    engine.start_insertion(overwrite=True)


@widget("vi-add-next", repeatable=True)
def vi_add_next(engine: Engine) -> None:
    engine.buffer.step_forward()
    engine.start_insertion()


@widget("vi-open-line-below", FORWARD, repeatable=True)
@widget("vi-open-line-above", BACKWARD, repeatable=True)
def vi_open_line(engine: Engine, step: int) -> None:
    position = engine.buffer.line_end if step > 0 else engine.buffer.line_start
    engine.buffer.replace(position, position, "\n")
    engine.move(position + (step > 0))
    engine.start_insertion()


@widget("vi-substitute", repeatable=True)
async def vi_substitute(engine: Engine) -> None:
    """Kill the next characters or the selection, and insert."""
    if engine.count < 0 or engine.buffer.at_line_end:
        raise Failed
    if engine.buffer.selection:
        kill_region(engine)
    else:
        await kill_chars(engine, FORWARD)
    engine.start_insertion()


@widget("vi-change-eol", "cursor", repeatable=True)
@widget("vi-change-whole-line", "first_non_blank", repeatable=True)
def change_to_line_end(engine: Engine, start: str) -> None:
    """Kill the rest of the line, or all but its indentation, and insert."""
    buffer = engine.buffer
    buffer.cursor = getattr(buffer, start)
    if buffer.selection:
        engine.kill(*buffer.whole_lines(*buffer.region(inclusive=False)))
    else:
        engine.kill_to(buffer.line_end)
    engine.start_insertion()


@widget("vi-delete-char", FORWARD, keeps_suffix=True, repeatable=True)
@widget("vi-backward-delete-char", BACKWARD, keeps_suffix=True, repeatable=True)
async def kill_chars(engine: Engine, step: int) -> None:
    """Kill a character. In insert mode, not one from before the insertion began."""
    count = step * engine.count
    motion = motions.next_char_in_line if count >= 0 else motions.previous_char_in_line
    position, left = await engine.travel(motion, abs(count))
    guarded = count < 0 and not engine.commanding and position - left < engine.line.insertion_start
    if guarded or left == abs(count):
        raise Failed
    engine.kill_to(position)


@widget("vi-backward-kill-word", keeps_suffix=True)
async def vi_backward_kill_word(engine: Engine) -> None:
    """Kill the word before the cursor, but not past where the insertion began."""
    buffer = engine.buffer
    if engine.count < 0:
        raise Failed
    position, _ = await engine.travel(lambda *at: motions.vi_previous_word(VI_WORDS, *at), engine.count)
    engine.kill_to(min(buffer.cursor, max(position, engine.line.insertion_start, buffer.line_start)))


@widget("vi-kill-line", keeps_suffix=True)
def vi_kill_line(engine: Engine) -> None:
    """Delete back to where the insertion began."""
    if engine.line.insertion_start > engine.buffer.cursor:
        raise Failed
    engine.delete_to(engine.line.insertion_start)


@widget("vi-kill-eol", True, keeps_suffix=True, repeatable=True)
@widget("vi-yank-eol", False, repeatable=True)
def take_to_line_end(engine: Engine, kill: bool) -> None:
    if engine.buffer.at_line_end:
        raise Failed
    engine.copy(engine.buffer.cursor, engine.buffer.line_end, yank=not kill)
    if kill:
        engine.delete_to(engine.buffer.line_end)


@widget("vi-yank-whole-line", repeatable=True)
async def vi_yank_whole_line(engine: Engine) -> None:
    position, left = await engine.travel(motions.line_below, engine.count - 1)
    if left or engine.count < 1:
        raise Failed
    engine.copy(*engine.buffer.whole_lines(engine.buffer.cursor, position), linewise=True, yank=True)


@widget("vi-replace-chars", repeatable=True)
async def vi_replace_chars(engine: Engine) -> None:
    """Replace the next characters, or the selected ones, with the key that is typed next."""
    buffer, count = engine.buffer, engine.count
    if buffer.selection:
        start, end = buffer.region(inclusive=True)
        buffer.cursor, buffer.selection = start, ""
        count, left = motions.count_chars(buffer.text[start:end]), 0
    else:
        end, left = await engine.travel(motions.next_char_in_line, count)
    if left or count < 1:
        if engine.line.repeat.replaying:
            await read_key(engine)
        raise Failed
    char = await read_key(engine)
    if char in "\r\n":
        buffer.replace(buffer.cursor, buffer.clamp(end), "\n")
    else:
        buffer.rewrite(buffer.cursor, buffer.clamp(end), char * count)
        buffer.step_back()


@widget("vi-swap-case", keeps_column=True, repeatable=True)
async def vi_swap_case(engine: Engine) -> None:
    buffer = engine.buffer
    if engine.count < 1 or buffer.at_line_end:
        raise Failed
    end, _ = await engine.travel(motions.next_char_in_line, engine.count)
    buffer.rewrite(buffer.cursor, end, recased(buffer.text[buffer.cursor : end], str.swapcase))
    if buffer.at_line_end:
        buffer.step_back()


@widget("vi-join", repeatable=True)
async def vi_join(engine: Engine) -> None:
    """Join the next line to this one, or all the selected lines, with one blank between."""
    buffer = engine.buffer
    start, end = buffer.region(inclusive=False) if buffer.selection else (buffer.cursor, len(buffer.text))
    joins = buffer.text.count("\n", start, end)
    if not buffer.selection:
        joins = min(joins, max(1, engine.count - 1))
    if not joins or engine.count < 1:
        raise Failed
    buffer.cursor = start
    for _ in range(joins):
        newline = buffer.line_end
        spaced = newline > 0 and buffer.text[newline - 1] in " \t"
        text_start = BLANK_WORDS.skip(buffer.text, buffer.clamp(newline + 1), BLANK)
        buffer.replace(newline, text_start, "" if spaced else " ")
        buffer.cursor = newline - spaced
        await engine.checkpoint()


@widget("vi-repeat-change")
def vi_repeat_change(engine: Engine) -> None:
    """Make the last change again. A count or a register replaces the one that it had."""
    repeat, given, buffer = engine.line.repeat, engine.command.argument, engine.buffer
    if repeat.last is None or repeat.current or engine.command.reach:
        raise Failed
    keys, argument, extent = repeat.last
    if given.given:
        argument = argument.with_count(given.count)
    if given.register:
        argument = argument._replace(register=given.register)
    elif "1" <= argument.register <= "8":
        argument = argument._replace(register=str(int(argument.register) + 1))
    if extent and not buffer.selection:
        buffer.selection, buffer.mark = extent.selection, buffer.cursor
        for _ in range(extent.size if extent.selection == "lines" else 0):
            buffer.mark = motions.line_below(buffer.text, buffer.mark)
        if extent.selection != "lines":
            buffer.mark = buffer.clamp(buffer.cursor + extent.size)
    repeat.last = repeat.last._replace(argument=argument)
    engine.reader.push(keys)
    engine.carry(argument._replace(typing=False))
    repeat.replaying = True


@widget("vi-caps-lock-panic")
async def vi_caps_lock_panic(engine: Engine) -> None:
    """Ring the bell, and ignore all keys until a lower-case one."""
    engine.bell()
    engine.view.show_status("press a lowercase key to continue")
    try:
        while not (await engine.reader.read_char()).islower():
            pass
    finally:
        engine.view.show_status("")
