"""zsh's incremental search."""

from __future__ import annotations

from rlserver.editor import dispatch, patterns
from rlserver.editor.engine import Engine
from rlserver.editor.input.keymap import Call
from rlserver.editor.input.notation import parse_keys
from rlserver.editor.search import IncrementalSearch, Query
from rlserver.editor.widget import BACKWARD, FORWARD, Failed, Role, widget


class ZshSearch(IncrementalSearch):
    """Backspace returns to the state before, a leading `^` anchors, and lower-case text ignores case."""

    keymap = "isearch"
    glob = False

    def show_status(self) -> None:
        text, step, *_, failing = self.spot
        direction = "bck" if step < 0 else "fwd"
        self.engine.view.show_status(f"{'failing ' if failing else ''}{direction}-i-search: {text}_")

    def query(self, text: str) -> Query:
        query = Query.anchorable(text)._replace(fold=self.engine.count == 1 and text == text.lower())
        if not self.glob:
            return query
        pattern = patterns.from_glob(f"({query.text})", groups=True)
        return query._replace(text="", pattern=f"^{pattern}" if query.anchored else pattern)

    def cursor_at(self, span: tuple[int, int], step: int) -> int:
        return span[step > 0]

    async def repeat(self, step: int, *, beyond: bool = False) -> None:
        text = self.spot.text or (self.engine.memory.last_search if step == self.spots[0].step else "")
        await self.seek(text, step, beyond=beyond or step == self.spot.step)

    async def erase(self) -> None:
        self.back(1)

    async def obey(self, call: Call) -> bool:
        engine, role = self.engine, dispatch.role_of(self.engine, call.widget)
        if role in (Role.REPEAT_SEARCH, Role.REVERSE_SEARCH):
            await self.repeat(self.spots[0].step * (1 if role is Role.REPEAT_SEARCH else -1), beyond=True)
        elif role is Role.ERASE_WORD:
            self.back(sum(bool(spot.text) for spot in self.spots))
        elif role is Role.COMMAND_MODE:
            engine.select_keymap("main" if engine.commanding else "vicmd")
        elif role is Role.BREAK:
            engine.memory.last_search = self.spot.text or engine.memory.last_search
            self.back(len(self.spots))
            return False
        elif role is Role.ACCEPT_SEARCH or not await super().obey(call):
            return False
        await dispatch.run_hook(engine, "zle-isearch-update")
        return True


@widget("history-incremental-search-backward", BACKWARD, False)
@widget("history-incremental-search-forward", FORWARD, False)
@widget("history-incremental-pattern-search-backward", BACKWARD, True)
@widget("history-incremental-pattern-search-forward", FORWARD, True)
async def incremental_search(engine: Engine, step: int, glob: bool) -> None:
    """Search history as you type. Case is ignored until you type a capital; a leading `^` anchors."""
    search = ZshSearch(engine, step)
    search.glob = glob
    with engine.reader.offering(parse_keys("".join(engine.command.arguments[:1]))):
        await search.run()
    await dispatch.run_hook(engine, "zle-isearch-exit")


@widget("accept-search")
def accept_search(engine: Engine) -> None:
    """End an incremental search and keep what it found. Anywhere else it fails."""
    raise Failed
