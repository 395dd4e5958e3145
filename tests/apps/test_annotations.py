"""Annotations that name what a module imports only for its type checker."""

import sys

from support.servers import run_cli

SOURCE = """
from typing import TYPE_CHECKING
from rlserver import Console
if TYPE_CHECKING:
    import rlserver
    from rlserver import Session
    from elsewhere import Report

console = Console()

@console.command(complete={"count": ["1"]})
def double(session: Session, count: int, *, again: rlserver.Session | None = None) -> Report:
    return f"{count * 2} {session.interactive} {again.interactive}"

async def app(session: Session) -> Report:
    session.print("loaded")
"""


def test_an_application_and_its_commands_load(tmp_path):
    future = "from __future__ import annotations\n" if sys.version_info < (3, 14) else ""
    (tmp_path / "shop.py").write_text(future + SOURCE)
    assert run_cli(tmp_path, "shop:app").stdout == "loaded\n"
    assert run_cli(tmp_path, "shop:console", input="double 4\n").stdout == "8 False False\n"
