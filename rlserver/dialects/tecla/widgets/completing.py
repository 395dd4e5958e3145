"""Completing and expanding the word before the cursor. In command mode the one under it counts too."""

from __future__ import annotations

import re

from rlserver.dialects.tecla.widgets import reaches, verbs
from rlserver.dialects.tecla.widgets.table import function
from rlserver.editor import motions
from rlserver.editor.completion import Matches, find_matches, insert_matches, listing_of
from rlserver.editor.engine import Engine
from rlserver.editor.expansion import files
from rlserver.editor.widget import Failed, Role
from rlserver.editor.widgets.completing import complete_with_menu

_UNESCAPED_BLANK = re.compile(r"(?<!\\)[ \t\n]")


def _word_end(engine: Engine) -> int:
    text, cursor = engine.buffer.text, engine.buffer.cursor
    return motions.next_char_in_line(text, cursor) if engine.commanding else cursor


def file_name(engine: Engine) -> str:
    """The name before the cursor, as it was typed."""
    end = _word_end(engine)
    return _UNESCAPED_BLANK.split(engine.buffer.text[max(0, end - files.LONGEST_PATH - 1) : end])[-1]


def _resume_input(engine: Engine) -> None:
    if engine.commanding:
        engine.buffer.step_forward()
        engine.start_insertion()


def _completes_files(engine: Engine) -> bool:
    return engine.command.completer is None and engine.line.request.completer is None


async def _matches(engine: Engine) -> Matches:
    """The application's words, or files if it has none."""
    end = _word_end(engine)
    if not _completes_files(engine):
        return await find_matches(engine, end=end)
    start = end - len(file_name(engine))
    return await find_matches(engine, start, end, completer=files.completer(engine.host))


@function("complete-word", keeps_menu=True)
async def complete_word(engine: Engine) -> None:
    """Complete as far as the matches agree, and list them. With no completer, complete file names."""
    _resume_input(engine)
    if engine.options.menu_select and not _completes_files(engine):
        await complete_with_menu(engine)
    elif len((matches := insert_matches(engine, await _matches(engine))).choices) > 1:
        engine.view.show_below(listing=matches.listing)


@function("end-of-file")
def end_of_file(engine: Engine) -> None:
    """On an empty line, end the input."""
    raise EOFError if engine.line.request.allow_eof and not engine.buffer.text else Failed


@function("list-or-eof", role=Role.COMPLETE)
async def list_or_eof(engine: Engine) -> None:
    """List the completions; on an empty line, end the input."""
    if not engine.buffer.text:
        end_of_file(engine)
    engine.view.show_below(listing=(await _matches(engine)).listing)


@function("del-char-or-list-or-eof", role=Role.COMPLETE)
async def del_char_or_list_or_eof(engine: Engine) -> None:
    """Delete the character under the cursor; at the end of the line, do as `list-or-eof` does."""
    within = engine.buffer.cursor < len(engine.buffer.text)
    await (verbs.delete(engine, reaches.right) if within else list_or_eof(engine))


async def _expansions(engine: Engine, name: str) -> list[str]:
    engine.view.show_below()
    paths = await files.expand(engine, name)
    if not name:
        raise Failed
    if not paths:
        raise Failed(f"no file matches {name}")
    return paths


@function("expand-filename", needs="files")
async def expand_filename(engine: Engine) -> None:
    """Replace `~`, `$NAME` and wildcards with what they stand for. Needs `--allow files`."""
    _resume_input(engine)
    name, end = file_name(engine), engine.buffer.cursor
    paths = await _expansions(engine, name)
    engine.buffer.replace(end - len(name), end, "".join(f"{files.escaped(path)} " for path in paths))


@function("list-glob", needs="files")
async def list_glob(engine: Engine) -> None:
    """List what `expand-filename` would insert. Needs `--allow files`."""
    engine.view.show_below(
        listing=await listing_of(engine, await _expansions(engine, file_name(engine) or "*"))
    )
