"""The widgets of the zsh-autosuggestions plugin, on the editor's own suggestions."""

from __future__ import annotations

from rlserver.editor import motions
from rlserver.editor.decorations import suggestion
from rlserver.editor.engine import Engine
from rlserver.editor.widget import widget


@widget("autosuggest-accept", False)
@widget("autosuggest-execute", True)
def accept_suggestion(engine: Engine, execute: bool) -> None:
    """Take the whole suggestion; `autosuggest-execute` also accepts the line."""
    buffer = engine.buffer
    if execute or motions.next_char(buffer.text, buffer.cursor) == len(buffer.text):
        buffer.replace(len(buffer.text), len(buffer.text), suggestion(engine))
    if execute:
        engine.accept()


@widget("autosuggest-fetch", True)
@widget("autosuggest-clear", False)
def suggest_once(engine: Engine, shown: bool) -> None:
    """Show or hide the suggestion until the text changes."""
    engine.view.suggesting = engine.buffer.revision, shown


@widget("autosuggest-enable", True)
@widget("autosuggest-disable", False)
@widget("autosuggest-toggle", None)
def set_suggestions(engine: Engine, on: bool | None) -> None:
    """Set the `suggestions` option."""
    engine.options.suggestions = not engine.options.suggestions if on is None else on
    engine.view.suggesting = None
