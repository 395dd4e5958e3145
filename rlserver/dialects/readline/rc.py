"""Reads an inputrc: key bindings, macros, `set`, `$if` and `$include`."""

from __future__ import annotations

import operator
import re
from contextlib import suppress

from rlserver.dialects.common import Sources
from rlserver.dialects.readline import variables
from rlserver.dialects.readline.notation import parse_key_name, parse_sequence
from rlserver.dialects.readline.variables import Variables
from rlserver.editor.dialect import RcReport, Skipped, UnknownWidget
from rlserver.editor.dispatch import find_widget
from rlserver.editor.engine import MODES, Engine
from rlserver.editor.input.keymap import Binding, Macro
from rlserver.editor.input.notation import key_name
from rlserver.limits import KIB

APPLICATION = "rlserver"
VERSION = (8, 2)
MOST_INCLUDES = 20
LARGEST_INCLUDED = 128 * KIB
"""For all included files together: they are read at each login, on the loop."""

_KEYMAPS = {
    "emacs": ("emacs", ""), "emacs-standard": ("emacs", ""), "emacs-meta": ("emacs", "\x1b"),
    "emacs-ctlx": ("emacs", "\x18"), "vi": ("vicmd", ""), "vi-command": ("vicmd", ""),
    "vi-move": ("vicmd", ""), "vi-insert": ("viins", ""),
}  # fmt: skip
_COMPARISONS = {
    "=": operator.eq, "==": operator.eq, "!=": operator.ne,
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
}  # fmt: skip
_BASH_EQUIVALENTS = {
    "edit-and-execute-command": ".edit-command-line",
    "glob-expand-word": ".expand-word",
    "glob-list-expansions": ".list-expand",
    "history-expand-line": ".expand-history",
    "insert-last-argument": "yank-last-arg",
    "magic-space": ".magic-space",
    "vi-edit-and-execute-command": ".edit-command-line",
}
ONLY_IN_BASH = re.compile(
    r"(shell|glob|dabbrev|alias|history-and-alias|complete|dynamic|display-shell|spell)-.+|possible-.+-.+"
)
_BINDING = re.compile(r'(?:"(?P<keys>(?:\\.|[^"\\])*+)"|(?P<name>[^"\s][^\s:]*+))\s*+:\s*+(?P<value>.*)')
_MACRO = re.compile(r"""(["'])((?:\\.|(?!\1)[^\\])*+)\1""")
_CONDITION = re.compile(r"([^\s=!<>]++)\s*+(?:([=!<>]=?)\s*+(\S++))?")

_DIRECTIVE = re.compile(r"\$\s*(?:if|else|endif|include)\b", re.IGNORECASE)


def read_rc(engine: Engine, text: str, name: str) -> RcReport:
    engine.memory(Sources)[name] = text
    reader = Reader(engine)
    reader.read(text, name)
    reader.bind_terminal_keys()
    return reader.report


