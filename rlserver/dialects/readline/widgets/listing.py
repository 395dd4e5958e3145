"""The list of completions, as readline's variables shape it: asked about, marked, coloured and paged."""

from __future__ import annotations

from rlserver._util.pieces import Computed
from rlserver.dialects.readline.variables import Variables
from rlserver.display.notes import grid_rows
from rlserver.display.scene import Listing, Span
from rlserver.editor import shellwords
from rlserver.editor.completion import Matches, Menu, common_prefix, completes_files, in_columns, listing_of
from rlserver.editor.engine import Engine
from rlserver.editor.expansion import files
from rlserver.editor.minibuffer import confirm_listing, read_keystroke

PREFIX_STYLE = "bold magenta"
_FILE_STYLES = {"/": "bold blue", "@": "bold cyan", "*": "bold green", "|": "yellow", "=": "bold magenta"}
"""The usual colours of `ls`. The user's own `LS_COLORS` is on their machine."""


def folder_of(engine: Engine, matches: Matches) -> str | None:
    """The folder that the matches are in, if they are the names of files."""
    if not completes_files(engine):
        return None
    text = engine.buffer.text
    folder, slash, _ = text[shellwords.word_at(text, matches.start)[0] : matches.start].rpartition("/")
    return files.path_of(engine.host, folder + slash)


async def _is_wanted(engine: Engine, matches: Matches) -> bool:
    count = len(matches.choices)
    return not 0 < engine.memory(Variables).completion_query_items <= count or await confirm_listing(
        engine, count
    )


async def list_menu(engine: Engine, menu: Menu) -> None:
    """Shape the list that the standard menu has just opened. The menu does its own paging."""
    if menu.index is None and not await _is_wanted(engine, menu.matches):
        engine.line.menu = None
        return
    menu.listing = await styled_listing(engine, menu.matches, engine.memory(Variables))
    menu.show(engine)


async def list_matches(engine: Engine, matches: Matches) -> None:
    """Under the line.

    If they do not fit, `page-completions` shows a screen at a time, or else all are printed.
    """
    variables = engine.memory(Variables)
    if not await _is_wanted(engine, matches):
        return
    listing, (columns, rows) = await styled_listing(engine, matches, variables), engine.frontend.size
    height, room = grid_rows(listing, columns), max(1, rows - max(engine.frontend.buffer_rows, 1) - 1)
    if height <= room:
        engine.view.show_below(listing=listing)
        return
    lines, page = await in_columns(engine, listing, height), room if variables.page_completions else height
    while page:
        engine.frontend.print("\n".join(lines[:page]))
        del lines[:page]
        key = await read_keystroke(engine, "--More--") if lines else ""
        page = 1 if key in ("\r", "\n") else room if key in (" ", "y", "Y") else 0


async def styled_listing(engine: Engine, matches: Matches, variables: Variables) -> Listing:
    labels, folder = matches.listing.items, folder_of(engine, matches)
    shared = len(common_prefix([labels[0], labels[-1]])) if len(labels) > 1 else 0
    cut = shared if 0 < variables.completion_prefix_display_length < shared else 0
    coloured = shared if variables.colored_completion_prefix and not cut else 0
    items, styles = [], []
    for label in labels:
        mark = ""
        if folder is not None and (variables.visible_stats or variables.colored_stats):
            mark = engine.host.file_mark(folder + shellwords.unquote(label))
        if folder is not None and (variables.visible_stats or not variables.mark_directories):
            label = label.removesuffix("/") + (mark if variables.visible_stats else "")
        items.append(f"...{label[cut:]}" if cut else label)
        styles.append(_FILE_STYLES.get(mark, "") if variables.colored_stats else "")
        await engine.checkpoint()

    def spans(index: int) -> list[Span]:
        return [Span(0, coloured, PREFIX_STYLE), Span(coloured, len(items[index]), styles[index])]

    listing = await listing_of(engine, items, matches.listing.descriptions)
    return listing._replace(spans=Computed(len(items), spans))
