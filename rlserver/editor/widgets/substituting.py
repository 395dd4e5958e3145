"""Rewriting the line by the session's substitution rules."""

from __future__ import annotations

from rlserver.editor.engine import Engine
from rlserver.editor.expansion.substitution import Substitutions, substituted
from rlserver.editor.widget import UNOBTRUSIVE, Failed, Role, widget


@widget("define-substitution", transparent=True, **UNOBTRUSIVE)
def define_substitution(engine: Engine) -> None:
    """Add a rule. Arguments: a regular expression, and its replacement; without one, the rule is removed."""
    arguments = engine.command.arguments
    if len(arguments) not in (1, 2):
        raise Failed("define-substitution takes a pattern and its replacement")
    engine.memory(Substitutions).define(arguments[0], arguments[1] if arguments[1:] else None)


@widget("substitute-line")
async def substitute_line(engine: Engine) -> None:
    """Apply the substitutions, and move to the end."""
    buffer, incomplete = engine.buffer, engine.buffer.incomplete
    buffer.set_text(await substituted(engine, buffer.text))
    buffer.incomplete = incomplete  # Shortening a line does not bring back the text that was refused.


@widget("substitute-and-accept-line", role=Role.ACCEPT)
async def substitute_and_accept_line(engine: Engine) -> None:
    """Apply the substitutions, and accept the line. A text that is not complete yet stays as it is."""
    engine.accept()
    if engine.line.accepted:
        engine.line.accepted = False
        await substitute_line(engine)
        engine.line.accepted = True
