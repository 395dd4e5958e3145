"""The `:` commands that need no line, and so serve in an rc file too. Each returns what there is to show."""

from __future__ import annotations

import ast
import re
from collections.abc import Callable

from rlserver.dialects.zoid import python
from rlserver.dialects.zoid.attributes import Attributes, Values
from rlserver.dialects.zoid.bindings import KEY_NAMES, MAP_NAMES
from rlserver.dialects.zoid.rebinding import bind_key, meaning, named_key, rename, unescape
from rlserver.editor import dispatch
from rlserver.editor.dialect import UnknownWidget
from rlserver.editor.engine import Engine
from rlserver.editor.input.keymap import Binding, Call, Macro
from rlserver.editor.input.notation import show_keys

MOST_ALIASES = 200
_COMMAND = re.compile(r"[\s:]*(!|[^\s]*)\s*(.*)", re.DOTALL)
_SETTING = re.compile(r"(?:([+-])o\s+)?(\w+)\s*(?:=\s*(.*))?", re.DOTALL)
_PAIR = re.compile(r"(\S+?)\s*=\s*(\S.*)", re.DOTALL)
_SUB = re.compile(r"sub\s*\{(.*)\}", re.DOTALL)


def split(line: str) -> tuple[str, str]:
    """A command's name, and the rest."""
    found = _COMMAND.match(line)
    assert found
    return found[1], found[2]


def unquoted(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text


def set_option(engine: Engine, argument: str) -> str:
    attributes = Attributes(engine)
    if argument.strip() in ("", "-o", "+o"):
        return "  ".join(_setting(name, value) for name, value in attributes.items() if name != "aliases")
    if not (found := _SETTING.fullmatch(argument.strip())):
        raise ValueError("usage: set [+o|-o] [no]OPTION[=VALUE]")
    sign, word, value = found.groups()
    names = {name.lower(): name for name in attributes}
    name = names.get(word.lower().removeprefix("no"), word)
    if sign == "+" or name.lower() != word.lower() or value == "undef":
        del attributes[name]
    elif value is None:
        attributes[name] = 1
    else:
        attributes[name] = unescape(value[1:-1]) if value[:1] == '"' == value[1:][-1:] else unquoted(value)
    if name == "RPS1" and engine.line.active:
        engine.expand_prompts()  # This brings back the application's right prompt.
    return ""


def _setting(name: str, value: object) -> str:
    if value is None or isinstance(value, bool):
        return name if value else f"no{name}"
    return f"{name}={getattr(value, '__name__', None) or repr(value)}"


def alias(engine: Engine, argument: str) -> str:
    aliases = engine.memory(Values).aliases
    if not argument:
        return "\n".join(f"{name[1:]}={show_keys(str(macro))}" for name, macro in aliases.items())
    if not (found := re.fullmatch(r"_?(.)=(.*)", argument, re.DOTALL)):
        raise ValueError("usage: alias CHAR=MACRO, with a name of one character")
    if len(aliases) >= MOST_ALIASES and f"_{found[1]}" not in aliases:
        raise ValueError(f"there can be at most {MOST_ALIASES} aliases")
    aliases[f"_{found[1]}"] = unescape(unquoted(found[2]))
    return ""


def bindchr(engine: Engine, argument: str) -> str:
    if not (found := _PAIR.fullmatch(argument.strip())):
        raise ValueError("usage: bindchr CHARS=KEYNAME")
    if not (key := named_key(found[2])):
        raise ValueError(f"no such key: {found[2]} (use a character, ^X, or one of {', '.join(KEY_NAMES)})")
    for sequence in _spellings(found[1]):
        rename(engine, sequence, key[0])
    return ""


def bindkey(engine: Engine, argument: str) -> str:
    first, rest = split(argument)
    keymap, argument = (MAP_NAMES[first], rest) if first in MAP_NAMES else ("viins", argument)
    if not (found := _PAIR.fullmatch(argument.strip())):
        raise ValueError(f'usage: bindkey [{"|".join(MAP_NAMES)}] KEY=FUNCTION|KEYNAME|"TEXT"|sub {{ CODE }}')
    spellings, target = _spellings(found[1]), found[2]
    binding: Binding
    if dispatch.find_widget(engine, target):
        binding = target
    elif key := named_key(target):
        binding = meaning(engine, keymap, key[0])
    elif unquoted(target) != target:
        binding = Macro(unescape(unquoted(target)))
    elif re.fullmatch(r"[\w-]+", target):
        raise UnknownWidget(target, {keymap: spellings})
    else:
        binding = Call("vi_mini_buffer", (f"eval {_code(engine, target)}",))
    bind_key(engine, keymap, spellings, binding)
    return ""


def _spellings(key: str) -> tuple[str, ...]:
    return named_key(key) or (unescape(unquoted(key), carets=True),)


def _code(engine: Engine, target: str) -> str:
    """The statements of a `sub`, or else a call of the function that `target` gives."""
    python.need_permission(engine)
    code = body[1].strip() if (body := _SUB.fullmatch(target)) else f"({target})(key)"
    with python.as_failure(engine):
        ast.parse(code, "<eval>")
    return code


def evaluate(engine: Engine, argument: str) -> str:
    python.evaluate(engine, argument)
    return ""


COMMANDS: dict[str, Callable[[Engine, str], str]] = {
    "set": set_option,
    "alias": alias,
    "bindchr": bindchr,
    "bindkey": bindkey,
    "eval": evaluate,
}
NEED_A_LINE = ("quit", "ascii", "testchr", "shell", "!")
