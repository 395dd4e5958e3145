"""Python text: when it is complete, how it goes on, and how it is coloured."""

from __future__ import annotations

import ast
import codeop
import re
import warnings
from collections.abc import Iterator
from functools import cache
from typing import Any

INDENT = "    "

_ENDS_BLOCK = re.compile(r"\s*(return|raise|pass|break|continue)\b")
_OPENS = re.compile(r"[:(\[{]\s*(#[^'\"]*)?$")
_CARRIES_ON = re.compile(r"\s|$|#|(else|elif|except|finally)\b")
_STYLES = {
    "Comment": "dim",
    "Keyword": "magenta",
    "Operator.Word": "magenta",
    "Literal.String": "green",
    "Literal.Number": "cyan",
    "Name.Builtin": "blue",
    "Name.Exception": "blue",
    "Name.Function": "bold",
    "Name.Class": "bold",
    "Name.Decorator": "yellow",
}


def is_complete(text: str) -> bool:
    """Whether Enter runs the text. A blank line ends a block, and a mistake is reported at once."""
    last = text.rpartition("\n")[2]
    tree = _parsed(text if last.strip() else text.rstrip(" \t"))
    if isinstance(tree, bool):
        # Only a block with no body fails to be ended by a blank line; brackets and strings go on.
        return tree or (not last.strip() and not isinstance(_parsed(f"{text} pass"), bool))
    final = tree.body[-1] if tree.body else None
    in_block = final is not None and _is_block(final) and final.lineno != final.end_lineno
    return not (in_block and last.strip())


def _parsed(text: str) -> ast.Module | bool:
    """The tree; or True if the text is wrong, and False if more could make it right."""
    with warnings.catch_warnings(action="ignore"):
        try:
            try:
                return ast.parse(text)
            except SyntaxError:
                compiler = codeop.CommandCompiler()
                compiler.compiler.flags |= ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
                return compiler(text, symbol="exec") is not None
        except (SyntaxError, ValueError, OverflowError, MemoryError, RecursionError):
            return True


def _is_block(statement: ast.stmt) -> bool:
    return hasattr(statement, "body") or isinstance(statement, ast.Match)


def indentation(before: str) -> str:
    line = before.rpartition("\n")[2]
    blanks = line[: len(line) - len(line.lstrip())]
    if _OPENS.search(line):
        return blanks + INDENT
    return blanks.removesuffix(INDENT) if _ENDS_BLOCK.match(line) else blanks


class Script:
    """Cuts lines from a file into statements. There, a block ends at the next statement, not a blank line."""

    def __init__(self) -> None:
        self._lines: list[str] = []

    def feed(self, line: str) -> list[str]:
        """The statements that are now known to be whole."""
        whole = []
        if self._lines and not _CARRIES_ON.match(line) and _parsed("\n".join(self._lines)) is not False:
            whole = self.finish()
        if self._lines or line.strip():
            self._lines.append(line.removeprefix("\ufeff"))
        if len(self._lines) == 1:
            tree = _parsed(self._lines[0])
            if tree is True or (tree and not any(map(_is_block, tree.body))):
                whole += self.finish()
        return whole

    def finish(self) -> list[str]:
        lines, self._lines = self._lines, []
        return ["\n".join(lines)] if lines else []


def highlight(text: str) -> Iterator[tuple[int, int, str]]:
    if text:
        for start, token, piece in _lexer().get_tokens_unprocessed(text):
            if style := _style(token):
                yield start, start + len(piece), style


@cache
def _lexer() -> Any:
    from pygments.lexers.python import PythonLexer

    return PythonLexer()


@cache
def _style(token: Any) -> str:
    return _STYLES.get(".".join(token)) or (_style(token.parent) if token else "")
