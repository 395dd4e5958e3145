"""Python text: what of a paste is code, when it is complete, and how it is coloured."""

from __future__ import annotations

import ast
import codeop
import re
import warnings
from functools import cache, lru_cache
from typing import Any

INDENT = "    "
PROMPT, CONTINUATION = ">>> ", "... "
AS_BLOCK = "if 1:\n"
"""Put before indented code. Removing the indentation instead would change the strings in it."""

_DRAFT = "<rlserver draft>"
_CLAUSE = re.compile(r"(else|elif|except|finally)\b")
_CARRIES_ON = re.compile(rf"\s|$|#|{_CLAUSE.pattern}")
_STRING_OR_COMMENT = re.compile(
    r"""#[^\n]*|(\'\'\'|\"\"\")(?:\\.?|(?!\1)[^\\])*+(?P<long>\1)?|(['"])(?:\\.?|(?!\3)[^\\\n])*+(?P<short>\3)?""",
    re.DOTALL,
)
_STYLES = {
    "Comment": "dim",
    "Keyword": "magenta",
    "Operator.Word": "magenta",
    "Literal.String": "bright_blue",
    "Literal.Number": "bright_blue",
    "Name.Builtin": "bold",
    "Name.Exception": "bold",
    "Name.Function": "bold",
    "Name.Class": "bold",
    "Name.Decorator": "magenta",
}


def blanks_of(row: str) -> str:
    return row[: len(row) - len(row.lstrip(" \t"))]


def code_of(text: str) -> str:
    """Without leading blank rows; and of a copied session, only what was typed at its prompts."""
    text = re.sub(r"\A(?:[ \t]*\n)+", "", text)
    if not text.lstrip().startswith(">>>"):
        return text
    rows, typing = [], False
    for row in text.split("\n"):
        typed = re.match(r"[ \t]*(>>>|\.\.\.)(?: |$)", row)
        typing = typed is not None and (typed[1] == ">>>" or typing)
        if typed and typing:
            rows.append(row[typed.end() :])
    return "\n".join(rows) + ("" if text.rpartition("\n")[2].strip() else "\n")


def without_strings(text: str) -> str:
    """With each string and comment made blanks of the same length."""
    return _STRING_OR_COMMENT.sub(lambda found: " " * len(found[0]), text)


def ends_in_string(text: str) -> bool:
    *_, last = None, *_STRING_OR_COMMENT.finditer(text)
    return (
        last is not None
        and last.end() == len(text)
        and last[0][0] != "#"
        and not (last["long"] or last["short"])
    )


def is_complete(text: str, typeahead: str = "") -> bool:
    """Whether Enter runs the text. A blank line ends a block, and a mistake is reported at once.

    The exception is a block that goes on in the `typeahead`, as happens when it is pasted without brackets.
    """
    text = code_of(text)
    margin, last = blanks_of(text), text.rpartition("\n")[2]
    source = AS_BLOCK + text if margin and text.strip() else text
    tree = _parsed(source if last.strip() else source.rstrip(" \t"))
    following = code_of(re.sub(r"\r\n?", "\n", typeahead)).partition("\n")[0]
    goes_on = len(blanks_of(following)) > len(margin) or bool(_CLAUSE.match(following.lstrip()))
    if isinstance(tree, bool):
        # Only a block with no body fails to be ended by a blank line; brackets and strings go on.
        return tree or not (last.strip() or goes_on or isinstance(_parsed(f"{source}{margin} pass"), bool))
    body: Any = tree.body
    body = body[0].body if source is not text and len(body) == 1 else body
    if not (body and _is_block(body[-1])):
        return True
    return not (goes_on or (last.strip() and body[-1].lineno != body[-1].end_lineno))


def _parsed(text: str) -> ast.Module | bool:
    """The tree; or True if the text is wrong, and False if more could make it right."""
    _silence_warnings()
    try:
        try:
            return ast.parse(text, _DRAFT)
        except SyntaxError:
            codeop.Compile()(f"{text}\n", _DRAFT, "exec")
            return False
    except SyntaxError as error:
        return error.msg != "incomplete input"
    except (ValueError, OverflowError, MemoryError, RecursionError):
        return True


def _silence_warnings() -> None:
    """Those about a draft alone. `catch_warnings`, which `compile_command` uses, affects every thread."""
    if not warnings.filters or warnings.filters[0][3] != re.compile(_DRAFT):
        warnings.filterwarnings("ignore", module=_DRAFT)


def _is_block(statement: ast.stmt) -> bool:
    return hasattr(statement, "body") or isinstance(statement, ast.Match)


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


def highlight(text: str) -> list[tuple[int, int, str]]:
    """Row by row, so that a key in a long block has only its own row analysed again."""
    has_long_strings = '"""' in text or "'''" in text or "\\\n" in text
    start, spans = 0, list[tuple[int, int, str]]()
    for row in (without_strings(text) if has_long_strings else text).split("\n"):
        spans += _placed(text[start : (end := start + len(row))], start)
        start = end + 1
    return spans


@lru_cache(maxsize=512)
def _placed(row: str, start: int) -> list[tuple[int, int, str]]:
    return [(start + first, start + last, style) for first, last, style in _coloured(row)]


@lru_cache(maxsize=512)
def _coloured(row: str) -> list[tuple[int, int, str]]:
    tokens = lexer().get_tokens_unprocessed(row) if row else ()
    return [(start, start + len(piece), style) for start, token, piece in tokens if (style := _style(token))]


@cache
def lexer() -> Any:
    from pygments.lexers.python import PythonLexer

    return PythonLexer()


@cache
def _style(token: Any) -> str:
    return _STYLES.get(".".join(token)) or (_style(token.parent) if token else "")
