"""Reads an rc file, which is a list of `:` commands, and the options in `PERL_RL`."""

from __future__ import annotations

import re
from collections.abc import Mapping

from rlserver.dialects.zoid import commands
from rlserver.editor.dialect import Report, Skipped
from rlserver.editor.engine import Engine
from rlserver.editor.widget import Failed

_PERL = re.compile(r"(?:my|use|if|sub)\b|[$}]|1;")
_QUOTED = "'[^']*+'|\"[^\"]*+\""
_NAME = r"""['"]([^'"]++)['"]"""
_PERL_IDIOMS = [
    (re.compile(rf"\$\w+->{call}[ ;]*(?:#.*)?"), command)
    for call, command in {
        rf"Attribs(?:\(\))?->\{{'?(\w+)'?\}} *= *(\w+|{_QUOTED})": "set {}={}",
        rf"bindchr\( *chr\((\d{{1,6}})\) *, *{_NAME} *\)": r"bindchr \x{{{:x}}}={}",
        rf"bindchr\( *{_NAME} *, *{_NAME} *\)": "bindchr {}={}",
        rf"bindkey\( *{_NAME} *, *{_NAME} *\)": "bindkey {}={}",
        rf"bindkey\( *{_NAME} *, *sub *\{{ *\$\w+->press\(({_QUOTED})\);? *\}} *\)": "bindkey {}={}",
    }.items()
]
"""The plain statements of an rc file in Perl, and the commands that do the same."""


def read_rc(engine: Engine, text: str, name: str) -> Report:
    report = Report()
    for number, row in enumerate(text.split("\n"), 1):
        if (line := row.removesuffix("\r").lstrip()) and not line.startswith("#"):
            with report.reading(f"{name}:{number}", line):
                _obey(engine, *commands.split(_from_perl(line.rstrip()) or line))
                report.taken += 1
    return report


def _from_perl(line: str) -> str | None:
    for idiom, command in _PERL_IDIOMS if line.startswith("$") else ():
        if found := idiom.fullmatch(line):
            first, second = found.groups()
            return command.format(int(first) if "{:x}" in command else first, second)
    return None


def _obey(engine: Engine, command: str, argument: str) -> None:
    if command in commands.NEED_A_LINE:
        raise Skipped(f"{command} works only in the mini-buffer")
    if _PERL.match(command):
        raise Skipped
    if command not in commands.COMMANDS:
        raise ValueError(f"no such command: {command[:80]}")
    if not argument.strip():
        raise ValueError(f"{command} needs an argument")
    commands.COMMANDS[command](engine, argument)


def read_environment(engine: Engine, variables: Mapping[str, str]) -> None:
    """`PERL_RL='Zoid autolist=0'`. Its first word names a module, and another one's options are not ours."""
    module, _, options = variables.get("PERL_RL", "").partition(" ")
    if module.lower() not in ("zoid", ""):
        return
    for option in re.findall(rf"(?:{_QUOTED}|\S)+", options):
        if option.partition("=")[0] in ("o", "ornaments"):  # These options are for Term::ReadLine itself.
            continue
        try:
            commands.set_option(engine, option)
        except (ValueError, Failed) as error:
            engine.frontend.print(f"PERL_RL: {error}")
