"""Completion, and moving through its menu."""

from __future__ import annotations

from rlserver.display.notes import grid_rows
from rlserver.editor.completion import Menu, find_matches, insert_choice
from rlserver.editor.engine import Engine
from rlserver.editor.widget import Failed, Flags, widget
from rlserver.editor.widgets.expanding import expand_here
from rlserver.editor.widgets.inserting import type_text
from rlserver.editor.widgets.killing import delete_char

COMPLETING: Flags = {"keeps_menu": True, "keeps_suffix": True}


async def complete(engine: Engine, *, menu: bool = False, step: int = 1, whole_word: bool = True) -> None:
    """Insert the one match or the common prefix; failing that, list the matches; then go through them."""
    buffer, options, current = engine.buffer, engine.options, _current_menu(engine)
    if current and (menu or current.index is not None or (options.auto_menu and current.listed)):
        current.step(engine, step * engine.count)
        return
    if (
        engine.reader.sequence == "\t"
        and buffer.first_non_blank >= buffer.cursor
        and not _lists_at_start(engine)
    ):
        type_text(engine, "\t", engine.count)
        return
    engine.menu = None
    engine.view.show_below()
    matches = await find_matches(engine, whole_word=whole_word, completer=engine.command.completer)
    engine.suffix = None
    if len(matches.choices) == 1:
        insert_choice(engine, matches.choices[0], matches.start, matches.end)
        return
    if menu or options.menu_complete or (current and options.auto_menu and not options.auto_list):
        engine.menu = Menu(engine, matches)
        engine.menu.step(engine, step)
        return
    extended = len(matches.common) > matches.end - matches.start
    if extended:
        buffer.replace(matches.start, matches.end, matches.common)
        matches = matches._replace(end=buffer.cursor)
    buffer.cursor = matches.end
    engine.menu = Menu(engine, matches)
    engine.bell()
    if options.auto_list and not extended:
        engine.menu.show(engine)


def _lists_at_start(engine: Engine) -> bool:
    """Where menus are on, Tab on an empty line is how people look around.

    An application that indents has its own idea of a tab, which its completer can give.
    """
    return engine.request.indent is not None or (engine.options.menu_select and not engine.buffer.text)


def _current_menu(engine: Engine) -> Menu | None:
    return engine.menu if engine.menu and engine.menu.is_current(engine) else None


def _open_menu(engine: Engine) -> Menu:
    if not (engine.menu and engine.menu.is_open(engine)):
        raise Failed
    return engine.menu


@widget("complete-word", **COMPLETING)
async def complete_word(engine: Engine) -> None:
    await complete(engine)


@widget("menu-complete", **COMPLETING)
async def menu_complete(engine: Engine) -> None:
    """Insert the first match at once, and the next one each time."""
    await complete(engine, menu=True)


@widget("reverse-menu-complete", **COMPLETING)
async def reverse_menu_complete(engine: Engine) -> None:
    await complete(engine, menu=True, step=-1)


@widget("expand-or-complete", **COMPLETING)
async def expand_or_complete(engine: Engine) -> None:
    """Expand the word where the host may be read and there is something to expand; else complete it."""
    if _current_menu(engine) or not await expand_here(engine):
        await complete(engine)


@widget("expand-or-complete-prefix", **COMPLETING)
async def expand_or_complete_prefix(engine: Engine) -> None:
    """Like `expand-or-complete`, for the part of the word before the cursor."""
    if _current_menu(engine) or not await expand_here(engine, whole_word=False):
        await complete(engine, whole_word=False)


@widget("menu-expand-or-complete", **COMPLETING)
async def menu_expand_or_complete(engine: Engine) -> None:
    if _current_menu(engine) or not await expand_here(engine):
        await complete(engine, menu=True)


@widget("accept-and-menu-complete", **COMPLETING)
def accept_and_menu_complete(engine: Engine) -> None:
    """Keep the menu's choice, and insert the next one after it."""
    menu = _open_menu(engine)
    menu.keep_choice(engine)
    menu.step(engine, 1)


@widget("list-choices", keeps_column=True, **COMPLETING)
async def list_choices(engine: Engine) -> None:
    if not (menu := _current_menu(engine)):
        engine.view.show_below()
        menu = Menu(engine, await find_matches(engine, whole_word=True, completer=engine.command.completer))
    menu.show(engine)


@widget("delete-char-or-list", **COMPLETING)
async def delete_char_or_list(engine: Engine) -> None:
    """Delete the character under the cursor; at the end of the text, list the completions."""
    buffer = engine.buffer
    await (list_choices(engine) if buffer.cursor == len(buffer.text) else delete_char(engine))


@widget("end-of-list", keeps_column=True, **COMPLETING)
def end_of_list(engine: Engine) -> None:
    """Leave the list of completions on the screen, and go on editing below it."""
    if not engine.view.trim.listing:
        raise Failed
    engine.frontend.leave_screen()
    engine.view.show_below()


@widget("auto-suffix-remove", transparent=True)
def auto_suffix_remove(engine: Engine) -> None:
    """Remove the provisional blank after a completion."""
    engine.spend_suffix(remove=True)


@widget("auto-suffix-retain", transparent=True, keeps_suffix=True)
def auto_suffix_retain(engine: Engine) -> None:
    """Make the provisional blank after a completion stay."""
    engine.spend_suffix(remove=False)


@widget("menu-down", **COMPLETING)
def menu_down(engine: Engine) -> None:
    """In an open menu, choose the next match."""
    _open_menu(engine).step(engine, 1)


@widget("menu-up", **COMPLETING)
def menu_up(engine: Engine) -> None:
    """In an open menu, choose the previous match."""
    _open_menu(engine).step(engine, -1)


def _by_column(engine: Engine, step: int) -> None:
    menu = _open_menu(engine)
    rows = grid_rows(menu.matches.listing(), engine.frontend.size[0])
    menu.step(engine, step * (rows if rows < len(menu.matches.choices) else 1))


@widget("menu-right", **COMPLETING)
def menu_right(engine: Engine) -> None:
    """In an open menu, move a column to the right."""
    _by_column(engine, 1)


@widget("menu-left", **COMPLETING)
def menu_left(engine: Engine) -> None:
    """In an open menu, move a column to the left."""
    _by_column(engine, -1)


@widget("menu-cancel", **COMPLETING)
def menu_cancel(engine: Engine) -> None:
    """Close the menu, and put back what was typed."""
    _open_menu(engine).cancel(engine)
