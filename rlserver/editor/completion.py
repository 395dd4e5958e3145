"""Asks the application for candidates, and puts them in the line: a common prefix, a list, then a menu."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Literal, NamedTuple

from rlserver.display.cells import width_of
from rlserver.display.scene import Listing
from rlserver.editor import shellwords
from rlserver.editor.alphabet import recased
from rlserver.editor.expansion import files
from rlserver.editor.input.keymap import MENUSELECT, Keymap
from rlserver.editor.input.notation import key_table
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

    common: str = ""
    """What the choices all begin with, or the typed text if that says more."""

    def listing(self, selected: int | None = None) -> Listing:
        described = any(choice.description for choice in self.choices)
        descriptions = [choice.description for choice in self.choices] if described else ()
        return Listing([choice.label for choice in self.choices], descriptions, selected)


def common_prefix(texts: Sequence[str]) -> str:
    first, last = min(texts), max(texts)
    return first[: next((i for i, char in enumerate(first) if char != last[i]), len(first))]


def completes_files(engine: Engine) -> bool:
    """Where the application has no completer and the host's files may be read, their names are completed."""
    own = engine.command.completer or engine.line.request.completer
    return own is None and engine.host.allows("files")


async def find_matches(
    engine: Engine,
    start: int | None = None,
    end: int | None = None,
    *,
    completer: Completer | None = None,
    fold: Callable[[str], str] | None = None,
) -> Matches:
    """The candidates for the word that ends at `end`, or at the cursor. Raises Failed if there are none.

    Words follow shell quoting, unless `start` says where this one begins. `fold` gives the form in which
    words are compared, in place of the `ignore_case` option.
    """
    engine.view.show_below()
    text, revision, quoting = engine.buffer.text, engine.buffer.revision, start is None
    end = engine.buffer.cursor if end is None else end
    start = shellwords.word_at(text, end)[0] if start is None else start
    typed = text[start:end]
    word = Word(shellwords.unquote(typed) if quoting else typed)
    word.line, word.start, word.cursor = text, start, end
    word.fold = fold = fold or (str.casefold if engine.options.ignore_case else str)
    if completer is None and completes_files(engine):
        completer = files.completer(engine.host)
    offered = await _ask(engine, completer or engine.command.completer or engine.line.request.completer, word)
    engine.buffer.expect(revision)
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
    common = _common([choice.text for choice in choices.values()], text[first:end], fold)
    return Matches(list(choices.values()), first, end, common)


def _common(texts: list[str], typed: str, fold: Callable[[str], str]) -> str:
    """Where the texts differ in case only, the one that is most like what was typed decides."""
    likest = next((text for text in texts if text.startswith(typed)), texts[0])
    shared = likest[: len(common_prefix([recased(text, fold) for text in texts]))]
    sought = typed.casefold()
    if sought not in shared.casefold() and all(sought in text.casefold() for text in texts):
        return typed  # It matched inside the words, and their common start would lose it.
    return (
        shared
        if len(shared) > len(typed) or shared.casefold() == sought or fold(shared) == fold(typed)
        else typed
    )


async def _ask(engine: Engine, completer: Completer | None, word: Word) -> list[Completion]:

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


Blank = Literal["kept", "provisional", "at the end only", "dropped"]
"""What becomes of the blank after a choice. A provisional one goes unless another word follows it."""


def insert_choice(engine: Engine, choice: Choice, start: int, end: int, blank: Blank) -> None:
    buffer = engine.buffer
    drop = blank == "dropped" or (blank == "at the end only" and end < len(buffer.text))
    buffer.replace(start, end, choice.text + (choice.suffix.removesuffix(" ") if drop else choice.suffix))
    if blank == "provisional" and choice.suffix.endswith(" "):
        engine.line.suffix = buffer.revision, buffer.cursor


def insert_matches(engine: Engine, matches: Matches, blank: Blank = "kept") -> Matches:
    """Insert the only match with its suffix, or what the matches have in common. Returns their new range."""
    buffer = engine.buffer
    if len(matches.choices) == 1:
        insert_choice(engine, matches.choices[0], matches.start, matches.end, blank)
    elif matches.common != buffer.text[matches.start : matches.end]:
        buffer.replace(matches.start, matches.end, matches.common)
    else:
        buffer.cursor = matches.end
    return matches._replace(end=buffer.cursor)


