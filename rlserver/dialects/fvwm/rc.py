"""Reads the `*FvwmConsole: Key` and `Subst` lines of an fvwm configuration, and skips the rest."""

from __future__ import annotations

import re
from collections.abc import Iterator

from rlserver.dialects.fvwm.bindings import parse_sequence
from rlserver.editor.dialect import RcReport, Skipped, UnknownWidget
from rlserver.editor.dispatch import find_widget
from rlserver.editor.engine import Engine
from rlserver.editor.expansion.substitution import MOST_RULES, Substitutions
from rlserver.editor.input.keymap import Binding, Call

_OURS = re.compile(r"\*FvwmConsole(?::\s*+)?(Key|Subst)(?!\S)(.*)", re.IGNORECASE | re.ASCII | re.DOTALL)
_WORD = re.compile(r"""'([^']*)'|"([^"]*)"|(\S+)""")
_CALL = re.compile(r"([^()]+)\((.*)\)", re.DOTALL)
_TAKE_A_NUMBER = ("bs", "del_char", "ins_nth_word")
_ESCAPES = {"n": "\n", "t": "\t", "e": "\x1b"}


def read_rc(engine: Engine, text: str, name: str) -> RcReport:
    report, rules = RcReport(), 0
    for number, line in _lines(text):
        with report.reading(f"{name}:{number}", line):
            if not (ours := _OURS.match(line)):
                raise Skipped
            subject, value = _words(ours[1], ours[2])
            report.kept.append(" ".join([f"*FvwmConsole: {ours[1]}", *_written(ours[2])]))
            if ours[1].lower() == "key":
                _bind(engine, parse_sequence(subject), value)
            elif (rules := rules + 1) > MOST_RULES:  # Wrong rules count too, since each costs a compilation.
                raise ValueError(f"a file holds at most {MOST_RULES} substitutions")
            else:
                engine.memory(Substitutions).define(subject, value)
            report.taken += 1
    return report


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """All but comments and blank lines, each with the number of its first row. A backslash joins rows."""
    rows: list[str] = []
    for number, row in enumerate([*text.split("\n"), ""], 1):
        rows.append(row.removesuffix("\\"))
        if not row.endswith("\\"):
            if (line := "".join(rows).strip()) and not line.startswith("#"):
                yield number + 1 - len(rows), line
            rows = []


def _written(text: str) -> list[str]:
    """The words as they were written, without a comment after them."""
    return [word[0] for word in _WORD.finditer(text)][:2]


def _words(command: str, text: str) -> tuple[str, str | None]:
    """The one or two words after the command. Quotes of either kind keep blanks, and know no escapes."""
    words: list[str] = []
    for word in _WORD.finditer(text):
        bare = word[3] or ""
        if bare.startswith(("'", '"')):
            raise ValueError(f"no closing quote: {bare}")
        if len(words) == 2:
            if bare.startswith("#"):
                break
            raise ValueError(f"{command} takes two words; put quotes round one that holds blanks")
        words.append(word[1] or word[2] or bare)
    if not (words and words[0]):
        raise ValueError(f"{command} needs {'a key' if command.lower() == 'key' else 'a pattern'}")
    return words[0], words[1] if words[1:] else None


def _bind(engine: Engine, keys: str, value: str | None) -> None:
    binding: Binding | None = value or None
    if value and (call := _CALL.fullmatch(value)):
        value, argument = call[1], call[2].strip()
        binding = Call(value, (_argument(value, argument),)) if argument else value
    if value and not find_widget(engine, value):
        raise UnknownWidget(value, {"emacs": [keys]}, "function")
    engine.keymaps.bind("emacs", {keys: binding})


def _argument(function: str, text: str) -> str:
    """As Perl reads a literal: backslashes count between double quotes only."""
    if function in _TAKE_A_NUMBER:
        if not re.fullmatch(r"[1-9][0-9]{0,5}", text):
            raise ValueError(f"{function} takes a number from 1 to 999999, not {text}")
        return text
    if function != "ins_char":
        raise ValueError(f"only {', '.join(_TAKE_A_NUMBER)} and ins_char take an argument, not {function}")
    if not (quoted := re.fullmatch(r"""(["'])(.*)\1""", text, re.DOTALL)):
        return text
    if quoted[1] == "'":
        return quoted[2]
    return re.sub(r"\\(.)", lambda escape: _ESCAPES.get(escape[1], escape[1]), quoted[2])
