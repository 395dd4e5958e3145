"""The two listings: what is bound, and what can be."""

from __future__ import annotations

import re
import textwrap

from rlserver.dialects.fvwm.bindings import show_sequence
from rlserver.editor.engine import Engine
from rlserver.editor.expansion.substitution import Substitutions
from rlserver.editor.input.keymap import SELF_INSERT, Binding, Call, Macro


def _quoted(text: str) -> str:
    return f'"{text}"' if "'" in text else f"'{text}'"


def _word(text: str) -> str:
    return _quoted(text) if re.search(r"""[\s'"]|\\$""", text) else text


def _shown(binding: Binding) -> str:
    if isinstance(binding, Macro):
        return f"(types {show_sequence(binding.text)})"
    if not isinstance(binding, Call):
        return binding
    argument = ",".join(binding.arguments)
    if binding.widget == "ins_char":
        argument = '"' + re.sub(r'["\\]', r"\\\g<0>", argument).replace("\n", r"\n") + '"'
    return _word(f"{binding.widget}({argument})")


def list_bindings(engine: Engine) -> None:
    """List the key bindings and the substitutions, as a configuration writes them."""
    bound = sorted((_shown(binding), keys) for keys, binding in engine.keymap.bindings.items())
    rows = [f"Key {_word(show_sequence(keys)):8} {name}" for name, keys in bound if name != SELF_INSERT]
    rules = engine.memory(Substitutions).rules
    rows += [f"Subst {_quoted(pattern)} {_quoted(replacement)}" for pattern, replacement in rules.items()]
    engine.frontend.print("\n".join(rows))


def list_functions(engine: Engine) -> None:
    """List the functions."""
    names = "  ".join(sorted(set(engine.widgets) - {SELF_INSERT}))
    engine.frontend.print(textwrap.fill(names, max(20, engine.frontend.size[0] - 1), break_on_hyphens=False))
