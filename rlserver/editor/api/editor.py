"""The editor as applications and their widgets see it: zsh's special parameters, and the `zle` builtin."""

from __future__ import annotations

from collections.abc import Coroutine, Iterable, MutableMapping, Sequence
from typing import Any

from rlserver.display.scene import Listing, Span
from rlserver.editor import dispatch
from rlserver.editor.api import outside
from rlserver.editor.api.keymap_table import KeymapTable
from rlserver.editor.api.widget_table import WidgetTable
from rlserver.editor.buffer import Buffer
from rlserver.editor.engine import Engine
from rlserver.editor.input.notation import parse_keys
from rlserver.editor.kills import Cut
from rlserver.editor.options import Options
from rlserver.editor.widget import Failed

_PRESENT: Any = object()


def _checked(text: str, what: str) -> str:
    """A wrong value fails the widget that gave it, and not a later key."""
    if not isinstance(text, str):
        raise TypeError(f"{what} is a str, not {type(text).__name__}")
    return text.encode(errors="replace").decode()


class Editor:
    """`session.editor`, and the first argument of a widget. Text set between lines begins the next one."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self.widgets = WidgetTable(engine)
        self.keymaps = KeymapTable(engine)

    @property
    def _text(self) -> Buffer:
        engine = self._engine
        if engine.line.active:
            return engine.buffer
        if engine.memory.upcoming is None:
            engine.memory.upcoming = Buffer(engine.buffer.limit)
        return engine.memory.upcoming

    def _changed(self) -> None:
        engine = self._engine
        if not engine.command.depth:
            engine.line.undo.commit()
        engine.on_change()

    def _replace(self, start: int, end: int, text: str, cursor: int) -> None:
        buffer = self._text
        buffer.rewrite(start, end, _checked(text, "the line"))
        buffer.cursor = buffer.clamp(cursor)
        self._changed()

    # The text

    @property
    def buffer(self) -> str:
        """When it is set, the cursor keeps its offset."""
        return self._text.text

    @buffer.setter
    def buffer(self, text: str) -> None:
        self._replace(0, len(self.buffer), text, self.cursor)

    @property
    def lbuffer(self) -> str:
        return self.buffer[: self.cursor]

    @lbuffer.setter
    def lbuffer(self, text: str) -> None:
        self._replace(0, self.cursor, text, len(text))

    @property
    def rbuffer(self) -> str:
        return self.buffer[self.cursor :]

    @rbuffer.setter
    def rbuffer(self, text: str) -> None:
        self._replace(self.cursor, len(self.buffer), text, self.cursor)

    @property
    def cursor(self) -> int:
        return self._text.cursor

    @cursor.setter
    def cursor(self, position: int) -> None:
        self._text.cursor = self._text.clamp(int(position))
        self._changed()

    @property
    def mark(self) -> int:
        return self._text.clamp(self._text.mark)

    @mark.setter
    def mark(self, position: int) -> None:
        self._text.mark = self._text.clamp(int(position))
        self._changed()

    @property
    def region_active(self) -> int:
        """0, or 1 for a selection of characters, or 2 for one of lines."""
        return ("", "characters", "lines").index(self._text.selection)

    @region_active.setter
    def region_active(self, kind: int) -> None:
        self._text.selection = "lines" if kind == 2 else "characters" if kind else ""
        self._changed()

    @property
    def cutbuffer(self) -> str:
        return (self._engine.memory.kills.latest or Cut("")).text

    @cutbuffer.setter
    def cutbuffer(self, text: str) -> None:
        kills = self._engine.memory.kills
        kills.latest, kills.turns = Cut(_checked(text, "a kill")) if text else None, 0

    @property
    def killring(self) -> list[str]:
        """Earlier kills, newest first. Its length is the size of the ring."""
        kills = self._engine.memory.kills
        return [cut.text for cut in kills.ring] + [""] * (kills.ring_size - len(kills.ring))

    @killring.setter
    def killring(self, texts: Iterable[str]) -> None:
        kills = self._engine.memory.kills
        kills.ring = [Cut(_checked(text, "a kill")) for text in texts]
        kills.ring_size = len(kills.ring)

    @property
    def histno(self) -> int:
        """The number of the history entry on view; the oldest is 1. Setting it goes there, if it exists."""
        return self._engine.walk.place + 1

    @histno.setter
    def histno(self, number: int) -> None:
        if self.active and number - 1 in self._engine.walk:
            self._engine.recall(number - 1)
            self._changed()

    @property
    def numeric(self) -> int | None:
        """The count, if one was given."""
        return self._engine.numeric

    @numeric.setter
    def numeric(self, count: int | None) -> None:
        command = self._engine.command
        command.argument = command.argument.with_count(None if count is None else int(count))

    # What is shown around it

    @property
    def predisplay(self) -> str:
        return self._engine.view.before

    @predisplay.setter
    def predisplay(self, text: str) -> None:
        self._engine.view.before = str(text)
        self._changed()

    @property
    def postdisplay(self) -> str:
        return self._engine.view.after

    @postdisplay.setter
    def postdisplay(self, text: str) -> None:
        self._engine.view.after = str(text)
        self._changed()

    @property
    def region_highlight(self) -> Sequence[tuple[int, int, str]]:
        """(start, end, style) for parts of the buffer."""
        return tuple(self._engine.view.highlights)

    @region_highlight.setter
    def region_highlight(self, spans: Iterable[tuple[int, int, str]]) -> None:
        self._engine.view.highlights = [Span(int(start), int(end), str(style)) for start, end, style in spans]
        self._changed()

    # What can only be read

    @property
    def active(self) -> bool:
        """Whether a line is being edited."""
        return self._engine.line.active

    @property
    def bufferlines(self) -> int:
        return self._engine.frontend.buffer_rows

    @property
    def context(self) -> str:
        """`start`, `vared`, or `cont` on a continuation row."""
        line = self._engine.line
        return "cont" if line.continued and line.buffer.line_start else line.request.context

    @property
    def prebuffer(self) -> str:
        """The finished lines that cannot be edited any more: none, as all rows of a text share the buffer."""
        return ""

    @property
    def keymap(self) -> str:
        return self._engine.line.keymap_name

    @property
    def keys(self) -> str:
        """The keys that ran this widget."""
        return self._engine.reader.sequence

    @property
    def pending(self) -> int:
        """How many typed characters wait to be read."""
        return len(self._engine.reader.queue)

    @property
    def typeahead(self) -> str:
        """The first thousand of those characters."""
        queue = self._engine.reader.queue
        queue.gather()
        return queue.text[queue.position : queue.position + 1000]

    @property
    def lastsearch(self) -> str:
        return self._engine.memory.last_search

    @property
    def lastwidget(self) -> str:
        return self._engine.command.last_name

    @property
    def widget(self) -> str:
        return self._engine.command.name

    @property
    def widgetfunc(self) -> str:
        return getattr(self._engine.command.own.user_function, "__name__", "")

    @property
    def widgetstyle(self) -> str:
        return self._engine.command.own.style

    @property
    def reply(self) -> str:
        """What `read-command` read."""
        return self._engine.command.reply

    @property
    def options(self) -> Options:
        return self._engine.options

    @property
    def attributes(self) -> MutableMapping[str, Any]:
        """The settings that only the present dialect has, by its manual's names. Most dialects have none."""
        attributes = self._engine.dialect.attributes
        return attributes(self._engine) if attributes else {}

    # Acting

    def call(self, widget: str, *arguments: str, count: int | None = _PRESENT) -> bool:
        """Run a widget that need not wait for keys, with the present count or another. False if it fails."""
        reader = self._engine.reader
        running: Coroutine[Any, Any, bool] = self.call_async(widget, *arguments, count=count)
        may_wait, reader.may_wait = reader.may_wait, False
        try:
            running.send(None)
        except StopIteration as stop:
            return bool(stop.value)
        finally:
            reader.may_wait = may_wait
            running.close()
        raise RuntimeError(f"{widget} has to wait: call it with `await editor.call_async(...)`")

    async def call_async(self, widget: str, *arguments: str, count: int | None = _PRESENT) -> bool:
        """`call`, for any widget. Outside a widget, as in an fd handler, it cannot read keys."""
        engine = self._engine
        if not engine.line.active:
            raise RuntimeError("widgets can only be called while a line is being edited")
        if dispatch.find_widget(engine, widget) is None:
            raise ValueError(f"no such widget: {widget}")
        running = self._call(widget, arguments, count)
        return await (outside.call(engine, running) if outside.is_outside(engine) else running)

    async def _call(self, widget: str, arguments: tuple[str, ...], count: int | None) -> bool:
        engine = self._engine
        argument = engine.command.argument
        if count is not _PRESENT:
            self.numeric = count
        try:
            await dispatch.call(engine, widget, arguments)
        except Failed as failure:
            if isinstance(failure, dispatch.TooDeep) and engine.command.depth:
                raise
            if failure.args:
                engine.view.show_below(str(failure))
            return False
        finally:
            if count is not _PRESENT:
                engine.command.argument = argument
        return True

    async def read_key(self) -> str:
        """In a widget, the next character that the user types."""
        if outside.is_outside(self._engine):
            raise RuntimeError("only a widget can read keys")
        return await self._engine.reader.read_char()

    def bindkey(self, keys: str, widget: str, keymap: str = "main") -> None:
        """Bind keys that are written in zsh's notation, such as `^Xu` or `\\eu`."""
        self.keymaps.bind(parse_keys(keys), widget, keymap)

    def select_keymap(self, name: str) -> None:
        """`zle -K`: until this line ends."""
        if name not in self.keymaps:
            raise ValueError(f"no such keymap: {name}")
        self._engine.select_keymap(name)
        self._changed()

    def push_keys(self, keys: str) -> None:
        """`zle -U`: have these keys read next."""
        self._engine.reader.push(_checked(keys, "a key sequence"))
        self._engine.frontend.nudge()

    def message(self, text: str) -> None:
        """`zle -M`: show text under the line, until the next message. Between lines it is printed."""
        if self.active:
            self._engine.view.show_below(str(text))
            self._changed()
        else:
            self._engine.frontend.print(str(text))

    def redisplay(self, status: str = "", listing: Sequence[str] | None = None) -> None:
        """`zle -R`: paint now, with a status row until the widget ends. An empty listing clears the list."""
        view = self._engine.view
        if self.active:
            earlier = view.trim
            view.show_status(str(status))
            if listing is not None:
                view.show_below(listing=Listing(list(map(str, listing))) if listing else None)
            self._engine.frontend.paint()
            # No widget is running whose end would remove the status row.
            if outside.is_outside(self._engine):
                view.show_status(earlier.status, earlier.status_cursor)

    def invalidate(self) -> None:
        """`zle -I`: paint everything afresh. `session.print` does not need it."""
        if self.active:
            self._engine.expand_prompts()
            self._engine.frontend.redraw()

    def reset_prompt(self) -> None:
        """Call the prompts that are functions again."""
        if self.active:
            self._engine.expand_prompts()
            self._changed()

    # The same, as text

    def option_values(self) -> dict[str, str]:
        return self.options.as_text()

    def set_option(self, name: str, text: str) -> None:
        self.options.set_from_text(name, text)

    async def bindkey_command(self, argv: Sequence[str]) -> str:
        """Run zsh's `bindkey` with these arguments, and return what it prints. Raises ValueError."""
        from rlserver.editor.api.bindkey import bindkey

        return bindkey(self._engine, argv)

    async def zle_command(self, argv: Sequence[str]) -> str:
        """Run zsh's `zle` with these arguments, and return what it prints. Raises ValueError."""
        from rlserver.editor.api.zle import zle

        return await zle(self, self._engine.frontend, argv)


def editor_of(engine: Engine) -> Editor:
    """The engine's one `Editor`, which is made when it is first needed."""
    engine.editor = engine.editor or Editor(engine)
    return engine.editor
