"""zsh's line editor, whose names and behaviour are the engine's own."""

from __future__ import annotations

from collections.abc import Mapping

from rlserver.dialects.zsh.bindings import KEYMAPS
from rlserver.dialects.zsh.widgets import WIDGETS
from rlserver.editor.dialect import DialectSpec, RcReport
from rlserver.editor.engine import Engine


def _read_rc(engine: Engine, text: str, name: str) -> RcReport:
    from rlserver.dialects.zsh.rc import Reader

    return Reader(engine, name).read(text)


def _from_export(text: str) -> str | None:
    from rlserver.dialects.zsh.export import from_export

    return from_export(text)


def _read_environment(engine: Engine, variables: Mapping[str, str]) -> None:
    if any("vi" in variables.get(name, "") for name in ("VISUAL", "EDITOR")):
        engine.keymaps.link("viins", "main")
    if (timeout := variables.get("KEYTIMEOUT", "")).isdecimal():
        engine.options.key_timeout = int(timeout[:6]) / 100
    engine.options.word_characters = variables.get("WORDCHARS", engine.options.word_characters)


DIALECT = DialectSpec(
    name="zsh",
    keymaps=KEYMAPS,
    widgets=WIDGETS,
    read_rc=_read_rc,
    from_export=_from_export,
    rc_files=("$ZDOTDIR/.zshrc", "~/.zshrc"),
    options={"word_characters": "*?_-.[]~=/&;!#$%^(){}<>"},
    read_environment=_read_environment,
)
