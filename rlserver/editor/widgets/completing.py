"""Completion, and moving through its menu."""

from __future__ import annotations

from rlserver.display.notes import grid_rows
from rlserver.editor import shellwords
from rlserver.editor.completion import Matches, Menu, find_matches, insert_matches
from rlserver.editor.engine import Engine
from rlserver.editor.widget import BACKWARD, FORWARD, Failed, Traits, widget
from rlserver.editor.widgets.expanding import expand_here
from rlserver.editor.widgets.inserting import type_text
from rlserver.editor.widgets.killing import delete_char

COMPLETING: Traits = {"keeps_menu": True, "keeps_suffix": True}


@widget("complete-word", **COMPLETING)
async def complete(engine: Engine, *, menu: bool = False, step: int = 1, whole_word: bool = True) -> None:
    """Insert the one match or the common prefix; failing that, list the matches; then go through them."""
    buffer, options, current = engine.buffer, engine.options, _current_menu(engine)
    if current and (menu or current.index is not None or (options.auto_menu and current.listed)):
        current.step(engine, step * engine.count)
        return
    if engine.reader.sequence == "\t" and buffer.first_non_blank >= buffer.cursor and _tab_indents(engine):
        type_text(engine, "\t", engine.count)
        return
    engine.line.menu = None
    matches = await _matches(engine, whole_word=whole_word)
    engine.line.suffix, several = None, len(matches.choices) > 1
    second_try = current and options.auto_menu and not options.auto_list
    if several and (menu or options.menu_complete or second_try):
        engine.line.menu = Menu(engine, matches)
        engine.line.menu.step(engine, step)
        return
    inserted = insert_matches(engine, matches, "provisional")
    if several:
        engine.line.menu = Menu(engine, inserted)
        engine.bell()
        if options.auto_list and inserted.end == matches.end:
            engine.line.menu.show(engine)


async def _matches(engine: Engine, *, whole_word: bool) -> Matches:
    end = shellwords.word_at(engine.buffer.text, engine.buffer.cursor)[1] if whole_word else None
    return await find_matches(engine, end=end)


async def complete_with_menu(engine: Engine, *, menu: bool = False, step: int = 1) -> None:
    """For other dialects, where the application has turned `menu_select` on.

    The blank after a match stays.
    """
    await complete(engine, menu=menu, step=step, whole_word=False)
    engine.spend_suffix(remove=False)


def _tab_indents(engine: Engine) -> bool:
    """Whether Tab at the start of a row types itself.

    Where menus are on, Tab on an empty line lists the commands. An application that indents handles Tab in
    its completer.
    """
    return engine.line.request.indent is None and not (engine.options.menu_select and not engine.buffer.text)


def _current_menu(engine: Engine) -> Menu | None:
    return engine.line.menu if engine.line.menu and engine.line.menu.is_current(engine) else None


def _open_menu(engine: Engine) -> Menu:
    if not (engine.line.menu and engine.line.menu.is_open(engine)):
        raise Failed
    return engine.line.menu


@widget("menu-complete menu-select", FORWARD, **COMPLETING)
@widget("reverse-menu-complete", BACKWARD, **COMPLETING)
async def menu_complete(engine: Engine, step: int) -> None:
    """Insert a match at once, and another one each time."""
    await complete(engine, menu=True, step=step)


@widget("expand-or-complete", "word", **COMPLETING)
@widget("expand-or-complete-prefix", "prefix", **COMPLETING)
@widget("menu-expand-or-complete", "menu", **COMPLETING)
async def expand_or_complete(engine: Engine, style: str) -> None:
    """Expand the word where the host may be read and there is something to expand; else complete it."""
    if _current_menu(engine) or not await expand_here(engine, whole_word=style != "prefix"):
        await complete(engine, menu=style == "menu", whole_word=style != "prefix")


@widget("accept-and-menu-complete", **COMPLETING)
def accept_and_menu_complete(engine: Engine) -> None:
    """Keep the menu's choice, and insert the next one after it."""
    menu = _open_menu(engine)
    menu.keep_choice(engine)
    menu.step(engine, 1)


@widget("list-choices", keeps_column=True, **COMPLETING)
async def list_choices(engine: Engine) -> None:
    (_current_menu(engine) or Menu(engine, await _matches(engine, whole_word=True))).show(engine)


@widget("delete-char-or-list", **COMPLETING)
async def delete_char_or_list(engine: Engine) -> None:
    """Delete the character under the cursor; at the end of the text, list the completions."""
    buffer = engine.buffer
    await (list_choices(engine) if buffer.cursor == len(buffer.text) else delete_char(engine, FORWARD))


@widget("end-of-list", keeps_column=True, **COMPLETING)
def end_of_list(engine: Engine) -> None:
    """Leave the list of completions on the screen, and go on editing below it."""
    if not engine.view.trim.listing:
        raise Failed
    engine.frontend.leave_screen()
    engine.view.show_below()


@widget("auto-suffix-remove", True, transparent=True)
@widget("auto-suffix-retain", False, transparent=True, keeps_suffix=True)
def settle_suffix(engine: Engine, remove: bool) -> None:
    """Decide about the provisional blank after a completion."""
    engine.spend_suffix(remove=remove)


@widget("menu-down", FORWARD, **COMPLETING)
@widget("menu-up", BACKWARD, **COMPLETING)
def menu_by_row(engine: Engine, step: int) -> None:
    """In an open menu, choose the neighbouring match."""
    _open_menu(engine).step(engine, step)


@widget("menu-right", FORWARD, **COMPLETING)
@widget("menu-left", BACKWARD, **COMPLETING)
def menu_by_column(engine: Engine, step: int) -> None:
    """In an open menu, move by a column."""
    menu = _open_menu(engine)
    rows = grid_rows(menu.matches.listing, engine.frontend.size[0])
    menu.step(engine, step * (rows if rows < len(menu.matches.choices) else 1))


@widget("menu-page-down", FORWARD, **COMPLETING)
@widget("menu-page-up", BACKWARD, **COMPLETING)
def menu_by_page(engine: Engine, step: int) -> None:
    """In an open menu, move by as many rows as are on view, and stop at either end."""
    menu = _open_menu(engine)
    page = max(engine.frontend.size[1] - engine.frontend.buffer_rows - 1, 1)
    index = menu.index or 0
    menu.step(engine, min(max(index + step * page, 0), len(menu.matches.choices) - 1) - index)


@widget("menu-cancel", **COMPLETING)
def menu_cancel(engine: Engine) -> None:
    """Close the menu, and put back what was typed."""
    _open_menu(engine).cancel(engine)


@widget("menu-first", FORWARD, **COMPLETING)
@widget("menu-last", BACKWARD, **COMPLETING)
def menu_to_end(engine: Engine, step: int) -> None:
    """In an open menu, choose the match at that end."""
    menu = _open_menu(engine)
    menu.index = None
    menu.step(engine, step)


@widget("menu-accept", **COMPLETING)
def menu_accept(engine: Engine) -> None:
    """Close the menu and keep its choice, without accepting the line."""
    _open_menu(engine).accept(engine)


@widget("menu-descend", **COMPLETING)
async def menu_descend(engine: Engine) -> None:
    """Keep the menu's choice, and open a menu for what can follow it."""
    _open_menu(engine).accept(engine)
    await complete(engine, menu=True)
