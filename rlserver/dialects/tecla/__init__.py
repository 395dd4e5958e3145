"""libtecla 1.6.3: its emacs and vi bindings, its functions, and `.teclarc`."""

from __future__ import annotations

from collections.abc import Mapping

from rlserver.dialects.common import Sources
from rlserver.dialects.tecla import rc
from rlserver.dialects.tecla.bindings import KEYMAPS
from rlserver.dialects.tecla.widgets import FUNCTIONS, lines, modes
from rlserver.editor.dialect import DialectSpec, Hooks, Policies
from rlserver.editor.engine import Engine


def _read_environment(engine: Engine, variables: Mapping[str, str]) -> None:
    modes.read_locale(engine, variables)
    # `read-init-files` must find the user's file even if it is written later.
    engine.memory(Sources)[engine.host.expand(rc.OWN_FILE)] = ""


def _start_line(engine: Engine) -> None:

    # Until the user gives it another use, the interrupt character works in the middle of a command too.
    interrupt = engine.control_keys.interrupt
    engine.reader.interrupt = interrupt if engine.keymap.get(interrupt) == "user-interrupt" else ""
    if engine.reader.queue.eight_bit:
        modes.bind_meta_characters(engine)
    lines.take_from_file(engine)


DIALECT = DialectSpec(
    name="tecla",
    keymaps=KEYMAPS,
    widgets={name: modes.heeding_meta(widget) for name, widget in FUNCTIONS.items()},
    read_rc=rc.read_rc,
    rc_files=(rc.OWN_FILE,),
    options={"word_characters": "_*?\\[]"},
    policies=Policies(
        end_of_file_is_a_key=True, mark_moves=False, dot_repeats_typing=False, kills_join="never"
    ),
    read_environment=_read_environment,
    hooks=Hooks(_start_line, finish_line=lines.finish_line),
)
