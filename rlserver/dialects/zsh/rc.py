"""Reads a real `.zshrc`: obeys the lines about editing, skips the rest, and runs nothing."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Sequence
from contextlib import suppress

from rlserver.dialects.zsh.blocks import MOST_UNROLLED, Blocks, commands, is_reached, unrolled
from rlserver.dialects.zsh.script import Statement, expand, glob, quoted, split_array, statements
from rlserver.dialects.zsh.terminfo import KEY_VARIABLES
from rlserver.editor.api.bindkey import bindkey
from rlserver.editor.api.editor import editor_of
from rlserver.editor.api.zle import define
from rlserver.editor.dialect import RcReport, Skipped
from rlserver.editor.engine import MODES, Engine
from rlserver.editor.expansion.braces import expand_braces
from rlserver.editor.input.queue import SPELLINGS
from rlserver.editor.widgets.word_styles import RESTYLED, WordStyle

_OPTIONS = {
    "beep": "beep", "singlelinezle": "single_line", "overstrike": "overwrite",
    "autolist": "auto_list", "automenu": "auto_menu", "menucomplete": "menu_complete",
}  # fmt: skip
_MANY_WIDGETS = ("history-search-end", "surround")
"""These functions act by the name of their widget, and each of those widgets exists here."""
_HARMLESS = frozenset({"autoload", "zmodload", "true", ":"})
_MAY_BIND = frozenset({"bindkey", "source", ".", "eval"})
_USUAL_TERM = "xterm-256color"
_ASSIGNMENT = re.compile(r"(\w+(?:\[[\w-]+\])?)(\+?)=(.*)", re.DOTALL)
_DECLARATIONS = frozenset({"export", "typeset", "declare", "local"})

_SPELT_ALIKE: dict[str, Sequence[str]] = {
    keys: spellings for spellings in SPELLINGS.values() for keys in spellings
}
_EACH_CHARACTER = re.compile(r"\$\{\(s\.\.\)\^:-'([^']{2,50})'\}")
_SHELL_ONLY = re.compile(r"[*?(]|(?<![\w}])\[")
"""In a loop's list, what would match files."""


