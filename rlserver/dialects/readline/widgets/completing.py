"""Completion: the common prefix first, the list at the second try. The blank after a match stays."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from rlserver.dialects.readline.variables import Variables
from rlserver.dialects.readline.widgets.changing import expand_tilde
from rlserver.dialects.readline.widgets.killing import delete_char
from rlserver.dialects.readline.widgets.table import command
from rlserver.editor.completion import Matches, common_prefix, find_matches
from rlserver.editor.engine import Engine
from rlserver.editor.widgets import completing as standard
from rlserver.editor.widgets.inserting import type_text
from rlserver.editor.widgets.rewriting import recased


@dataclass(slots=True)
class Attempt:
    """What the last completion left, for one that follows it at once."""

    changed: bool = False
    matches: Matches | None = None
    """Those that a menu goes through. Its end is that of the choice in the line."""
    index: int = 0


async def _matches(engine: Engine) -> Matches:
    engine.view.show_below()
    if engine.memory(Variables).expand_tilde and engine.host.allows("files"):
        expand_tilde(engine)
    return await find_matches(engine, completer=engine.command.completer, fold=partial(_folded, engine))


def _folded(engine: Engine, text: str) -> str:
    """As it is compared. Its length stays."""
    if not engine.options.ignore_case:
        return text
    text = recased(text, str.lower)
    return text.replace("_", "-") if engine.memory(Variables).completion_map_case else text


def _list(engine: Engine, matches: Matches) -> None:
    listing, longest = matches.listing(), engine.memory(Variables).completion_prefix_display_length
    shared = len(common_prefix(listing.items))
    if 0 < longest < shared and len(listing.items) > 1:
        listing = listing._replace(items=["..." + item[shared:] for item in listing.items])
    engine.view.show_below(listing=listing)


def _shared(engine: Engine, matches: Matches) -> str:
    """The common prefix, or what was typed if that is longer."""
    texts = [choice.text for choice in matches.choices]
    compared = [_folded(engine, text) for text in texts]
    typed = engine.buffer.text[matches.start : matches.end]
    likest = next((text for text in texts if text.startswith(typed)), texts[0])
    shared = likest[: len(common_prefix(compared))]
    return shared if len(shared) >= len(typed) else typed


def _insert_sole(engine: Engine, matches: Matches) -> None:
    buffer, choice, end = engine.buffer, matches.choices[0], matches.end
    if engine.memory(Variables).skip_completed_text:
        rest = choice.text[end - matches.start :]
        end += len(common_prefix([rest, buffer.text[end : end + len(rest)]]))
    suffix = choice.suffix if end == len(buffer.text) else choice.suffix.removesuffix(" ")
    buffer.replace(matches.start, end, choice.text + suffix)


async def _is_taken_over(engine: Engine, *, menu: bool = False, step: int = 1) -> bool:
    """Completion may be off, or the application may want the menu that arrows move in."""
    if engine.memory(Variables).disable_completion:
        type_text(engine, engine.reader.sequence[-1:], max(0, engine.count))
    elif engine.options.menu_select:
        await standard.complete(engine, menu=menu, step=step, whole_word=False)
        engine.spend_suffix(remove=False)
    else:
        return False
    return True


@command("complete", role="complete-word", keeps_menu=True)
async def complete(engine: Engine) -> None:
    """Complete the word as far as the matches agree. If that changes nothing, the next try lists them."""
    if await _is_taken_over(engine):
        return
    buffer, variables, attempt = engine.buffer, engine.memory(Variables), engine.memory(Attempt)
    stuck = engine.command.previous.role == "complete-word" and not attempt.changed
    matches, before = await _matches(engine), buffer.text
    if len(matches.choices) == 1:
        _insert_sole(engine, matches)
    else:
        buffer.replace(matches.start, matches.end, _shared(engine, matches))
    attempt.changed = buffer.text != before
    if len(matches.choices) > 1:
        if (
            stuck
            or variables.show_all_if_ambiguous
            or (variables.show_all_if_unmodified and not attempt.changed)
        ):
            _list(engine, matches)
        else:
            engine.bell()


@command("possible-completions", role="list-choices")
async def possible_completions(engine: Engine) -> None:
    """List the completions."""
    _list(engine, await _matches(engine))


@command("insert-completions")
async def insert_completions(engine: Engine) -> None:
    """Insert all the completions."""
    matches = await _matches(engine)
    engine.buffer.replace(
        matches.start, matches.end, "".join(f"{choice.text} " for choice in matches.choices)
    )


@command("delete-char-or-list")
async def delete_char_or_list(engine: Engine) -> None:
    """Delete the character under the cursor; at the end of the line, list the completions."""
    at_end = engine.buffer.cursor == len(engine.buffer.text)
    await (possible_completions(engine) if at_end else delete_char(engine))


async def _cycle(engine: Engine, step: int) -> None:
    """Go through the matches, and then their common prefix."""
    if await _is_taken_over(engine, menu=True, step=step):
        return
    buffer, variables, attempt = engine.buffer, engine.memory(Variables), engine.memory(Attempt)
    matches, attempt.matches, step = attempt.matches, None, step * engine.count
    if engine.command.previous.role != "menu-complete" or not matches or matches.end != buffer.cursor:
        matches = await _matches(engine)
        if len(matches.choices) == 1:
            _insert_sole(engine, matches)
            return
        if variables.show_all_if_ambiguous:
            _list(engine, matches)
        prefix = matches.choices[0]._replace(text=_shared(engine, matches), suffix="")
        matches, attempt.index = matches._replace(choices=[prefix, *matches.choices]), 0
        step *= not variables.menu_complete_display_prefix
    attempt.index = (attempt.index + step) % len(matches.choices)
    if step and not attempt.index:
        engine.bell()
    choice = matches.choices[attempt.index]
    suffix = choice.suffix if matches.end == len(buffer.text) else choice.suffix.removesuffix(" ")
    buffer.replace(matches.start, matches.end, choice.text + suffix)
    attempt.matches = matches._replace(end=buffer.cursor)


@command("menu-complete", "old-menu-complete", role="menu-complete", keeps_menu=True)
async def menu_complete(engine: Engine) -> None:
    """Insert the first match, and the next one each time."""
    await _cycle(engine, 1)


@command("menu-complete-backward", role="menu-complete", keeps_menu=True)
async def menu_complete_backward(engine: Engine) -> None:
    """Insert the last match, and the one before it each time."""
    await _cycle(engine, -1)