class Reader:
    def __init__(self, engine: Engine) -> None:
        self.report = RcReport()
        self._engine = engine
        self._keymap = self._mode_keymap()
        self._conditions: list[tuple[bool, str]] = []
        """For each open `$if`: whether its lines are obeyed, and where it began."""
        self._floor = 0
        """How many of them belong to the files that included this one."""
        self._foreign = 0
        """The depth of the `$if` whose lines are for another program, or 0."""
        self._open_files: list[str] = []
        self._includes = self._included_size = 0

    def read(self, text: str, name: str) -> None:
        outer_floor, self._floor = self._floor, len(self._conditions)
        self._open_files.append(name)
        for number, row in enumerate(text.split("\n"), 1):
            line, place = row.strip(" \t\r"), f"{name}:{number}"
            if len(self._open_files) == 1 and (line.startswith("$") or not self._foreign):
                self.report.kept += _about_keys(line)
            with self.report.reading(place, line, _excuse):
                if line.startswith("$"):
                    self._direct(line, place)
                elif line and not line.startswith("#") and self._obeying():
                    self._obey(line)

        self.report.errors += [f"{place}: $if without $endif" for _, place in self._conditions[self._floor :]]
        del self._conditions[self._floor :]
        self._open_files.pop()
        self._floor = outer_floor

    def bind_terminal_keys(self) -> None:
        """As in bash, the terminal's editing keys win unless `bind-tty-special-chars` is off."""
        engine, own = self._engine, self._engine.control_keys
        for title in MODES.values() if engine.memory(Variables).bind_tty_special_chars else ():
            for key, usual in ((own.erase, "\x7f"), (own.kill, "\x15"), ("\x16", "\x16"), ("\x17", "\x17")):
                bound, default = engine.keymaps[title].get(key), engine.dialect.keymaps[title].get(usual)
                if key and isinstance(bound, str) and bound != default:
                    engine.keymaps.bind(title, {key: default})
                    self.report.refused[key_name(key)] = "it is the terminal's, by `bind-tty-special-chars`"

    def _mode_keymap(self) -> str:
        return "vi-insert" if self._engine.vi_mode else "emacs"

    def _obeying(self) -> bool:
        return not self._conditions or self._conditions[-1][0]

    def _direct(self, line: str, place: str) -> None:
        directive, rest = _first_word(line[1:].lstrip())
        conditions = self._conditions
        if directive == "if":
            reached = self._obeying()
            conditions.append((False, place))
            conditions[-1] = reached and self._test(rest), place
        elif directive in ("else", "endif"):
            if len(conditions) == self._floor:
                raise ValueError(f"${directive} without $if")
            self._foreign = 0 if self._foreign == len(conditions) else self._foreign
            obeyed, start = conditions.pop()
            if directive == "else":
                conditions.append((self._obeying() and not obeyed, start))
        elif directive != "include":
            raise ValueError(f"no such directive: ${directive}")
        elif self._obeying():
            self._include(rest)

    def _test(self, condition: str) -> bool:
        if not (found := _CONDITION.match(condition.lower())):
            raise ValueError("$if needs a condition")
        subject, comparison, value = found.groups()
        if not comparison:
            if subject != APPLICATION:
                self._foreign, self.report.partial = (
                    len(self._conditions),
                    self.report.partial or subject == "bash",
                )
                raise Skipped("the lines under it are for another program")
            return True
        if subject == "version":
            version = re.fullmatch(r"(\d{1,4})(?:\.(\d{0,4}))?", value, re.ASCII)
            if not version or comparison not in _COMPARISONS:
                raise ValueError(f"not a comparison of versions: {condition}")
            return bool(_COMPARISONS[comparison](VERSION, (int(version[1]), int(version[2] or 0))))
        if comparison not in ("=", "==", "!="):
            raise ValueError(f"{subject} is compared with == or !=")
        return (value in self._values_of(subject)) == (comparison != "!=")

    def _values_of(self, subject: str) -> tuple[str, ...]:
        if subject == "term":
            term = self._engine.term.lower()
            return term, term.partition("-")[0]
        known = {**variables.values(self._engine), "keymap": self._keymap}
        if (value := known.get("editing-mode" if subject == "mode" else subject)) is None:
            raise ValueError(f"no such variable: {subject}")
        return (value.lower(),)

    def _include(self, path: str) -> None:
        self._includes += 1
        if self._includes > MOST_INCLUDES or self._included_size > LARGEST_INCLUDED:
            raise ValueError(f"at most {MOST_INCLUDES} files and {LARGEST_INCLUDED // KIB} KiB are included")
        host = self._engine.host
        if not host.allows("files"):
            self.report.partial = True
            raise Skipped("needs --allow files")
        try:
            path = host.expand(path)
            if path in self._open_files:
                raise ValueError(f"{path} includes itself")
            text = host.read_text(path)
        except OSError as error:
            raise ValueError(f"cannot include {path}: {error.strerror or error}") from None
        self._included_size += len(text)
        if self._included_size > LARGEST_INCLUDED:
            raise ValueError(f"cannot include {path}: at most {LARGEST_INCLUDED // KIB} KiB are included")
        self.read(text, path)

    def _obey(self, line: str) -> None:
        word, rest = _first_word(line)
        if word == "set":
            self._set(*_first_word(rest))
        elif found := _BINDING.match(line):
            keys = parse_key_name(found["name"]) if found["name"] else parse_sequence(found["keys"])
            self._bind(keys, found["value"])
        else:
            raise ValueError("neither a setting nor a key with a colon after it")

    def _set(self, name: str, value: str) -> None:
        if name == "keymap":
            if (keymap := _first_word(value)[0]) not in _KEYMAPS:
                raise ValueError(f"no such keymap: {value}")
            self._keymap = keymap
        elif name in variables.NAMES:
            if not variables.assign(self._engine, name, value):
                raise Skipped("it has no effect here")
            if name == "editing-mode":
                self._keymap = self._mode_keymap()
        else:
            raise ValueError(f"no such variable: {name}")
        self.report.taken += 1

    def _bind(self, keys: str, value: str) -> None:
        keymap, prefix = _KEYMAPS[self._keymap]
        if not 0 < len(keys) < 64:
            raise ValueError("a key sequence is 1 to 63 characters long")
        binding: Binding | None = None
        if value.startswith(("'", '"')):
            if not (macro := _MACRO.match(value)):
                raise ValueError("the macro has no closing quote")
            binding = Macro(parse_sequence(macro[2]))
        elif value:
            binding = self._command([*value.split(), value][0], keymap, prefix + keys)
        self._engine.keymaps.bind(keymap, {prefix + keys: binding})
        self.report.taken += binding is not None

    def _command(self, name: str, keymap: str, keys: str) -> str:
        for spelling in (name, name.lower(), _BASH_EQUIVALENTS.get(name.lower(), "")):
            if find_widget(self._engine, spelling):
                return spelling
        raise UnknownWidget(name, {keymap: [keys]}, "command")


def _excuse(command: str) -> str:
    return "a command of bash" if ONLY_IN_BASH.fullmatch(command) else ""


def _about_keys(line: str) -> list[str]:
    """The line without its comment, if it is a directive, a known setting or a binding."""
    word, rest = _first_word(line)
    if _DIRECTIVE.match(line) or (word == "set" and _first_word(rest)[0] in (*variables.NAMES, "keymap")):
        return [line if "comment-begin" in line or '"' in line else line.partition(" #")[0]]
    with suppress(ValueError):
        if (found := _BINDING.match(line)) and (not found["name"] or parse_key_name(found["name"])):
            value = _MACRO.match(found["value"]) or re.match(r"\S*", found["value"])
            return [line[: found.start("value")] + (value[0] if value else "")]
    return []


def _first_word(text: str) -> tuple[str, str]:
    """The word in lower case, and the rest as it is."""
    word, rest = [*text.split(None, 1), "", ""][:2]
    return word.lower(), rest
