"""Asks the application for candidates, and puts them in the line: a common prefix, a list, then a menu."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

from rlserver.display.scene import Listing
from rlserver.editor import shellwords
from rlserver.editor.input.keymap import Keymap
from rlserver.editor.input.queue import spelled
from rlserver.editor.request import Completer, Completion, Interrupted, Word
from rlserver.editor.widget import Failed

if TYPE_CHECKING:
    from rlserver.editor.engine import Engine

MOST_CANDIDATES = 100_000


class Choice(NamedTuple):
    label: str
    description: str
    text: str
    """As it goes into the line, quoted if need be."""
    suffix: str


class Matches(NamedTuple):
    """Sorted choices, and the part of the line that one of them replaces."""

    choices: Sequence[Choice]
    start: int
    end: int

    @property
    def common(self) -> str:
        return common_prefix([choice.text for choice in self.choices])

    def listing(self, selected: int | None = None) -> Listing:
        described = any(choice.description for choice in self.choices)
        descriptions = [choice.description for choice in self.choices] if described else ()
        return Listing([choice.label for choice in self.choices], descriptions, selected)


def common_prefix(texts: Sequence[str]) -> str:
    first, last = min(texts), max(texts)
    return first[: next((i for i, char in enumerate(first) if char != last[i]), len(first))]


async def find_matches(
    engine: Engine,
    *,
    whole_word: bool = False,
    start: int | None = None,
    completer: Completer | None = None,
    fold: Callable[[str], str] | None = None,
) -> Matches:
    """The candidates for the word before the cursor, or with `whole_word` for the one around it.

    Words follow shell quoting, unless `start` says where this one begins. Raises Failed if there are none.
    `fold` gives the form in which words are compared, in place of the `ignore_case` option.
    """
    text, end = engine.buffer.text, engine.buffer.cursor
    quoting = start is None
    if start is None:
        start, word_end = shellwords.word_at(text, end)
        end = word_end if whole_word else end
    typed = text[start:end]
    word = Word(shellwords.unquote(typed) if quoting else typed)
    word.line, word.start, word.cursor = text, start, end
    word.fold = fold = fold or (str.casefold if engine.options.ignore_case else str)
    offered = await _ask(engine, engine.request.completer if completer is None else completer, word)
    if engine.buffer.text is not text:
        raise Failed
    placed = {
        (start if offer.start is None else max(0, min(offer.start, end)), offer)
        for offer in offered
        if offer.start is not None or fold(offer.text).startswith(fold(word))
    }
    if not placed:
        raise Failed
    first = min(own_start for own_start, _ in placed)
    choices = {}
    for own_start, offer in sorted(placed, key=lambda pair: pair[1][:3]):
        inserted, suffix = _quoted(offer, typed) if quoting and offer.start is None else offer[:3:2]
        choices[offer.text] = Choice(offer.text, offer.description, text[first:own_start] + inserted, suffix)
    return Matches(list(choices.values()), first, end)


async def _ask(engine: Engine, completer: Completer | None, word: Word) -> list[Completion]:
    if engine.request.secret:
        return []
    try:
        found = await engine.resolve(completer(word)) if callable(completer) else completer
        offers: Iterable[str | Completion] = [found] if isinstance(found, str | Completion) else found or ()
        return [
            offer if isinstance(offer, Completion) else Completion(str(offer))
            for offer in islice(offers, MOST_CANDIDATES)
        ]
    except (Interrupted, EOFError, Failed):
        raise
    except PermissionError as refusal:
        raise Failed(str(refusal)) from None
    except Exception as error:
        engine.frontend.report("the completer", error)
        raise Failed from None


def _quoted(offer: Completion, typed: str) -> tuple[str, str]:
    """The text and the suffix, in the kind of quoting that the user began."""
    quote = typed[:1]
    if quote not in ("'", '"') or quote in offer.text or "\\" in offer.text:
        return shellwords.escaped(offer.text), offer.suffix
    return quote + offer.text, quote + " " if offer.suffix == " " else offer.suffix


def insert_choice(engine: Engine, choice: Choice, start: int, end: int) -> None:
    """Put a choice in the line with its suffix, whose final blank is provisional."""
    buffer = engine.buffer
    buffer.replace(start, end, choice.text + choice.suffix)
    provisional = choice.suffix.endswith(" ")
    engine.suffix = (buffer.text, buffer.cursor - 1, buffer.cursor) if provisional else None


class Menu:
    """Several matches, between one completion key and the next. None may be in the line yet."""

    KEYS = Keymap(
        {
            **spelled({"up": ".menu-up", "down": ".menu-down", "left": ".menu-left", "right": ".menu-right"}),
            **spelled({"back-tab": ".reverse-menu-complete"}),
            "\x07": ".menu-cancel",
        }
    )
    """What the arrows do while a menu is open, if the `menu_select` option is on."""

    def __init__(self, engine: Engine, matches: Matches) -> None:
        self.matches = matches
        self.index: int | None = None
        self.listed = False
        self._listing = matches.listing()
        self._text, self._cursor = engine.buffer.text, engine.buffer.cursor
        self._start, self._end = matches.start, matches.end
        self._typed = self._text[self._start : self._end]

    def is_current(self, engine: Engine) -> bool:
        return engine.buffer.text is self._text and engine.buffer.cursor == self._cursor

    def is_open(self, engine: Engine) -> bool:
        return self.index is not None and self.is_current(engine)

    def show(self, engine: Engine) -> None:
        self.listed = True
        selected = self.index if engine.options.menu_select else None
        engine.view.show_below(listing=self._listing._replace(selected=selected))

    def step(self, engine: Engine, step: int) -> None:
        choices = self.matches.choices
        self.index = ((-1 if step > 0 else 0) + step if self.index is None else self.index + step) % len(
            choices
        )
        choice = choices[self.index]
        engine.buffer.replace(self._start, self._end, choice.text + choice.suffix.removesuffix(" "))
        self._text = engine.buffer.text
        self._end = self._cursor = engine.buffer.cursor
        if self.listed or engine.options.auto_list:
            self.show(engine)

    def keep_choice(self, engine: Engine) -> None:
        """Leave the present choice in the line, and put the next ones after it."""
        if not engine.buffer.text.endswith(" ", 0, self._end):
            engine.buffer.insert(" ")
        self._start = self._end = engine.buffer.cursor
        self._typed = ""

    def cancel(self, engine: Engine) -> None:
        engine.buffer.replace(self._start, self._end, self._typed)
        engine.menu = engine.suffix = None
        engine.view.show_below()

    def close(self, engine: Engine) -> None:
        """A plain list stays on view, as a help for typing on. One with a selection in it goes."""
        engine.menu = None
        if self.index is not None and engine.options.menu_select:
            engine.view.show_below()
