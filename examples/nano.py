"""A dialect with nano's keys. Try it: rlserver --dialect examples.nano:NANO"""

import rlserver


def cut(editor: rlserver.Editor) -> bool:
    """Cut the selection, or the whole line if nothing is selected."""
    return editor.call(".kill-region" if editor.region_active else ".kill-whole-line")


def toggle_mark(editor: rlserver.Editor) -> None:
    editor.mark = editor.cursor
    editor.region_active = not editor.region_active


def show_position(editor: rlserver.Editor) -> None:
    editor.message(f"[ column {editor.cursor + 1} of {len(editor.buffer) + 1} ]")


NANO = rlserver.Dialect(
    "nano",
    base="zsh",
    widgets={"cut": cut, "toggle-mark": toggle_mark, "show-position": show_position},
    bindings={
        "^K": "cut",
        "^U": "yank",
        "^^": "toggle-mark",
        r"\ea": "toggle-mark",
        r"\e6": "copy-region-as-kill",
        r"\eu": "undo",
        r"\ee": "redo",
        "^@": "forward-word",
        r"\e ": "backward-word",
        "^W": "history-incremental-search-backward",
        "^T": "show-position",
        "^Y": None,
    },
)
