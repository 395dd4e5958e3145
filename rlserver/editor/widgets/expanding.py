"""Replacing what was typed with what it stands for: files, variables, history, the right spelling."""

from __future__ import annotations

from rlserver._util.pieces import Piecewise, gathered, pieces
from rlserver.display.scene import Listing
from rlserver.editor import dispatch, minibuffer, shellwords
from rlserver.editor.completion import find_matches
from rlserver.editor.engine import Engine
from rlserver.editor.expansion import bang, files
from rlserver.editor.expansion.braces import expand_braces
from rlserver.editor.widget import Failed, Role, widget
from rlserver.editor.widgets.inserting import type_text

_LONGEST_MISSPELLING = 100


async def _expansions(engine: Engine, typed: str) -> list[str]:
    """What a word stands for. All but braces needs the host, which refuses if that is not allowed."""
    words, alternatives = [], expand_braces(typed)
    for word in alternatives:
        plain = len(alternatives) > 1 and not files.EXPANDS.search(word)
        words += [shellwords.unquote(word)] if plain else await files.expand(engine, word)
        if len(words) > files.MOST_MATCHES:
            raise Failed(f"{typed} matches more than {files.MOST_MATCHES:,} files")
    return [] if words == [shellwords.unquote(typed)] else words


async def _expand(engine: Engine, start: int, end: int) -> bool:
    if words := await _expansions(engine, engine.buffer.text[start:end]):
        engine.buffer.replace(
            start, end, " ".join(map(shellwords.escaped, words)) + (" " if len(words) > 1 else "")
        )
    return bool(words)


async def expand_here(engine: Engine, *, whole_word: bool = True) -> bool:
    """Expand a pattern or a variable at the cursor, if there is one and the host may be read."""
    buffer, request = engine.buffer, engine.line.request
    if not (request.expands and engine.host.allows("files")):
        return False
    start, end = shellwords.word_at(buffer.text, buffer.cursor)
    end = end if whole_word else buffer.cursor
    try:
        return not buffer.text.startswith("~", start) and await _expand(engine, start, end)
    except Failed:  # The word may be half a variable's name, which completion can finish.
        return False


@widget("expand-word")
async def expand_word(engine: Engine) -> None:
    """Expand braces in the word, and with `--allow files` also `~`, `$NAME` and file patterns."""
    if not await _expand(engine, *shellwords.word_at(engine.buffer.text, engine.buffer.cursor)):
        raise Failed


@widget("list-expand", keeps_menu=True, keeps_suffix=True, keeps_column=True)
async def list_expand(engine: Engine) -> None:
    """List what `expand-word` would insert."""
    start, end = shellwords.word_at(engine.buffer.text, engine.buffer.cursor)
    if not (words := await _expansions(engine, engine.buffer.text[start:end])):
        raise Failed
    engine.view.show_below(listing=Listing(words))


@widget("insert-files", needs="files")
async def insert_files(engine: Engine) -> None:
    """List the files that begin with a pattern as you type it, and insert them at Enter.

    Needs `--allow files`.
    """
    pattern, role = "", Role.NONE
    with minibuffer.borrowed_status(engine):
        while role is not Role.ACCEPT:
            paths = await files.expand(engine, pattern + "*")
            engine.view.show_status(f"files: {pattern}_" + ("" if paths else " (failed)"))
            engine.view.show_below(listing=Listing(paths))
            role = dispatch.role_of(engine, (await minibuffer.read_call(engine, "")).widget)
            if role is Role.BREAK:
                return
            pattern = pattern if role is Role.ACCEPT else await minibuffer.edited(engine, role, pattern)
    if paths:
        gap = "" if engine.buffer.text.endswith(" ", 0, engine.buffer.cursor) else " "
        engine.buffer.insert(gap + "".join(f"{files.escaped(path)} " for path in paths))


@widget("expand-cmd-path", needs="files")
def expand_cmd_path(engine: Engine) -> None:
    """Replace the command with its full path on the host. Needs `--allow files`."""
    buffer = engine.buffer
    start, end = shellwords.command_at(buffer.text, buffer.cursor) or (0, 0)
    cursor, path = buffer.cursor, engine.host.which(shellwords.unquote(buffer.text[start:end]))
    if not path:
        raise Failed
    buffer.replace(start, end, shellwords.escaped(path))
    buffer.cursor = cursor if cursor < start else max(buffer.cursor, cursor + buffer.cursor - end)


@widget("spell-word")
async def spell_word(engine: Engine) -> None:
    """Replace the word with the nearest of the completer's words."""
    from difflib import get_close_matches

    buffer = engine.buffer
    start, end = shellwords.word_at(buffer.text, buffer.cursor)
    words = (await find_matches(engine, start, start)).listing.items[:5000]
    typed = buffer.text[start:end][:_LONGEST_MISSPELLING]
    near = Piecewise(get_close_matches(typed, piece, 1) for piece in pieces(words, 32))
    nearest = get_close_matches(typed, await gathered(near, engine.checkpoint), 1)
    if not nearest:
        raise Failed
    buffer.replace(start, end, shellwords.escaped(nearest[0]))


@widget("expand-history")
async def expand_history(engine: Engine) -> None:
    """Replace `!!`, `!$`, `!prefix`, `^old^new` and their kin with what they stand for."""
    buffer = engine.buffer
    text, cursor = await bang.expand(engine)
    if text == buffer.text:
        raise Failed
    buffer.set_text(text, cursor)


@widget("magic-space", keeps_suffix=True)
async def magic_space(engine: Engine) -> None:
    """Expand history, and insert a blank."""
    buffer = engine.buffer
    try:
        if engine.walk.lines is not None and ("!" in buffer.text or buffer.text.startswith("^")):
            buffer.set_text(*await bang.expand(engine))
    finally:
        type_text(engine, " ", engine.count)
