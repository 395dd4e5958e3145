"""Completing words and file names, and listing the matches."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from functools import partial
from itertools import islice
from typing import Any

from rlserver._util.pieces import Computed, Piecewise, pieces
from rlserver.dialects.zoid.attributes import Values
from rlserver.dialects.zoid.widgets.programs import page
from rlserver.dialects.zoid.widgets.table import function
from rlserver.display.notes import grid_rows
from rlserver.editor import motions, shellwords
from rlserver.editor.alphabet import BLANK_WORDS, WORD
from rlserver.editor.completion import (
    MOST_CANDIDATES,
    Choice,
    Matches,
    Menu,
    common_prefix,
    find_matches,
    in_columns,
    insert_matches,
    listing_of,
)
from rlserver.editor.engine import Engine
from rlserver.editor.expansion import files
from rlserver.editor.minibuffer import confirm_listing
from rlserver.editor.request import Completion, Word
from rlserver.editor.widget import Failed
from rlserver.editor.widgets.completing import COMPLETING

_WILDCARD = re.compile(r"(?<!\\)[*?\[]")


async def _matches(engine: Engine, end: int) -> Matches:
    """For the bigword before `end`. The application's completer also gets its quoted words whole."""
    text = engine.buffer.text
    start = BLANK_WORDS.skip_back(text, end, WORD)
    if own := engine.memory(Values).completion_function:
        return await find_matches(engine, start, end, completer=partial(_ask_function, engine, own))
    return await find_matches(engine, None if shellwords.word_at(text, end)[0] <= start else start, end)


async def _ask_function(engine: Engine, own: Callable[..., Any], word: Word) -> Iterable[Completion]:
    found = await engine.resolve(own(str(word), word.line, word.start))
    texts = [found] if isinstance(found, str) else list(islice(found or (), MOST_CANDIDATES))
    return Piecewise(pieces(Completion(str(text), start=word.start) for text in texts))


async def _list(engine: Engine, menu: Menu) -> None:
    """Under the line if they fit, or else through the pager. `maxcomplete` says when to ask first."""
    matches, most = menu.matches, engine.memory(Values).maxcomplete
    columns, rows = engine.frontend.size
    height = grid_rows(matches.listing, columns)
    fits = height <= rows - max(engine.frontend.buffer_rows, 1)
    many = 0 < most < len(matches.choices) if isinstance(most, int) else most and not fits
    if many and not await confirm_listing(engine, len(matches.choices)):
        return
    if fits:
        menu.show(engine)
    else:
        menu.listed = True
        await page(engine, "\n".join(await in_columns(engine, matches.listing, height)))


def _word_here(engine: Engine) -> tuple[int, int]:
    """In command mode, the character under the cursor counts as typed."""
    text, cursor = engine.buffer.text, engine.buffer.cursor
    if not engine.commanding:
        return shellwords.word_at(text, cursor)[0], cursor
    return shellwords.word_at(text, motions.next_char_in_line(text, cursor))


@function("complete", **COMPLETING)
async def complete(engine: Engine) -> None:
    """Insert the sole match and a blank, or what the matches have in common, and list them."""
    if engine.line.menu and engine.line.menu.is_current(engine):
        if engine.line.menu.listed and engine.options.menu_select:
            engine.line.menu.step(engine, 1)
        else:
            await _list(engine, engine.line.menu)
        return
    engine.line.menu = None
    engine.move(_word_here(engine)[1])
    matches = insert_matches(engine, await _matches(engine, engine.buffer.cursor))
    if len(matches.choices) > 1:
        engine.line.menu = Menu(engine, matches)
        if not engine.options.auto_list:
            raise Failed
        await _list(engine, engine.line.menu)


@function("possible_completions", keeps_column=True)
async def possible_completions(engine: Engine) -> None:
    """List the completions of the word. With no completer, list the files that it may stand for."""
    start, end = _word_here(engine)
    if engine.line.request.completer is None and not engine.memory(Values).completion_function:
        paths = await _paths(engine)
        choices = Computed(len(paths), lambda index: Choice(paths[index], "", paths[index], ""))
        matches = Matches(choices, start, end, await listing_of(engine, paths))
    else:
        matches = await _matches(engine, end)
    await _list(engine, Menu(engine, matches))


async def _paths(engine: Engine) -> list[str]:
    """What the word matches, with a `*` added if it has no wildcard. Folders end in a slash."""

    pattern = engine.buffer.text[slice(*_word_here(engine))]
    pattern += "" if _WILDCARD.search(pattern) else "*"
    if not (paths := await files.expand(engine, pattern)):
        raise Failed
    folders = set(await files.expand(engine, pattern + "/"))
    return [f"{path}/" if f"{path}/" in folders else path for path in paths]


@function("vi_complete_path", needs="files")
async def vi_complete_path(engine: Engine) -> None:
    """Complete a file, `~user` or `$NAME` as far as the matches agree, and insert. Needs `--allow files`."""
    buffer, (start, end) = engine.buffer, _word_here(engine)
    if _WILDCARD.search(buffer.text, start, end):
        paths = await _paths(engine)
        if not (common := common_prefix(paths)):
            raise Failed
        buffer.replace(
            start, end, files.escaped(common) + (" " if len(paths) == 1 and common[-1] != "/" else "")
        )
    else:
        insert_matches(engine, await find_matches(engine, end=end, completer=files.completer(engine.host)))
    engine.start_insertion()


@function("vi_expand_path", needs="files")
async def vi_expand_path(engine: Engine) -> None:
    """Replace the word with all the files that it matches, and insert. Needs `--allow files`."""
    paths = await _paths(engine)
    engine.buffer.replace(*_word_here(engine), " ".join(map(files.escaped, paths)))
    engine.start_insertion()
