"""Stacks as text and as data, with no more of the program in them than the user may see."""

from __future__ import annotations

import linecache
import reprlib
from collections.abc import Iterator, Sequence
from itertools import groupby
from types import FrameType
from typing import TYPE_CHECKING, Annotated

from rlserver._util.stacks import CallSite, sites
from rlserver._util.text import printable
from rlserver.apps.console.tree import require

if TYPE_CHECKING:
    from rlserver import Session

WithLocals = Annotated[bool, "Show local variables too. Needs --allow eval."]

_MOST_NAMES = 5
_MOST_LOCALS = 50


class StackPrinter:
    """Source lines need `files`, and local variables `eval`. It may block, so use it on a thread."""

    def __init__(self, session: Session, *, with_locals: bool = False) -> None:
        require(session, ["eval"] if with_locals else [])
        self._with_source = session.allows("files")
        self._with_locals = with_locals

    def lines(self, outermost_first: Sequence[FrameType]) -> Iterator[str]:
        if not self._with_locals:
            yield from self.site_lines(sites(outermost_first))
            return
        for frame, site in zip(outermost_first, sites(outermost_first), strict=True):
            yield from self.site_lines([site])
            yield from (f"      {name} = {value}" for name, value in _locals_of(frame).items())

    def data(self, outermost_first: Sequence[FrameType]) -> list[dict[str, object]]:
        """For `--json`. A local variable's value is its shortened `repr`."""
        return [
            site._asdict() | ({"locals": _locals_of(frame)} if self._with_locals else {})
            for frame, site in zip(outermost_first, sites(outermost_first), strict=True)
        ]

    def site_lines(self, outermost_first: Sequence[CallSite]) -> Iterator[str]:
        for site, same in groupby(outermost_first):
            yield f'  File "{printable(site.file, 500)}", line {site.line}, in {printable(site.function)}'
            if self._with_source and (source := linecache.getline(site.file, site.line).strip()):
                yield f"    {source}"
            if (count := len(list(same))) > 1:
                yield f"  [{count - 1:,} more frames like this]"


def some_names(names: Sequence[str]) -> str:
    shown = ", ".join(printable(name, 60) for name in names[:_MOST_NAMES])
    return shown + (f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else "")


def _locals_of(frame: FrameType) -> dict[str, str]:
    found = [] if frame.f_locals is frame.f_globals else list(frame.f_locals.items())
    return {printable(str(name)): _safe_repr(value) for name, value in found[:_MOST_LOCALS]}


def _safe_repr(value: object) -> str:
    short = reprlib.Repr()
    short.maxstring = short.maxother = 100
    try:
        return printable(short.repr(value))
    except Exception as error:
        return f"<its repr raised {type(error).__name__}>"
