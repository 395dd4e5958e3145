"""Rewriting the line by the session's substitution rules."""

from __future__ import annotations

from rlserver.editor.engine import Engine
from rlserver.editor.expansion.substitution import Substitutions, substituted
from rlserver.editor.widget import UNOBTRUSIVE, Failed, widget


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
    buffer, line = engine.buffer, engine.buffer.text
    new = await substituted(engine, line)
    if buffer.text is not line:
        raise Failed
    incomplete = buffer.incomplete
    buffer.set_text(new)
    buffer.incomplete = incomplete  # a line that was cut is still cut


@widget("substitute-and-accept-line", role="accept-line")
async def substitute_and_accept_line(engine: Engine) -> None:
    """Apply the substitutions, and accept the line. A text that is not complete yet stays as it is."""
    engine.accept()
    if engine.accepted:
        engine.accepted = False
        await substitute_line(engine)
        engine.accepted = True
