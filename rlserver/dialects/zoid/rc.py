"""Reads an rc file, which is a list of `:` commands, and the options in `PERL_RL`."""

from __future__ import annotations

import re
from collections.abc import Mapping

from rlserver.dialects.zoid import commands
from rlserver.editor.dialect import RcReport, Skipped
from rlserver.editor.engine import Engine
from rlserver.editor.widget import Failed

_PERL = re.compile(r"(?:my|use|if|unless|elsif|else|for|foreach|while|sub)\b|[${}]|1;")
_QUOTED = "'[^']*+'|\"[^\"]*+\""
_NAME = r"""['"]([^'"]++)['"]"""

_MAP = rf"(?: *, *{_NAME})?"

_PRESS = rf"sub *\{{ *\$\w+->press\(({_QUOTED})\);? *\}}"


_PERL_IDIOMS = [
    (re.compile(rf"\$\w+->{call}[ ;]*(?:#.*)?"), command)
    for call, command in {
        rf"Attribs(?:\(\))?->\{{'?(\w+)'?\}} *= *(\w+|{_QUOTED})": "set {}={}",
        rf"bindchr\( *chr\((\d{{1,6}})\) *, *{_NAME} *\)": r"bindchr \x{{{:x}}}={}",
        rf"bindchr\( *{_NAME} *, *{_NAME} *\)": "bindchr {}={}",
        rf"bindkey\( *{_NAME} *, *{_NAME}{_MAP} *\)": "bindkey {2} {0}={1}",
        rf"bindkey\( *{_NAME} *, *{_PRESS}{_MAP} *\)": "bindkey {2} {0}={1}",
    }.items()
]
"""The plain statements of an rc file in Perl, and the commands that do the same."""


def read_rc(engine: Engine, text: str, name: str) -> RcReport:
    report, depth = RcReport(), 0
    for number, row in enumerate(text.split("\n"), 1):
        if not (line := row.removesuffix("\r").lstrip()) or line.startswith("#"):
            continue
        command, in_block = _from_perl(line.rstrip()), depth > 0
        if in_block or _PERL.match(line):
            code = re.sub(f"{_QUOTED}|#.*", "", line)
            depth = max(0, depth + code.count("{") - code.count("}"))
        with report.reading(f"{name}:{number}", command or line):
            if in_block:
                raise Skipped("only Perl can tell when its block runs") if command else Skipped
            report.kept.append(command or line)
            _obey(engine, *commands.split(command or line))
            report.taken += 1
    return report


def _from_perl(line: str) -> str | None:
    for idiom, command in _PERL_IDIOMS if line.startswith("$") else ():
        if found := idiom.fullmatch(line):
            first, *rest = found.groups("default")
            return command.format(int(first) if "{:x}" in command else first, *rest)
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
