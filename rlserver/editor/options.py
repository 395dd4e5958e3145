"""The settings that a user or an application may change."""

from __future__ import annotations

import re
from dataclasses import asdict, dataclass, fields

_SHOWN = {True: "on", False: "off", None: "none"}
_ON, _OFF = ("on", "true", "yes", "1"), ("off", "false", "no", "0")
_LONGEST_TEXT = 200


@dataclass(slots=True)
class Options:
    """`session.editor.options`. Changes hold for the rest of the session."""

    beep: bool = True
    single_line: bool = False
    key_timeout: float | None = 0.4
    """Seconds to wait for the rest of a sequence whose start is bound too. None waits for ever."""
    word_characters: str = ""
    """What belongs to a word besides letters and digits."""
    overwrite: bool = False
    """Each line starts in overwrite mode."""
    auto_list: bool = True
    auto_menu: bool = True
    menu_complete: bool = False
    ignore_case: bool = False
    """In completion."""

    suggestions: bool = False
    menu_select: bool = False
    show_selection: bool = False
    cursor_shapes: bool = False
    prompt_marks: bool = False
    """Tell the terminal where prompts, lines and output begin (OSC 133)."""
    history_picker: bool = False
    """Ctrl-X Ctrl-P opens the history picker, unless it is bound to something else."""
    search_list: bool = False
    """An incremental search lists the next matches."""
    help_command: str = "run-help"
    which_command: str = "which-command"

    def as_text(self) -> dict[str, str]:
        values = asdict(self)
        return {name: _SHOWN[v] if isinstance(v, bool | None) else str(v) for name, v in values.items()}

    def set_from_text(self, name: str, text: str) -> None:
        """Raises ValueError, saying what is expected."""
        name, kinds = name.lower().replace("-", "_"), {option.name: option.type for option in fields(self)}
        if name not in kinds:
            raise ValueError(f"no such option: {name} (choose from {', '.join(kinds)})")
        value: object = text
        if kinds[name] == "bool":
            if text.lower() not in _ON + _OFF:
                raise ValueError(f"{name} is on or off, not {text}")
            value = text.lower() in _ON
        elif name == "key_timeout":
            if not re.fullmatch(r"none|\d{1,4}|\d{0,4}\.\d+", text):
                raise ValueError(f"{name} is a number of seconds or none, not {text}")
            value = None if text == "none" else float(text)
        elif len(text) > _LONGEST_TEXT:
            raise ValueError(f"{name} is at most {_LONGEST_TEXT} characters long")
        setattr(self, name, value)


_NAMES = [option.name for option in fields(Options)]
APPLICATION_OPTIONS = _NAMES[_NAMES.index("suggestions") :]
"""The options from `suggestions` on belong to no dialect, and so outlive a change of dialect."""
