"""Reads a real `.zshrc`: obeys the lines about editing, skips the rest, and runs nothing."""

from __future__ import annotations

import re

from rlserver.dialects.zsh.blocks import Blocks, commands, is_reached
from rlserver.dialects.zsh.script import Statement, expand, split_array, statements
from rlserver.dialects.zsh.terminfo import ALL_SPELLINGS, KEY_VARIABLES
from rlserver.editor.api.bindkey import bindkey
from rlserver.editor.api.editor import Editor
from rlserver.editor.api.zle import define
from rlserver.editor.dialect import Report, Skipped, UnknownWidget
from rlserver.editor.engine import MODES, Engine

_OPTIONS = {
    "beep": "beep", "singlelinezle": "single_line", "overstrike": "overwrite",
    "autolist": "auto_list", "automenu": "auto_menu", "menucomplete": "menu_complete",
}  # fmt: skip
_SEARCHES_TO_THE_END = {
    "history-beginning-search-backward-end": "up-line-or-beginning-search",
    "history-beginning-search-forward-end": "down-line-or-beginning-search",
}
_ASSIGNMENT = re.compile(r"(\w+(?:\[[\w-]+\])?)(\+?)=(.*)", re.DOTALL)
_DECLARATIONS = frozenset({"export", "typeset", "declare", "local"})


class Reader:
    def __init__(self, engine: Engine, name: str) -> None:
        self._engine = engine
        self._name = name
        self._report = Report()
        self._variables = {**KEY_VARIABLES, "WORDCHARS": engine.options.word_characters}
        self._status: bool | None = None
        """Whether the last command succeeded; None if only a shell could tell."""
        self._shell_widgets: set[str] = set()

    def read(self, text: str) -> Report:
        blocks = Blocks()
        for command in (command for statement in statements(text) for command in commands(statement)):
            if (obeyed := blocks.follow(command, self._status)) is None:
                continue
            text = " ".join(command.words).partition("\n")[0]
            with self._report.reading(f"{self._name}:{command.line}", text, self._excuse):
                self._run(command, obeyed)
                continue
            self._status = None
        return self._report

    def _excuse(self, widget: str) -> str:
        return "a shell function" if widget in self._shell_widgets else ""

    def _run(self, statement: Statement, obeyed: bool) -> None:
        command, *rest = statement.words
        if command == "builtin" and rest:
            command, *rest = rest
        reached = is_reached(statement, self._status)
        if statement.unclosed and command in ("bindkey", "zle"):
            raise ValueError("unmatched quote")
        if statement.unclosed or not obeyed or reached is None:
            raise Skipped
        if not reached:
            return
        if command.startswith(("[[", "((")) or command in ("[", "test"):
            self._status = self._test(statement.words)
        else:
            self._obey(command, rest)
            self._status = True

    def _obey(self, command: str, words: list[str]) -> None:
        if command in _DECLARATIONS or (_ASSIGNMENT.match(command) and all(map(_ASSIGNMENT.match, words))):
            taken = [
                self._assign(*found.groups()) for found in map(_ASSIGNMENT.match, [command, *words]) if found
            ]
            if not any(taken):
                raise Skipped
        elif command == "bindkey":
            self._bindkey(words)
        elif command == "zle":
            self._zle(self._expanded(words))
        elif command in ("setopt", "unsetopt"):
            self._set_options(self._expanded(words), command == "setopt")
        elif command == "set" and len(words) == 2 and words[0] in ("-o", "+o"):
            self._set_options(self._expanded(words[1:]), words[0] == "-o")
        elif command == "select-word-style" and words in (["bash"], ["b"]):
            self._assign("WORDCHARS", "", "")
        else:
            raise Skipped
        self._report.taken += 1

    def _expanded(self, words: list[str]) -> list[str]:
        return [expand(word, self._variables) for word in words]

    def _test(self, words: list[str]) -> bool:
        """The few conditions that guard key bindings: whether a key is known, and plain comparisons."""
        arithmetic = words[0].startswith("((")
        if arithmetic or words[0].startswith("[["):
            words = ["", *words[0][2:-2].split()]
        match self._expanded([word for word in words[1:] if word != "]"]):
            case [value] if arithmetic and value.isdecimal():
                return value.strip("0") != ""
            case _ if arithmetic:
                pass
            case ["-n", value] | [value]:
                return value != ""
            case ["-z", value]:
                return not value
            case [left, "=" | "==" | "!=" as comparison, right] if "*" not in right:
                return (left == right) == (comparison != "!=")
        raise Skipped

    def _assign(self, name: str, append: str, value: str) -> bool:
        """True if it is a variable that the editor heeds."""
        variables, options = self._variables, self._engine.options
        if value.startswith("("):
            items = split_array(value)
            for key, item in zip(items[::2], items[1::2], strict=False):
                if "terminfo" in item and (keys := KEY_VARIABLES.get(item.strip("\"'${}"))):
                    variables[f"{name}[{key.strip(chr(34) + chr(39))}]"] = keys
            return False
        earlier = variables.pop(name, None)
        known = {**variables, name: earlier} if earlier is not None and "$" in value else variables
        variables[name] = ((earlier or "") if append else "")[:1000] + expand(value, known)
        if name == "WORDCHARS":
            options.word_characters = variables[name]
        elif name == "KEYTIMEOUT":
            if not re.fullmatch(r"\d{1,6}", variables[name], re.ASCII):
                raise ValueError(
                    f"KEYTIMEOUT is a whole number of hundredths of a second, not {variables[name]}"
                )
            options.key_timeout = int(variables[name]) / 100
        return name in ("WORDCHARS", "KEYTIMEOUT")

    def _bindkey(self, words: list[str]) -> None:
        """A key that comes from terminfo is bound in all its spellings, as each client has its own."""
        arguments = self._expanded(words)
        if "menuselect" in arguments:
            raise Skipped
        named = next(
            (i for i, word in enumerate(words) if "$" in word[:2] and "[" in word[2:] and word[:2] != "$'"),
            None,
        )
        if named is None or arguments[named] not in ALL_SPELLINGS:
            bindkey(self._engine, arguments)
            return
        spellings = ALL_SPELLINGS[arguments[named]]
        try:
            for arguments[named] in spellings:
                bindkey(self._engine, arguments)
        except UnknownWidget as error:
            error.keys = dict.fromkeys(error.keys, spellings)
            raise

    def _zle(self, arguments: list[str]) -> None:
        operation, *names = arguments or [""]
        if operation == "-N" and len(names) == 2 and names[1] == "history-search-end":
            names[1] = _SEARCHES_TO_THE_END.get(names[0], names[1])
        if operation in ("-N", "-C") and names:
            if operation == "-C" or names[-1] not in self._engine.widgets:
                self._shell_widgets.add(names[0])
                raise Skipped
        elif operation not in ("-A", "-D") or self._shell_widgets.intersection(names):
            raise Skipped
        define(Editor(self._engine), operation[1], names)

    def _set_options(self, names: list[str], value: bool) -> None:
        taken = False
        for name in (name.lower().replace("_", "") for name in names):
            positive = name.removeprefix("no")
            if positive in _OPTIONS:
                setattr(self._engine.options, _OPTIONS[positive], value == (positive == name))
            elif name in MODES and value:
                self._engine.keymaps.link(MODES[name], "main")
            else:
                continue
            taken = True
        if not taken:
            raise Skipped
