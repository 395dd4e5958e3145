"""Just enough of zsh's grammar to find a script's simple commands and take the quotes off their words."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from rlserver.editor import patterns
from rlserver.editor.dialect import Skipped
from rlserver.editor.input.notation import parse_keys

_SINGLE = r"'[^']*+'"
_DOLLAR = r"\$'(?:\\.|[^'\\])*+'"
# A quoted parenthesis does not count. A quote that is never closed, as in a comment, is a plain character.
_INERT = r"""\\.|'[^'\n]*+'|"(?:\\.|[^"\\\n$])*+"|[^()]"""
_NESTED = rf"\((?:{_INERT}|\((?:{_INERT}|\((?:{_INERT})*+\))*+\))*+\)"
_BRACED = r"\$\{(?:\\.|[^{}]|\{[^{}]*+\})*+\}"
_DOUBLE = rf'"(?:\\.|\${_NESTED}|{_BRACED}|[^"\\])*+"'
_TOKEN = re.compile(
    rf"""(?:[ \t]|\\\n)++|\#[^\n]*+
    |<<-?[ \t]*+['"\\]?(?P<document>\w++)['"]?
    |(?P<joint>&&|\|\||;;|[;|\n]|(?<![<>])&(?!>))
    |(?P<word>\[\[\s[^\n]{{0,500}}?\s\]\]
      |(?:\\.|{_DOLLAR}|{_SINGLE}|{_DOUBLE}|{_BRACED}|{_NESTED}|`[^`]*+`|[<>]&|&>|[^\s;&|'"])++)
    |(?P<stray>['"])[^\n]*+""",
    re.VERBOSE | re.DOTALL,
)
_REFERENCE = r"\$(?:(?P<name>[+^=~#]?\w+(?:\[[\w-]+\])?|[-?#@*])|\{(?P<braced>(?:\\.|[^{}])*+)\})"
_PART = re.compile(
    rf"(?P<dollar>{_DOLLAR})|(?P<single>{_SINGLE})|(?P<double>{_DOUBLE})|\\(?P<escaped>.)|{_REFERENCE}|\$\(|`",
    re.DOTALL,
)
_PART_IN_QUOTES = re.compile(rf'\\(?P<escaped>["\\$`\n])|{_REFERENCE}|\$\(|`')
_EDITED = re.compile(r"(\w+)(?:(/)(/?)((?:\\.|\[[^\]]*\]|[^/])+)/?(.*)|:(g?)s(.)(.+?)\7(.*?)\7?)")
_LONGEST_WORD = 10_000

_QUOTED_TEXT = re.compile(rf"(\\.|\[[^\]]*\])|{_SINGLE}|\"[^\"]*\"")


class Statement(NamedTuple):
    line: int
    words: list[str]
    """As written, with their quotes."""
    joint: str
    """The operator in front of it: `&&`, `||`, `|`, or something that only separates."""
    unclosed: bool


def statements(text: str) -> Iterator[Statement]:
    words: list[str] = []
    position, line, first_line, joint, unclosed, document = 0, 1, 1, "", False, ""
    text += "\n"
    while token := _TOKEN.search(text, position):
        position = token.end()
        if token["word"] or token["stray"]:
            first_line = first_line if words else line
            words.append(token[0])
            unclosed = unclosed or bool(token["stray"])
        elif token["document"]:
            document = token["document"]
        elif token["joint"] and words:
            yield Statement(first_line, words, joint, unclosed)
            words, joint, unclosed = [], token["joint"], False
        if document and token["joint"] == "\n":
            end = re.compile(rf"^\t*{document}$", re.MULTILINE).search(text, position)
            position, document = end.end() if end else len(text), ""
        line += text.count("\n", token.start(), position)


def split_array(word: str) -> list[str]:
    """The words between the parentheses of an array."""
    return [item for statement in statements(word[1:-1]) for item in statement.words]


def quoted(text: str) -> str:
    """A word that `expand` turns back into the text. It takes one row, whatever the text holds."""
    if text.isprintable():
        return shlex.quote(text)
    return "$'" + re.sub(r"[\\'$\x00-\x1f\x7f]", lambda char: f"\\x{ord(char[0]):02x}", text) + "'"


def glob(pattern: str) -> re.Pattern[str]:
    """A shell pattern, in which quotes and backslashes make text plain."""
    unquoted = _QUOTED_TEXT.sub(lambda part: part[1] or re.sub("(.)", r"\\\1", part[0][1:-1]), pattern)
    return patterns.regex(patterns.from_glob(unquoted, groups=True))


def expand(word: str, variables: Mapping[str, str]) -> str:
    """A word without its quotes, and with its variables filled in. Raises Skipped."""

    def part(found: re.Match[str]) -> str:
        kind, text = found.lastgroup, found[found.lastgroup or 0]
        if kind == "dollar":
            return parse_keys(text[2:-1], carets=False)
        if kind == "single":
            return text[1:-1]
        if kind == "double":
            return _PART_IN_QUOTES.sub(part, text[1:-1])
        if kind == "escaped":
            return text.strip("\n")
        return _value(text, variables)

    if word.count("$") > 50 or len(expanded := _PART.sub(part, word)) > _LONGEST_WORD:
        raise Skipped
    return expanded


def _value(reference: str, variables: Mapping[str, str]) -> str:
    if reference.startswith("+"):
        return str(int(bool(_value(reference[1:], variables))))
    if edited := _EDITED.fullmatch(reference):
        value = _value(edited[1], variables)
        old, new, every = edited.group(4, 5, 3) if edited[2] else edited.group(8, 9, 6)
        if len(value) * len(new) > _LONGEST_WORD or "$" in old.replace("\\$", "")[:-1]:
            raise Skipped
        if not edited[2]:
            return value.replace(re.sub(r"\\(.)", r"\1", old), new, -1 if every else 1)
        return glob(old).sub(lambda _: new, value, count=0 if every else 1)
    if (name := reference.removesuffix("-").removesuffix(":")) not in variables:
        raise Skipped
    return variables[name]