async def in_columns(engine: Engine, listing: Listing, height: int) -> list[str]:
    """A listing as rows of plain text, for one that is too tall to show under the line."""
    width, rows = max(map(width_of, listing.items)) + 2, []
    for number in range(height):
        cells = (item + " " * (width - width_of(item)) for item in listing.items[number::height])
        rows.append(("".join(cells) + "".join(listing.descriptions[number : number + 1])).rstrip())
        await engine.checkpoint()
    return rows


class Menu:
    """Several matches, between one completion key and the next. None may be in the line yet."""

    KEYS = key_table(r"""
        .menu-up                up
        .menu-down              down
        .menu-left              left
        .menu-right             right
        .menu-page-up           page-up
        .menu-page-down         page-down
        .reverse-menu-complete  back-tab
        .menu-accept            ^J ^M
        .menu-cancel            ^G
    """)
    """What keys do while a menu is open, if the `menu_select` option is on."""
    MEANINGS = key_table(
        """
        .menu-up      up-line up-history up-line-or-history up-line-or-search vi-up-line-or-history
        .menu-down    down-line down-history down-line-or-history down-line-or-search vi-down-line-or-history
        .menu-down    complete-word expand-or-complete expand-or-complete-prefix menu-expand-or-complete
        .menu-left    backward-char vi-backward-char
        .menu-right   forward-char vi-forward-char
        .menu-page-up    backward-word vi-backward-word emacs-backward-word
        .menu-page-down  forward-word vi-forward-word emacs-forward-word
        .menu-first   beginning-of-history beginning-of-buffer-or-history
        .menu-last    end-of-history end-of-buffer-or-history
        .menu-accept  accept-line accept-search
        .menu-cancel  send-break undo
        .menu-descend accept-and-infer-next-history
        .accept-and-menu-complete  accept-and-hold
        """,
        lambda name: [name],
    )
    """What zsh's widgets mean in its `menuselect` keymap."""

    def __init__(self, engine: Engine, matches: Matches) -> None:
        self.matches = matches
        self.index: int | None = None
        self.listed = False
        self.listing = matches.listing()
        self._left_at = engine.buffer.revision, engine.buffer.cursor
        self._start, self._end = matches.start, matches.end
        self._typed = engine.buffer.text[self._start : self._end]

    def is_current(self, engine: Engine) -> bool:
        return self._left_at == (engine.buffer.revision, engine.buffer.cursor)

    def is_open(self, engine: Engine) -> bool:
        return self.index is not None and self.is_current(engine)

    def keymap(self, engine: Engine) -> Keymap:
        """The keys of an open menu, with the user's `menuselect` bindings on top."""
        own = engine.keymaps.get(MENUSELECT) or Keymap({})
        meant = {
            keys: self.MEANINGS.get(b, b) if isinstance(b, str) else b for keys, b in own.bindings.items()
        }
        return Keymap({**self.KEYS, **meant})

    def show(self, engine: Engine) -> None:
        self.listed = True
        selected = self.index if engine.options.menu_select else None
        engine.view.show_below(listing=self.listing._replace(selected=selected))

    def insert_next(self, engine: Engine, step: int, blank: Blank) -> None:
        choices = self.matches.choices
        before = self.index if self.index is not None else -1 if step > 0 else 0
        self.index = (before + step) % len(choices)
        insert_choice(engine, choices[self.index], self._start, self._end, blank)
        self._end, self._left_at = engine.buffer.cursor, (engine.buffer.revision, engine.buffer.cursor)

    def step(self, engine: Engine, step: int) -> None:
        self.insert_next(engine, step, "dropped")
        if self.listed or engine.options.auto_list:
            self.show(engine)

    def keep_choice(self, engine: Engine) -> None:
        """Leave the present choice in the line, and put the next ones after it."""
        if not engine.buffer.text.endswith(" ", 0, self._end):
            engine.buffer.insert(" ")
        self._start = self._end = engine.buffer.cursor
        self._typed = ""

    def accept(self, engine: Engine) -> None:
        insert_choice(engine, self.matches.choices[self.index or 0], self._start, self._end, "provisional")
        self.close(engine)

    def cancel(self, engine: Engine) -> None:
        engine.buffer.replace(self._start, self._end, self._typed)
        engine.line.menu = engine.line.suffix = None
        engine.view.show_below()

    def close(self, engine: Engine) -> None:
        """A plain list stays on view, as a help for typing on. One with a selection in it goes."""
        engine.line.menu = None
        if self.index is not None and engine.options.menu_select:
            engine.view.show_below()
