"""Asks the application for candidates, and puts them in the line: a common prefix, a list, then a menu."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import TYPE_CHECKING, Literal, NamedTuple

from rlserver._util.pieces import Computed, Piecewise, gathered, in_order, pieces
from rlserver.display.cells import width_of
from rlserver.display.notes import widest
from rlserver.display.scene import Listing
from rlserver.editor import shellwords
from rlserver.editor.alphabet import recased
from rlserver.editor.expansion import files
from rlserver.editor.input.keymap import MENUSELECT, Keymap
from rlserver.editor.input.notation import key_table
from rlserver.editor.request import Candidates, Completer, Completion, Interrupted, Word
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
    listing: Listing
    common: str = ""
    """What the choices all begin with, or the typed text if that says more."""


_Details = tuple[str, str, int | None]
"""The description, the suffix and the start of a `Completion`."""
_PLAIN: _Details = ("", " ", None)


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
    offers, own_starts = await _fitting(engine, offered, word)
    if not offers:
        raise Failed
    starts = {own: start if own is None else max(0, min(own, end)) for own in own_starts}
    first, labels = min(starts.values()), await in_order(offers, engine.checkpoint)

    def choice(index: int) -> Choice:
        label = labels[index]
        description, suffix, own_start = offers[label]
        inserted, suffix = _quoted(label, suffix, typed) if quoting and own_start is None else (label, suffix)
        return Choice(label, description, text[first : starts[own_start]] + inserted, suffix)

    choices = Computed(len(labels), choice)
    descriptions = await gathered((offers[label][0] for label in labels), engine.checkpoint)
    listing = await listing_of(engine, labels, descriptions if any(descriptions) else ())
    return Matches(choices, first, end, listing, await _common(engine, choices, text[first:end], fold))


async def listing_of(engine: Engine, items: Sequence[str], descriptions: Sequence[str] = ()) -> Listing:
    widths = (max(map(width_of, piece)) for piece in pieces(items, 64))
    return Listing(items, descriptions, widest=max(await gathered(widths, engine.checkpoint, 1)))


async def _common(engine: Engine, choices: Sequence[Choice], typed: str, fold: Callable[[str], str]) -> str:
    """Where the texts differ in case only, the one that is most like what was typed decides."""
    sought, likest, all_hold_it = typed.casefold(), None, True
    prefix = recased(choices[0].text, fold)
    for texts in pieces(choice.text for choice in choices):
        prefix = common_prefix([prefix, *[recased(text, fold) for text in texts]])
        all_hold_it = all_hold_it and all(sought in text.casefold() for text in texts)
        if likest is None:
            likest = next((text for text in texts if text.startswith(typed)), None)
        await engine.checkpoint()
    shared = (choices[0].text if likest is None else likest)[: len(prefix)]
    if all_hold_it and sought not in shared.casefold():
        return typed  # It matched inside the words, and their common start would lose it.
    says_more = len(shared) > len(typed) or shared.casefold() == sought or fold(shared) == fold(typed)
    return shared if says_more else typed


async def _ask(engine: Engine, completer: Completer | None, word: Word) -> Candidates:
    with _reporting(engine):
        found = await engine.resolve(completer(word)) if callable(completer) else completer
        offers = [found] if isinstance(found, str | Completion) else found or ()
        return offers if isinstance(offers, Piecewise) else list(islice(offers, MOST_CANDIDATES))


async def _fitting(
    engine: Engine, offered: Candidates, word: Word
) -> tuple[dict[str, _Details], set[int | None]]:
    """The details of each text that may replace the word, and all their starts. Equal details are shared."""
    offers: dict[str, _Details] = {}
    distinct: dict[_Details, _Details] = {}
    starts, fold, begun = set(), word.fold, word.fold(word)
    with _reporting(engine):
        for piece in pieces(offered):
            for offer in piece:
                text, details = (
                    (offer.text, offer[1:]) if isinstance(offer, Completion) else (str(offer), _PLAIN)
                )
                fits = details[2] is not None or fold(text).startswith(begun)
                if fits and (text not in offers or details[:2] >= offers[text][:2]):
                    offers[text] = distinct.setdefault(details, details)
                    starts.add(details[2])
            if len(offers) >= MOST_CANDIDATES:
                break
            await engine.checkpoint()
    return offers, starts


@contextmanager
def _reporting(engine: Engine) -> Iterator[None]:
    """A completer that raises fails the widget, and nothing more."""
    try:
        yield
    except (Interrupted, EOFError, Failed):
        raise
    except PermissionError as refusal:
        raise Failed(str(refusal)) from None
    except Exception as error:
        engine.frontend.report("the completer", error)
        raise Failed from None


def _quoted(text: str, suffix: str, typed: str) -> tuple[str, str]:
    """The text and the suffix, in the kind of quoting that the user began."""
    quote = typed[:1]
    if quote not in ("'", '"') or quote in text or "\\" in text:
        return shellwords.escaped(text), suffix
    return quote + text, quote + " " if suffix == " " else suffix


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
    width, rows = widest(listing) + 2, []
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
        self.listing = matches.listing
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
