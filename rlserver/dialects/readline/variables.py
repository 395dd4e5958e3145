"""What `set` changes. Some variables are the engine's options under another name."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, fields

from rlserver.dialects.readline.notation import parse_sequence, show_sequence
from rlserver.editor.engine import MODES, Engine

_LONGEST_TEXT = 200
_BELLS = {"audible": True, "visible": True, "on": True, "": True, "none": False, "off": False}
_OPTIONS = {"completion-ignore-case": "ignore_case", "horizontal-scroll-mode": "single_line"}

WITHOUT_EFFECT = {
    "active-region-end-color": "", "active-region-start-color": "", "byte-oriented": "off",
    "completion-display-width": "-1", "convert-meta": "off", "echo-control-characters": "on",
    "enable-bracketed-paste": "on", "enable-keypad": "off", "enable-meta-key": "on", "input-meta": "on",
    "meta-flag": "on", "output-meta": "on", "prefer-visible-bell": "on",
    "print-completions-horizontally": "off",
}  # fmt: skip
"""With the values that say what is done here. Others are kept, for `$if` and `dump-variables`."""


@dataclass(slots=True)
class Variables:
    bind_tty_special_chars: bool = True
    blink_matching_paren: bool = False
    colored_completion_prefix: bool = False
    colored_stats: bool = False
    comment_begin: str = "#"
    completion_map_case: bool = False
    completion_prefix_display_length: int = 0
    completion_query_items: int = 100
    disable_completion: bool = False
    emacs_mode_string: str = "@"
    enable_active_region: bool = True
    expand_tilde: bool = False
    history_preserve_point: bool = False
    history_size: int = -1
    isearch_terminators: str = "\x1b\n"
    mark_directories: bool = True
    mark_modified_lines: bool = False
    mark_symlinked_directories: bool = False
    match_hidden_files: bool = True
    menu_complete_display_prefix: bool = False
    page_completions: bool = True
    revert_all_at_newline: bool = False
    show_all_if_ambiguous: bool = False
    show_all_if_unmodified: bool = False
    show_mode_in_prompt: bool = False
    skip_completed_text: bool = False
    vi_cmd_mode_string: str = "(cmd)"
    vi_ins_mode_string: str = "(ins)"
    visible_stats: bool = False
    others: dict[str, str] = field(default_factory=dict)


_KINDS = {each.name.replace("_", "-"): each.type for each in fields(Variables) if each.name != "others"}
NAMES = frozenset({*_KINDS, *_OPTIONS, *WITHOUT_EFFECT, "bell-style", "editing-mode", "keyseq-timeout"})
"""All but `keymap`, which belongs to the file that is being read."""


def assign(engine: Engine, name: str, text: str) -> bool:
    """False if the value has no effect here. Raises ValueError, saying what is expected."""
    variables, options, kind = engine.memory(Variables), engine.options, _KINDS.get(name)
    if len(text) > _LONGEST_TEXT:
        raise ValueError(f"{name} is at most {_LONGEST_TEXT} characters long")
    word = [*text.lower().split(), ""][0]
    switch = word in ("", "on", "1")
    if kind:
        value = switch if kind == "bool" else _number(name, word) if kind == "int" else _string(name, text)
        setattr(variables, name.replace("-", "_"), value)
    elif name in _OPTIONS:
        setattr(options, _OPTIONS[name], switch)
    elif name == "keyseq-timeout":
        options.key_timeout = max(0, _number(name, word)) / 1000 or None
    elif name == "bell-style":
        if word not in _BELLS:
            raise ValueError(f"bell-style is none, visible or audible, not {text}")
        options.beep = _BELLS[word]
    elif name == "editing-mode":
        if word not in MODES:
            raise ValueError(f"editing-mode is emacs or vi, not {text}")
        engine.keymaps.link(MODES[word], "main")
    else:
        variables.others[name] = _shown(switch) if WITHOUT_EFFECT[name] in ("on", "off") else text
        return variables.others[name] == WITHOUT_EFFECT[name]
    return True


def _number(name: str, word: str) -> int:
    if not re.fullmatch(r"[-+]?\d{1,9}", word, re.ASCII):
        raise ValueError(f"{name} is a whole number, not {word or 'nothing'}")
    return int(word)


def _string(name: str, text: str) -> str:
    quoted = re.match(r'"((?:\\.|[^"\\])*)"', text)
    text = quoted[1] if quoted else text
    return text if name == "comment-begin" else parse_sequence(text)


def _shown(value: object) -> str:
    return ("on" if value else "off") if isinstance(value, bool) else show_sequence(str(value))


def values(engine: Engine) -> dict[str, str]:
    """Each variable as `set` would be told it."""
    variables, options = engine.memory(Variables), engine.options
    return {
        **WITHOUT_EFFECT,
        **variables.others,
        **{name: _shown(getattr(variables, name.replace("-", "_"))) for name in _KINDS},
        **{name: _shown(getattr(options, option)) for name, option in _OPTIONS.items()},
        "bell-style": "audible" if options.beep else "none",
        "comment-begin": variables.comment_begin,
        "editing-mode": "vi" if engine.vi_mode else "emacs",
        "keymap": "vi" if engine.commanding else "vi-insert" if engine.vi_mode else "emacs",
        "keyseq-timeout": str(round((options.key_timeout or 0) * 1000)),
    }