class Reader:
    """Keeps each command that it obeys, with its words filled in. Nothing else of the file is stored."""

    def __init__(self, engine: Engine, name: str) -> None:
        self._engine = engine
        self._name = name
        self._report = RcReport()
        self._variables = {**KEY_VARIABLES, "WORDCHARS": engine.options.word_characters}
        self._variables["TERM"] = engine.term or _USUAL_TERM
        self._status: bool | None = None
        """Whether the last command succeeded; None if only a shell could tell."""
        self._shell_widgets: set[str] = set()
        self._waiting: deque[Statement] = deque()
        self._unrolled = 0

    def read(self, text: str) -> RcReport:
        blocks, report, waiting = Blocks(), self._report, self._waiting
        waiting += (command for statement in statements(text) for command in commands(statement))
        while waiting:
            command = waiting.popleft()
            if (obeyed := blocks.follow(command, self._status)) is None:
                continue
            word, written = command.words[0], " ".join(command.words).partition("\n")[0]
            with report.reading(
                f"{self._name}:{command.line}", word if word in _MAY_BIND else written, self._excuse
            ):
                try:
                    self._run(command, obeyed, blocks)
                    continue
                except Skipped:
                    report.partial |= word in _MAY_BIND
                    raise Skipped("only a shell can follow it") if word in _MAY_BIND else Skipped from None
            self._status = None
        if (line := blocks.unclosed) is not None:
            report.partial = True
            report.errors.append(
                f"{self._name}:{line}: found no end of this block, so lines after it may be lost"
            )
        report.notes = list(dict.fromkeys(report.notes))
        self._bind_other_spellings()
        return report

    def _excuse(self, widget: str) -> str:
        return "a shell function" if widget in self._shell_widgets else ""

    def _run(self, statement: Statement, obeyed: bool, blocks: Blocks) -> None:
        command, *rest = statement.words
        if command == "builtin" and rest:
            command, *rest = rest
        reached = is_reached(statement, self._status)
        if statement.unclosed:
            raise ValueError("unmatched quote")
        if not obeyed or reached is None:
            raise Skipped
        if not reached:
            return
        if command.startswith(("[[", "((")) or command in ("[", "test"):
            self._status = self._test(statement.words)
        elif command == "for" and rest[1:2] == ["in"]:
            self._unroll(statement)
            blocks.forget_body()
        else:
            self._status = True
            self._obey(command, rest)

    def _unroll(self, head: Statement) -> None:
        words = [each for word in head.words[3:] for each in expand_braces(_characters_as_braces(word))]
        if any(_SHELL_ONLY.search(re.sub(r"""\\.|'[^']*'|"[^"]*\"""", "", word)) for word in words):
            raise Skipped
        if self._unrolled > MOST_UNROLLED:
            raise Skipped
        body = unrolled(head, self._expanded(words), self._waiting)
        self._unrolled += len(body)
        self._waiting.extendleft(reversed(body))

    def _obey(self, command: str, words: list[str]) -> None:
        if command in _DECLARATIONS or (_ASSIGNMENT.match(command) and all(map(_ASSIGNMENT.match, words))):
            for found in filter(None, map(_ASSIGNMENT.match, [command, *words])):
                self._assign(*found.groups())
        elif command == "bindkey":
            arguments = self._keep(command, *self._expanded(words))
            bindkey(self._engine, arguments)
            self._report.taken += 1
        elif command == "zle":
            self._zle(self._expanded(words))
        elif command in ("setopt", "unsetopt"):
            self._set_options(self._expanded(words), command == "setopt")
        elif command == "set" and len(words) == 2 and words[0] in ("-o", "+o"):
            self._set_options(self._expanded(words[1:]), words[0] == "-o")
        elif command == "select-word-style" and len(words) == 1:
            self._select_word_style(*self._keep(command, *self._expanded(words)))
        elif command not in _HARMLESS:
            raise Skipped

    def _keep(self, command: str, *words: str) -> list[str]:
        self._report.kept.append(" ".join([command, *map(quoted, words)]))
        return list(words)

    def _select_word_style(self, style: str) -> None:
        if not re.match("[bnswdBNSW]", style):
            raise ValueError("select-word-style takes bash, normal, shell, whitespace or default")
        self._engine.memory(WordStyle).letter = style[0].replace("d", "n")
        for name in RESTYLED:
            define(editor_of(self._engine), "A", [f".{name}-match", name])
        self._report.taken += 1

    def _expanded(self, words: list[str]) -> list[str]:
        return [expand(word, self._variables) for word in words]

    def _test(self, words: list[str]) -> bool:
        """The few conditions that guard key bindings: whether a key is known, and plain comparisons."""
        if words[0].startswith("(("):
            value = "".join(self._expanded(words[0][2:-2].split()))
            if not value.isdecimal():
                raise Skipped
            return value.strip("0") != ""
        if not words[0].startswith("[["):
            return self._compare([word for word in words[1:] if word != "]"], patterns=False)
        choices = (choice.split(" && ") for choice in words[0][2:-2].split(" || "))
        return any(all(self._compare(test.split(), patterns=True) for test in tests) for tests in choices)

    def _compare(self, words: list[str], *, patterns: bool) -> bool:
        if patterns and len(words) == 3 and words[1] in ("=", "==", "!=") and "$" not in words[2]:
            return bool(glob(words[2]).fullmatch(expand(words[0], self._variables))) == (words[1] != "!=")
        match self._expanded(words):
            case ["-n", value] | [value]:
                return value != ""
            case ["-z", value]:
                return not value
            case [left, "=" | "==" | "!=" as comparison, right] if "*" not in right:
                return (left == right) == (comparison != "!=")
        raise Skipped

    def _assign(self, name: str, append: str, value: str) -> None:
        variables, options = self._variables, self._engine.options
        if value.startswith("("):
            variables.pop(name, None)
            items = split_array(value)
            for key, item in zip(items[::2], items[1::2], strict=False):
                with suppress(Skipped):
                    variables[f"{name}[{expand(key, {})}]"] = expand(item, variables)
            return
        try:
            variables[name] = (variables.get(name, "") if append else "")[:1000] + expand(value, variables)
        except Skipped:
            variables.pop(name, None)
            raise
        if name == "WORDCHARS":
            options.word_characters = variables[name]
        elif name == "KEYTIMEOUT":
            if not re.fullmatch(r"\d{1,6}", hundredths := variables[name], re.ASCII):
                raise ValueError(f"KEYTIMEOUT is a whole number of hundredths of a second, not {hundredths}")
            options.key_timeout = int(hundredths) / 100
        else:
            return
        self._report.kept.append(f"{name}={quoted(variables[name])}")
        self._report.taken += 1

    def _zle(self, arguments: list[str]) -> None:
        operation, *names = arguments or [""]
        widgets = self._engine.widgets
        if operation == "-N" and len(names) == 2 and names[1] in _MANY_WIDGETS and names[0] in widgets:
            return
        if operation in ("-N", "-C") and names:
            if operation == "-C" or names[-1] not in widgets:
                self._shell_widgets.add(names[0])
                self._keep("zle", "-N", names[0])
                return
        elif operation not in ("-A", "-D") or self._shell_widgets.intersection(names):
            raise Skipped
        define(editor_of(self._engine), operation[1], self._keep("zle", *arguments)[1:])
        self._report.taken += len(set(names)) > 1 or operation == "-D"

    def _set_options(self, names: list[str], value: bool) -> None:
        for name in (name.lower().replace("_", "") for name in names):
            positive = name.removeprefix("no")
            if positive in _OPTIONS:
                setattr(self._engine.options, _OPTIONS[positive], value == (positive == name))
            elif name in MODES and value:
                self._engine.keymaps.link(MODES[name], "main")
            else:
                continue
            self._keep("setopt" if value else "unsetopt", name)
            self._report.taken += 1

    def _bind_other_spellings(self) -> None:
        """Clients spell Up or Home in several ways, so a binding of one holds for those left unbound."""
        keymaps = self._engine.keymaps
        bound = dict.fromkeys(keymaps.journal or ())
        for name, keys in bound:
            binding = keymaps[name].get(keys) if name in keymaps and keys in _SPELT_ALIKE else None
            # PuTTY sends the other spelling of Left and Right for Ctrl-Left and Ctrl-Right.
            if binding and not (keys in SPELLINGS["left"] + SPELLINGS["right"] and "-word" in str(binding)):
                with suppress(ValueError):
                    keymaps.bind(
                        name, {other: binding for other in _SPELT_ALIKE[keys] if (name, other) not in bound}
                    )
        for index, awaited in enumerate(self._report.awaited):
            spelt = {name: _SPELT_ALIKE.get(own[0], own) for name, own in awaited.keys.items() if own}
            self._report.awaited[index] = awaited._replace(keys=spelt)


def _characters_as_braces(word: str) -> str:
    """Rewrite `${(s..)^:-'()[]'}`, which zsh's manual uses for `select-bracketed`, as braces."""
    return _EACH_CHARACTER.sub(lambda found: "{" + ",".join(f"\\{char}" for char in found[1]) + "}", word)
