"""Completion: the common prefix first, the list at the second try. The blank after a match stays."""

from __future__ import annotations

from functools import partial

from rlserver._util.pieces import Computed, gathered
from rlserver.dialects.readline.variables import Variables
from rlserver.dialects.readline.widgets.changing import expand_tilde
from rlserver.dialects.readline.widgets.killing import delete_char
from rlserver.dialects.readline.widgets.listing import folder_of, list_matches, list_menu
from rlserver.dialects.readline.widgets.table import command
from rlserver.editor import shellwords
from rlserver.editor.alphabet import recased
from rlserver.editor.completion import (
    Choice,
    Matches,
    Menu,
    common_prefix,
    completes_files,
    find_matches,
    insert_matches,
)
from rlserver.editor.engine import Engine
from rlserver.editor.expansion import files
from rlserver.editor.widget import BACKWARD, FORWARD, Role
from rlserver.editor.widgets.completing import complete_with_menu
from rlserver.editor.widgets.inserting import type_text


class Attempt:
    """What the last completion did, for one that follows it at once."""

    changed: bool = False
    menu: Menu | None = None


async def _matches(engine: Engine) -> Matches:
    if engine.memory(Variables).expand_tilde and engine.host.allows("files"):
        expand_tilde(engine)
    own = files.completer(engine.host, hidden=engine.memory(Variables).match_hidden_files)
    return await find_matches(
        engine, completer=own if completes_files(engine) else None, fold=partial(_folded, engine)
    )


def _folded(engine: Engine, text: str) -> str:
    """As it is compared. Its length stays."""
    if not engine.options.ignore_case:
        return text
    text = recased(text, str.lower)
    return text.replace("_", "-") if engine.memory(Variables).completion_map_case else text


def _without_unwanted_slash(engine: Engine, matches: Matches) -> Matches:
    """A link to a folder gets its slash at the second try, unless `mark-symlinked-directories` is on."""
    variables, choice, folder = engine.memory(Variables), matches.choices[0], folder_of(engine, matches)
    if folder is None or len(matches.choices) > 1 or not choice.text.endswith("/"):
        return matches
    whole = engine.buffer.text[matches.start : matches.end] == choice.text[:-1]
    linked = engine.host.file_mark(folder + shellwords.unquote(choice.text)) == "@"
    if variables.mark_directories and (whole or not linked or variables.mark_symlinked_directories):
        return matches
    return matches._replace(choices=[choice._replace(text=choice.text[:-1])])


def _insert(engine: Engine, matches: Matches) -> None:
    matches = _without_unwanted_slash(engine, matches)
    if len(matches.choices) == 1 and engine.memory(Variables).skip_completed_text:
        rest, end = matches.choices[0].text[matches.end - matches.start :], matches.end
        typed_ahead = common_prefix([rest, engine.buffer.text[end : end + len(rest)]])
        matches = matches._replace(end=end + len(typed_ahead))
    insert_matches(engine, matches, "at the end only")


async def _is_taken_over(engine: Engine, *, menu: bool = False, step: int = 1) -> bool:
    """Completion may be off, or the application may want the menu that arrows move in."""
    if engine.memory(Variables).disable_completion:
        type_text(engine, engine.reader.last_key, max(0, engine.count))
    elif engine.options.menu_select:
        earlier = engine.line.menu if engine.line.menu and engine.line.menu.listed else None
        await complete_with_menu(engine, menu=menu, step=step)
        if (opened := engine.line.menu) and opened.listed and opened is not earlier:
            await list_menu(engine, opened)
    else:
        return False
    return True


@command("complete", role=Role.COMPLETE, keeps_menu=True)
async def complete(engine: Engine) -> None:
    """Complete the word as far as the matches agree. If that changes nothing, the next try lists them."""
    if await _is_taken_over(engine):
        return
    buffer, variables, attempt = engine.buffer, engine.memory(Variables), engine.line.memory(Attempt)
    stuck = engine.command.previous.function is complete and not attempt.changed
    matches, before = await _matches(engine), buffer.text
    _insert(engine, matches)
    attempt.changed = buffer.text != before
    if len(matches.choices) > 1:
        unmodified = variables.show_all_if_unmodified and not attempt.changed
        if stuck or unmodified or variables.show_all_if_ambiguous:
            await list_matches(engine, matches)
        else:
            engine.bell()


@command("possible-completions", role=Role.COMPLETE)
async def possible_completions(engine: Engine) -> None:
    """List the completions."""
    await list_matches(engine, await _matches(engine))


@command("insert-completions")
async def insert_completions(engine: Engine) -> None:
    """Insert all the completions."""
    matches = await _matches(engine)
    words = await gathered((f"{choice.text} " for choice in matches.choices), engine.checkpoint)
    engine.buffer.replace(matches.start, matches.end, "".join(words))


@command("delete-char-or-list")
async def delete_char_or_list(engine: Engine) -> None:
    """Delete the character under the cursor; at the end of the line, list the completions."""
    at_end = engine.buffer.cursor == len(engine.buffer.text)
    await (possible_completions(engine) if at_end else delete_char(engine, FORWARD))


@command("menu-complete old-menu-complete", FORWARD, keeps_menu=True)
@command("menu-complete-backward", BACKWARD, keeps_menu=True)
async def menu_complete(engine: Engine, step: int) -> None:
    """Insert a match, another one each time, and after the last their common prefix."""
    if await _is_taken_over(engine, menu=True, step=step):
        return
    variables, attempt, step = engine.memory(Variables), engine.line.memory(Attempt), step * engine.count
    if not (engine.command.again and attempt.menu and attempt.menu.is_current(engine)):
        matches, attempt.menu = await _matches(engine), None
        if len(matches.choices) == 1:
            _insert(engine, matches)
            return
        if variables.show_all_if_ambiguous:
            await list_matches(engine, matches)
        common = Choice("", "", matches.common, "")
        choices = Computed(len(matches.choices) + 1, lambda at: matches.choices[at - 1] if at else common)
        attempt.menu = Menu(engine, matches._replace(choices=choices))
        attempt.menu.index, step = 0, 0 if variables.menu_complete_display_prefix else step
    attempt.menu.insert_next(engine, step, "at the end only")
    if step and not attempt.menu.index:
        engine.bell()
